"""Find input files, and tell whether each is a whole NetCDF file or a Zarr store."""

import glob
import os
from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import BinaryIO

from roughflux.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_IMPOSTORS = {
    b"GRIB": "GRIB. Ask for NetCDF when you download, or convert it with `cdo -f nc4 copy`",
    b"PK\x03\x04": "a zip archive. Unzip it and give the files inside",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"<": "a web page, perhaps a log-in form or an error. Download it again",
    b"version https://git-lfs": "a Git LFS pointer. Run `git lfs pull`",
}
_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def find_files(files: Paths) -> tuple[list[Path], list[str]]:
    """The files that paths, globs and folders stand for, sorted and each once, and notes."""
    found: dict[Path, Path] = {}
    notes = []
    for pattern in [files] if isinstance(files, str | os.PathLike) else files:
        text = os.path.expanduser(pattern)
        matches = [text] if os.path.exists(text) else glob.glob(text, recursive=True)
        if not matches:
            raise InputError(f"No file matches {text}. Check the path.")
        for path in map(Path, matches):
            inside = [path]
            if path.is_dir() and not is_zarr(path):
                entries = sorted(path.glob("[!.]*"))
                inside = [entry for entry in entries if _looks_like_data(entry)]
                # Beside gridded files, a table is more likely a list of sites or a result.
                inside = inside or [entry for entry in entries if _looks_like_table(entry)]
                if not inside:
                    raise InputError(
                        f"The folder {path} holds no NetCDF file, Zarr store or table."
                    )
                if others := sorted(entry.name for entry in set(entries) - set(inside)):
                    notes.append(f"Not NetCDF, and left out of {path}: {listing(others)}.")
            found |= {entry.resolve(): entry.absolute() for entry in inside}
    if not found:
        raise InputError("No forcing file was given. Name a file, a glob or a folder.")
    return sorted(found.values()), notes


def listing(names: Iterable[object], most: int = 4) -> str:
    """Names for a message, cut short if there are many."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in ("zarr.json", ".zgroup"))


def _looks_like_data(path: Path) -> bool:
    if path.is_dir():
        return is_zarr(path)
    if path.suffix.startswith(".nc"):
        return True
    with open(path, "rb") as file:
        return file.read(8).startswith((*_CLASSIC, _HDF5))


def _looks_like_table(path: Path) -> bool:
    return bool({".csv", ".tsv"} & set(map(str.lower, path.suffixes))) and holds_table(path)


def holds_table(path: Path) -> bool:
    """Whether `path` is delimited text. The tables' reader is imported only if it may be."""
    if path.is_dir():
        return False
    with open(path, "rb") as file:
        if file.read(8).startswith((*_CLASSIC, _HDF5)):
            return False
    from roughflux.grid.files.table_store import is_table

    return is_table(path)


def check_netcdf(path: Path) -> None:
    """Raise unless `path` begins as NetCDF does and, if it is classic NetCDF, is complete.

    The NetCDF library notices a truncated NetCDF-4 file, but reads zeros past the end of a
    classic one.
    """
    with open(path, "rb") as file:
        start = file.read(1024)
        size = os.fstat(file.fileno()).st_size
        if start.startswith(_CLASSIC):
            try:
                needed = _ClassicHeader(file, version=start[3]).file_size()
            except (EOFError, LookupError, OverflowError, ValueError):
                raise damaged(path, "its header is cut short or corrupt") from None
            if size < needed:
                raise damaged(path, f"it is truncated, with {size:,} of its {needed:,} bytes")
        elif not start:
            raise damaged(path, "it is empty")
        elif _HDF5 not in (start[:8], start[512:520]):
            kinds = (kind for mark, kind in _IMPOSTORS.items() if start.lstrip().startswith(mark))
            kind = next(kinds, "of another format. Give NetCDF files or Zarr stores")
            raise InputError(f"{path} is not NetCDF: it is {kind}.")


def damaged(path: Path, cause: object) -> InputError:
    return InputError(f"Cannot read {path}: {cause}. Download or copy the file again.")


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
