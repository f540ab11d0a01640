"""What one file holds: its variables, coordinates and heights, without their values."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from roughflux.grid.files.coordinates import UNITS, Pairing, role
from roughflux.grid.files.stores import STORAGE_ATTRIBUTES, Store, decode, decoded_type, text_of
from roughflux.grid.files.times import FileTimes
from roughflux.units import conversion, convertible

_LEVELS = (
    "lev", "level", "levels", "plev", "pressure_level", "model_level", "isobaricInhPa", "hybrid",
    "bottom_top", "bottom_top_stag", "soil_layers_stag", "depth", "sdepth", "height",
)  # fmt: skip
_BOOKKEEPING = ("expver", "number", "step", "surface", "Times", "XTIME", "valid_time", "time")


@dataclass(frozen=True)
class Entry:
    """One variable of a file. Its time dimension is called "time"."""

    sizes: dict[str, int]
    dtype: np.dtype
    attrs: dict[str, Any]
    chunks: dict[str, int]
    height: float | None  # m above the ground, if a coordinate gives a single one
    levels: tuple[str, ...]  # Its other vertical coordinates: such a field is not near-surface.


@dataclass(eq=False)
class Layout:
    """What files that differ only in their times have in common."""

    entries: dict[str, Entry]
    coords: dict[str, xr.Variable]
    attrs: dict[str, Any]
    time_dim: str | None
    pairing: Pairing = field(default_factory=dict)  # with the grid of the whole record

    @property
    def sizes(self) -> dict[str, int]:
        sizes = {dim: n for entry in self.entries.values() for dim, n in entry.sizes.items()}
        return {dim: size for dim, size in sizes.items() if dim != "time" or not self.timed}

    @property
    def timed(self) -> bool:
        return self.time_dim is not None


def fingerprint(store: Store, times: FileTimes | None) -> Hashable:
    """Equal for files with the same layout, and much cheaper than `read_layout`."""
    time_dim = times.dim if times else None
    digest = hashlib.sha256(repr((times is None, time_dim)).encode())
    for name in store.names:
        array = store[name]
        sizes = [n for dim, n in zip(array.dims, array.shape, strict=True) if dim != time_dim]
        digest.update(repr((name, array.dims, sizes, array.dtype.str)).encode())
        axis = array.dims == (name,) and name != time_dim
        if (axis or role(name, {})) and all(array.shape) and array.dims != (time_dim,):
            row = np.asarray(array[(0,) * (len(array.dims) - 1) + (...,)])
            digest.update(row.tobytes() if row.dtype.kind in "fiu" else repr(row.tolist()).encode())
    return digest.digest()


def read_layout(store: Store, times: FileTimes | None) -> Layout:
    # An empty name stands for the dimension that a file with one scalar time lacks.
    time_dim = None if times is None else times.dim or ""
    arrays = {name: store[name] for name in store.names}
    heights = {name: z for name, array in arrays.items() if (z := _height(name, array)) is not None}
    sizes = {
        d: n for array in arrays.values() for d, n in zip(array.dims, array.shape, strict=True)
    }
    hidden = {"expver", *heights} | ({"Time"} if not times and sizes.get("Time") == 1 else set())
    listed = {name for array in arrays.values() for name in _listed(array)}
    bounds = {str(array.attrs.get("bounds")) for array in arrays.values()}
    layout = Layout({}, {}, store.attrs, time_dim)
    for name, array in arrays.items():
        axis = array.dims[:1] == (name,) and (len(array.dims) == 1 or array.dtype == "S1")
        if name in hidden or name == time_dim or (name in _BOOKKEEPING and not axis):
            continue
        timed = time_dim in array.dims
        if role(name, array.attrs) and array.dims != (time_dim,):
            layout.coords[name] = _coordinate(name, array, hidden | {time_dim})
        elif axis or (name in listed and not timed and _is_label(name, array)):
            layout.coords[name] = _coordinate(name, array, hidden)
        elif array.dtype == "S1" and len(array.dims) == 1 and not timed:
            layout.attrs[name] = str(text_of(array[...]))
        elif array.dtype.kind in "fiub" and not (name in bounds and timed):
            near = [*array.dims, *_listed(array)]
            dims = {"time" if d == time_dim else d: d for d in array.dims if d not in hidden}
            own = {dim: sizes[stored] for dim, stored in dims.items()}
            if time_dim == "" and (own or "units" in array.attrs) and name not in bounds:
                own = {"time": 1} | own
            on_disk = dict(zip(array.dims, array.encoding.get("chunks") or (), strict=False))
            layout.entries[name] = Entry(
                own,
                decoded_type(array.dtype),
                _described(array),
                {dim: on_disk[stored] for dim, stored in dims.items() if stored in on_disk},
                _own_height([heights[other] for other in near if other in heights]),
                tuple(n for n in near if n not in heights and _is_vertical(n, arrays.get(n))),
            )
    return layout


def _own_height(heights: list[float]) -> float | None:
    # xarray lists every scalar coordinate of a dataset on each of its variables.
    return heights[0] if len(set(heights)) == 1 else None


def _listed(array: Any) -> list[str]:
    return str(array.attrs.get("coordinates", "")).split()


def _is_label(name: str, array: Any) -> bool:
    staggered = any(dim.endswith("_stag") for dim in array.dims)
    dated = " since " in str(array.attrs.get("units"))
    return not (staggered or dated or _is_vertical(name, array))


def _described(array: Any) -> dict[str, Any]:
    return {key: value for key, value in array.attrs.items() if key not in STORAGE_ATTRIBUTES}


def _height(name: str, array: Any) -> float | None:
    named = name.startswith("height") or array.attrs.get("standard_name") == "height"
    if not named or array.dims not in ((), (name,)) or array.shape not in ((), (1,)):
        return None
    units = str(array.attrs.get("units", "m"))
    if array.dtype.kind not in "fiu" or not convertible(units, "m"):
        return None
    return float(np.ravel(array[...])[0]) * conversion(units, "m")[0]


def _is_vertical(name: str, array: Any) -> bool:
    attrs = {} if array is None else array.attrs
    if array is not None and array.dims != (name,):
        return not array.dims and convertible(str(attrs.get("units")), "Pa")
    return name in _LEVELS or attrs.get("axis") == "Z" or "positive" in attrs


def _coordinate(name: str, array: Any, first_only: set) -> xr.Variable:
    raw = np.asarray(array[tuple(0 if dim in first_only else slice(None) for dim in array.dims)])
    dims = [dim for dim in array.dims if dim not in first_only]
    attrs = _described(array)
    if raw.dtype.kind not in "fiub":
        raw = text_of(raw)
    elif raw.dtype.kind == "f" or "scale_factor" in array.attrs:
        raw = decode(raw, array.attrs)
    if kind := role(name, attrs):
        attrs = {"standard_name": kind, "long_name": kind, "units": UNITS[kind]} | {
            key: attrs[key] for key in ("axis", "bounds") if key in attrs
        }
    encoding = {"bounds": attrs.pop("bounds")} if "bounds" in attrs else {}
    return xr.Variable(dims[: raw.ndim], raw, attrs, encoding)
