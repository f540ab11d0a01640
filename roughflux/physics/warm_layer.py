"""The sea's diurnal warm layer, as a time step whose state the caller holds."""

import numpy as np

from roughflux.physics.arguments import Values, positive, within
from roughflux.physics.constants import KARMAN
from roughflux.physics.sea_surface import thermal_expansion

__all__ = ["step"]

DEPTH = 3.0  # m
SHAPE = 0.3  # the exponent of the temperature profile
GRAVITY = 9.81
WATER_DENSITY = 1025.0
HEAT_CAPACITY = WATER_DENSITY * 4190.0  # J m-3 K-1
#: The share of net sunlight that the layer absorbs (Soloviev 1982).
ABSORBED = 1 - np.dot([0.28, 0.27, 0.45], np.exp(-DEPTH * np.array([71.5, 2.8, 0.07]))).item()


def step(
    warming: Values,
    time_step: Values,
    *,
    sea_temperature: Values,
    net_shortwave: Values,
    net_longwave: Values,
    sensible_heat_flux: Values,
    latent_heat_flux: Values,
    friction_velocity: Values,
    air_density: Values = 1.2,
) -> Values:
    """The warming (K) of the water under the skin, relative to 3 m down, after `time_step` (s).

    Zeng and Beljaars (2005), with the stable mixing of Takaya et al. (2010) and no Langmuir
    circulation. Start from 0 before dawn, and solve the next fluxes with a surface temperature
    of `sea_temperature + warming`. Radiation (W/m²) is positive downward; the heat fluxes
    (W/m², positive upward) and the air's friction velocity (m/s) are as the solver returns them.
    The decay is implicit, so any step is stable; an hour or less resolves the day.
    """
    warming, time_step = within("warming", warming), positive("time_step", time_step)
    expansion = thermal_expansion(within("sea_temperature", sea_temperature, 260, 330))
    # The floor keeps ζ finite in a dead calm.
    ustar = np.maximum(within("friction_velocity", friction_velocity), 1e-4)
    water_ustar = ustar * np.sqrt(positive("air_density", air_density) / WATER_DENSITY)
    heating = (
        ABSORBED * within("net_shortwave", net_shortwave, -50, 2000)
        + within("net_longwave", net_longwave, -1000, 1000)
        - within("sensible_heat_flux", sensible_heat_flux, -3000, 5000)
        - within("latent_heat_flux", latent_heat_flux, -3000, 5000)
    ) / HEAT_CAPACITY

    # After sunset, what is left of the layer still damps the mixing.
    residual = water_ustar**2 * np.sqrt(SHAPE * warming / (5 * DEPTH * GRAVITY * expansion))
    buoyancy = GRAVITY * expansion * np.where((heating < 0) & (warming > 0), residual, heating)
    zeta = DEPTH * KARMAN * buoyancy / water_ustar**3
    stable, unstable = np.maximum(zeta, 0), np.minimum(zeta, 0)
    phi = (1 - 16 * unstable) ** -0.5
    phi = phi + (5 * stable + 4 * stable**2) / (1 + 3 * stable + 0.25 * stable**2)

    gain = (SHAPE + 1) * heating / (SHAPE * DEPTH)
    decay = (SHAPE + 1) * KARMAN * water_ustar / (DEPTH * phi)
    return np.maximum((warming + time_step * gain) / (1 + time_step * decay), 0)
