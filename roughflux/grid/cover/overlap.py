"""Average a map on a regular latitude-longitude grid over the cells of another grid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from roughflux.grid.files.coordinates import GridMismatch, is_regular, wrap
from roughflux.grid.files.windows import groups, span

Place = tuple[xr.Variable, xr.Variable]

_VALUES_IN_A_BLOCK = 2**22
_SAMPLES = 8  # along each side of a cell that is not a box in latitude and longitude


class Weights(NamedTuple):
    """A sparse matrix, by its entries. Importing SciPy's would add a fifth to a short run."""

    target: np.ndarray
    source: np.ndarray
    weight: np.ndarray

    def times(self, values: np.ndarray) -> np.ndarray:
        """The product with a matrix. The targets are in order, and none is left out."""
        total = np.zeros((self.target[-1] + 1, values.shape[1]))
        turn = np.arange(len(self.target)) - np.searchsorted(self.target, self.target)
        for own in groups(turn):  # each target's first entry, then each one's second, and so on
            total[self.target[own]] += self.weight[own, None] * values[self.source[own]]
        return total


@dataclass(frozen=True)
class Block:
    """A rectangle of the map, and the cells of the target that it reaches."""

    window: dict[Any, slice]
    cells: Any
    """An index into the target."""
    weights: tuple[Weights, ...]
    """For the rows and for the columns, or else the points that sample the block, all alike."""

    def read(self, variable: xr.Variable) -> np.ndarray:
        """The block's part of a map, with rows and columns last."""
        return variable.isel(self.window).compute().transpose(..., *self.window).values

    def total(self, values: np.ndarray) -> np.ndarray:
        """For each of `cells`, the sum of area × value."""
        if len(self.weights) == 1:
            return np.bincount(self.weights[0].target, values.ravel()[self.weights[0].source])
        by_row, by_column = self.weights
        return by_column.times(by_row.times(values).T).T


