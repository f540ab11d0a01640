"""Cut forcing to a period and a box, lazily.

The cut comes after sums are differenced and times aligned, so it keeps the whole record's values.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

import cftime
import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import geography, is_regular, role, wrap
from roughflux.grid.files.regrid import Cut

Kept = dict[Hashable, np.ndarray]

_CLOCK = r"(?:[T _]+(\d\d?)(?::?(\d\d)(?::?(\d\d(?:\.\d+)?))?)?)?"
_ZONE = r" *(?:Z|UTC|GMT)? *(?:([-+])(\d\d?):?(\d\d)?)?"
_DATES = (r"(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?", r"(\d{4})(\d\d)(\d\d)")
#: Degrees. Coordinates that were ever held as float32 may be off by this much.
_ROUNDING = 3.1e-5


def select(forcing: xr.Dataset, start: Any, end: Any, bbox: Sequence[float] | None) -> xr.Dataset:
    """The part of `forcing` from `start` to `end` whose cells' centres lie within `bbox`.

    Its encoding gains "cut", and "offsets": where each dimension that is cut in one piece begins.
    """
    if start is None and end is None and bbox is None:
        return forcing
    kept: Kept = {}
    notes = []
    if start is not None or end is not None:
        kept["time"] = _period(forcing, start, end)
        times = forcing.indexes["time"]
        notes.append(
            f"Period: {_span(times[kept['time']])}, which is {len(kept['time']):,} of the "
            f"record's {len(times):,} times."
        )
    if bbox is not None:
        inside, note = _box(Cut(forcing, kept).dataset(), bbox)
        kept = kept | {dim: kept[dim][at] if dim in kept else at for dim, at in inside.items()}
        notes.append(note)
    part = Cut(forcing, kept).dataset()
    encoding = part.encoding
    encoding["offsets"] = {d: int(at[0]) for d, at in kept.items() if (np.diff(at) == 1).all()}
    for dim, at in kept.items():
        if (np.diff(at) < 0).any():
            part = _continue_longitudes(part, dim)
            notes.append("The box crosses the grid's seam, so its longitudes are made to run on.")
    part.encoding = encoding | {"notes": [*encoding.get("notes", ()), *notes]}
    return part


def _period(forcing: xr.Dataset, start: Any, end: Any) -> np.ndarray:
    if "time" not in forcing.indexes:
        raise InputError("The forcing has no times, so start and end cannot apply. Leave them out.")
    times = forcing.indexes["time"]
    calendar = getattr(times, "calendar", "proleptic_gregorian")

    def clock(time: Any) -> tuple[int, ...]:
        return time.year, time.month, time.day, time.hour, time.minute, time.second

    zone = forcing.attrs.get("time_zone", 0.0)
    first, stop = 0, len(times)
    if start is not None:
        first = bisect_left(times, _moment("start", start, calendar, zone, 0), key=clock)
    if end is not None:
        stop = bisect_right(times, _moment("end", end, calendar, zone, 99), key=clock)
    if first >= stop:
        asked = " ".join(f"{w} {t}" for w, t in (("from", start), ("up to", end)) if t is not None)
        raise InputError(
            f"The forcing has no time {asked}: its {len(times):,} time(s) run from {_span(times)}. "
            "Give a start and an end, in that order, that take in some of them."
        )
    return np.arange(first, stop)


def _moment(key: str, value: Any, calendar: str, zone: float, unstated: int) -> tuple[float, ...]:
    """Year to second, on a clock that is `zone` hours east of UTC.

    With `unstated` past any clock, a date stands for its very end.
    """
    text = str(value).strip().upper()
    match = next(filter(None, (re.fullmatch(d + _CLOCK + _ZONE, text) for d in _DATES)), None)
    with suppress(ValueError, OverflowError):
        if match is None or (match[3] is None and (match[4] or match[7])):
            raise ValueError
        year, month, day = (int(part or 1) for part in match.group(1, 2, 3))
        hour, minute, second = (float(part or 0) for part in match.group(4, 5, 6))
        if minute >= 60 or second >= 60 or hour + (minute + second) / 3600 > 24:
            raise ValueError
        try:
            midnight = cftime.datetime(year, month, day, calendar=calendar)
        except ValueError:  # 31 December ends a year of 360 days too.
            return (*date(year, month, day).timetuple()[:3], unstated)
        if match[4] is None and match[7] is None:
            return (*(int(part) for part in match.group(1, 2, 3) if part), unstated)
        if match[4] is None:  # Is "2020-06-01-06" an hour or a zone?
            raise ValueError
        east = int(f"{match[7] or '+'}1") * (60 * int(match[8] or 0) + int(match[9] or 0))
        if match[7] or text.endswith(("Z", "UTC", "GMT")):
            east -= round(60 * zone)
        time = midnight + timedelta(hours=hour, minutes=minute - east, seconds=second)
        return (*time.timetuple()[:5], time.second + time.microsecond / 1e6)
    raise InputError(
        f"The {key} {str(value)!r} is not a date. Write it with the year first, as 2020-06-30 or "
        "2020-06-30T18:00."
    )


def _span(times: Any) -> str:
    return " to ".join(str(times[at]).removesuffix(":00") for at in (0, -1))


def _edges(bbox: Any) -> tuple[float, float, float, float]:
    order = "Give west, south, east and north, in degrees and in that order, as -10 35 5 45."
    try:
        west, south, east, north = map(float, [] if isinstance(bbox, str) else bbox)
    except (TypeError, ValueError):
        raise InputError(f"The bbox {bbox!r} is not four numbers. {order}") from None
    if not (-90 <= south <= north <= 90 and abs(west) <= 720 and abs(east) <= 720):
        raise InputError(
            f"The bbox has latitudes from {south:g} to {north:g} and longitudes from {west:g} to "
            f"{east:g}, which is no box on a globe. {order}"
        )
    return west, south, east, north


def _box(forcing: xr.Dataset, bbox: Any) -> tuple[Kept, str]:
    """The positions to keep along each dimension, and a note."""
    west, south, east, north = _edges(bbox)
    place = geography(forcing.coords.variables) or geography(forcing.variables)
    if place is None:
        raise InputError(
            "The forcing has no latitude and longitude, so bbox cannot apply. Add a file that "
            "holds them, such as WRF's geo_em, or leave bbox out."
        )
    latitude, longitude = (axis.to_base_variable().compute().astype(float) for axis in place)
    width = 360 if east - west >= 360 else (east - west) % 360
    slack = _slack(latitude)
    rows = (latitude >= south - slack) & (latitude <= north + slack)
    slack = _slack(longitude)
    columns = (longitude - west + slack) % 360 <= width + 2 * slack
    inside = rows & columns
    box = f"latitude {south:g} to {north:g} and longitude {west:g} to {east:g}"
    if not inside.any():
        raise InputError(
            f"No cell has its centre within {box}: the forcing covers latitude {_range(latitude)} "
            f"and longitude {_range(longitude)}. Give a bbox (west, south, east, north) that "
            "holds a centre."
        )
    spread = [dim for dim, size in inside.sizes.items() if size > 1]
    kept = {
        dim: np.flatnonzero(inside.any([other for other in inside.dims if other != dim]).values)
        for dim in spread
    }
    count = f"{int(inside.sum()):,} of the {inside.size:,}"
    if is_regular((latitude, longitude)):
        if (dim := longitude.dims[0]) in kept:
            kept[dim] = _across_seam(kept[dim], longitude.values)
    elif len(spread) > 1:
        kept = {dim: np.arange(at[0], at[-1] + 1) for dim, at in kept.items() if dim != "time"}
        shape = " × ".join(str(len(at)) for at in kept.values())
        return kept, (
            f"Box: {count} cells lie within {box}. As the grid does not follow those lines, the "
            f"smallest rectangle that holds them is kept: {shape} cells."
        )
    return kept, f"Box: {count} {'times' if spread == ['time'] else 'cells'} lie within {box}."


def _slack(degrees: xr.Variable) -> float:
    single = np.array_equal(degrees.values.astype(np.float32), degrees.values, equal_nan=True)
    return _ROUNDING if single else 1e-8


def _range(degrees: xr.Variable) -> str:
    return f"{float(degrees.min()):g} to {float(degrees.max()):g}"


def _across_seam(at: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """The two ends of a grid that goes round the globe, joined in the order of the box."""
    gaps = np.flatnonzero(np.diff(at) > 1) + 1
    seam = abs(wrap(longitude[0] - longitude[-1]))
    if len(gaps) != 1 or seam > 1.5 * abs(wrap(longitude[1] - longitude[0])):
        return at
    repeated = int(seam < _ROUNDING)  # Some grids have both 0 and 360.
    return np.concatenate([at[gaps[0] :], at[repeated : gaps[0]]])


def _continue_longitudes(part: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """350, 355, 0, 5 becomes -10, -5, 0, 5, and 175, -180, -175 becomes 175, 180, 185."""
    place = geography(part.coords.variables)
    assert place
    degrees = place[1].values.astype(float)
    running = np.unwrap(degrees, period=360)
    turns = np.rint((running - degrees) / 360) - (running.max() >= 360)
    turns += running.min() < -180
    names = [name for name, coord in part.coords.items() if role(name, coord.attrs) == "longitude"]
    names += [part[name].encoding.get("bounds") for name in names]
    for name in names:
        if name in part.variables and dim in (old := part.variables[name]).dims:
            shifted = old.to_base_variable() + xr.Variable((dim,), 360 * turns)
            new = {
                name: xr.Variable(
                    old.dims, shifted.values.astype(old.dtype), old.attrs, old.encoding
                )
            }
            part = part.assign_coords(new) if name in part.coords else part.assign(new)
    return part
