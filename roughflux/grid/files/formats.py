"""Find input files, tell their formats by their contents, and check that NetCDF is whole."""

import glob
import os
from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import BinaryIO

from roughflux.errors import InputError
from roughflux.grid.files.grib_messages import is_grib
from roughflux.grid.files.parts import damaged, listing, part_of
from roughflux.tables.containers import CLASSIC_NETCDF, HDF5

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_FIRST_BYTES = 1024
_IMPOSTORS = {
    b"GRIB": "GRIB, or the stump of it",
    b"PK\x03\x04": "a zip archive. Unzip it and give the files inside",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"BZh": "compressed with bzip2. Unpack it first",
    b"<": "a web page, perhaps a log-in form or an error. Download it again",
    b"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull`",
}
_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def find_files(files: Paths) -> tuple[list[Path], list[str]]:
    """The datasets that paths, globs and folders stand for, sorted and each once, and notes.

    An archive or a GRIB file may hold several, and then gives a `Part` for each.
    """
    found: dict[Path, Path] = {}
    notes: list[str] = []
    for pattern in [files] if isinstance(files, str | os.PathLike) else files:
        for path in matching(pattern):
            inside = _in_folder(path, notes) if path.is_dir() and not is_zarr(path) else [path]
            found |= {Path(os.path.realpath(entry)): entry.absolute() for entry in inside}
    if not found:
        raise InputError("No forcing file was given. Name a file, a glob or a folder.")
    paths = sorted(found.values())
    return [part for path in paths for part in _parts(path, format_of(path), notes)], notes


def matching(pattern: str | os.PathLike[str]) -> list[Path]:
    """The path itself if it exists, or else what it matches as a glob."""
    text = os.path.expanduser(pattern)
    matches = [text] if os.path.exists(text) else glob.glob(text, recursive=True)
    if not matches:
        raise InputError(f"No file matches {text}. Check the path.")
    return sorted(map(Path, matches))


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in ("zarr.json", ".zgroup"))


