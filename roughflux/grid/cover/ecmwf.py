"""The land cover of ERA5, ERA5-Land and ecLand: low and high vegetation, bare ground and lakes.

The mask, the lakes and the glaciers are shares of the cell. The two covers of vegetation are
shares of its land, as ecLand applies them (surfbc_ctl_mod.F90), and the rest of the land is bare.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.cover.cover_map import Layers, Legend, Shares, average, codes_in, is_percent
from roughflux.grid.cover.legends import DEFAULT_LAND, NO_TILE

#: For each cover: the field of its types, and its tile where that gives none.
VEGETATION = {"cvl": ("tvl", DEFAULT_LAND), "cvh": ("tvh", "mixed_forest")}
#: What each field may be called, in small letters.
_NAMES = {
    "cvl": ("cvl",),
    "cvh": ("cvh",),
    "tvl": ("tvl",),
    "tvh": ("tvh",),
    "cl": ("cl", "clake"),
    "glm": ("glm",),
    "lsm": ("lsm", "landsea", "land_fraction"),
}
#: Packing into 16 bits moves a share by less than this, and a type by less than 100 times it.
_ROUNDING = 1e-4
_TIMES_TRIED = 8

Fields = Mapping[str, xr.DataArray]


def cover_fields(source: xr.Dataset) -> dict[str, xr.DataArray]:
    """The fields that `source` has, under ERA5's names; none without vegetation or lakes."""
    arrays = {}
    for name, array in source.data_vars.items():
        own = str(array.attrs.get("source_name", name))
        arrays[str(name).lower()] = arrays[own.lower()] = array.rename(own)
    fields = {
        key: arrays[name] for key, names in _NAMES.items() for name in names if name in arrays
    }
    if "cl" in fields and _is_cloud(fields["cl"]):
        del fields["cl"]
    return fields if fields.keys() & {*VEGETATION, "cl"} else {}


def _is_cloud(array: xr.DataArray) -> bool:
    """To CMIP, cl is the cloud on each level."""
    described = f"{array.attrs.get('long_name')} {array.attrs.get('standard_name')}".lower()
    return "cloud" in described or is_percent(array) or len(set(array.dims) - {"time"}) > 2


def read_shares(
    fields: Fields, legend: Legend, use_mask: bool, notes: list[str], forcing: xr.Dataset
) -> tuple[Shares, bool]:
    """As `cover_map.average`. With `use_mask`, the forcing's coast wins over the map's."""
    maps = {key: _at_one_time(array) for key, array in fields.items()}
    remarks: dict[str, None] = {}
    layers = partial(_layers, maps, legend, remarks)
    shares, regridded = average(list(maps.values()), layers, forcing)
    notes += [*_what_is_lacking(fields), *remarks]
    if not shares:
        return shares, regridded
    nothing = xr.zeros_like(next(iter(shares.values())))
    lake, ice, land, known = (shares.pop(k, nothing) for k in ("_lake", "_ice", "_land", "_known"))
    planted = sum((share for tile, share in shares.items() if tile != "barren"), nothing) > 0
    if use_mask and "land_fraction" in forcing:
        mask = forcing["land_fraction"].variable.compute().clip(0, 1)
        land, known = mask.fillna(land), known + mask.notnull()
    elif "lsm" not in fields and "sea_surface_temperature" in forcing:
        sea = forcing["sea_surface_temperature"].variable.isel(time=0, missing_dims="ignore")
        land = land.where(planted | sea.compute().isnull(), 0)
        notes.append("The sea is where there is a sea-surface temperature and no vegetation.")
    elif "lsm" not in fields:
        notes.append("There is no land-sea mask, so any sea is taken as land. Add lsm.")

    # A mask of ones and zeros counts the smaller lakes as land.
    land = land.where(land + lake <= 1, 1 - lake)
    ice = ice.where(ice <= land, land)
    # ECMWF runs a cell that is mostly water as water alone, and so says nothing of its land.
    total = sum(shares.values(), nothing)
    total = total.where((total > 0) & (planted | (land > 0.5)))
    parts = [(tile, (share / total).fillna(0) * (land - ice)) for tile, share in shares.items()]
    parts.append((DEFAULT_LAND, total.isnull() * (land - ice)))
    parts += [("snow_and_ice", ice), ("lake", lake), ("water", 1 - land - lake)]
    tiles: Shares = {}
    for tile, share in parts:
        tiles[tile] = tiles.get(tile, 0) + share.where((share > _ROUNDING) & (known > 0), 0)
    whole = sum(tiles.values(), nothing)
    whole = whole.where(whole > 0, 1)
    return {t: (s / whole).astype(np.float32) for t, s in tiles.items() if s.any()}, regridded


