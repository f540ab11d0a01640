"""Times of any CF calendar, held as whole seconds since 1970 in that calendar."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import cftime
import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.stores import Store, decode, text_of
from roughflux.units import conversion, convertible

DAY = 86400
_EPOCH = "seconds since 1970-01-01"
# The two Gregorian calendars label the same instants, so their files can be joined.
_CALENDARS = {
    "gregorian": "standard",
    "365_day": "noleap",
    "no_leap": "noleap",
    "366_day": "all_leap",
}
GREGORIAN = ("standard", "proleptic_gregorian")
# In files made from GRIB, `time` is the start of the forecast and `valid_time` the true time.
_NAMES = ("valid_time", "time", "Time", "TIME", "t", "XTIME", "time_counter")
_STARTS = ("forecast_reference_time", "reftime", "time")
_LEADS = ("forecast_period", "step", "leadtime")
_OFFSET = re.compile(r"(\d:\d\d(?::[\d.]+)?)\s*(?:UTC|GMT)?\s*([-+]\d[\d:]*)")
_ROUND_TIMES = (3600, 1800, 900, 600, 300, 60, 10)


@dataclass(frozen=True)
class FileTimes:
    """A file's times. `dim` is None if it has one time and no dimension for it."""

    seconds: np.ndarray
    dim: str | None
    calendar: str = "standard"
    bounds: np.ndarray | None = None
    """The start and end of each time's period."""
    leads: np.ndarray | None = None
    """In a forecast, the seconds since each time's run began."""
    folded: dict[str, int] = field(default_factory=dict)
    """The file's dimensions that together make `dim`, if it takes more than one."""
    shifted: bool = False
    """Whether the units state an offset, by which the times have been brought to UTC."""


