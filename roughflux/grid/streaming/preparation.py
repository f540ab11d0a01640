"""From a config to a `Job`."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from roughflux.errors import InputError
from roughflux.grid.config import memory
from roughflux.grid.config.choices import choose
from roughflux.grid.config.settings import Config
from roughflux.grid.config.tile_tables import tiles_of
from roughflux.grid.files.coordinates import role
from roughflux.grid.files.formats import listing
from roughflux.grid.files.times import duration
from roughflux.grid.forcing.opening import open_forcing
from roughflux.grid.mosaic.binding import Binding, bind
from roughflux.grid.mosaic.streets import fit_streets
from roughflux.grid.streaming.job import Beginning, Job, Sources
from roughflux.grid.streaming.means import Periods
from roughflux.grid.streaming.state_file import StateLayout, header, stamp
from roughflux.physics.planets import PLANETS
from roughflux.tables.toml import toml_key


def prepare(config: Config, say: Callable[[str], None]) -> tuple[Job, Sources]:
    """Open a config's inputs, and fill in what it leaves open."""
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
        time_zone=table.time_zone,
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
    saved = config.locate(solver.initial_state) if solver.initial_state else None
    step = memory.time_step(settings, choices, notes, header(saved)[0] if saved else None)
    solved = memory.without_false_warm_layers(choices, tiles) if step else choices.tiles
    if step:
        fitted = fit_streets(choices.forcing, solved, step)
        choices, solved = replace(choices, forcing=fitted.forcing), fitted.tiles
        notes += fitted.notes + fitted.doubts
    notes += memory.describe(solved, choices, step)
    for note in notes:
        say(note)
    binding = bind(
        choices.forcing,
        solved,
        choices.heights,
        time_step=step,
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
        planet=PLANETS[solver.planet],
        about={name: _about(name, binding) for name in binding.fields},
        offsets=forcing.encoding.get("offsets", {}),
    )
    if step:
        job.beginning, note = _beginning(config, job, step, saved)
        notes.append(note)
        say(note)
    used = [config.path] if config.path else []
    return job, Sources(forcing, files + more_files + used, notes)


@contextmanager
def naming_the_source(sources: Sources) -> Iterator[None]:
    """Add to an error about a variable's values what the files call it."""
    try:
        yield
    except InputError as error:
        forcing, files = sources.forcing, sources.forcing.encoding["files"]
        for name in set(re.findall(r"(\w+): (?:values run|the value is)", str(error))) & {*forcing}:
            source = forcing[name].attrs.get("source_name", name)
            error.add_note(
                f"In {listing(files, 1)}, that is '{source}'. If it is mislabelled, give its true "
                f'units under [forcing] in a config:  units = {{ {toml_key(source)} = "..." }}'
            )
        raise


def _about(name: str, binding: Binding) -> tuple[str, str]:
    argument = binding.arguments[name]
    plain = name.rpartition(" [")[0] or name
    source = str(binding.fields[name].attrs.get("source_name", plain))
    return argument, source if argument in source else f"{source} ({argument})"


def _beginning(config: Config, job: Job, step: float, saved: Path | None) -> tuple[Beginning, str]:
    """What the state starts from, and a note that says so."""
    wiring, settings = job.solver.wiring(job.kinds), config.settings
    space = {dim: size for dim, size in job.sizes.items() if dim != "time"}
    layout = StateLayout(
        tiles={
            name: str(settings.tiles.get(name, {}).get("surface", name)) for name in job.tile_names
        },
        keys=wiring.states,
        dtype=np.dtype(f"f{wiring.width // 8}"),
        sizes=space,
        coords={
            name: coord
            for name, coord in job.coords.items()
            if set(coord.dims) <= set(space) and (coord.dims or role(name, coord.attrs))
        },
        time_step=step,
    )
    if saved:
        layout.check(saved)
        expected, first = header(saved)[1], stamp(job.coords["time"].values[0])
        note = f"The state is that saved in {saved}"
        note += ", so there is no spin-up." if settings.solver.spin_up else "."
        if expected != first:
            note += f" Warning: it is from another time, {expected}; this run starts at {first}."
        return Beginning(layout, saved), note
    steps = memory.spin_up_steps(settings.solver.spin_up or "", step)
    given = sorted(name for name in job.fields if name.startswith("initial_"))
    note = ", ".join(["The state starts afresh, from the first day's weather", *given])
    if steps:
        again = ", going round it as often as that takes" * (steps > job.sizes["time"])
        note += f", and spins up over the record's first {duration(steps * step)}{again}."
    elif settings.forcing.start is not None:
        note += " at --start. To carry on from an earlier run, give --initial-state."
    else:
        note += ". Set spin_up to let it settle first."
    return Beginning(layout, spin_up=steps), note
