"""Open one file or store of any format for a moment, and turn what it holds into numbers."""

import os
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cached_property
from importlib.util import find_spec
from math import prod
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK as LOCK

from roughflux.errors import InputError, missing_extra
from roughflux.grid.files.chunks import LEAST_VALUES, ChunkFile
from roughflux.grid.files.formats import check_netcdf, format_of, holds_table
from roughflux.grid.files.locks import refuses_locks
from roughflux.grid.files.parts import Part, damaged

#: Attributes that describe how values are stored, and no longer hold once they are decoded.
STORAGE_ATTRIBUTES = (
    "_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "_Encoding",
    "valid_range", "valid_min", "valid_max", "actual_range", "coordinates",
)  # fmt: skip
_MOST_HELD = 64


class _NetcdfArray:
    """A netCDF4 variable behind the few members of xarray.Variable that are used here."""

    def __init__(self, variable: netCDF4.Variable, chunks: ChunkFile) -> None:
        self._variable, self._chunks, self._name = variable, chunks, variable.name
        self.dims, self.shape = variable.dimensions, variable.shape
        simple = isinstance(variable.datatype, np.dtype)
        self.dtype = np.dtype(variable.dtype if simple else object)

    @cached_property
    def attrs(self) -> dict[str, Any]:
        with LOCK:
            return self._variable.__dict__

    @property
    def encoding(self) -> dict[str, Any]:
        with LOCK:
            chunks = self._variable.chunking()
        return {"chunks": chunks if isinstance(chunks, list) else None}

    @cached_property
    def _is_worth_unpacking(self) -> bool:
        large = prod(self.encoding["chunks"] or ()) >= LEAST_VALUES
        with LOCK:
            return large and self.dtype.kind in "fiu" and self._variable.filters()["zlib"]

    def __getitem__(self, key: Any) -> np.ndarray:
        values = (
            self._chunks.read(self._name, self.shape, key) if self._is_worth_unpacking else None
        )
        if values is not None:
            return values
        with LOCK:
            self._variable.set_auto_maskandscale(False)
            self._variable.set_auto_chartostring(False)
            return self._variable[key]


def _on_disk(path: Path) -> Path:
    if not isinstance(path, Part):
        return path
    from roughflux.grid.files.archives import on_disk

    return on_disk(path)


def _dataset(path: Path) -> Any:
    """A netCDF4 Dataset, or for any other format an xarray Dataset that is not decoded."""
    copy = _on_disk(path)
    kind = format_of(copy)
    if kind == "grib":
        from roughflux.grid.files.grib import grib_contents

        return grib_contents(path).datasets[getattr(path, "dataset", 0)]
    if path.is_dir():
        if not find_spec("zarr"):
            raise missing_extra("zarr", f"Reading {path}")
        return xr.open_zarr(path, decode_cf=False, chunks=None, consolidated=False)
    if kind == "zip" or (kind is None and holds_table(path)):
        from roughflux.grid.files.table_store import table_dataset

        return table_dataset(path)
    check_netcdf(path, copy)
    try:
        return netCDF4.Dataset(copy)
    except OSError:
        if _is_locked(copy):
            raise InputError(
                f"Cannot read {path}: it is locked, because a program has it open for writing. "
                "Close it there, as in a notebook, or wait until the model has finished it."
            ) from None
        if refuses_locks(copy) and "HDF5_USE_FILE_LOCKING" not in os.environ:
            raise InputError(
                f"Cannot read {path}: its file system has no locks, and HDF5 asks for one. "
                "Export HDF5_USE_FILE_LOCKING=FALSE before starting Python."
            ) from None
        raise


def _is_locked(path: Path) -> bool:
    """HDF5 locks a file while it writes, but NetCDF reports that as it does any other fault."""
    if sys.platform == "win32":  # There the system itself refuses, and says why.
        return False
    import fcntl

    with open(path, "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


class Store:
    """An open file or store, whose arrays are raw: packed, and with their fill values."""

    def __init__(self, path: Path) -> None:
        self.path, self.users = path, 0
        self._arrays: dict[str, Any] = {}
        self._dataset = _dataset(path)
        self.names: list[str] = list(self._dataset.variables)

    @cached_property
    def _chunks(self) -> ChunkFile:
        return ChunkFile(_on_disk(self.path))

    @property
    def attrs(self) -> dict[str, Any]:
        with LOCK:
            labelled = isinstance(self._dataset, xr.Dataset)
            return dict(self._dataset.attrs if labelled else self._dataset.__dict__)

    def __getitem__(self, name: str) -> Any:
        if name not in self._arrays:
            with LOCK:
                array = self._dataset.variables[name]
                self._arrays[name] = (
                    array if isinstance(array, xr.Variable) else _NetcdfArray(array, self._chunks)
                )
        return self._arrays[name]

    def close(self) -> None:
        if "_chunks" in vars(self):
            self._chunks.close()
        self._dataset.close()


# Threads share a handle: the NetCDF library can crash if a file is open twice in one process.
_open: dict[Path, Store] = {}
_held: ContextVar[tuple[ExitStack, set[Path]] | None] = ContextVar("held", default=None)
_known: ContextVar[dict[Hashable, np.ndarray] | None] = ContextVar("known", default=None)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_open.clear)


