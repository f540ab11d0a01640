"""roughflux demo"""

from pathlib import Path

import click


@click.command("demo")
@click.argument(
    "folder", metavar="[DIR]", default="roughflux-demo", type=click.Path(path_type=Path)
)
def command(folder: Path) -> None:
    """Run a built-in example: a synthetic coast that dries out in summer.

    Writes forcing.nc, config.toml, fluxes.nc and fluxes.png into DIR (default: roughflux-demo).
    A forcing or a config that is already there is kept and used, so your edits are safe.
    """
    from roughflux.cli.run import run_config
    from roughflux.files import real_path
    from roughflux.grid.demo import write_demo
    from roughflux.grid.pictures.plot import plot

    real_path(folder)  # refuses a loop of links
    for path in write_demo(folder):
        click.echo(f"Keeping {path}. Delete it to get the demo's own back.", err=True)
    config, picture = folder / "config.toml", folder / "fluxes.png"
    plot(run_config(config), picture)
    click.echo(f"Drew {picture}. The weather and the coast are synthetic.")
    click.echo(f"Next: edit {config}, and give it to `roughflux run`.")
