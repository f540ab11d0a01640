"""Find latitude and longitude, and tell whether two grids hold the same points."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

_NAMES = {
    "latitude": ("latitude", "lat", "xlat", "xlat_m", "nav_lat", "latixy"),
    "longitude": ("longitude", "lon", "xlong", "xlong_m", "nav_lon", "longxy"),
}
UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}

Coordinates = Mapping[Any, xr.Variable]
#: For each dimension of one grid: the other grid's name for it, and where the other's points lie
#: along it (None if they are the same points in the same order).
Pairing = dict[Hashable, tuple[Hashable, np.ndarray | None]]


class GridMismatch(Exception):
    """Two grids differ. The text says how; the caller knows the files and the cure."""


def role(name: Hashable, attrs: Mapping[Any, Any]) -> str | None:
    """Whether a variable is the "latitude" or "longitude" of the cells' centres."""
    for kind, names in _NAMES.items():
        if str(name).lower() in names:
            return kind
    return attrs["standard_name"] if attrs.get("standard_name") in tuple(_NAMES) else None


def is_identifier(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    """Whether a variable tells sites or catchments apart, as SUMMA's hruId does."""
    return "cf_role" in attrs or bool(re.search(r"[a-z]Id$|(^|_)(id|ID)$", str(name)))


def geography(coords: Coordinates) -> tuple[xr.Variable, xr.Variable] | None:
    """Latitude and longitude. Those of a regular grid are 1-D, even if it stores them as 2-D."""
    found = {role(name, coord.attrs): coord for name, coord in reversed(list(coords.items()))}
    if "latitude" not in found or "longitude" not in found:
        return None
    latitude, longitude = found["latitude"], found["longitude"]
    if latitude.ndim == 2 and latitude.dims == longitude.dims:
        for y, x in (latitude.dims, latitude.dims[::-1]):
            column, row = latitude.isel({x: 0}), longitude.isel({y: 0})
            if max(abs(latitude - column).values.max(), abs(longitude - row).values.max()) < 1e-4:
                return column, row
    return latitude, longitude


def is_regular(place: tuple[xr.Variable, xr.Variable]) -> bool:
    return place[0].ndim == place[1].ndim == 1 and place[0].dims != place[1].dims


def wrap(degrees: Any) -> Any:
    """An angle in the range −180 to 180."""
    return (degrees + 180) % 360 - 180


def positions(source: np.ndarray, target: np.ndarray, circular: bool = False) -> np.ndarray | None:
    """Where each point of `target` lies in `source`, within rounding; None if any is absent."""
    if source.shape == target.shape and np.array_equal(source, target):
        return np.arange(len(source))
    if source.dtype.kind not in "fiu" or target.dtype.kind not in "fiu":
        places = {value: place for place, value in enumerate(source)}
        found = [places.get(value, -1) for value in target]
        return None if -1 in found else np.array(found, int)
    source, target = source.astype(float), target.astype(float)
    spacing = np.abs(np.diff(source)).min() if len(source) > 1 else 0.0
    # Float32, or a thousandth of a cell, but never enough to reach the next point.
    tolerance = max(3e-7 * max(np.abs(source).max(), np.abs(target).max()), 1e-3 * spacing)
    tolerance = min(tolerance, spacing / 4) if spacing else tolerance
    if circular:
        source, target = source % 360, target % 360
    order = np.argsort(source)
    after = np.searchsorted(source[order], target)
    neighbours = order[np.stack([after - 1, after]) % len(source)]
    distance = source[neighbours] - target
    distance = np.abs(wrap(distance) if circular else distance)
    if not (distance.min(axis=0) <= tolerance).all():
        return None
    return np.choose(distance.argmin(axis=0), neighbours)


def pair_grids(
    coords: Coordinates,
    sizes: Mapping[Any, int],
    target_coords: Coordinates,
    target_sizes: Mapping[Any, int],
) -> Pairing:
    """Pair the dimensions of two grids, by geography and then by name.

    The first may hold more points than the target. Raises GridMismatch if it lacks any.
    """
    pairing: Pairing = {}
    place, target_place = geography(coords), geography(target_coords)
    for name, own in coords.items():
        other = target_coords.get(name, own)
        alike = name in target_coords and own.ndim == other.ndim == 1 and own.size > 1
        if alike and is_identifier(name, own.attrs) and len(np.unique(own.values)) == own.size:
            labels = (xr.Variable("id", one.values.astype(object)) for one in (own, other))
            pairing[own.dims[0]] = other.dims[0], order_along(str(name), *labels)
            place = None
    if place and target_place and place[0].ndim and target_place[0].ndim:
        pairing = _pair_places(place, target_place)
    elif place and target_place and target_place[0].size == 1:
        _require_same_places(place, target_place)
    for dim in sizes:
        if dim in pairing or dim not in target_sizes:
            continue
        if dim in coords and dim in target_coords:
            pairing[dim] = dim, order_along(str(dim), coords[dim], target_coords[dim])
        elif sizes[dim] == target_sizes[dim]:
            pairing[dim] = dim, None
        else:
            raise GridMismatch(f"'{dim}' has {sizes[dim]} points against {target_sizes[dim]}")
    return pairing


def _pair_places(
    place: tuple[xr.Variable, xr.Variable], target: tuple[xr.Variable, xr.Variable]
) -> Pairing:
    if is_regular(place) and is_regular(target):
        return {
            own.dims[0]: (other.dims[0], order_along(kind, own, other))
            for kind, own, other in zip(_NAMES, place, target, strict=True)
        }
    own, other = _meshed(place), _meshed(target)
    if set(own[0].dims) == set(other[0].dims):
        own = own[0].transpose(*other[0].dims), own[1].transpose(*other[0].dims)
    dims = list(zip(own[0].dims, other[0].dims, strict=False))
    try:
        _require_same_places(own, other)
    except GridMismatch:
        # Rasters often run from north to south.
        reverse = np.arange(own[0].shape[0])[::-1]
        if own[0].shape != other[0].shape or not _same((own[0][reverse], own[1][reverse]), other):
            raise
        return {dim: (name, reverse if dim == dims[0][0] else None) for dim, name in dims}
    return {dim: (name, None) for dim, name in dims}


def _meshed(place: tuple[xr.Variable, xr.Variable]) -> tuple[xr.Variable, xr.Variable]:
    sizes = dict(place[0].sizes) | dict(place[1].sizes)
    return place[0].set_dims(sizes), place[1].set_dims(sizes)


def _same(place: tuple[xr.Variable, ...], target: tuple[xr.Variable, ...]) -> bool:
    return all(
        (own.shape == other.shape or own.size == other.size == 1)
        and not (np.abs(wrap(own.values.astype(float) - other.values)) > 2e-4).any()
        for own, other in zip(place, target, strict=True)
    )


def _require_same_places(place: tuple[xr.Variable, ...], target: tuple[xr.Variable, ...]) -> None:
    if not _same(place, target):
        raise GridMismatch(
            f"latitude has {_extent(place[0])} against {_extent(target[0])}, and longitude "
            f"{_extent(place[1])} against {_extent(target[1])}"
        )


def order_along(name: str, own: xr.Variable, other: xr.Variable) -> np.ndarray | None:
    """Where the points of `other` lie in `own`; None if the two are the same."""
    kind = role(name, other.attrs)
    order = positions(own.values, other.values, circular=kind == "longitude")
    if order is not None and (kind or own.dtype.kind == "f"):
        # A finer grid may hold all the points, but its cells are not the same.
        steps = np.diff(np.unique(order))
        across_seam = kind == "longitude" and order.min() == 0 and order.max() == own.size - 1
        order = None if (steps > 1).sum() > across_seam else order
    if order is None:
        raise GridMismatch(f"{name} has {_extent(own)} against {_extent(other)}")
    return None if np.array_equal(order, np.arange(own.size)) else order


def _extent(coord: xr.Variable) -> str:
    first, last = (
        f"{value:g}" if coord.dtype.kind == "f" else str(value)
        for value in coord.values.ravel()[[0, -1]]
    )
    if coord.size == 1:
        return f"one point at {first}"
    return f"{' × '.join(map(str, coord.shape))} points from {first} to {last}"
