"""What canyon tiles take from the forcing: the street's form, and the sun."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import geography
from roughflux.grid.files.times import DAY
from roughflux.grid.forcing.opening import field
from roughflux.physics import sun
from roughflux.physics.canyon.form import SHARES
from roughflux.surface.streets import street_of
from roughflux.surface.tiles import Tile
from roughflux.surface.usual import Usual
from roughflux.variables import INPUTS, STREET

#: Only a forcing with one of these describes a street: a share of trees could be a cell's.
MARKS = ("building_mean_height", "canyon_height_width_ratio")
#: Hours. Clouds alone hardly move the middle of many days' sunlight this far.
MOST_SHIFT = 1.5
#: The sun is checked on at most so many days.
DAYS_CHECKED = 20
#: s. In longer steps, no one position stands for the sun's.
LONGEST_STEP = 6 * 3600
_TO_THE_MIDDLE = {"start": 0.5, "end": -0.5}


@dataclass(frozen=True)
class Fitted:
    forcing: xr.Dataset
    tiles: dict[str, Tile]
    notes: list[str]
    doubts: list[str]


def has_street(tiles: Mapping[str, Tile]) -> bool:
    return any(isinstance(tile, Tile) and street_of(tile.surface) for tile in tiles.values())


def fit_streets(forcing: xr.Dataset, tiles: Mapping[str, Tile], step: float) -> Fitted:
    """The forcing with the sun, and the streets with the form that it states and they do not."""
    notes, doubts = list[str](), list[str]()
    if not has_street(tiles):
        return Fitted(forcing, dict(tiles), notes, doubts)
    fitted = {name: _with_form(name, tile, forcing, notes) for name, tile in tiles.items()}
    return Fitted(_with_sun(forcing, step, notes, doubts), fitted, notes, doubts)


def _with_form(name: str, tile: Tile, forcing: xr.Dataset, notes: list[str]) -> Tile:
    if not has_street({name: tile}):
        return tile
    held, taken = street_of(tile.surface), dict[str, float | str]()
    for key in STREET if any(mark in forcing for mark in MARKS) else ():
        if key in forcing and isinstance(held.get(key, held.get(f"{key}_1", Usual())), Usual):
            array = field(forcing, key, like=key)
            if array.size > 1:
                taken[key] = key
            elif np.isfinite(value := float(array.values.item())):
                taken[key] = value
    if taken:
        shown = (k if v == k else f"{k} {v:.4g}" for k, v in taken.items())
        notes.append(f"The street of {name} takes from the forcing: {', '.join(shown)}.")
    main = (*MARKS, *SHARES[:3], "anthropogenic_heat_flux_mean")
    if usual := [key for key in main if key not in taken and isinstance(held[key], Usual)]:
        shown = (f"{key} {held[key]:g}" for key in usual)
        notes.append(f"The street of {name} has the default {', '.join(shown)}.")
    try:
        return tile.replace(**taken)
    except InputError as error:
        raise InputError(f"The forcing's street cannot exist: {error}") from None


def _with_sun(forcing: xr.Dataset, step: float, notes: list[str], doubts: list[str]) -> xr.Dataset:
    if "solar_zenith_cosine" in forcing or "sun_longitude" in forcing:
        return forcing
    times, place = forcing.indexes["time"], geography(forcing.variables)
    if place is None or isinstance(times, pd.TimedeltaIndex) or step > LONGEST_STEP:
        reason = "The steps are long" if step > LONGEST_STEP else "The place or the date is unknown"
        doubts.append(f"{reason}, so the street takes all sunlight as diffuse.")
        return forcing
    zone, stamp = float(forcing.attrs.get("time_zone", 0.0)), forcing.attrs.get("time_stamp")
    shift = _TO_THE_MIDDLE.get(str(stamp), 0.0) * step - 3600 * zone
    position = sun.position(_real_dates(times) + np.timedelta64(round(shift), "s"))
    ends = f" that mark the {stamp} of each step" if stamp else ""
    notes.append(f"The sun is placed for times in UTC{f'{zone:+g}' if zone else ''}{ends}.")
    late = _lateness(forcing, place, position, step)
    if abs(late) > MOST_SHIFT:
        doubts.append(
            f"Warning: the forcing's sunlight comes {abs(late):.1f} h "
            f"{'later' if late > 0 else 'earlier'} than the sun of its times and place. Either "
            f"set  time_zone = {(round(zone + late) + 11) % 24 - 11}  under "
            "[forcing], or check the longitude."
        )
    added = {n: ("time", v, {"units": INPUTS[n].units}) for n, v in position.items()}
    fitted = forcing.assign(added)
    fitted.encoding = forcing.encoding
    return fitted


def _real_dates(times: pd.Index) -> np.ndarray:
    """A model's calendar is laid over one real year."""
    if isinstance(times, pd.DatetimeIndex):
        return times.values
    dates = xr.DataArray(times.values, dims="time").dt
    days = np.floor((dates.dayofyear.values - 0.5) * 365 / dates.days_in_year.values)
    seconds = DAY * days + 3600 * dates.hour.values + 60 * dates.minute.values
    return np.datetime64("2001-01-01", "s") + seconds.astype("m8[s]")


def _lateness(
    forcing: xr.Dataset,
    place: tuple[xr.Variable, xr.Variable],
    position: Mapping[str, np.ndarray],
    step: float,
) -> float:
    """The hours by which the daily wave of the sunlight lags the sun's, in mid-map."""
    light = forcing.get("shortwave_down")
    days = min(DAYS_CHECKED, int(forcing.sizes["time"] * step / DAY))
    if light is None or "time" not in light.dims or not days:
        return 0.0
    steps = slice(0, round(days * DAY / step))
    middle = {dim: size // 2 for dim, size in forcing.sizes.items() if dim != "time"}
    at = middle | {"time": steps}
    measured = light.variable.isel(at, missing_dims="ignore").values
    north, east = (axis.isel(at, missing_dims="ignore").values for axis in place)
    overhead = position["sun_latitude"][steps], position["sun_longitude"][steps]
    expected = np.maximum(sun.zenith_cosine(north, east, *overhead), 0.0)
    known = np.isfinite(measured + expected)
    turn = np.exp(-1j * np.deg2rad(overhead[1][known]))
    waves = [np.sum(series[known] * turn) / max(known.sum(), 1) for series in (measured, expected)]
    if abs(waves[0]) < 3 or abs(waves[1]) < 1e-3 or known.mean() < 0.5:  # no day to speak of
        return 0.0
    return float(np.angle(waves[0] / waves[1]) * 12 / np.pi)
