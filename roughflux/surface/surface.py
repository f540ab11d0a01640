"""The description of one surface."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from inspect import Signature, signature
from numbers import Real as Number
from typing import Any

import numpy as np

from roughflux.errors import InputError, unknown
from roughflux.physics.algorithms import ALGORITHMS
from roughflux.surface.presets import PRESETS
from roughflux.surface.schemes import Scheme, as_scheme, as_stability, choices
from roughflux.surface.stores import as_stores, check_rules, routed
from roughflux.surface.usual import Usual
from roughflux.variables import PARAMETERS, VARIABLES

#: The arguments that hold numbers, arrays or schemes.
NUMERIC = (*PARAMETERS, "boundary_layer_height", "irrigated", "grid_spacing")
SWITCHES = ("cool_skin", "frozen", "water", "roughness_sublayer", "spray")


@dataclass(frozen=True, kw_only=True, eq=False)
class Surface:
    """A surface's roughness, stability functions, resistance and radiative properties.

    Every number may be an array that broadcasts with the forcing. `z0m`, `z0h`, `z0q`,
    `surface_resistance` and `albedo` may also be a scheme: its name, a formula of your own, or a
    mapping such as `{"scheme": "zilitinkevich", "c": 0.2}`. `roughflux schemes` lists them.
    """

    #: Roughness lengths (m) for momentum, heat and vapour. z0q is as z0h unless given.
    z0m: Any
    z0h: Any = "constant_kb"
    z0q: Any = None
    #: m.
    displacement: Any = 0.0
    canopy_height: Any = None
    #: A family's name, a `Stability`, or a mapping such as {"family": "kansas", "beta_h": 6.0}.
    stability: Any = "beljaars_holtslag"
    #: Correct the profiles up to twice `canopy_height` (De Ridder 2010).
    roughness_sublayer: bool = False
    #: β of the convective gust, and the boundary layer's height (m) where none is given.
    gustiness: Any = 1.0
    boundary_layer_height: Any = 1000.0
    #: s/m to evaporation, and none to dew. Infinity is dry.
    surface_resistance: Any = 0.0
    #: A factor from 0 to 1 on evaporation and dew alike, as WRF has in place of a resistance.
    moisture_availability: Any = None
    #: m. With a model's grid spacing, the wind gains the gust of the eddies that it cannot resolve.
    grid_spacing: Any = None
    #: Ice: it sublimates, and the energy balance stops at the melting point.
    frozen: bool = False
    #: Open water, which keeps its prescribed temperature under the energy balance.
    water: bool = False
    #: g/kg. Salt lowers the humidity at the surface.
    salinity: Any = 0.0
    #: `surface_temperature` is that of the bulk water, and the result's is the skin's.
    cool_skin: bool = False
    #: Add a rough upper estimate of sea spray to the heat fluxes.
    spray: bool = False
    #: Whose constants, gusts and limits to use. `roughflux schemes` lists them.
    algorithm: str = "standard"
    albedo: Any = 0.2
    emissivity: Any = 0.97
    #: W/m²/K to `soil_temperature` or, without that, the ground's share of net radiation.
    skin_conductance: Any = 10.0
    ground_heat_fraction: Any = Usual(0.1)  # noqa: RUF009
    #: What a `Stepper` remembers: names, `Store`s, or mappings such as {"store": mine, "k": 2.0}.
    #: By default "warm_layer" for water, "heat" for ice, and all the others for land.
    stores: Any = None
    #: J/m³/K and W/m/K.
    soil_heat_capacity: Any = 2.2e6
    soil_conductivity: Any = 1.2
    #: kg/m² between the wilting point and field capacity, in the root zone.
    water_capacity: Any = 150.0
    #: True keeps the root zone wet; a number is the least wetness that watering keeps.
    irrigated: Any = None
    #: The share of the leaves that the cold takes, and of the snow that the canopy hides.
    seasonality: Any = 0.0
    snow_masking: Any = 0.0

    def __new__(cls, *_: Any, **arguments: Any) -> "Surface":
        for name in arguments.keys() - ARGUMENTS:
            raise unknown("argument of Surface", name, ARGUMENTS)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        defaults = {field.name: field.default for field in fields(self)}
        for name in NUMERIC:
            value = getattr(self, name)
            if value is None and name == "z0m":
                raise InputError("A Surface needs z0m: a length in metres, or a scheme.")
            value = defaults[name] if value is None else value
            if name == "irrigated" and isinstance(value, bool | np.bool_):
                value = float(value)
            value = as_scheme(name, value) if choices(name) else value
            if isinstance(value, Scheme):
                value.map(lambda key, given: _check_number(key, given, ranged=False))
            else:
                _check_number(name, value)
            object.__setattr__(self, name, value)
        object.__setattr__(self, "stability", as_stability(self.stability))
        object.__setattr__(self, "stores", None if self.stores is None else as_stores(self.stores))
        for store in (store for store in self.stores or () if store.formula.description):
            store.map(_check_number)
        check_rules(self.stores, usual_too=False)
        for name in SWITCHES:
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        if not isinstance(self.algorithm, str) or self.algorithm not in ALGORITHMS:
            raise unknown("algorithm", self.algorithm, ALGORITHMS)
        if self.frozen and (self.cool_skin or self.spray):
            raise InputError("cool_skin and spray belong to open water; this surface is frozen.")

    @classmethod
    def preset(cls, name: str, **overrides: Any) -> "Surface":
        """The preset of this name, with some arguments changed."""
        if name not in PRESETS:
            raise unknown("surface", name, PRESETS)
        return cls(**(PRESETS[name] | routed(overrides, PRESETS[name].get("stores"))))


ARGUMENTS = frozenset(field.name for field in fields(Surface))
# `help` would show the arguments of `__new__`, which is there only to name a misspelt one.
Surface.__signature__ = Signature(list(signature(Surface.__init__).parameters.values())[1:])  # type: ignore[attr-defined]


def as_surface(surface: Any, overrides: Mapping[str, Any] | None = None) -> Surface:
    """A Surface, from one or from a preset's name."""
    if isinstance(surface, str):
        return Surface.preset(surface, **(overrides or {}))
    if not isinstance(surface, Surface):
        raise InputError(
            f"The surface must be a Surface or a preset's name, not a {type(surface).__name__}."
        )
    return replace(surface, **routed(overrides, surface.stores)) if overrides else surface


