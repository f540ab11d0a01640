"""The profile equations, turned round for what a tower measures. SI; arguments broadcast.

Heights are above the ground. Missing values give missing results.
"""

from collections.abc import Callable

import numpy as np

from roughflux.physics import Real
from roughflux.physics import thermodynamics as air
from roughflux.physics.arguments import positive, within
from roughflux.physics.constants import KARMAN
from roughflux.physics.integrals import momentum_integral
from roughflux.physics.planets import EARTH
from roughflux.physics.stability import Stability
from roughflux.surface.schemes import as_stability
from roughflux.surface.surface import Surface
from roughflux.variables import VARIABLES

#: The speed of sound makes a sonic read T (1 + 0.51 q), a little short of the virtual temperature.
SONIC_FACTOR = 0.51


def sensible_from_sonic(
    sonic_heat_flux: Real,
    latent_heat_flux: Real,
    air_temperature: Real,
    specific_humidity: Real = 0.0,
) -> Real:
    """H (W/m²) from the flux of sonic temperature, less what vapour adds (Schotanus 1983)."""
    temperature = _plausible("air_temperature", air_temperature)
    humidity = _plausible("specific_humidity", specific_humidity)
    evaporation = _plausible("latent_heat_flux", latent_heat_flux) / air.latent_heat(temperature)
    vapour = SONIC_FACTOR * air.heat_capacity(humidity) * temperature * evaporation
    return (sonic_heat_flux - vapour) / (1 + SONIC_FACTOR * humidity)


def obukhov_length(
    *,
    friction_velocity: Real,
    sensible_heat_flux: Real,
    air_temperature: Real,
    surface_pressure: Real,
    latent_heat_flux: Real = 0.0,
    specific_humidity: Real = 0.0,
    karman: float = KARMAN,
) -> Real:
    """L (m) from the buoyancy flux of heat and vapour; infinite where that is zero."""
    temperature = _plausible("air_temperature", air_temperature)
    humidity = _plausible("specific_humidity", specific_humidity)
    density = air.density(temperature, humidity, _plausible("surface_pressure", surface_pressure))
    heat = _plausible("sensible_heat_flux", sensible_heat_flux) / air.heat_capacity(humidity)
    vapour = _plausible("latent_heat_flux", latent_heat_flux) / air.latent_heat(temperature)
    per_kelvin, per_humidity = air.buoyancy_weights(temperature, humidity)
    ustar = within("friction_velocity", friction_velocity)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = -EARTH.gravity * (per_kelvin * heat + per_humidity * vapour) / (density * ustar)
        return KARMAN / karman / air.inverse_obukhov_length(ustar, scale)


def roughness_length(
    *,
    wind_speed: Real,
    friction_velocity: Real,
    height: Real,
    displacement: Real = 0.0,
    obukhov_length: Real = np.inf,
    stability: str | Stability = Surface.stability,
    karman: float = KARMAN,
    lower_limit: bool = True,
) -> Real:
    """z0m (m) from one level: the root of κU/u* = ln(z/z0m) − ψm(z/L) + ψm(z0m/L).

    z is `height` − `displacement`. Without `lower_limit` the last term is left out, as in many
    other codes but not in the solver.
    """
    family, z = as_stability(stability), _above(height, displacement)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = within("wind_speed", wind_speed) / within("friction_velocity", friction_velocity)
        inverse = 1 / np.asarray(obukhov_length, dtype=float)
        if not lower_limit:
            return z * np.exp(-karman * ratio - family.psi_m(z * inverse))
    return np.exp(log_roughness(karman * ratio, z, inverse, family.phi_m, family.psi_m))


def wind_at_height(
    height: Real,
    *,
    friction_velocity: Real,
    z0m: Real,
    displacement: Real = 0.0,
    obukhov_length: Real = np.inf,
    stability: str | Stability = Surface.stability,
) -> Real:
    """The wind (m/s) at `height`; NaN below d + z0m, where the law gives none."""
    z, z0m = within("height", height) - within("displacement", displacement), positive("z0m", z0m)
    with np.errstate(divide="ignore", invalid="ignore"):
        inverse = 1 / np.asarray(obukhov_length, dtype=float)
        integral = momentum_integral(
            np.where(z >= z0m, z, np.nan), z0m, inverse, as_stability(stability)
        )
    return within("friction_velocity", friction_velocity) * integral / KARMAN


def geometric_mean_height(lower: Real, upper: Real, *, displacement: Real = 0.0) -> Real:
    """The height (m) at which a logarithmic profile has the mean of its values at two heights."""
    return displacement + np.sqrt(_above(lower, displacement) * _above(upper, displacement))


def midpoint_bias(lower: Real, upper: Real, *, z0m: Real, displacement: Real = 0.0) -> Real:
    """The fraction by which the neutral wind at a layer's midpoint exceeds that mean."""
    midpoint = (_above(lower, displacement) + _above(upper, displacement)) / 2
    geometric = geometric_mean_height(lower, upper, displacement=displacement) - displacement
    return np.log(midpoint / geometric) / np.log(geometric / positive("z0m", z0m))


def log_roughness(
    integral: Real,
    z: Real,
    inverse_length: Real,
    phi: Callable[[Real], Real],
    psi: Callable[[Real], Real],
) -> Real:
    """ln z0 for which the profile integral from z0 to z has this value; ln z if that is negative.

    Newton's method, whose slope in ln z0 is −φ(z0/L). A step that leaves the bracket halves it.
    """
    shape = np.broadcast_shapes(*map(np.shape, (integral, z, inverse_length)))
    target, z, inverse = (np.broadcast_to(x, shape).ravel() for x in (integral, z, inverse_length))
    neutral, top = phi(0.0), np.log(z)
    with np.errstate(all="ignore"):
        rest = neutral * top - psi(z * inverse) - np.maximum(target, 0.0)
        root = np.where(np.isfinite(rest), np.minimum(rest / neutral, top), np.nan)
    active = np.flatnonzero(np.isfinite(root))
    low, high = np.full_like(root, -np.inf), np.full_like(root, np.inf)
    for _ in range(60):
        tried = root[active]
        zeta = np.exp(tried) * inverse[active]
        step = (rest[active] - neutral * tried + psi(zeta)) / phi(zeta)
        low[active[step > 0]], high[active[step < 0]] = tried[step > 0], tried[step < 0]
        root[active] = np.minimum(tried + step, top[active])
        active = active[np.abs(step) > 1e-10]
        astray = active[(root[active] <= low[active]) | (root[active] >= high[active])]
        root[astray] = (low[astray] + np.minimum(high[astray], top[astray])) / 2
        if not active.size:
            break
    return root.reshape(shape)[()]


def _above(height: Real, displacement: Real) -> Real:
    z = within("height", height) - within("displacement", displacement)
    return positive("The height above the displacement height", z)


def _plausible(name: str, value: Real) -> Real:
    variable = VARIABLES[name]
    return within(f"{name} ({variable.units})", value, variable.low, variable.high)


def wind_ratio(
    z: Real, target: float, z0m: float, inverse_length: Real, stability: Stability
) -> np.ndarray:
    """The wind at `target` over that at `z` (m above d), in neutral air where 1/L is unknown."""
    with np.errstate(all="ignore"):
        there, here = (momentum_integral(x, z0m, inverse_length, stability) for x in (target, z))
        ratio = there / here
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.log(target / z0m) / np.log(z / z0m))
