"""Where parts are written: a NetCDF file, a Zarr store or a table, laid out beforehand."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from errno import EDQUOT, EFBIG, ENOSPC
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from roughflux.errors import InputError, missing_extra
from roughflux.files import atomic_write, flush_to_disk
from roughflux.grid.files.formats import is_zarr
from roughflux.grid.streaming.csv_result import row_dimension, write_csv
from roughflux.grid.streaming.metadata import Array, Layout
from roughflux.grid.streaming.overwriting import Room, find_rooms
from roughflux.grid.streaming.packing import Packer, Values
from roughflux.grid.streaming.plan import Region

Shape = Mapping[str, int]


class NetcdfWriter:
    """A NetCDF-4 file.

    Every chunk of an uncompressed variable has its room from the start, so writing a part changes
    values and never the file's structure: a kill cannot damage what is already there.
    That does not hold for compressed variables, and hosts that share a file may undo each other's
    writes. So with compression, or on a cluster, parts wait in files of their own until `assemble`.
    """

    def __init__(
        self, folder: Path, layout: Layout, part_shape: Shape, compression: int, *, shared: bool
    ) -> None:
        self.path = folder / "result.nc"
        self.staged = shared or compression > 0
        self._layout = layout
        self._compression = compression
        self._chunks = {name: _chunks(a, part_shape) for name, a in layout.arrays.items()}
        self._packer = Packer(layout.arrays, self._chunks, compression)
        self._rooms: dict[str, Room] = {}

    def create(self) -> None:
        """Write the coordinates and lay out the results."""
        frame, arrays = self._layout.frame, self._layout.arrays
        sizes = dict(frame.sizes)
        for array in arrays.values():
            sizes |= dict(zip(array.dims, array.shape, strict=True))
        # The NetCDF library is not thread-safe; this is the lock under which xarray reads.
        with _on_a_full_disk(), NETCDF4_PYTHON_LOCK, netCDF4.Dataset(self.path, "w") as file:
            file.set_fill_off()
            file.setncatts(frame.attrs)
            for dim, size in sizes.items():
                file.createDimension(str(dim), None if dim == "time" else size)
            for name, coord in frame.variables.items():
                kind: Any = str if coord.dtype.kind in "OU" else coord.dtype
                dims = tuple(map(str, coord.dims))
                chunks = [min(size, 4096) for size in coord.shape] if "time" in dims else None
                variable = file.createVariable(str(name), kind, dims, chunksizes=chunks)
                variable.setncatts(coord.attrs)
                variable[...] = coord.values
            for name, array in arrays.items():
                self._add(file, name, array, self._chunks[name])

    def _add(self, file: netCDF4.Dataset, name: str, array: Array, chunks: tuple[int, ...]) -> None:
        variable = file.createVariable(  # type: ignore[call-overload]
            name,
            array.dtype,
            array.dims,
            compression="zlib" if self._compression else None,
            complevel=self._compression,
            chunksizes=chunks or None,
            fill_value=array.fill_value,
        )
        variable.setncatts(array.attrs)
        variable.set_var_chunk_cache(size=1)
        if not self._compression:
            # HDF5 makes room for a chunk when its first value is written.
            variable[tuple(size - 1 for size in array.shape)] = 0
            corners = [range(0, size, step) for size, step in zip(array.shape, chunks, strict=True)]
            key = tuple(slice(0, corner.stop, corner.step) for corner in corners)
            variable[key] = np.zeros([len(corner) for corner in corners], array.dtype)

    def write(self, part: int, region: Region, values: Values) -> None:
        """Write one part. Any thread may call this."""
        if self.staged:
            values = self._packer.packed(region, values) if self._compression else values
            with atomic_write(self._part_file(part)) as path:
                np.savez(path, **values)  # type: ignore[arg-type]
        else:
            self._part_file(part).unlink(missing_ok=True)
            self._write_in_place(region, values)

    def read(self, part: int, region: Region, names: Iterable[str]) -> Values:
        """Read a finished part back."""
        if self._part_file(part).exists():
            with np.load(self._part_file(part)) as saved:
                return {name: self._packer.unpacked(region, saved, name) for name in names}
        with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(self.path) as file:
            file.set_auto_maskandscale(False)
            return {name: file[name][self._layout.arrays[name].key(region)] for name in names}

    def flush(self) -> None:
        """Wait until every part that has been written is on disk."""
        if not self.staged:
            flush_to_disk(self.path)

    def assemble(self, regions: Iterable[Region]) -> None:
        """Copy in the parts that waited in their own files."""

        def waiting() -> Iterator[tuple[Region, Values]]:
            for part, region in enumerate(regions):
                if self._compression or self._part_file(part).exists():
                    with np.load(self._part_file(part)) as saved:
                        yield region, dict(saved)

        if self._compression:
            # An interrupted attempt may have left the file damaged, or still hold its lock.
            with atomic_write(self.path) as empty:
                empty.touch()
            self.create()
            self._packer.join(self.path, waiting())
        else:
            for region, values in waiting():
                self._write_in_place(region, values)
        flush_to_disk(self.path)

    def publish(self, output: Path) -> None:
        """Move the whole result to its final name."""
        self.path.replace(output)

    def _part_file(self, part: int) -> Path:
        return self.path.with_name(f"part-{part}.npz")

    def _write_in_place(self, region: Region, values: Values) -> None:
        arrays = self._layout.arrays
        self._rooms = self._rooms or find_rooms(self.path, arrays)
        with _on_a_full_disk(), self.path.open("r+b") as file:
            for name, array in values.items():
                self._rooms[name].write(file, arrays[name].key(region), array)


@contextmanager
def _on_a_full_disk() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError) as error:
        if getattr(error, "errno", None) in (ENOSPC, EDQUOT, EFBIG) or "HDF error" in str(error):
            raise OSError(f"{error}, which is how a full disk or quota shows") from None
        if isinstance(error, RuntimeError):
            raise OSError(str(error)) from None
        raise


class CsvWriter(NetcdfWriter):
    """A CSV file. Its parts gather in NetCDF, so that a run can resume, and become text at last."""

    def __init__(self, folder: Path, layout: Layout, part_shape: Shape, *, shared: bool) -> None:
        row_dimension(layout)  # A grid is refused before any work is done.
        super().__init__(folder, layout, part_shape, 0, shared=shared)

    def publish(self, output: Path) -> None:
        """Write the whole result as text, and move that to its final name."""
        with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(self.path) as stored:
            stored.set_auto_maskandscale(False)
            results = {name: stored[name][...] for name in self._layout.arrays}
        text = self.path.with_suffix(".csv")
        with text.open("wb") as file:
            write_csv(file, self._layout, results)
        flush_to_disk(text)
        text.replace(output)
        self.path.unlink()


class ZarrWriter:
    """A Zarr store in which each part is whole chunks, so that any process may write any part."""

    staged = False

    def __init__(self, folder: Path, layout: Layout, part_shape: Shape, compression: int) -> None:
        self.path = folder / "result.zarr"
        self._layout, self._part_shape = layout, part_shape
        self._compression = compression
        self._arrays: dict[str, Any] = {}

    def create(self) -> None:
        """Write the coordinates and lay out the results."""
        import zarr

        # Format 2, because every reader of Zarr takes it, strings and consolidation included.
        self._layout.frame.to_zarr(self.path, zarr_format=2, consolidated=False)
        group = zarr.open_group(self.path, mode="r+")
        blosc = {"id": "blosc", "cname": "zstd", "clevel": self._compression, "shuffle": 1}
        for name, array in self._layout.arrays.items():
            group.create_array(
                name,
                shape=array.shape,
                dtype=array.dtype,
                chunks=_chunks(array, self._part_shape),
                compressors=blosc if self._compression else None,  # type: ignore[arg-type]
                fill_value=array.fill_value,
                attributes={key: np.asarray(value).tolist() for key, value in array.attrs.items()}
                | {"_ARRAY_DIMENSIONS": list(array.dims)},
            )
        zarr.consolidate_metadata(self.path)

    def write(self, part: int, region: Region, values: Values) -> None:
        """Write one part, and wait until it is on disk."""
        for name, array in values.items():
            stored, key = self._array(name), self._layout.arrays[name].key(region)
            stored[key] = array
            spans = [
                range(span.start // chunk, (span.stop - 1) // chunk + 1)
                for span, chunk in zip(key, stored.chunks, strict=True)
            ]
            for chunk in product(*spans):
                flush_to_disk(self.path / name / stored.metadata.encode_chunk_key(chunk))

    def read(self, part: int, region: Region, names: Iterable[str]) -> Values:
        """Read a finished part back."""
        return {name: self._array(name)[self._layout.arrays[name].key(region)] for name in names}

    def flush(self) -> None:
        """Nothing to do: `write` has waited."""

    def assemble(self, regions: Iterable[Region]) -> None:
        """Remove the chunks that killed workers left half written."""
        for leftover in self.path.glob("*/*.partial"):
            leftover.unlink()

    def publish(self, output: Path) -> None:
        """Move the whole result to its final name."""
        if output.exists():
            # A folder cannot be renamed over another. The earlier one goes with the checkpoint.
            output.rename(self.path.with_name("earlier.zarr"))
        self.path.rename(output)

    def _array(self, name: str) -> Any:
        import zarr

        if name not in self._arrays:
            array = zarr.open_array(self.path / name, mode="r+", zarr_format=2)
            self._arrays[name] = array.with_config({"write_empty_chunks": True})
        return self._arrays[name]


Writer = NetcdfWriter | ZarrWriter


def writer_for(
    output: Path, folder: Path, layout: Layout, part_shape: Shape, compression: int, *, shared: bool
) -> Writer:
    """The writer of the format that `output` names. It works in `folder` until it publishes."""
    if names_zarr(output):
        return ZarrWriter(folder, layout, part_shape, compression)
    if output.suffix.lower() == ".csv":
        return CsvWriter(folder, layout, part_shape, shared=shared)
    return NetcdfWriter(folder, layout, part_shape, compression, shared=shared)


def names_zarr(output: Path) -> bool:
    """Whether `output` names a Zarr store rather than a NetCDF file."""
    return output.suffix.lower() == ".zarr"


def check_output(output: Path) -> None:
    """Raise now if a result could not be put at `output` in the end."""
    if names_zarr(output):
        try:
            import zarr  # noqa: F401
        except ImportError:
            raise missing_extra("zarr", "Writing Zarr") from None
        replaceable = is_zarr(output)
    elif output.suffix.lower() in (".nc", ".nc4", ".csv"):
        replaceable = output.is_file()
    else:
        raise InputError(
            f"The output {output} must end in .nc for NetCDF, .zarr for Zarr or .csv for a table."
        )
    if output.exists() and not replaceable:
        raise InputError(f"{output} exists and is not an earlier result. Choose another output.")


def _chunks(array: Array, part_shape: Shape) -> tuple[int, ...]:
    """A chunk for each part and tile, or for each step of it where one step is a large map."""
    shape = dict(part_shape)
    if prod(size for dim, size in shape.items() if dim != "time") >= 500_000:
        shape["time"] = 1
    return tuple(shape.get(dim, 1) for dim in array.dims)
