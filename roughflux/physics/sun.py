"""Where the sun stands, and how much of its light the sky scatters."""

import numpy as np
from numpy.typing import ArrayLike

from roughflux.physics import Real

__all__ = ["diffuse_share", "position", "zenith_cosine"]

#: W/m², at one astronomical unit.
SOLAR_CONSTANT = 1361.0
#: With the sun lower than this cosine of its zenith angle, all its light is taken as diffuse.
LOWEST_SUN = 0.05


def position(time: ArrayLike) -> dict[str, np.ndarray]:
    """The inputs `sun_latitude`, `sun_longitude` and `sun_distance` at times in UTC.

    The first two, in degrees, are those of the point that has the sun overhead. The formulas are
    the Astronomical Almanac's (Michalsky 1988), good to 0.01° from 1950 to 2050.
    """
    since = np.asarray(time, "datetime64[ms]") - np.datetime64("2000-01-01T12:00")
    days = since / np.timedelta64(1, "D")
    anomaly = np.deg2rad(357.528 + 0.9856003 * days)
    mean_longitude = 280.460 + 0.9856474 * days
    ecliptic = np.deg2rad(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.deg2rad(23.439 - 4e-7 * days)
    ascension = np.rad2deg(np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic)))
    sidereal = mean_longitude + 360 * days
    return {
        "sun_latitude": np.rad2deg(np.arcsin(np.sin(tilt) * np.sin(ecliptic))),
        "sun_longitude": (ascension - sidereal + 180) % 360 - 180,
        "sun_distance": 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly),
    }


def zenith_cosine(latitude: Real, longitude: Real, sun_latitude: Real, sun_longitude: Real) -> Real:
    """The cosine of the sun's zenith angle, without refraction. Angles are in degrees."""
    here, there = np.deg2rad(latitude), np.deg2rad(sun_latitude)
    hour_angle = np.deg2rad(longitude - sun_longitude)
    return np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(hour_angle)


def diffuse_share(shortwave_down: Real, zenith_cosine: Real, sun_distance: Real = 1.0) -> Real:
    """The share of the sunlight (W/m²) that comes from the sky (Erbs et al. 1982)."""
    above = SOLAR_CONSTANT * np.maximum(zenith_cosine, LOWEST_SUN) / sun_distance**2
    k = np.clip(shortwave_down / above, 0.0, 1.0)
    between = 0.9511 + k * (-0.1604 + k * (4.388 + k * (-16.638 + k * 12.336)))
    share = np.where(k <= 0.22, 1 - 0.09 * k, np.where(k > 0.8, 0.165, between))
    return np.where(zenith_cosine < LOWEST_SUN, 1.0, share)
