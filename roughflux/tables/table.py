"""One file, text or NetCDF, as columns of numbers along time."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from roughflux.errors import InputError, unknown
from roughflux.files import read_text
from roughflux.tables.text import TextTable, split
from roughflux.tables.times import STAMPS, TIME_COLUMNS, parse_times

FILL_VALUES = (-999, -999.9, -6999, 6999, -7999, 7999, -9999, 9999, -9999.9, -9999.99, -99999)
BRACKETED = re.compile(r"(.+?)[\s_]*[(\[](.*)[)\]]")

#: What PLUMBER2's variables and Urban-PLUMBER's site file say about the site, in metres.
SITE_NAMES = {
    "reference_height": "z_sensor",
    "measurement_height_above_ground": "z_sensor",
    "canopy_height": "canopy_height",
    "building_mean_height": "canopy_height",
    "displacement_height": "displacement",
}


def key(name: str) -> str:
    """A column's name without its unit, letter case or choice of separator."""
    name = unicodedata.normalize("NFKC", name).strip().strip("\ufeff\u200b")
    if (match := BRACKETED.fullmatch(name)) and not match[2][:1].isdigit():
        name = match[1]
    return re.sub(r"[\s_-]+", "_", name.lower())


@dataclass
class Table:
    """The wanted columns of a file under the file's own names, and the units that it states."""

    path: Path
    names: list[str]
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: dict[str, str] = field(default_factory=dict)
    site: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    is_toa5: bool = False

    def has(self, *keys: str) -> bool:
        """Whether the file has all of these columns, wanted or not."""
        return set(keys) <= set(map(key, self.names))

    def find(self, name: str) -> str | None:
        """The column that a user means by `name`."""
        if name in self.frame:
            return name
        return next((column for column in self.frame if key(column) == key(name)), None)

    def no_column(self, name: str) -> InputError:
        """The error for a column that the user named and the file lacks."""
        return InputError(f"{self.path}: {unknown('column', name, self.names)}")

    def listing(self) -> str:
        """The file's columns, for a message."""
        names = [name[:30] for name in self.names if name]
        return ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")


def read_table(path: Path, wanted: Callable[[str], bool], day_first: bool | None) -> Table:
    """Read the columns whose name is `wanted`, indexed by time if the file tells it."""
    if not path.is_file():
        raise InputError(f"{path}: {'this is a folder' if path.is_dir() else 'no such file'}.")
    with path.open("rb") as file:
        magic = file.read(4)
    if not magic:
        raise InputError(f"{path}: the file is empty.")
    if magic.startswith((b"PK\x03", b"\x1f\x8b", b"\xd0\xcf\x11")):
        raise InputError(f"{path}: this is a workbook or an archive. Save or unpack it as CSV.")
    if magic in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"):
        table = _read_netcdf(path, wanted)
    else:
        table = _read_delimited(path, wanted, day_first)
    frame = table.frame
    frame = frame.where(frame.abs() < 1e19)
    fills = np.isin(frame.to_numpy(np.float32), np.array(FILL_VALUES, np.float32))
    table.frame = frame.mask(fills)
    return table


def _read_netcdf(path: Path, wanted: Callable[[str], bool]) -> Table:
    try:
        dataset = xr.open_dataset(path, decode_timedelta=False)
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
                table.site[SITE_NAMES[name]] = float(f"{variable.item():.6g}")
            elif wanted(name) and "time" in variable.dims and variable.dtype.kind in "fiu":
                if variable.size != len(times):
                    raise InputError(
                        f"{path}: '{name}' has dimensions {dict(variable.sizes)}. "
                        "Select one place and one level, so that only time is left."
                    )
                columns[name] = variable.to_numpy().ravel().astype(float)
                table.units[name] = str(variable.attrs.get("units", ""))
    table.frame = pd.DataFrame(columns, index=times.round("s").rename("time"))
    return table


def _read_delimited(path: Path, wanted: Callable[[str], bool], day_first: bool | None) -> Table:
    def known(name: str) -> bool:
        return wanted(name) or key(name) in TIME_COLUMNS or key(name) in ("parameter", "value")

    text = TextTable(path, read_text(path), known)
    table = Table(path, text.names, is_toa5=text.is_toa5)
    keys = [key(name) for name in text.names]
    if table.has("parameter", "value"):
        table.site = _site_parameters(text, keys.index("parameter"), keys.index("value"))
        return table
    if keys[:1] == [""] and text.lines and ":" in split(text.lines[0], text.delimiter)[0]:
        keys[0] = STAMPS[1]  # pandas writes its index without a name
    clocks = {name: keys.index(name) for name in TIME_COLUMNS.intersection(keys)}
    numbers = [at for at, name in enumerate(text.names) if wanted(name) and keys[at] not in clocks]
    if not numbers:
        return table
    raw = text.read(numbers, list(clocks.values()), table.notes)

    columns: dict[str, pd.Series] = {}
    for at in numbers:
        name = text.names[at]
        if name in columns and not columns[name].equals(raw[at]):
            raise InputError(f"{path}: two different columns are named '{name}'. Rename one.")
        columns[name] = raw[at]
        in_name = BRACKETED.fullmatch(name)
        below = text.units[at] if at < len(text.units) else ""
        table.units[name] = below or (
            in_name[2] if in_name and not in_name[2][:1].isdigit() else ""
        )
    frame = pd.DataFrame(columns)
    times = parse_times({n: raw[at] for n, at in clocks.items()}, path.name, day_first, table.notes)
    if times is None:
        table.frame = frame.dropna(how="all").reset_index(drop=True)
        return table
    undated = times.index[times.isna() & frame.notna().any(axis=1)]
    if len(undated) > len(frame) / 2:
        raise InputError(
            f"{path}, line {undated[0]}: most rows have no readable time. Write YYYY-MM-DD HH:MM."
        )
    if len(undated):
        table.notes.append(
            f"{path.name}: {len(undated)} rows have no readable time (the first is line "
            f"{undated[0]}) and were left out."
        )
    table.frame = frame.set_axis(pd.DatetimeIndex(times, name="time"))[times.notna().to_numpy()]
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
