"""Surfaces that remember: the budgets, the bounds, and who owns the state."""

import pickle

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux import Status
from tests.seasons import SIGMA, seasons

#: One list for most tests, so that they share their compiled code.
OUTPUTS = [
    "sensible_heat_flux", "latent_heat_flux", "evaporation", "net_radiation", "ground_heat_flux",
    "melt_energy", "surface_temperature", "stored_heat", "soil_water", "snow_amount", "runoff",
    "irrigation", "soil_temperature", "leaf_area_index", "snow_melt",
]  # fmt: skip
NOON = {
    "wind_speed": 3.0, "air_temperature": 293.0, "relative_humidity": 0.5, "surface_pressure": 1e5,
    "shortwave_down": 600.0, "longwave_down": 330.0, "precipitation": 0.0,
}  # fmt: skip


def stepper(preset="cropland", time_step=3600.0, irrigated=0.0, **more):
    surface = rf.Surface.preset(preset, irrigated=irrigated, **more)
    return rf.Stepper(surface, time_step, z_wind=10.0, heights_above="roughness", outputs=OUTPUTS)


def at(weather, step):
    return {name: values[step] for name, values in weather.items()}


def run(stepper, weather):
    return stepper.run(stepper.start(**at(weather, 0)), **weather)


@pytest.mark.parametrize(
    ("preset", "dtype", "time_step", "irrigated"),
    [
        ("cropland", "f8", 3600.0, 0.0),
        ("cropland", "f8", 21600.0, 0.8),
        ("mixed_forest", "f4", 1800.0, 0.0),
    ],
)
def test_heat_and_water_are_conserved_over_a_year(preset, dtype, time_step, irrigated):
    weather = seasons(int(365 * 86400 / time_step), 12, time_step)
    weather = {name: values.astype(dtype) for name, values in weather.items()}
    results = run(stepper(preset, time_step, irrigated), weather)
    f = {name: values.astype(float) for name, values in results.items()}
    assert f["snow_amount"].max() > 50 and f["runoff"].max() > 0 and f["melt_energy"].max() > 50
    rounding = float(np.finfo(dtype).eps)

    used = f["sensible_heat_flux"] + f["latent_heat_flux"] + f["ground_heat_flux"]
    assert np.abs(f["net_radiation"] - used - f["melt_energy"]).max() < 2000 * rounding
    gained = np.diff(f["stored_heat"], axis=0) - f["ground_heat_flux"][1:] * time_step
    assert np.abs(gained).max() < 2 * rounding * 300 * 2.2e6 * 2.89  # the soil's heat from 0 K
    assert np.allclose(f["snow_melt"] * 3.337e5, f["melt_energy"], rtol=10 * rounding, atol=0)

    inflow = weather["precipitation"] + f["irrigation"] - f["evaporation"] - f["runoff"]
    gained = np.diff(f["soil_water"] + f["snow_amount"], axis=0) - inflow[1:] * time_step
    assert np.abs(gained).max() < 2000 * rounding
    assert f["runoff"].min() * time_step > -0.01


def test_ten_years_of_wild_weather_with_gaps_stay_within_bounds():
    rng, shape = np.random.default_rng(3), (14600, 16)
    air = rng.uniform(225, 320, shape)
    weather = {
        "wind_speed": 10 ** rng.uniform(-3, 1.7, shape),
        "air_temperature": air,
        "relative_humidity": rng.uniform(0, 1.05, shape),
        "surface_pressure": rng.uniform(5e4, 1.05e5, shape),
        "shortwave_down": rng.uniform(0, 1200, shape) * (rng.random(shape) < 0.5),
        "longwave_down": rng.uniform(0.5, 1, shape) * SIGMA * air**4,
        "precipitation": rng.exponential(1e-2, shape)
        * (rng.random(shape) < np.logspace(-4, 0, 16)),
    }
    for values in weather.values():
        values[rng.random(shape) < 0.01] = np.nan
    weather["air_temperature"][:200] = np.nan
    own = stepper(time_step=21600.0)
    state = own.start(**at(weather, 0))
    f = own.run(state, **weather)

    gaps = np.isnan(list(weather.values())).any(axis=0)
    assert np.array_equal(f.status & 7, np.where(gaps, Status.MISSING, 0))
    assert all(
        np.isfinite(f[name][~gaps]).all() and np.isnan(f[name][gaps]).all() for name in OUTPUTS
    )
    assert all(np.isfinite(values).all() for values in state.values())
    bounds = {"soil_water": (0, 150), "snow_amount": (0, 1000), "soil_temperature": (210, 350)}
    for name, (low, high) in bounds.items():
        assert low <= np.nanmin(f[name]) and np.nanmax(f[name]) <= high
    assert np.abs(state["soil_temperature_5"] - 275).max() < 15


