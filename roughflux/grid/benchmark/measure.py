"""Timing the kernels, the gain from threads or workers, and a whole run."""

import platform
import re
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from math import ceil, prod
from pathlib import Path
from typing import Any

import netCDF4
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from roughflux import __version__
from roughflux.compiler import cache
from roughflux.grid.benchmark.record import ERA5, weather, write_record
from roughflux.grid.config.settings import read_config
from roughflux.grid.streaming.run import run
from roughflux.grid.streaming.workers import Result, Workers, for_each
from roughflux.solver.solver import Solver
from roughflux.solver.stepper import Stepper

ERA5_YEAR_COLUMNS = 8760 * 721 * 1440
#: A preset, and what sets its surface's temperature.
CASES = (
    ("grassland", "temperature"),
    ("urban", "temperature"),
    ("coare3.6", "temperature"),
    ("ecmwf", "temperature"),
    ("grassland", "energy_balance"),
    ("grassland", "prognostic"),
)
#: The hours and cells of a call in memory, and the hours, rows and columns of a file.
CALL_SHAPE = (24, 16_384)
FILE_SHAPE = (48, 181, 360)
FEWEST_FILES, MOST_FILES = 3, 64
#: How long each thread is kept busy, to find the gain from threads.
BUSY_SECONDS = 1.0


@dataclass
class Bench:
    """The task of the workers: to solve weather in memory, and to read files."""

    shape: tuple[int, int]
    files: list[Path]
    turn: AbstractContextManager[object] = field(default_factory=nullcontext)
    _calls: dict[int, Callable[[], object]] = field(default_factory=dict)

    def call(self, case: int) -> Callable[[], object]:
        """A function that solves one of the CASES, and has been compiled."""
        if case not in self._calls:
            call = _solving(*CASES[case], weather(self.shape))
            call()
            self._calls[case] = call
        return self._calls[case]


def _solving(preset: str, boundary: str, air: dict[str, Any]) -> Callable[[], object]:
    options: dict[str, Any] = {
        "outputs": ["sensible_heat_flux", "latent_heat_flux", "stress"],
        "heights_above": "roughness",
        "z_wind": 10.0,
    }
    temperature = air.pop("surface_temperature")
    if boundary == "prognostic":
        stepper = Stepper(preset, 3600.0, **options)
        state = stepper.start(**{name: values.mean(0) for name, values in air.items()})
        return partial(stepper.run, state, **air)
    del air["precipitation"]
    if boundary == "temperature":
        del air["shortwave_down"], air["longwave_down"]
        air["surface_temperature"] = temperature
    return partial(Solver(preset, boundary=boundary, **options), **air)


def measure(workers: Workers, folder: Path, say: Callable[[str], None]) -> dict[str, Any]:
    """All the figures, in a form that JSON keeps. Rates are in columns a second."""

    def each(function: Callable[[Any, int], Result], parts: Iterable[int]) -> list[Result]:
        results: list[Result] = []
        for_each(workers, function, parts, results.extend)
        return results

    say("Writing a compressed record.")
    count = min(max(FEWEST_FILES, workers.threads * workers.remote), MOST_FILES)
    files = write_record(folder, FILE_SHAPE, count)
    workers.share(Bench(CALL_SHAPE, files), folder)

    say("Timing the presets.")
    rates = each(_rates, [0])[0]
    calls = ceil(BUSY_SECONDS / 4 * rates[0] / prod(CALL_SHAPE))
    pieces = [calls] * (4 * workers.threads)
    processors = set(each(_keep_busy, [1] * len(pieces)))
    together = sum(pieces) * prod(CALL_SHAPE) / _least_time(lambda: each(_keep_busy, pieces))

    say("Timing a whole run.")
    reading = _least_time(lambda: each(_read, range(count)))
    config = read_config(folder / "config.toml")
    whole = _least_time(lambda: run(config, config.output_path(), workers, _Silent()))
    columns = count * prod(FILE_SHAPE)
    return {
        "version": __version__,
        "cluster": workers.remote,
        "threads": workers.threads,
        "processors": [
            {"model": model, "compiled_for": target, "vector_bits": bits}
            for model, target, bits in sorted(processors)
        ],
        "presets": [
            {"preset": preset, "boundary": boundary, "columns_per_second": rate}
            for (preset, boundary), rate in zip(CASES, rates, strict=True)
        ],
        "all_threads": {"columns_per_second": together, "gain": together / rates[0]},
        "run": {
            "columns": columns,
            "bytes": sum(path.stat().st_size for path in files),
            "seconds": whole,
            "reading_seconds": reading,
        },
        "era5_year_seconds": whole * ERA5_YEAR_COLUMNS / columns,
    }


def _least_time(function: Callable[[], object], repeats: int = 2) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def _rates(bench: Bench, _: int) -> list[float]:
    return [prod(bench.shape) / _least_time(bench.call(case), 5) for case in range(len(CASES))]


def _keep_busy(bench: Bench, calls: int) -> tuple[str, str, int]:
    with bench.turn:
        for _ in range(calls):
            bench.call(0)()
    return _processor()


def _read(bench: Bench, number: int) -> None:
    with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(bench.files[number]) as file:
        file.set_auto_maskandscale(False)
        for name in ERA5:
            file[name][:]


def _processor() -> tuple[str, str, int]:
    """Its model, LLVM's name for it, and the bits in its widest vector."""
    model, (target, features) = platform.processor() or platform.machine(), cache.processor()
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        model = next(
            (m[1] for line in lines if (m := re.match(r"model name\s*: (.*)", line))), model
        )
    widths = {"+avx512f": 512, "+avx": 256}
    return model, target, next((widths[f] for f in widths if f in features.split(",")), 128)


class _Silent:
    def say(self, line: str) -> None: ...

    def progress(self, done: int, total: int) -> None: ...
