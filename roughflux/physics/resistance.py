"""Surface resistance to evaporation."""

import numpy as np

from roughflux.physics import Real
from roughflux.physics.registry import scheme


@scheme("surface_resistance")
def jarvis(
    minimum: Real,
    leaf_area_index: Real,
    shortwave_down: Real = None,
    soil_wetness: Real = 1.0,
    vapour_pressure_deficit: Real = 0.0,
    deficit_sensitivity: Real = 0.0,
) -> Real:
    """Canopy resistance (s/m) under stress from light, soil and dry air (Jarvis 1976; ecLand).

    `minimum` is a leaf's least resistance (s/m). Shortwave is in W/m², the deficit in Pa and its
    sensitivity in 1/Pa (3e-4 for trees). `soil_wetness` runs from 0 at the wilting point to 1 at
    field capacity. A stress that is not given does not limit.
    Range: vegetated ground; it knows nothing of wet leaves or of bare soil.
    """
    light = 1.0
    if shortwave_down is not None:
        x = np.maximum(shortwave_down, 0.0) / 250
        light = np.minimum(1.0, (x + 0.05) / (0.81 * (1 + x)))
    soil = 2 * soil_wetness - soil_wetness**2
    air = np.exp(-deficit_sensitivity * np.maximum(vapour_pressure_deficit, 0.0))
    return minimum / np.maximum(leaf_area_index * light * soil * air, 1e-12)


def soil_conductance(leaf_area_index: Real, topsoil_wetness: Real) -> Real:
    """Conductance (m/s) for vapour of the soil between plants, which their leaves shade."""
    return np.exp(-leaf_area_index / 2) * topsoil_wetness**2 / 200


@scheme("surface_resistance")
def canopy_and_soil(
    minimum: Real,
    leaf_area_index: Real,
    shortwave_down: Real = None,
    soil_wetness: Real = None,
    topsoil_wetness: Real = None,
    vapour_pressure_deficit: Real = 0.0,
    deficit_sensitivity: Real = 0.0,
    leaf_activity: Real = 1.0,
    most_leaves: Real = 8.0,
) -> Real:
    """Resistance (s/m) of leaves, as in `jarvis`, and of the soil beside them (Manabe 1969).

    The leaves' conductance is in proportion to `soil_wetness`, which is also the top soil's unless
    a store knows better. Without it the roots are well watered, and the top soil is half dry.
    Leaves shade each other, so the area that counts tends to `most_leaves` (Kelliher et al. 1995).
    `leaf_activity` is below 1 in a dormant canopy.
    Range: vegetated ground, with or without leaves; it knows nothing of wet leaves.
    """
    if topsoil_wetness is None:
        topsoil_wetness = 0.5 if soil_wetness is None else soil_wetness
    air = vapour_pressure_deficit, deficit_sensitivity
    lit = most_leaves * (1 - np.exp(-leaf_area_index / most_leaves))
    leaves = leaf_activity / jarvis(minimum, lit, shortwave_down, 1.0, *air)
    leaves = leaves * (1.0 if soil_wetness is None else soil_wetness)
    return 1 / np.maximum(leaves + soil_conductance(leaf_area_index, topsoil_wetness), 1e-14)


@scheme("surface_resistance")
def bare_soil(minimum: Real = 50.0, soil_wetness: Real = None) -> Real:
    """Resistance (s/m) of bare soil as it dries (van den Hurk et al. 2000).

    Range: `soil_wetness` from 0 (wilting point) to 1. Without it the soil is taken as dry.
    """
    return minimum / np.maximum(0.0 if soil_wetness is None else soil_wetness, 1e-12)
