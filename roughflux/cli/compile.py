"""`roughflux compile`: fill the cache ahead of a job."""

import os

import click

from roughflux.cli.announcing import announcing_compiles, say
from roughflux.cli.launching import load, surface_option
from roughflux.errors import InputError


@click.command("compile")
@click.argument("sources", nargs=-1, metavar="[CONFIG.toml | FORCING...]")
@surface_option
def command(sources: tuple[str, ...], surface: str | None) -> None:
    """Compile what a run needs, so that its workers do not.

    Give what you would give to `roughflux run`; with nothing, only the part that all runs share
    is compiled. The code is kept in $ROUGHFLUX_CACHE_DIR, or else in your cache folder, and serves
    any machine with the same kind of processor.
    """
    config = load(sources, surface) if sources else None

    from roughflux.compiler.cache import cache_folder
    from roughflux.compiler.plan import driver
    from roughflux.grid.streaming.preparation import prepare

    with announcing_compiles() as compiles:
        driver()
        if config is not None:
            prepare(config, say)[0].compile()
    folder = cache_folder()
    if compiles and not os.access(folder, os.W_OK):
        raise InputError(
            f"The cache {folder} cannot be written, so nothing was kept. "
            "Set ROUGHFLUX_CACHE_DIR to a folder that can."
        )
    if config is None:
        click.echo(
            f"{folder} holds what all runs share. Give a config to compile its surfaces too."
        )
    elif compiles:
        click.echo(f"Compiled {len(compiles)} kernel(s) into {folder}.")
    else:
        click.echo(f"Nothing to compile: {folder} holds all that this run needs.")
