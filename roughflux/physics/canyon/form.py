"""The numbers that describe a street: their defaults, and which of them can exist together."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from roughflux.errors import InputError
from roughflux.physics import Real
from roughflux.variables import MOST_LAYERS, MOST_MATERIALS, STREET

#: The shares of the plan area. What they leave is road.
SHARES = tuple(
    f"{cover}_area_fraction" for cover in ("roof", "tree", "grass", "bare_soil", "water")
)
BUILT = ("roof", "wall", "road")
MATERIAL = ("thickness", "conductivity", "heat_capacity")
#: Published shares are rounded, and may exceed 1 by this much.
ROUNDING = 2e-3

# Materials, outside first, are rounded from TEB's Toulouse case (Masson et al. 2008), and built
# emissivities are WRF's (Chen et al. 2011). The form is that of a district of low blocks.
# fmt: off
DEFAULTS: dict[str, Any] = {
    "layers": 4,
    "building_mean_height": 10.0, "building_height_standard_deviation": 0.0,
    "canyon_height_width_ratio": 0.8, "anthropogenic_heat_flux_mean": 15.0,
    **dict(zip(SHARES, (0.4, 0.1, 0.1, 0.0, 0.0), strict=True)),
    "roof_albedo": 0.15, "wall_albedo": 0.25, "road_albedo": 0.10,
    "grass_albedo": 0.19, "tree_albedo": 0.16, "bare_soil_albedo": 0.19, "water_albedo": 0.07,
    "roof_emissivity": 0.90, "wall_emissivity": 0.90, "road_emissivity": 0.95,
    "roof_thickness": (0.23, 0.10), "roof_conductivity": (1.15, 0.095),
    "roof_heat_capacity": (1.58e6, 1.13e6),
    "wall_thickness": (0.23, 0.10), "wall_conductivity": (1.15, 0.095),
    "wall_heat_capacity": (1.58e6, 1.13e6),
    "road_thickness": (0.046, 0.093, 1.1), "road_conductivity": (0.82, 1.98, 0.45),
    "road_heat_capacity": (1.74e6, 1.99e6, 1.46e6),
}
# fmt: on
ARGUMENTS = frozenset({"layers", *STREET})


def listed(numbers: Mapping[str, Any], name: str) -> list[Any]:
    """The values of "<name>_1", "<name>_2" and so on."""
    values: list[Any] = []
    while (key := f"{name}_{len(values) + 1}") in numbers:
        values.append(numbers[key])
    return values


def configure(held: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The street's numbers once `changes` are made. A list becomes numbered names."""
    changes, numbers = dict(changes), dict(held)

    def put(name: str, values: list[Any]) -> None:
        for k in range(len(listed(numbers, name))):
            del numbers[f"{name}_{k + 1}"]
        numbers.update({f"{name}_{k + 1}": value for k, value in enumerate(values)})

    old = listed(numbers, "building_density")
    densities = _as_list(changes.pop("building_density", None))
    even = all(isinstance(value, float) and value == 1 for value in old)
    densities = densities or ([1.0] if even else old)
    layers = changes.pop("layers", len(densities) if len(densities) > 1 else len(old))
    if (
        isinstance(layers, bool)
        or not isinstance(layers, Integral)
        or not 0 < int(layers) <= MOST_LAYERS
    ):
        raise InputError(f"layers must be a whole number from 1 to {MOST_LAYERS}, not {layers!r}.")
    put("building_density", _one_each("building_density", densities, int(layers), "layers"))

    for facet in BUILT:
        names = [f"{facet}_{quantity}" for quantity in MATERIAL]
        lists = [_as_list(changes.pop(name, None)) or listed(numbers, name) for name in names]
        if len(lists[0]) > MOST_MATERIALS:
            raise InputError(f"{names[0]} can list at most {MOST_MATERIALS} materials.")
        for name, values in zip(names, lists, strict=True):
            put(name, _one_each(name, values, len(lists[0]), f"materials in {names[0]}"))
    for name, value in changes.items():
        if isinstance(value, list | tuple):
            raise InputError(f"{name} must be a number or a map, not a list.")
    return numbers | changes


def _as_list(value: Any) -> list[Any]:
    if "layer" in getattr(value, "dims", ()):
        return [value.isel(layer=k, drop=True) for k in range(value.sizes["layer"])]
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _one_each(name: str, values: list[Any], count: int, things: str) -> list[Any]:
    if len(values) not in (1, count):
        raise InputError(
            f"{name} has {len(values)} values, for {count} {things}. "
            "Give one for each, or one for all."
        )
    return values * count if len(values) == 1 else values


def rules(parameters: Mapping[str, Real]) -> dict[str, Real]:
    """What must hold beyond each number's own range, under the message for when it does not."""
    total = sum(parameters[name] for name in SHARES)
    return {f"{', '.join(SHARES)} sum to more than 1. Lower one": ~np.greater(total, 1 + ROUNDING)}
