"""The command line: arguments, messages and progress. Each command has a module of its name."""

import glob
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import click

from roughflux import __version__
from roughflux.errors import InputError, unknown
from roughflux.grid.files.locks import spare_hdf5_its_locks
from roughflux.tables.toml import read_toml

COMMANDS = (
    "demo",
    "run",
    "inspect",
    "plot",
    "compare",
    "schemes",
    "compile",
    "benchmark",
    "tower",
    "mast",
)


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    click.echo(f"Warning: {message}", err=True)


def _places(arguments: list[str]) -> Iterator[Path]:
    """The paths that a command's arguments may mean, and those in the configs among them."""
    yield Path()
    for path in _paths_in({re.sub(r"^--[\w-]+=", "", a) for a in arguments}, Path()):
        yield path
        with suppress(InputError, OSError):  # The command itself says what is wrong.
            if ".toml" in path.name.lower() and path.is_file():
                yield from _paths_in(read_toml(path), path.parent)


def _paths_in(value: object, folder: Path) -> Iterator[Path]:
    if isinstance(value, str):
        with suppress(OSError, ValueError, RuntimeError):  # Not every text is a path.
            name = str(Path(value).expanduser())
            yield folder / next(glob.iglob(name, root_dir=folder), name)
    elif isinstance(value, Iterable):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item, folder)


class Commands(click.Group):
    """Imports a command only when it is used, and turns bad input into one message and exit 2."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise unknown("command", cmd_name, COMMANDS)
        return import_module(f"roughflux.cli.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> object:
        try:
            spare_hdf5_its_locks(_places(ctx.args))
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (InputError, ImportError, OSError) as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(2)


@click.group(cls=Commands)
@click.version_option(__version__, prog_name="roughflux")
def main() -> None:
    """Surface fluxes of momentum, heat and water for land, city, sea and ice."""
