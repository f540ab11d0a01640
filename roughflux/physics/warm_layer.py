"""The sea's diurnal warm layer, as a time step whose state the caller holds."""

from roughflux.physics.arguments import Values, positive, within
from roughflux.physics.stores.warm_layer import warmed

__all__ = ["step"]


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
    return warmed(
        within("warming", warming),
        positive("time_step", time_step),
        within("sea_temperature", sea_temperature, 260, 330),
        within("net_shortwave", net_shortwave, -50, 2000),
        within("net_longwave", net_longwave, -1000, 1000)
        - within("sensible_heat_flux", sensible_heat_flux, -3000, 5000)
        - within("latent_heat_flux", latent_heat_flux, -3000, 5000),
        within("friction_velocity", friction_velocity),
        positive("air_density", air_density),
    )
