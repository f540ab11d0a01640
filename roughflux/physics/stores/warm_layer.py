"""The day's warming of the top 3 m of the sea (Zeng and Beljaars 2005; Takaya et al. 2010).

The surface temperature that is given is taken as that below the layer.
"""

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import KARMAN
from roughflux.physics.sea_surface import thermal_expansion
from roughflux.physics.stores.store import Store

DEPTH = 3.0  # m
SHAPE = 0.3  # the exponent of the temperature profile
GRAVITY = 9.81
#: K. Satellites have seen up to 7; a long step in a dead calm would give more.
MOST = 8.0
WATER_DENSITY = 1025.0
HEAT_CAPACITY = WATER_DENSITY * 4190.0  # J m-3 K-1
#: The share of net sunlight that the layer absorbs (Soloviev 1982).
ABSORBED = 1 - np.dot([0.28, 0.27, 0.45], np.exp(-DEPTH * np.array([71.5, 2.8, 0.07]))).item()


def warmed(
    warming: Real,
    time_step: Real,
    sea_temperature: Real,
    net_shortwave: Real,
    other_heating: Real,
    friction_velocity: Real,
    air_density: Real,
) -> Real:
    """The warming (K) after a step, under the sun and the other gains at the surface (W/m²)."""
    expansion = thermal_expansion(sea_temperature)
    # The floor keeps ζ finite in a dead calm.
    water_ustar = np.maximum(friction_velocity, 1e-4) * np.sqrt(air_density / WATER_DENSITY)
    heating = (ABSORBED * net_shortwave + other_heating) / HEAT_CAPACITY

    # After sunset, what is left of the layer still damps the mixing.
    residual = water_ustar**2 * np.sqrt(SHAPE * warming / (5 * DEPTH * GRAVITY * expansion))
    buoyancy = GRAVITY * expansion * np.where((heating < 0) & (warming > 0), residual, heating)
    zeta = DEPTH * KARMAN * buoyancy / water_ustar**3
    stable, unstable = np.clip(zeta, 0, 1e12), np.minimum(zeta, 0)
    phi = (1 - 16 * unstable) ** -0.5
    phi = phi + (5 * stable + 4 * stable**2) / (1 + 3 * stable + 0.25 * stable**2)

    gain = (SHAPE + 1) * heating / (SHAPE * DEPTH)
    decay = (SHAPE + 1) * KARMAN * water_ustar / (DEPTH * phi)
    return np.maximum((warming + time_step * gain) / (1 + time_step * decay), 0)


def start() -> dict[str, Real]:
    return {"warm_layer": 0.0}


def supply(warm_layer: Real, surface_temperature: Real) -> dict[str, Real]:
    return {"surface_temperature": surface_temperature + warm_layer}


def advance(
    warm_layer: Real,
    time_step: Real,
    surface_temperature: Real,
    albedo: Real,
    shortwave_down: Real,
    ground_heat_flux: Real,
    friction_velocity: Real,
    air_density: Real,
) -> dict[str, Real]:
    sun = (1 - albedo) * shortwave_down
    forcing = surface_temperature, sun, ground_heat_flux - sun, friction_velocity, air_density
    return {"warm_layer": np.minimum(warmed(warm_layer, time_step, *forcing), MOST)}


STORE = Store(
    name="warm_layer",
    start=start,
    supply=supply,
    advance=advance,
    units={"warm_layer": "K"},
    results=("warm_layer",),
    needs=(("surface_temperature",), ("shortwave_down",), ("longwave_down",)),
    boundaries=("temperature",),
)
