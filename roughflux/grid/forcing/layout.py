"""What one file holds: its variables, coordinates and heights, without their values."""

import hashlib
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from roughflux.grid.files.coordinates import UNITS, Pairing, is_identifier, role
from roughflux.grid.files.folding import along_time
from roughflux.grid.files.stores import STORAGE_ATTRIBUTES, Store, decode, decoded_type, text_of
from roughflux.grid.files.times import FileTimes
from roughflux.units import conversion, convertible

_LEVELS = (
    "lev", "level", "levels", "plev", "pressure_level", "model_level", "isobaricInhPa", "hybrid",
    "bottom_top", "bottom_top_stag", "soil_layers_stag", "depth", "sdepth", "height",
    "nlevs",
)  # fmt: skip
_BOOKKEEPING = (
    "expver",
    "number",
    "step",
    "surface",
    "Times",
    "XTIME",
    "valid_time",
    "time",
    "forecast_reference_time",
    "forecast_period",
)
#: GRIB's names for what may be at any level, and its levels that are near the surface.
_AT_ANY_LEVEL = ("t", "u", "v", "q", "r", "ws", "dpt", "pres")
_NEAR_THE_SURFACE = ("surface", "heightAboveGround", "heightAboveSea")
ZONE_ATTRIBUTES = ("time_zone", "timezone", "time_shown_in", "time_is")
_HEIGHT_ATTRIBUTES = ("installed_height", "sensor_height", "measurement_height", "height")
#: The attributes of a variable or a file that change what its values mean.
_MEANINGFUL = (
    "units", "positive", "GRIB_centre", "GRIB_level", "SurfSgn_convention", "MMINLU",
    *_HEIGHT_ATTRIBUTES, *ZONE_ATTRIBUTES,
)  # fmt: skip
_VALUES_COMPARED = 4096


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
    track_dims: frozenset[str]
    """Dimensions of latitude and longitude that are time under another name."""
    places: dict[str, Entry] = field(default_factory=dict)
    """Latitude and longitude, if stored for each time. `coords` has them at the first."""
    moves: bool = False
    """Whether those change within the file."""
    constants: dict[str, bytes] = field(default_factory=dict)
    """A sample of each variable that has no times, by which to tell if files agree."""
    pairing: Pairing = field(default_factory=dict)  # with the grid of the whole record

    @property
    def sizes(self) -> dict[str, int]:
        sizes = {dim: n for entry in self.entries.values() for dim, n in entry.sizes.items()}
        return {dim: size for dim, size in sizes.items() if dim != "time" or not self.timed}

    @property
    def timed(self) -> bool:
        return self.time_dim is not None


def stored(store: Store, name: str, times: FileTimes | None) -> Any:
    """An array of the store, with its times along one dimension."""
    return along_time(store[name], times.folded) if times else store[name]


def fingerprint(store: Store, times: FileTimes | None) -> Hashable:
    """Equal for files with the same layout, and much cheaper than `read_layout`."""
    time_dim = times.dim if times else None
    digest = hashlib.sha256(repr((times is None, time_dim, _meaning(store.attrs))).encode())
    for name in store.names:
        array = stored(store, name, times)
        sizes = [n for dim, n in zip(array.dims, array.shape, strict=True) if dim != time_dim]
        digest.update(repr((name, array.dims, sizes, array.dtype.str)).encode())
        if name not in (*_BOOKKEEPING, time_dim):
            digest.update(repr(_meaning(array.attrs)).encode())
        axis = array.dims == (name,) and name != time_dim
        constant = time_dim not in array.dims and (time_dim or "height" in name.lower())
        if axis or role(name, {}) or (constant and _is_compared(name, array)):
            digest.update(_sample(array))
    return digest.digest()


def _meaning(attrs: Mapping[str, Any]) -> list[tuple[str, str]]:
    # The units of a time may count from each file's own start.
    stated = ((key, str(attrs[key])) for key in _MEANINGFUL if key in attrs)
    return [(key, text) for key, text in stated if " since " not in text]


def _is_compared(name: str, array: Any) -> bool:
    """Whether a constant is read from every file. For maps other than heights, that is too dear."""
    cheap = prod(array.shape) <= _VALUES_COMPARED or len(array.dims) == 1
    return (cheap or "height" in name.lower()) and name not in _BOOKKEEPING


def _sample(array: Any) -> bytes:
    """All of a small array; of a large one, the first row and the last."""
    if not all(array.shape):
        return b""
    if prod(array.shape) <= _VALUES_COMPARED or len(array.dims) == 1:
        values = np.asarray(array[...])
    else:
        ends = ([0] * (len(array.dims) - 1), [size - 1 for size in array.shape[:-1]])
        values = np.concatenate([np.asarray(array[(*end, slice(None))]) for end in ends])
    return values.tobytes() if values.dtype.kind in "fiu" else repr(values.tolist()).encode()


