"""A config made ready to run: the solver, and forcing from which any region can be read."""

import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import ceil, prod
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.files import toml_key
from roughflux.grid.config.choices import choose
from roughflux.grid.config.settings import Config
from roughflux.grid.config.tile_tables import tiles_of
from roughflux.grid.files.formats import listing
from roughflux.grid.files.stores import keep_open
from roughflux.grid.forcing.opening import open_forcing
from roughflux.grid.mosaic.binding import bind, lenient, name_the_cell, stand_ins
from roughflux.grid.mosaic.part_solver import GridSolver
from roughflux.grid.streaming.means import Periods
from roughflux.grid.streaming.plan import Region, shrink
from roughflux.physics.planets import PLANETS
from roughflux.surface.tiles import FractionError

Fields = Mapping[str, np.ndarray]

#: Only files with very large chunks make a part this large.
DEFAULT_BYTES_PER_PART = 500_000_000
#: A trial takes the first step, or on a small grid enough steps to make this many columns.
TRIAL_COLUMNS = 10_000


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
    results: dict[str, np.dtype] = field(default_factory=dict)
    averaged: frozenset[str] = frozenset()
    """What is summed over time. Other results are derived from these."""

    def read(self, region: Region) -> Fields:
        """Each field in a region, with an axis for every dimension, of length 1 if it lacks it."""
        values = {}
        with keep_open():
            for name, variable in self.fields.items():
                array = variable[tuple(region[str(dim)] for dim in variable.dims)].values
                order = [variable.dims.index(dim) for dim in region if dim in variable.dims]
                axes = tuple(slice(None) if dim in variable.dims else None for dim in region)
                array = array.transpose(order)[axes] if array.ndim else array
                values[name] = array.astype(np.float64, copy=False) if self.promote else array
        return values

    def solve(self, region: Region, fields: Fields, out: Fields | None = None) -> Fields:
        """The results at each step."""
        with self._placing_errors(region):
            return self.solver(out=out, **fields)

    def means(self, region: Region, fields: Fields) -> Fields:
        """What may be averaged over time, at each step."""
        with self._placing_errors(region):
            return self.solver.means(**fields)

    def checksum(self, fields: Fields, so_far: int) -> int:
        """A checksum carried on through what was read from the files."""
        for name, values in fields.items():
            if name not in self.constants:
                so_far = zlib.crc32(np.ascontiguousarray(values).data, so_far)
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
                        chunk[dim] = min(max(chunk[dim], length), self.sizes[dim])
                starts = max(starts, list(variable.encoding.get("file_starts", ())), key=len)
        return chunk, starts

    def bytes_per_column(self) -> int:
        """The memory that a part takes, with room for the copies made in reading and averaging."""
        read = sum(v.dtype.itemsize for n, v in self.fields.items() if n not in self.constants)

        def count(names: Any) -> int:
            return sum(len(self.tile_names) if name.startswith("tile_") else 1 for name in names)

        width = max(dtype.itemsize for dtype in self.results.values())
        if self.periods:
            return 2 * read + 24 * count(self.averaged) + 12 * count(self.results)
        return 2 * read + (width + 4 * (width > 4)) * count(self.results)

    def try_out(self, budget: int) -> None:
        """Compile, learn the results' names and types, and meet wrong units or fractions now."""
        empty, quiet = stand_ins(self.fields, self.promote), lenient(self.solver)
        self.results = {name: values.dtype for name, values in quiet(**empty).items()}
        if self.periods:
            self.averaged = frozenset(quiet.means(**empty))
        shape = dict(self.sizes)
        if "time" in shape:
            cells = prod(shape.values()) // shape["time"]
            shape["time"] = min(shape["time"], ceil(TRIAL_COLUMNS / cells))
        shape = shrink(shape, max(1, budget // self.bytes_per_column()))
        # The middle of a map is likelier than its edge to hold data.
        starts = {dim: (self.sizes[dim] - shape[dim]) // 2 * (dim != "time") for dim in shape}
        region = {dim: slice(starts[dim], starts[dim] + shape[dim]) for dim in shape}
        try:
            self._try(region)
        except InputError:
            steps = self.sizes.get("time", 1)
            if steps == shape.get("time", 1):
                raise
            # A model's first output may be all zeros. Wrong units would show at the end too.
            self._try(region | {"time": slice(steps - shape["time"], steps)})
        # From here on, a part that is bad throughout is flagged, as it would be in a larger one.
        self.solver = quiet

    def _try(self, region: Region) -> None:
        if self.periods:
            self.solver.derive(self.means(region, self.read(region)))
        else:
            self.solve(region, self.read(region))

    @contextmanager
    def _placing_errors(self, region: Region) -> Iterator[None]:
        try:
            yield
        except FractionError as error:
            positions = {dim: range(span.start, span.stop) for dim, span in region.items()}
            raise name_the_cell(error, positions, self.coords) from None


def prepare(config: Config, say: Callable[[str], None], budget: int) -> tuple[Job, Sources]:
    """Open a config's inputs, fill in what it leaves open, and try the solver on them."""
    settings = config.settings
    table, solver, output = settings.forcing, settings.solver, settings.output
    forcing = open_forcing(
        config.forcing_files(),
        variables=table.variables,
        units=table.units,
        accumulation=table.accumulation,
        chunks=False,
        start=table.start,
        end=table.end,
        bbox=table.bbox,
    )
    files, notes = list(map(Path, forcing.encoding["files"])), list(forcing.encoding["notes"])
    tiles, more_files, more_notes = tiles_of(config, forcing)
    choices = choose(
        forcing,
        surface=config.surface,
        tiles=tiles or None,
        boundary=solver.boundary,
        z_wind=table.z_wind,
        z_temperature=table.z_temperature,
        z_humidity=table.z_humidity,
        heights_above=table.heights_above,
    )
    if config.surface:
        notes.append(f"Surface: {config.surface} everywhere, as asked.")
    notes += [*more_notes, *choices.notes]
    for note in notes:
        say(note)
    binding = bind(
        choices.forcing,
        choices.tiles,
        choices.heights,
        promote=output.precision == "float64",
        heights_above=choices.heights_above,
        boundary=choices.boundary,
        method=solver.method,
        outputs=output.variables,
        per_tile=output.per_tile,
        normalize=solver.normalize,
        blending_height=solver.blending_height,
        planet=PLANETS[solver.planet],
    )
    sizes = dict(sorted(binding.sizes.items(), key=lambda item: item[0] != "time"))
    if not all(sizes.values()):
        raise InputError(f"The forcing in {files[0]} holds no columns: its shape is {sizes}.")
    fixed = {name for name, v in binding.fields.items() if "time" in sizes and "time" not in v.dims}
    times = choices.forcing.indexes.get("time") if "time" in sizes else None
    job = Job(
        binding.solver,
        {name: v.compute() if name in fixed else v for name, v in binding.fields.items()},
        frozenset(fixed),
        sizes,
        binding.coords,
        binding.tile_names,
        fractions_vary="time" in binding.fraction_dims,
        periods=Periods.of(times, output.mean) if output.mean else None,
        promote=output.precision == "float64",
    )
    try:
        job.try_out(budget)
    except InputError as error:
        for name in set(re.findall(r"(\w+): (?:values run|the value is)", str(error))) & {*forcing}:
            source = forcing[name].attrs.get("source_name", name)
            error.add_note(
                f"In {listing(files, 1)}, that is '{source}'. If it is mislabelled, give its true "
                f'units under [forcing] in a config:  units = {{ {toml_key(source)} = "..." }}'
            )
        raise
    used = [config.path] if config.path else []
    return job, Sources(forcing, files + more_files + used, notes)
