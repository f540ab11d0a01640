"""Turn energy and water that were summed over time into mean rates."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.lazy import blend_times, rescale
from roughflux.grid.files.times import DAY, duration, usual_step
from roughflux.grid.forcing.record import Series
from roughflux.grid.forcing.samples import sample
from roughflux.grid.forcing.timeline import Timeline
from roughflux.physics.constants import STEFAN_BOLTZMANN
from roughflux.units import conversion, convertible

#: The seconds over which all values were summed, or each of them, or one of RUNNING.
Period = float | np.ndarray | str
RUNNING = {"since_midnight": "since 00 UTC", "since_start": "since the start of the run"}
CURE = (
    'Add  accumulation = "1h"  (or another period, "since_midnight" or "since_start") '
    "under [forcing]."
)
#: The limits of the sky's effective emissivity, with room for inversions.
_CLEAREST_SKY, _DENSEST_SKY = 0.42, 1.4
_HOUR = 3600.0
_ASSUMED = "assumed, as in ERA5; for ERA5-Land set accumulation"
_POSSIBLE = {"longwave_down": (30.0, 650.0), "shortwave_down": (-5, 1400), None: (-1000, 1000)}


def parse_period(setting: object) -> float | str:
    """A number of seconds, a duration such as "3h", or one of RUNNING."""
    if isinstance(setting, str) and setting in RUNNING:
        return setting
    match = re.fullmatch(r"\s*(\d+\.?\d*)\s*([A-Za-z]*)\s*", str(setting))
    # To UDUNITS "m" is a metre, so neither minutes nor months are taken for the other.
    if match and float(match[1]) > 0 and convertible(units := match[2].lower() or "s", "s"):
        return float(match[1]) * conversion(units, "s")[0]
    raise InputError(f"The accumulation {setting!r} is not understood. {CURE}")


def describe(period: Period) -> str:
    if isinstance(period, str):
        return f"summed {RUNNING[period]}"
    lengths = dict.fromkeys(duration(length) for length in (np.min(period), np.max(period)))
    return f"summed over {' to '.join(lengths)}"


def mean_rate(series: Series, period: Period, water: bool = False) -> tuple[Series, int]:
    """The mean rate up to each time, and the number of times at which it cannot be known."""
    if isinstance(period, float):
        return replace(series, variable=rescale(series.variable, 1 / period)), 0
    if series.seconds is None:
        raise InputError(f"{series.file.path} has no times, so the sums cannot be taken apart.")
    if isinstance(period, str):
        steps, weights = _differences(series.seconds, _origins(series, period), water)
    else:
        steps, weights = np.arange(len(period))[np.newaxis], 1 / period[np.newaxis]
    variable = blend_times(series.variable, steps, weights)
    return replace(series, variable=variable), int(np.isnan(weights[0]).sum())


def _origins(series: Series, period: str) -> np.ndarray:
    """The time at which each running sum began."""
    assert series.seconds is not None
    if period == "since_midnight":
        return (series.seconds - 1) // DAY * DAY  # The value at 00 UTC closes the day before.
    if (bounds := _running_bounds(series)) is not None:
        return bounds[:, 0]
    leads = series.timeline.gather("leads") if series.timeline else None
    return np.full(len(series.seconds), -np.inf) if leads is None else series.seconds - leads


def _running_bounds(series: Series) -> np.ndarray | None:
    """The time bounds, if several periods share their start."""
    bounds = series.timeline.gather("bounds") if series.timeline else None
    return None if bounds is None or np.diff(bounds[:, 0]).all() else bounds


def running_means_as_sums(series: Series) -> Series | None:
    """Means over periods that share their start, as GFS has, times their lengths; else None."""
    bounds = _running_bounds(series)
    if bounds is None or "time: mean" not in str(series.entry.attrs.get("cell_methods")):
        return None
    steps = np.arange(len(bounds))[np.newaxis]
    return replace(series, variable=blend_times(series.variable, steps, np.diff(bounds).T))


def _differences(
    seconds: np.ndarray, origins: np.ndarray, water: bool
) -> tuple[np.ndarray, np.ndarray]:
    now = np.arange(len(seconds))
    continued = (now > 0) & (origins == np.roll(origins, 1))
    span = seconds - np.where(continued, np.roll(seconds, 1), origins)
    # After a gap, or at the start, a long mean would put sunshine into the night.
    known = (span > 0) & (span <= 1.5 * (usual_step(seconds) or DAY))
    with np.errstate(divide="ignore"):
        # Rain is spread over a gap, and none has fallen within the record at its first time.
        weight = np.where(span > 0, 1 / span, 0) if water else np.where(known, 1 / span, np.nan)
    return np.stack([now, now - continued]), np.stack([weight, -weight * continued])


def stated_period(series: Series) -> Period | None:
    """The periods that CF's cell methods and time bounds give."""
    summed = re.search(r"time\w*: *sum", str(series.variable.attrs.get("cell_methods")))
    bounds = series.timeline.gather("bounds") if summed and series.timeline else None
    if bounds is not None and _running_bounds(series) is not None:
        return "since_start"
    if bounds is None or not (widths := np.diff(bounds)[:, 0].astype(float)).all():
        return None
    # cdo's bounds are the first and last of the times that it added up: 00:00 to 23:00 for a day.
    gap = (bounds[1:, 0] - bounds[:-1, 1]).min() if len(bounds) > 1 else -widths[0] % DAY
    exact = "GRIB_edition" in series.entry.attrs
    if not exact and 0 < gap < np.median(widths) and not (widths % gap).any():
        widths += gap
    return float(widths[0]) if (widths == widths[0]).all() else widths


