"""Read a land-cover map as the share of each tile in each cell of the forcing."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import SupportsFloat

import numpy as np
import pandas as pd
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.cover.legends import NO_TILE
from roughflux.grid.cover.overlap import Overlap
from roughflux.grid.files.coordinates import GridMismatch, geography, is_regular
from roughflux.grid.files.regrid import Cut, grid_of, on_same_grid

Legend = Mapping[str, str]
Shares = dict[str, xr.Variable]
#: Tiles, each with its share of the cells of a map. A tile may come more than once.
Layers = Iterator[tuple[str, np.ndarray]]


def read_shares(cover: xr.DataArray, legend: Legend, forcing: xr.Dataset) -> tuple[Shares, bool]:
    """As `average`, for a map of class numbers or of each class's fraction."""
    class_dim = _class_dimension(cover, forcing)
    tiles = None if class_dim is None else _layer_tiles(cover, class_dim, legend)
    shares, regridded = average([cover], partial(_layers, tiles, legend), forcing, class_dim)
    whole = 100 if class_dim and _in_percent(cover, shares) else 1
    return {tile: share / np.float32(whole) for tile, share in shares.items()}, regridded


def average(
    maps: Sequence[xr.DataArray],
    layers: Callable[..., Layers],
    forcing: xr.Dataset,
    class_dim: Hashable | None = None,
) -> tuple[Shares, bool]:
    """The share of each tile that is present, and whether the maps had to be regridded.

    `layers` takes the values of each map, in all or a part of the grid that they share. All shares
    are 0 in a cell of which the maps say nothing. Raises GridMismatch.
    """
    cut = Cut.of(forcing) or Cut(forcing, {})
    source, target = geography(maps[0].coords.variables), geography(cut.whole.coords.variables)
    try:
        if source and target and is_regular(source) and target[0].ndim and not is_regular(target):
            raise GridMismatch("it is regular")  # To compare them would mesh a huge map's axes.
        matched = [on_same_grid(array, forcing).variable for array in maps]
        if set(matched[0].dims) - {class_dim, *forcing.dims}:
            raise GridMismatch("the forcing has no latitude and longitude")
    except GridMismatch:
        if source is None or target is None:
            raise
        overlap = Overlap(source, target, cut.kept)
        shares: dict[str, np.ndarray] = {}
        area = np.zeros(overlap.shape)
        for block in overlap.blocks(maps[0].variable):
            values = [block.read(array.variable) for array in maps]
            known = np.zeros(values[0].shape[-2:], bool)
            for tile, layer in layers(*values):
                if tile not in shares:
                    shares[tile] = np.zeros(overlap.shape)
                shares[tile][block.cells] += block.total(layer)
                known |= layer > 0
            area[block.cells] += block.total(known)
        for total in shares.values():
            total /= np.where(area > 0, area, 1)
        dims, regridded = overlap.dims, True
    else:
        dims, regridded = tuple(dim for dim in matched[0].dims if dim != class_dim), False
        shares = {}
        for tile, layer in layers(*(m.compute().transpose(..., *dims).values for m in matched)):
            shares[tile] = shares.get(tile, 0) + layer.astype(np.float32)
    return {t: xr.Variable(dims, np.float32(s)) for t, s in shares.items() if s.any()}, regridded


def _in_percent(cover: xr.DataArray, shares: Shares) -> bool:
    return is_percent(cover) or 99 < np.max(sum(s.values for s in shares.values())) < 101


def is_percent(array: xr.DataArray) -> bool:
    return str(array.attrs.get("units")).strip().lower().startswith(("%", "percent"))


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


def codes_in(values: np.ndarray) -> np.ndarray:
    """The distinct numbers in a map, sorted."""
    codes = pd.unique(np.ravel(values))
    return np.sort(codes[np.isfinite(codes)])


def _layers(tiles: list[str | KeyError] | None, legend: Legend, values: np.ndarray) -> Layers:
    """Each class that is present in `values`, as its tile and its share of each cell."""
    if tiles is None:
        codes = codes_in(values)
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