def read_layout(store: Store, times: FileTimes | None) -> Layout:
    # An empty name stands for the dimension that a file with one scalar time lacks.
    time_dim = None if times is None else times.dim or ""
    folded = times.folded if times else {}
    arrays = {name: stored(store, name, times) for name in store.names if name not in folded}
    heights = {name: z for name, array in arrays.items() if (z := _height(name, array)) is not None}
    hidden = {"expver", *heights, *(() if times else _undated(arrays))}
    listed = {name for array in arrays.values() for name in _listed(array)}
    bounds = {str(array.attrs.get("bounds")) for array in arrays.values()}
    track = _track_dims(arrays, times)
    layout = Layout({}, {}, store.attrs, time_dim, frozenset(track))
    for name, array in arrays.items():
        axis = array.dims[:1] == (name,) and (len(array.dims) == 1 or array.dtype == "S1")
        if name in hidden or name == time_dim or (name in _BOOKKEEPING and not axis):
            continue
        along = {time_dim, *track}
        timed, numeric = bool(along & set(array.dims)), array.dtype.kind in "fiub"
        if role(name, array.attrs):
            layout.coords[name] = _coordinate(name, array, hidden | along)
            if timed and numeric:
                layout.places[name] = _entry(array, along, hidden, None, ())
                layout.moves |= _changes(array, along)
        elif axis or (not timed and _is_label(name, array, listed)):
            layout.coords[name] = _coordinate(name, array, hidden)
        elif "grid_mapping_name" in array.attrs and not numeric:
            layout.coords[name] = xr.Variable((), np.int32(0), _described(array))
        elif array.dtype == "S1" and len(array.dims) == 1 and not timed:
            layout.attrs[name] = str(text_of(array[...]))
        elif numeric and not (name in bounds and timed):
            near = [*array.dims, *_listed(array)]
            height = _own_height([heights[other] for other in near if other in heights])
            levels = tuple(n for n in near if n not in heights and _is_vertical(n, arrays.get(n)))
            entry = _entry(array, along, hidden, height, levels)
            if time_dim == "" and (entry.sizes or "units" in array.attrs) and name not in bounds:
                entry = replace(entry, sizes={"time": 1} | entry.sizes)
            elif times and not timed and _is_compared(name, array):
                layout.constants[name] = _sample(array)
            layout.entries[name] = entry
    return layout


def _entry(
    array: Any, along: set, hidden: set, height: float | None, levels: tuple[str, ...]
) -> Entry:
    sizes = dict(zip(array.dims, array.shape, strict=True))
    dims = {"time" if dim in along else dim: dim for dim in array.dims if dim not in hidden}
    on_disk = dict(zip(array.dims, array.encoding.get("chunks") or (), strict=False))
    level = array.attrs.get("GRIB_typeOfLevel", "surface")
    aloft = level not in _NEAR_THE_SURFACE and array.attrs.get("GRIB_shortName") in _AT_ANY_LEVEL
    return Entry(
        {dim: sizes[own] for dim, own in dims.items()},
        decoded_type(array.dtype),
        _described(array),
        {dim: on_disk[own] for dim, own in dims.items() if own in on_disk},
        _height_in(array.attrs) or height,
        (*levels, str(level)) if aloft else levels,
    )


def _undated(arrays: dict[str, Any]) -> set[str]:
    """Dimensions for the one time of a file that does not say when that is."""
    single = {d for a in arrays.values() for d, n in zip(a.dims, a.shape, strict=True) if n == 1}
    counted = "time" in arrays and convertible(str(arrays["time"].attrs.get("units")), "s")
    return single & ({"Time", "time"} if counted else {"Time"})


def _track_dims(arrays: dict[str, Any], times: FileTimes | None) -> set[str]:
    """The dimensions that only a latitude or longitude has, with a point for each time."""
    places = [array for name, array in arrays.items() if role(name, array.attrs)]
    if not times or len(times.seconds) < 2:
        return set()
    used = {d for name, a in arrays.items() if times.dim in a.dims for d in a.dims}
    return {str(a.dims[0]) for a in places if a.shape == times.seconds.shape} - used


def _changes(array: Any, along: set) -> bool:
    """Whether the first point of a latitude or longitude moves."""
    corner = array[tuple(slice(None) if dim in along else 0 for dim in array.dims)]
    path = decode(corner, array.attrs)
    return len(np.unique(path[np.isfinite(path)])) > 1


def _height_in(attrs: Mapping[str, Any]) -> float | None:
    """The height in m that a variable's own attributes give."""
    if str(attrs.get("GRIB_typeOfLevel")).startswith("heightAbove") and "GRIB_level" in attrs:
        return float(attrs["GRIB_level"])
    for key in _HEIGHT_ATTRIBUTES:
        if stated := re.fullmatch(r"\[?(\d+\.?\d*)\]? ?m?", str(attrs.get(key)).strip()):
            return float(stated[1])
    return None


def _own_height(heights: list[float]) -> float | None:
    # xarray lists every scalar coordinate of a dataset on each of its variables.
    return heights[0] if len(set(heights)) == 1 else None


def _listed(array: Any) -> list[str]:
    return str(array.attrs.get("coordinates", "")).split()


def _is_label(name: str, array: Any, listed: set[str]) -> bool:
    if name not in listed:
        return len(array.dims) == 1 + (array.dtype == "S1") and is_identifier(name, array.attrs)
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
        if not raw.ndim and np.isnan(raw) and array.dims:  # A mooring whose first fix is missing
            raw = np.fmax.reduce(decode(array[...], array.attrs), axis=None)
    if kind := role(name, attrs):
        attrs = {"standard_name": kind, "long_name": kind, "units": UNITS[kind]} | {
            key: attrs[key] for key in ("axis", "bounds") if key in attrs
        }
    encoding = {"bounds": attrs.pop("bounds")} if "bounds" in attrs else {}
    return xr.Variable(dims[: raw.ndim], raw, attrs, encoding)
