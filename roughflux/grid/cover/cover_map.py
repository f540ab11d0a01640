"""Read a land-cover map as the share of each tile in each cell of the forcing."""

from collections.abc import Hashable, Iterator, Mapping
from typing import SupportsFloat

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import GridMismatch, geography
from roughflux.grid.files.regrid import grid_of, on_same_grid
from roughflux.grid.forcing.standardise import units_of

Legend = Mapping[str, str]
#: In a legend, the tile of a class that means "no data".
NO_TILE = ""


def read_shares(
    cover: xr.DataArray, legend: Legend, forcing: xr.Dataset
) -> tuple[dict[str, xr.Variable], bool]:
    """The share of each tile that is present, and whether the map had to be regridded.

    All shares are 0 in a cell of which the map says nothing. Raises GridMismatch.
    """
    class_dim = _class_dimension(cover, forcing)
    tiles = None if class_dim is None else _layer_tiles(cover, class_dim, legend)
    try:
        matched = on_same_grid(cover, forcing).variable
        if set(matched.dims) - {class_dim, *forcing.dims}:
            raise GridMismatch("the forcing has no latitude and longitude")
    except GridMismatch:
        source, target = geography(cover.coords.variables), geography(forcing.coords.variables)
        if source is None or target is None:
            raise
        from roughflux.grid.cover.overlap import (
            Overlap,  # SciPy is slow to import, and seldom needed.
        )

        overlap = Overlap(source, target)
        totals: dict[str, np.ndarray] = {}
        area = np.zeros(overlap.shape)
        for rows, band in overlap.bands(cover.variable):
            known = np.zeros(band.shape[-2:], bool)
            for tile, layer in _layers(band, tiles, legend):
                totals[tile] = totals.get(tile, 0) + overlap.total(rows, layer)
                known |= layer > 0
            area += overlap.total(rows, known)
        shares = {tile: total / np.where(area > 0, area, 1) for tile, total in totals.items()}
        dims, regridded = overlap.dims, True
    else:
        dims, regridded = tuple(dim for dim in matched.dims if dim != class_dim), False
        values = matched.compute().transpose(..., *dims).values
        shares = {}
        for tile, layer in _layers(values, tiles, legend):
            shares[tile] = shares.get(tile, 0) + layer.astype(np.float32)
    whole = 100 if class_dim and _in_percent(cover, shares) else 1
    present = {tile: share for tile, share in shares.items() if share.any()}
    return {t: xr.Variable(dims, np.float32(s / whole)) for t, s in present.items()}, regridded


def _in_percent(cover: xr.DataArray, shares: Mapping[str, np.ndarray]) -> bool:
    stated = units_of(cover.attrs).lower().startswith(("%", "percent"))
    return stated or 99 < np.max(sum(shares.values())) < 101


def _class_dimension(cover: xr.DataArray, forcing: xr.Dataset) -> Hashable | None:
    """The dimension along which a map of fractions lists its classes."""
    place = geography(cover.coords.variables) or ()
    spatial = {dim for axis in place for dim in axis.dims} or set(grid_of(forcing))
    others = [dim for dim in cover.dims if dim not in spatial]
    if len(others) == cover.ndim:  # No dimension has a known name: the last ones are the grid.
        others = others[: cover.ndim - len(spatial)]
    if len(others) > 1:
        raise InputError(
            f"it has the dimensions {dict(cover.sizes)}. A map has the grid's dimensions and at "
            "most one more, for the classes. Select one year or level first."
        )
    return others[0] if others else None


def _layer_tiles(cover: xr.DataArray, dim: Hashable, legend: Legend) -> list[str | KeyError]:
    """The tile of each layer, or the error to raise if that layer turns out to have any area."""
    labels = cover[dim].values if dim in cover.coords else np.arange(1, cover.sizes[dim] + 1)
    if labels.dtype.kind in "UO":
        return [legend.get(str(label), str(label)) for label in labels]
    # MODIS's own 17 layers begin with water as 0. Any other count from 0 may be a mere index.
    if labels[0] == 0 and len(labels) != 17 and legend.get("17") == legend.get("0") == "water":
        raise InputError(
            f"its classes along '{dim}' are numbered from 0, but those of the legend from 1. "
            "Renumber them, or give each its tile under [land_cover.classes] with no legend."
        )
    return [legend.get(_code(label), KeyError(_code(label))) for label in labels]


def _code(number: SupportsFloat) -> str:
    return f"{float(number):.10g}"


def _layers(
    values: np.ndarray, tiles: list[str | KeyError] | None, legend: Legend
) -> Iterator[tuple[str, np.ndarray]]:
    """Each class that is present in `values`, as its tile and its share of each cell."""
    if tiles is None:
        codes = np.unique(values[np.isfinite(values)])
        if (codes % 1).any():
            raise InputError(
                f"it holds values such as {codes[codes % 1 != 0][0]:g}, which are not class "
                "numbers. The fraction of one surface belongs under [tiles]."
            )
        tiles = [legend.get(_code(code), KeyError(_code(code))) for code in codes]
        layers = (values == code for code in codes)
    else:
        layers = (np.nan_to_num(layer) for layer in values)
    for tile, layer in zip(tiles, layers, strict=True):
        if tile == NO_TILE or not layer.any():
            continue
        if isinstance(tile, KeyError):
            raise InputError(
                f"the class {tile.args[0]} is not in the legend. Under [land_cover.classes], add  "
                f'{tile.args[0]} = "grassland"  or another surface, or "" if it means no data.'
            )
        yield tile, layer