def _first_part(series: Series, start: int = 0, days: bool = True) -> Series:
    """A sample of the series in memory, as times × points."""
    values = sample(series.variable, keep_time=True, start=start, days=days)
    variable, span = xr.Variable(("time", "point"), values), slice(start, start + len(values))
    if series.seconds is None or not (whole := series.timeline):
        return replace(series, variable=variable)
    part = Timeline(whole.seconds[span], whole.files, whole.file_index[span], whole.place[span])
    return replace(series, variable=variable, seconds=part.seconds, timeline=part)


def _black_sky(air_temperature: Series | None, start: int = 0) -> float:
    """What a black body as warm as the air emits (W/m²); NaN if that is unknown."""
    air = sample(air_temperature.variable, start=start) if air_temperature else np.empty(0)
    air = air[(air > 150) & (air < 360)]
    return STEFAN_BOLTZMANN * float(air.mean()) ** 4 if len(air) else np.nan


def _no_sky_gives(longwave: np.ndarray, black: float, least: float = _CLEAREST_SKY) -> bool:
    emissivity = np.median(longwave) / black if len(longwave) else np.nan
    return bool(emissivity < least or emissivity > _DENSEST_SKY)


def is_incredible(longwave_down: Series, air_temperature: Series | None) -> bool:
    """Whether a sample of the longwave is far from what any sky over that air would give."""
    return _no_sky_gives(sample(longwave_down.variable), _black_sky(air_temperature))


def _candidates(series: Series) -> list[float | str]:
    """The periods that ECMWF's products with such times may have."""
    step = 0.0 if series.seconds is None else usual_step(series.seconds)
    periods: list[float | str] = [_HOUR]
    # One time a day may hold ERA5-Land's sum up to that hour, which is near 3 h or 24 h.
    hour = series.seconds[0] % DAY / _HOUR if series.seconds is not None and step == DAY else 0
    if not step % (3 * _HOUR) and not hour % 3:
        periods.append(3 * _HOUR)
    if (step or DAY) >= DAY and hour <= 12:
        periods.append(float(DAY))
    # With one value a day, a running sum cannot be told from the day's mean of such sums.
    if series.seconds is not None and step < DAY:
        periods.append("since_midnight")
    if series.timeline and series.timeline.gather("leads") is not None:
        periods.append("since_start")
    return periods


