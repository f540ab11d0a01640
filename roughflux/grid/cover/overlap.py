"""Average a map on a regular latitude-longitude grid over the cells of another grid."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy import ndimage, sparse

from roughflux.grid.files.coordinates import GridMismatch, is_regular, wrap

Place = tuple[xr.Variable, xr.Variable]

_CELLS_IN_A_BAND = 2**22
_SAMPLES = 8  # along each side of a cell that is not a box in latitude and longitude


class Overlap:
    """The area that each cell of a map shares with each cell of the target, up to a factor.

    Areas on the sphere are exact for a regular target. A cell of a projected grid is sampled at
    64 points, and a lone site takes the map's cell that it lies in.
    """

    def __init__(self, source: Place, target: Place) -> None:
        latitude, longitude = (axis.values.astype(float) for axis in source)
        if not is_regular(source) or min(latitude.size, longitude.size) < 2:
            raise GridMismatch("it is not on a regular grid of latitude and longitude")
        self._rows = _Axis(latitude, circular=False)
        self._columns = _Axis(longitude, circular=True)
        self._source_dims = source[0].dims[0], source[1].dims[0]
        sizes = dict(target[0].sizes) | dict(target[1].sizes)
        self.dims, self.shape = tuple(sizes), tuple(sizes.values())
        north, east = (axis.set_dims(sizes).values.astype(float) for axis in target)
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
            self._by_row = self._rows.shares(north[:, 0])
            self._by_column = self._columns.shares(east[0])
            rows, columns = self._by_row.tocoo().col, self._by_column.tocoo().col
        else:
            north, east = _points_inside(north, east)
            rows, columns = self._rows.find(north), self._columns.find(east)
            inside = (rows >= 0) & (columns >= 0)
            self._points = np.nonzero(inside)[0], rows[inside], columns[inside]
            _, rows, columns = self._points
        self._used_rows = range(rows.min(), rows.max() + 1)
        self._used_columns = slice(int(columns.min()), int(columns.max()) + 1)

    def bands(self, variable: xr.Variable) -> Iterator[tuple[slice, np.ndarray]]:
        """The part of a map that is needed, a few rows at a time, with rows and columns last."""
        y, x = self._source_dims
        variable = variable.isel({x: self._used_columns})
        height = max(1, _CELLS_IN_A_BAND * variable.sizes[y] // variable.size)
        for start in self._used_rows[::height]:
            rows = slice(start, min(start + height, self._used_rows.stop))
            yield rows, variable.isel({y: rows}).compute().transpose(..., y, x).values

    def total(self, rows: slice, values: np.ndarray) -> np.ndarray:
        """For each target cell, the sum of area × value over one band."""
        if self._regular:
            by_row, by_column = self._by_row[:, rows], self._by_column[:, self._used_columns]
            return (by_column @ (by_row @ values.astype(float)).T).T
        cell, row, column = self._points
        here = (row >= rows.start) & (row < rows.stop)
        picked = values[row[here] - rows.start, column[here] - self._used_columns.start]
        return np.bincount(cell[here], picked, int(np.prod(self.shape))).reshape(self.shape)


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

    def shares(self, centres: np.ndarray) -> sparse.csr_array:
        """The measure that each of another axis's cells (rows) shares with each of these."""
        order, edges = self._cells(centres)
        shape = len(centres), len(self.order)
        shares = sparse.csr_array(shape)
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
            pairs = order[target[real]], self.order[source[real]]
            shares += sparse.csr_array((measure[real], pairs), shape)
        return shares


def _points_inside(north: np.ndarray, east: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes and longitudes spread evenly through each cell: cells × points."""
    if north.ndim != 2 or min(north.shape) < 2:
        return north.reshape(-1, 1), east.reshape(-1, 1)
    # Unit vectors interpolate smoothly across the date line and the poles.
    phi, lam = np.radians(north), np.radians(east)
    vectors = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)
    offsets = (np.indices((_SAMPLES, _SAMPLES)).reshape(2, 1, -1) + 0.5) / _SAMPLES - 0.5
    where = np.indices(north.shape).reshape(2, -1, 1) + 1 + offsets
    x, y, z = (
        ndimage.map_coordinates(np.pad(part, 1, "reflect", reflect_type="odd"), where, order=1)
        for part in vectors
    )
    return np.degrees(np.arctan2(z, np.hypot(x, y))), wrap(np.degrees(np.arctan2(y, x)))
