"""Pair the cells of two records by where they are."""

from collections.abc import Hashable
from math import prod

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from roughflux.errors import InputError
from roughflux.grid.comparison.records import Record
from roughflux.grid.files.coordinates import geography, is_regular, wrap

#: For each of a record's dimensions but time, each pair's position along it.
Cells = dict[Hashable, np.ndarray]
Place = tuple[xr.Variable, xr.Variable]

#: Coordinates that differ by less than this (degrees) differ only by rounding.
SAME = 2e-4
#: Two lone sites further apart than this (km) cannot be a tower and the model's cell over it.
FURTHEST = 50.0
_EARTH_RADIUS = 6371.0


def pair_places(result: Record, reference: Record, notes: list[str]) -> tuple[Cells, Cells]:
    """The cells of the result and of the reference that go together."""
    records = result, reference
    places = [fixed_place(record) for record in records]
    parts = []
    if places[0] and places[1]:
        parts.append(_by_geography(records, (places[0], places[1]), notes))
    done = parts[0] if parts else ({}, {})
    left = [
        {dim: size for dim, size in record.fluxes.sizes.items() if dim not in (*cells, "time")}
        for record, cells in zip(records, done, strict=True)
    ]
    for dim in dict.fromkeys([*left[0], *left[1]]):
        sizes = [own.get(dim) for own in left]
        if all(sizes):
            parts.append(_by_label(records, dim))
        elif 1 in sizes:
            first, second = ({dim: np.zeros(1, int)} if size else {} for size in sizes)
            parts.append((first, second))
        else:
            has, lacks = records if sizes[0] else records[::-1]
            cure = "Select one of them."
            if not (fixed_place(lacks) or geography(lacks.fluxes.coords.variables)):
                cure = "It has no latitude and longitude: add them, or run one cell, with --bbox."
            raise InputError(
                f"{has.name} has {has.fluxes.sizes[dim]} values along '{dim}', which cannot be "
                f"paired with {lacks.name}. {cure}"
            )
    counts = [len(next(iter((first | second).values()), [0])) for first, second in parts]
    if not all(counts):
        raise _elsewhere(records, "have no cell in common")
    picks = np.indices(counts).reshape(len(counts), prod(counts))
    ours, theirs = (
        {d: at[pick] for part, pick in zip(parts, picks, strict=True) for d, at in part[k].items()}
        for k in (0, 1)
    )
    return ours, theirs


def fixed_place(record: Record) -> Place | None:
    """Latitude and longitude, unless they are unknown or change with time."""
    place = geography(record.fluxes.coords.variables)
    if place is None or any("time" in axis.dims or axis.isnull().all() for axis in place):
        return None
    return place


def _by_geography(
    records: tuple[Record, Record], places: tuple[Place, Place], notes: list[str]
) -> tuple[Cells, Cells]:
    lone = [all(axis.size == 1 for axis in place) for place in places]
    if all(map(is_regular, places)) and not any(lone):
        rows, columns = (_common(*axes) for axes in zip(*places, strict=True))
        if rows is None or columns is None:
            raise _elsewhere(records, "are on different grids")
        ours, theirs = (
            {north.dims[0]: np.repeat(y, len(x)), east.dims[0]: np.tile(x, len(y))}
            for (north, east), y, x in zip(places, rows, columns, strict=True)
        )
        return ours, theirs
    (first, first_sizes), (second, second_sizes) = map(_points, places)
    if lone[0]:
        found = np.zeros(1, int), _holding(second, second_sizes, first[0], records, notes)
    elif lone[1]:
        found = _holding(first, first_sizes, second[0], records, notes), np.zeros(1, int)
    elif first.shape == second.shape and np.allclose(first, second, 0, np.radians(SAME)):
        found = (np.arange(len(first)),) * 2
    else:
        # Cells without a place are put far from the sphere, and from each other.
        tree = KDTree(np.nan_to_num(second, nan=9))
        distance, nearest = tree.query(np.nan_to_num(first, nan=-9), 1, 0, 2, np.radians(2 * SAME))
        found = np.flatnonzero(np.isfinite(distance)), nearest[np.isfinite(distance)]
    ours, theirs = (
        dict(zip(sizes, np.unravel_index(at, tuple(sizes.values())), strict=True)) if sizes else {}
        for at, sizes in zip(found, (first_sizes, second_sizes), strict=True)
    )
    return ours, theirs


