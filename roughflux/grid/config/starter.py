"""A report on forcing, written as the comments of a config that runs."""

import textwrap
from collections.abc import Iterator, Sequence

import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.config.choices import Choices, choose
from roughflux.grid.files.formats import listing
from roughflux.grid.files.regrid import grid_of
from roughflux.grid.forcing.gathering import unrecognised
from roughflux.grid.forcing.names import KNOWN, MEASURED_AT
from roughflux.grid.forcing.opening import open_forcing
from roughflux.tables.toml import toml_value

_WIDTH = 98


def starter_config(files: Sequence[str]) -> str:
    """TOML that gives the same result as a run on `files` with no config."""
    forcing = open_forcing(files, chunks=False)
    report = [*_contents(forcing), "", *forcing.encoding["notes"]]
    choices = None
    try:
        choices = choose(forcing)
        report += [*choices.notes, "Nothing is missing."]
    except InputError as error:
        report += str(error).splitlines()
    # Splitting on every kind of line break keeps a file's own text inside the comment.
    lines = [part for line in report for part in line.splitlines() or [""]]
    comments = [
        f"# {''.join(c if c.isprintable() else '?' for c in piece)}".rstrip()
        for line in lines
        for piece in textwrap.wrap(line, _WIDTH, subsequent_indent="    ", break_long_words=False)
        or [""]
    ]
    return "\n".join([*comments, "", *_settings(files, choices)])


def _contents(forcing: xr.Dataset) -> Iterator[str]:
    grid = " x ".join(f"{size} {dim}" for dim, size in grid_of(forcing).items())
    yield f"{len(forcing.encoding['files'])} file(s); {grid or 'one site'}"
    if "time" in forcing.coords:
        first, last = (str(time)[:16].replace("T", " ") for time in forcing["time"].values[[0, -1]])
        calendar = forcing["time"].encoding.get("calendar")
        yield f"{forcing.sizes['time']} time(s) from {first} to {last}, {calendar} calendar"
    yield ""
    products = forcing.encoding.get("products")
    yield f"Recognised, by the names of {' and '.join(products)}:" if products else "Recognised:"
    for name in KNOWN:
        if name in forcing and name not in MEASURED_AT:
            attrs = forcing[name].attrs
            source = attrs.get("source_name", name)
            units = f" ({attrs['source_units']})" if "source_units" in attrs else ""
            remark = ", for comparison only" if name.endswith("heat_flux") else ""
            yield f"  {name:<26}{source}{units}{remark}"
    if others := unrecognised(forcing):
        yield f"Not recognised, but there for tiles to name: {listing(others, 20)}"


def _settings(files: Sequence[str], choices: Choices | None) -> Iterator[str]:
    yield "[forcing]"
    yield "# Paths are relative to this file."
    if len(files) == 1:
        yield f"files = {toml_value(files[0])}"
    else:
        yield from ("files = [", *(f"    {toml_value(name)}," for name in files), "]")
    if choices is None:
        yield '# variables = { surface_pressure = "NAME" }'
    else:
        yield from (f"{name} = {toml_value(height)}" for name, height in choices.heights.items())
        yield f"heights_above = {toml_value(choices.heights_above)}"
        yield from ("", "[solver]", f"boundary = {toml_value(choices.boundary)}", "")
        yield "# The surface is chosen as above, unless you give tiles or a land-cover map:"
        yield from ("# [tiles.field]", '# surface = "cropland"', "# fraction = 1.0", "#")
        yield from ("# [land_cover]", '# file = "geo_em.d01.nc"')
    yield from ("", "[output]", 'path = "fluxes.nc"')
