"""`roughflux inspect`: what was recognised in forcing, what is missing, and a starter config."""

import click


@click.command("inspect")
@click.argument("files", nargs=-1, required=True, metavar="FORCING...")
def command(files: tuple[str, ...]) -> None:
    """Show what forcing files hold, and print a config for them.

    The report is in TOML comments, so the output runs as it stands:

    \b
      roughflux inspect era5/*.nc > config.toml
      roughflux run config.toml
    """
    from roughflux.grid.config.starter import starter_config

    click.echo(starter_config(files))
