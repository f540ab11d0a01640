"""Turn energy that was summed over time (J/m²) into mean fluxes (W/m²)."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.lazy import blend_times, rescale
from roughflux.grid.files.times import DAY, duration, usual_step
from roughflux.grid.forcing.record import Series
from roughflux.physics.constants import STEFAN_BOLTZMANN
from roughflux.units import conversion, convertible

#: The seconds over which each value was summed, or one of RUNNING.
Period = float | str
RUNNING = {"since_midnight": "since 00 UTC", "since_start": "since the start of the run"}
CURE = (
    'Add  accumulation = "1h"  (or another period, "since_midnight" or "since_start") '
    "under [forcing]."
)
_HOUR = 3600.0
_POSSIBLE = {"longwave_down": (30.0, 650.0), "shortwave_down": (-5, 1400), None: (-1000, 1000)}


def parse_period(setting: object) -> Period:
    """A number of seconds, a duration such as "3h", or one of RUNNING."""
    if isinstance(setting, str) and setting in RUNNING:
        return setting
    match = re.fullmatch(r"\s*(\d+\.?\d*)\s*([A-Za-z]*)\s*", str(setting))
    # To UDUNITS "m" is a metre, so neither minutes nor months are taken for the other.
    if match and float(match[1]) > 0 and convertible(units := match[2].lower() or "s", "s"):
        return float(match[1]) * conversion(units, "s")[0]
    raise InputError(f"The accumulation {setting!r} is not understood. {CURE}")


def describe(period: Period) -> str:
    return f"summed {RUNNING[period] if isinstance(period, str) else f'over {duration(period)}'}"


def mean_flux(series: Series, period: Period) -> tuple[Series, int]:
    """The mean rate up to each time, and the number of times at which it cannot be known."""
    if not isinstance(period, str):
        return replace(series, variable=rescale(series.variable, 1 / period)), 0
    if series.seconds is None:
        raise InputError(f"{series.file.path} has no times, so sums cannot be taken {period}.")
    steps, weights = _differences(series.seconds, period)
    variable = blend_times(series.variable, steps, weights)
    return replace(series, variable=variable), int(np.isnan(weights[0]).sum())


def _differences(seconds: np.ndarray, period: str) -> tuple[np.ndarray, np.ndarray]:
    now = np.arange(len(seconds))
    previous = np.concatenate([[-np.inf], seconds[:-1]])
    # The value at 00 UTC closes the day before.
    origin = (seconds - 1) // DAY * DAY if period == "since_midnight" else -np.inf
    continued = previous > origin
    span = seconds - np.maximum(previous, origin)
    # After a gap, or at the start, a long mean would put sunshine into the night.
    known = np.isfinite(span) & (span <= 1.5 * (usual_step(seconds) or DAY))
    weight = np.where(known, 1 / span, np.nan)
    return np.stack([now, now - continued]), np.stack([weight, -weight * continued])


def stated_period(series: Series) -> float | None:
    """The period that CF's cell methods and time bounds give."""
    summed = re.search(r"time\w*: *sum", str(series.variable.attrs.get("cell_methods")))
    return series.file.times.interval if summed and series.file.times else None


def ecmwf_period(sums: Mapping[str, Series], air_temperature: Series | None) -> tuple[Period, str]:
    """How ECMWF's `sums` (by roughflux's names, in J/m²) were made, and the evidence for it.

    The files do not say, and the products share their names: ERA5 sums over one hour, its
    ensemble over three, monthly means over a day, and ERA5-Land since 00 UTC.
    """
    witness = next((name for name in ("longwave_down", "shortwave_down") if name in sums), None)
    series = sums[witness or next(iter(sums))]
    low, high = typical = _POSSIBLE[witness]
    if witness == "longwave_down" and air_temperature:
        air = sample(air_temperature.variable)
        if len(air := air[(air > 150) & (air < 360)]):
            # The sky's effective emissivity, with room for inversions.
            black = STEFAN_BOLTZMANN * float(air.mean()) ** 4
            typical, low = (0.42 * black, 1.4 * black), 0.25 * black

    fitting: dict[Period, np.ndarray] = {}
    candidates: list[Period] = [_HOUR, 3 * _HOUR, float(DAY)]
    if series.seconds is not None:
        candidates.append("since_midnight")
    sampled = sample(series.variable, keep_time=True)
    seconds = None if series.seconds is None else series.seconds[: len(sampled)]
    trial = replace(series, variable=xr.Variable(("time", "point"), sampled), seconds=seconds)
    for period in candidates:
        flux = mean_flux(trial, period)[0].variable.values
        known = flux[np.isfinite(flux)]
        possible = len(known) and low <= known.min() and known.max() <= high
        if possible and typical[0] <= np.median(known) <= typical[1]:
            fitting[period] = flux

    step = 0.0 if seconds is None else usual_step(seconds)
    if witness == "longwave_down":
        fluxes = list(fitting.values())
        if fluxes and not any((np.abs(flux - fluxes[0]) > 1).any() for flux in fluxes):
            return next(iter(fitting)), "as the size of the downward longwave shows"
    elif witness and seconds is not None and np.nan_to_num(sampled).max() > 1e4:
        whole_day = 0 < step <= 6 * _HOUR and seconds[-1] - seconds[0] >= DAY - step
        if whole_day and "since_midnight" in fitting:
            return "since_midnight", "as the shortwave never falls within a day"
        if step == _HOUR and _HOUR in fitting and "since_midnight" not in fitting:
            return _HOUR, "as the shortwave rises and falls from hour to hour"
    elif _HOUR in fitting and step in (0, _HOUR):
        return _HOUR, "assumed, as in ERA5; for ERA5-Land set accumulation"
    raise InputError("the values do not show over what time it was summed. " + CURE)


def sample(variable: xr.Variable, keep_time: bool = False) -> np.ndarray:
    """The first 50 times at a few points that have values: times × points, or all in a row."""
    grid = {dim: size for dim, size in variable.sizes.items() if dim != "time"}
    first = variable.isel(time=0, missing_dims="ignore")
    corner = {dim: size // 2 for dim, size in grid.items()}
    if np.isnan(first.isel(corner).values):  # Perhaps the sea, in a product for land.
        present = np.isfinite(first.values)
        corner = dict(
            zip(grid, map(int, np.unravel_index(present.argmax(), first.shape)), strict=True)
        )
    window = {dim: slice(start, start + 2) for dim, start in corner.items()}
    part = variable.isel(window | {"time": slice(50)}, missing_dims="ignore").compute()
    values = part.set_dims(("time", *grid)).values
    return values.reshape(len(values), -1) if keep_time else values[np.isfinite(values)]
