"""roughflux compare"""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from roughflux.errors import InputError
from roughflux.files import refuse_overwrite

if TYPE_CHECKING:
    import xarray as xr

    from roughflux.grid.comparison.compare import Comparison
    from roughflux.grid.comparison.records import Record


@click.command("compare")
@click.argument("result", type=click.Path(path_type=Path))
@click.argument("references", nargs=-1, metavar="[REFERENCE]...")
@click.option("--json", "as_json", is_flag=True, help="Print the scores as JSON.")
@click.option(
    "--plot",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="PNG",
    help="Draw the mean day and a scatter: .png, .pdf or .svg.",
)
def command(result: Path, references: tuple[str, ...], as_json: bool, plot: Path | None) -> None:
    """Score a run's heat fluxes against a tower's, a model's or another run's.

    Without a REFERENCE, the fluxes in the run's own forcing are used.
    """
    from roughflux.grid.comparison.compare import compare
    from roughflux.grid.comparison.records import Record, forcing_files
    from roughflux.grid.pictures.results import open_result

    with ExitStack() as stack:
        results = stack.enter_context(open_result(result))
        files = references or forcing_files(results, result)
        if plot:
            refuse_overwrite(plot, [result, *(file for file in files if Path(file).is_file())])
        reference = _reference(files, results, stack, own=not references)
        try:
            comparison = compare(Record.of(results, str(result)), reference)
        except RuntimeError as error:
            raise InputError(f"{result} is damaged ({error}). Run its config again.") from None
    if plot:
        from roughflux.grid.comparison.picture import draw

        draw(comparison, plot)
    if as_json:
        click.echo(json.dumps({n: s.summary() for n, s in comparison.scores.items()}, indent=2))
    else:
        click.echo("\n".join(_table(comparison) + [f"Drew {plot}."] * bool(plot)))
    for doubt in comparison.doubts():
        click.echo(f"Warning: {doubt}", err=True)


def _reference(
    files: Sequence[str], results: "xr.Dataset", stack: ExitStack, own: bool
) -> "Record":
    """Another result, whatever can be forcing, or a tower's files."""
    from roughflux.grid.comparison.records import FLAGGED, Record, is_result, read_reference
    from roughflux.grid.files.table_store import is_table
    from roughflux.grid.pictures.results import open_result

    if len(files) == 1 and not own and is_result(Path(files[0])):
        return Record.of(stack.enter_context(open_result(Path(files[0]))), files[0])
    try:
        record = read_reference(files, results, own)
    except InputError:
        if (tower := _tower(files)) is None:
            raise
        return tower
    # The reader of forcing knows places, zones and signs; that of towers more names and flags.
    tables = all(is_table(Path(file)) for file in files)
    if (tables or not record.fluxes) and (tower := _tower(files)):
        return max(record, tower, key=lambda one: (len(one.fluxes), FLAGGED in one.notes))
    return record


def _tower(files: Sequence[str]) -> "Record | None":
    """None unless these are a tower's files, with fluxes."""
    from roughflux.grid.comparison.records import FLAGGED, FLUXES, Record
    from roughflux.grid.files.formats import listing
    from roughflux.tower import read_tower

    try:
        rows = read_tower(files)
    except InputError:
        return None
    fluxes = rows.filter(FLUXES).rename_axis("time")
    flagged = [name for name in fluxes if f"{name}_flagged" in rows]
    for name in flagged:
        fluxes[name] = fluxes[name].mask(rows[f"{name}_flagged"].to_numpy() > 0)
    notes = [FLAGGED] * bool(flagged)
    return None if fluxes.empty else Record.of(fluxes.to_xarray(), listing(files, 1), notes)


def _table(comparison: "Comparison") -> list[str]:
    lines = [f"{comparison.result.name} against {comparison.reference.name}", *comparison.notes]
    formats = {"bias": "+.1f", "rmse": ".1f", "r": ".3f", "mae": ".1f", "n": ","}
    rows = [["W/m²", "bias", "RMSE", "r", "MAE", "n"]]
    for name, score in comparison.scores.items():
        figures = score.summary().items()
        rows.append([name, *("-" if v is None else format(v, formats[k]) for k, v in figures)])
    return lines + [f"{a:<20}{b:>8}{c:>8}{d:>8}{e:>8}{f:>14}" for a, b, c, d, e, f in rows]