class Overlap:
    """The area that each cell of a map shares with each cell of the target, up to a factor.

    Areas on the sphere are exact for a regular target. A cell of a projected grid is sampled at
    64 points, and a lone site takes the map's cell that it lies in. Of a target that is cut
    to a box, the positions that are `kept` are given apart, so that its cells keep their shapes.
    """

    def __init__(
        self, source: Place, target: Place, kept: Mapping[Any, np.ndarray] | None = None
    ) -> None:
        latitude, longitude = (axis.values.astype(float) for axis in source)
        if not is_regular(source) or min(latitude.size, longitude.size) < 2:
            raise GridMismatch("it is not on a regular grid of latitude and longitude")
        self._rows = _Axis(latitude, circular=False)
        self._columns = _Axis(longitude, circular=True)
        self._source_dims = source[0].dims[0], source[1].dims[0]
        sizes = dict(target[0].sizes) | dict(target[1].sizes)
        along = [(kept or {}).get(dim, np.arange(size)) for dim, size in sizes.items()]
        self.dims, self.shape, cells = tuple(sizes), tuple(map(len, along)), np.ix_(*along)
        whole = [axis.astype(float).set_dims(sizes).values for axis in target]
        north, east = (np.asarray(axis[cells]) for axis in whole)
        outside = (self._rows.find(north) < 0) | (self._columns.find(east) < 0)
        if outside.any():
            raise GridMismatch(
                f"it spans latitude {latitude.min():g} to {latitude.max():g} and longitude "
                f"{longitude[0]:g} to {longitude[-1]:g}, which leaves out {outside.sum()} of the "
                f"forcing's {outside.size} cells, the first at "
                f"({north[outside][0]:g}, {east[outside][0]:g})"
            )
        self._regular = is_regular(target)
        if self._regular:
            self._by_row = self._rows.shares(whole[0][:, 0], along[0])
            self._by_column = self._columns.shares(whole[1][0], along[1])
        else:
            north, east = _points_inside(whole[0], whole[1], cells)
            rows, columns = self._rows.find(north), self._columns.find(east)
            inside = (rows >= 0) & (columns >= 0)
            self._points = np.nonzero(inside)[0], rows[inside], columns[inside]

    def blocks(self, variable: xr.Variable) -> Iterator[Block]:
        """The parts of a map that are needed, cut where its chunks on disk end."""
        y, x = self._source_dims
        cells = max(1, _VALUES_IN_A_BLOCK * variable.sizes[y] * variable.sizes[x] // variable.size)
        on_disk = variable.encoding.get("preferred_chunks", {})
        tall, wide = on_disk.get(y, 1), on_disk.get(x, variable.sizes[x])
        width = min(wide * max(1, cells // (tall * wide)), variable.sizes[x])
        height = max(1, cells // width)
        height -= height % tall if height > tall else 0
        return (self._boxes if self._regular else self._samples)(height, width)

    def _boxes(self, height: int, width: int) -> Iterator[Block]:
        y, x = self._source_dims
        across = list(_pieces(self._by_column, width))
        for rows, north, by_row in _pieces(self._by_row, height):
            for columns, east, by_column in across:
                yield Block({y: rows, x: columns}, np.ix_(north, east), (by_row, by_column))

    def _samples(self, height: int, width: int) -> Iterator[Block]:
        y, x = self._source_dims
        _, rows, columns = self._points
        for members in groups(rows // height * len(self._columns.order) + columns // width):
            cell, row, column = (part[members] for part in self._points)
            reached, cell = np.unique(cell, return_inverse=True)
            place = (row - row.min()) * (np.ptp(column) + 1) + column - column.min()
            counts = Weights(cell, place, np.ones(1))
            cells = np.unravel_index(reached, self.shape) if self.shape else None
            yield Block({y: span(row), x: span(column)}, cells, (counts,))


def _pieces(shares: Weights, length: int) -> Iterator[tuple[slice, np.ndarray, Weights]]:
    """Along one axis: each run of the map that is used, the cells that it reaches, and how much."""
    for members in groups(shares.source // length):
        target, source, weight = (part[members] for part in shares)
        reached, target = np.unique(target, return_inverse=True)
        yield span(source), reached, Weights(target, source - source.min(), weight)


class _Axis:
    """The cells along latitude or longitude, with edges midway between their centres."""

    def __init__(self, centres: np.ndarray, circular: bool) -> None:
        self.circular = circular
        self.order, self.edges = self._cells(centres)

    def _cells(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(centres % 360 if self.circular else centres, kind="stable")
        if self.circular:
            # A region begins after the widest gap, which may or may not be at 0 or 180.
            around = centres[order] % 360
            order = np.roll(order, -1 - np.diff(around, append=around[0] + 360).argmax())
        centres = np.unwrap(centres[order], period=360) if self.circular else centres[order]
        if len(centres) == 1:
            return order, centres + np.array([-1e-6, 1e-6])
        middles = (centres[1:] + centres[:-1]) / 2
        edges = np.concatenate(
            [[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]
        )
        return order, edges if self.circular else edges.clip(-90, 90)

    def find(self, points: np.ndarray) -> np.ndarray:
        """The cell that each point lies in, or −1."""
        low, high = self.edges[0] - 1e-4, self.edges[-1] + 1e-4
        if self.circular:
            points = low + (points - low) % 360
        cell = self.order[np.searchsorted(self.edges[1:-1], points)]
        return np.where((points >= low) & (points <= high), cell, -1)

    def shares(self, centres: np.ndarray, kept: np.ndarray) -> Weights:
        """The measure that each of another axis's `kept` cells shares with each of these."""
        order, edges = self._cells(centres)
        place = np.full(len(centres), -1)
        place[kept] = np.arange(len(kept))
        entries = []
        nearest = np.round((edges.mean() - self.edges.mean()) / 360)
        for turn in (nearest - 1, nearest, nearest + 1) if self.circular else (0,):
            own = self.edges + 360 * turn
            cuts = np.union1d(own, edges)
            cuts = cuts[(cuts >= max(own[0], edges[0])) & (cuts <= min(own[-1], edges[-1]))]
            middles = (cuts[1:] + cuts[:-1]) / 2
            target, source = (np.searchsorted(axis, middles) - 1 for axis in (edges, own))
            measure = np.diff(cuts if self.circular else np.sin(np.radians(cuts)))
            # Edges that coincide but for rounding must not leak a class into the next cell.
            narrower = np.minimum(np.diff(edges)[target], np.diff(own)[source])
            real = np.diff(cuts) > 1e-3 * narrower
            real &= place[order[target]] >= 0
            entries.append((place[order[target[real]]], self.order[source[real]], measure[real]))
        shares = Weights(*map(np.concatenate, zip(*entries, strict=True)))
        ordered = np.lexsort((shares.source, shares.target))
        return Weights(*(part[ordered] for part in shares))


def _points_inside(
    north: np.ndarray, east: np.ndarray, cells: tuple
) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes spread evenly through each of `cells`: cells × points."""
    if north.ndim != 2 or min(north.shape) < 2:
        return north[cells].reshape(-1, 1), east[cells].reshape(-1, 1)
    # Unit vectors interpolate smoothly across the date line and the poles.
    phi, lam = np.radians(north), np.radians(east)
    vectors = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)
    offsets = (np.indices((_SAMPLES, _SAMPLES)).reshape(2, 1, -1) + 0.5) / _SAMPLES - 0.5
    where = np.reshape(np.broadcast_arrays(*cells), (2, -1, 1)) + 1 + offsets
    x, y, z = (_between(np.pad(part, 1, "reflect", reflect_type="odd"), where) for part in vectors)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), wrap(np.degrees(np.arctan2(y, x)))


def _between(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Bilinear interpolation at these fractional rows and columns."""
    sides = (((axis.astype(int), 1 - axis % 1), (axis.astype(int) + 1, axis % 1)) for axis in where)
    total = np.zeros(where.shape[1:])
    for (row, along), (column, across) in product(*sides):
        total += along * across * values[row, column]
    return total
