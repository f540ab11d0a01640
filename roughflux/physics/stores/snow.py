"""One layer of snow, which brightens, insulates, sublimates and melts. It holds no heat.

Amounts are in kg/m² and rates in kg/m²/s. The albedo ages as in Douville et al. (1995).
"""

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import ZERO_CELSIUS
from roughflux.physics.stores.store import Store

FUSION_HEAT = 3.337e5  # J/kg
FRESH, OLD = 0.85, 0.5  # albedo
#: This much covers the ground, and this much new snow makes it FRESH again.
FULL_COVER, RENEWAL = 15.0, 10.0
#: Beyond this the snow has become a glacier, and flows off.
MOST = 1000.0
#: m²K/W for each kg/m², at 250 kg/m³ and 0.2 W/m/K.
INSULATION = 1 / (250 * 0.2)
#: W/m²/K from a skin that is warmer than the snow beside or beneath it.
MELT_CONDUCTANCE = 10.0
#: s/m. A typical resistance of the air, which weighs open snow against the rest of the surface.
AIR_RESISTANCE = 100.0


def start(initial_snow_amount: Real = np.nan) -> dict[str, Real]:
    amount = np.where(np.isnan(initial_snow_amount), 0.0, initial_snow_amount)
    return {"snow_amount": np.clip(amount, 0.0, MOST), "snow_albedo": (FRESH + OLD) / 2}


def supply(
    snow_amount: Real,
    snow_albedo: Real,
    time_step: Real,
    snow_masking: Real,
    albedo: Real,
    surface_resistance: Real,
    skin_conductance: Real,
) -> dict[str, Real]:
    amount = np.clip(snow_amount, 0.0, MOST)
    cover = np.minimum(amount / FULL_COVER, 1.0)
    in_view = cover * (1 - snow_masking)
    hidden = np.maximum(1 - in_view, 1e-6)
    from_snow = in_view**2 / (hidden * AIR_RESISTANCE)
    conductance = from_snow + hidden / np.maximum(surface_resistance, 1e-6)
    return {
        "albedo": albedo + in_view * np.maximum(snow_albedo - albedo, 0.0),
        "skin_conductance": skin_conductance / (1 + skin_conductance * INSULATION * amount),
        "surface_resistance": np.where(amount > 0, 1 / conductance, surface_resistance),
        "ice_share": np.where(amount > 0, from_snow / conductance, 0.0),
        "melt_conductance": MELT_CONDUCTANCE * cover / hidden,
        "melt_limit": FUSION_HEAT * amount / time_step,
    }


def advance(
    snow_amount: Real,
    snow_albedo: Real,
    time_step: Real,
    ice_share: Real,
    air_temperature: Real,
    evaporation: Real,
    melt_energy: Real,
    precipitation: Real = None,
    snowfall: Real = None,
) -> dict[str, Real]:
    total = np.maximum(next(x for x in (precipitation, snowfall, 0.0) if x is not None), 0.0)
    if snowfall is None:  # half of it is snow at 1 °C
        snowfall = total * np.clip(1 - (air_temperature - ZERO_CELSIUS) / 2, 0.0, 1.0)
    snowfall = np.clip(snowfall, 0.0, total)
    melt = melt_energy / FUSION_HEAT
    unmelted = np.maximum(snow_amount + (snowfall - melt) * time_step, 0.0)
    sublimated = np.minimum(ice_share * evaporation * time_step, unmelted)
    amount = np.minimum(unmelted - sublimated, MOST)
    amount = np.where(amount > 1e-4, amount, 0.0)

    days = time_step / 86400
    thawed = OLD + (snow_albedo - OLD) / (1 + 0.24 * days)
    aged = np.where(melt > 0, thawed, np.maximum(snow_albedo - 0.008 * days, OLD))
    renewed = aged + (FRESH - aged) * np.minimum(snowfall * time_step / RENEWAL, 1.0)
    return {
        "snow_amount": amount,
        "snow_albedo": np.where(snow_amount > 0, renewed, FRESH),
        "snow_melt": melt,
        "sublimation": sublimated / time_step,
        "snow_release": total - snowfall + melt + (unmelted - sublimated - amount) / time_step,
    }


STORE = Store(
    name="snow",
    start=start,
    supply=supply,
    advance=advance,
    units={"snow_amount": "kg m-2", "snow_albedo": "1"},
    results=("snow_amount",),
    needs=(("precipitation", "snowfall", "snow_amount"),),
    boundaries=("energy_balance",),
)
