"""The canyon in a Stepper: its budgets, its limits, and shapes that cannot exist."""

import pickle

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux import Status
from tests.seasons import SIGMA, seasons

OUTPUTS = [
    "sensible_heat_flux", "latent_heat_flux", "evaporation", "shortwave_up", "longwave_up",
    "storage_heat_flux", "anthropogenic_heat_flux", "stored_heat", "soil_water", "surface_water",
    "runoff", "irrigation", "street_wind", "street_temperature", "street_humidity",
    "wall_temperature", "road_temperature", "temperature_2m", "friction_velocity", "z0m",
]  # fmt: skip
#: As maps, so that all the tests of one number of layers share their compiled code.
FORM = {
    "building_mean_height": 15.0, "canyon_height_width_ratio": 1.0, "roof_area_fraction": 0.4,
    "tree_area_fraction": 0.1, "grass_area_fraction": 0.1, "bare_soil_area_fraction": 0.05,
    "water_area_fraction": 0.1, "anthropogenic_heat_flux_mean": 40.0,
}  # fmt: skip


def weather(steps, cells, time_step=3600.0, first_day=150):
    days = first_day + np.arange(steps)[:, None] * time_step / 86400
    sun = np.broadcast_to(-0.9 * np.cos(2 * np.pi * days), (steps, cells))
    return seasons(steps, cells, time_step, first_day=first_day) | {"solar_zenith_cosine": sun}


def run(record, time_step=3600.0, layers=4, **form):
    maps = {name: np.atleast_1d(value) for name, value in (FORM | form).items()}
    options = {"z_wind": 20.0, "heights_above": "roughness", "outputs": OUTPUTS}
    stepper = rf.Stepper("canyon", time_step, layers=layers, **maps, **options)
    state = stepper.start(**{name: values[0] for name, values in record.items()})
    return stepper.run(state, **record), state


def random_forms(cells):
    random = np.random.default_rng(2)
    shares = random.dirichlet([2, 0.5, 0.5, 0.3, 0.3, 1], cells).T
    shares *= random.random((6, cells)) > 0.2
    return {
        "building_mean_height": 10 ** random.uniform(-2, 2.2, cells),
        "canyon_height_width_ratio": 10 ** random.uniform(-2, 1, cells),
        "anthropogenic_heat_flux_mean": random.uniform(0, 150, cells),
        **dict(zip(list(FORM)[2:7], np.minimum(shares, 0.95), strict=False)),
    }


@pytest.mark.parametrize(("dtype", "time_step"), [("f8", 1800.0), ("f8", 21600.0), ("f4", 3600.0)])
def test_any_street_conserves_heat_and_water_at_each_step(dtype, time_step):
    record = {name: a.astype(dtype) for name, a in weather(1500, 200, time_step).items()}
    results, state = run(record, time_step, **random_forms(200))
    assert not (results.status & 7).any() and all(np.isfinite(a).all() for a in state.values())
    f, rounding = {n: a.astype(float) for n, a in results.items()}, float(np.finfo(dtype).eps)

    income = record["shortwave_down"] + f["anthropogenic_heat_flux"] + record["longwave_down"]
    spent = sum(f[name] for name in OUTPUTS[:6] if name != "evaporation")
    assert np.abs(income - spent).max() < 5000 * rounding
    gained = np.diff(f["stored_heat"], axis=0) - f["storage_heat_flux"][1:] * time_step
    assert np.abs(gained).max() < 2 * rounding * 300 * 1e7  # the heat of open water from 0 K
    inflow = record["precipitation"] + f["irrigation"] - f["evaporation"] - f["runoff"]
    gained = np.diff(f["soil_water"] + f["surface_water"], axis=0) - inflow[1:] * time_step
    assert np.abs(gained).max() < 500 * rounding
    assert f["irrigation"].max() > 0 and f["surface_water"].max() > 0.3


def test_the_street_stays_near_the_air_above_it():
    record = weather(240, 20)
    f = run(record, anthropogenic_heat_flux_mean=80.0, canyon_height_width_ratio=2.0)[0]
    excess = f.street_temperature - record["air_temperature"]
    assert 0.5 < excess[0].mean() < 4 and excess.min() > -8 and excess.max() < 10
    assert (np.diff(f.street_wind, axis=0) > 0).all()
    assert (f.street_wind[-1] < record["wind_speed"] + 1).all()
    assert f.temperature_2m == approx(f.street_temperature[0], abs=0.3)


def test_wild_weather_with_gaps_leaves_no_nan():
    random, shape = np.random.default_rng(3), (3000, 64)
    air = random.uniform(235, 320, shape)
    record = {
        "wind_speed": 10 ** random.uniform(-3, 1.6, shape),
        "air_temperature": air,
        "relative_humidity": random.uniform(0, 1.05, shape),
        "surface_pressure": random.uniform(6e4, 1.05e5, shape),
        "shortwave_down": random.uniform(0, 1200, shape) * (random.random(shape) < 0.5),
        "longwave_down": random.uniform(0.5, 1, shape) * SIGMA * air**4,
        "precipitation": random.exponential(3e-3, shape) * (random.random(shape) < 0.1),
        "solar_zenith_cosine": random.uniform(-1, 1, shape),
    }
    for values in record.values():
        values[random.random(shape) < 0.01] = np.nan
    f, state = run(record, 21600.0, **random_forms(64))
    gaps = np.isnan(list(record.values())).any(axis=0)
    assert np.array_equal(f.status & 7, np.where(gaps, Status.MISSING, 0))
    assert all(np.isfinite(f[name][..., ~gaps]).all() for name in OUTPUTS)
    assert np.nanmin(f.road_temperature) > 200 and np.nanmax(f.road_temperature) < 400
    assert all(np.isfinite(values).all() for values in state.values())


