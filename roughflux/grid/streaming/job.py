"""A mosaic made ready to run: the solver, and forcing from which any region can be read."""

import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import ceil, prod
from pathlib import Path
from typing import Any

import deflate
import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.stores import keep_open
from roughflux.grid.mosaic.binding import name_the_cell, stand_ins
from roughflux.grid.mosaic.part_solver import GridSolver, GridStepper
from roughflux.grid.streaming.means import Periods
from roughflux.grid.streaming.plan import Region, extent, shrink
from roughflux.grid.streaming.state_file import State, StateLayout
from roughflux.physics.planets import Planet
from roughflux.surface.tiles import FractionError
from roughflux.variables import leading_dimension

Fields = Mapping[str, np.ndarray]

#: A trial takes the first step, or on a small grid enough steps to make this many columns.
TRIAL_COLUMNS = 10_000


@dataclass(frozen=True)
class Beginning:
    """What a run with state starts from."""

    layout: StateLayout
    saved: Path | None = None
    #: The steps to run beforehand, if there is no saved state.
    spin_up: int = 0


@dataclass(frozen=True)
class Sources:
    """Where a job's values come from. Workers have no need of this."""

    forcing: xr.Dataset
    files: list[Path]
    notes: list[str]


@dataclass
class Job:
    """A mosaic over a record that may be far larger than memory."""

    solver: GridSolver
    fields: dict[str, xr.Variable]
    """Each is read when it is indexed, except the `constants`, which are in memory."""
    constants: frozenset[str]
    sizes: dict[str, int]
    coords: dict[Any, xr.Variable]
    tile_names: list[str]
    fractions_vary: bool
    periods: Periods | None
    promote: bool
    """Whether to solve in float64 even if the forcing is float32."""
    planet: Planet
    about: dict[str, tuple[str, str]]
    """For each field, the argument that it is, and its name in a message."""
    offsets: dict[str, int]
    """Where in the files the selection begins."""
    beginning: Beginning | None = None
    results: dict[str, np.dtype] = field(default_factory=dict)
    averaged: frozenset[str] = frozenset()
    """The results that are plain means. Others are derived from mean fluxes."""

    def __post_init__(self) -> None:
        self.kinds = stand_ins(self.fields, self.promote)
        self.results, self.averaged = self.solver.kinds(self.kinds)
        self.leading = self.solver.leading_sizes(self.kinds)

    def leading_sizes(self, result: str) -> dict[str, int]:
        """The dimension of tiles or of layers, if this result has one."""
        return {dim: size for dim, size in self.leading.items() if dim == leading_dimension(result)}

    def compile(self) -> None:
        self.solver.compile(self.kinds, averaging=self.periods is not None)

    def read(self, region: Region, names: Collection[str] | None = None) -> Fields:
        """Each field in a region, with an axis for every dimension, of length 1 if it lacks it."""
        values = {}
        with keep_open():
            for name in self.fields if names is None else names:
                variable = self.fields[name]
                array = variable[tuple(region[str(dim)] for dim in variable.dims)].values
                order = [variable.dims.index(dim) for dim in region if dim in variable.dims]
                axes = tuple(slice(None) if dim in variable.dims else None for dim in region)
                array = array.transpose(order)[axes] if array.ndim else array
                values[name] = array.astype(np.float64, copy=False) if self.promote else array
        return values

    def solve(
        self, region: Region, fields: Fields, state: State | None = None, out: Fields | None = None
    ) -> Fields:
        """The results at each step or, for a run of means, what may be averaged over time."""
        with self._placing_errors(region):
            if self.periods:
                return self.solver.means(state, **fields)
            return self.solver.results(fields, state, out)

    def fresh_state(self, region: Region, fields: Fields) -> State:
        """The state that the first day's weather gives, in a region that begins the record."""
        assert isinstance(self.solver, GridStepper)
        day = min(self.solver.first_day, self.sizes["time"])
        if region["time"].stop < day:
            wanted = self.solver.reads_at_start(self.kinds)
            fields = self.read(region | {"time": slice(0, day)}, wanted)
        return self.solver.begin(self.kinds, fields, tuple(extent(region).values())[1:])

    def checksum(self, fields: Fields, so_far: int) -> int:
        """A checksum carried on through what was read from the files."""
        for name, values in fields.items():
            if name not in self.constants:
                so_far = deflate.crc32(np.ascontiguousarray(values).data, so_far)
        return so_far

    def constants_checksum(self, frame: xr.Dataset) -> int:
        """A checksum of the output's coordinates, and of the fields that are held in memory."""
        arrays = [frame[name].values for name in sorted(self.coords) if name in frame]
        arrays += [self.fields[name].values for name in sorted(self.constants)]
        epoch = frame["time"].attrs.get("units") if "time" in frame else None
        checksum = zlib.crc32(ascii([self.tile_names, epoch]).encode())
        for array in arrays:
            if array.dtype.kind in "fiub":
                checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
        return checksum

    def storage(self) -> tuple[dict[str, int], list[int]]:
        """The largest chunk on disk along each dimension, and the step at which files start."""
        chunk = dict.fromkeys(self.sizes, 1)
        starts: list[int] = []
        for name, variable in self.fields.items():
            if name not in self.constants:
                for dim, length in variable.encoding.get("preferred_chunks", {}).items():
                    if dim in variable.dims:
                        chunk[dim] = max(chunk[dim], length)
                starts = max(starts, list(variable.encoding.get("file_starts", ())), key=len)
        return chunk, starts

    def bytes_per_column(self) -> int:
        """The memory that a part takes, with room for the copies made in reading and averaging."""
        read = sum(v.dtype.itemsize for n, v in self.fields.items() if n not in self.constants)

        def count(names: Any) -> int:
            return sum(prod(self.leading_sizes(name).values()) for name in names)

        width = max(dtype.itemsize for dtype in self.results.values())
        if self.periods:
            return 2 * read + 48 * count(self.results)
        return 2 * read + (width + 4 * (width > 4)) * count(self.results)

    def bytes_of_state(self) -> int:
        """In one cell."""
        layout = self.beginning.layout if self.beginning else None
        return len(layout.keys) * layout.dtype.itemsize if layout else 0

    def trial_region(self, budget: int) -> Region:
        """The first steps in the middle of the map, which is likeliest to hold data."""
        shape = dict(self.sizes)
        if "time" in shape:
            cells = prod(shape.values()) // shape["time"]
            shape["time"] = min(shape["time"], ceil(TRIAL_COLUMNS / cells))
        shape = shrink(shape, max(1, budget // self.bytes_per_column()))
        starts = {dim: (self.sizes[dim] - shape[dim]) // 2 * (dim != "time") for dim in shape}
        return {dim: slice(starts[dim], starts[dim] + shape[dim]) for dim in shape}

    def try_out(self, region: Region, fields: Fields) -> None:
        """Meet wrong units or fractions now, in the first steps of a region that has been read."""
        steps = self.sizes.get("time", 1)
        if "time" in region:
            cells = prod(extent(region).values()) // extent(region)["time"]
            first = slice(0, min(region["time"].stop, ceil(TRIAL_COLUMNS / cells)))
            region = region | {"time": first}
            fields = {name: a[first] if a.ndim else a for name, a in fields.items()}
        try:
            self._try(region, fields)
        except InputError:
            if "time" not in region or region["time"].stop == steps:
                raise
            # A model's first output may be all zeros. Wrong units would show at the end too.
            region = region | {"time": slice(steps - region["time"].stop, steps)}
            self._try(region, self.read(region))

    def _try(self, region: Region, fields: Fields) -> None:
        state = None
        if isinstance(self.solver, GridStepper):
            state = self.solver.begin(self.kinds, fields, tuple(extent(region).values())[1:])
        self.solve(region, fields, state)

    @contextmanager
    def _placing_errors(self, region: Region) -> Iterator[None]:
        try:
            yield
        except FractionError as error:
            positions = {dim: range(span.start, span.stop) for dim, span in region.items()}
            raise name_the_cell(error, positions, self.coords) from None
