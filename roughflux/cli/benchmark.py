"""`roughflux benchmark`: this machine's or this cluster's rates."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from roughflux.cli.announcing import announcing_compiles, say
from roughflux.cli.launching import (
    interface_option,
    scheduler_option,
    threads_option,
    workers_for,
)
from roughflux.errors import InputError


@click.command("benchmark")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@click.option(
    "--folder",
    type=Path,
    metavar="DIR",
    help="Where to keep the files meanwhile. Default: with temporary files; for a cluster, here.",
)
@threads_option
@scheduler_option
@interface_option
def command(
    as_json: bool,
    folder: Path | None,
    threads: int | None,
    scheduler: str | None,
    interface: str | None,
) -> None:
    """Measure this machine or cluster, on made-up weather."""
    with workers_for(threads, scheduler, interface) as workers:
        if workers is None:
            return
        from roughflux.grid.benchmark.measure import measure

        parent = (folder or Path(Path() if workers.remote else tempfile.gettempdir())).absolute()
        try:
            scratch = tempfile.TemporaryDirectory(prefix="roughflux-", dir=parent)
        except OSError as error:
            raise InputError(
                f"Cannot write in {parent}: {error.strerror}. Name another with --folder."
            ) from None
        with scratch, announcing_compiles():
            figures = measure(workers, Path(scratch.name), say)
    click.echo(json.dumps(figures, indent=2) if as_json else "\n".join(_report(figures)))


def _report(figures: dict[str, Any]) -> Iterator[str]:
    def row(label: str, rate: float, remark: str = "") -> str:
        return f"  {label:<32}{rate / 1e6:8.1f}  {remark}".rstrip()

    count, together, run = figures["threads"], figures["all_threads"], figures["run"]
    threads = f"{count} {'worker ' * figures['cluster']}thread{'s' * (count > 1)}"
    yield f"roughflux {figures['version']}, on {threads}"
    for each in figures["processors"]:
        yield f"  {each['model']} ({each['compiled_for']}), {each['vector_bits']}-bit vectors"
    yield "\nMillion columns a second, in memory on one thread (float32, three fluxes)"
    for each in figures["presets"]:
        kind = "" if each["boundary"] == "temperature" else f", {each['boundary']}"
        yield row(each["preset"] + kind.replace("_", " "), each["columns_per_second"])
    yield f"On {threads}"
    yield row("grassland", together["columns_per_second"], f"{together['gain']:.1f} times one")
    yield f"From {run['bytes'] / 1e6:,.0f} MB of compressed NetCDF, to daily means of land and sea"
    for label, key in (("the whole run", "seconds"), ("reading alone", "reading_seconds")):
        yield row(label, run["columns"] / run[key], f"{run[key]:.1f} s")
    minutes = figures["era5_year_seconds"] / 60
    cost = f"{minutes / 60:,.1f} hours" if minutes > 120 else f"{minutes:.3g} minutes"
    yield f"\nAt that pace a year of global hourly ERA5 takes about {cost}, if the disk keeps up."