def read_times(store: Store) -> FileTimes | None:
    """From WRF's characters, a CF time variable or an LDASIN file's name; None without any."""
    model_dim = "Time" if any("Time" in store[name].dims for name in store.names) else None
    if "Times" in store.names and store["Times"].dtype.kind in "SUOT":
        stamps = np.ravel(text_of(store["Times"][...]))
        if len(stamps) and stamps[0].startswith("0000-00-00"):  # WRF's mark of a static file
            return None
        dims = store["Times"].dims[: -1 if store["Times"].dtype == "S1" else None]
        return FileTimes(_parse(stamps, store), dims[0] if dims else model_dim)
    axes = [name for name in store.names if store[name].dims == (name,)]
    for name in (*(name for name in _NAMES if name in store.names), *axes):
        if _is_dated(store[name]):
            return _cf_times(store, name)
    if "date" in axes and store["date"].dtype.kind in "iu":  # The CDS's monthly means of 2024
        dates = [re.fullmatch(r"(\d{4})(\d\d)(\d\d)", str(day)) for day in store["date"][...]]
        if all(dates):
            return FileTimes(
                _parse(["-".join(day.groups()) for day in dates if day], store), "date"
            )
    if stamp := re.match(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?\.LDASIN", store.path.name):
        return FileTimes(_parse(["-".join(stamp.groups("00"))], store), model_dim)
    return None


def _parse(stamps: np.ndarray | list[str], store: Store) -> np.ndarray:
    seconds = []
    for stamp in stamps:
        try:
            year, month, day, hour, minute, second = [*re.findall(r"\d+", stamp), *["00"] * 3][:6]
            seconds.append(np.datetime64(f"{year}-{month}-{day}T{hour}:{minute}:{second}", "s"))
        except ValueError:
            raise InputError(
                f"In {store.path}, the time {str(stamp)!r} is not a date like "
                "2005-09-21_00:00:00. The file may be unfinished: repair it or leave it out."
            ) from None
    return np.array(seconds, "datetime64[s]").astype(np.int64)


def _cf_times(store: Store, name: str) -> FileTimes:
    seconds, calendar = _seconds(store, name, store[name])
    valid = xr.Variable(store[name].dims, seconds)
    start = next((n for n in _STARTS if n in store.names and _is_dated(store[n])), None)
    lead = next((n for n in _LEADS if n in store.names and _is_span(store[n])), None)
    leads = None
    if lead and start:
        array = store[lead]
        scale = conversion(str(array.attrs["units"]), "s")[0]
        leads = xr.Variable(array.dims, np.rint(decode(array[...], array.attrs) * scale))
        is_start = store[name].attrs.get("standard_name") == "forecast_reference_time"
        if name == start and (is_start or not set(leads.dims) <= set(valid.dims)):
            valid = valid + leads.astype(np.int64)
        elif name == start or not set(leads.dims) <= set(valid.dims):
            leads = None
    if leads is not None:
        valid = valid.transpose(..., *leads.dims)
        leads = leads.set_dims(valid.sizes).transpose(*valid.dims).values.ravel()
    elif sum(size > 1 for size in valid.shape) > 1:
        raise InputError(
            f"In {store.path}, '{name}' has the dimensions {valid.dims}, as several tracks or "
            "stations with times of their own have. Save one to a file, and run them apart."
        )
    bounds, edges = None, store[name].attrs.get("bounds")
    if edges in store.names and store[edges].shape == (*valid.shape, 2) and leads is None:
        with suppress(InputError):  # Bounds that were never filled in say nothing.
            bounds = np.sort(_seconds(store, name, store[edges])[0].reshape(-1, 2))
    folded = {str(dim): size for dim, size in valid.sizes.items()} if valid.ndim > 1 else {}
    dim = "time" if folded else next(map(str, valid.dims), None)
    offset = _OFFSET.search(str(store[name].attrs["units"]))
    shifted = bool(offset and offset[2].strip("+-:0"))
    return FileTimes(valid.values.ravel(), dim, calendar, bounds, leads, folded, shifted)


def _is_dated(array: Any) -> bool:
    return " since " in str(array.attrs.get("units")).lower()


def _is_span(array: Any) -> bool:
    return array.dtype.kind in "fiu" and convertible(str(array.attrs.get("units")), "s")


def _seconds(store: Store, name: str, array: Any) -> tuple[np.ndarray, str]:
    """The values of `array`, which are in the units of the variable `name`, and their calendar."""
    attrs, where = store[name].attrs, f"In {store.path}, '{name}'"
    calendar = str(attrs.get("calendar", "standard")).strip().lower()
    calendar = _CALENDARS.get(calendar, calendar)
    units = str(attrs["units"])
    try:
        origin, step = _origin_and_step(units, calendar)
    except ValueError as error:
        raise InputError(
            f"{where} has the units {units!r} in the calendar {calendar!r}, which give no dates "
            f"({error}). Use units like 'days since 2000-01-01' and a CF calendar."
        ) from None
    values = decode(array[...], array.attrs).astype(float)
    if not (np.abs(values * step) < 1e15).all():
        raise InputError(
            f"{where} has missing values. The file may be unfinished: repair it or leave it out."
        )
    slack = _rounding(values) * step if array.dtype.kind == "f" and values.size else 0.0
    return _mended(origin + values * step, slack), calendar


def _rounding(values: np.ndarray) -> float:
    """By how much storage as float32, or with few decimals, may have moved these values."""
    single = values.astype(np.float32)
    in_bits = float(np.spacing(np.abs(single).max())) if (single == values).all() else 0.0
    decimals = next((n for n in range(7) if (np.round(values, n) == values).all()), 0)
    return max(in_bits, 0.51 * 10.0**-decimals if decimals > 2 else 0.0)


def _mended(seconds: np.ndarray, error: float) -> np.ndarray:
    """Whole seconds; or round times, if all are within `error` of such."""
    for unit in _ROUND_TIMES if error > 0.5 else ():
        rounded = np.rint(seconds / unit) * unit
        near = (np.abs(rounded - seconds) <= error).all() and unit > 2 * error
        if near and len(np.unique(rounded)) == len(np.unique(seconds)):
            return np.asarray(rounded, np.int64)
    return np.asarray(np.rint(seconds), np.int64)


@lru_cache(maxsize=64)
def _origin_and_step(units: str, calendar: str) -> tuple[float, float]:
    # cftime stops at microseconds.
    units, nano = re.subn(r"^\s*(nanoseconds?|nsecs?|ns)\b", "seconds", units, flags=re.IGNORECASE)
    # It also passes over an offset that is spelled "UTC+10".
    origin, later = cftime.num2date([0, 1], _OFFSET.sub(r"\1 \2", units), calendar)
    step = (later - origin).total_seconds() * (1e-9 if nano else 1)
    return float(cftime.date2num(origin, _EPOCH, calendar)), step


def opens_a_month(seconds: np.ndarray, calendar: str) -> bool:
    """Whether each time is on the first day of another month."""
    if len(seconds) > 1 and np.diff(seconds).min() < 27 * DAY:
        return False
    return all(date.day == 1 for date in cftime.num2date(seconds, _EPOCH, calendar))


def as_dates(seconds: np.ndarray, calendar: str) -> np.ndarray:
    """NumPy dates where they can hold these times, else cftime's."""
    if calendar in GREGORIAN and (np.abs(seconds) < 9.2e9).all():
        return seconds.astype("datetime64[s]").astype("datetime64[ns]")
    return np.asarray(cftime.num2date(seconds, _EPOCH, calendar))


def stamp(seconds: int, calendar: str) -> str:
    """One time, for a message."""
    return str(cftime.num2date(int(seconds), _EPOCH, calendar)).removesuffix(":00")


def usual_step(seconds: np.ndarray) -> float:
    """The median spacing of sorted times (of two middle ones, the smaller); 0 for one time."""
    steps = np.sort(np.diff(seconds))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 0.0


def duration(seconds: float) -> str:
    """A span of time, for a message."""
    for unit, length in (("d", DAY), ("h", 3600), ("min", 60)):
        if seconds >= length:
            return f"{seconds / length:g} {unit}"
    return f"{seconds:g} s"
