"""Heat in the soil (Viterbo and Beljaars 1995) and in the canopy (Moore and Fisch 1986).

Both are implicit: the solve sees one conductance, to the temperature at which neither would take
any heat in this step.
"""

from itertools import pairwise

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import ZERO_CELSIUS
from roughflux.physics.stores.conduction import Stack
from roughflux.physics.stores.store import Store

#: m, from the top down.
THICKNESSES = (0.025, 0.075, 0.22, 0.65, 1.92)
LAYERS = tuple(f"soil_temperature_{k + 1}" for k in range(len(THICKNESSES)))
#: J/K for each m³ below the top of the canopy: its air, wood and leaves.
CANOPY_HEAT_CAPACITY = 3000.0


def start(air_temperature: Real, initial_soil_temperature: Real = np.nan) -> dict[str, Real]:
    known = initial_soil_temperature
    soil = np.where(np.isnan(known), air_temperature, known)
    return {"skin_temperature": air_temperature} | dict.fromkeys(LAYERS, soil)


def _soil(temperatures: list[Real], capacity: Real, conductivity: Real, time_step: Real) -> Stack:
    # Between layers that grow geometrically, the geometric mean is much the truer distance.
    conductances = [conductivity / (upper * lower) ** 0.5 for upper, lower in pairwise(THICKNESSES)]
    return Stack(temperatures, [capacity * dz for dz in THICKNESSES], conductances, time_step)


def supply(
    state: dict[str, Real],
    time_step: Real,
    skin_conductance: Real,
    soil_heat_capacity: Real,
    soil_conductivity: Real,
    canopy_height: Real = 0.0,
) -> dict[str, Real]:
    soil = _soil([state[name] for name in LAYERS], soil_heat_capacity, soil_conductivity, time_step)
    to_soil = skin_conductance * soil.admittance / (skin_conductance + soil.admittance)
    to_canopy = CANOPY_HEAT_CAPACITY * canopy_height / time_step
    share = to_canopy / (to_soil + to_canopy + 1e-20)
    return {
        "skin_conductance": to_soil + to_canopy,
        "soil_temperature": soil.neutral + share * (state["skin_temperature"] - soil.neutral),
    }


def advance(
    state: dict[str, Real],
    time_step: Real,
    surface_temperature: Real,
    ground_heat_flux: Real,
    soil_heat_capacity: Real,
    soil_conductivity: Real,
    canopy_height: Real = 0.0,
) -> dict[str, Real]:
    canopy = CANOPY_HEAT_CAPACITY * canopy_height
    into_canopy = canopy / time_step * (surface_temperature - state["skin_temperature"])
    soil = _soil([state[name] for name in LAYERS], soil_heat_capacity, soil_conductivity, time_step)
    new = soil.after(ground_heat_flux - into_canopy)
    in_soil = sum(dz * (t - ZERO_CELSIUS) for dz, t in zip(THICKNESSES, new, strict=True))
    return dict(zip(LAYERS, new, strict=True)) | {
        "skin_temperature": surface_temperature,
        "soil_temperature": new[0],
        "canopy_heat_flux": into_canopy,
        "stored_heat": soil_heat_capacity * in_soil + canopy * (surface_temperature - ZERO_CELSIUS),
    }


STORE = Store(
    name="heat",
    start=start,
    supply=supply,
    advance=advance,
    units={"skin_temperature": "K", "soil_temperature": "K"},
    results=("soil_temperature",),
    replaced_by=("soil_temperature", "ground_heat_fraction"),
    boundaries=("energy_balance",),
)
