"""The compressed chunks of a NetCDF-4 file, packed and unpacked outside HDF5.

HDF5 serves one thread at a time, and zlib is slow. So it only hands over the chunks' bytes, and any
thread inflates them with libdeflate.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK as LOCK

from roughflux.compiler import byte_planes

#: In smaller chunks than this many values, Python would cost more than it saves.
LEAST_VALUES = 4096
#: HDF5's numbers for its filters.
_DEFLATE, _SHUFFLE = 1, 2

Corner = tuple[int, ...]


def pack(values: np.ndarray, level: int) -> bytearray:
    """A whole chunk, shuffled and deflated."""
    return deflate.zlib_compress(byte_planes.split(values).data.cast("B"), level)


def unpack(
    packed: Any, shape: Sequence[int], dtype: np.dtype, rows: slice, shuffled: bool = True
) -> np.ndarray:
    """Some `rows`, along the first axis, of a chunk of this shape."""
    count, row = prod(shape), prod(shape[1:])
    plain = np.frombuffer(deflate.zlib_decompress(packed, count * dtype.itemsize), np.uint8)
    if not shuffled:
        return plain.view(dtype).reshape(shape)[rows]
    planes = plain.reshape(dtype.itemsize, count)[:, rows.start * row : rows.stop * row]
    return byte_planes.join(planes, dtype).reshape(-1, *shape[1:])


def pieces(
    window: Sequence[slice], chunk: Sequence[int]
) -> Iterator[tuple[Corner, tuple[slice, ...], tuple[slice, ...]]]:
    """For each chunk that a window meets: its corner, and their overlap in it and in the window."""

    def along(span: slice, size: int) -> Iterator[tuple[int, slice, slice]]:
        for corner in range(span.start // size * size, span.stop, size):
            low, high = max(corner, span.start), min(corner + size, span.stop)
            yield (
                corner,
                slice(low - corner, high - corner),
                slice(low - span.start, high - span.start),
            )

    for sides in product(*map(along, window, chunk)):
        yield tuple(zip(*sides, strict=True))


class ChunkFile:
    """A second handle on a file that netCDF4 has open. Where it cannot serve, netCDF4 does."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: Any = None
        self._variables: dict[str, tuple[Any, bool] | None] = {}

    def read(self, name: str, shape: tuple[int, ...], key: Any) -> np.ndarray | None:
        """The stored values at a tuple of whole numbers and slices; None for netCDF4 to read."""
        window = _window(key, shape)
        with LOCK:
            if window and name not in self._variables:
                self._variables[name] = self._find(name, shape)
        if not window or not (found := self._variables[name]):
            return None
        (dataset, chunk, dtype), shuffled = found
        values = None
        extent = tuple(span.stop - span.start for span in window)
        for corner, inside, place in pieces(window, chunk):
            try:
                with LOCK:
                    skipped_filters, packed = dataset.read_direct_chunk(corner)
            except (OSError, RuntimeError, ValueError):  # It was never written, or is damaged.
                return None
            if skipped_filters:
                return None
            try:
                piece = unpack(packed, chunk, dtype, inside[0], shuffled)[:, *inside[1:]]
            except (ValueError, deflate.DeflateError):
                raise ValueError(f"the chunk of '{name}' at {corner} does not unpack") from None
            if piece.shape == extent:
                values = np.ascontiguousarray(piece)
            else:
                values = np.empty(extent, dtype) if values is None else values
                values[place] = piece
        assert values is not None
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]

    def _find(self, name: str, shape: tuple[int, ...]) -> tuple[Any, bool] | None:
        import h5py

        try:
            self._file = self._file or h5py.File(self._path, "r", locking=False)
            variable = self._file[name]
            settings = variable.id.get_create_plist()
            filters = [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]
        except (OSError, KeyError, AttributeError, ValueError):
            return None
        # Along an unlimited dimension, a variable may be shorter in HDF5 than NetCDF says.
        if filters not in ([_SHUFFLE, _DEFLATE], [_DEFLATE]) or variable.shape != shape:
            return None
        return (variable.id, variable.chunks, variable.dtype), _SHUFFLE in filters

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def _window(key: Any, shape: tuple[int, ...]) -> list[slice] | None:
    """`key` as slices with both ends, if it is one block that is not empty."""
    if not isinstance(key, tuple) or len(key) != len(shape):
        return None
    window = []
    for part, size in zip(key, shape, strict=True):
        if isinstance(part, int) and 0 <= part < size:
            part = slice(part, part + 1)
        if not isinstance(part, slice):
            return None
        start, stop, step = part.indices(size)
        if step != 1 or stop <= start:
            return None
        window.append(slice(start, stop))
    return window
