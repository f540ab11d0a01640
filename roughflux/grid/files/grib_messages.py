"""Find the fields in a GRIB file by the lengths of its sections, without reading their values.

ecCodes' own reader loads every message whole, and gives only the first field of a message that
has several, as NCEP's winds do.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

#: The mark, two or three bytes that vary, and the edition.
_START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_END = b"7777"
#: Between messages there may be zeros, and a bulletin's heading of up to this many bytes.
_MOST_HEADING = 100

Span = tuple[int, int]


class BrokenMessage(Exception):
    """The text says what is wrong; the caller knows the file and the cure."""


class Field(NamedTuple):
    """Where a field's sections lie. In edition 1, `sections` is its header and then the rest."""

    edition: int
    indicator: bytes
    sections: list[Span]
    grid: Span

    def header(self, file: BinaryIO) -> bytes:
        """The start of a message that says what the field is."""
        return self._joined(file, self.sections[: -1 if self.edition == 1 else -2])

    def message(self, file: BinaryIO) -> bytes:
        """A whole message that holds this field alone."""
        return self._joined(file, self.sections) + _END

    def _joined(self, file: BinaryIO, spans: list[Span]) -> bytes:
        start = self.indicator
        if self.edition == 2:
            start += (20 + sum(length for _, length in self.sections)).to_bytes(8)
        return b"".join([start, *(read(file, *span) for span in spans)])


def is_grib(start: bytes) -> bool:
    """Whether a file that begins with these bytes is GRIB."""
    return bool(_START.search(start[: _MOST_HEADING + 8]))


def read(file: BinaryIO, offset: int, length: int) -> bytes:
    file.seek(offset)
    return file.read(length)


def fields(file: BinaryIO) -> Iterator[tuple[int, int, Field]]:
    """Each field, after the offset of its message and its place among that message's fields."""
    end = 0
    while (offset := _next_message(file, end)) is not None:
        found, end = message_at(file, offset)
        for place, field in enumerate(found):
            yield offset, place, field


def _next_message(file: BinaryIO, offset: int) -> int | None:
    stray = b""
    while block := read(file, offset, 512):
        mark = _START.search(block)
        # Blocks overlap, so that a mark that two of them share is found.
        passed = mark.start() if mark else min(len(block), 504)
        stray += block[:passed].replace(b"\0", b"")
        if len(stray) > _MOST_HEADING or _END in stray:
            raise BrokenMessage(f"what follows byte {offset:,} is not GRIB")
        if mark:
            return offset + passed
        offset += passed
    if stray.strip().startswith(b"G"):
        raise BrokenMessage("it is truncated at the start of a message")
    return None


def message_at(file: BinaryIO, offset: int) -> tuple[list[Field], int]:
    """The fields of the message that begins at `offset`, and where it ends."""
    start = read(file, offset, 16)
    if not _START.match(start):
        raise BrokenMessage("it has changed since it was opened")
    if start[7] == 1:
        field, end = _edition_1(file, offset, start)
    else:
        end = offset + max(int.from_bytes(start[8:]), 20)
    if end > (size := os.fstat(file.fileno()).st_size):
        raise BrokenMessage(f"it is truncated, with {size:,} of at least {end:,} bytes")
    if read(file, end - 4, 4) != _END:
        raise BrokenMessage(f"the message at byte {offset:,} is truncated or corrupt")
    return [field] if start[7] == 1 else list(_edition_2(file, offset, end, start[:8])), end


def _edition_1(file: BinaryIO, offset: int, start: bytes) -> tuple[Field, int]:
    def length_at(position: int) -> int:
        return int.from_bytes(read(file, position, 3))

    flags, length = int.from_bytes(start[15:]), int.from_bytes(start[4:7])
    grid = offset + 8 + int.from_bytes(start[8:11])
    bitmap = grid + (length_at(grid) if flags & 0x80 else 0)
    data = bitmap + (length_at(bitmap) if flags & 0x40 else 0)
    # ECMWF counts a message of over 8 MB in units of 120 bytes, less the data's stated length.
    if length & 0x800000 and (excess := length_at(data)) < 120:
        length = (length & 0x7FFFFF) * 120 - excess + 4
    end = offset + max(length, bitmap - offset + 4)
    sections = [(offset + 8, bitmap - offset - 8), (bitmap, end - 4 - bitmap)]
    # Without a section for it, the centre and its number for the grid say which it is.
    return Field(
        1, start[:8], sections, (grid, bitmap - grid) if flags & 0x80 else (offset + 12, 3)
    ), end


def _edition_2(file: BinaryIO, offset: int, end: int, indicator: bytes) -> Iterator[Field]:
    """A section holds until another of its number replaces it. The seventh ends a field."""
    current: dict[int, Span] = {}
    position, bitmap = offset + 16, None
    while position < end - 4:
        head = read(file, position, 6)
        length, number = int.from_bytes(head[:4]), head[4]
        lacking = number == 7 and not current.keys() >= {1, 3, 4, 5, 6}
        if lacking or not (1 <= number <= 7 and 5 <= length <= end - 4 - position):
            raise BrokenMessage(f"the message at byte {offset:,} is corrupt")
        current[number] = position, length
        if number == 6 and head[5] == 0:
            bitmap = current[6]
        elif number == 6 and head[5] == 254 and bitmap:  # "As before"
            current[6] = bitmap
        elif number == 7:
            yield Field(2, indicator, [current[key] for key in sorted(current)], current[3])
        position += length
