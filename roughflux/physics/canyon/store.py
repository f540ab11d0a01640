"""A street's facets, air and water, which close the tile's energy balance themselves.

`supply` settles the street under the last step's mixing, and hands the solve one surface behind one
resistance that answers the air as the street does. The solve finds u* and the stability, by the
search that every surface has. `advance` settles the street again under those.
"""

from collections.abc import Mapping

import numpy as np

from roughflux.physics import Real
from roughflux.physics.canyon import form
from roughflux.physics.canyon.air import Pair
from roughflux.physics.canyon.balance import Balance, Mixing, Settled
from roughflux.physics.canyon.street import Street
from roughflux.physics.canyon.weather import Weather
from roughflux.physics.constants import KARMAN, STEFAN_BOLTZMANN, ZERO_CELSIUS
from roughflux.physics.stores.soil_water import first_wetness
from roughflux.physics.stores.store import Description, Store
from roughflux.physics.thermodynamics import convective_velocity

DAY = 86400.0
#: s. Human heat is weighted by the cold, over the mean weight of about this long.
NORM_PERIOD = 730 * DAY


def heating_weight(daily_temperature: Real) -> Real:
    return 1 + 0.1 * np.maximum(288.15 - daily_temperature, 0.0)


def start(
    street: Street,
    air_temperature: Real,
    relative_humidity: Real,
    water_capacity: Real,
    latitude: Real = 45.0,
    initial_soil_wetness: Real = np.nan,
) -> dict[str, Real]:
    """The mean weight of human heat starts from a rough climate of the latitude."""
    state: dict[str, Real] = {}
    for facet in street.facets:
        state |= dict.fromkeys([facet.key("temperature"), *facet.cells], air_temperature)
        state |= {facet.key("film"): 0.0} if facet.film else {}
    wetness = first_wetness(relative_humidity, initial_soil_wetness)
    return state | {
        "soil_water": wetness * water_capacity * street.pervious,
        "daily_temperature": air_temperature,
        "heating_norm": 1 + 5e-4 * np.maximum(np.abs(latitude) - 20, 0.0) ** 2,
        "last_drag": 0.01,
        "last_transfer": 0.15,
        "last_buoyancy_flux": 0.0,
    }


def supply(
    street: Street, weather: Weather, state: dict[str, Real], boundary_layer_height: Real
) -> dict[str, Real]:
    weight = heating_weight(state["daily_temperature"]) / state["heating_norm"]
    human = street.parameters["anthropogenic_heat_flux_mean"] * weight
    balance = Balance(street, weather, state, street.shortwave(*weather.sunlight), human)
    buoyancy = state["last_buoyancy_flux"]
    gust = convective_velocity(np.maximum(buoyancy, 0.0), np.maximum(boundary_layer_height, 0.0))
    ustar = np.maximum(np.sqrt(state["last_drag"] * (weather.wind_speed**2 + gust**2)), 0.02)
    aloft = 1 / (ustar * np.maximum(state["last_transfer"], 0.02))
    mixing = Mixing(friction_velocity=ustar, buoyancy_flux=buoyancy, resistance=Pair(aloft, aloft))
    # After a gap the last skins may be far from this air, and too far to linearise about.
    near = weather.air_temperature - 10, weather.air_temperature + 40
    skins = {facet: np.clip(state[facet.key("temperature")], *near) for facet in street.facets}
    trial = balance.settle(mixing, skins, None)

    top, inner = trial.air[-1], 1 / trial.source.heat_by_heat
    flux = trial.source.into(top)
    vapour = (top.vapour + flux.vapour * inner) * weather.heat_capacity / weather.latent_heat
    wind = street.wind
    levels = np.minimum(*weather.rises(wind.displacement))
    levels = levels + (0.0 if weather.heights_above_ground else wind.z0m)
    return {
        "surface_temperature": np.clip(balance.reference + top.heat + flux.heat * inner, 151, 399),
        "surface_humidity": np.clip(weather.specific_humidity + vapour, 0.0, 0.4),
        "inner_resistance": inner * weather.volume_capacity,
        "canopy_height": street.height,
        "displacement": wind.displacement,
        "z0m": wind.z0m,
        # The roofs' level, unless the sensor is hardly above that.
        "z0h": np.minimum(street.height - wind.displacement, np.maximum(0.8 * levels, 1e-3)),
        "anthropogenic_heat_flux": human,
        "floor_vapour": trial.air[0].vapour,
        "roof_vapour": top.vapour,
        **{facet.key("trial"): skin for facet, skin in trial.skins.items()},
        **{facet.key("shortwave"): light for facet, light in balance.shortwave.items()},
    }


