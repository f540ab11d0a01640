"""Reduce a result file, a part at a time, to the little that a picture of it shows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil, prod
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import role
from roughflux.status import Status
from roughflux.variables import OUTPUTS

#: The results to show, where the file has them; any others follow.
PREFERRED = (
    "sensible_heat_flux", "latent_heat_flux", "soil_wetness", "soil_water", "friction_velocity",
)  # fmt: skip
#: These change over weeks, so their course is drawn over the record, and not over the day.
SLOW = ("soil_wetness", "soil_water", "snow_amount", "leaf_area_index")
#: A grid with more cells than this is thinned: the picture has no pixels for them.
MOST_CELLS = 500_000
#: How many values of one variable are read at once.
PART_SIZE = 2_000_000
#: The day's cycle has a bin for each half hour.
BINS = 48


class Mean:
    """Weighted means by bin, built up from parts. Missing values carry no weight."""

    def __init__(self, size: int) -> None:
        self.total, self.weight = np.zeros(size), np.zeros(size)

    def add(self, bins: np.ndarray, values: np.ndarray, weights: np.ndarray | float) -> None:
        bins, values, weights = np.broadcast_arrays(bins, values, weights)
        good = np.isfinite(values) & (weights > 0)
        bins, weights = bins[good], weights[good]
        self.total += np.bincount(bins, values[good] * weights, self.total.size)
        self.weight += np.bincount(bins, weights, self.total.size)

    @property
    def values(self) -> np.ndarray:
        return self.total / np.where(self.weight > 0, self.weight, np.nan)


@dataclass(frozen=True)
class DailyCycle:
    """Which half hour of the day each time is, in each cell."""

    hours: np.ndarray
    """The hour of each bin."""
    by_step: np.ndarray
    by_cell: np.ndarray | None
    """How far each cell's sun is ahead of the clock, where that differs much."""

    @property
    def solar_time(self) -> bool:
        return self.by_cell is not None

    def bins(self, steps: slice, cells: slice | np.ndarray = slice(None)) -> np.ndarray:
        """As (time, cell), where cell may have length 1."""
        shift = 0 if self.by_cell is None else self.by_cell[cells]
        return (self.by_step[steps, None] + shift) % BINS


