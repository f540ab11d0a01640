"""`solve` against the reference solver, closed forms, and inputs that broke other codes."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import roughflux as rf
from roughflux import Status
from tests import reference
from tests.columns import FAILED, random_air, saturation

AIR = {
    "wind_speed": 5.0,
    "air_temperature": 290.0,
    "specific_humidity": 0.008,
    "surface_pressure": 1e5,
    "surface_temperature": 293.0,
    "z_wind": 10.0,
    "z_temperature": 10.0,
    "z_humidity": 10.0,
}
NEUTRAL = AIR | {"specific_humidity": 0.0, "surface_temperature": 290 + 9.81 / 1005 * 10}
DIAGNOSTICS = [
    *("cd", "ch", "zeta", "temperature_2m", "humidity_2m", "wind_10m", "neutral_wind_10m"),
    *("sensible_heat_flux", "latent_heat_flux", "stress", "bulk_richardson", "iterations"),
    *("wind_at_height", "temperature_at_height", "humidity_at_height", "neutral_cd_10m"),
    *("neutral_ch_10m", "roughness_reynolds", "friction_velocity"),
]


def land(z0m, z0h=None, **others):
    """Without gusts or vapour, unless asked."""
    z0h = z0m if z0h is None else z0h
    plain = {"z0q": z0h, "gustiness": 0.0, "surface_resistance": np.inf}
    return rf.Surface(z0m=z0m, z0h=z0h, **(plain | others))


def diagnose(surface, z_diagnostic=5.0, **air):
    return rf.solve(surface, **air, outputs=DIAGNOSTICS, z_diagnostic=z_diagnostic)


def logarithmic(low, high):
    return st.floats(np.log10(low), np.log10(high)).map(lambda exponent: 10**exponent)


weather = st.fixed_dictionaries({
    "wind_speed": st.floats(0.5, 30),
    "air_temperature": st.floats(275, 300),
    "specific_humidity": st.floats(0, 0.004),
    "surface_pressure": st.floats(6e4, 1.04e5),
    "surface_temperature": st.floats(270, 310),
    "z_wind": st.floats(10, 40),
    "z_temperature": st.floats(4, 10),
    "z_humidity": st.floats(4, 10),
})  # fmt: skip
ground = st.fixed_dictionaries({
    "z0m": logarithmic(1e-4, 1),
    "z0h": logarithmic(1e-7, 0.1),
    "z0q": logarithmic(1e-7, 0.1),
    "displacement": st.floats(0, 2),
    "gustiness": st.sampled_from([0.0, 1.0, 1.2]),
    "surface_resistance": st.sampled_from([0.0, 70.0, np.inf]),
})  # fmt: skip


def assert_like_reference(fluxes, expected):
    if expected is None:  # no root within the reference's reach
        assume(False)
    assert not fluxes.status & (FAILED | Status.LIMITED)
    assert {name: fluxes[name] for name in expected} == approx(expected, rel=2e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("stability", "heights_above"),
    [
        ("businger_dyer", "ground"),
        ("beljaars_holtslag", "ground"),
        ("beljaars_holtslag", "roughness"),
    ],
)
@settings(max_examples=40)
@given(air=weather, parameters=ground)
def test_fixed_roughness_matches_the_reference(stability, heights_above, air, parameters):
    surface = rf.Surface(stability=stability, **parameters)
    assert_like_reference(
        rf.solve(surface, **air, heights_above=heights_above),
        reference.solve(**parameters, **air, stability=stability, heights_above=heights_above),
    )


@pytest.mark.parametrize("heights_above", ["ground", "roughness"])
@settings(max_examples=20)
@given(air=weather)
def test_charnock_and_zilitinkevich_match_the_reference(heights_above, air):
    assume(air["wind_speed"] > 2)
    surface = rf.Surface(z0m={"scheme": "charnock", "alpha": 0.011}, z0h="zilitinkevich")
    expected = reference.solve(
        z0m=lambda u, nu: 0.011 * u**2 / 9.81 + 0.11 * nu / max(u, 1e-3),
        z0h=lambda u, nu, z0m: z0m * np.exp(-0.04 * np.sqrt(u * z0m / nu)),
        heights_above=heights_above,
        **air,
    )
    assert_like_reference(rf.solve(surface, **air, heights_above=heights_above), expected)


def test_by_default_kb_is_two_and_heights_follow_one_another():
    air = {name: AIR[name] for name in AIR if name not in ("z_temperature", "z_humidity")}
    expected = reference.solve(z0m=0.1, z0h=0.1 * np.exp(-2), **AIR)
    assert_like_reference(rf.solve(rf.Surface(z0m=0.1), **air), expected)


def test_the_three_forms_of_humidity_agree():
    dry = {name: value for name, value in AIR.items() if name != "specific_humidity"}
    dry |= {"air_temperature": 293.15, "surface_pressure": 101325.0}
    surface, log = rf.Surface(z0m=0.1), np.log(0.8) + 17.502 * 20 / 260.97
    forms = {"relative_humidity": 0.8, "dewpoint": 273.15 + 240.97 * log / (17.502 - log)}
    expected = rf.solve(surface, **dry, specific_humidity=0.0115589, outputs=["evaporation"])
    for form, value in forms.items():
        fluxes = rf.solve(surface, **dry, **{form: value}, outputs=["evaporation"])
        assert fluxes.evaporation == approx(expected.evaporation, rel=3e-5)


def test_stress_lies_along_the_wind_relative_to_the_current():
    air = {name: value for name, value in AIR.items() if name != "wind_speed"}
    vector = rf.solve(land(0.01), **air, u=-2.0, v=4.5, current_u=1.0, current_v=0.5)
    stress = rf.solve(land(0.01), **AIR).stress
    assert (vector.stress_u, vector.stress_v) == approx((-0.6 * stress, 0.8 * stress), rel=1e-12)


def test_exactly_neutral_air_follows_the_log_law():
    fluxes = rf.solve(land(0.1), **NEUTRAL)
    assert fluxes.status == 0
    assert fluxes.zeta == approx(0, abs=1e-14)
    assert (fluxes.cd, fluxes.friction_velocity) == approx((7.544e-3, 0.4343), rel=1e-4)


def test_each_sensor_has_its_own_height():
    air = NEUTRAL | {"z_temperature": 2.0, "z_humidity": 5.0}
    fluxes = rf.solve(land(1e-4), **air | {"surface_temperature": 290 + 9.81 / 1005 * 2})
    assert fluxes.ch == approx(1.403e-3, rel=3e-4)
    assert fluxes.ce == approx(0.16 / np.log(1e5) / np.log(5e4))


def test_both_temperatures_share_one_reference_level():
    air = NEUTRAL | dict.fromkeys(("z_wind", "z_temperature"), 50.0) | {"surface_pressure": 85e3}
    air |= {"surface_temperature": 300.0, "air_temperature": 299.512}
    assert abs(rf.solve(land(0.1), **air).sensible_heat_flux) < 0.01


def test_raising_the_sensors_with_the_displacement_changes_nothing():
    raised = AIR | dict.fromkeys(("z_wind", "z_temperature", "z_humidity"), 22.0)
    assert dict(rf.solve(land(1.0, displacement=12.0), **raised)) == dict(
        rf.solve(land(1.0), **AIR)
    )


def test_float32_finds_the_root_that_float64_finds():
    air = {"u": -0.17, "v": 0, "air_temperature": 276.95, "surface_temperature": 276.02}
    air |= {"specific_humidity": 0.0022, "surface_humidity": 0.0047, "surface_pressure": 1e5}
    surface = land(1e-5, surface_resistance=0.0)
    single, double = (
        rf.solve(surface, **{k: np.float32([v]).astype(kind) for k, v in air.items()}, z_wind=15)
        for kind in (np.float32, np.float64)
    )
    assert single.zeta.dtype == np.float32 and not single.status & FAILED
    assert single.zeta == approx(double.zeta, rel=1e-4)


def test_near_calm_stable_air_takes_few_steps_to_tiny_fluxes():
    air = AIR | {"wind_speed": np.float32([0.1]), "z_wind": 20, "z_temperature": 20}
    air |= {"air_temperature": 270.0, "surface_temperature": 266.0, "specific_humidity": 0.001}
    fluxes = diagnose(land(0.01), **air)
    assert fluxes.iterations < 20 and not fluxes.status & FAILED
    assert -1e-3 < fluxes.sensible_heat_flux < 0


def test_fluxes_fall_smoothly_with_the_wind_where_heat_and_vapour_pull_apart():
    air = AIR | dict.fromkeys(("z_wind", "z_temperature", "z_humidity"), 250.0)
    air |= {"air_temperature": 287.9, "surface_temperature": 286.2, "specific_humidity": 0.0}
    surface = land(1e-5, surface_resistance=0.0)
    fluxes = rf.solve(surface, **air | {"wind_speed": np.linspace(2, 0, 401)})
    assert not (fluxes.status & FAILED).any()
    for flux in (-fluxes.sensible_heat_flux, fluxes.latent_heat_flux):
        assert flux.min() >= 0 and flux.max() < 1
        assert (np.diff(flux) <= 0).all() and np.diff(flux).min() > -0.03 * flux.max()


def test_nothing_jumps_at_neutral():
    skin = NEUTRAL["surface_temperature"] + np.linspace(-0.4, 0.4, 2001)
    fluxes = diagnose(land(0.1), **NEUTRAL | {"surface_temperature": skin})
    assert fluxes.zeta.min() < -0.02 and fluxes.zeta.max() > 0.02
    for name in ("cd", "ch", "temperature_2m"):
        steps = np.abs(np.diff(fluxes[name]))
        assert steps.max() < 2 * np.median(steps)


def test_a_forest_keeps_positive_coefficients_in_strong_convection():
    fluxes = rf.solve(land(2.0), **NEUTRAL | {"wind_speed": np.linspace(0.3, 2, 9999)}
                      | {"surface_temperature": 295.0})  # fmt: skip
    assert np.interp(-5, fluxes.zeta, 0.4 / np.sqrt(fluxes.cd)) == approx(0.657, abs=1e-3)


def test_gusts_carry_heat_but_no_stress_in_calm_air():
    calm = NEUTRAL | {"wind_speed": 0.0, "surface_temperature": 295.0}
    fluxes = diagnose(land(0.1, gustiness=1.0), **calm)
    assert fluxes.sensible_heat_flux > 10
    assert (fluxes.stress, fluxes.wind_10m, fluxes.status) == (0, 0, Status.CALM | fluxes.status)
    assert not fluxes.status & (FAILED | Status.LIMITED)


def test_charnock_without_a_root_is_capped_and_flagged():
    air = NEUTRAL | dict.fromkeys(("z_wind", "z_temperature", "z_humidity"), 2.0)
    surface = rf.Surface(z0m={"scheme": "charnock", "alpha": 0.018}, z0h="zilitinkevich")
    fluxes = rf.solve(surface, **air | {"wind_speed": np.array([55.0, 65.0])})
    assert list(fluxes.status & (FAILED | Status.LIMITED)) == [0, Status.LIMITED]
    assert fluxes.z0m[1] == approx(0.2)


def test_the_latent_heat_is_that_of_the_surface():
    sea = rf.solve(rf.Surface(z0m=1e-4), **AIR | {"surface_temperature": 303.15})
    cold = {"surface_temperature": 258.0, "air_temperature": 256.0, "specific_humidity": 5e-4}
    ice = rf.solve("snow", **AIR | cold)
    assert sea.latent_heat_flux / sea.evaporation == approx(2.4299e6)
    assert ice.latent_heat_flux / ice.evaporation == approx(2.834e6)


def test_air_saturated_over_ice_neither_sublimates_nor_deposits():
    air = AIR | {"surface_temperature": 263.15, "air_temperature": 265.0}
    air["specific_humidity"] = 0.622 * 259.87 / (1e5 - 0.378 * 259.87)
    assert abs(rf.solve("snow", **air).latent_heat_flux) < 2e-3


def test_a_forest_swallows_a_low_sensor_only_if_heights_count_from_the_ground():
    forest = land(2.0, displacement=14.0)
    with pytest.raises(ValueError, match=r"z_wind \(10 m\).*heights_above"):
        rf.solve(forest, **AIR)
    assert rf.solve(forest, **AIR, heights_above="roughness").sensible_heat_flux > 0


def test_diagnostics_give_back_the_air_at_its_own_height():
    air = AIR | {
        "z_temperature": 2.0,
        "z_humidity": 2.0,
        "surface_temperature": np.array([285, 295.0]),
    }
    fluxes = diagnose(land(0.03, 0.003, displacement=0.2, surface_resistance=70.0), **air)
    assert fluxes.wind_10m == approx(5, rel=1e-9)
    assert fluxes.temperature_2m == approx(290, rel=1e-11)
    assert fluxes.humidity_2m == approx(0.008, rel=1e-9)


def test_the_air_diagnosed_at_another_height_gives_the_same_fluxes():
    surface = land(0.1, 0.01, surface_resistance=0.0)
    air = AIR | {"surface_temperature": np.array([287.0, 295.0])}
    first = diagnose(surface, z_diagnostic=4.0, **air)
    air |= dict.fromkeys(("z_wind", "z_temperature", "z_humidity"), 4.0)
    air |= {"wind_speed": first.wind_at_height, "air_temperature": first.temperature_at_height}
    second = diagnose(surface, **air | {"specific_humidity": first.humidity_at_height})
    # Density and buoyancy are taken at the sensor's temperature, which differs by 0.2%.
    for name in ("sensible_heat_flux", "latent_heat_flux", "stress"):
        assert second[name] == approx(first[name], rel=4e-3)


def test_a_height_inside_the_canopy_counts_from_its_roughness():
    air = AIR | dict.fromkeys(("z_wind", "z_temperature", "z_humidity"), 40.0)
    inside = diagnose(land(1.5, 0.2, displacement=12.0), z_diagnostic=12 + 1.5 + 2, **air)
    assert 290 < inside.temperature_2m < 293
    assert inside.temperature_2m == approx(inside.temperature_at_height, abs=0.015)


def test_screen_humidity_stays_below_that_behind_the_resistance():
    air = AIR | {"wind_speed": 0.5, "surface_temperature": 295.0, "air_temperature": 293.0}
    fluxes = diagnose(land(0.1, surface_resistance=200.0), **air)
    assert 0.008 < fluxes.humidity_2m < 0.008 + 0.1 * (saturation(295.0, 1e5) - 0.008)


def test_neutral_values_and_richardson_number_follow_their_definitions():
    fluxes = diagnose(land(0.1, 0.01), **NEUTRAL | {"surface_temperature": 288.0})
    assert fluxes.neutral_wind_10m == approx(fluxes.friction_velocity / 0.4 * np.log(100))
    assert fluxes.neutral_cd_10m == approx(0.16 / np.log(100) ** 2)
    assert fluxes.neutral_ch_10m == approx(0.16 / np.log(100) / np.log(1000))
    assert fluxes.bulk_richardson == approx(98.1 * (2 + 98.1 / 1005) / 290 / 25)
    assert fluxes.roughness_reynolds == approx(fluxes.friction_velocity / 1.4985e-4, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "bit"),
    [
        ({"z_temperature": 1.0}, Status.ROUGHNESS_SUBLAYER),
        ({"z_wind": 120.0, "wind_speed": 15.0}, Status.ABOVE_SURFACE_LAYER),
        ({"wind_speed": 0.7}, Status.OUT_OF_RANGE),
        (NEUTRAL | {"wind_speed": 0.4}, Status.CALM),
    ],
)
def test_advisory_bits_are_raised_one_by_one(change, bit):
    assert rf.solve(land(0.1), **AIR).status == 0
    assert rf.solve(land(0.1), **AIR | change).status == bit


def test_a_column_outside_a_schemes_range_is_solved_and_flagged():
    air = AIR | {"surface_temperature": 265.0, "air_temperature": 265.0, "specific_humidity": 1e-3}
    fluxes = rf.solve(rf.Surface.preset("snow", z0m=np.array([1e-3, 0.05])), **air)
    assert list(fluxes.status) == [0, Status.OUT_OF_RANGE] and np.isfinite(fluxes.ch).all()


def test_the_roughness_sublayer_adds_de_ridders_term():
    forest = land(1.0, displacement=14.0, canopy_height=17.0, roughness_sublayer=True)
    fluxes = rf.solve(
        forest, **NEUTRAL | dict.fromkeys(("z_wind", "z_temperature", "z_humidity"), 24)
    )
    fm, fh = np.log(10) + 0.14048, np.log(10) + 0.59079
    assert (fluxes.cd, fluxes.ch) == approx((0.16 / fm**2, 0.16 / fm / fh), rel=1e-5)


def test_the_fixed_point_reaches_the_same_root_or_says_that_it_did_not():
    air, surface = random_air(20000), land(0.05, 0.005, gustiness=1.0, surface_resistance=50.0)
    air["z_humidity"] = air["z_temperature"]
    newton, plain = (
        rf.solve(surface, **air, method=method) for method in ("newton", "fixed_point")
    )
    stuck = (plain.status & Status.UNCONVERGED) > 0
    assert stuck.mean() < 0.01 and np.isfinite(plain.stress).all()
    assert plain.zeta[~stuck] == approx(newton.zeta[~stuck], rel=1e-7)


def test_the_fixed_point_owns_up_near_the_critical_richardson_number():
    surface = land(1e-3, stability="businger_dyer")
    skin = NEUTRAL["surface_temperature"] - 0.1999 * 290 * 25 / 98.1
    air = NEUTRAL | {"surface_temperature": skin}
    assert rf.solve(surface, **air, method="fixed_point").status & Status.UNCONVERGED
    assert not rf.solve(surface, **air).status & (FAILED | Status.LIMITED)


@pytest.mark.parametrize(
    ("planet", "air", "gravity", "gas", "capacity"),
    [("mars", (210.0, 610.0), 3.71, 188.92, 750), ("titan", (94.0, 146.7e3), 1.35, 296.8, 1039)],
)
def test_other_planets_bring_their_own_gravity_gas_and_checks(planet, air, gravity, gas, capacity):
    t, p = air
    there = NEUTRAL | {"air_temperature": t, "surface_pressure": p, "surface_temperature": t + 1}
    f = rf.solve(land(0.01), **there, planet=planet)
    excess = 1 - gravity / capacity * 10
    assert f.sensible_heat_flux == approx(p / (gas * t) * capacity * f.ch * 5 * excess)
    assert f.obukhov_length == approx(
        t * f.friction_velocity**2 / (0.4 * gravity * f.temperature_scale)
    )
    with pytest.raises(ValueError, match=r"surface_pressure|air_temperature"):
        rf.solve(land(0.01), **there)