def advance(
    street: Street,
    weather: Weather,
    state: dict[str, Real],
    supplied: dict[str, Real],
    friction_velocity: Real,
    cd: Real,
    buoyancy_loss: Real,
    heat_conductance: Real,
    air_conductance: Real,
) -> dict[str, Real]:
    facets, human = street.facets, supplied["anthropogenic_heat_flux"]
    shortwave = {facet: supplied[facet.key("shortwave")] for facet in facets}
    balance = Balance(street, weather, state, shortwave, human)
    whole = (1 / np.maximum(g, 1e-7) for g in (heat_conductance, air_conductance))
    mixing = Mixing(
        friction_velocity=np.maximum(friction_velocity, 1e-3),
        buoyancy_flux=-buoyancy_loss / KARMAN,
        resistance=Pair(*(np.maximum(r - supplied["inner_resistance"], 0.01) for r in whole)),
    )
    trial = {facet: supplied[facet.key("trial")] for facet in facets}
    end = balance.settle(mixing, trial, Pair(supplied["floor_vapour"], supplied["roof_vapour"]))

    # With the longwave now exact, what each skin has left goes into its fabric: nothing is lost.
    longwave = street.longwave(weather.longwave_down, end.skins)
    latent = {facet: sum(paths) for facet, paths in end.latent.items()}
    stored = {f: shortwave[f] + longwave[f] - end.sensible[f] - latent[f] for f in facets}
    new, content = balance.water.after(end.latent), {}
    for facet in facets:
        cells = balance.stacks[facet].after(stored[facet])
        new |= dict(zip(facet.cells, cells, strict=True))
        new[facet.key("temperature")] = end.skins[facet]
        pairs = zip(facet.fabric.capacities, cells, strict=True)
        content[facet] = sum(capacity * (cell - ZERO_CELSIUS) for capacity, cell in pairs)

    longwave_up = weather.longwave_down - street.total(longwave)
    heat = street.total(end.sensible) + human
    return {
        **new,
        **_slow_state(weather, state),
        **_turbulent(weather, heat, street.total(latent), mixing.friction_velocity),
        **_profiles(balance, end, mixing.friction_velocity),
        "last_drag": cd,
        "last_transfer": 1 / (mixing.resistance.heat * mixing.friction_velocity),
        "last_buoyancy_flux": mixing.buoyancy_flux,
        "shortwave_up": weather.shortwave_down - street.total(shortwave),
        "longwave_up": longwave_up,
        "net_radiation": street.total(shortwave) + street.total(longwave),
        "surface_temperature": (longwave_up / STEFAN_BOLTZMANN) ** 0.25,
        "storage_heat_flux": street.total(stored),
        "ground_heat_flux": street.total(stored),
        "stored_heat": street.total(content),
    }


def _slow_state(weather: Weather, state: Mapping[str, Real]) -> dict[str, Real]:
    daily, norm, step = state["daily_temperature"], state["heating_norm"], weather.time_step
    return {
        "daily_temperature": daily + (weather.air_temperature - daily) * step / (DAY + step),
        "heating_norm": norm + (heating_weight(daily) - norm) * step / (NORM_PERIOD + step),
    }


def _turbulent(weather: Weather, sensible: Real, latent: Real, ustar: Real) -> dict[str, Real]:
    """The facets' fluxes, in place of those of the solve's stand-in for them."""
    evaporation = latent / weather.latent_heat
    heat, vapour = sensible / weather.volume_capacity, evaporation / weather.air_density
    return {
        "sensible_heat_flux": sensible,
        "latent_heat_flux": latent,
        "evaporation": evaporation,
        "kinematic_heat_flux": heat,
        "kinematic_vapour_flux": vapour,
        "temperature_scale": -heat / ustar,
        "humidity_scale": -vapour / ustar,
    }


def _profiles(balance: Balance, end: Settled, ustar: Real) -> dict[str, Real]:
    """Each layer's air, and that 2 m above the road."""
    street, weather = balance.street, balance.weather
    shares = [*((k + 0.5) / street.layers for k in range(street.layers)), 1.0]
    temperatures, humidities = [], []
    for z, air in zip(shares, end.air, strict=True):
        cooling = weather.lapse_rate * (z * street.height - street.wind.displacement)
        temperatures.append(balance.reference + (air.heat - cooling))
        excess = air.vapour * weather.heat_capacity / weather.latent_heat
        humidities.append(np.maximum(weather.specific_humidity + excess, 0.0))

    def at_2m(values: list[Real]) -> Real:
        value = values[0]
        for k in range(street.layers):
            climbed = np.clip((2 / street.height - shares[k]) / (shares[k + 1] - shares[k]), 0, 1)
            value = value + climbed * (values[k + 1] - values[k])
        return value

    results = {"temperature_2m": at_2m(temperatures), "humidity_2m": at_2m(humidities)}
    for k, z in enumerate(shares[:-1]):
        results[f"street_wind_{k + 1}"] = ustar * street.wind.speed(z)
        results[f"street_temperature_{k + 1}"] = temperatures[k]
        results[f"street_humidity_{k + 1}"] = humidities[k]
    return results


STORE = Store(
    name="canyon",
    start=start,
    supply=supply,
    advance=advance,
    parts={"street": Street, "weather": Weather},
    units={"temperature": "K", "cell": "K", "film": "kg m-2", "buoyancy_flux": "m2 s-3"},
    results=(
        *("shortwave_up", "longwave_up", "storage_heat_flux", "anthropogenic_heat_flux"),
        *("soil_water", "runoff", "irrigation"),
    ),
    description=Description(form.DEFAULTS, form.ARGUMENTS, form.configure, form.rules),
    whole_surface=True,
)
