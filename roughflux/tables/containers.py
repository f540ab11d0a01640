"""Tables inside gzip files, zip archives and workbooks, taken out into a temporary folder."""

import csv
import gzip
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, NamedTuple

from roughflux.errors import InputError, missing_extra
from roughflux.tables import zips

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat")
GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
CLASSIC_NETCDF, HDF5 = (b"CDF\x01", b"CDF\x02", b"CDF\x05"), b"\x89HDF\r\n\x1a\n"
#: A file may unpack to this many bytes, and above `SMALL` to this many times its own size.
MOST_BYTES, MOST_GROWTH, SMALL = 10**9, 200, 10**7
MOST_CELLS = 20_000_000

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


class Member(NamedTuple):
    """What messages call a table, and where it can be read."""

    path: Path
    file: Path


@contextmanager
def members(path: Path) -> Iterator[list[Member]]:
    """The file itself, or the tables that it holds, whatever its suffix."""
    if not path.is_file():
        raise InputError(f"{path}: {'this is a folder' if path.is_dir() else 'no such file'}.")
    magic = first_bytes(path)
    if not magic:
        raise InputError(f"{path}: the file is empty.")
    if magic == _OLD_WORKBOOK:
        raise InputError(f"{path}: this is an old or a locked workbook. Save it as .xlsx or CSV.")
    if not magic.startswith((GZIP, ZIP)):
        yield [Member(path, path)]
        return
    with tempfile.TemporaryDirectory(prefix="roughflux-") as folder:
        try:
            found = _unpack(path, Path(folder))
        except (InputError, ImportError, MemoryError):
            raise
        except Exception as error:  # Each codec has errors of its own, and so has openpyxl.
            raise InputError(
                f"{path}: it cannot be unpacked ({error}). Download or save it again."
            ) from None
        for member in found:
            if first_bytes(member.file).startswith((GZIP, ZIP)):
                raise InputError(f"{member.path}: this is packed twice. Unpack {path} first.")
        yield found


def first_bytes(path: Path, count: int = 4) -> bytes:
    """The start of a file, which tells its format."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _unpack(path: Path, folder: Path) -> list[Member]:
    if first_bytes(path).startswith(GZIP):
        with gzip.GzipFile(path) as stream:
            return [Member(path, _copy(stream, folder / "0", path))]  # type: ignore[arg-type]
    with zips.opened(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            _check_members(path, archive.infolist())
            return _sheets(path, folder)
        entries = _tables_in(archive, path)
        _check_members(path, entries)
        found = []
        for number, entry in enumerate(entries):
            with archive.open(entry) as member:
                name = Path(f"{path}/{zips.name_of(entry)}")
                found.append(Member(name, _copy(member, folder / str(number), path)))
        return found


def _check_members(path: Path, entries: list[zipfile.ZipInfo]) -> None:
    _check_size(path, sum(entry.file_size for entry in entries))
    for entry in entries:
        zips.require_readable(entry, path)


def _check_size(path: Path, size: int) -> None:
    if size > min(MOST_BYTES, max(SMALL, MOST_GROWTH * path.stat().st_size)):
        raise InputError(
            f"{path}: it unpacks to more than the limit, which is {MOST_BYTES / 1e9:g} GB or "
            f"{MOST_GROWTH} times its own size. If you trust it, unpack it or save it as CSV."
        )


def _copy(stream: IO[bytes], target: Path, path: Path) -> Path:
    with target.open("wb") as file:
        while block := stream.read(2**20):
            file.write(block)
            _check_size(path, file.tell())
    return target


def _tables_in(archive: zipfile.ZipFile, path: Path) -> list[zipfile.ZipInfo]:
    entries = list(filter(zips.is_file, archive.infolist()))
    if len(entries) > 1:
        entries = [e for e in entries if e.filename.lower().endswith((*TEXT_SUFFIXES, ".nc"))]
    # A network's download holds its measured half-hours beside means and a reanalysis.
    measured = r"(?<!_ERAI)(?<!_ERA5)(?<!_VARINFO)_H[HR]_"
    entries = [entry for entry in entries if re.search(measured, entry.filename)] or entries
    if not entries:
        raise InputError(f"{path}: this archive holds no table. Give one as CSV or .xlsx.")
    return entries


def _sheets(path: Path, folder: Path) -> list[Member]:
    """Each visible sheet as CSV, with the values that its formulas last had."""
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("xlsx", f"Reading the workbook {path}") from None
    found, cells = [], 0
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for number, sheet in enumerate(sheets):
            member = Member(path / sheet.title if len(sheets) > 1 else path, folder / str(number))
            sheet.reset_dimensions()  # some programs state them wrongly
            with member.file.open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file)
                for row in sheet.iter_rows(values_only=True):
                    if (cells := cells + max(len(row), 10)) > MOST_CELLS:
                        raise InputError(
                            f"{path}: it has more than {MOST_CELLS:,} cells. Save it as CSV."
                        )
                    writer.writerow(map(_cell_text, row))
            found.append(member)
    return found


def _cell_text(value: object) -> str:
    if isinstance(value, datetime):  # stored as a fraction of a day, so a little off
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    return "" if value is None else " ".join(str(value).split())
