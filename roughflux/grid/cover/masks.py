"""Tiles from the forcing's own masks, where there is no map of the land's cover."""

from math import prod

import numpy as np
import xarray as xr

from roughflux.grid.cover.ice import with_sea_ice
from roughflux.grid.cover.legends import DEFAULT_LAND
from roughflux.grid.files.regrid import Cut, grid_of
from roughflux.grid.forcing.names import MASKS
from roughflux.grid.forcing.samples import first_maps
from roughflux.surface.tiles import Tile


def tiles_by_masks(forcing: xr.Dataset, advice: str, notes: list[str]) -> dict[str, Tile]:
    """Land, land ice, lake and sea, as far as the masks tell them apart; none without a mask."""
    masks = {name: forcing[name].variable.compute().clip(0, 1) for name in MASKS if name in forcing}
    if not masks:
        return _tiles_by_sea_ice(forcing, advice, notes)
    nothing = xr.zeros_like(next(iter(masks.values())))
    lake = masks.get("lake_fraction", nothing).fillna(0)
    land = masks.get("land_fraction", 1 - lake)
    lake = np.minimum(lake, 1 - land)
    ice = np.minimum(masks.get("land_ice_fraction", nothing).fillna(0), land)
    shares = {DEFAULT_LAND: land - ice, "water": 1 - land - lake, "snow_and_ice": ice, "lake": lake}
    # What is left of 1 after a subtraction may be rounding alone.
    shares = {name: share.clip(0) for name, share in shares.items() if (share > 1e-6).any()}
    if not shares:
        return {}
    sources = dict.fromkeys(str(forcing[name].attrs.get("source_name", name)) for name in masks)
    notes.append(
        f"Surface: {' and '.join(shares)}, by the land-sea mask {', '.join(sources)}. {advice}"
    )
    return _tiles(shares, forcing, notes)


def _tiles_by_sea_ice(forcing: xr.Dataset, advice: str, notes: list[str]) -> dict[str, Tile]:
    """Sea where its ice shows it, if nothing else does."""
    if "sea_ice_fraction" not in forcing or "sea_surface_temperature" in forcing:
        return {}
    ice = forcing["sea_ice_fraction"]
    seen = first_maps(ice.variable)
    given = "at_sea_only" in ice.attrs
    seen = seen.notnull() if given else seen > 0
    sea = (seen.any("time") if "time" in seen.dims else seen).astype(np.float32)
    if not sea.any():
        return {}
    notes.append(
        f"Surface: water where {ice.attrs.get('source_name', ice.name)} is at first "
        f"{'given' if given else 'above 0'}, and {DEFAULT_LAND} elsewhere. A land-sea mask among "
        f"the files would tell them apart better. {advice}"
    )
    shares = {"water": sea} if sea.all() else {DEFAULT_LAND: 1 - sea, "water": sea}
    return _tiles(shares, forcing, notes)


def tiles_by_sea_temperature(
    forcing: xr.Dataset, with_land: bool, advice: str, notes: list[str]
) -> dict[str, Tile]:
    """Water where there is a sea-surface temperature and, if `with_land`, land elsewhere."""
    seen = first_maps(forcing["sea_surface_temperature"].variable).notnull()
    sea = (seen.any("time") if "time" in seen.dims else seen).astype(np.float32)
    shares, elsewhere = {"water": xr.ones_like(sea)}, ""
    # The gaps in the record of a buoy or a ship are not land.
    whole = cut.whole if (cut := Cut.of(forcing)) else forcing
    if with_land and prod(grid_of(whole).values()) > 1 and not sea.all():
        shares, elsewhere = {DEFAULT_LAND: 1 - sea, "water": sea}, f", and {DEFAULT_LAND} elsewhere"
    notes.append(f"Surface: water where there is a sea-surface temperature{elsewhere}. {advice}")
    return _tiles(shares, forcing, notes)


def _tiles(
    shares: dict[str, xr.Variable], forcing: xr.Dataset, notes: list[str]
) -> dict[str, Tile]:
    tiles = {}
    for name, share in shares.items():
        # Without the attributes of its source, which xarray's arithmetic may keep.
        fraction = xr.DataArray(share.values, dims=share.dims)
        lake = Tile("water", fraction=fraction, salinity=0.0)
        tiles[name] = lake if name == "lake" else Tile(name, fraction=fraction)
    return with_sea_ice(tiles, Tile("sea_ice", fraction=0.0), forcing, notes)
