"""The options and the output that `tower` and `mast` share."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from roughflux.errors import InputError
from roughflux.files import atomic_write, refuse_overwrite

OUTPUT = click.Path(dir_okay=False, path_type=Path)


def pairs(context: click.Context, option: click.Parameter, values: Iterable[str]) -> dict[str, str]:
    """NAME=VALUE options as a dict."""
    found = {}
    for text in values:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise click.BadParameter(f"{text!r} must have the form {option.metavar}.")
        found[name] = value
    return found


def shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that both commands take."""
    option = click.option
    for add in reversed([
        option("--displacement", type=float, metavar="M", help="The displacement height d."),
        option("--stability", metavar="FAMILY", help="Default: beljaars_holtslag."),
        option("--zeta-range", type=(float, float), metavar="LOW HIGH",
               help="Keep the rows whose ζ lies between these. Default: -1 0.5."),
        option("--at-height", "at_heights", type=float, multiple=True, metavar="M",
               help="Also give the record's mean wind at this height. May be repeated."),
        option("--column", "columns", multiple=True, callback=pairs, metavar="VARIABLE=COLUMN",
               help="Name a column that is not recognised. May be repeated."),
        option("--unit", "units", multiple=True, callback=pairs, metavar="COLUMN=UNIT",
               help="State a column's unit. May be repeated."),
        option("--day-first/--month-first", default=None, help="How to read 01/02/2020."),
        option("--json", "as_json", is_flag=True, help="Print JSON instead of the report."),
        option("--plot", type=OUTPUT, help="Draw a figure to this PNG, PDF or SVG file."),
        option("--tile", type=OUTPUT, help="Write a [tiles.NAME] block to this TOML file."),
        option("--name", default="site", show_default=True, help="The name of that tile."),
        option("--surface", metavar="PRESET", help="The preset that completes that tile."),
    ]):  # fmt: skip
        command = add(command)
    return command


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, so that the functions' own defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[Path], tile: Path | None
) -> None:
    """Refuse, before any work, to write over an input, an output or a config, or in vain."""
    taken = list(inputs)
    for path in filter(None, outputs):
        refuse_overwrite(path, taken)
        taken.append(path)
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise InputError(
                f"Cannot write {path} in the folder {path.absolute().parent}: {error.strerror}. "
                "Choose another folder."
            ) from None
    if tile is not None and tile.exists():
        lines = tile.read_bytes().splitlines()
        tables = [line for line in lines if line.lstrip().startswith(b"[")]
        if lines and (len(tables) != 1 or not lines[0].startswith(b"[tiles.")):
            raise InputError(
                f"{tile} holds more than one tile's block, and would be lost. "
                "Give --tile another file, and copy the block from there."
            )


def deliver(
    result: Any, as_json: bool, plot: Path | None, tile: Path | None, name: str, surface: str | None
) -> None:
    """Write the files that were asked for, then print the report."""
    if tile is not None:
        block = result.tile(name, surface)
        with atomic_write(tile) as temporary:
            temporary.write_text(block, encoding="utf-8")
    if plot is not None:
        result.plot(plot)
    text = json.dumps(result.as_dict(), indent=2) if as_json else str(result)
    encoding = sys.stdout.encoding or "utf-8"  # a pipe on Windows cannot take Greek letters
    click.echo(text.encode(encoding, "replace").decode(encoding))