def daily_cycle(time: xr.DataArray, longitude: np.ndarray | None) -> DailyCycle | None:
    """None unless the times go round the clock. `longitude` is that of each cell."""
    if time.dtype.kind not in "MO" or not hasattr(time, "dt"):
        return None
    minutes = np.nan_to_num((time.dt.hour * 60 + time.dt.minute).values).astype(int)
    seen = np.unique(minutes // 30)
    if seen.size < 2 or np.diff(seen, append=seen[0] + BINS).max() > BINS / 4:
        return None
    east = np.nan_to_num(np.ravel(0 if longitude is None else longitude))
    # Across several time zones, one clock would smear the day out.
    wide = min(np.ptp(east % 360), np.ptp((east + 180) % 360)) > 30
    hours = (np.arange(BINS) + np.mean(minutes % 30) / 30) / 2
    return DailyCycle(hours, minutes // 30, 2 * np.rint(east / 15).astype(int) if wide else None)


@dataclass
class Overview:
    """Means and flags by cell, or by time for a single site, and the course of each tile."""

    grid: xr.Dataset
    """The file, still lazy, thinned, with a time dimension and no other of length 1."""
    names: list[str]
    space: tuple[str, ...]
    """The horizontal dimensions: none for a site, one for scattered points, or two."""
    stride: int
    tiles: list[str]
    layered: set[str]
    """The results of which only the lowest layer is shown."""
    cycle: DailyCycle | None = None
    """The bins of `courses`; None if those are the file's times."""
    means: dict[str, Mean] = field(default_factory=dict)
    courses: dict[str, dict[int | None, Mean]] = field(default_factory=dict)
    """For each result: the area mean of each tile by its number, and of whole cells under None."""
    flags: np.ndarray | None = None
    flag_shares: dict[Status, float] = field(default_factory=dict)

    def cycle_of(self, name: str) -> DailyCycle | None:
        return None if name in SLOW else self.cycle


def coordinate(grid: xr.Dataset, kind: str) -> xr.DataArray | None:
    """The "latitude" or the "longitude", if the file has it."""
    for name, variable in grid.variables.items():
        if role(name, variable.attrs) == kind:
            return grid[name].isel(time=0, missing_dims="ignore")
    return None


def overview(results: xr.Dataset, source: str) -> Overview:
    """Read all of `results` once. `source` names it in messages."""
    view = _arrange(results, source)
    grid, space = view.grid, view.space
    cells, steps = prod(grid.sizes[dim] for dim in space), grid.sizes["time"]

    def flat(array: xr.DataArray) -> np.ndarray:
        """As (time, cell), where time may have length 1."""
        sizes = {"time": array.sizes.get("time", 1)} | {dim: grid.sizes[dim] for dim in space}
        return array.variable.load().set_dims(sizes).values.reshape(-1, cells)

    latitude, longitude = (coordinate(grid, kind) for kind in ("latitude", "longitude"))
    area: np.ndarray | float = 1.0
    if latitude is not None and len(space) == 2 and latitude.dims in (space[:1], space[1:]):
        area = np.cos(np.radians(flat(latitude)))
    east = flat(longitude) if longitude is not None and set(longitude.dims) <= set(space) else None
    cycle = view.cycle = daily_cycle(grid.time, east)

    places = cells if space else steps
    for name in view.names:
        view.means[name] = Mean(places)
        tiles = range(len(view.tiles)) if f"tile_{name}" in grid else ()
        view.courses[name] = {
            k: Mean(BINS if view.cycle_of(name) else steps) for k in (*tiles, None)
        }
    flags, counts, columns = np.zeros(places, np.int64), dict.fromkeys(Status, 0), 0

    for times, part in _parts(view, max(PART_SIZE // cells, 1)):
        step = np.arange(steps)[times, None]
        where = np.arange(cells) if space else step
        for name, course in view.courses.items():
            values = flat(part[name])
            when = cycle.bins(times) if cycle and view.cycle_of(name) else step
            view.means[name].add(where, values, 1.0)
            course[None].add(when, values, area)
            for tile in course.keys() - {None}:
                one = part.isel(tile=tile)
                share = flat(one.tile_fraction) if "tile_fraction" in one else 1.0
                course[tile].add(when, flat(one[f"tile_{name}"]), area * share)
        if "status" in part:
            status = np.nan_to_num(flat(part.status), nan=Status.MISSING).astype(np.int64)
            if space:
                flags |= np.bitwise_or.reduce(status, axis=0)
            else:
                flags[times] |= status[:, 0]
            columns += status.size
            for flag in counts:
                counts[flag] += int(np.count_nonzero(status & flag.value))
    if columns:
        view.flags = flags
        view.flag_shares = {flag: count / columns for flag, count in counts.items() if count}
    return view


def _arrange(results: xr.Dataset, source: str) -> Overview:
    present = [name for name in (*PREFERRED, *OUTPUTS) if name in results and name != "status"]
    names = sorted(dict.fromkeys(present), key=lambda name: "layer" in results[name].dims)[:3]
    if not names:
        raise InputError(
            f"{source} holds none of roughflux's results, such as sensible_heat_flux. "
            "Plot the file that `roughflux run` wrote, not its forcing."
        )
    if not results[names[0]].size:
        raise InputError(f"{source} is empty: {names[0]} has a dimension of length 0.")
    layered = {name for name in names if "layer" in results[name].dims}
    results = results.isel(layer=0, missing_dims="ignore")
    if "time" in results.coords and results.time.ndim == 1:  # A track may count its records.
        results = results.swap_dims({results.time.dims[0]: "time"})
    single = [dim for dim, size in results.sizes.items() if size == 1]
    grid = results.squeeze([dim for dim in single if dim not in ("time", "tile")])
    if "time" not in grid.dims:
        # Only the coordinate gains the dimension: expanding the data would read all of it.
        moment = grid.time.values if "time" in grid else 0
        grid = grid.drop_vars("time", errors="ignore").assign_coords(time=np.atleast_1d(moment))
    dims = [str(dim) for dim in grid[names[0]].dims if dim != "time"]
    located = [coordinate(grid, kind) for kind in ("latitude", "longitude")]
    horizontal = [dim for axis in located if axis is not None for dim in axis.dims if dim in dims]
    space = tuple(map(str, dict.fromkeys(horizontal or dims)))[-2:]
    cells = prod(grid.sizes[dim] for dim in space)
    stride = ceil((cells / MOST_CELLS) ** (1 / max(len(space), 1)))
    grid = grid.isel({dim: slice(None, None, stride) for dim in space})
    tiles: Any = grid.get("tile_name", grid["tile"]).values if "tile" in grid.dims else []
    labels = [tile.decode() if isinstance(tile, bytes) else str(tile) for tile in tiles]
    return Overview(grid, names, space, stride, labels, layered)


def _parts(view: Overview, steps: int) -> Iterator[tuple[slice, xr.Dataset]]:
    """Runs of time, for each member of any further dimension, such as an ensemble."""
    grid = view.grid
    others = [dim for dim in grid[view.names[0]].dims if dim not in ("time", *view.space)]
    for member in np.ndindex(*(grid.sizes[dim] for dim in others)):
        for start in range(0, grid.sizes["time"], steps):
            times = slice(start, start + steps)
            yield times, grid.isel({"time": times, **dict(zip(others, member, strict=True))})
