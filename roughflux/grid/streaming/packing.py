"""A compressed NetCDF result: whoever solves a part deflates it, and joining only copies bytes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from roughflux.grid.files.chunks import Corner, pack, pieces, unpack
from roughflux.grid.streaming.metadata import Array
from roughflux.grid.streaming.plan import Region

Values = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Packer:
    """A packed part has the bytes of each chunk that it meets, as "<result>@<corner>"."""

    arrays: Mapping[str, Array]
    chunks: Mapping[str, tuple[int, ...]]
    level: int

    def packed(self, region: Region, values: Values) -> dict[str, np.ndarray]:
        """What is already packed, or has no dimensions, stays as it is."""
        packed = {name: array for name, array in values.items() if not self.chunks.get(name)}
        for name in values.keys() - packed.keys():
            for key, _, inside, place in self._pieces(name, region):
                chunk = values[name][place]
                if chunk.shape != self.chunks[name]:
                    chunk = np.zeros(self.chunks[name], chunk.dtype)
                    chunk[inside] = values[name][place]
                packed[key] = np.frombuffer(pack(chunk, self.level), np.uint8)
        return packed

    def unpacked(self, region: Region, saved: Values, name: str) -> np.ndarray:
        if name in saved:
            return saved[name]
        array = self.arrays[name]
        values = np.empty([span.stop - span.start for span in array.key(region)], array.dtype)
        for key, _, inside, place in self._pieces(name, region):
            values[place] = self._whole(name, saved[key])[inside]
        return values

    def join(self, path: Path, parts: Iterable[tuple[Region, Values]]) -> None:
        """Put the parts into a file that has been laid out for them."""
        import h5py

        with NETCDF4_PYTHON_LOCK, h5py.File(path, "r+", locking=False) as file:
            for name in (name for name, chunk in self.chunks.items() if chunk):
                file[name].resize(self.arrays[name].shape)
            for region, saved in parts:
                packed = self.packed(region, saved)
                for name in dict.fromkeys(key.partition("@")[0] for key in packed):
                    if name in packed:
                        file[name][...] = packed[name]
                    else:
                        self._put(file[name].id, name, region, packed)

    def _put(self, stored: Any, name: str, region: Region, packed: Values) -> None:
        for key, corner, inside, _ in self._pieces(name, region):
            data: Any = packed[key]
            if any(span.start for span in inside):  # An earlier part began this chunk.
                chunk = self._whole(name, stored.read_direct_chunk(corner)[1])
                chunk[inside] = self._whole(name, data)[inside]
                data = pack(chunk, self.level)
            stored.write_direct_chunk(corner, data)

    def _whole(self, name: str, data: Any) -> np.ndarray:
        shape = self.chunks[name]
        return unpack(data, shape, self.arrays[name].dtype, slice(0, shape[0]))

    def _pieces(self, name: str, region: Region) -> Iterator[tuple[str, Corner, tuple, tuple]]:
        for corner, inside, place in pieces(self.arrays[name].key(region), self.chunks[name]):
            yield f"{name}@{'_'.join(map(str, corner))}", corner, inside, place
