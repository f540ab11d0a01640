"""Open water in a mosaic: its temperature, where the forcing has none."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from roughflux.grid.cover.ice import source_name
from roughflux.grid.files.lazy import pointwise
from roughflux.grid.files.regrid import match_grid
from roughflux.grid.forcing.names import KNOWN
from roughflux.grid.forcing.opening import field
from roughflux.grid.forcing.samples import first_maps
from roughflux.kernel.cells import first_present
from roughflux.physics.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS
from roughflux.physics.radiation import radiometric_temperature
from roughflux.surface.tiles import Reference, Tile

_EMISSIVITY = 0.98
_SEA_FREEZES = ZERO_CELSIUS - 1.8
_MEASURED = ("sea_surface_temperature", "lake_temperature")
#: What products give for the water under ice is at most this (K), at sea and in a lake.
_MAY_BE_FROZEN = {False: 272.0, True: 273.2}
#: Guards on a solid tile's temperature: the least share that it is divided by, and the furthest
#: (K) that this may take it from the air.
_SMALLEST_SHARE, _FURTHEST = 0.1, 25.0
_ZERO = xr.Variable((), np.float32(0))


def with_water_temperatures(
    tiles: Mapping[str, Tile], forcing: xr.Dataset, boundary: str, notes: list[str]
) -> dict[str, Tile]:
    """`tiles`, with a temperature for each tile of water that has none of its own.

    The solid tiles then take what is left of a temperature that is the whole cell's.
    """
    result, known = dict(tiles), any(name in forcing for name in _MEASURED)
    icy = "sea_ice_fraction" in forcing and any(t.surface.frozen for t in tiles.values())
    for name, tile in tiles.items():
        if not tile.surface.water or {"surface_temperature", "longwave_up"} & set(tile.inputs):
            continue
        fresh = bool(np.all(tile.surface.salinity == 0))
        measured = [n for n in _MEASURED[:: -1 if fresh else 1] if n in forcing]
        sources = {source_name(forcing[n]): forcing[n].variable for n in measured}
        skin = _skin_temperature(forcing)
        lake = fresh or measured == ["lake_temperature"]
        if witness := next(iter((sources | skin).items()), None):
            result[name] = tile = _flagging_ice(tile, tiles, lake, witness, forcing, notes)
        # A product's skin temperature is the whole cell's, and dry land is no guide to a pond.
        mixed = boundary == "energy_balance" and "surface_temperature" not in skin
        if not sources and skin and not mixed:
            if fresh or not icy or _of_the_whole_cell(forcing) is None:
                continue
            ((label, variable),), known = skin.items(), True
            rule = f"{label}, but at least {_SEA_FREEZES:g} K between floes"
            sources[rule] = pointwise(
                _between_floes, variable, forcing["sea_ice_fraction"].variable
            )
        elif mixed:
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
            temperature.attrs["source_name"] = next(iter(sources))
            result[name] = tile.replace(surface_temperature=xr.DataArray(temperature))
            notes.append(f"Temperature of the tile {name}: {'; else '.join(sources)}.")
    return _unmixed(result, forcing, notes) if boundary == "temperature" and known else result


def _between_floes(skin: np.ndarray, cover: np.ndarray) -> np.ndarray:
    return np.where(cover > 0, np.maximum(skin, _SEA_FREEZES), skin)


def _of_the_whole_cell(forcing: xr.Dataset) -> xr.DataArray | None:
    """The surface temperature or else the upward longwave, if it is the mean of all the cell."""
    skin = forcing.get("surface_temperature", forcing.get("longwave_up"))
    usable = skin is not None and "cell_methods" in skin.attrs and _skin_temperature(forcing)
    return skin if usable else None


def _flagging_ice(
    tile: Tile,
    tiles: Mapping[str, Tile],
    lake: bool,
    witness: tuple[str, xr.Variable],
    forcing: xr.Dataset,
    notes: list[str],
) -> Tile:
    """A tile of water that flags its cold columns, if nothing tells where it is frozen."""
    cover = "lake_ice_depth" if lake else "sea_ice_fraction"
    has_ice = any(other.surface.frozen for other in tiles.values())
    if "freezing_point" in {*tile.inputs, *forcing} or (has_ice and cover in forcing):
        return tile
    point, (label, temperature) = _MAY_BE_FROZEN[lake], witness
    seen = first_maps(temperature)
    if not (seen > KNOWN["surface_temperature"].low).any() and seen.notnull().any():
        return tile  # The liquid of another planet
    if "land_fraction" in forcing and "time" not in forcing["land_fraction"].dims:
        seen = seen.where(forcing["land_fraction"].variable.compute() < 1)
    if (seen <= point).any():
        cure = "lake-ice depth (ERA5's licd)" if lake else "sea-ice cover (ERA5's siconc)"
        notes.append(
            f"{label} is at or below {point:g} K in places, where the water may be ice, but no ice "
            f"is given. Those columns are solved as open water, whose fluxes can be ten times too "
            f"large, and flagged MAY_BE_FROZEN. Add the {cure}, and a tile for the ice if you set "
            "the tiles."
        )
    return tile.replace(freezing_point=point)


def _unmixed(tiles: dict[str, Tile], forcing: xr.Dataset, notes: list[str]) -> dict[str, Tile]:
    """Take the open water out of a cell's temperature, lest it count on the solid tiles too."""
    skin = _of_the_whole_cell(forcing)
    if skin is None or "air_temperature" not in forcing:
        return tiles
    own = {"surface_temperature", "longwave_up"}
    solid = [name for name, t in tiles.items() if not (t.surface.water or own & set(t.inputs))]
    pairs = [
        variable
        for name, tile in tiles.items()
        if tile.surface.water and "surface_temperature" in tile.inputs
        for variable in (
            _share_of(name, tiles, forcing),
            _as_variable(tile.inputs["surface_temperature"], forcing, name, "surface_temperature"),
        )
    ]
    if not (solid and pairs):
        return tiles
    land = forcing["land_fraction"].variable if "land_fraction" in forcing else _ZERO
    air = forcing["air_temperature"].variable
    attrs = {"units": skin.attrs["units"], "source_name": source_name(skin)}
    if skin.name == "longwave_up":
        down = forcing["longwave_down"].variable
        rest = pointwise(_without_waters_longwave, skin.variable, down, air, land, *pairs, **attrs)
    else:
        rest = pointwise(_without_water, skin.variable, air, land, *pairs, **attrs)
    notes.append(
        f"{source_name(skin)} is the mean of the whole cell, so land and ice take what is left "
        "of it without the open water."
    )
    own_part = {str(skin.name): xr.DataArray(rest)}
    return tiles | {name: tiles[name].replace(**own_part) for name in solid}