def test_results_converge_as_layers_are_added():
    """An error in proportion to the layers' thickness would give a ratio of 0.4."""
    record = weather(48, 8)
    coarse, medium, fine = (run(record, layers=n)[0] for n in (2, 4, 12))

    def gaps(name, mean):
        values = [mean(f[name]) for f in (coarse, medium, fine)]
        return [np.abs(value - values[-1]).mean() for value in values[:2]]

    def lower_half(profile):
        return profile[: len(profile) // 2].mean(axis=0)

    for name, mean, most in [
        ("sensible_heat_flux", np.asarray, 0.5),
        ("street_temperature", lower_half, 0.05),
        ("wall_temperature", lower_half, 0.1),
        ("street_wind", lower_half, 0.005),
    ]:
        from_coarse, from_medium = gaps(name, mean)
        assert from_medium < min(0.6 * from_coarse, most), name


def test_a_street_of_no_height_is_flat_ground():
    """A dry road alone, for which the radiation has a closed form."""
    record = {name: np.repeat(a[:, :1], 4, axis=1) for name, a in weather(48, 2).items()}
    record |= {"precipitation": np.zeros((48, 4)), "relative_humidity": np.full((48, 4), 0.2)}
    paved = dict.fromkeys(list(FORM)[2:], 0.0)
    f = run(record, building_mean_height=[0.0, 1e-3, 0.02, 3.0], **paved)[0]
    flat = {name: values[..., 0] for name, values in f.items()}
    assert flat["z0m"] == approx(0.01, rel=1e-3) and not flat["latent_heat_flux"].any()
    assert flat["shortwave_up"] == approx(0.1 * record["shortwave_down"][:, 0], rel=1e-3)
    grey = 0.95 * SIGMA * flat["road_temperature"] ** 4 + 0.05 * record["longwave_down"][:, 0]
    assert flat["longwave_up"] == approx(grey, rel=1e-4)
    apart = np.abs(f.sensible_heat_flux.T - flat["sensible_heat_flux"]).max(axis=1)
    assert apart[1] < 0.5 and apart[1] < apart[2] < apart[3]


def test_an_isothermal_street_stays_so():
    air = 290.0
    calm = {"wind_speed": 3.0, "air_temperature": air, "relative_humidity": 1.0}
    calm |= {"surface_pressure": 1e5, "shortwave_down": 0.0, "longwave_down": SIGMA * air**4}
    calm |= {"precipitation": 0.0, "solar_zenith_cosine": 0.0}
    f = run({n: np.full((3, 1), v) for n, v in calm.items()}, anthropogenic_heat_flux_mean=0.0)[0]
    # The air that comes down from the sensor warms by 0.2 K.
    assert f.wall_temperature == approx(air, abs=0.2)
    assert f.longwave_up == approx(SIGMA * air**4, abs=1)


def test_a_cell_that_cannot_exist_is_flagged_and_leaves_its_neighbours_alone():
    record = {name: np.repeat(a[:, :1], 4, axis=1) for name, a in weather(5, 2).items()}
    heights, roofs = [15, -1, 15, np.nan], [0.4, 0.4, 0.9, 0.4]
    f = run(record, building_mean_height=np.array(heights), roof_area_fraction=np.array(roofs))[0]
    assert list(f.status[-1] & 7) == [0, Status.INVALID, Status.INVALID, Status.MISSING]
    assert np.array_equal(f.sensible_heat_flux[:, 0], run(record)[0].sensible_heat_flux[:, 0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"building_mean_height": -1.0}, "building_mean_height is -1"),
        ({"tree_area_fraction": 1.2}, "must be 0 to 1"),
        ({"roof_area_fraction": 0.7, "water_area_fraction": 0.4}, "sum to more than 1"),
        ({"roof_area_fraction": 0.9}, "tree_area_fraction is 0.1"),
        ({"layers": 0}, "whole number from 1 to 32"),
        ({"layers": 10**9}, "whole number from 1 to 32"),
        ({"layers": 3, "building_density": [1, 0.5]}, "2 values, for 3 layers"),
        ({"wall_thickness": 0.3}, "wall_conductivity has 2 values"),
        ({"roof_conductivity": [1.0, -1.0]}, "roof_conductivity_2 is -1"),
        ({"albedo": 0.3}, "works out its albedo"),
        ({"building_height": 5.0}, "building_mean_height"),
    ],
)
def test_a_number_that_cannot_be_is_an_error(changes, message):
    first = {name: values[0] for name, values in weather(1, 2).items()}
    with pytest.raises(rf.InputError, match=message):
        rf.Stepper(rf.Tile("canyon", **changes), 1800, z_wind=40.0).start(**first)


def test_without_state_it_is_refused():
    first = {name: values[0] for name, values in weather(1, 2).items()}
    for boundary in ("temperature", "energy_balance"):
        with pytest.raises(rf.InputError, match=r'needs state.*"urban"'):
            rf.solve("canyon", **first, z_wind=40.0, boundary=boundary)
    with pytest.raises(rf.InputError, match='describes the surface "canyon"'):
        rf.Surface.preset("urban", building_mean_height=5.0)


def test_layers_follow_the_densities_and_survive_a_pickle():
    surface = rf.Surface.preset("canyon", building_density=[1, 0.8, 0.3])
    numbers = pickle.loads(pickle.dumps(surface)).stores[0].parameters
    assert [v for name, v in numbers.items() if "density" in name] == [1, 0.8, 0.3]
