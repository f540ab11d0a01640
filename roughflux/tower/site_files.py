"""A site's files: tables of measurements, as text or NetCDF, and what they say of its heights."""

from pathlib import Path

import pandas as pd
import xarray as xr

from roughflux.errors import InputError
from roughflux.tables.containers import CLASSIC_NETCDF, HDF5, Member, first_bytes, members
from roughflux.tables.headings import key, plain_unit
from roughflux.tables.table import Table, Wanted, open_texts, read_table, without_fills
from roughflux.tables.text import TextTable, split
from roughflux.tables.times import AmbiguousDates

#: What PLUMBER2's variables and Urban-PLUMBER's site file say about the site, in metres.
SITE_NAMES = {
    "reference_height": "z_sensor",
    "measurement_height_above_ground": "z_sensor",
    "canopy_height": "canopy_height",
    "building_mean_height": "canopy_height",
    "displacement_height": "displacement",
}
_NETCDF = (*CLASSIC_NETCDF, HDF5[:4])
_SITE_COLUMNS = ("parameter", "value")


def read_site_file(
    path: Path, wanted: Wanted, day_first: bool | None, site: dict[str, float]
) -> list[Table]:
    """The `wanted` columns of each table in a file. Heights that it states are added to `site`."""
    with members(path) as found:
        netcdf = [member for member in found if first_bytes(member.file) in _NETCDF]
        tables = [_read_netcdf(member, wanted, site) for member in netcdf]
        rest = [member for member in found if member not in netcdf]
        texts = open_texts(rest, lambda name: wanted(name) or key(name) in _SITE_COLUMNS)
    for text in texts:
        keys = list(map(key, text.names))
        try:
            if set(_SITE_COLUMNS) <= set(keys):
                site |= _site_parameters(text, *map(keys.index, _SITE_COLUMNS))
            elif text.known_names > 1 or not netcdf:
                tables.append(read_table(text, wanted, day_first))
        except AmbiguousDates as error:
            raise InputError(
                f"{error} Or give --day-first or --month-first (in Python, day_first)."
            ) from None
    return tables


def is_toa5(table: Table) -> bool:
    """Whether a Campbell logger wrote the table."""
    return any(line.lstrip('" ').upper().startswith("TOA5") for line in table.preamble)


def holds_means(table: Table) -> bool:
    """Whether each row is a day or longer: by its bare dates, or by flags that are shares."""
    times = table.frame.index
    if isinstance(times, pd.DatetimeIndex) and len(times := times.unique()) > 1:
        return times.is_normalized and len(table.frame) < 2 * len(times)
    shares = table.frame[[name for name in table.frame if key(name).endswith("_qc")]]
    return bool(((shares > 0) & (shares < 1)).any(axis=None))


def _read_netcdf(member: Member, wanted: Wanted, site: dict[str, float]) -> Table:
    path = member.path
    try:
        dataset = xr.open_dataset(member.file, engine="netcdf4", decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable NetCDF file ({error}).") from None
    with dataset:
        table = Table(path, [str(name) for name in dataset.data_vars])
        times = dataset.indexes.get("time")
        if not isinstance(times, pd.DatetimeIndex):
            raise InputError(f"{path}: there is no 'time' coordinate on the standard calendar.")
        columns = {}
        for name in table.names:
            variable = dataset[name]
            if name in SITE_NAMES and variable.size == 1 and variable.item() >= 0:
                site[SITE_NAMES[name]] = float(f"{variable.item():.6g}")
            elif wanted(name) and "time" in variable.dims and variable.dtype.kind in "fiu":
                if variable.size != len(times):
                    raise InputError(
                        f"{path}: '{name}' has dimensions {dict(variable.sizes)}. "
                        "Select one place and one level, so that only time is left."
                    )
                columns[name] = variable.to_numpy().ravel().astype(float)
                table.units[name] = plain_unit(str(variable.attrs.get("units", "")))
    table.frame = without_fills(pd.DataFrame(columns, index=times.round("s").rename("time")))
    return table


def _site_parameters(text: TextTable, name_at: int, value_at: int) -> dict[str, float]:
    site = {}
    for line in text.below_header:
        cells = split(line, text.delimiter)
        if len(cells) > max(name_at, value_at) and key(cells[name_at]) in SITE_NAMES:
            try:
                site[SITE_NAMES[key(cells[name_at])]] = float(cells[value_at].replace(",", "."))
            except ValueError:
                raise InputError(
                    f"{text.path}: {cells[name_at]} is {cells[value_at]!r}; it must be a number."
                ) from None
    return site
