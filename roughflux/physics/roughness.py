"""Roughness lengths for momentum (m) that depend on the flow or on the state of the sea.

Velocities are in m/s, viscosity in m²/s and gravity in m/s². `maximum` caps the length:
2.85e-3 m makes the drag level off in hurricanes (Davis et al. 2008).
"""

from math import inf

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import KARMAN
from roughflux.physics.registry import scheme

SMOOTH_LIMIT, ROUGH_LIMIT = 0.135, 2.5
#: m/s. Lengths that go as ν/u* stop growing at this u*, so that a calm sea stays smooth.
CALM_FRICTION_VELOCITY = 1e-3


def roughness_reynolds(friction_velocity: Real, z0m: Real, viscosity: Real) -> Real:
    """The roughness Reynolds number, Re* = u* z0m/ν."""
    return friction_velocity * z0m / viscosity


def roughness_regime(reynolds: Real) -> Real:
    """ "smooth" up to Re* = 0.135, "rough" from 2.5, "transitional" between; "" for NaN."""
    value = np.asarray(reynolds)
    tests = [value <= SMOOTH_LIMIT, value < ROUGH_LIMIT, value >= ROUGH_LIMIT]
    return np.select(tests, ["smooth", "transitional", "rough"], "")[()]


def roughness_from_drag(neutral_drag: Real, height: Real = 10.0) -> Real:
    """The z0m that has this neutral drag coefficient at `height` (m)."""
    return height * np.exp(-KARMAN / np.sqrt(neutral_drag))


def _below_25(neutral_wind_10m: Real) -> Real:
    return neutral_wind_10m <= 25


@scheme("z0m", fitted=_below_25)
def charnock(
    friction_velocity: Real,
    viscosity: Real,
    gravity: Real = 9.81,
    alpha: Real = 0.018,
    maximum: Real = inf,
    calm: Real = CALM_FRICTION_VELOCITY,
) -> Real:
    """Sea roughness from waves plus the smooth-flow limit (Charnock 1955; Smith 1988).

    The smooth-flow length stops growing where u* is below `calm`.
    Range: 10 m wind up to 25 m/s.
    """
    waves = alpha * friction_velocity**2 / gravity
    smooth = 0.11 * viscosity / np.maximum(friction_velocity, calm)
    return np.minimum(waves + smooth, maximum)


def charnock_by_wind(neutral_wind_10m: Real) -> Real:
    """Charnock's α from the wind (Edson et al. 2013). It is negative below 2.94 m/s."""
    return 0.0017 * np.minimum(neutral_wind_10m, 19.0) - 0.005


def charnock_by_wave_age(friction_velocity: Real, wave_phase_speed: Real) -> Real:
    """Charnock's α from the age of the waves (Edson et al. 2013)."""
    return 0.114 * (friction_velocity / wave_phase_speed) ** 0.622


def _where_known(measured: Real, value: Real, otherwise: Real) -> Real:
    return np.where(np.isnan(measured), otherwise, value)


@scheme("z0m", fitted=_below_25)
def coare30(
    friction_velocity: Real,
    neutral_wind_10m: Real,
    viscosity: Real,
    gravity: Real = 9.81,
    maximum: Real = inf,
) -> Real:
    """Charnock's law, with α rising from 0.011 at 10 m/s to 0.018 at 18 (Fairall et al. 2003).

    Range: 10 m wind up to 25 m/s.
    """
    alpha = 0.011 + 0.007 / 8 * np.clip(neutral_wind_10m - 10, 0.0, 8.0)
    return charnock(friction_velocity, viscosity, gravity, alpha, maximum)


@scheme("z0m", fitted=_below_25)
def coare35(
    friction_velocity: Real,
    neutral_wind_10m: Real,
    viscosity: Real,
    gravity: Real = 9.81,
    wave_phase_speed: Real = None,
    significant_wave_height: Real = None,
    maximum: Real = inf,
) -> Real:
    """Sea roughness by wind, wave age or wave height, whichever is known (Edson et al. 2013).

    Range: 10 m wind up to 25 m/s.
    """
    u, c, height = friction_velocity, wave_phase_speed, significant_wave_height
    alpha = charnock_by_wind(neutral_wind_10m)
    if c is not None:
        alpha = _where_known(c, charnock_by_wave_age(u, c), alpha)
    if c is not None and height is not None:  # pycoare keeps the smooth term here; NOAA drops it
        alpha = _where_known(c + height, 0.091 * height * gravity / c**2, alpha)
    return charnock(u, viscosity, gravity, alpha, maximum)