@contextmanager
def keep_open(remember: bool = True) -> Iterator[None]:
    """Keep files open until the block ends, to read several variables for one opening.

    With `remember`, what is read is kept as well, for the other fields that are made from it.
    """
    with ExitStack() as stack:
        stack.callback(_held.reset, _held.set((stack, set())))
        stack.callback(_known.reset, _known.set({} if remember else None))
        yield


def remembered(key: Hashable, read: Callable[[], np.ndarray]) -> np.ndarray:
    """What `read` gives, or gave for `key` in this block of `keep_open`. Leave it unchanged."""
    if (known := _known.get()) is None:
        return read()
    if key not in known:
        known[key] = read()
    return known[key]


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    """The open store. Whatever goes wrong in reading it becomes an InputError that names it."""
    try:
        with _shared(path) as store:
            if (held := _held.get()) and path not in held[1] and len(held[1]) < _MOST_HELD:
                held[0].enter_context(_shared(path))
                held[1].add(path)
            yield store
    except (InputError, ImportError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except Exception as error:  # Each codec and library has errors of its own.
        detail = getattr(error, "strerror", None) or error
        raise damaged(path, f"it is truncated or corrupt ({detail})") from error


@contextmanager
def _shared(path: Path) -> Iterator[Store]:
    with LOCK:
        if path not in _open:
            _open[path] = Store(path)
        store = _open[path]
        store.users += 1
    try:
        yield store
    finally:
        with LOCK:
            store.users -= 1
            if not store.users:
                _open.pop(path, None)
                store.close()


def decoded_type(stored: np.dtype) -> np.dtype:
    """Float32 for float32 and for integers of up to 16 bits, else float64."""
    return np.result_type(stored.newbyteorder("="), np.float32)


def decode(raw: Any, attrs: Mapping[str, Any]) -> np.ndarray:
    """Stored values unpacked, with NaN for the missing ones. Floats are changed in place."""
    raw = np.require(raw, requirements="W")
    missing = _missing(raw, attrs)
    if raw.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
        raw = raw.view(raw.dtype.str.replace("i", "u"))
    values = raw.astype(decoded_type(raw.dtype), copy=False)
    if missing is not None:
        values[missing] = np.nan
    if (scale := _number(attrs.get("scale_factor", 1))) != 1:
        values *= scale
    if offset := _number(attrs.get("add_offset", 0)):
        values += offset
    return values


def _number(attribute: Any) -> float:
    return float(np.ravel(attribute)[0])


def _missing(raw: np.ndarray, attrs: Mapping[str, Any]) -> np.ndarray | None:
    fills = [
        fill for key in ("_FillValue", "missing_value") for fill in np.ravel(attrs.get(key, []))
    ]
    # Parts that were never written hold the default; bytes and packed data may use it as a value.
    if raw.dtype.kind == "f" or not (fills or raw.itemsize == 1 or "scale_factor" in attrs):
        fills.append(netCDF4.default_fillvals.get(raw.dtype.str[1:], np.nan))
    numbers = {float(fill) for fill in fills if _is_number(fill)}
    with np.errstate(over="ignore"):
        tests = [raw == number for number in numbers if not np.isnan(number)]
    low, high = attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)
    if np.size(attrs.get("valid_range", ())) == 2:
        low, high = attrs["valid_range"]
    for limit, beyond in ((low, np.less), (high, np.greater)):
        # Some packed files give their limits unpacked, which shows in the limits' type.
        unpacked = "scale_factor" in attrs and np.asarray(limit).dtype.kind != raw.dtype.kind
        if (
            _is_number(limit)
            and np.isfinite(float(limit))
            and not unpacked
            and "_Unsigned" not in attrs
        ):
            tests.append(beyond(raw, float(limit)))
    tests = [test for test in tests if test.any()]
    return np.logical_or.reduce(tests) if tests else None


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


def text_of(raw: Any) -> np.ndarray:
    """Strings, or characters along the last axis, as an array of str."""
    raw = np.asarray(raw)
    if raw.dtype == "S1" and raw.ndim:
        raw = np.ascontiguousarray(raw).view(f"S{raw.shape[-1]}")[..., 0]
    if raw.dtype.kind == "S":
        raw = np.char.decode(raw, "utf-8", "replace")
    return np.asarray(np.char.strip(np.array(raw.tolist(), str)))