def _at_one_time(array: xr.DataArray) -> xr.DataArray:
    """These fields never change, but come with times, and are missing at any others."""
    steps = array.sizes.get("time", 1)
    if steps == 1:
        return array.isel(time=0, missing_dims="ignore", drop=True)
    for step in np.unique(np.linspace(0, steps - 1, _TIMES_TRIED).astype(int)):
        if (field := array.isel(time=step, drop=True).compute()).notnull().any():
            return field
    raise InputError(
        f"'{array.name}' has no values at the forcing's times. Name its file under [land_cover], "
        "and not among the forcing."
    )


def _what_is_lacking(fields: Fields) -> list[str]:
    notes = []
    for cover, (kind, tile) in VEGETATION.items():
        if cover in fields and kind not in fields:
            notes.append(f"There is no {kind}, so all of {cover} is {tile}.")
        elif cover not in fields and fields.keys() & VEGETATION:
            rest = f"of the type {kind}" if kind in fields else DEFAULT_LAND
            notes.append(f"There is no {cover}, so the rest of the land is {rest}.")
    if not fields.keys() & VEGETATION:
        notes.append(f"There is no cvl or cvh, so the land is {DEFAULT_LAND}.")
    return notes


def _layers(maps: Fields, legend: Legend, remarks: dict[str, None], *arrays: np.ndarray) -> Layers:
    """The classes of the land, weighted by its area, and the shares of the cell under "_" names."""
    values = dict(zip(maps, np.broadcast_arrays(*arrays), strict=True))
    share = {k: _fraction(maps[k], v) for k, v in values.items() if k not in ("tvl", "tvh")}
    known = np.any([np.isfinite(values[key]) for key in share], axis=0)
    land = share.get("lsm", known * np.float32(1))
    yield from (("_known", known), ("_land", land))
    yield from ((name, share[k]) for name, k in (("_lake", "cl"), ("_ice", "glm")) if k in share)
    covers = {key: share[key] for key in VEGETATION if key in share}
    if not covers:
        return
    total = np.sum(list(covers.values()), axis=0)
    described = np.any([np.isfinite(values[key]) for key in covers], axis=0)
    weight = np.where(total > 0, land.clip(_ROUNDING), land * (land > 0.5) * described)
    rest = weight * (1 - total).clip(0)
    for key, (kind, usual) in VEGETATION.items():
        types = values.get(kind, np.zeros_like(total))
        if key in covers:
            area = weight * covers[key] / np.maximum(total, 1)
        elif kind in values:
            area, rest = rest * (types > 0.5), rest * ~(types > 0.5)
        else:
            area, rest, usual = rest, 0 * rest, DEFAULT_LAND
        codes = np.where(np.abs(types - np.rint(types)) < 100 * _ROUNDING, np.rint(types), -1)
        for code in codes_in(codes[area > 0]):
            tile = legend.get(str(int(code)))
            if tile is None and code:
                remarks[
                    f"In places {kind} is none of ECMWF's types, as happens when it is "
                    f"interpolated. {usual.capitalize()} stands in there."
                ] = None
            if tile != NO_TILE:
                yield tile or usual, area * (codes == code)
    yield "barren", rest


def _fraction(array: xr.DataArray, values: np.ndarray) -> np.ndarray:
    """From 0 to 1, with 0 where it is missing."""
    values = np.nan_to_num(values) / (100 if is_percent(array) else 1)
    if values.min() < -0.05 or values.max() > 1.05:
        raise InputError(
            f"'{array.name}' runs from {values.min():g} to {values.max():g}, but is a share from "
            '0 to 1. If it is in percent, give it the units "%".'
        )
    return np.where(values > _ROUNDING, np.minimum(values, 1), 0)
