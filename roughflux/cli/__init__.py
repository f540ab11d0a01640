"""The command line: arguments, messages and progress. Each command has a module of its name."""

import sys
import warnings
from importlib import import_module

import click

from roughflux import __version__
from roughflux.errors import InputError, unknown

COMMANDS = ("demo", "run", "inspect", "plot", "compare", "schemes", "compile", "tower", "mast")


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    click.echo(f"Warning: {message}", err=True)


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
