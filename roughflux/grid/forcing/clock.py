"""What the times of a record mean: their zone, and their place in the period of a mean."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import geography, wrap
from roughflux.grid.files.times import DAY, stamp
from roughflux.grid.forcing.alignment import TimeAxis
from roughflux.grid.forcing.layout import ZONE_ATTRIBUTES
from roughflux.grid.forcing.product import Alias
from roughflux.grid.forcing.record import Record

_OFFSET_ATTRIBUTES = ("local_utc_offset_hours", "utc_offset", "UTC_offset")
_AVERAGING = r"(day|mon|seas|year|tim)(mean|avg)|\bncra\b"
_STAMPS = {"start": "start|begin", "middle": "middle|mid-|cent(re|er)", "end": r"\bend"}


def time_zone(record: Record, found: Mapping[str, Alias]) -> float | None:
    """Hours east of UTC of the times as they are read; None if nothing says.

    Times whose units state an offset are brought to UTC as they are read.
    """
    kinds = dict.fromkeys(kind for one in found.values() for kind in record.series[one.name].kinds)
    dated = [kind for kind in kinds if kind.steps and not kind.initial]
    shifted = [kind for kind in dated if kind.first.times and kind.first.times.shifted]
    zones: dict[float | None, Path] = {}
    for kind in dated:
        attrs = record.attrs | {key: kind.layout.attrs.get(key) for key in ZONE_ATTRIBUTES}
        zones[0.0 if kind in shifted else _zone(attrs, record)] = kind.first.path
    zones.pop(None, None)
    if len(zones) > 1:
        which = " and ".join(f"UTC{zone:+g} in {path}" for zone, path in zones.items())
        raise InputError(f"The times are in {which}. Bring the files to one time zone.")
    if shifted:
        return 0.0
    air = found.get("air_temperature")
    return _zone(record.attrs, record, bool(air and air.product and air.product.local_time))


def _zone(attrs: Mapping[str, Any], record: Record, local: bool = False) -> float | None:
    stated = next((str(attrs[key]) for key in ZONE_ATTRIBUTES if attrs.get(key) is not None), "")
    hours = r"\s*([-+]?)(\d\d?(?:\.\d+)?)(?::?(\d\d))?\s*"
    if offset := re.fullmatch(hours, stated) or re.search(
        rf"(?:UTC|GMT)\s*(?=[-+]){hours}", stated
    ):
        return float(f"{offset[1]}{float(offset[2]) + int(offset[3] or 0) / 60}")
    if (stated or not local) and not re.search(r"local|\bLST\b", stated, re.IGNORECASE):
        return 0.0 if re.search("UTC|GMT", stated, re.IGNORECASE) else None
    for key in _OFFSET_ATTRIBUTES:
        if re.fullmatch(hours, text := str(attrs.get(key))) and ":" not in text:
            return float(text)
    place = geography(record.coords)
    if place is None or not np.isfinite(east := place[1].values).any():
        return None
    return float(np.rint(np.nanmean(wrap(east)) / 15))


def time_stamp(
    record: Record, found: Mapping[str, Alias], axis: TimeAxis, summed: set[str]
) -> str | None:
    """Whether a time is the "start", "middle" or "end" of the period of the mean radiation."""
    stated = " ".join(str(record.attrs.get(key, "")) for key in ("time_stamp", "time_is"))
    for word, pattern in _STAMPS.items():
        if re.search(pattern, stated, re.IGNORECASE):
            return word
    alias = found.get("shortwave_down")
    if alias is None or (series := record.series[alias.name]).timeline is None:
        return None
    seconds, attrs = series.timeline.seconds, series.entry.attrs
    # Interpolation moves the radiation to the record's times.
    if not axis.is_own(seconds) or "time: point" in str(attrs.get("cell_methods")):
        return None
    bounds = series.timeline.gather("bounds")
    if bounds is not None and (width := bounds[0, 1] - bounds[0, 0]):
        return tuple(_STAMPS)[int(np.clip(np.rint(2 * (seconds[0] - bounds[0, 0]) / width), 0, 2))]
    if axis.step >= DAY:
        return None
    # Urban-PLUMBER's files are known by this attribute, and are stamped at the end.
    if "shortwave_down" in summed or "time_shown_in" in record.attrs:
        return "end"
    return alias.product.time_stamp if alias.product else None


def with_clock(attrs: Mapping[str, Any], zone: float | None, place: str | None) -> dict[str, Any]:
    """Global attributes in which time_zone and time_stamp are as given, or absent."""
    clock = {"time_zone": zone, "time_stamp": place}
    return {key: value for key, value in {**attrs, **clock}.items() if value is not None}


def mean_wind_doubt(record: Record, found: Mapping[str, Alias], axis: TimeAxis) -> str:
    """A remark if the wind comes from components that may be means over a day or more."""
    if "u" not in found or "v" not in found or record.places:
        return ""
    series = record.series[found["u"].name]
    methods = str(series.entry.attrs.get("cell_methods"))
    if "time: point" in methods or not is_daily(record, found["u"], axis):
        return ""
    return (
        f"If {found['u'].name} and {found['v'].name} are means over a day or more, the speed that "
        "they give is below the mean speed, often several times, and so are the fluxes. Supply a "
        "mean wind_speed (ERA5's si10, CMIP's sfcWind), or run the hours and average the result."
    )


def is_daily(record: Record, alias: Alias, axis: TimeAxis) -> bool:
    """Whether each value of a variable may stand for a day or more."""
    series = record.series[alias.name]
    if axis.step:
        return axis.step >= DAY
    if series.timeline is None:
        return alias.product is not None
    if (bounds := series.timeline.gather("bounds")) is not None:
        return bool(bounds[0, 1] - bounds[0, 0] >= DAY / 2)
    attrs = series.entry.attrs
    averaged = "mean" in str(attrs.get("cell_methods")) or "avg" in str(attrs.get("GRIB_stepType"))
    averaged |= bool(re.search(_AVERAGING, str(series.file.layout.attrs.get("history"))))
    # A mean is stamped at the midnight that begins it, or in the middle of its month.
    mid_month = re.search(r"-1[56] 1[12]:", stamp(axis.seconds[0], record.calendar))
    return averaged or not axis.seconds[0] % DAY or bool(mid_month)
