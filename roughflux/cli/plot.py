"""roughflux plot"""

from pathlib import Path

import click


@click.command("plot")
@click.argument("fluxes", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, dir_okay=False),
    help="The picture to write: .png, .pdf or .svg.  [default: FLUXES, ending in .png]",
)
def command(fluxes: Path, output: Path | None) -> None:
    """Draw the result of a run: maps, the day's cycle by tile, and where flags were raised.

    A single site gets time series in place of maps.
    """
    from roughflux.grid.pictures.plot import plot

    output = output or fluxes.absolute().with_suffix(".png")
    plot(fluxes, output)
    click.echo(f"Drew {output}.")
