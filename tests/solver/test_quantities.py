"""Arrays that say what units they are in."""

import warnings

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import roughflux as rf
from tests.solver.test_inputs import GRASS

pytestmark = pytest.mark.filterwarnings("error")

KNOT = 1852 / 3600
AIR = {
    "wind_speed": np.array([4.0, 9.0]),
    "air_temperature": np.array([290.0, 280.0]),
    "specific_humidity": np.array([0.008, 0.004]),
    "surface_pressure": np.array([1e5, 9e4]),
    "surface_temperature": np.array([293.0, 279.0]),
    "z_wind": 10.0,
}
#: An input, a label, and the same values in those units.
CERTAIN = [
    ("air_temperature", "°C", [16.85, 6.85]),
    ("surface_temperature", "degF", [67.73, 42.53]),
    ("surface_pressure", "mb", [1000, 900]),
    ("specific_humidity", "g/kg", [8.0, 4.0]),
]
DOUBTFUL = [("wind_speed", "knots", [4 / KNOT, 9 / KNOT]), ("wind_speed", "km/h", [14.4, 32.4])]


def labelled(values, units=None):
    return xr.DataArray(values, dims="x", attrs={"units": units} if units else {})


def series(values, units):
    column = pd.Series(values)
    column.attrs["units"] = units
    return column


def by_solve(surface, given, **options):
    air = {name: labelled(v) if np.ndim(v) else v for name, v in AIR.items()}
    return rf.solve(surface, **air | given, **options)


def by_call(surface, given, **options):
    return rf.Solver(surface, **options)(**AIR | given)


def by_constructor(surface, given, **options):
    return rf.Solver(surface, **given, **options)(**{n: AIR[n] for n in AIR.keys() - given})


WAYS = pytest.mark.parametrize("way", [by_solve, by_call, by_constructor])


def assert_as_in_si(fluxes, surface=GRASS):
    expected = rf.solve(surface, **AIR)
    for name in ("sensible_heat_flux", "latent_heat_flux", "stress"):
        assert np.asarray(fluxes[name]) == approx(expected[name], rel=1e-6)


@WAYS
@pytest.mark.parametrize(("name", "units", "values"), CERTAIN)
def test_values_that_cannot_be_si_are_converted(way, name, units, values):
    assert_as_in_si(way(GRASS, {name: labelled(values, units)}))


@WAYS
@pytest.mark.parametrize(("name", "units", "values"), CERTAIN + DOUBTFUL)
def test_convert_units_believes_the_label(way, name, units, values):
    given = labelled(values, units)
    assert_as_in_si(way(GRASS, {name: given}, convert_units=True))
    assert list(given.values) == values and given.units == units


@WAYS
@pytest.mark.parametrize(("name", "units", "_"), CERTAIN + DOUBTFUL)
def test_si_under_a_stale_label_is_kept_with_a_warning(way, name, units, _):
    with pytest.warns(UserWarning, match=f"{name}.*{units}.*convert_units=True.*remove") as told:
        assert_as_in_si(way(GRASS, {name: labelled(AIR[name], units)}))
    assert [warning.filename for warning in told] == [__file__]


@WAYS
@pytest.mark.parametrize("units", ["K", "as measured"])
def test_a_label_that_makes_no_sense_stops_only_a_conversion(way, units):
    given = {"wind_speed": labelled(AIR["wind_speed"], units)}
    with pytest.warns(UserWarning, match=f"wind_speed is labelled '{units}'"):
        assert_as_in_si(way(GRASS, given))
    with pytest.raises(rf.InputError, match="cannot be converted"):
        way(GRASS, given, convert_units=True)


@pytest.mark.parametrize("units", ["m/s", "m s**-1", "meter / second", " "])
def test_si_by_any_spelling_passes_in_silence(units):
    assert_as_in_si(by_call(GRASS, {"wind_speed": labelled(AIR["wind_speed"], units)}))


def test_a_series_has_units_too():
    assert_as_in_si(by_call(GRASS, {"surface_pressure": series([100, 90], "kPa")}))


def test_a_solver_that_has_settled_still_reads_labels():
    solver = rf.Solver(GRASS, convert_units=True)
    for _ in range(3):
        solver(**AIR)
    assert_as_in_si(solver(**AIR | {"wind_speed": labelled([14.4, 32.4], "km/h")}))


@WAYS
@pytest.mark.parametrize("kind", [rf.Surface, rf.Tile])
def test_a_surfaces_numbers_have_units(way, kind):
    def surface(z0m, resistance):
        return kind(z0m=z0m, z0h=0.003, surface_resistance=resistance)

    given = surface(labelled([3.0, 3.0], "cm"), xr.DataArray(0.7, attrs={"units": "s/cm"}))
    assert_as_in_si(way(given, {}, convert_units=True))
    with pytest.warns(UserWarning, match="z0m of the surface is labelled 'cm'"):
        assert_as_in_si(way(surface(labelled([0.03, 0.03], "cm"), 70.0), {}))


def test_a_schemes_numbers_have_units():
    def sea(alpha):
        return rf.Surface(z0m={"scheme": "charnock", "alpha": alpha}, z0h=1e-4)

    given = sea(labelled([1.1, 1.1], "%"))
    assert_as_in_si(by_solve(given, {}, convert_units=True), sea(np.full(2, 0.011)))
    with pytest.warns(UserWarning, match="alpha of the surface is labelled '%'"):
        rf.Solver(given)


def test_tiles_and_the_fields_that_they_name_have_units():
    tiles = {
        "one": rf.Tile(GRASS, fraction=labelled([0, 40], "%"), surface_temperature="skin"),
        "other": rf.Tile(GRASS, fraction="rest"),
    }
    assert_as_in_si(rf.Solver(tiles)(**AIR, skin=labelled([19.85, 5.85], "degC")))


