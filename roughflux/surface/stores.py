"""How users name a store, and set its numbers."""

from collections.abc import Mapping, Sequence
from numbers import Real as Number
from typing import Any

import numpy as np

from roughflux.errors import InputError, unknown
from roughflux.kernel.recipe import arguments
from roughflux.physics.canyon import store as canyon
from roughflux.physics.stores import heat, leaves, snow, soil_water, warm_layer
from roughflux.physics.stores.store import Store
from roughflux.surface.schemes import Scheme
from roughflux.surface.usual import Usual

#: The stores that a `Surface` or a config can name.
STORES: dict[str, Store] = {
    module.STORE.name: module.STORE
    for module in (leaves, soil_water, snow, heat, warm_layer, canyon)
}
#: The numbers that a surface takes by their bare names, each with the store whose they are.
DESCRIBED = {
    name: store.name
    for store in STORES.values()
    for name in (store.description.arguments if store.description else ())
}


def as_stores(values: Any) -> tuple[Scheme, ...]:
    """Each of a list of names, `Store`s and tables as a Scheme."""
    stores = tuple(map(_as_store, values if isinstance(values, list | tuple) else [values]))
    if len({store.name for store in stores}) < len(stores):
        raise InputError(f"A store is listed twice in {[store.name for store in stores]}.")
    return stores


def _as_store(value: Any) -> Scheme:
    if isinstance(value, Scheme):
        return value
    parameters = dict(value) if isinstance(value, Mapping) else {"store": value}
    store = parameters.pop("store", None)
    if not isinstance(store, Store):
        if str(store) not in STORES:
            raise unknown("store", store, STORES)
        store = STORES[store]
    formulas = filter(None, (store.start, store.supply, store.advance))
    known = {name for formula in formulas for name in arguments(formula)}
    described = store.description
    for name in parameters.keys() - (described.arguments if described else known):
        raise unknown(f"parameter of the store '{store.name}':", name, known)
    if described:
        usual = {name: Usual(v) for name, v in described.configure({}, described.defaults).items()}
        parameters = described.configure(usual, parameters)
    return Scheme(store, parameters)


def routed(overrides: Mapping[str, Any], stores: Any) -> dict[str, Any]:
    """Arguments of `Surface`, in which those that describe one of its `stores` have gone to it."""
    changes = {name: value for name, value in overrides.items() if name in DESCRIBED}
    others = {name: value for name, value in overrides.items() if name not in DESCRIBED}
    if not changes:
        return others
    listed = {store.name: store for store in as_stores(others.get("stores", stores) or ())}
    for name in changes:
        if DESCRIBED[name] not in listed:
            raise InputError(f'{name} describes the surface "{DESCRIBED[name]}", and no other.')
    for key, store in listed.items():
        if own := {name: v for name, v in changes.items() if DESCRIBED[name] == key}:
            numbers = store.formula.description.configure(store.parameters, own)
            listed[key] = Scheme(store.formula, numbers)
    return others | {"stores": tuple(listed.values())}


def check_rules(stores: Sequence[Scheme] | None, *, usual_too: bool) -> None:
    """Raise if a store's numbers cannot go together. Maps are checked as they are solved."""
    for store in (store for store in stores or () if store.formula.description):
        numbers = {
            name: value if isinstance(value, Number) else np.nan
            for name, value in store.parameters.items()
        }
        if not usual_too:  # the forcing may yet have its own
            numbers = {name: 0.0 if isinstance(v, Usual) else v for name, v in numbers.items()}
        for message, holds in store.formula.description.rules(numbers).items():
            if not holds:
                named = (f"{name} is {v:g}" for name, v in numbers.items() if name in message and v)
                raise InputError(f"{message}: {', '.join(named)}.")


def units_in_state(name: str, own: Sequence[Store] = ()) -> str | None:
    """A store gives them by the end of the name, without the numbers of its layers."""
    kind = name.rstrip("0123456789_")
    known = (pair for store in (*own, *STORES.values()) for pair in store.units.items())
    return next((units for ending, units in known if kind.endswith(ending)), None)


def describe_state(name: str) -> dict[str, str]:
    """The attributes of one array of a state."""
    return {"long_name": name.replace("_", " "), "units": units_in_state(name) or "1"}
