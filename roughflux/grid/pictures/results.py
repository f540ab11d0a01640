"""Open the file that a run wrote."""

import re
from contextlib import suppress
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from roughflux.errors import InputError, missing_extra
from roughflux.files import read_text
from roughflux.grid.files.formats import check_netcdf
from roughflux.grid.files.table_store import is_table, table_dataset

_CURE = "Give the file that `roughflux run` wrote."
#: The apostrophe that keeps a spreadsheet from taking part of a note for a formula.
_GUARD = re.compile(r"""(?<=[,;])'(?=[\s"]*[=+@-]|")""")


def open_result(path: Path) -> xr.Dataset:
    """NetCDF, Zarr or CSV, lazily."""
    if not path.exists():
        raise InputError(f"{path} does not exist. {_CURE}")
    if is_table(path):
        return _from_csv(path)
    options: dict[str, Any] = {"engine": "netcdf4"}
    if not path.is_dir():
        check_netcdf(path)
    elif find_spec("zarr"):
        options = {"engine": "zarr", "consolidated": False}
    else:
        raise missing_extra("zarr", f"Reading {path}")
    try:
        return xr.open_dataset(path, cache=False, decode_timedelta=False, **options)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} ({error}). {_CURE}") from None


def _from_csv(path: Path) -> xr.Dataset:
    """With its notes as attributes, and the periods of its means as bounds."""
    result = xr.decode_cf(table_dataset(path), decode_timedelta=False)
    if "roughflux_format" not in result.attrs:
        return result
    text = read_text(path)
    notes: dict[str, str] = {}
    for name, line in re.findall(r"^# (\w+): (.*)", text, re.MULTILINE):
        notes[name] = f"{notes[name]}\n{line}" if name in notes else line
    result.attrs = {name: _GUARD.sub("", note) for name, note in notes.items()} | result.attrs
    with suppress(ValueError):  # Only means have these columns.
        rows = StringIO(re.sub(r"^#.*\n", "", text, flags=re.MULTILINE))
        ends = pd.read_csv(rows, usecols=["time_start", "time_end"])
        bounds = ends.apply(pd.to_datetime, format="ISO8601").sort_values("time_start")
        result["time_bounds"] = ("time", "bounds"), bounds.to_numpy()
        result["time"].attrs["bounds"] = "time_bounds"
    return result
