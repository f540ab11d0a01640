"""Make a tile for each class of a land-cover map."""

import glob
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, partial, reduce
from operator import add
from pathlib import Path
from typing import Any, Literal

import msgspec
import xarray as xr

from roughflux.errors import InputError, unknown
from roughflux.grid.cover import ecmwf, esa_cci
from roughflux.grid.cover.coast import apply_mask
from roughflux.grid.cover.cover_map import Legend, Shares, read_shares
from roughflux.grid.cover.geotiff import is_tiff, open_geotiff
from roughflux.grid.cover.ice import with_sea_ice
from roughflux.grid.cover.legends import DEFAULT_LAND, ECMWF_TYPES, LEGENDS, NO_TILE, WRF_LEGENDS
from roughflux.grid.files.coordinates import GridMismatch
from roughflux.grid.files.formats import listing, matching
from roughflux.grid.files.regrid import Cut
from roughflux.grid.forcing.opening import open_forcing
from roughflux.surface.presets import PRESETS
from roughflux.surface.tiles import Tile
from roughflux.tables.toml import toml_key

#: The maps that WRF's files hold, fractions first.
WRF_MAPS = ("LANDUSEF", "LU_INDEX", "IVGTYP")

_NOT_PRESETS: dict[str, dict[str, Any]] = {"lake": {"surface": "water", "salinity": 0.0}}


