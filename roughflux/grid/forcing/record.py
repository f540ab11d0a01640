"""Join files along time and across variables, under the files' own names and units."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache, reduce
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import GridMismatch, geography, pair_grids, role
from roughflux.grid.files.formats import Paths, find_files, listing
from roughflux.grid.files.lazy import Indices, LazyArray, as_slice
from roughflux.grid.files.stores import decode, open_store, remembered
from roughflux.grid.files.times import GREGORIAN
from roughflux.grid.forcing.layout import Entry, Layout, stored
from roughflux.grid.forcing.scan import Kind, scan
from roughflux.grid.forcing.timeline import File, Timeline, join_times
from roughflux.units import convert


@dataclass(frozen=True)
class Series:
    """A variable of the record, on its own times."""

    variable: xr.Variable
    seconds: np.ndarray | None
    entry: Entry
    kinds: list[Kind]
    """The kinds of files that hold it."""
    timeline: Timeline | None

    @property
    def file(self) -> File:
        return self.kinds[0].first

    @property
    def initial(self) -> bool:
        return self.kinds[0].initial

    def has_times_of(self, other: "Series") -> bool:
        if self.seconds is None or other.seconds is None:
            return self.seconds is other.seconds
        return np.array_equal(self.seconds, other.seconds)


@dataclass
class Record:
    paths: list[Path]
    notes: list[str]
    series: dict[str, Series] = field(default_factory=dict)
    places: dict[str, Series] = field(default_factory=dict)
    """Latitude and longitude, if they change with time."""
    coords: dict[Any, xr.Variable] = field(default_factory=dict)
    sizes: dict[Any, int] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    calendar: str = "standard"


def read_record(files: Paths, is_needed: Callable[[Kind], bool]) -> Record:
    """Scan the files' headers and times. No file stays open, and only constants are read.

    Files on another grid are left out with a note, unless they are needed.
    """
    record = Record(*find_files(files))
    kinds = scan(record.paths, record.notes)
    record.calendar = _common_calendar(kinds)
    # The weather with the most times sets the grid.
    kinds.sort(key=lambda kind: (not (kind.steps and is_needed(kind)), kind.initial, -kind.steps))
    moving = _set_moving(kinds)
    holders: dict[str, list[Kind]] = defaultdict(list)
    for kind in kinds:
        try:
            if moving and kind not in moving and geography(kind.layout.coords):
                _require_a_point(kind.layout)
            _join_grid(record, kind.first)
        except GridMismatch as mismatch:
            problem = f"{kind.first.path} is not on the grid of {kinds[0].first.path}: {mismatch}."
            if not kind.steps or is_needed(kind):
                cure = (
                    "Regrid it, or run the two apart. A land-cover map belongs under [land_cover]"
                )
                raise InputError(f"{problem} {cure}.") from None
            record.notes.append(f"Left out: {listing(kind.layout.entries)}. {problem}")
            continue
        record.attrs = kind.layout.attrs | record.attrs
        for name in kind.layout.entries:
            holders[name].append(kind)
    timelines: dict[tuple[Kind, ...], Timeline] = {}
    for name, holding in holders.items():
        holding = _sources(holding, kinds[0])
        timed = tuple(kind for kind in holding if _is_timed(name, kind))
        if not timed and _changes_between(name, holding, record):
            timed = tuple(kind for kind in holding if kind.steps)
        if timed and timed not in timelines:
            timelines[timed] = join_times([f for k in timed for f in k.files], record.calendar)
        if not timed:
            _refuse_repeats(name, [f for kind in holding if not kind.steps for f in kind.files])
        record.series[name] = _series(
            name, list(timed) or holding[:1], timelines.get(timed), record
        )
    for name in moving[0].layout.places if moving else ():
        record.places[name] = record.series.pop(name)
    return record


def _common_calendar(kinds: list[Kind]) -> str:
    users = {
        file.times.calendar: file.path
        for kind in kinds
        for file in kind.files
        if file.times and not kind.initial
    }
    if len(users) > 1 and set(users) != set(GREGORIAN):
        which = " and ".join(f"{path} uses {calendar!r}" for calendar, path in users.items())
        raise InputError(f"The calendars differ: {which}. Convert the files to one calendar.")
    return min(users, default="standard")


def _set_moving(kinds: list[Kind]) -> list[Kind]:
    """If the cells change their places, make those variables; return the kinds that hold them."""
    lead = kinds[0].layout
    alike = [
        kind
        for kind in kinds
        if lead.places and _shapes(kind.layout) == _shapes(lead) and not kind.initial
    ]
    moves = any(kind.layout.moves for kind in alike)
    for kind in alike:
        try:
            pair_grids(kind.layout.coords, {}, lead.coords, {})
        except GridMismatch:
            # Two sites, or two domains, at the same times do not make one that moves.
            moves |= _start(kind) != _start(kinds[0])
    for kind in alike if moves else ():
        kind.layout.entries |= kind.layout.places
        for name in kind.layout.places:
            kind.layout.places[name].attrs.update(kind.layout.coords.pop(name).attrs)
    return alike if moves else []


def _shapes(layout: Layout) -> dict[str, dict[str, int]]:
    return {name: entry.sizes | {"time": 0} for name, entry in layout.places.items()}


def _start(kind: Kind) -> int:
    return min(map(_first_time, kind.files))


def _require_a_point(layout: Layout) -> None:
    if any(coord.size > 1 for name, coord in layout.coords.items() if role(name, coord.attrs)):
        raise GridMismatch("that grid moves, and this one does not")


def _join_grid(record: Record, file: File) -> None:
    layout = file.layout
    layout.pairing = pair_grids(layout.coords, layout.sizes, record.coords, record.sizes)
    for dim, (name, order) in layout.pairing.items():
        # A static map may be cropped to the weather, but no weather is dropped unasked.
        if order is not None and len(file) > 1 and len(order) < layout.sizes[str(dim)]:
            raise GridMismatch(f"'{name}' has {layout.sizes[str(dim)]} points, not {len(order)}")
    located = geography(record.coords) is not None
    for name, coord in layout.coords.items():
        if name in record.coords or (located and role(name, coord.attrs)):
            continue
        if name not in layout.pairing or layout.pairing[name][0] == name:
            pairs = [layout.pairing.get(dim, (dim, None)) for dim in coord.dims]
            values = coord[tuple(slice(None) if order is None else order for _, order in pairs)]
            dims = [dim for dim, _ in pairs]
            record.coords[name] = xr.Variable(dims, values.values, coord.attrs, coord.encoding)
    record.sizes |= {dim: n for dim, n in layout.sizes.items() if dim not in layout.pairing}


def _sources(holding: list[Kind], lead: Kind) -> list[Kind]:
    """An initial state yields to any other file, and to a state that is nearer the start."""
    if others := [kind for kind in holding if not kind.initial]:
        return others
    return [min(holding, key=lambda kind: abs(_start(kind) - _start(lead)))]


def _is_timed(name: str, kind: Kind) -> bool:
    return kind.layout.timed and "time" in kind.layout.entries[name].sizes


def _changes_between(name: str, holding: list[Kind], record: Record) -> bool:
    """Whether a constant, such as a sensor's height, takes another value in a later file."""
    kinds = [kind for kind in holding if kind.steps] or holding[:1]
    first, *others = [file for kind in kinds for file in _telling_files(name, kind)]
    dims = _record_dims(first.layout, name)
    grid = {dim: np.arange(record.sizes[dim]) for dim in dims}
    sample = first.layout.constants.get(name)
    first_values = cache(lambda: read_part(first, name, grid)[0])
    for other in others:
        same = sample is not None and other.layout.constants.get(name) == sample
        if same or set(_record_dims(other.layout, name)) != set(dims):
            continue
        if differences(first_values(), read_part(other, name, grid)[0]).any():
            later = _first_time(other) != _first_time(first)
            record.notes.append(
                f"{name} differs between {first.path.name} and {other.path.name}; "
                + ("it is read as changing with time." if later else "the first is used.")
            )
            return later
    return False


