"""Join files along time and across variables, under the files' own names and units."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import GridMismatch, geography, pair_grids, role
from roughflux.grid.files.formats import Paths, find_files
from roughflux.grid.files.lazy import Indices, LazyArray, as_slice
from roughflux.grid.files.stores import decode, open_store
from roughflux.grid.files.times import GREGORIAN, FileTimes, read_times, stamp
from roughflux.grid.forcing.layout import Entry, Layout, fingerprint, read_layout
from roughflux.units import convert


@dataclass(frozen=True, slots=True)
class File:
    path: Path
    layout: Layout
    times: FileTimes | None


@dataclass(frozen=True)
class Timeline:
    """Sorted times, each with the file that holds it and its place there."""

    seconds: np.ndarray
    files: list[File]
    file_index: np.ndarray
    place: np.ndarray
    overlap: str = ""  # A note, if any time occurs more than once.
    shadowed: tuple[File, int] | None = None  # A file with no time of its own, and a step of it.

    @cached_property
    def starts(self) -> tuple[int, ...]:
        """The index of each time at which another file begins."""
        return tuple(np.flatnonzero(np.diff(self.file_index, prepend=-1)).tolist())


@dataclass(frozen=True)
class Series:
    """A variable of the record, on its own times."""

    variable: xr.Variable
    seconds: np.ndarray | None
    entry: Entry
    file: File  # The first that holds it.
    timeline: Timeline | None


@dataclass
class Record:
    paths: list[Path]
    notes: list[str]
    series: dict[str, Series] = field(default_factory=dict)
    coords: dict[Any, xr.Variable] = field(default_factory=dict)
    sizes: dict[Any, int] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    calendar: str = "standard"


def read_record(files: Paths) -> Record:
    """Scan the files' headers and times. No file stays open, and no field is read."""
    record = Record(*find_files(files))
    layouts: dict[Hashable, Layout] = {}
    groups: dict[Layout, list[File]] = defaultdict(list)
    for path in record.paths:
        with open_store(path) as store:
            times = read_times(store)
            if times and not len(times.seconds):
                raise InputError(f"{path} holds no times. It may be unfinished: leave it out.")
            if (key := fingerprint(store, times)) not in layouts:
                layouts[key] = read_layout(store, times)
        groups[layouts[key]].append(File(path, layouts[key], times))
    record.calendar = _common_calendar([file for group in groups.values() for file in group])

    # The files with the most times set the grid.
    ranked = sorted(groups.values(), key=lambda group: -sum(map(_length, group)))
    holders: dict[str, list[Layout]] = defaultdict(list)
    for first, *_ in ranked:
        _join_grid(record, first, ranked[0][0].path)
        record.attrs = first.layout.attrs | record.attrs
        if "roughflux_format" in first.layout.attrs and len(groups) > 1:
            record.notes.append(
                f"{first.path} is a result of roughflux, and is taken as part of the forcing. "
                "If a pattern caught it by accident, move it."
            )
        for name in first.layout.entries:
            holders[name].append(first.layout)
    timelines: dict[tuple[Layout, ...], Timeline] = {}
    for name, holding in holders.items():
        timed = tuple(one for one in holding if one.timed and "time" in one.entries[name].sizes)
        if timed and timed not in timelines:
            timelines[timed] = _timeline([f for one in timed for f in groups[one]], record.calendar)
        if not timed:
            _refuse_repeats(name, [f for one in holding if not one.timed for f in groups[one]])
        alike = [groups[layout][0] for layout in timed or holding[:1]]
        record.series[name] = _series(name, alike, timelines.get(timed), record)
    return record


def _length(file: File) -> int:
    return len(file.times.seconds) if file.times else 0


def _common_calendar(files: list[File]) -> str:
    users = {file.times.calendar: file.path for file in files if file.times}
    if len(users) > 1 and set(users) != set(GREGORIAN):
        which = " and ".join(f"{path} uses {calendar!r}" for calendar, path in users.items())
        raise InputError(f"The calendars differ: {which}. Convert the files to one calendar.")
    return min(users, default="standard")


def _join_grid(record: Record, file: File, reference: Path) -> None:
    layout = file.layout
    try:
        layout.pairing = pair_grids(layout.coords, layout.sizes, record.coords, record.sizes)
        for dim, (name, order) in layout.pairing.items():
            # A static map may be cropped to the weather, but no weather is dropped unasked.
            if order is not None and _length(file) > 1 and len(order) < layout.sizes[str(dim)]:
                raise GridMismatch(
                    f"'{name}' has {layout.sizes[str(dim)]} points, not {len(order)}"
                )
    except GridMismatch as mismatch:
        raise InputError(
            f"{file.path} is not on the grid of {reference}: {mismatch}. "
            "Regrid it, or run the two apart. A land-cover map belongs under [land_cover]."
        ) from None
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


