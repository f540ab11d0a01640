"""A table of one site, buoy or ship, as the undecoded Dataset that a NetCDF file would give."""

import re
import warnings
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import UNITS, role
from roughflux.tables.containers import (
    CLASSIC_NETCDF,
    GZIP,
    HDF5,
    TEXT_SUFFIXES,
    ZIP,
    first_bytes,
    members,
)
from roughflux.tables.headings import key, name_and_unit
from roughflux.tables.table import Table, in_time_order, only_table, open_texts, read_table
from roughflux.tables.text import holds_rows
from roughflux.variables import VARIABLES

#: The note by which a table says that it is a result.
_RESULT = re.compile(r'"?#\s*roughflux_format:\s*(\d+)')
_NOT_TABLES = (*CLASSIC_NETCDF, HDF5[:4], b"GRIB", b"<", b"version https:")
_UTC_OFFSET = re.compile(r"(?:UTC|GMT) ?([-+−])(\d\d?(?:\.\d+)?):?(\d\d)?", re.IGNORECASE)
_LOCAL_TIME = re.compile(r"\b(?!GMT)[A-Z]{2,3}T\b|\b(?i:local)\b")
_BYTES_LOOKED_AT = 2**16


def is_table(path: Path) -> bool:
    """Whether a file is delimited text, gzipped or not, or a workbook."""
    if not path.is_file():
        return False
    start, name = first_bytes(path, _BYTES_LOOKED_AT), path.name.lower()
    if start.startswith((GZIP, ZIP)):
        return name.removesuffix(".gz").removesuffix(".zip").endswith((*TEXT_SUFFIXES, ".xlsx"))
    if not start or start.lstrip().startswith(_NOT_TABLES):
        return False
    if name.endswith((".csv", ".tsv", ".xls", ".xlsx")):
        return True
    is_text = not re.search(rb"[\x01-\x08\x0e-\x19]", start)
    text = start.replace(b"\0", b"").decode("latin-1")  # enough of any encoding to show digits
    return is_text and not name.endswith(".toml") and holds_rows(text)


def table_dataset(path: Path) -> xr.Dataset:
    """Each column of numbers as a variable along "time", or along "row" if there are no times.

    A file is parsed once while it stays the same, and its reader's notes are then warnings.
    """
    status = path.stat()
    return _parsed(path.absolute(), (status.st_mtime_ns, status.st_ctime_ns, status.st_size)).copy()


@lru_cache(maxsize=1024)
def _parsed(path: Path, version: tuple[int, ...]) -> xr.Dataset:
    with members(path) as found:
        texts = open_texts(found, _is_variable)
    attrs: dict[str, object] = {"source_format": "table"}
    for line in texts[0].preamble:
        if mark := _RESULT.match(line):
            attrs["roughflux_format"] = np.int32(mark[1])
    table = _joined([read_table(text, _is_variable, others=True) for text in texts], path)
    if table.frame.empty:
        raise InputError(
            f"{path} holds no column of numbers. It needs a header such as "
            "'time,air_temperature (degC),...', and a row below that for each time."
        )
    dataset = _dataset(table).assign_attrs(attrs)
    for note in table.notes:
        warnings.warn(note, stacklevel=3)
    return dataset


def _is_variable(heading: str) -> bool:
    return key(heading) in VARIABLES


def _joined(tables: list[Table], path: Path) -> Table:
    """The members of an archive or the sheets of a workbook, if they can be joined by time."""
    units = {name: unit for table in tables for name, unit in table.units.items()}
    if len(tables) == 1 or not all(
        isinstance(table.frame.index, pd.DatetimeIndex)
        and table.time_unit == tables[0].time_unit
        and table.units.items() <= units.items()
        for table in tables
    ):
        return only_table(tables, path)
    frame = pd.concat([table.frame for table in tables])
    notes = [note for table in tables for note in table.notes]
    return Table(path, list(units), frame, units, notes, time_unit=tables[0].time_unit)


def _dataset(table: Table) -> xr.Dataset:
    frame, dim, coords = table.frame, "row", {}
    if isinstance(frame.index, pd.DatetimeIndex):
        frame, dim = _one_row_a_time(table), "time"
        since_1970 = frame.index.to_numpy().astype("datetime64[ms]").astype(np.int64)
        about = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
        coords["time"] = xr.Variable(dim, since_1970 / 1000 - _utc_offset(table), about)
    variables: dict[str, xr.Variable] = {}
    for heading, column in frame.items():
        name, unit = name_and_unit(heading)[0], table.units[heading]
        if name in variables or name in coords:
            raise InputError(f"{table.path}: two columns are named '{name}'. Rename one.")
        if kind := role(name, {}):
            coords[name] = _position(column, kind, unit, dim)
        elif name != dim:
            values = column.to_numpy(copy=True)
            values.flags.writeable = False  # every reader of the file shares them
            variables[name] = xr.Variable(dim, values, {"units": unit} if unit else {})
    return xr.Dataset(variables, coords)


def _one_row_a_time(table: Table) -> pd.DataFrame:
    frame = in_time_order(table.frame, table.path, table.notes)
    if not frame.index.has_duplicates:
        return frame
    by_time = frame.groupby(level=0)
    for row, at in np.argwhere((by_time.min() < by_time.max()).to_numpy())[:1]:
        raise InputError(
            f"{table.path}: several rows are for {frame.index.unique()[row]}, and differ in "
            f"'{frame.columns[at]}'. Keep one row for each time and one site in each file. If the "
            "clocks were put back then, write the times in UTC or with their offsets."
        )
    return by_time.first()


def _utc_offset(table: Table) -> float:
    """Seconds east of UTC, from a heading such as "time (UTC+1)"."""
    if " since " in table.time_unit:
        return 0.0
    if offset := _UTC_OFFSET.search(table.time_unit):
        return (1 if offset[1] == "+" else -1) * (
            3600 * float(offset[2]) + 60 * int(offset[3] or 0)
        )
    if zone := _LOCAL_TIME.search(table.time_unit):
        table.notes.append(
            f"{table.path.name}: the times ({zone[0]}) are taken as written. To bring them to "
            "UTC, state the offset in the header, as 'time (UTC+1)'."
        )
    return 0.0


def _position(column: pd.Series, kind: str, unit: str, dim: str) -> xr.Variable:
    """Latitude or longitude: one number for a place that does not move."""
    if re.fullmatch(r"(deg(rees?)?|°)?[_ ]?(w|west|s|south)", unit.lower()):
        column = -column
    attrs = {"standard_name": kind, "units": UNITS[kind]}
    if column.nunique() <= 1:
        return xr.Variable((), column.max(), attrs)
    return xr.Variable(dim, column.to_numpy(copy=True), attrs)
