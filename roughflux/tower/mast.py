"""z0m, d, u* and the drag coefficient from wind at several heights."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from roughflux.errors import InputError
from roughflux.physics.planets import EARTH
from roughflux.physics.stability import Stability
from roughflux.surface.schemes import as_stability
from roughflux.surface.surface import Surface
from roughflux.tower.doubts import profile_warnings
from roughflux.tower.filters import ZETA_RANGE, Sieve
from roughflux.tower.mast_reading import Mast, read_mast
from roughflux.tower.profile_fit import (
    FEWEST_FOR_BLOCKS,
    ProfileFit,
    Profiles,
    fit_profiles,
    neutral_log_z0m,
)
from roughflux.tower.profiles import geometric_mean_height, midpoint_bias, wind_ratio
from roughflux.tower.results import MastResult
from roughflux.tower.uncertainty import UNKNOWN, Estimate, exponential

MIN_WIND = 3.0
NO_EXTRA = np.empty(0)


def fit_profile(
    heights: ArrayLike,
    wind_speed: ArrayLike,
    *,
    obukhov_length: ArrayLike | None = None,
    displacement: float | None = None,
    stability: str | Stability = Surface.stability,
    at_heights: Sequence[float] = (),
) -> MastResult:
    """`analyse_mast`, unfiltered, for one profile (m/s at `heights` in m) or a row for each."""
    heights = np.asarray(heights, dtype=float)
    wind: np.ndarray = np.atleast_2d(np.ma.filled(np.ma.asarray(wind_speed, dtype=float), np.nan))
    if heights.ndim != 1 or wind.shape[1:] != heights.shape:
        raise InputError(
            f"wind_speed has shape {np.shape(wind_speed)} and heights {heights.shape}. "
            "Give one wind for each height, along the last axis."
        )
    length = None
    if obukhov_length is not None:
        length = pd.Series(np.broadcast_to(np.asarray(obukhov_length, dtype=float), len(wind)))
    return analyse_mast(
        Mast(pd.DataFrame(wind, columns=heights), obukhov_length=length, source="the profile"),
        displacement=displacement,
        stability=stability,
        at_heights=at_heights,
        min_wind=0.0,
        zeta_range=(-np.inf, np.inf),
    )


def analyse_mast(
    mast: Mast | str | os.PathLike[str],
    *,
    displacement: float | None = None,
    stability: str | Stability = Surface.stability,
    at_heights: Sequence[float] = (),
    min_wind: float | None = None,
    zeta_range: tuple[float, float] = ZETA_RANGE,
) -> MastResult:
    """Fit the logarithmic law to a mast's file, or to what `read_mast` made of it.

    Without `displacement` (m), d is fitted if the levels constrain it, and is otherwise 0.
    Profiles are fitted if their mean wind reaches `min_wind` (3 m/s; a lone profile always is)
    and ζ at the top is in `zeta_range`. The whole record's mean wind is carried to `at_heights`.
    """
    if not isinstance(mast, Mast):
        mast = read_mast(mast)
    notes, warnings = list(mast.notes), list[str]()
    profiles, correction = _profiles(mast, as_stability(stability), displacement or 0.0)
    heights, wind = profiles.heights, profiles.wind
    if min_wind is None:
        min_wind = MIN_WIND if len(wind) > 1 else 0.0

    sieve = Sieve(np.ones(len(wind), bool), mast.source)
    for height, level in zip(heights, wind.T, strict=True):
        sieve.drop(~(level > 0), f"wind at {height:g} m missing or zero")
    sieve.drop(wind.mean(axis=1) < min_wind, f"wind below {min_wind:g} m/s", "Lower --min-wind.")
    for known in (profiles.inverse_length, profiles.buoyancy):
        if known is not None:
            sieve.drop(~np.isfinite(known), f"{correction} missing")
    sieve.require_rows()
    if correction == "none":
        notes.append("Neutral air was assumed: there is neither L nor temperature at two heights.")
    else:
        _drop_by_stability(profiles, sieve, displacement or 0.0, zeta_range)
    record, profiles = profiles, profiles.select(sieve.kept)

    mean_wind = profiles.wind.mean(axis=0)
    extra = np.array(at_heights, dtype=float)
    if np.isnan(neutral_log_z0m(profiles, displacement or 0.0)):
        warnings.append("The fit is ill-posed: the wind does not increase with height.")
        fixed = Estimate(displacement or 0.0, np.nan, np.nan, np.nan)
        estimates, misfit = [UNKNOWN, fixed] + [UNKNOWN] * (2 + len(extra)), np.nan * heights
    else:
        fit = _fit(profiles, displacement, extra, mast.source, notes)
        estimates, misfit = fit.estimates, fit.misfit
        warnings += profile_warnings(profiles, fit, extra)
    log_z0m, d, log_ustar, log_cd, *aloft = estimates
    z0m, layer = exponential(log_z0m), (heights[0], heights[-1])
    wind_at = dict(zip(extra.tolist(), aloft, strict=True))
    for height, estimate in wind_at.items() if z0m.value > 0 else ():
        carried = _carried(record, height, z0m.value, d.value)
        share = float(np.nanmean(carried) / carried[sieve.kept].mean())
        wind_at[height] = Estimate(*(share * part for part in estimate))
    return MastResult(
        source=mast.source,
        rows_read=len(wind),
        n=int(sieve.kept.sum()),
        removed=sieve.removed,
        z0m=z0m,
        displacement=d,
        friction_velocity=exponential(log_ustar),
        cd=exponential(log_cd),
        wind_at=wind_at,
        profile=pd.DataFrame(
            {"measured": mean_wind, "fitted": mean_wind - misfit}, pd.Index(heights, name="height")
        ),
        geometric_mean_height=float(geometric_mean_height(*layer, displacement=d.value)),
        midpoint_bias=float(midpoint_bias(*layer, z0m=z0m.value, displacement=d.value)),
        stability=stability,
        stability_correction=correction,
        notes=notes,
        warnings=warnings,
    )


def _carried(record: Profiles, height: float, z0m: float, displacement: float) -> np.ndarray:
    """Each row's wind at `height`, from the nearest cup that turned: 0 in a calm, NaN in a gap."""
    nearest_first = np.argsort(np.abs(np.log(record.heights / height)))
    level = nearest_first[(record.wind[:, nearest_first] > 0).argmax(axis=1)]
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = record.inverse_lengths(z0m, displacement)
    z, target = record.heights[level] - displacement, height - displacement
    wind = record.wind[np.arange(len(level)), level]
    return wind * wind_ratio(z, target, z0m, inverse, record.stability)