class LandCover(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """[land_cover]"""

    file: str | None = None
    """By default the map is in the forcing's own files."""
    variable: str | None = None
    legend: Literal["modis", "usgs", "esa_cci"] | None = None
    classes: dict[str, str] = {}
    """A tile for a class, beside or instead of the legend's."""
    tiles: dict[str, dict[str, Any]] = {}
    """Overrides for a tile, as under [tiles]."""
    land_mask: bool = True


def has_own_map(forcing: xr.Dataset) -> bool:
    """Whether the forcing's files hold a land-cover map whose legend is known."""
    legend = str(forcing.attrs.get("MMINLU")).strip()
    wrf = legend in WRF_LEGENDS and any(name in forcing for name in WRF_MAPS)
    return wrf or bool(ecmwf.cover_fields(forcing))


def land_cover_tiles(
    settings: LandCover, forcing: xr.Dataset, folder: Path
) -> tuple[dict[str, Tile], list[str]]:
    """A tile for each class that is present on the forcing's grid, and notes to print."""
    cut = Cut.of(forcing) or Cut(forcing, {})
    source = cut.whole if settings.file is None else _open(settings.file, folder)
    where = settings.file or "the forcing"
    notes: list[str] = []
    name = _variable(settings, source, where)
    cover = None if name is None else _at_first_time(source[name], notes)
    if cover is None:
        fields = ecmwf.cover_fields(source)
        name = ", ".join(str(array.name) for array in fields.values())
        legend = _with_classes(ECMWF_TYPES, settings)
        read = partial(ecmwf.read_shares, fields, legend, settings.land_mask, notes)
    else:
        legend_name = _legend_name(settings, source, cover, notes)
        legend = _with_classes(LEGENDS.get(legend_name or "", {}), settings)
        read = partial(read_shares, cover, legend)
    try:
        shares, regridded = read(forcing)
    except GridMismatch as mismatch:
        raise InputError(
            f"The land cover '{name}' in {where} cannot be put on the forcing's grid: {mismatch}. "
            "Give a map on the same grid, or on a regular latitude-longitude grid that covers it."
        ) from None
    except InputError as error:
        raise InputError(f"The land cover '{name}' in {where}: {error}") from None

    known = {*legend.values(), *shares, "sea_ice"} - {NO_TILE}
    for tile in settings.tiles.keys() - known:
        raise InputError(f"Under [land_cover.tiles]: {unknown('tile', tile, known)}")
    if settings.land_mask and cover is not None and "land_fraction" in forcing:
        areas = cache(partial(_areas, dict(shares), read, forcing, legend_name))
        notes += apply_mask(shares, forcing, partial(_is_water, settings), areas)
    if not shares:
        raise InputError(f"The land cover '{name}' in {where} has no class on the forcing's grid.")
    if (blank := reduce(add, shares.values()) == 0).any():
        notes.append(f"{name} has no class in {int(blank.sum())} cell(s), which will be missing.")
        shares = {tile: share.where(~blank) for tile, share in shares.items()}

    means = {tile: float(share.mean()) for tile, share in shares.items()}
    ranked = sorted(means, key=lambda tile: (-means[tile], tile))
    tiles = {tile: _tile(tile, xr.DataArray(shares[tile]), settings) for tile in ranked}
    how = ", regridded by area" if regridded else ""
    summary = ", ".join(f"{tile} {100 * means[tile]:.3g}%" for tile in ranked)
    notes.insert(0, f"Tiles from {name} in {where}{how}: {summary}.")
    return with_sea_ice(tiles, _tile("sea_ice", 0.0, settings), forcing, notes), notes


def _open(file: str, folder: Path) -> xr.Dataset:
    name = Path(file if (folder / file).exists() else file.replace("\\", "/")).expanduser()
    path = folder / name
    matches = matching(path if path.exists() else glob.escape(str(folder)) / name)
    if not any(map(is_tiff, matches)):
        return open_forcing(matches, chunks=False)
    if len(matches) > 1:
        raise InputError(
            f"{file} matches {listing(matches)}, but a GeoTIFF is read alone. Name one, or merge "
            "them with gdal_merge."
        )
    return open_geotiff(matches[0])


def _variable(settings: LandCover, source: xr.Dataset, where: str) -> str | None:
    """The name of the map; None for ECMWF's fields, which make one together."""
    name = settings.variable or next((name for name in WRF_MAPS if name in source), None)
    if name in (None, *ecmwf.VEGETATION) and ecmwf.cover_fields(source):
        return None
    name = name or source.encoding.get("only_band") or esa_cci.find_map(source)
    if name is None:
        raise InputError(
            f"Which variable in {where} is the land cover? Under [land_cover], set  variable  to "
            f"one of {listing(source.data_vars, 12)}, and  file  if the map has a file of its own."
        )
    if name not in source:
        raise InputError(f"In {where}: {unknown('variable', name, map(str, source.data_vars))}")
    return name


def _at_first_time(cover: xr.DataArray, notes: list[str]) -> xr.DataArray:
    if cover.sizes.get("time", 1) > 1:
        first = str(cover["time"].values[0])[:10]
        notes.append(f"{cover.name} is taken at its first time, {first}.")
    return cover.isel(time=0, missing_dims="ignore", drop=True)


def _legend_name(
    settings: LandCover, source: xr.Dataset, cover: xr.DataArray, notes: list[str]
) -> str | None:
    stated = WRF_LEGENDS.get(str(source.attrs.get("MMINLU")).strip())
    name = settings.legend or (stated if cover.name in WRF_MAPS else None)
    named = any(cover[dim].dtype.kind in "UO" for dim in cover.dims)
    if not name and esa_cci.is_labelled(cover, source):
        name = "esa_cci"
    if not (name or settings.classes or named):
        if not esa_cci.has_its_classes(cover):
            raise InputError(
                f"The file does not say what the classes of '{cover.name}' are. Under "
                '[land_cover], add  legend = "modis", "usgs" or "esa_cci", or give each number a '
                "tile under [land_cover.classes]."
            )
        name = "esa_cci"
        notes.append(
            f"The classes of {cover.name} are taken as ESA CCI's, by their numbers. If they are "
            "not, give each its tile under [land_cover.classes]."
        )
    return name


def _with_classes(legend: Mapping[int, str], settings: LandCover) -> Legend:
    return {str(code): tile for code, tile in legend.items()} | settings.classes


def _tile(name: str, fraction: Any, settings: LandCover) -> Tile:
    overrides = _NOT_PRESETS.get(name, {}) | settings.tiles.get(name, {})
    table = f"[land_cover.tiles.{toml_key(name)}]"
    if "fraction" in overrides:
        raise InputError(f"The map gives each tile's fraction. Remove it from {table}.")
    if name not in PRESETS and not overrides:
        raise InputError(
            f"Land cover: {unknown('surface', name, PRESETS)} Or describe it in {table}."
        )
    surface = overrides.pop("surface", name if name in PRESETS else None)
    try:
        return Tile(surface, fraction=fraction, **overrides)
    except InputError as error:
        raise InputError(f"Under {table}: {error}") from None


def _is_water(settings: LandCover, tile: str) -> bool:
    return bool(_tile(tile, 1.0, settings).surface.water)


def _areas(
    shares: Shares,
    read: Callable[[xr.Dataset], tuple[Shares, bool]],
    forcing: xr.Dataset,
    legend_name: str | None,
) -> dict[str, float]:
    """Each tile's area on the forcing's grid before it was cut, if the map reaches that far."""
    if legend_name == "esa_cci":  # A box must not cost a reading of the whole globe at 300 m.
        return {DEFAULT_LAND: 1, "water": 1}
    if cut := Cut.of(forcing):
        with suppress(GridMismatch, InputError):
            shares = read(cut.whole)[0]
    return {tile: float(share.sum()) for tile, share in shares.items()}
