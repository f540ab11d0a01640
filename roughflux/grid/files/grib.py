"""A GRIB file as the undecoded Datasets that NetCDF files would give, read a message at a time.

Variables that share a grid and times form one Dataset, so the analyses, the forecasts and the
waves of one download are joined as if they had come in files of their own.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.grib_grids import Grid
from roughflux.grid.files.grib_index import Fields, Quantity, decoded, scan
from roughflux.grid.files.lazy import Indices, LazyArray
from roughflux.grid.files.parts import damaged, listing, part_of, stamp_of

_METHODS = {"accum": "sum", "avg": "mean", "max": "maximum", "min": "minimum"}
#: These names, on such levels, always say so, lest they pass for the surface's.
_AT_ANY_LEVEL = ("t", "u", "v", "q", "r", "z", "ws", "dpt", "pres")
_ALOFT = ("isobaric", "hybrid", "sigma", "theta", "potentialVorticity", "generalVertical")
_TIME = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}


class Contents(NamedTuple):
    datasets: list[xr.Dataset]
    notes: list[str]


def grib_contents(path: Path) -> Contents:
    """The Datasets of a file or of an archive's member. A process indexes it once."""
    return _contents(part_of(path), stamp_of(path))


@lru_cache(maxsize=256)
def _contents(path: Path, _stamp: tuple[int, int]) -> Contents:
    found = scan(path)
    groups: dict[Hashable, dict[str, _Messages]] = defaultdict(dict)
    remarks: dict[str, list[str]] = defaultdict(list)
    for quantity, name in _names(list(found)).items():
        if isinstance(quantity.grid, str):
            remarks[f"left out, as the grid ({quantity.grid}) is not one that is read"].append(name)
            continue
        array = _Messages(path, name, quantity.grid, found[quantity])
        if array.overlapping:
            remarks["where forecasts overlap, the latest is used"].append(name)
        groups[quantity.grid, array.axes][name] = array
    notes = [f"In {path}, {listing(names)}: {remark}." for remark, names in remarks.items()]
    if not groups and notes:
        raise InputError(f"{notes[0]} Regrid it to latitude and longitude, as cdo does.")
    if not groups:
        raise damaged(path, "it holds no whole GRIB message")
    fullest_first = sorted(groups.values(), key=lambda group: -len(group))
    return Contents(list(map(_dataset, fullest_first)), notes)


def _names(quantities: list[Quantity]) -> dict[Quantity, str]:
    """Of several that share a name, the surface's instant keeps it. The rest add what differs."""
    namesakes = defaultdict(list)
    for quantity in quantities:
        namesakes[quantity.name].append(quantity)
    names: dict[Quantity, str] = {}
    for name, rivals in namesakes.items():
        levels = {(one.level_type, one.level) for one in rivals}
        for one in rivals:
            words = [name]
            several = len(levels) > 1 and (one.level_type, one.level) != ("surface", 0)
            if several or (name in _AT_ANY_LEVEL and str(one.level_type).startswith(_ALOFT)):
                words += [str(one.level_type), f"{one.level:g}"]
            beside = [other for other in rivals if other[:3] == one[:3]]
            if one.step_type != "instant" and len({other.step_type for other in beside}) > 1:
                words.append(one.step_type)
            if count := [other for other in beside if other[:4] == one[:4]].index(one):
                words.append(f"grid{count + 1}")
            names[one] = "_".join(words)
    return names


@dataclass(frozen=True)
class _Axes:
    """A variable's times, the starts of its periods if they are known, and its members."""

    ends: tuple[int, ...]
    starts: tuple[int, ...] | None
    numbers: tuple[int, ...]


