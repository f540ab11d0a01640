"""Arrays as users have them, bad columns, bad arguments, and bits that depend on nothing else."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import roughflux as rf
from roughflux import Status
from tests.columns import random_air, take

GRASS = rf.Surface(z0m=0.03, z0h=0.003, surface_resistance=70.0)


def solve(surface=GRASS, **air):
    return rf.solve(surface, **air)


def assert_same_bits(ours, theirs, index=...):
    for name in theirs:
        np.testing.assert_array_equal(ours[name], theirs[name][index], err_msg=name)


@pytest.fixture(scope="module")
def many():
    air = random_air(60_000, seed=3)
    return air, solve(**air)


def test_bits_do_not_depend_on_order_neighbours_or_threads(many):
    air, whole = many
    shuffled = np.random.default_rng(0).permutation(60_000)
    assert_same_bits(solve(**take(air, shuffled)), whole, shuffled)
    assert_same_bits(solve(**air, threads=3), whole)
    for part in (slice(7, 8), slice(5, 38), slice(1000, 3049), slice(None, None, -7)):
        assert_same_bits(solve(**take(air, part)), whole, part)
    assert_same_bits(solve(**{name: float(value[11]) for name, value in air.items()}), whole, 11)


def test_bits_do_not_depend_on_the_outputs_asked_for(many):
    air, whole = many
    assert_same_bits(whole, solve(**air, outputs=["latent_heat_flux", "stress"]))


def test_python_threads_and_a_later_fork_give_the_bits_of_a_serial_run(many):
    air, whole = many
    parts = [take(air, slice(k, None, 4)) for k in range(4)]
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(_solve_part, parts))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        forked = pool.map(_solve_part, parts)
    for k in range(4):
        assert_same_bits(threaded[k], whole, slice(k, None, 4))
        assert_same_bits(forked[k], whole, slice(k, None, 4))


def _solve_part(air):
    return solve(**air, threads=2)


@settings(max_examples=60)
@given(
    shapes=mutually_broadcastable_shapes(num_shapes=3, min_side=0, max_side=13, max_dims=4),
    layout=st.sampled_from([np.asarray, np.asfortranarray, np.flip, lambda a: a.astype(">f8")]),
)
def test_any_shapes_and_strides_broadcast(shapes, layout):
    rng = np.random.default_rng(0)
    spans = {"wind_speed": (0, 9), "surface_temperature": (280, 300), "z_wind": (5, 50)}
    fields = {
        name: layout(np.asarray(rng.uniform(*span, shape))) if shape else span[1]
        for (name, span), shape in zip(spans.items(), shapes.input_shapes, strict=True)
    }
    fixed = {"air_temperature": 290, "specific_humidity": 0.008, "surface_pressure": 1e5}
    flat = {k: np.broadcast_to(v, shapes.result_shape).flatten() for k, v in fields.items()}
    found, expected = (solve(**given, **fixed, z_temperature=2).stress for given in (fields, flat))
    assert found.shape == shapes.result_shape
    np.testing.assert_array_equal(found.ravel(), expected)


def test_inputs_are_never_changed_and_may_be_read_only(many):
    air = {name: value[:100].copy() for name, value in many[0].items()}
    for value in air.values():
        value.flags.writeable = False
    solve(**air)
    assert_same_bits(air, many[0], slice(100))


def test_results_are_float32_only_if_the_weather_is(many):
    air = take(many[0], slice(50))
    single = {name: v if name.startswith("z_") else v.astype("f4") for name, v in air.items()}
    assert solve(**single | {"surface_pressure": 1e5}).stress.dtype == np.float32
    assert solve(**single | {"wind_speed": air["wind_speed"]}).stress.dtype == np.float64
    assert solve(**air | {"wind_speed": list(range(50))}).stress.dtype == np.float64


@pytest.mark.parametrize(
    ("name", "value", "bit"),
    [
        ("air_temperature", np.nan, Status.MISSING),
        ("air_temperature", 9.97e36, Status.MISSING),
        ("surface_pressure", -1e20, Status.MISSING),
        ("wind_speed", np.ma.masked, Status.MISSING),
        ("surface_resistance", 1e20, Status.MISSING),
        ("wind_speed", -1.0, Status.INVALID),
        ("wind_speed", np.inf, Status.INVALID),
        ("surface_temperature", -9999.0, Status.INVALID),
        ("specific_humidity", 8.0, Status.INVALID),
        ("z_wind", 0.02, Status.INVALID),
        ("z0m", 0.0, Status.INVALID),
        ("surface_resistance", -5.0, Status.INVALID),
    ],
)
def test_a_bad_column_is_flagged_and_nan_and_touches_no_other(name, value, bit, many):
    air, whole = many
    field = np.ma.array(air[name].copy() if name in air else np.full(60_000, getattr(GRASS, name)))
    field[77] = value
    fluxes = solve(**air | {name: field})
    assert fluxes.status[77] == bit
    assert all(np.isnan(fluxes[result][77]) for result in fluxes if result != "status")
    others = np.arange(60_000) != 77
    assert_same_bits(take(fluxes, others), whole, others)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: {"air_temperature": a["air_temperature"] - 273.15}, "air_temperature.*°C.*K"),
        (lambda a: {"surface_temperature": 20.0}, "surface_temperature.*°C"),
        (lambda a: {"surface_pressure": a["surface_pressure"] / 100}, "surface_pressure.*hPa.*Pa"),
        (lambda a: {"surface_pressure": 101.3}, "surface_pressure.*kPa"),
        (lambda a: {"specific_humidity": a["specific_humidity"] * 1e3}, "specific_humidity.*g/kg"),
        (lambda a: {"specific_humidity": None, "relative_humidity": [0, 55, 80] * 100}, "percent"),
        (lambda a: {"wind_speed": -1 - a["wind_speed"]}, "wind_speed.*from 0 to 150"),
        (lambda a: {"wind_speed": None}, "wind_speed, u"),
        (lambda a: {"wind_speed": None, "u": 1.0}, "needs v"),
        (lambda a: {"current_u": 1.0}, "give u and v"),
        (lambda a: {"dewpoint": 280.0}, "specific_humidity and dewpoint were given"),
        (lambda a: {"z_wind": None}, "needs z_wind"),
        (lambda a: {"air_temprature": 1.0}, "Did you mean 'air_temperature'"),
        (lambda a: {"wind_speed": np.ones(7)}, r"wind_speed \(7,\), air_temperature \(300,\)"),
        (lambda a: {"wind_speed": "fast"}, "wind_speed must be a real number"),
        (lambda a: {"wind_speed": a["wind_speed"] * 1j}, "complex"),
        (lambda a: {"outputs": ["stres"]}, "Did you mean 'stress'"),
        (lambda a: {"outputs": ["rain_heat_flux"]}, "rain_heat_flux needs rain_rate"),
        (lambda a: {"boundary": "energy_balance"}, "energy balance needs .*wave_down"),
        (lambda a: {"boundary": "flux"}, "needs sensible_heat_flux"),
        (lambda a: {"heights_above": "grond"}, "Did you mean 'ground'"),
        (lambda a: {"planet": "venus"}, "earth, mars, titan"),
        (lambda a: {"threads": 0}, "threads"),
        (lambda a: {"surface": "grasland"}, "Did you mean 'grassland'"),
        (lambda a: {"surface": "ncar", "planet": "titan"}, "Earth alone"),
    ],
)
def test_an_argument_that_is_wrong_throughout_raises_with_the_cure(change, message, many):
    air = take(many[0], slice(300))
    with pytest.raises(ValueError, match=message):
        solve(**air | change(air))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"z0m": -0.1}, "z0m is -0.1"),
        ({"albedo": 20}, "albedo is 20"),
        ({"z0h": "zilitinkevic"}, "Did you mean 'zilitinkevich'"),
        ({"z0h": {"scheme": "constant_kb", "kb": 2}}, "kb_inv"),
        ({"z0h": {"kb_inv": 2}}, "needs the key 'scheme'"),
        ({"displacement": "tall"}, "displacement must be a number"),
        ({"stability": "dyer"}, "businger_dyer"),
        ({"stability": {"family": "grachev", "beta_h": 5}}, "phi_h_cap"),
        ({"cool_skin": "no"}, "true or false"),
    ],
)
def test_a_wrong_surface_is_refused_when_it_is_made(arguments, message):
    with pytest.raises(ValueError, match=message):
        rf.Surface(**{"z0m": 0.1} | arguments)


def test_a_result_that_was_not_asked_for_says_how_to_get_it(many):
    with pytest.raises(AttributeError, match=r"outputs=\["):
        _ = many[1].temperature_2m


def test_dataarrays_give_a_dataset_that_is_lazy_if_they_are(many):
    air = {name: float(value[1]) for name, value in many[0].items()}
    wind = xr.DataArray([1.0, 4.0, 9.0], coords={"time": ("time", [3, 6, 9], {"units": "h"})})
    z0m = xr.DataArray([0.01, 0.1], coords={"x": [0.5, 1.5]})
    surface = rf.Surface(z0m=z0m, z0h=0.003)
    dataset = solve(surface, **air | {"wind_speed": wind.chunk(time=2)})
    assert dataset.stress.chunks and dataset.stress.units == "Pa" and dataset.time.units == "h"
    plain = solve(
        **air | {"wind_speed": wind.values, "z0m": z0m.values[:, None]}, surface_resistance=0
    )
    assert_same_bits(dataset.transpose("x", "time"), plain)

    with pytest.raises(ValueError, match="not on one grid"):
        solve(surface, **air | {"wind_speed": z0m.assign_coords(x=[1.5, 2.5])})
    with pytest.raises(ValueError, match="ambiguous"):
        solve(surface, **air | {"wind_speed": np.ones(2)})
