"""`roughflux run`: compute a config, or forcing alone, into a file."""

import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from roughflux.cli.announcing import announcing_compiles, say
from roughflux.cli.launching import (
    Terminated,
    interface_option,
    load,
    scheduler_option,
    sources_argument,
    surface_option,
    threads_option,
    workers_for,
)
from roughflux.errors import InputError

if TYPE_CHECKING:
    from roughflux.grid.config.settings import Config
    from roughflux.grid.streaming.summary import Summary
    from roughflux.grid.streaming.workers import Workers

SECONDS_BETWEEN_LOG_LINES = 30


@click.command("run")
@sources_argument
@click.option("-o", "--output", type=Path, metavar="OUT", help="The result: a .nc, .zarr or .csv.")
@surface_option
@click.option("--start", metavar="TIME", help="The first time to run, as 2020-06-01T12:00.")
@click.option("--end", metavar="TIME", help="The last. A bare date means all that day.")
@click.option(
    "--bbox", nargs=4, type=float, metavar="W S E N", help="Run the cells in this box, in degrees."
)
@click.option(
    "--prognostic/--no-prognostic",
    default=None,
    help="Carry heat, water and snow from step to step. Default: under the energy balance.",
)
@click.option("--initial-state", type=Path, metavar="FILE", help="Carry on from a saved state.")
@click.option("--save-state", type=Path, metavar="FILE", help="Save the last state, as NetCDF.")
@click.option("--memory", metavar="SIZE", help="The most that a process may use for data, as 2GB.")
@threads_option
@scheduler_option
@interface_option
@click.option("--resume", is_flag=True, help="Carry on with an interrupted run, if there is one.")
def command(
    sources: tuple[str, ...],
    output: Path | None,
    surface: str | None,
    start: str | None,
    end: str | None,
    bbox: tuple[float, float, float, float] | None,
    prognostic: bool | None,
    initial_state: Path | None,
    save_state: Path | None,
    threads: int | None,
    memory: str | None,
    scheduler: str | None,
    interface: str | None,
    resume: bool,
) -> None:
    """Compute fluxes from a config, or from forcing files alone."""
    with workers_for(threads, scheduler, interface) as workers:
        if workers is None:
            return
        config = load(sources, surface).overridden("forcing", start=start, end=end, bbox=bbox)
        first, last = (p and str(p.expanduser().absolute()) for p in (initial_state, save_state))
        config = config.overridden("solver", prognostic=prognostic, initial_state=first)
        config = config.overridden("output", state=last)
        target, budget = config.output_path(output), _parse_size(memory)
        _run(config, target, workers, resume=resume, memory=budget)


def run_config(path: Path) -> Path:
    """Run a config on this machine, as the command does, and return the result's path."""
    from roughflux.grid.config.settings import read_config
    from roughflux.grid.streaming.workers import Threads

    config = read_config(path)
    target = config.output_path()
    _run(config, target, Threads())
    return target


class _Display:
    """A progress bar on a terminal; in a log file, a line now and then."""

    say = staticmethod(say)

    def __init__(self) -> None:
        self._bar: Any = None
        self._logged = time.monotonic()

    def progress(self, done: int, total: int) -> None:
        if sys.stderr.isatty():
            if self._bar is None:
                from rich.console import Console
                from rich.progress import Progress

                self._bar = Progress(console=Console(stderr=True), transient=True)
                self._task = self._bar.add_task("Solving", total=total, completed=done)
                self._bar.start()
            self._bar.update(self._task, completed=done)
        elif time.monotonic() > self._logged + SECONDS_BETWEEN_LOG_LINES:
            self._logged = time.monotonic()
            say(f"Solved {done:,} of {total:,} columns ({done / total:.0%}).")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


def _run(config: "Config", output: Path, workers: "Workers", **options: Any) -> None:
    from roughflux.grid.streaming.run import run

    try:
        with ExitStack() as stack:
            display = _Display()
            stack.callback(display.close)
            stack.callback(workers.stop, ())
            stack.enter_context(announcing_compiles())
            summary = run(config, output, workers, display, **options)
    except KeyboardInterrupt as error:
        told = isinstance(error, Terminated)
        cause = "Told to stop, as at a job's time limit." if told else "Interrupted."
        say(" ".join([cause, *getattr(error, "__notes__", ["No new part was finished."])]))
        sys.exit(143 if told else 130)
    except (InputError, ImportError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and not isinstance(error, ConnectionError):
            message = f"Could not finish {output}: {message.rstrip('.')}."
        raise InputError("\n".join([message, *getattr(error, "__notes__", [])])) from None
    _summarise(summary, output)


def _summarise(summary: "Summary", output: Path) -> None:
    tiles = f"{summary.tiles} tile{'s' * (summary.tiles > 1)}"
    speed = f"{summary.columns_per_second:,.0f} columns a second"
    click.echo(f"Wrote {output}: {summary.columns:,} columns, {tiles}, {speed}.")
    if summary.state:
        click.echo(f"Saved the last state in {summary.state}.")
    for warning in summary.warnings:
        click.echo(f"Warning: {warning}")
    for flag, count in summary.flags.items():
        click.echo(f"  {flag.name:<20}{count:>15,}  {count / summary.columns:6.1%}")
        for cause in summary.causes.get(flag, ()):
            click.echo(f"    for {cause}")
    if not summary.flags:
        click.echo("  No flags were raised.")
    else:
        click.echo('  What flags mean: docs/solving.md, under "Status".')


def _parse_size(text: str | None) -> int | None:
    if text is None:
        return None
    from dask.utils import parse_bytes

    try:
        size = parse_bytes(text)
    except (ValueError, OverflowError):
        size = 0
    if size < 10_000:
        raise InputError(f"--memory {text} is not a usable size. Give it with a unit: 500MB, 4GB.")
    return size
