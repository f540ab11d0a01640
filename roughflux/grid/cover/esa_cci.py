"""Tell the land-cover maps of ESA's CCI, and their sequel from C3S, from other maps."""

import re
from pathlib import Path

import xarray as xr

from roughflux.grid.cover.cover_map import codes_in
from roughflux.grid.cover.legends import LEGENDS

#: WorldCover, GlobeLand30 and Copernicus's 100 m map also count in tens, but have none of these.
_TELLING = {110, 120, 130, 140, 150, 151, 152, 153, 160, 170, 180, 190, 201, 202, 210, 220}
_SIDE_LOOKED_AT = 1000


def find_map(source: xr.Dataset) -> str | None:
    """The variable that holds the classes, if this is such a file."""
    maps = [array for array in source.data_vars.values() if _is_map(array)]
    found = [array for array in maps if _is_described(array)]
    if len(maps) == 1 and (is_labelled(maps[0], source) or has_its_classes(maps[0])):
        found = maps
    return str(found[0].name) if found else None


def is_labelled(cover: xr.DataArray, source: xr.Dataset) -> bool:
    """Whether the variable's name or attributes, or the name of its file, say so."""
    files = (Path(file).name for file in source.encoding.get("files", ()))
    issued = any(re.search(r"(ESACCI|C3S)-LC-L4-LCCS", name, re.I) for name in files)
    return issued or _is_described(cover)


def has_its_classes(cover: xr.DataArray) -> bool:
    """Whether the middle of a map holds only the legend's numbers, and some that are its alone."""
    starts = {dim: max(0, (size - _SIDE_LOOKED_AT) // 2) for dim, size in cover.sizes.items()}
    middle = {dim: slice(start, start + _SIDE_LOOKED_AT) for dim, start in starts.items()}
    codes = set(codes_in(cover.isel(middle).isel(time=0, missing_dims="ignore").values))
    return codes <= set(LEGENDS["esa_cci"]) and any(code % 256 in _TELLING for code in codes)


def _is_map(array: xr.DataArray) -> bool:
    dims = set(array.dims) - {"time"}
    return len(dims) == 2 and not str(array.name).endswith(("_bounds", "_bnds"))


def _is_described(array: xr.DataArray) -> bool:
    return (
        "lccs_class" in (array.name, array.attrs.get("NETCDF_VARNAME"))
        or array.attrs.get("standard_name") == "land_cover_lccs"
        or "cropland_rainfed" in str(array.attrs.get("flag_meanings"))
    )
