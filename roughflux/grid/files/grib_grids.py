"""The coordinates of a GRIB message's points, and the order in which it lists their values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from roughflux.grid.files.coordinates import UNITS, wrap

#: Gives a key of a message, or None if it has no such key.
Keys = Callable[[str], Any]
_MOST_POINTS = 200_000_000


class UnknownGrid(Exception):
    """The text names the kind of grid whose points cannot be placed."""


@dataclass(frozen=True, eq=False)
class Grid:
    sizes: dict[str, int]
    coords: dict[str, xr.Variable]
    by_columns: bool = False
    zigzag: bool = False

    def arranged(self, values: np.ndarray) -> np.ndarray:
        """A message's values in the grid's shape. They may be changed in place."""
        shape = tuple(self.sizes.values())
        lines = values.reshape(shape[::-1] if self.by_columns else shape)
        if self.zigzag:
            lines[1::2] = lines[1::2, ::-1].copy()
        return lines.T if self.by_columns else lines


def read_grid(key: Keys) -> Grid:
    """Rows and columns where the grid has them, else one dimension called "values"."""
    kind, rows, columns = key("gridType"), key("Nj"), key("Ni")
    order = bool(key("jPointsAreConsecutive")), bool(key("alternativeRowScanning"))
    rectangular = rows and columns and rows * columns == key("numberOfDataPoints")
    if kind is None or (key("numberOfDataPoints") or 0) > _MOST_POINTS:
        raise UnknownGrid(f"undefined, or of more than {_MOST_POINTS:,} points")
    if rectangular and kind in ("regular_ll", "regular_gg"):
        latitude, longitude = _axes(key, rows, columns)
        coords = _coordinates(("latitude", latitude), ("longitude", longitude))
        return Grid({"latitude": rows, "longitude": columns}, coords, *order)
    if kind == "unstructured_grid":  # ICON keeps its coordinates in a file of their own.
        return Grid({"values": key("numberOfDataPoints")}, {})
    # On a projection, ecCodes places the points as if rows ran east and followed northward.
    turned = rectangular and (key("iScansNegatively") or not key("jScansPositively"))
    if turned and kind == "lambert" and not key("earthIsOblate"):
        latitude, longitude = _lambert(key, rows, columns)
    elif turned and not kind.startswith("rotated"):
        raise UnknownGrid(f"{kind}, not scanned from the south-west")
    elif kind == "sh" or (latitude := key("latitudes")) is None:
        raise UnknownGrid(kind)
    else:
        longitude = key("longitudes")
    if not rectangular:
        coords = _coordinates(("values", np.ravel(latitude)), ("values", np.ravel(longitude)))
        return Grid({"values": np.size(latitude)}, coords)
    sizes = {"y": rows, "x": columns}
    listed = Grid(sizes, {}, by_columns=order[0] and kind.startswith("rotated"))
    places = ((("y", "x"), listed.arranged(np.ravel(axis))) for axis in (latitude, longitude))
    return Grid(sizes, _coordinates(*places), *order)


def _coordinates(*places: tuple[Any, np.ndarray]) -> dict[str, xr.Variable]:
    return {
        name: xr.Variable(dims, values, {"standard_name": name, "units": units})
        for (name, units), (dims, values) in zip(UNITS.items(), places, strict=True)
    }


def _axes(key: Keys, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    first, last = (key(f"latitudeOf{end}GridPointInDegrees") for end in ("First", "Last"))
    latitude = np.linspace(first, last, rows).round(9)
    if key("gridType") == "regular_gg":
        if np.size(latitude := key("distinctLatitudes")) != rows:
            raise UnknownGrid("regular_gg, with latitudes that do not fit its rows")
        latitude = np.sort(latitude)[:: 1 if first < last else -1]
    first, last = (key(f"longitudeOf{end}GridPointInDegrees") for end in ("First", "Last"))
    sign = -1 if key("iScansNegatively") else 1
    span = (sign * (last - first)) % 360 or 360
    longitude = first + sign * np.linspace(0, span, columns)
    # Edition 2 has no negative longitudes, so a box around Greenwich begins near 360.
    return latitude, (longitude - 360 * (longitude.max() > 360)).round(9)


def _lambert(key: Keys, rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The conformal conic projection of a sphere (Snyder 1987, chapter 15)."""

    def stretch(latitude: float) -> float:
        return np.tan(np.pi / 4 + latitude / 2)

    first, second = np.radians([key("Latin1InDegrees"), key("Latin2InDegrees")])
    cone = np.sin(first)
    if first != second:
        cone = np.log(np.cos(first) / np.cos(second)) / np.log(stretch(second) / stretch(first))
    scale = key("radius") * np.cos(first) * stretch(first) ** cone / cone
    meridian = key("LoVInDegrees")
    rho = scale / stretch(np.radians(key("latitudeOfFirstGridPointInDegrees"))) ** cone
    theta = cone * np.radians(wrap(key("longitudeOfFirstGridPointInDegrees") - meridian))
    east = np.arange(columns) * key("DxInMetres") * (-1 if key("iScansNegatively") else 1)
    north = np.arange(rows) * key("DyInMetres") * (1 if key("jScansPositively") else -1)
    x, y = np.meshgrid((rho * np.sin(theta) + east) / scale, (rho * np.cos(theta) - north) / scale)
    latitude = 2 * np.arctan(np.hypot(x, y) ** (-1 / cone)) - np.pi / 2
    return np.degrees(latitude), (meridian + np.degrees(np.arctan2(x, y)) / cone) % 360
