"""Delimited text as loggers and spreadsheets write it: find the header, then the numbers."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from roughflux.errors import InputError

WHITESPACE = " "
DELIMITERS = (",", ";", "\t", "|", WHITESPACE)
HEADER_SEARCH_LINES = 200
SAMPLE_LINES = 400
BLANKS = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "nan", "-nan", "null", "none", "missing"}
    | {"inf", "-inf", "+inf", "#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!"}
)
NUMBER_OR_DATE = re.compile(r"[-+−(]?[.,]?\d[\d.,:/ T+-]*([eE][-+]?\d+|[Z)]| ?[AaPp][Mm])?")


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line."""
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
        header, self.delimiter = _find_header(lines[:HEADER_SEARCH_LINES], known)
        self.names = split(lines[header].lstrip("#"), self.delimiter)
        self.is_toa5 = any(line.lstrip('" ').upper().startswith("TOA5") for line in lines[:header])

        self.below_header = lines[header + 1 :]
        self.units: list[str] = []
        start = header + 1
        while start < len(lines) and not _is_data(cells := split(lines[start], self.delimiter)):
            if not self.units and sum(map(bool, cells)) > 1:
                self.units = cells
            start += 1

        # Files that were joined end to end repeat their headers.
        preamble = set(lines[:start])
        filler = self.delimiter + ' \t"\x1a'
        self.line_numbers = [
            number
            for number, line in enumerate(lines[start:], start + 1)
            if line not in preamble and line.strip(filler) and not line.startswith("#")
        ]
        self.lines = [lines[number - 1] for number in self.line_numbers]
        self.decimal = self._decimal_mark()

    def read(self, numbers: list[int], strings: list[int], notes: list[str]) -> pd.DataFrame:
        """The columns at those positions, labelled by position and indexed by line number."""
        if not self.lines:
            raise InputError(f"{self.path}: there are no rows of data below the header.")
        self._check_widths()
        # A full first line keeps pandas from judging the width by a short row.
        width = self.delimiter.join(map(str, range(len(self.names))))
        try:
            frame = pd.read_csv(
                io.BytesIO("\n".join([width, *self.lines]).encode()),
                sep=r"\s+" if self.delimiter == WHITESPACE else self.delimiter,
                usecols=numbers + strings,
                dtype={str(position): str for position in strings},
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
        frame = frame.rename(columns=int).set_axis(self.line_numbers)
        for position in numbers:
            frame[position] = self._numbers(frame[position], self.names[position], notes)
        return frame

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
        for number, line in zip(self.line_numbers, self.lines, strict=True):
            if line.count(self.delimiter) >= width and any(split(line, self.delimiter)[width:]):
                raise InputError(
                    f"{self.path}, line {number}: there are more cells than the header's {width} "
                    "names, so columns cannot be told apart. Name every column, and quote any "
                    "cell that holds the delimiter."
                )

    def _numbers(self, column: pd.Series, name: str, notes: list[str]) -> pd.Series:
        if pd.api.types.is_numeric_dtype(column):
            return column.astype(float)
        cells = column.dropna().astype(str).str.replace(r"[\s'’]", "", regex=True)
        cells = cells[~cells.str.lower().isin(BLANKS)].str.replace("−", "-")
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
        return values.reindex(column.index, fill_value=np.nan)


def _grouped(mark: str) -> str:
    """The pattern of a number in which `mark` could separate thousands."""
    decimal = "." if mark == "," else ","
    return rf"[-+−]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{decimal}]\d+)?"


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.lower() not in BLANKS]
    numbers = sum(bool(NUMBER_OR_DATE.fullmatch(cell)) for cell in filled)
    return numbers > 0 and 2 * numbers >= len(filled)


def _find_header(lines: list[str], known: Callable[[str], bool]) -> tuple[int, str]:
    """The header's line and delimiter. Spaces come last, or a title could pass for a header."""

    def merit(candidate: tuple[int, str]) -> tuple[bool, int, bool, int]:
        number, delimiter = candidate
        cells = split(lines[number].lstrip("#"), delimiter)
        if _is_data(cells):
            return False, -1, False, 0
        count = sum(map(known, cells)) if len(cells) > 1 else 0
        marked = delimiter != WHITESPACE and len(cells) > 1
        return marked and count > 1, count, marked, sum(map(bool, cells))

    return max(((n, d) for n in range(len(lines)) for d in DELIMITERS), key=merit)
