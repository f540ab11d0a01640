"""How users name a scheme or a stability family, in Python and in configs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from numbers import Real as Number
from typing import Any

from roughflux.errors import InputError, unknown
from roughflux.kernel.recipe import arguments
from roughflux.physics import radiation, resistance, roughness, scalar_roughness  # noqa: F401
from roughflux.physics.registry import SCHEMES, Formula
from roughflux.physics.stability import FAMILIES, Stability, family, kansas
from roughflux.physics.stores.store import Store


@dataclass(frozen=True, eq=False)
class Scheme:
    """A formula, with the values of those arguments that the solve does not supply."""

    #: A function or, among a surface's stores, a `Store`.
    formula: Any
    parameters: Mapping[str, Any]

    @property
    def name(self) -> str:
        if isinstance(self.formula, Store):
            return self.formula.name
        return getattr(self.formula, "__name__", repr(self.formula))

    def __repr__(self) -> str:
        return repr({"scheme": self.name, **self.parameters})

    def map(self, function: Callable[[str, Any], Any]) -> "Scheme":
        return Scheme(self.formula, {k: function(k, v) for k, v in self.parameters.items()})


def choices(argument: str) -> Mapping[str, Formula]:
    """The named schemes for an argument of `Surface`; none if it must be a number."""
    return SCHEMES.get("z0h" if argument == "z0q" else argument, {})


def as_scheme(argument: str, value: Any) -> Any:
    """`value` as a Scheme, if it is a name, a formula or a table; otherwise as it is."""
    parameters: dict[str, Any] = {}
    if isinstance(value, Mapping):
        parameters = dict(value)
        if "scheme" not in parameters:
            raise InputError(
                f"The table for {argument} needs the key 'scheme': "
                f"one of {', '.join(choices(argument))}."
            )
        value = parameters.pop("scheme")
        if not (isinstance(value, str) or callable(value)):
            raise unknown(f"{argument} scheme", value, choices(argument))
    if isinstance(value, partial) and not value.args:
        value, parameters = value.func, value.keywords | parameters
    if isinstance(value, str):
        if value not in choices(argument):
            raise unknown(f"{argument} scheme", value, choices(argument))
        value = choices(argument)[value]
    if not callable(value):
        return value
    scheme = Scheme(value, {name: v for name, v in parameters.items() if v is not None})
    for name in parameters:
        if name not in arguments(value):
            raise unknown(f"parameter of the scheme '{scheme.name}':", name, arguments(value))
    return scheme


def as_stability(value: Any) -> Stability:
    """A family, from its name or from a table such as {"family": "kansas", "beta_h": 6.0}."""
    if isinstance(value, Stability):
        return value
    if not isinstance(value, Mapping):
        return family(str(value))
    settings = dict(value)
    name = str(settings.pop("family", ""))
    if name != "kansas" and name not in FAMILIES:
        raise unknown("stability family", name, [*FAMILIES, "kansas"])
    allowed = {"phi_h_cap", *(arguments(kansas) if name == "kansas" else ())} - {"reference"}
    for key, number in settings.items():
        if key not in allowed:
            raise unknown(f"setting of the stability family '{name}':", key, allowed)
        if not isinstance(number, Number):
            raise InputError(f"The stability setting {key} must be a number, not {number!r}.")
    return _family_with(name, **settings)


@lru_cache(maxsize=64)
def _family_with(name: str, phi_h_cap: float | None = None, **coefficients: Any) -> Stability:
    chosen = kansas(**coefficients) if name == "kansas" else family(name)
    return chosen if phi_h_cap is None else chosen.capped(phi_h_cap)
