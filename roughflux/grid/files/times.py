"""Times of any CF calendar, held as whole seconds since 1970 in that calendar."""

import re
from dataclasses import dataclass
from functools import lru_cache

import cftime
import numpy as np

from roughflux.errors import InputError
from roughflux.grid.files.stores import Store, decode, text_of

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


@dataclass(frozen=True)
class FileTimes:
    """A file's times. `dim` is None if it has one time and no dimension for it."""

    seconds: np.ndarray
    dim: str | None
    calendar: str = "standard"
    interval: float | None = None  # The width of the time bounds, if all are equal.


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
        if " since " in str(store[name].attrs.get("units")).lower():
            return _cf_times(store, name)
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
    array = store[name]
    where = f"In {store.path}, '{name}'"
    if len(array.dims) > 1:
        raise InputError(
            f"{where} has the dimensions {array.dims}, as forecasts do. Stack them into one time "
            "axis, for example by converting the GRIB with `cdo -f nc4 copy`."
        )
    calendar = str(array.attrs.get("calendar", "standard")).strip().lower()
    calendar = _CALENDARS.get(calendar, calendar)
    units = str(array.attrs["units"])
    try:
        origin, step = _origin_and_step(units, calendar)
    except ValueError as error:
        raise InputError(
            f"{where} has the units {units!r} in the calendar {calendar!r}, which give no dates "
            f"({error}). Use units like 'days since 2000-01-01' and a CF calendar."
        ) from None
    values = np.ravel(decode(array[...], array.attrs)).astype(float)
    if not (np.abs(values * step) < 1e15).all():
        raise InputError(
            f"{where} has missing values. The file may be unfinished: repair it or leave it out."
        )
    interval = None
    if (bounds := array.attrs.get("bounds")) in store.names and len(values):
        widths = np.rint(np.ptp(np.asarray(store[bounds][...], float), axis=-1) * step).ravel()
        interval = float(widths[0]) if (widths == widths[0]).all() else None
    seconds = np.rint(origin + values * step).astype(np.int64)
    return FileTimes(seconds, array.dims[0] if array.dims else None, calendar, interval)


@lru_cache(maxsize=64)
def _origin_and_step(units: str, calendar: str) -> tuple[float, float]:
    origin, later = cftime.num2date([0, 1], units, calendar)
    return float(cftime.date2num(origin, _EPOCH, calendar)), (later - origin).total_seconds()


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