def format_of(path: Path) -> str | None:
    """One of "netcdf", "zarr", "grib" and "zip", whatever the suffix; else None."""
    if path.is_dir():
        return "zarr" if is_zarr(path) else None
    try:
        with open(path, "rb") as file:
            return _format(file.read(_FIRST_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _format(start: bytes) -> str | None:
    if start.startswith(_ZIP):
        return "zip"
    if start.startswith(CLASSIC_NETCDF) or HDF5 in (start[:8], start[512:520]):
        return "netcdf"
    return "grib" if is_grib(start) else None


def _in_folder(folder: Path, notes: list[str]) -> list[Path]:
    """The files of the first kind that is there.

    Beside NetCDF, an archive or GRIB is likely what it was made from, and a table a result.
    """
    entries = sorted(folder.glob("[!.]*"))
    kinds = {entry: _kind_in_folder(entry) for entry in entries}
    for kind in ("NetCDF", "GRIB", "zip", "CSV"):
        if inside := [entry for entry in entries if kinds[entry] == kind]:
            if others := [entry.name for entry in entries if kinds[entry] != kind]:
                notes.append(f"Not {kind}, and left out of {folder}: {listing(others)}.")
            return inside
    raise InputError(f"The folder {folder} holds no NetCDF, Zarr, GRIB, zip or CSV file.")


def _kind_in_folder(path: Path) -> str | None:
    """A file that is named as weather counts as such, so that a failed download is reported."""
    suffix = path.suffix.lower() if path.is_file() else ""
    if suffix.startswith(".nc") or (found := format_of(path)) in ("netcdf", "zarr"):
        return "NetCDF"
    if found == "grib" or suffix.startswith((".grib", ".grb")):
        return "GRIB"
    if {".csv", ".tsv"} & set(map(str.lower, path.suffixes)) and path.is_file():
        return "CSV"
    return "zip" if found == "zip" and suffix in (".zip", "") else None


def _parts(path: Path, kind: str | None, notes: list[str]) -> list[Path]:
    if kind == "zip":
        return _in_archive(path, notes)
    if kind != "grib":
        return [path]
    from roughflux.grid.files.grib import grib_contents

    datasets, remarks = grib_contents(path)
    notes += remarks
    return [part_of(path, dataset=number) for number in range(len(datasets))]


def _in_archive(path: Path, notes: list[str]) -> list[Path]:
    from roughflux.grid.files.archives import members

    kinds = {part: _format(start) for part, start in members(path, _FIRST_BYTES)}
    names = {part: part.member.name for part in kinds if part.member}
    others = [name for part, name in names.items() if kinds[part] not in ("netcdf", "grib")]
    for part, name in names.items():
        suffix = Path(name).suffix.lower()
        if kinds[part] == "zip" and suffix not in (".xlsx", ".docx"):
            raise InputError(f"{part} is an archive within an archive. Unzip the outer one first.")
        if kinds[part] is None and suffix.startswith((".nc", ".grib", ".grb")):
            raise damaged(part, "it is neither NetCDF nor GRIB")
    if len(others) == len(names):
        if any(name.lower().endswith((".csv", ".tsv", "xl/workbook.xml")) for name in others):
            return [path]  # The tables' reader unpacks for itself.
        if holds_table(path):
            return [path]
        raise InputError(
            f"The zip archive {path} holds no NetCDF, GRIB or CSV file: it has "
            f"{listing(others) or 'nothing'}. Check the download."
        )
    if others:
        notes.append(f"Not NetCDF or GRIB, and left out of {path}: {listing(others)}.")
    weather = [part for part, kind in kinds.items() if kind in ("netcdf", "grib")]
    return [piece for part in weather for piece in _parts(part, kinds[part], notes)]


def holds_table(path: Path) -> bool:
    """Whether `path` is delimited text or a workbook. Ask last: the reader is slow to import."""
    from roughflux.grid.files.table_store import is_table

    return is_table(path)


def check_netcdf(path: Path, copy: Path | None = None) -> None:
    """Raise unless `path` begins as NetCDF does and, if it is classic NetCDF, is complete.

    The NetCDF library notices a truncated NetCDF-4 file, but reads zeros past the end of a
    classic one. The bytes of an archive's member are in `copy`.
    """
    with open(copy or path, "rb") as file:
        start = file.read(_FIRST_BYTES)
        size = os.fstat(file.fileno()).st_size
        if start.startswith(CLASSIC_NETCDF):
            try:
                needed = _ClassicHeader(file, version=start[3]).file_size()
            except (EOFError, LookupError, OverflowError, ValueError):
                raise damaged(path, "its header is cut short or corrupt") from None
            if size < needed:
                raise damaged(path, f"it is truncated, with {size:,} of its {needed:,} bytes")
        elif not start:
            raise damaged(path, "it is empty")
        elif HDF5 not in (start[:8], start[512:520]):
            kinds = (kind for mark, kind in _IMPOSTORS.items() if start.lstrip().startswith(mark))
            kind = next(kinds, "of another format. Give NetCDF, Zarr, GRIB or CSV")
            raise InputError(f"{path} is not NetCDF: it is {kind}.")


class _ClassicHeader:
    """Walks a header as the NetCDF classic format specification lays it out."""

    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file = file
        self.count_width = 8 if version == 5 else 4
        self.offset_width = 4 if version == 1 else 8

    def file_size(self) -> int:
        self.file.seek(4)
        records = self._number()
        lengths = [self._dimension() for _ in self._list()]
        self._attributes()
        fixed = [(0, 0)]
        repeated: list[tuple[int, int]] = []
        for _ in self._list():
            self._skip(self._number())
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._attributes()
            size = _TYPE_SIZES[self._number(4)] * prod(filter(None, shape))
            self._number()  # The stated size, which overflows for large variables.
            start = self._number(self.offset_width)
            (repeated if shape[:1] == [0] else fixed).append((start, size))
        ends = [start + size for start, size in fixed]
        if repeated and 0 < records < 256**self.count_width - 1:
            # Records are padded to four bytes, unless they hold only one variable.
            padding = sum(-size % 4 for _, size in repeated) if len(repeated) > 1 else 0
            stride = sum(size for _, size in repeated) + padding
            ends += [start + (records - 1) * stride + size for start, size in repeated]
        return max(ends)

    def _number(self, width: int = 0) -> int:
        width = width or self.count_width
        if len(raw := self.file.read(width)) < width:
            raise EOFError
        return int.from_bytes(raw)

    def _skip(self, size: int) -> None:
        self.file.seek(size + -size % 4, os.SEEK_CUR)

    def _list(self) -> range:
        self._number(4)
        return range(self._number())

    def _dimension(self) -> int:
        self._skip(self._number())
        return self._number()

    def _attributes(self) -> None:
        for _ in self._list():
            self._skip(self._number())
            self._skip(_TYPE_SIZES[self._number(4)] * self._number())