class _Messages(LazyArray):
    """One variable, along time, perhaps an ensemble's members, and the grid."""

    def __init__(self, path: Path, name: str, grid: Grid, fields: Fields) -> None:
        self.path, self.name, self.grid, self.attrs = path, name, grid, fields.attrs
        rows = fields.rows
        # Of the fields for one time, the best has a period, the latest run and the shortest period.
        empty = rows["start"] == rows["end"]
        self.rows = rows = rows[np.lexsort((-rows["start"], -rows["run"], empty))]
        ends, first, time = np.unique(rows["end"], return_index=True, return_inverse=True)
        numbers, member = np.unique(rows["number"], return_inverse=True)
        best = rows[first][time]
        usable = (rows["run"] == best["run"]) & (rows["start"] == best["start"])
        self.overlapping = bool((rows["run"] != best["run"]).any())
        #: For each time and member, the rows that hold it: one, unless messages are repeated.
        self.places = np.where(usable, time * len(numbers) + member, -1)
        order = np.argsort(self.places, kind="stable")
        self.rows, self.places = rows[order], self.places[order]
        starts = _starts(rows[first], self.attrs)
        self.axes = _Axes(tuple(ends.tolist()), starts, tuple(numbers.tolist()))
        members = {"number": len(numbers)} if len(numbers) > 1 else {}
        self.sizes = {"time": len(ends)} | members | grid.sizes
        self.shape, self.dtype = tuple(self.sizes.values()), np.dtype(np.float32)

    def read(self, indices: Indices) -> np.ndarray:
        members = indices[1] if "number" in self.sizes else [0]
        window = np.ix_(*indices[-len(self.grid.sizes) :])
        values = np.full(tuple(map(len, indices)), np.nan, self.dtype)
        maps = values.reshape(-1, *(axis.size for axis in window))
        wanted = [t * len(self.axes.numbers) + m for t, m in product(indices[0], members)]
        firsts, lasts = (np.searchsorted(self.places, wanted, side) for side in ("left", "right"))
        reads = [(k, row) for k in range(len(wanted)) for row in range(firsts[k], lasts[k])]
        fields = decoded(self.path, self.rows[[row for _, row in reads]])
        for (k, row), field in zip(reads, fields, strict=True):
            part = self.grid.arranged(field)[window]
            if row == firsts[k]:
                maps[k] = part
            else:
                self._require_same(maps[k], part, int(self.rows[row]["end"]))
        return values

    def _require_same(self, first: np.ndarray, second: np.ndarray, time: int) -> None:
        packing = 1e-4 * np.abs(np.nan_to_num(first)).max()
        if not np.allclose(first, second, rtol=0, atol=packing, equal_nan=True):
            raise InputError(
                f"{self.path} holds different values of '{self.name}' for "
                f"{np.datetime64(time, 's')}, as two products or an ensemble's mean and spread "
                "would. Keep one of them, for example with  grib_copy -w dataType=em."
            )


def _starts(rows: np.ndarray, attrs: dict[str, Any]) -> tuple[int, ...] | None:
    """When each sum or mean began; None for instants, and where the messages are no evidence."""
    starts = rows["start"]
    if attrs.get("GRIB_stepType") not in _METHODS:
        return None
    if ((starts == rows["end"]) & (starts != rows["run"])).all():  # Only step 0 has no length.
        return None
    if attrs.get("GRIB_centre") != "ecmf":
        return tuple(starts.tolist())
    # At ECMWF the product decides what was summed; in edition 1 the range of steps is a mere label.
    origin, hour = attrs.get("GRIB_marsClass"), rows["run"] % 86400 // 3600
    hourly = attrs.get("GRIB_marsStream") in ("oper", "wave")
    if origin == "l5" and hourly and not hour.any():  # ERA5-Land: since 00 UTC
        return tuple(rows["run"].tolist())
    era5 = origin == "ea" and hourly and np.isin(hour, (6, 18)).all()
    trusted = attrs["GRIB_edition"] == 2 or (era5 and (rows["end"] - starts == 3600).all())
    return tuple(starts.tolist()) if trusted else None


def _dataset(arrays: dict[str, _Messages]) -> xr.Dataset:
    first = next(iter(arrays.values()))
    axes, variables = first.axes, dict(first.grid.coords)
    variables["time"] = xr.Variable("time", np.array(axes.ends), _TIME | {"standard_name": "time"})
    if axes.starts:
        variables["time"].attrs["bounds"] = "time_bounds"
        variables["time_bounds"] = xr.Variable(("time", "bnds"), np.c_[axes.starts, axes.ends])
    if "number" in first.sizes:
        about = {"standard_name": "realization", "long_name": "ensemble member"}
        variables["number"] = xr.Variable("number", np.array(axes.numbers), about)
    for name, array in arrays.items():
        attrs, listed = dict(array.attrs), [c for c in array.grid.coords if c not in array.sizes]
        if axes.starts:
            attrs["cell_methods"] = f"time: {_METHODS[attrs['GRIB_stepType']]}"
        if attrs.get("GRIB_typeOfLevel") == "heightAboveGround" and attrs["GRIB_level"]:
            listed.append(f"heightAboveGround_{attrs['GRIB_level']}")
            about = {"standard_name": "height", "units": "m"}
            variables[listed[-1]] = xr.Variable((), float(attrs["GRIB_level"]), about)
        if listed:
            attrs["coordinates"] = " ".join(listed)
        variables[name] = array.variable(tuple(array.sizes), attrs)
        variables[name].encoding["chunks"] = tuple(array.grid.sizes.get(d, 1) for d in array.sizes)
    shared = {
        key: first.attrs[key] for key in ("GRIB_centre", "GRIB_edition") if key in first.attrs
    }
    return xr.Dataset(variables, attrs=shared)
