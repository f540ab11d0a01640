"""Delimited text as loggers and spreadsheets write it: find the header, then the numbers."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from roughflux.errors import InputError
from roughflux.tables.headings import name_and_unit, plain_unit
from roughflux.tables.times import DATE

WHITESPACE = " "
DELIMITERS = (",", ";", "\t", "|", WHITESPACE)
HEADER_SEARCH_LINES = 200
SAMPLE_LINES = 400
BLANKS = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "nan", "-nan", "null", "none", "missing"}
    | {"mm"}  # NOAA's buoys
    | {"inf", "-inf", "+inf", "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!"}
)
NUMBER_OR_DATE = re.compile(r"[-+−(]?[.,]?\d[\d.,:/ T+-]*([eE][-+]?\d+|[Z)]| ?[AaPp][Mm])?")
NUMBER_AND_UNIT = re.compile(r"[-+]?[\d.,]*\d((?![eE][-+]?\d)[A-Za-z°%].{0,11})")
MOST_LINES_IN_A_CELL = 5
_SPACED_CELL = re.compile(r'(?:"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|\S)+')
_DATE_AND_CLOCK = re.compile(r"(?<!\S)(\d+[-/.]\d+[-/.]\d+)\s+(\d+:\S+)")
UNIT_LIKE = re.compile(r"[/%°]|deg|Pa\b|-\d|^\W*[KC]\W*$")


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line."""
    if delimiter == WHITESPACE:
        return [cell.strip('"').strip() for cell in _SPACED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


class TextTable:
    """The layout of a file. Its header is the line that holds the most names that are `known`."""

    def __init__(self, path: Path, text: str, known: Callable[[str], bool]) -> None:
        self.path = path
        lines = unicodedata.normalize("NFKC", text).split("\n")  # plain spaces and digits
        _join_broken_cells(lines)
        header, self.delimiter = _find_header(lines, known)
        heading = lines[header].lstrip("#")
        if self.delimiter == WHITESPACE:  # a unit belongs to the name before it
            heading = re.sub(r"(?<=\w)\s+(?=[(\[])", "_", heading)
        self.names = split(heading, self.delimiter)
        self.known_names = sum(map(known, self.names))
        self.preamble, self.below_header = lines[:header], lines[header + 1 :]

        labels, start = [], header + 1
        while start < len(lines) and not _is_data(cells := split(lines[start], self.delimiter)):
            remark = lines[start].startswith("#") and len(cells) != len(self.names)
            if any(cells[1:]) and cells != self.names and not remark:
                labels.append(cells)
            start += 1
        self._units = max(
            labels, key=lambda row: sum(bool(UNIT_LIKE.search(cell)) for cell in row), default=[]
        )

        # Files that were joined end to end repeat their headers.
        preamble = set(lines[:start])
        filler = self.delimiter + ' \t"\x1a'
        self.line_numbers = [
            number
            for number, line in enumerate(lines[start:], start + 1)
            if line not in preamble and line.strip(filler) and not line.startswith("#")
        ]
        self.lines = [lines[number - 1] for number in self.line_numbers]
        if self.delimiter == WHITESPACE and len(self.sample_row()) == len(self.names) + 1:
            self.lines = [_DATE_AND_CLOCK.sub(r'"\1 \2"', line) for line in self.lines]
        self.decimal = self._decimal_mark()
        #: The number of a last line that stops short, as when a copy was interrupted.
        self.cut_line = None
        if self.line_numbers[-1:] == [len(lines)]:
            *others, last = (len(split(line, self.delimiter)) for line in self.lines[-20:])
            self.cut_line = len(lines) if last < min(others, default=0) else None

    def unit(self, position: int) -> str:
        """What the row of units, or else the heading, states for a column."""
        below = self._units[position] if position < len(self._units) else ""
        return plain_unit(below) or plain_unit(name_and_unit(self.names[position])[1])

    def sample_row(self) -> list[str]:
        """The cells of a row from the middle of the table."""
        return split(self.lines[len(self.lines) // 2], self.delimiter) if self.lines else []

    def read(self, numbers: list[int], strings: list[int]) -> pd.DataFrame:
        """The columns at those positions, labelled by position and indexed by line number."""
        if not self.lines:
            raise InputError(f"{self.path}: there are no rows of data below the header.")
        self._check_widths()
        # pandas cannot take one mark for both jobs.
        as_text = strings + numbers * (self.decimal == self.delimiter)
        # A full first line keeps pandas from judging the width by a short row.
        width = self.delimiter.join(map(str, range(len(self.names))))
        try:
            frame = pd.read_csv(
                io.BytesIO("\n".join([width, *self.lines]).encode()),
                sep=r"\s+" if self.delimiter == WHITESPACE else self.delimiter,
                usecols=numbers + strings,
                dtype=dict.fromkeys(map(str, as_text), str),
                decimal=self.decimal if self.decimal != self.delimiter else ".",
                skipinitialspace=True,
                index_col=False,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            raise InputError(f"{self.path}: not a readable table ({error}).") from None
        if len(frame) != len(self.lines):
            raise InputError(
                f"{self.path}: a quoted cell runs over several lines. Remove the line break "
                "or the stray quotation mark."
            )
        return frame.rename(columns=int).set_axis(self.line_numbers)

    def _decimal_mark(self) -> str:
        # Sampled throughout, since a record may begin with months of -9999.
        sample = self.lines[:: max(1, len(self.lines) // SAMPLE_LINES)]
        cells = [cell for line in sample for cell in split(line, self.delimiter)]

        def evidence(mark: str) -> tuple[int, int]:
            fraction = re.compile(rf"[-+−]?[\d.,]*\d[{mark}]\d+([eE][-+]?\d+)?")
            found = [cell for cell in cells if fraction.fullmatch(cell) and cell.count(mark) == 1]
            return sum(not re.fullmatch(_grouped(mark), cell) for cell in found), len(found)

        return "," if evidence(",") > evidence(".") else "."

    def _check_widths(self) -> None:
        width = len(self.names)
        has_units = any(map(UNIT_LIKE.search, self._units))
        if self.delimiter == WHITESPACE and has_units and len(self._units) != width:
            raise InputError(
                f"{self.path}: there are {len(self._units)} units below {width} names. Give each "
                "column one, without spaces in it, or use commas."
            )
        for number, line in zip(self.line_numbers, self.lines, strict=True):
            if line.count(self.delimiter) >= width and any(split(line, self.delimiter)[width:]):
                raise InputError(
                    f"{self.path}, line {number}: there are more cells than the header's {width} "
                    "names, so columns cannot be told apart. Name every column, and quote any "
                    "cell that holds the delimiter."
                )
            is_short = self.delimiter == WHITESPACE and len(line.split()) < width
            if is_short and number != self.cut_line and _is_data(line.split()):
                raise InputError(
                    f"{self.path}, line {number}: there are fewer cells than the header's {width} "
                    "names, and spaces do not show which is blank. Write NaN, or use commas."
                )

    def numbers(self, column: pd.Series, position: int, notes: list[str]) -> tuple[pd.Series, str]:
        """A column from `read` as numbers, and their unit."""
        name, unit = self.names[position], self.unit(position)
        if pd.api.types.is_numeric_dtype(column):
            return column.astype(float), unit
        cells = column.dropna().astype(str).str.replace(r"[\s'’]", "", regex=True)
        cells = cells[~cells.str.lower().isin(BLANKS)].str.replace("[−–]", "-", regex=True)
        typed = NUMBER_AND_UNIT.fullmatch(cells.iloc[0]) if len(cells) else None
        if typed and cells.str.endswith(typed[1]).all():
            cells, unit = cells.str.removesuffix(typed[1]), plain_unit(typed[1])
        cells = cells.str.replace(r"^\((.*)\)$|^([\d.,]+)-$", r"-\1\2", regex=True)  # accountants'
        other = "." if self.decimal == "," else ","
        marked = cells[cells.str.contains(other, regex=False)]
        if marked.str.fullmatch(_grouped(other)).all():
            cells = cells.str.replace(other, "")
        values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float)
        unread = cells[values.isna()]
        if len(unread):
            example = f"{column[unread.index[0]]!r} on line {unread.index[0]}"
            if len(unread) > max(1, len(cells) / 2):
                raise InputError(
                    f"{self.path}: column '{name}' holds text such as {example}. "
                    "Leave only the numbers in it."
                )
            notes.append(
                f"{self.path.name}: {len(unread)} cells of '{name}' are not numbers "
                f"({example}) and count as missing."
            )
        return values.reindex(column.index, fill_value=np.nan), unit


def _join_broken_cells(lines: list[str]) -> None:
    """Put each row with a line break in a quoted cell on its first line, and blank the others."""
    for number, line in enumerate(lines):
        if line.count('"') % 2 and line[0] != "#" and re.search(r'(^|[,;\t])"([^"]|"")*$', line):
            for end in range(number + 2, min(number + MOST_LINES_IN_A_CELL, len(lines)) + 1):
                if (row := " ".join(lines[number:end])).count('"') % 2 == 0:
                    lines[number:end] = [row] + [""] * (end - number - 1)
                    break


def _grouped(mark: str) -> str:
    """The pattern of a number in which `mark` could separate thousands."""
    decimal = "." if mark == "," else ","
    return rf"[-+−]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{decimal}]\d+)?"


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in BLANKS]
    if not filled or filled[0].startswith("#"):
        return False
    numbers = [cell for cell in filled if NUMBER_OR_DATE.fullmatch(cell)]
    if set(numbers) == {"1"} and any(UNIT_LIKE.search(cell) for cell in filled):
        return any(map(DATE.match, filled))
    return 2 * len(numbers) >= len(filled) or any(map(DATE.match, filled))


def _width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)


def holds_rows(text: str) -> bool:
    """Whether most of the lines, but for comments, are rows of several numbers."""
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    lines = lines[-20:]
    return any(
        2 * sum(len(cells := split(line, delimiter)) > 1 and _is_data(cells) for line in lines)
        >= max(len(lines), 1)
        for delimiter in DELIMITERS
    )


def _find_header(lines: list[str], known: Callable[[str], bool]) -> tuple[int, str]:
    """The header's line and delimiter. Spaces come last, or a title could pass for a header."""
    comments = next((n for n, line in enumerate(lines) if not line.startswith(("#", '"#'))), 0)
    numbers = range(max(comments - 10, 0), min(comments + HEADER_SEARCH_LINES, len(lines)))
    merits = {}
    for delimiter in DELIMITERS:
        rows = {n: split(lines[n].lstrip("#"), delimiter) for n in numbers}
        widths = {n: _width(cells) for n, cells in rows.items() if _is_data(cells)}
        usual = Counter(widths.values()).most_common(1)[0][0] if widths else 0
        for n, cells in rows.items():
            count = -1 if n in widths else sum(map(known, cells)) if len(cells) > 1 else 0
            marked = delimiter != WHITESPACE and len(cells) > 1 and n not in widths
            spans_rows = marked and count > 0 and _width(cells) >= usual > 1
            filled = sum(map(bool, cells))
            merit = (spans_rows, marked and count > 1, count, marked, filled > 1)
            merits[n, delimiter] = (*merit, not lines[n].startswith("#"), filled, -n)
    return max(merits, key=merits.__getitem__)
