"""Which of a surface's stores act, given what else is known."""

from collections.abc import Collection
from dataclasses import dataclass

from roughflux.kernel.recipe import arguments
from roughflux.physics.stores.store import Store
from roughflux.surface.schemes import Scheme
from roughflux.surface.stores import as_stores
from roughflux.surface.surface import NUMERIC, Surface, numbers
from roughflux.surface.usual import Usual

LAND_STORES = ("leaves", "soil_water", "snow", "heat")


@dataclass(frozen=True)
class Memory:
    """The stores that act, and why others do not."""

    stores: tuple[Store, ...]
    #: For each store that gave way, what was given in its place.
    replaced: dict[str, str]
    #: For each store that cannot act, the input that it lacks.
    lacking: dict[str, str]
    #: The stores' results that come by default.
    results: tuple[str, ...]


def own_balance(surface: Surface) -> bool:
    """Whether a store closes the surface's energy balance, so that there is none without state."""
    return any(store.formula.whole_surface for store in surface.stores or ())


def boundary_of(surface: Surface, boundary: str) -> str:
    """The solve's. Under the energy balance, water and a street have their temperatures given."""
    given = surface.water or surface.cool_skin or own_balance(surface)
    return "temperature" if given and boundary == "energy_balance" else boundary


def chosen_by_user(surface: Surface, inputs: Collection[str]) -> set[str]:
    """The names of the inputs, and of the surface's numbers that are not merely usual."""
    own = (name for name, value in numbers(surface).items() if not isinstance(value, Usual))
    return {*inputs, *(name.rpartition(".")[2] for name in own)}


def memory_of(surface: Surface, inputs: Collection[str], boundary: str) -> Memory:
    """What a surface remembers in calls that give it these `inputs`."""
    listed = surface.stores
    if listed is None:
        sea = surface.water or surface.cool_skin
        listed = as_stores("warm_layer" if sea else "heat" if surface.frozen else LAND_STORES)
    given = chosen_by_user(surface, inputs)
    values = (getattr(surface, name) for name in NUMERIC if name not in inputs)
    taken = {name for v in values if isinstance(v, Scheme) for name in arguments(v.formula)}
    stores, replaced, lacking = [], {}, {}
    for store in (entry.formula for entry in listed):
        if not store.whole_surface and boundary_of(surface, boundary) not in store.boundaries:
            continue
        if store.feeds and store.feeds not in taken:
            continue
        if rivals := [name for name in store.replaced_by if name in given]:
            replaced[store.name] = rivals[0]
        elif unmet := [group for group in store.needs if given.isdisjoint(group)]:
            lacking[store.name] = unmet[0][0]
        else:
            stores.append(store)
    results = [name for store in stores for name in store.results]
    results = [name for name in results if name != "irrigation" or "irrigated" in given]
    return Memory(tuple(stores), replaced, lacking, tuple(results))
