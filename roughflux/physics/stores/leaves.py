"""Leaves that follow the warmth of the last weeks. They know nothing of drought or harvests."""

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import ZERO_CELSIUS
from roughflux.physics.stores.store import Store

#: s. How long the air's temperature is remembered.
MEMORY = 15 * 86400.0
#: K. Leaves begin to grow at the first, and are full at the second.
BUDDING, FULL = ZERO_CELSIUS + 5, ZERO_CELSIUS + 15
#: The share of its leaf area that seasonal cover keeps in winter.
IN_WINTER = 0.1
#: Evergreens keep their leaves, but below freezing only this share of their conductance, and
#: regain the rest over the next 10 K (after Mäkelä et al. 2004).
DORMANT = 0.2


def start(air_temperature: Real) -> dict[str, Real]:
    return {"recent_temperature": air_temperature}


def supply(recent_temperature: Real, leaf_area_index: Real, seasonality: Real) -> dict[str, Real]:
    cold = 1 - np.clip((recent_temperature - BUDDING) / (FULL - BUDDING), 0.0, 1.0)
    frost = 1 - np.clip((recent_temperature - ZERO_CELSIUS) / 10, 0.0, 1.0)
    return {
        "leaf_area_index": leaf_area_index * (1 - (1 - IN_WINTER) * seasonality * cold),
        "leaf_activity": 1 - (1 - DORMANT) * (1 - seasonality) * frost,
    }


def advance(recent_temperature: Real, air_temperature: Real, time_step: Real) -> dict[str, Real]:
    weight = time_step / (MEMORY + time_step)
    change = weight * (air_temperature - recent_temperature)
    return {"recent_temperature": recent_temperature + change}


STORE = Store(
    name="leaves",
    start=start,
    supply=supply,
    advance=advance,
    units={"recent_temperature": "K"},
    results=("leaf_area_index",),
    replaced_by=("leaf_area_index",),
    feeds="leaf_area_index",
)