def ecmwf_period(
    sums: Mapping[str, Series], air_temperature: Series | None, start: int = 0
) -> tuple[float | str, str]:
    """How ECMWF's `sums` (by roughflux's names, in J/m²) were made, and the evidence for it.

    The files do not say, and the products share their names: ERA5 sums over one hour, its
    ensemble over three, monthly means over a day, ERA5-Land since 00 UTC, and forecasts since
    they began. The evidence is taken from the step `start` on.
    """
    witness = next((name for name in ("longwave_down", "shortwave_down") if name in sums), None)
    trial = _first_part(sums[witness or next(iter(sums))], start, days=witness != "longwave_down")
    low, high = _POSSIBLE[witness]
    monthly = str(trial.entry.attrs.get("GRIB_stepType")) == "avgad"
    black = _black_sky(air_temperature, start) if witness == "longwave_down" else np.nan
    fitting: dict[float | str, np.ndarray] = {}
    for period in _candidates(trial):
        flux = mean_rate(trial, period)[0].variable.values
        known = flux[np.isfinite(flux)]
        if not (len(known) and low <= known.min() and known.max() <= high):
            continue
        if witness == "longwave_down":
            # A day's mean of ERA5-Land's running sums is 52% of the day's sum.
            least = 0.6 if period == DAY and not monthly else _CLEAREST_SKY
            if _no_sky_gives(known, black, least) or known.min() < 0.25 * black:
                continue
        fitting[period] = flux

    step = 0.0 if trial.seconds is None else usual_step(trial.seconds)
    running = next((period for period in fitting if period in RUNNING), None)
    if witness == "longwave_down":
        fluxes = list(fitting.values())
        if fluxes and not any((np.abs(flux - fluxes[0]) > 1).any() for flux in fluxes):
            return next(iter(fitting)), "as the size of the downward longwave shows"
    elif witness and trial.seconds is not None and np.nan_to_num(trial.variable.values).max() > 1e4:
        whole_day = trial.seconds[-1] - trial.seconds[0] >= DAY - step
        if running and 0 < step <= 6 * _HOUR and (whole_day or len(fitting) == 1):
            return running, "as the shortwave never falls while it is summed"
        if step == _HOUR and _HOUR in fitting and not running:
            return _HOUR, "as the shortwave rises and falls from hour to hour"
    elif _HOUR in fitting and step in (0, _HOUR):
        return _HOUR, _ASSUMED
    raise InputError("the values do not show over what time it was summed. " + CURE)


def ecmwf_water_period(series: Series) -> tuple[float | str, str]:
    """Likewise for precipitation, where there is no radiation to go by."""
    trial = _first_part(series)
    step = 0.0 if trial.seconds is None else usual_step(trial.seconds)
    if step >= 28 * DAY or str(trial.entry.attrs.get("GRIB_stepType")) == "avgad":
        return float(DAY), "as in ERA5's monthly means"
    for period in _candidates(trial):
        if isinstance(period, str) and only_grows(trial, period):
            return period, "as it never falls while it is summed"
    if step == _HOUR:
        return _HOUR, _ASSUMED
    raise InputError("the values do not show over what time it was summed. " + CURE)


def only_grows(series: Series, period: str = "since_start") -> bool:
    """Whether a sample of water looks like a running sum: wet for long, and never less."""
    trial = _first_part(series)
    if trial.seconds is None or len(trial.seconds) < 6:
        return False
    values = np.nan_to_num(trial.variable.values)
    rates = np.nan_to_num(mean_rate(trial, period, water=True)[0].variable.values)
    grows = (rates[1:] > 0).any() and rates.min() >= -1e-3 * rates.max()
    return bool(grows and (values > 0).sum(axis=0).max() >= 6)