def _without_waters_longwave(
    up: np.ndarray, down: np.ndarray, air: np.ndarray, land: np.ndarray, *pairs: np.ndarray
) -> np.ndarray:
    def upward(temperature: np.ndarray) -> np.ndarray:
        return _EMISSIVITY * STEFAN_BOLTZMANN * temperature**4 + (1 - _EMISSIVITY) * down

    waters = [upward(value) if at % 2 else value for at, value in enumerate(pairs)]
    return _rest(up, upward(air - _FURTHEST), upward(air + _FURTHEST), land, *waters)


def _without_water(
    skin: np.ndarray, air: np.ndarray, land: np.ndarray, *pairs: np.ndarray
) -> np.ndarray:
    return _rest(skin, air - _FURTHEST, air + _FURTHEST, land, *pairs)


def _rest(
    skin: np.ndarray, low: np.ndarray, high: np.ndarray, land: np.ndarray, *pairs: np.ndarray
) -> np.ndarray:
    """(skin − f T) / (1 − f), for shares f and temperatures T of water that come in turns."""
    shares = [np.nan_to_num(share) for share in pairs[::2]]
    water = _total(False, *shares)
    excess = sum(f * np.nan_to_num(skin - t) for f, t in zip(shares, pairs[1::2], strict=True))
    # Water that the product's own mask lacks had no part in its skin.
    counted = np.where(water > 0, np.fmin(1, (1 - land) / water), 0)
    # On a sliver, the skin's own small departure from the water would be blown up.
    solid = skin + counted * excess / np.maximum(1 - counted * water, _SMALLEST_SHARE)
    return np.clip(solid, np.fmin(skin, low), np.fmax(skin, high))


def _skin_temperature(forcing: xr.Dataset) -> dict[str, xr.Variable]:
    """The cell's surface temperature under a label for the notes; empty if there is none."""
    if "surface_temperature" in forcing:
        skin = field(forcing, "surface_temperature", like="surface_temperature")
        return {source_name(skin): skin.variable}
    if "longwave_up" in forcing and "longwave_down" in forcing:
        up, down = (field(forcing, n, like=n).variable for n in ("longwave_up", "longwave_down"))
        radiometric = partial(radiometric_temperature, emissivity=_EMISSIVITY)
        return {"what the upward longwave implies": pointwise(radiometric, up, down)}
    return {}


def _water_share(tiles: Mapping[str, Tile], forcing: xr.Dataset) -> xr.Variable:
    """The share of each cell that is water."""
    parts = [_share_of(name, tiles, forcing) for name, t in tiles.items() if t.surface.water]
    return pointwise(partial(_total, False), *parts)


def _share_of(name: str, tiles: Mapping[str, Tile], forcing: xr.Dataset) -> xr.Variable:
    if not tiles[name].is_rest:
        return _as_variable(tiles[name].fraction, forcing, f"fraction of {name}", "fraction")
    others = [_share_of(other, tiles, forcing) for other, t in tiles.items() if not t.is_rest]
    return pointwise(partial(_total, True), *others, _ZERO)


def _as_variable(value: Any, forcing: xr.Dataset, label: str, like: str) -> xr.Variable:
    if isinstance(value, Reference):
        choices = (_as_variable(choice, forcing, label, like) for choice in value.choices)
        return pointwise(first_present, *choices)
    if isinstance(value, xr.DataArray):
        forcing, value = match_grid(value, forcing, label).to_dataset(name=label), label
    if isinstance(value, str):
        return field(forcing, value, like=like).variable
    return xr.Variable((), np.mean(value))  # An array without dimensions is refused later.


def _total(complement: bool, *parts: np.ndarray) -> np.ndarray:
    total = np.asarray(sum(parts))
    return 1 - total if complement else total


def _if_mostly(freezing: float, skin: np.ndarray, share: np.ndarray) -> np.ndarray:
    return np.where(share >= 0.5, np.maximum(skin, freezing), np.nan)