def _telling_files(name: str, kind: Kind) -> list[File]:
    """The files of a kind agree in their small constants. A large map is read from a few."""
    if name in kind.layout.constants or not kind.steps:
        return [kind.first]
    last = len(kind.files) - 1
    return [kind.files[k] for k in sorted({0, min(1, last), last // 2, last})]


def _first_time(file: File) -> int:
    return int(file.times.seconds.min()) if file.times else 0


def differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Where two copies of a field both have values, and differ by more than packing does."""
    tolerance = 1e-4 * np.abs(np.nan_to_num(first)).max(initial=0)
    return np.abs(first - second) > tolerance


def _refuse_repeats(name: str, files: list[File]) -> None:
    first_values = cache(lambda: _whole(files[0], name))
    for other in files[1:]:
        first, dims = files[0], other.layout.entries[name].sizes
        # Files of different variables may well differ in a small label that both have.
        alike = other.layout.entries.keys() == first.layout.entries.keys()
        if len(dims) < 2 and "row" not in dims and not alike:
            continue
        if not np.array_equal(first_values(), _whole(other, name), equal_nan=True):
            raise InputError(
                f"{first.path} and {other.path} both hold '{name}', and have no times to "
                "put them in order. Give each a time with units like 'hours since 2000-01-01', "
                "or leave one out."
            )


def _whole(file: File, name: str) -> np.ndarray:
    with open_store(file.path) as store:
        return decode(store[name][...], store[name].attrs)


def _series(name: str, kinds: list[Kind], timeline: Timeline | None, record: Record) -> Series:
    entries = [kind.layout.entries[name] for kind in kinds]
    own_dims = [_record_dims(kind.layout, name) for kind in kinds]
    for kind, own in zip(kinds, own_dims, strict=True):
        if set(own) != set(own_dims[0]):
            raise InputError(
                f"'{name}' has the dimensions {own_dims[0]} in {kinds[0].first.path} but {own} in "
                f"{kind.first.path}. Give files of one kind."
            )
    dims = ("time", *own_dims[0]) if timeline and "time" not in own_dims[0] else own_dims[0]
    sizes = record.sizes | ({"time": len(timeline.seconds)} if timeline else {})
    array = _FileArray(
        name,
        {dim: sizes[dim] for dim in dims},
        np.result_type(*(entry.dtype for entry in entries)),
        entries[0].attrs.get("units"),
        timeline or kinds[0].first,
    )
    variable = array.variable(dims, dict(entries[0].attrs))
    on_disk = zip(own_dims[0], map(entries[0].chunks.get, entries[0].sizes), strict=True)
    variable.encoding["preferred_chunks"] = {dim: min(n, sizes[dim]) for dim, n in on_disk if n}
    if timeline:
        variable.encoding["file_starts"] = timeline.starts
    return Series(variable, timeline.seconds if timeline else None, entries[0], kinds, timeline)


def read_again(name: str, series: Series) -> xr.Variable:
    """A variable at the times that its files repeat, as the second of them has it."""
    assert series.timeline and series.timeline.spare
    spare, variable = series.timeline.spare, series.variable
    sizes = dict(variable.sizes) | {"time": len(spare.seconds)}
    units = series.entry.attrs.get("units")
    return _FileArray(name, sizes, variable.dtype, units, spare).variable(variable.dims)


def _record_dims(layout: Layout, name: str) -> tuple[Hashable, ...]:
    return tuple(layout.pairing.get(dim, (dim,))[0] for dim in layout.entries[name].sizes)


class _FileArray(LazyArray):
    def __init__(
        self, name: str, sizes: dict, dtype: np.dtype, units: str | None, source: Timeline | File
    ) -> None:
        self.name, self.units, self.source = name, units, source
        self.dims, self.shape, self.dtype = tuple(sizes), tuple(sizes.values()), dtype

    def read(self, indices: Indices) -> np.ndarray:
        key = self, *(index.tobytes() for index in indices)
        return remembered(key, lambda: self._read_afresh(indices))

    def _read_afresh(self, indices: Indices) -> np.ndarray:
        wanted = dict(zip(self.dims, indices, strict=True))
        if isinstance(self.source, File):
            return self._read(self.source, wanted)
        values = self._read_times(self.source, wanted)
        if spare := self.source.spare:
            seconds = self.source.seconds[wanted["time"]]
            again = np.flatnonzero(np.isin(seconds, spare.seconds))
            key: tuple = (*(slice(None),) * self.dims.index("time"), again)
            if (holes := np.isnan(values[key])).any():
                steps = np.searchsorted(spare.seconds, seconds[again])
                filler = self._read_times(spare, wanted | {"time": steps})
                values[key] = np.where(holes, filler, values[key])
        return values

    def _read_times(self, timeline: Timeline, wanted: dict[Hashable, np.ndarray]) -> np.ndarray:
        file_index, place = (a[wanted["time"]] for a in (timeline.file_index, timeline.place))
        breaks = np.flatnonzero((np.diff(file_index) != 0) | (np.diff(place) != 1)) + 1
        if not len(breaks):
            return self._read(timeline.files[file_index[0]], wanted | {"time": place})
        values = np.empty(tuple(map(len, wanted.values())), self.dtype)
        before = (slice(None),) * self.dims.index("time")
        for start, stop in pairwise([0, *breaks, len(place)]):
            file, run = timeline.files[file_index[start]], slice(start, stop)
            values[(*before, run)] = self._read(file, wanted | {"time": place[run]})
        return values

    def _read(self, file: File, wanted: dict[Hashable, np.ndarray]) -> np.ndarray:
        values, units = read_part(file, self.name, wanted)
        if units and self.units and units != self.units:
            try:
                values = convert(values, units, self.units)
            except InputError:
                raise InputError(
                    f"In {file.path}, '{self.name}' is in {units!r}, but in other files it is in "
                    f"{self.units!r}. Give it the same units in all."
                ) from None
        return values.astype(self.dtype, copy=False)


def read_part(
    file: File, name: str, wanted: dict[Hashable, np.ndarray]
) -> tuple[np.ndarray, str | None]:
    """Decoded values at `wanted` (positions on the record's grid and in the file's times)."""
    layout = file.layout
    with open_store(file.path) as store:
        array = stored(store, name, file.times)
        key: list[int | slice] = []
        picks: dict[Hashable, slice | np.ndarray] = {}
        for own in array.dims:
            dim, order = layout.pairing.get(own, (own, None))
            dim = "time" if own == layout.time_dim or own in layout.track_dims else dim
            if dim in wanted:
                # One block and a pick in memory beat the library's scattered reads by far.
                index = wanted[dim] if order is None else order[wanted[dim]]
                key.append(slice(int(index.min()), int(index.max()) + 1))
                picks[dim] = as_slice(index - index.min())
            elif own == "expver":
                key.append(slice(None))
                picks[own] = slice(None)
            else:
                key.append(0)
        values = decode(array[tuple(key)], array.attrs)
        units = array.attrs.get("units")
    for axis, pick in enumerate(picks.values()):
        if not isinstance(pick, slice):
            values = values.take(pick, axis)
    dims = list(picks)
    if "expver" in dims:
        # Final ERA5 and its preliminary extension, each missing where the other is given.
        versions = np.moveaxis(values, dims.index("expver"), 0)
        values = reduce(lambda final, later: np.where(np.isnan(final), later, final), versions)
        dims.remove("expver")
    if "time" in wanted and "time" not in dims:
        values, dims = values[np.newaxis].repeat(len(wanted["time"]), 0), ["time", *dims]
    return values.transpose([dims.index(dim) for dim in wanted]), units