def test_cold_is_no_proof_of_celsius_on_titan():
    with pytest.warns(UserWarning, match="taken to be in 'K'"):
        rf.Solver(GRASS, planet="titan", air_temperature=labelled([93.0, 80.0], "degC"))


@pytest.mark.parametrize("convert", [False, True])
@pytest.mark.parametrize(("name", "units", "values"), CERTAIN + DOUBTFUL)
def test_lazy_arrays_stay_lazy_and_agree_with_loaded_ones(name, units, values, convert):
    def refuse(*_, **__):
        raise AssertionError("computed")

    kept = (name, units, values) in DOUBTFUL and not convert
    given = labelled(AIR[name] if kept else values, units).chunk(x=1)
    with dask.config.set(scheduler=refuse), warnings.catch_warnings(action="ignore"):
        dataset = by_solve(GRASS, {name: given}, convert_units=convert)
    assert_as_in_si(dataset.compute())


def test_a_lazy_array_is_never_converted_in_part():
    """0.1 would pass for kg/kg."""
    with pytest.warns(UserWarning, match="labelled 'g/kg'"):
        dataset = by_solve(GRASS, {"specific_humidity": labelled([8, 0.1], "g/kg").chunk(x=1)})
    expected = by_call(GRASS, {"specific_humidity": np.array([0.008, 1e-4])})
    assert dataset.evaporation.values == approx(expected.evaporation)


def test_quantities_are_always_converted():
    quantity = pytest.importorskip("pint").Quantity
    wind = quantity(np.array([14.4, 32.4]), "km/h")
    surface = rf.Surface(z0m=quantity(3, "cm"), z0h=0.003, surface_resistance=quantity(0.7, "s/cm"))
    others = {"z_wind": quantity(0.01, "km"), "rain_rate": quantity(1.0, "mm/h")}
    celsius = {"air_temperature": quantity(np.array([16.85, 6.85]), "degC")}
    assert_as_in_si(rf.solve(surface, **AIR | others | celsius | {"wind_speed": wind}))
    for way in (by_solve, by_call, by_constructor):
        assert_as_in_si(way(surface, others | {"wind_speed": labelled(wind)}))
    lazy = labelled(quantity(dask.array.from_array(wind.magnitude, 1), "km/h"))
    assert by_solve(GRASS, {"wind_speed": lazy}).stress.chunks
    with pytest.raises(rf.InputError, match="wind_speed is in kelvin"):
        by_call(GRASS, {"wind_speed": quantity(4.0, "K")})


def test_an_array_of_unyt_is_not_taken_for_a_plain_one():
    unyt = pytest.importorskip("unyt")
    assert_as_in_si(by_call(GRASS, {"wind_speed": unyt.unyt_array([14.4, 32.4], "km/hr")}))


@WAYS
@pytest.mark.parametrize("attrs", [{"Units": "kt"}, {"unit": "kt"}, {"units": np.bytes_(b"kt")}])
def test_a_label_is_found_however_a_file_has_stored_it(way, attrs):
    wind = {"wind_speed": labelled(AIR["wind_speed"] / KNOT).assign_attrs(attrs)}
    assert_as_in_si(way(GRASS, wind, convert_units=True))
    with pytest.warns(UserWarning, match="labelled 'kt'"):
        way(GRASS, wind)


def test_the_entries_of_a_list_have_units():
    pint = pytest.importorskip("pint")
    first = xr.DataArray(14.4, attrs={"units": pint.Unit("km/h")})
    wind = [first, pint.Quantity(900.0, "cm/s")]
    assert_as_in_si(by_call(GRASS, {"wind_speed": wind}, convert_units=True))


SKY = {"air_temperature": 290.0, "specific_humidity": 0.008, "surface_pressure": 1e5}
SKY |= {"shortwave_down": 500.0, "longwave_down": 330.0, "precipitation": 0.0}


def first_step(changes, time_step=1800.0, **options):
    stepper = rf.Stepper("grassland", time_step, z_wind=10.0, **options)
    weather = SKY | {"wind_speed": labelled(AIR["wind_speed"])}
    state = stepper.start(**weather) | changes
    fluxes = stepper(state, **weather)
    return np.array([fluxes.latent_heat_flux, state["soil_temperature_1"], state["soil_water"]])


def test_a_state_has_units():
    expected = first_step({"soil_temperature_1": np.array([285.0, 295.0]), "soil_water": 100.0})
    celsius = {"soil_temperature_1": labelled([11.85, 21.85], "degC")}
    metres = {"soil_water": labelled([0.1, 0.1], "m")}
    assert first_step(celsius | {"soil_water": labelled([100.0, 100], "mm")}) == approx(expected)
    assert first_step(celsius | metres, convert_units=True) == approx(expected)
    with pytest.warns(UserWarning, match="state's soil_water is labelled 'm'"):
        first_step(metres)


def test_a_time_step_has_units():
    difference = xr.DataArray(pd.date_range("2020", periods=2, freq="30min")).diff("dim_0")[0]
    minutes = xr.DataArray(30, attrs={"units": "minutes"})
    for step in (difference, minutes, pytest.importorskip("pint").Quantity(0.5, "hour")):
        assert first_step({}, step, convert_units=True) == approx(first_step({}))


def test_an_array_that_stands_twice_in_a_state_keeps_its_units():
    layers = ("soil_temperature_1", "soil_temperature_2")
    expected = first_step(dict.fromkeys(layers, np.array([285.0, 295.0])))
    assert first_step(dict.fromkeys(layers, labelled([11.85, 21.85], "degC"))) == approx(expected)