def test_steps_one_by_one_give_the_bits_of_a_run():
    weather, own = seasons(60, 5, first_day=70), stepper()
    state, whole = own.start(**at(weather, 0)), run(own, weather)
    for step in range(60):
        if step == 30:
            own, state = pickle.loads(pickle.dumps((own, state)))
        fluxes = own(state, **at(weather, step))
        assert all(np.array_equal(fluxes[name], whole[name][step]) for name in OUTPUTS)


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"precipitation": np.nan}, Status.MISSING),
        ({"wind_speed": 1e20}, Status.MISSING),
        ({"precipitation": -1.0}, Status.INVALID),
        ({"air_temperature": 20.0}, Status.INVALID),
    ],
)
def test_a_bad_step_leaves_the_state_as_it_was(change, flag):
    own, weather = stepper(), {name: np.full(3, value) for name, value in NOON.items()}
    state = own.start(**weather)
    before = {key: values.copy() for key, values in state.items()}
    for name, value in change.items():
        weather[name][1] = value
    assert list(own(state, **weather).status) == [0, flag, 0]
    assert all(state[key][1] == before[key][1] for key in state)
    assert state["soil_water"][0] < before["soil_water"][0]


def test_a_soil_dries_unless_it_is_irrigated():
    weather = seasons(24 * 90, 1, first_day=150) | {"precipitation": np.zeros((1, 1))}
    weather["air_temperature"] += 15
    dry, wet = (run(stepper(irrigated=irrigated), weather) for irrigated in (False, True))
    assert dry.latent_heat_flux[-240:].mean() < 0.3 * dry.latent_heat_flux[:240].mean()
    assert (wet.soil_water == 150).all() and (dry.irrigation == 0).all()
    assert (wet.irrigation - wet.runoff).sum() == approx(wet.evaporation.sum())


def test_deep_snow_is_bright_and_holds_the_skin_at_the_melting_point():
    own = stepper(snow_masking=0.0)
    state = own.start(**NOON)
    state["snow_amount"], state["snow_albedo"] = 200.0, 0.8
    fluxes = own(state, **NOON)
    assert fluxes.surface_temperature == approx(273.15, abs=1e-3)
    longwave = 0.985 * (330 - SIGMA * 273.15**4)
    assert fluxes.net_radiation == approx(0.2 * 600 + longwave, abs=0.01)
    assert fluxes.latent_heat_flux / fluxes.evaporation == approx(2.834e6, rel=1e-4)
    assert 200 - state["snow_amount"] == approx((fluxes.snow_melt + fluxes.evaporation) * 3600)


def test_leaves_follow_the_warmth_unless_they_are_evergreen():
    weather = NOON | {"air_temperature": np.array([270.0, 283.15, 295.0]), "longwave_down": 280.0}
    for seasonality, expected in ((1.0, [0.25, 1.375, 2.5]), (0.0, [2.5, 2.5, 2.5])):
        own = stepper(seasonality=seasonality)
        assert own(own.start(**weather), **weather).leaf_area_index == approx(expected)


def test_what_is_given_replaces_its_store():
    own = rf.Stepper("cropland", 1800.0, z_wind=10.0)
    given = {"soil_temperature": 288.0, "soil_wetness": 0.4, "leaf_area_index": 1.5}
    state = own.start(**NOON, **given)
    assert set(state) == {"snow_amount", "snow_albedo"}
    stateless = rf.solve("cropland", boundary="energy_balance", z_wind=10.0, **NOON, **given)
    fluxes = own(state, **NOON, **given)
    assert all(fluxes[name] == approx(stateless[name], rel=1e-7) for name in stateless)


@pytest.mark.parametrize(
    ("surface", "inputs", "kept"),
    [
        ("grassland", [], "leaves heat"),
        ("grassland", ["snow_amount"], "leaves snow heat"),
        (rf.Surface.preset("grassland", ground_heat_fraction=0.1), [], "leaves"),
        (rf.Surface(z0m=0.1, surface_resistance=70.0), ["precipitation"], "snow heat"),
        ("barren", ["precipitation"], "soil_water snow heat"),
        ("snow_and_ice", ["precipitation"], "heat"),
        ("water", ["surface_temperature", "shortwave_down", "longwave_down"], "warm_layer"),
    ],
)
def test_which_stores_act(surface, inputs, kept):
    from roughflux.surface.memory import memory_of
    from roughflux.surface.surface import as_surface

    stores = memory_of(as_surface(surface), inputs, "energy_balance").stores
    assert [store.name for store in stores] == kept.split()