def _profiles(mast: Mast, stability: Stability, displacement: float) -> tuple[Profiles, str]:
    wind = mast.wind_speed.sort_index(axis=1)
    heights = wind.columns.to_numpy(dtype=float)
    if len(set(heights)) < 2 or not np.isfinite(heights).all():
        raise InputError(f"{mast.source}: wind at two different heights or more is needed.")
    if not 0 <= displacement < heights[0]:
        raise InputError(
            f"{mast.source}: the lowest level, {heights[0]:g} m, must lie above the displacement "
            f"height, {displacement:g} m, which cannot be negative. Check both."
        )
    known = (heights, wind.to_numpy(dtype=float), stability)
    if mast.obukhov_length is not None:
        return Profiles(*known, inverse_length=(1 / mast.obukhov_length).to_numpy()), "L"
    temperature = mast.air_temperature
    if temperature is not None:
        usable = [height for height in temperature if height > displacement]
        if len(usable) > 1:
            low, high = min(usable), max(usable)
            lapse = EARTH.gravity / EARTH.heat_capacity * (high - low)
            step = temperature[high] - temperature[low] + lapse
            buoyancy = (EARTH.gravity * step / temperature[low]).to_numpy()
            return Profiles(
                *known, buoyancy=buoyancy, temperature_heights=(low, high)
            ), "temperature"
    return Profiles(*known), "none"


def _drop_by_stability(
    profiles: Profiles, sieve: Sieve, displacement: float, zeta_range: tuple[float, float]
) -> None:
    """L from temperatures depends on z0m, which is first found from the most neutral rows."""
    z0m = 0.01 * (profiles.heights[0] - displacement)
    if profiles.buoyancy is not None:
        with np.errstate(divide="ignore", invalid="ignore"):
            departure = np.abs(profiles.buoyancy) / profiles.wind.mean(axis=1) ** 2
        calmest = profiles.select(sieve.kept & (departure <= np.median(departure[sieve.kept])))
        if not np.isnan(neutral_log_z0m(calmest, displacement)):
            z0m = np.exp(fit_profiles(calmest, displacement, NO_EXTRA).estimates[0].value)
    zeta = np.full(len(profiles.wind), np.nan)
    inverse = profiles.select(sieve.kept).inverse_lengths(z0m, displacement)
    zeta[sieve.kept] = (profiles.heights[-1] - displacement) * inverse
    sieve.drop_outside(zeta, zeta_range)
    sieve.require_rows()


def _fit(
    profiles: Profiles, displacement: float | None, extra: np.ndarray, source: str, notes: list[str]
) -> ProfileFit:
    lowest, fit = profiles.heights[0], None
    # Heights inside the roughness give NaN here, and are refused below once d and z0m are known.
    with np.errstate(invalid="ignore", divide="ignore"):
        if displacement is None and len(set(profiles.heights)) < 4:
            notes.append("d was taken as 0: to fit it needs four levels. Give --displacement.")
        elif displacement is None:
            free = fit_profiles(profiles, None, extra)
            d = free.estimates[1]
            narrow = len(profiles.wind) >= FEWEST_FOR_BLOCKS and d.high - d.value < 0.1 * lowest
            if d.value > 0.001 * lowest and (d.low > 0 or narrow):
                fit = free
            else:
                notes.append(
                    f"d was taken as 0: the levels give {d} m, which does not constrain it to a "
                    "positive value. Give --displacement."
                )
        if fit is None:
            fit = fit_profiles(profiles, displacement or 0.0, extra)
            fit.estimates[1] = Estimate(displacement or 0.0, np.nan, np.nan, np.nan)
    floor = fit.estimates[1].value + np.exp(fit.estimates[0].value)
    if not np.all((extra > floor) & np.isfinite(extra)):
        raise InputError(
            f"{source}: the logarithmic law gives no wind below d + z0m = {floor:.3g} m. "
            "Ask for a greater --at-height."
        )
    return fit
