"""What the adapters for host models share."""

import warnings
from dataclasses import replace

import numpy as np

from roughflux.kernel.plausibility import VAPOUR_ROUNDING
from roughflux.physics import Real
from roughflux.physics.planets import EARTH, Planet
from roughflux.physics.thermodynamics import (
    saturation_humidity,
    specific_humidity,
    virtual_temperature,
)
from roughflux.status import Status
from roughflux.variables import INPUTS

#: Times saturation. It is inside the solver's limit by every algorithm's formula for saturation.
MOST_SATURATION = 1.15


def host_planet(
    *,
    gravity: float,
    gas_constant: float,
    vapour_gas_constant: float,
    heat_capacity: float,
    latent_heat: float,
) -> Planet:
    """Earth with a host's constants. The hosts know one heat capacity and one latent heat."""
    return replace(
        EARTH,
        gravity=gravity,
        gas_constant=gas_constant,
        vapour_gas_constant=vapour_gas_constant,
        heat_capacity=heat_capacity,
        vapour_heat_capacity=heat_capacity,
        latent_heat=latent_heat,
        latent_heat_slope=0.0,
        sublimation_heat=latent_heat,
    )


def level_height(
    pressure: Real, surface_pressure: Real, temperature: Real, humidity: Real, planet: Planet
) -> Real:
    """Height (m) of the lowest level, from the hypsometric equation."""
    scale = planet.gas_constant / planet.gravity
    with np.errstate(all="ignore"):  # a bad column is the solver's to flag
        thickness = np.log(surface_pressure / pressure)
        return scale * virtual_temperature(temperature, humidity, planet) * thickness


def held_humidity(
    humidity: Real, temperature: Real, pressure: Real, planet: Planet = EARTH
) -> tuple[np.ndarray, np.ndarray]:
    """A humidity that the solver accepts, and the flags for the columns where it is not the host's.

    A host without condensation drifts far above saturation. Were such a column refused, it would
    lose its drag, and the dew that could dry it.
    """
    with np.errstate(all="ignore"):  # a bad column is the solver's to flag
        most = MOST_SATURATION * saturation_humidity(temperature, pressure, planet)
        most = most + specific_humidity(VAPOUR_ROUNDING, pressure, planet)
        held = (humidity > most) & (most > 0) & (humidity <= INPUTS["specific_humidity"].high)
        held = held & (temperature >= planet.temperature_range[0])
    if np.any(held):
        warnings.warn(
            f"The host's lowest level is over {MOST_SATURATION} times saturated. The fluxes there "
            "are those at that limit, and are flagged OUT_OF_RANGE. Let the host condense its "
            "excess vapour.",
            RuntimeWarning,
            stacklevel=2,
        )
    return np.where(held, most, humidity), np.where(held, Status.OUT_OF_RANGE, 0).astype(np.int16)


def or_zero(flux: Real) -> Real:
    """A column that could not be solved exchanges nothing, so that no NaN spreads in the host."""
    return np.where(np.isfinite(flux), flux, 0.0)
