"""Open water in a mosaic: the ice on it, and its temperature where the forcing has none."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from roughflux.grid.files.lazy import pointwise
from roughflux.grid.files.regrid import match_grid
from roughflux.grid.forcing.opening import field
from roughflux.kernel.cells import first_present
from roughflux.physics.constants import ZERO_CELSIUS
from roughflux.physics.radiation import radiometric_temperature
from roughflux.surface.tiles import Reference, Tile

_EMISSIVITY = 0.98
_SEA_FREEZES = ZERO_CELSIUS - 1.8


def with_sea_ice(
    tiles: dict[str, Tile], ice: Tile, forcing: xr.Dataset, notes: list[str]
) -> dict[str, Tile]:
    """`tiles` with the forcing's sea-ice cover taken from the tile "water" and given to `ice`."""
    if "water" not in tiles or "sea_ice" in tiles or "sea_ice_fraction" not in forcing:
        return tiles
    cover, area = forcing["sea_ice_fraction"], tiles["water"].fraction.variable
    notes.append(f"Sea ice covers the share {_source(cover)} of the water.")
    frozen, liquid = (
        xr.DataArray(pointwise(function, cover.variable, area)) for function in (_frozen, _liquid)
    )
    water = tiles["water"].replace(fraction=liquid)
    return tiles | {"water": water, "sea_ice": ice.replace(fraction=frozen)}


def _frozen(cover: np.ndarray, area: np.ndarray) -> np.ndarray:
    return np.nan_to_num(cover).clip(0, 1) * area  # The cover is missing over land and lakes.


def _liquid(cover: np.ndarray, area: np.ndarray) -> np.ndarray:
    return area - _frozen(cover, area)


def with_water_temperatures(
    tiles: Mapping[str, Tile], forcing: xr.Dataset, boundary: str, notes: list[str]
) -> dict[str, Tile]:
    """`tiles`, with a temperature for each tile of water that has none of its own."""
    result = dict(tiles)
    for name, tile in tiles.items():
        if not tile.surface.water or {"surface_temperature", "longwave_up"} & set(tile.inputs):
            continue
        fresh = np.all(tile.surface.salinity == 0)
        measured = ["sea_surface_temperature", "lake_temperature"][:: -1 if fresh else 1]
        sources = {_source(forcing[n]): forcing[n].variable for n in measured if n in forcing}
        skin = _skin_temperature(forcing)
        # A product's skin temperature is the whole cell's, and dry land is no guide to a pond.
        mixed = boundary == "energy_balance" and "surface_temperature" not in skin
        if not sources and skin and not mixed:
            continue
        if mixed:
            freezing = ZERO_CELSIUS if fresh else _SEA_FREEZES
            for label, variable in skin.items():
                rule = f"{label} in cells that are at least half water"
                share = _water_share(tiles, forcing)
                sources[rule] = pointwise(partial(_if_mostly, freezing), variable, share)
            if "air_temperature" in forcing:
                rule = f"the air temperature, but at least {freezing:g} K"
                air = field(forcing, "air_temperature", like="air_temperature").variable
                sources[rule] = pointwise(partial(np.maximum, freezing), air)
        else:
            sources |= skin
        if sources:
            temperature = pointwise(first_present, *sources.values(), units="K")
            result[name] = tile.replace(surface_temperature=xr.DataArray(temperature))
            notes.append(f"Temperature of the tile {name}: {'; else '.join(sources)}.")
    return result


def _source(array: xr.DataArray) -> str:
    return str(array.attrs.get("source_name", array.name))


def _skin_temperature(forcing: xr.Dataset) -> dict[str, xr.Variable]:
    """The cell's surface temperature under a label for the notes; empty if there is none."""
    if "surface_temperature" in forcing:
        skin = field(forcing, "surface_temperature", like="surface_temperature")
        return {_source(skin): skin.variable}
    if "longwave_up" in forcing and "longwave_down" in forcing:
        up, down = (field(forcing, n, like=n).variable for n in ("longwave_up", "longwave_down"))
        radiometric = partial(radiometric_temperature, emissivity=_EMISSIVITY)
        return {"what the upward longwave implies": pointwise(radiometric, up, down)}
    return {}


def _water_share(tiles: Mapping[str, Tile], forcing: xr.Dataset) -> xr.Variable:
    """The share of each cell that is water."""
    stated = {name: tile for name, tile in tiles.items() if not tile.is_rest}
    rest_is_water = any(tile.surface.water for name, tile in tiles.items() if name not in stated)
    parts = [
        _as_variable(tile.fraction, forcing, f"fraction of {name}")
        for name, tile in stated.items()
        if tile.surface.water != rest_is_water
    ]
    return pointwise(partial(_total, rest_is_water), xr.Variable((), np.float32(0)), *parts)


def _as_variable(value: Any, forcing: xr.Dataset, label: str) -> xr.Variable:
    if isinstance(value, Reference):
        choices = (_as_variable(choice, forcing, label) for choice in value.choices)
        return pointwise(first_present, *choices)
    if isinstance(value, xr.DataArray):
        forcing, value = match_grid(value, forcing, label).to_dataset(name=label), label
    if isinstance(value, str):
        return field(forcing, value, like="fraction").variable
    return xr.Variable((), np.mean(value))  # An array without dimensions is refused later.


def _total(complement: bool, *parts: np.ndarray) -> np.ndarray:
    total = np.asarray(sum(parts))
    return 1 - total if complement else total


def _if_mostly(freezing: float, skin: np.ndarray, share: np.ndarray) -> np.ndarray:
    return np.where(share >= 0.5, np.maximum(skin, freezing), np.nan)
