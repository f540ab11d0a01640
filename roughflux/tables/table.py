"""A table from a text file, an archive or a workbook, as columns of numbers along time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from roughflux.errors import InputError, unknown
from roughflux.files import read_text
from roughflux.tables.containers import Member
from roughflux.tables.headings import key
from roughflux.tables.text import TextTable
from roughflux.tables.times import DATE, TIME_COLUMNS, ZONE, parse_times, time_columns

FILL_VALUES = (-999, -999.9, -6999, 6999, -7999, 7999, -9999, 9999, -9999.9, -9999.99, -99999)
_SUMMARY = re.compile(r"\W*(total|sum|mean|average)s?\b", re.IGNORECASE)

Wanted = Callable[[str], bool]


@dataclass
class Table:
    """The wanted columns of a file under the file's own headings, and the units that it states."""

    path: Path
    names: list[str]
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    preamble: list[str] = field(default_factory=list)
    """The lines above the header."""
    time_unit: str = ""
    """What the header says of the times, such as "UTC+1"."""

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


def without_fills(frame: pd.DataFrame) -> pd.DataFrame:
    """NaN for the numbers that loggers and networks write where they have none."""
    frame = frame.where(frame.abs() < 1e19)
    return frame.mask(np.isin(frame.to_numpy(np.float32), np.array(FILL_VALUES, np.float32)))


def open_texts(found: list[Member], wanted: Wanted) -> list[TextTable]:
    """The layouts of files whose headers hold times and names that are `wanted`.

    An archive or a workbook may hold a page of remarks too, which is passed over.
    """
    texts = [_open_text(member, wanted) for member in found]
    merits = [(bool(text.lines), min(text.known_names, 2)) for text in texts]
    return [text for text, merit in zip(texts, merits, strict=True) if merit == max(merits)]


def _open_text(member: Member, wanted: Wanted) -> TextTable:
    try:
        text = read_text(member.file)
    except InputError as error:
        raise InputError(str(error).replace(str(member.file), str(member.path))) from None
    return TextTable(member.path, text, lambda name: wanted(name) or key(name) in TIME_COLUMNS)


def read_table(
    text: TextTable, wanted: Wanted, day_first: bool | None = None, *, others: bool = False
) -> Table:
    """The `wanted` columns, and with `others` all numbers, by time if the file tells it."""
    path = text.path
    table = Table(path, text.names, preamble=text.preamble)
    clocks = time_columns(text.names, text.sample_row())
    rest = [at for at, name in enumerate(text.names) if name and at not in clocks.values()]
    numbers = [at for at in rest if others or wanted(text.names[at])]
    if not numbers:
        return table
    raw = text.read(numbers, list(clocks.values()))
    if text.cut_line:
        table.notes.append(f"{path.name}: line {text.cut_line} is cut short, and was left out.")
        raw = raw.drop(text.cut_line)
    columns = _columns(text, raw[numbers], wanted, table)
    frame = without_fills(pd.DataFrame(columns, raw.index))
    filled = pd.DataFrame(columns, raw.index).notna().any(axis=1)

    table.time_unit = " ".join(filter(None, map(text.unit, clocks.values())))
    stamps = {part: raw[at].rename(text.names[at]) for part, at in clocks.items()}
    times = parse_times(stamps, table.time_unit, path.name, day_first, table.notes)
    if any(re.search(ZONE, str(column.iloc[len(column) // 2])) for column in stamps.values()):
        table.time_unit = "UTC"  # The stamps gave their own zone, and have been converted.
    if times is None:
        last = zip(text.line_numbers[-3:], text.lines[-3:], strict=True)
        for number in (number for number, line in last if _SUMMARY.match(line)):
            filled &= filled.index != number
            table.notes.append(f"{path.name}: line {number} sums up the others, and was left out.")
        table.frame = frame[filled].reset_index(drop=True)
        return table
    undated = times.index[times.isna() & filled]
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


def _columns(
    text: TextTable, raw: pd.DataFrame, wanted: Wanted, table: Table
) -> dict[str, pd.Series]:
    """A fault in a wanted column is an error. Any other is left out, with a note."""
    columns: dict[str, pd.Series] = {}
    faults = {}
    for at, cells in raw.items():
        name = text.names[at]
        try:
            values, unit = text.numbers(cells, at, table.notes)
            if name in columns and not (columns[name].equals(values) and table.units[name] == unit):
                raise InputError(
                    f"{text.path}: two different columns are named '{name}'. Rename one."
                )
            columns[name], table.units[name] = values, unit
        except InputError as error:
            if wanted(name):
                raise
            texts = cells.dropna().astype(str)
            if (texts.str.match(r"\W*\d") & ~texts.str.match(DATE)).mean() > 0.5:  # not labels
                faults[name] = f"{error} It was left out."
    table.notes += faults.values()
    return {name: values for name, values in columns.items() if name not in faults}


def only_table(tables: list[Table], path: Path) -> Table:
    """The one table with numbers, of those that an archive or a workbook holds."""
    filled = [table for table in tables if not table.frame.empty]
    if len(filled) > 1:
        names = ", ".join(table.path.name for table in filled[:5])
        raise InputError(f"{path} holds several tables ({names}). Save the one to use as CSV.")
    return (filled or tables)[0]


def in_time_order(frame: pd.DataFrame, path: Path, notes: list[str]) -> pd.DataFrame:
    """Sorted by time, without the repeated rows that would pass for new evidence."""
    if not isinstance(frame.index, pd.DatetimeIndex):
        return frame
    if frame.index.has_duplicates:
        repeated = frame.reset_index(allow_duplicates=True).duplicated().to_numpy()
        if repeated.any():
            notes.append(f"{path.name}: {repeated.sum()} repeated rows were left out.")
        frame = frame[~repeated]
    return frame.sort_index(kind="stable")
