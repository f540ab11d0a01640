"""The ice on a mosaic's sea and lakes, as tiles of its own."""

import numpy as np
import xarray as xr

from roughflux.grid.files.lazy import pointwise
from roughflux.surface.tiles import Tile

_ICE_TILES = {"water": "sea_ice", "lake": "lake_ice"}
_THINNEST_ICE = 1e-3  # m


def with_sea_ice(
    tiles: dict[str, Tile], ice: Tile, forcing: xr.Dataset, notes: list[str]
) -> dict[str, Tile]:
    """`tiles` with the forcing's ice taken from "water" and "lake", as tiles like `ice`."""
    tiles = dict(tiles)
    for name, frozen_name in _ICE_TILES.items():
        if name not in tiles or frozen_name in tiles:
            continue
        cover, rule = _ice_cover(forcing, name)
        if cover is None:
            continue
        notes.append(f"Ice covers {rule}, in the tile {frozen_name}.")
        area = tiles[name].fraction.variable
        frozen, liquid = (xr.DataArray(pointwise(f, cover, area)) for f in (_frozen, _liquid))
        # The floes' drag follows the cover, which the forcing gives for the sea alone.
        own = {"sea_ice_fraction": xr.DataArray(cover)} if "lake_ice_depth" in forcing else {}
        tiles[name] = tiles[name].replace(fraction=liquid)
        tiles[frozen_name] = ice.replace(fraction=frozen, **own)
    return tiles


def _ice_cover(forcing: xr.Dataset, tile: str) -> tuple[xr.Variable | None, str]:
    """The share of a tile of water that is frozen, and the rule for it in words."""
    sea, depth = forcing.get("sea_ice_fraction"), forcing.get("lake_ice_depth")
    if tile == "lake":
        sea = None
    rules = [] if sea is None else [f"the share {source_name(sea)} of the water"]
    if depth is None:
        return (None if sea is None else sea.variable), "".join(rules)
    rules.append(f"lakes where {source_name(depth)} is above {1000 * _THINNEST_ICE:g} mm")
    nothing = xr.Variable((), np.float32(np.nan))
    at_sea = tile == "water" and "sea_surface_temperature" in forcing
    cover = pointwise(
        _sea_or_lake_ice,
        depth.variable,
        nothing if sea is None else sea.variable,
        forcing["sea_surface_temperature"].variable if at_sea else nothing,
    )
    return cover, ", and ".join(rules)


def _sea_or_lake_ice(depth: np.ndarray, cover: np.ndarray, sea: np.ndarray) -> np.ndarray:
    # ECMWF runs its lake model in every cell, on the ocean too.
    return np.fmax((depth > _THINNEST_ICE) & np.isnan(sea), cover)


def _frozen(cover: np.ndarray, area: np.ndarray) -> np.ndarray:
    return np.nan_to_num(cover).clip(0, 1) * area  # The cover is missing over land and lakes.


def _liquid(cover: np.ndarray, area: np.ndarray) -> np.ndarray:
    return area - _frozen(cover, area)


def source_name(array: xr.DataArray) -> str:
    return str(array.attrs.get("source_name", array.name))
