"""An uncompressed NetCDF result: each part's bytes go straight to their place in the file.

Through HDF5, a write would hold the one lock that every reading thread needs too.
"""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from roughflux.errors import InputError
from roughflux.grid.files.chunks import pieces

#: Held while a chunk that several parts share is read, changed and written back.
_SHARING = threading.Lock()


@dataclass(frozen=True)
class Room:
    """Where the chunks of one variable lie."""

    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    dtype: np.dtype
    #: In bytes from the start of the file, for each chunk.
    offsets: np.ndarray

    def write(self, file: BinaryIO, window: tuple[slice, ...], values: np.ndarray) -> None:
        if not self.shape:
            return self._put(file, (), values)
        for corner, inside, place in pieces(window, self.chunk):
            piece = values[place]
            if piece.shape == self.chunk:
                self._put(file, corner, piece)
                continue
            whole = np.zeros(self.chunk, self.dtype)
            if piece.shape == tuple(np.minimum(self.chunk, np.subtract(self.shape, corner))):
                whole[inside] = piece  # The rest lies beyond the variable's edge.
                self._put(file, corner, whole)
                continue
            with _SHARING:
                self._seek(file, corner)
                file.readinto(whole.data)  # type: ignore[attr-defined]
                whole[inside] = piece
                self._put(file, corner, whole)

    def _seek(self, file: BinaryIO, corner: tuple[int, ...]) -> None:
        file.seek(self.offsets[_index(corner, self.chunk)])

    def _put(self, file: BinaryIO, corner: tuple[int, ...], whole: np.ndarray) -> None:
        self._seek(file, corner)
        file.write(np.ascontiguousarray(whole, self.dtype).data)
        file.flush()


def find_rooms(path: Path, names: Iterable[str]) -> dict[str, Room]:
    """Of variables whose chunks have all been given their room."""
    import h5py

    with NETCDF4_PYTHON_LOCK, h5py.File(path, "r", locking=False) as file:
        rooms = {name: _room(file[name]) for name in names}
    if not all(room.offsets.all() for room in rooms.values()):
        raise InputError(f"{path} is damaged. Delete its folder to start afresh.")
    return rooms


def _room(variable: Any) -> Room:
    chunk = variable.chunks or variable.shape
    counts = [ceil(size / step) for size, step in zip(variable.shape, chunk, strict=True)]
    offsets = np.full(counts, variable.id.get_offset() or 0)

    def note(found: Any) -> None:
        offsets[_index(found.chunk_offset, chunk)] = found.byte_offset

    if variable.chunks:
        variable.id.chunk_iter(note)
    return Room(variable.shape, chunk, variable.dtype, offsets)


def _index(corner: tuple[int, ...], chunk: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(start // step for start, step in zip(corner, chunk, strict=True))