def _refuse_repeats(name: str, files: list[File]) -> None:
    if len(files) > 1 and len(files[0].layout.entries[name].sizes) > 1:
        first, second = (_whole(file, name) for file in files[:2])
        if not np.array_equal(first, second, equal_nan=True):
            raise InputError(
                f"{files[0].path} and {files[1].path} both hold '{name}', and have no times to "
                "put them in order. Give each a time with units like 'hours since 2000-01-01', "
                "or leave one out."
            )


def _whole(file: File, name: str) -> np.ndarray:
    with open_store(file.path) as store:
        return decode(store[name][...], store[name].attrs)


def _timeline(files: list[File], calendar: str) -> Timeline:
    dated = [(file, file.times.seconds) for file in files if file.times]
    dated.sort(key=lambda pair: (pair[1].min(), -len(pair[1]), pair[0].path))
    files = [file for file, _ in dated]
    every = np.concatenate([seconds for _, seconds in dated])
    file_index = np.repeat(np.arange(len(files), dtype=np.int32), list(map(_length, files)))
    place = np.concatenate([np.arange(_length(file), dtype=np.int32) for file in files])
    seconds, kept, step = np.unique(every, return_index=True, return_inverse=True)
    overlap, shadowed = "", None
    if len(kept) < len(every):
        repeat = np.setdiff1d(np.arange(len(every)), kept)[0]
        used, unused = (files[file_index[i]].path.name for i in (kept[step[repeat]], repeat))
        overlap = (
            f"{len(every) - len(kept)} repeated time(s), the first {stamp(every[repeat], calendar)}"
            f" in {used} and again in {unused}; of each, the first occurrence is used"
        )
        for idle in np.setdiff1d(file_index, file_index[kept])[:1]:
            shadowed = files[idle], int(step[file_index == idle][-1])
    return Timeline(seconds, files, file_index[kept], place[kept], overlap, shadowed)


def _series(name: str, files: list[File], timeline: Timeline | None, record: Record) -> Series:
    """`files` holds one file of each layout."""
    entries = [file.layout.entries[name] for file in files]
    dims = [_record_dims(file.layout, name) for file in files]
    for file, own in zip(files, dims, strict=True):
        if set(own) != set(dims[0]):
            raise InputError(
                f"'{name}' has the dimensions {dims[0]} in {files[0].path} but {own} in "
                f"{file.path}. Give files of one kind."
            )
    sizes = record.sizes | ({"time": len(timeline.seconds)} if timeline else {})
    array = _FileArray(
        name,
        {dim: sizes[dim] for dim in dims[0]},
        np.result_type(*(entry.dtype for entry in entries)),
        entries[0].attrs.get("units"),
        timeline or files[0],
    )
    variable = array.variable(dims[0], entries[0].attrs)
    on_disk = [entries[0].chunks.get(dim) for dim in entries[0].sizes]
    variable.encoding["preferred_chunks"] = {
        dim: min(chunk, sizes[dim]) for dim, chunk in zip(dims[0], on_disk, strict=True) if chunk
    }
    if timeline:
        variable.encoding["file_starts"] = timeline.starts
    return Series(variable, timeline.seconds if timeline else None, entries[0], files[0], timeline)


def _record_dims(layout: Layout, name: str) -> tuple[Hashable, ...]:
    return tuple(layout.pairing.get(dim, (dim,))[0] for dim in layout.entries[name].sizes)


class _FileArray(LazyArray):
    def __init__(
        self, name: str, sizes: dict, dtype: np.dtype, units: str | None, source: Timeline | File
    ) -> None:
        self.name, self.units, self.source = name, units, source
        self.dims, self.shape, self.dtype = tuple(sizes), tuple(sizes.values()), dtype

    def read(self, indices: Indices) -> np.ndarray:
        wanted = dict(zip(self.dims, indices, strict=True))
        if isinstance(self.source, File):
            return self._read(self.source, wanted)
        file_index, place = (a[wanted["time"]] for a in (self.source.file_index, self.source.place))
        breaks = np.flatnonzero((np.diff(file_index) != 0) | (np.diff(place) != 1)) + 1
        if not len(breaks):
            return self._read(self.source.files[file_index[0]], wanted | {"time": place})
        values = np.empty(tuple(map(len, indices)), self.dtype)
        before = (slice(None),) * self.dims.index("time")
        for start, stop in pairwise([0, *breaks, len(place)]):
            file, run = self.source.files[file_index[start]], slice(start, stop)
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
        array = store[name]
        key: list[int | slice] = []
        picks: dict[Hashable, slice | np.ndarray] = {}
        for stored in array.dims:
            dim, order = layout.pairing.get(stored, (stored, None))
            dim = "time" if stored == layout.time_dim else dim
            if dim in wanted:
                # One block and a pick in memory beat the library's scattered reads by far.
                index = wanted[dim] if order is None else order[wanted[dim]]
                key.append(slice(int(index.min()), int(index.max()) + 1))
                picks[dim] = as_slice(index - index.min())
            elif stored == "expver":
                key.append(slice(None))
                picks[stored] = slice(None)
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
        values, dims = values[np.newaxis], ["time", *dims]
    return values.transpose([dims.index(dim) for dim in wanted]), units