@scheme("z0m", fitted=_below_25)
def coare36(
    friction_velocity: Real,
    neutral_wind_10m: Real,
    viscosity: Real,
    gravity: Real = 9.81,
    wave_phase_speed: Real = None,
    significant_wave_height: Real = None,
    wind_speed: Real = None,
    z_wind: Real = 10.0,
    maximum: Real = inf,
) -> Real:
    """Sea roughness by wind or, where it is known, by the state of the sea (COARE 3.6).

    Given the waves' speed alone, their height is estimated from `wind_speed` at `z_wind` (m).
    Range: 10 m wind up to 25 m/s.
    """
    u, c = friction_velocity, wave_phase_speed
    alpha = charnock_by_wind(neutral_wind_10m)
    if c is not None:
        wind = neutral_wind_10m if wind_speed is None else wind_speed
        u10 = np.sqrt(wind**2 + 0.25) * np.log(10 / 1e-4) / np.log(z_wind / 1e-4)
        height = np.maximum((0.02 * (c / u10) ** 1.1 - 0.0025) * u10**2, 0.25)
        if significant_wave_height is not None:
            height = _where_known(significant_wave_height, significant_wave_height, height)
        alpha = _where_known(c, 0.2 * height * (u / c) ** 2.2 * gravity / u**2, alpha)
    return charnock(u, viscosity, gravity, alpha, maximum)


@scheme("z0m")
def davis(friction_velocity: Real, gravity: Real = 9.81) -> Real:
    """Sea roughness whose drag levels off in hurricanes (Davis et al. 2008; Donelan et al. 2004).

    Range: calm to hurricane force.
    """
    u = friction_velocity
    weight = np.minimum(1.0, (u / 1.06) ** 0.3)
    light = 0.011 * u**2 / gravity + 1.59e-5
    strong = 10 * np.exp(-9.5 / np.cbrt(u)) + 1.65e-6 / u
    return np.clip((1 - weight) * light + weight * strong, 1.27e-7, 2.85e-3)


def large_yeager_drag(neutral_wind_10m: Real) -> Real:
    """The sea's neutral drag coefficient at 10 m (Large and Yeager 2009)."""
    u = np.maximum(neutral_wind_10m, 0.25)
    return 1e-3 * np.where(u < 33, 2.7 / u + 0.142 + u / 13.09 - 3.14807e-10 * u**6, 2.34)


@scheme("z0m")
def large_yeager(neutral_wind_10m: Real) -> Real:
    """Sea roughness of the NCAR algorithm (Large and Yeager 2009).

    Range: calm to hurricane force; the drag is constant from 33 m/s.
    """
    return roughness_from_drag(large_yeager_drag(neutral_wind_10m))


@scheme("z0m", fitted=_below_25)
def andreas(neutral_wind_10m: Real) -> Real:
    """Sea roughness from a hyperbola for u* against the neutral wind (Andreas et al. 2012, 2015).

    Range: 10 m wind up to 25 m/s.
    """
    wind = np.maximum(neutral_wind_10m, 0.1)
    x = wind - 8.271
    friction_velocity = 0.239 + 0.0433 * (x + np.sqrt(0.12 * x**2 + 0.181))
    return 10 * np.exp(-KARMAN * wind / friction_velocity)


def _form_drag_on_ice(sea_ice_fraction: Real) -> Real:
    a, beta, z0_water = np.clip(sea_ice_fraction, 0.0, 1.0), 1.4, 3.27e-4
    freeboard = 0.534 * a + 0.286 * (1 - a)
    full = 1 / (1 - (8 / 300) ** (1 / beta))
    floe_length = 8 * (full / (full - a)) ** beta
    shelter = (1 - a) ** (1 / (10 * beta))
    wind_on_edge = np.log(freeboard / z0_water) / np.log(10 / z0_water)
    return 0.15 * wind_on_edge**2 * shelter * freeboard / floe_length


def floe_form_drag(sea_ice_fraction: Real) -> Real:
    """What the edges of floes add to a cell's neutral 10 m drag (Lüpkes et al. 2012)."""
    return sea_ice_fraction * _form_drag_on_ice(sea_ice_fraction)


@scheme("z0m")
def marginal_ice(sea_ice_fraction: Real = 1.0, ice_drag: Real = 1.6e-3) -> Real:
    """Roughness of a sea-ice tile, with the form drag of its floes (Lüpkes et al. 2012).

    Beside a water tile it gives the cell the drag (1 − A) C_water + A C_ice + C_form.
    Range: the marginal ice zone, at any cover A.
    """
    return roughness_from_drag(ice_drag + _form_drag_on_ice(sea_ice_fraction))