def test_the_sea_warms_as_the_released_step_says():
    from roughflux.physics import warm_layer

    outputs = [
        *OUTPUTS[:2],
        "friction_velocity",
        "air_density",
        "surface_temperature",
        "warm_layer",
    ]
    sea = rf.Surface.preset("coare3.6", albedo=0.055)
    own = rf.Stepper(sea, 1800.0, boundary="temperature", z_wind=10.0, outputs=outputs)
    weather = NOON | {"wind_speed": 1.5, "surface_temperature": 294.0}
    state, expected = own.start(**weather), 0.0
    for _ in range(8):
        f = own(state, **weather)
        assert f.surface_temperature == approx(294.0 + expected)
        expected = warm_layer.step(
            expected, 1800.0, sea_temperature=f.surface_temperature, net_shortwave=0.945 * 600,
            net_longwave=0.97 * (330 - 5.67e-8 * (f.surface_temperature + 0.01) ** 4),
            **{name: f[name] for name in outputs[:4]},
        )  # fmt: skip
    assert 0.5 < expected == approx(state["warm_layer"], rel=1e-9)


def test_the_state_is_the_callers():
    own, air = stepper(), np.array([290.0, 295.0])
    weather = NOON | {"air_temperature": air}
    state, room = own.start(**NOON), np.full((2, 2), 75.0)
    state |= {"soil_water": room[:, 0], "soil_temperature_1": air, "soil_temperature_2": air}
    for _ in range(3):
        own(state, **weather)
    assert list(air) == [290, 295] and (room[:, 0] < 75).all() and (room[:, 1] == 75).all()
    assert (state["soil_temperature_1"] > state["soil_temperature_2"]).all()


def test_mistakes_are_named():
    own = stepper()
    state = own.start(**NOON)
    with pytest.raises(rf.InputError, match="soil_water is not finite"):
        own(state | {"soil_water": np.nan}, **NOON)
    with pytest.raises(rf.InputError, match="looks like mm/h"):
        own(state, **NOON | {"precipitation": np.full(4, 3.0)})
    with pytest.raises(rf.InputError, match="lacks 'snow_albedo'"):
        own({key: value for key, value in state.items() if key != "snow_albedo"}, **NOON)
    with pytest.raises(rf.InputError, match="no precipitation"):
        own.start(**NOON | {"precipitation": None})
    with pytest.raises(rf.InputError, match="needs state"):
        rf.Solver("cropland", outputs=["runoff"])
    with pytest.raises(rf.InputError, match="positive number of seconds"):
        rf.Stepper("cropland", 0)
    with pytest.raises(rf.InputError, match="Earth"):
        rf.Stepper("barren", 60, planet="mars")


def test_a_users_store_is_compiled_with_the_solve_and_takes_its_numbers():
    def advance(dust, time_step, friction_velocity, lifetime):
        return {"dust": dust * np.exp(-time_step / lifetime), "lifted": dust * friction_velocity}

    dust = rf.Store(
        name="dust",
        start=lambda: {"dust": 1.0},
        supply=lambda dust: {"albedo": 0.2 + 0.3 * dust},
        advance=advance,
    )
    surface = rf.Surface.preset("barren", stores=[{"store": dust, "lifetime": 7200.0}])
    outputs = ["shortwave_up", "lifted", "friction_velocity"]
    own = rf.Stepper(surface, 3600.0, z_wind=10.0, outputs=outputs)
    f = run(own, {name: np.full(3, value) for name, value in NOON.items()})
    left = np.exp([0, -0.5, -1])
    assert f.shortwave_up == approx(600 * (0.2 + 0.3 * left))
    assert f.lifted == approx(left * f.friction_velocity)


def test_a_missing_relative_humidity_starts_from_a_typical_one():
    weather = dict(wind_speed=3.0, air_temperature=283.0, surface_pressure=1e5, z_wind=10.0)
    weather |= dict(shortwave_down=300.0, longwave_down=300.0, precipitation=0.0)
    stepper = rf.Stepper("grassland", 1800.0)
    water = stepper.start(**weather, relative_humidity=np.array([0.7, np.nan]))["soil_water"]
    assert water[1] == water[0] > 50