def _common(first: xr.Variable, second: xr.Variable) -> tuple[np.ndarray, np.ndarray] | None:
    """Where the points that two axes share lie along each; None if their cells differ in size."""
    ours, theirs = first.values.astype(float), second.values.astype(float)
    steps = [np.median(np.abs(wrap(np.diff(axis)))) for axis in (ours, theirs) if len(axis) > 1]
    if steps and max(steps) > 1.2 * min(steps):
        return None
    tree = KDTree(_on_sphere(0 * theirs, theirs))
    distance, nearest = tree.query(_on_sphere(0 * ours, ours))
    shared = distance < np.radians(min([SAME, *(step / 4 for step in steps)]))
    return np.flatnonzero(shared), nearest[shared]


def _holding(
    cells: np.ndarray,
    sizes: dict[Hashable, int],
    site: np.ndarray,
    records: tuple[Record, Record],
    notes: list[str],
) -> np.ndarray:
    """The cell that is nearest to a site, if the site is among the cells."""
    away = _EARTH_RADIUS * np.linalg.norm(cells - site, axis=1)
    nearest = np.nanargmin(away)
    reach = FURTHEST
    if len(sizes) == 2 and len(cells) > 1:
        grid = cells.reshape(*sizes.values(), 3)
        row, column = np.unravel_index(nearest, grid.shape[:2])
        sides = [
            np.linalg.norm(line[abs(at - 1)] - line[at])
            for line, at in ((grid[:, column], row), (grid[row], column))
            if len(line) > 1
        ]
        reach = 0.55 * _EARTH_RADIUS * np.hypot(sides[0], sides[-1])  # to the corner, and a little
    if away[nearest] > reach:
        raise _elsewhere(records, f"are {away[nearest]:.0f} km apart")
    if len(cells) > 1 or away[nearest] > 1:
        notes.append(f"The site is paired with the nearest cell, {away[nearest]:.1f} km from it.")
    return np.array([nearest])


def _points(place: Place) -> tuple[np.ndarray, dict[Hashable, int]]:
    sizes = dict(place[0].sizes) | dict(place[1].sizes)
    north, east = (axis.set_dims(sizes).values.astype(float).ravel() for axis in place)
    return _on_sphere(north, east), sizes


def _on_sphere(north: np.ndarray, east: np.ndarray) -> np.ndarray:
    phi, lam = np.radians(north), np.radians(east)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=1)


def _by_label(records: tuple[Record, Record], dim: Hashable) -> tuple[Cells, Cells]:
    """Along a dimension of the same name, such as stations' numbers or members."""
    first, second = (record.fluxes for record in records)
    if dim in first.coords and dim in second.coords:
        _, ours, theirs = np.intersect1d(first[dim], second[dim], return_indices=True)
        return {dim: ours}, {dim: theirs}
    if first.sizes[dim] != second.sizes[dim]:
        raise InputError(
            f"{records[0].name} has {first.sizes[dim]} values along '{dim}' and {records[1].name} "
            f"{second.sizes[dim]}, with no fixed coordinates by which to pair them. Cut both alike."
        )
    return {dim: np.arange(first.sizes[dim])}, {dim: np.arange(first.sizes[dim])}


def _elsewhere(records: tuple[Record, Record], how: str) -> InputError:
    first, second = (f"{record.name} ({_extent(record)})" for record in records)
    return InputError(
        f"{first} and {second} {how}. Give a reference for the same place, on the same grid."
    )


def _extent(record: Record) -> str:
    if (place := fixed_place(record)) is None:
        return ", ".join(f"{size} along '{dim}'" for dim, size in record.fluxes.sizes.items())
    north, east = (
        " to ".join(dict.fromkeys(f"{float(end):g}" for end in (axis.min(), axis.max())))
        for axis in place
    )
    count = len(_points(place)[0])
    return f"{f'{count} cells, ' * (count > 1)}latitude {north}, longitude {east}"
