"""The energy balance and the prescribed flux."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import roughflux as rf
from roughflux import Status
from tests import reference
from tests.columns import FAILED, random_air, random_land

BUDGET = [
    *("net_radiation", "sensible_heat_flux", "latent_heat_flux", "ground_heat_flux"),
    *("melt_energy", "surface_temperature", "zeta", "stress"),
]
AIR = {"wind_speed": 3.0, "air_temperature": 290.0, "specific_humidity": 0.008}
AIR |= {"surface_pressure": 1e5, "z_wind": 10.0, "z_temperature": 10.0}
SIGMA = 5.670374419e-8


def balance(surface, **air):
    return rf.solve(surface, **air, boundary="energy_balance", outputs=BUDGET)


def imbalance(f):
    used = f.sensible_heat_flux + f.latent_heat_flux + f.ground_heat_flux + f.melt_energy
    return np.abs(f.net_radiation - used)


@pytest.fixture(scope="module")
def day_and_night():
    size, rng = 1_000_000, np.random.default_rng(2)
    air = random_air(size)
    del air["surface_temperature"]
    air["shortwave_down"] = rng.uniform(-1100, 1100, size).clip(0)
    air["longwave_down"] = rng.uniform(0.6, 1, size) * SIGMA * air["air_temperature"] ** 4
    return air, air["air_temperature"] + rng.uniform(-10, 10, size)


@pytest.mark.parametrize("kind", ["soil", "no soil", "preset"])
def test_a_million_columns_close_and_their_temperature_gives_the_same_fluxes(kind, day_and_night):
    air, soil = day_and_night
    land = random_land(air)
    surface = rf.Surface(**land)
    if kind == "preset":
        surface = rf.Surface.preset("grassland", displacement=0.0)
    solved = balance(surface, **air, soil_temperature=soil if kind == "soil" else None)
    assert not (solved.status & FAILED).any()
    assert imbalance(solved).max() < 0.01

    again = rf.solve(surface, **air, surface_temperature=solved.surface_temperature, outputs=BUDGET)
    differs = sum(np.abs(again[name] - solved[name]) for name in BUDGET[1:3]) > 0.01
    # Where heat and vapour pull apart and z0q exceeds z0h, one temperature can have three roots.
    ambiguous = (solved.sensible_heat_flux < 0) & (solved.latent_heat_flux > 0)
    ambiguous &= land["z0q"] > land["z0h"] if kind != "preset" else False
    assert not differs[~ambiguous].any() and differs.mean() < 1e-3


def test_float32_closes_too(day_and_night):
    air = {name: value.astype(np.float32) for name, value in day_and_night[0].items()}
    solved = balance(rf.Surface.preset("grassland", displacement=0.0), **air)
    assert not (solved.status & FAILED).any()
    assert np.quantile(imbalance(solved), 0.999) < 0.01


@pytest.mark.parametrize("shortwave", [0.0, 600.0])
def test_the_balance_matches_the_reference(shortwave):
    parameters = {"z0m": 0.1, "z0h": 0.01, "z0q": 0.01, "surface_resistance": 100.0}

    def surplus(skin):
        f = reference.solve(**parameters, **AIR, z_humidity=10.0, surface_temperature=skin)
        net = 0.8 * shortwave + 0.97 * (350 - SIGMA * skin**4)
        return net - f["sensible_heat_flux"] - f["latent_heat_flux"] - 10 * (skin - 290)

    solved = balance(
        rf.Surface(**parameters), **AIR,
        shortwave_down=shortwave, longwave_down=350.0, soil_temperature=290.0,
    )  # fmt: skip
    assert solved.surface_temperature == approx(brentq(surplus, 285, 305), abs=1e-7)


def test_the_balance_with_known_resistances():
    """Without gravity the air is neutral: r_a is 50 s/m, ρ 1.2, cp 1005 and Lv 2.45e6."""
    planet = replace(rf.EARTH, vapour_heat_capacity=1005.0, latent_heat=2.45e6, latent_heat_slope=0)
    planet = replace(planet, gravity=1e-9, gas_constant=1e5 / 1.2 / 293.15 / 1.00486)
    planet = replace(planet, vapour_gas_constant=planet.gas_constant / 0.622)
    air = AIR | {"air_temperature": 293.15, "wind_speed": np.log(100) ** 2 / 0.16 / 50}
    solved = balance(
        rf.Surface(z0m=0.1, z0h=0.1, z0q=0.1, surface_resistance=100.0, gustiness=0.0), **air,
        shortwave_down=600.0, longwave_down=350.0, soil_temperature=290.0, planet=planet,
    )  # fmt: skip
    assert solved.surface_temperature == approx(297.338, abs=1e-3)
    assert (solved.sensible_heat_flux, solved.latent_heat_flux) == approx(
        (101.00, 215.23), abs=0.02
    )


def test_of_several_balances_at_night_the_one_nearest_neutral_is_returned():
    surface = rf.Surface(
        z0m=0.03, stability="businger_dyer", surface_resistance=np.inf, ground_heat_fraction=0.0
    )
    wind, skin = np.linspace(3, 8, 300)[:, None], np.linspace(290, 240, 5001)
    air = AIR | {"wind_speed": wind, "specific_humidity": 0.0}
    air |= {"shortwave_down": 0.0, "longwave_down": 300.0}
    f = rf.solve(surface, **air, surface_temperature=skin, outputs=BUDGET)
    surplus = f.net_radiation - f.sensible_heat_flux
    assert (np.diff(surplus > 0).sum(axis=1) == 3).sum() > 5
    warmest = skin[np.argmax(surplus > 0, axis=1)]
    assert balance(surface, **air).surface_temperature[:, 0] == approx(warmest, abs=0.011)


def test_without_soil_the_ground_takes_its_share_of_net_radiation():
    solved = balance("grassland", **AIR, shortwave_down=500.0, longwave_down=320.0)
    net = 0.81 * 500 + 0.96 * (320 - SIGMA * solved.surface_temperature**4)
    assert (solved.net_radiation, solved.ground_heat_flux) == approx((net, 0.1 * net))


def test_snow_stops_at_the_melting_point_and_reports_the_rest(day_and_night):
    solved = balance("snow", **day_and_night[0])
    melting = solved.melt_energy > 0
    assert not (solved.status & FAILED).any()
    assert 0.1 < melting.mean() < 0.9 and imbalance(solved).max() < 0.01
    assert solved.surface_temperature.max() <= 273.15 + 1e-6
    assert solved.surface_temperature[melting] == approx(273.15, abs=1e-4)


def test_water_keeps_its_temperature_and_needs_one():
    sun = {"shortwave_down": 800.0, "longwave_down": 320.0}
    solved = balance("water", **AIR, **sun, surface_temperature=288.0)
    assert solved.surface_temperature == 288 and imbalance(solved) < 1e-9
    with pytest.raises(ValueError, match="surface_temperature"):
        balance("water", **AIR, **sun)


def test_the_canopy_closes_in_the_dark_in_dry_soil_and_with_few_leaves():
    leaves = {"scheme": "jarvis", "minimum": 100.0}
    surface = rf.Surface.preset("grassland", z0h=0.01, surface_resistance=leaves)
    air = AIR | {"surface_temperature": 295.0, "outputs": ["latent_heat_flux"]}
    stressed = rf.solve(surface, **air, shortwave_down=100.0, soil_wetness=0.5, leaf_area_index=2.0)
    resistance = 100 / (2 * (0.45 / (0.81 * 1.4)) * 0.75)
    same = rf.solve(rf.Surface.preset("grassland", z0h=0.01, surface_resistance=resistance), **air)
    assert stressed.latent_heat_flux == approx(same.latent_heat_flux, rel=1e-9)


FIELD = {
    "air_temperature": 285.0, "relative_humidity": 0.7, "surface_pressure": 1e5, "z_wind": 10.0,
    "z_temperature": 2.0, "heights_above": "roughness", "boundary": "energy_balance",
}  # fmt: skip


def test_a_clear_night_without_state_cools_a_field_by_about_five_kelvin():
    sky = {"shortwave_down": 0.0, "longwave_down": 0.76 * SIGMA * 285.0**4}
    night = rf.solve("cropland", **FIELD, **sky, wind_speed=np.array([0.5, 1.0, 2.0]))
    assert 285 - night.surface_temperature == approx(5, abs=1.5)


def test_a_wet_field_without_leaves_evaporates_as_bare_ground_does():
    noon = FIELD | {"shortwave_down": 600.0, "longwave_down": 320.0, "wind_speed": 3.0}
    field = rf.solve("cropland", **noon, leaf_area_index=0.0, soil_wetness=1.0)
    bare = rf.solve("barren", **noon, soil_wetness=1.0)
    assert 0.5 < field.latent_heat_flux / bare.latent_heat_flux < 1.5


def test_upward_longwave_stands_for_the_surface_temperature():
    up = 0.9 * SIGMA * 296.0**4 + 0.1 * 330
    surface = rf.Surface(z0m=0.1, emissivity=0.9)
    fluxes = rf.solve(surface, **AIR, longwave_up=up, longwave_down=330.0)
    assert fluxes.surface_temperature == approx(296, rel=1e-12)


CARRIED = ["sensible_heat_flux", "latent_heat_flux", "surface_temperature", "zeta"]


def test_a_flux_that_stable_air_cannot_carry_is_limited_to_the_most_that_it_can():
    surface = rf.Surface(z0m=0.1, stability="businger_dyer", surface_resistance=np.inf)
    air = AIR | {"wind_speed": 2.0, "specific_humidity": 0.0, "outputs": CARRIED}
    fluxes = rf.solve(surface, **air, boundary="flux", sensible_heat_flux=np.array([-30.0, -3.0]))
    assert list(fluxes.status & (FAILED | Status.LIMITED)) == [Status.LIMITED, 0]

    # H = −ρ cp T κ² U³ ζ / (g z Fm³), with Fm = ln 100 + 4.95 ζ, peaks at ζ = ln 100 / 9.9.
    def flux(zeta):
        return -1e5 / 287.05 * 1005 * 0.16 * 8 * zeta / (98.1 * (np.log(100) + 4.95 * zeta) ** 3)

    peak = np.log(100) / 9.9
    assert fluxes.sensible_heat_flux == approx([flux(peak), -3])
    assert fluxes.zeta == approx([peak, brentq(lambda zeta: flux(zeta) + 3, 0, peak)])


@pytest.mark.parametrize("both", [False, True])
def test_the_temperature_found_for_a_flux_gives_that_flux(both):
    air = random_air(100_000)
    surface = rf.Surface(**random_land(air))
    known = rf.solve(surface, **air, outputs=CARRIED)
    del air["surface_temperature"]
    usual = (np.abs(known.sensible_heat_flux) < 2000) & (np.abs(known.latent_heat_flux) < 2000)
    prescribed = {name: np.where(usual, known[name], 0.0) for name in CARRIED[: 1 + both]}
    found = rf.solve(surface, **air, **prescribed, boundary="flux", outputs=CARRIED)
    assert not (found.status & FAILED).any()
    assert all(np.isfinite(values).all() for values in found.values())

    free = (found.status & Status.LIMITED) == 0
    for name, flux in prescribed.items():
        assert np.abs(found[name] - flux)[free].max() < 1e-6
    # Where two states carry the flux, the one nearer neutral is taken.
    unique = usual & (known.zeta < 0.05) & (known.sensible_heat_flux * known.latent_heat_flux >= 0)
    assert free[unique].all()
    assert found.surface_temperature[unique] == approx(known.surface_temperature[unique], abs=1e-5)