def numbers(surface: Surface) -> dict[str, Any]:
    """Every number and array of a surface. A scheme's own are named like "z0h.kb_inv"."""
    found: dict[str, Any] = {}
    for name in NUMERIC:
        value = getattr(surface, name)
        if isinstance(value, Scheme):
            found |= {f"{name}.{key}": given for key, given in value.parameters.items()}
        elif value is not None:
            found[name] = value
    for store in surface.stores or ():
        found |= {f"{store.name}.{key}": given for key, given in store.parameters.items()}
    return found


def mapped(surface: Surface, function: Callable[[str, Any], Any]) -> Surface:
    """The surface with `function(name, value)` in place of each number and array."""
    changed: dict[str, Any] = {}
    for name in NUMERIC:
        value = getattr(surface, name)
        if value is not None:
            changed[name] = (
                value.map(function) if isinstance(value, Scheme) else function(name, value)
            )
    if surface.stores:
        changed["stores"] = [store.map(function) for store in surface.stores]
    return replace(surface, **changed)


def _check_number(name: str, value: Any, ranged: bool = True) -> None:
    """Arrays are checked as they are solved, column by column."""
    if isinstance(value, str | bytes | Mapping | bool) or callable(value):
        raise InputError(f"{name} must be a number or an array, not {value!r}.")
    if ranged and isinstance(value, Number) and not math.isnan(value):
        variable = VARIABLES[name]
        if not variable.low <= float(value) <= variable.high:
            units = "" if variable.units == "1" else f" {variable.units}"
            raise InputError(
                f"{name} is {value:g}; it must be {variable.low:g} to {variable.high:g}{units}."
            )
