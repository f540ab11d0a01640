"""Water in the root zone, as a bucket (Manabe 1969), and in its top, which bare soil draws on.

Amounts are in kg/m² above the wilting point, and rates in kg/m²/s. As in FAO 56, the top is a part
of the root zone, and not a second reservoir.
"""

import numpy as np

from roughflux.physics import Real
from roughflux.physics.resistance import soil_conductance
from roughflux.physics.stores.store import Store

TOPSOIL_CAPACITY = 15.0


def first_wetness(relative_humidity: Real, known: Real) -> Real:
    """Dry air is the sign of a dry soil (Bouchet 1963), so a desert does not start out wet."""
    return np.where(np.isnan(known), np.clip(1.25 * relative_humidity - 0.125, 0.0, 1.0), known)


def start(
    relative_humidity: Real,
    water_capacity: Real,
    irrigated: Real = 0.0,
    initial_soil_wetness: Real = np.nan,
) -> dict[str, Real]:
    wetness = first_wetness(relative_humidity, initial_soil_wetness)
    water = water_capacity * np.maximum(wetness, irrigated)
    return {"soil_water": water, "topsoil_water": np.minimum(TOPSOIL_CAPACITY * wetness**2, water)}


def supply(soil_water: Real, topsoil_water: Real, water_capacity: Real) -> dict[str, Real]:
    return {
        "soil_wetness": np.minimum(soil_water / water_capacity, 1.0),
        "topsoil_wetness": np.minimum(topsoil_water / TOPSOIL_CAPACITY, 1.0),
    }


def advance(
    soil_water: Real,
    topsoil_water: Real,
    topsoil_wetness: Real,
    time_step: Real,
    water_capacity: Real,
    precipitation: Real,
    evaporation: Real,
    surface_resistance: Real,
    leaf_area_index: Real = 0.0,
    irrigated: Real = 0.0,
    snow_release: Real = None,
    sublimation: Real = 0.0,
) -> dict[str, Real]:
    """A step that evaporates more than is left takes the rest from the runoff, as a negative."""
    inflow = np.maximum(precipitation, 0.0) if snow_release is None else snow_release
    loss = evaporation - sublimation
    unbounded = soil_water + (inflow - loss) * time_step
    kept = np.clip(unbounded, 0.0, water_capacity)
    water = np.maximum(kept, irrigated * water_capacity)

    from_top = soil_conductance(leaf_area_index, topsoil_wetness) * surface_resistance
    top = topsoil_water + (inflow - loss * np.minimum(from_top, 1.0)) * time_step
    return {
        "soil_water": water,
        "topsoil_water": np.clip(top, 0.0, np.minimum(water, TOPSOIL_CAPACITY)),
        "soil_wetness": water / water_capacity,
        "runoff": (unbounded - kept) / time_step,
        "irrigation": (water - kept) / time_step,
    }


STORE = Store(
    name="soil_water",
    start=start,
    supply=supply,
    advance=advance,
    units={"soil_water": "kg m-2", "topsoil_water": "kg m-2"},
    results=("soil_water", "runoff", "irrigation"),
    replaced_by=("soil_wetness",),
    needs=(("precipitation",),),
    feeds="soil_wetness",
)
