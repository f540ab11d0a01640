"""Labelled arrays in a Solver and a Stepper are paired by their labels, or refused."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import roughflux as rf
from tests.solver.test_inputs import GRASS, assert_same_bits

AIR = {"air_temperature": 290.0, "specific_humidity": 0.008, "surface_pressure": 1e5, "z_wind": 10}
SKY = AIR | {"longwave_down": 330.0}
GRID = {"y": [10, 20, 30], "x": [1, 2, 3]}
WIND = xr.DataArray(np.arange(1.0, 10).reshape(3, 3), GRID)
SKIN = 286 + WIND[::-1].assign_coords(GRID)
ROUGH = WIND / 50
TIMES = pd.date_range("2020-06-01", periods=3, freq="h")
SUN = xr.DataArray([100.0, 400.0, 700.0], {"time": TIMES})


def call(wind, skin, surface=GRASS, **held):
    return rf.Solver(surface, **AIR, **held)(wind_speed=wind, surface_temperature=skin)


def rough(z0m):
    return rf.Surface(z0m=z0m, z0h=0.003, surface_resistance=70.0)


def test_the_first_array_with_the_most_dimensions_orders_the_axes():
    wind, skin = WIND.values, SKIN.values
    assert_same_bits(call(WIND, SKIN.T), call(wind, skin))
    assert_same_bits(call(WIND.T, SKIN), call(wind.T, skin.T))
    assert_same_bits(call(WIND[:, 0], SKIN), call(wind[:, :1], skin))
    assert_same_bits(call(WIND[0], SKIN[:, 0]), call(wind[0, :, None], skin[:, 0]))
    assert_same_bits(call(WIND.variable, SKIN.variable.T), call(wind, skin))


def test_what_the_solver_holds_is_turned_to_the_weathers_axes():
    expected = call(WIND.values, SKIN.values, rough(ROUGH.values))
    assert_same_bits(call(WIND, SKIN, rough(ROUGH.T)), expected)
    assert_same_bits(call(WIND, SKIN, z0m=ROUGH.T), expected)
    by_row = call(WIND.values, SKIN.values, rough(ROUGH.values[:, :1]))
    solver = pickle.loads(pickle.dumps(rf.Solver(rough(ROUGH[:, 0]), **AIR)))
    for wind in (WIND, WIND.T, WIND):
        fluxes = solver(wind_speed=wind, surface_temperature=SKIN).to_dataset()
        assert fluxes.stress.dims == wind.dims
        assert_same_bits(fluxes.transpose("y", "x"), by_row)


def test_tiles_are_turned_too_and_named_in_a_dataset():
    def tiles(share):
        return {"a": rf.Tile(GRASS, fraction=share), "b": rf.Tile(rough(0.5), fraction="rest")}

    fluxes = call(WIND, SKIN, tiles(WIND.T / 10), per_tile=True)
    assert_same_bits(fluxes, call(WIND.values, SKIN.values, tiles(WIND.values / 10), per_tile=True))
    share = fluxes.to_dataset().tile_fraction.sel(tile="a", drop=True)
    xr.testing.assert_allclose(share, WIND / 10)
    assert fluxes.to_dataframe().tile_fraction["a", 10, 2] == 0.2


@pytest.mark.parametrize("other", [SKIN[::-1], SKIN.assign_coords(x=[1, 2, 4]), SKIN[:2]])
def test_other_coordinates_are_refused(other):
    with pytest.raises(rf.InputError, match=r"not on one grid.*reindex_like"):
        call(WIND, other)
    with pytest.raises(rf.InputError, match="not on one grid"):
        call(other - 280, 290.0, rough(ROUGH))


def test_a_plain_array_is_refused_only_where_the_labelled_ones_disagree():
    expected = call(WIND.values, SKIN.values, z0m=ROUGH.values)
    assert_same_bits(call(WIND, SKIN.values, z0m=ROUGH), expected)
    for wind, skin, z0m in ((WIND, SKIN.values, ROUGH.T), (WIND, SKIN.T, ROUGH.values)):
        with pytest.raises(rf.InputError, match="ambiguous"):
            call(wind, skin, z0m=z0m)


def test_series_are_paired_only_if_their_indexes_are_the_same():
    wind, skin = pd.Series([2.0, 5, 9], list("abc")), pd.Series([288.0, 291, 295], list("abc"))
    expected = call(wind.values, skin.values)
    assert_same_bits(call(wind, skin.rename_axis("site")), expected)
    assert_same_bits(call(wind, xr.DataArray(skin)), expected)
    for other in (skin[::-1], skin.reset_index(drop=True), xr.DataArray(skin[::-1])):
        with pytest.raises(rf.InputError, match="not on one grid"):
            call(wind, other)
    with pytest.raises(rf.InputError, match="not on one grid"):
        rf.solve(GRASS, **AIR, wind_speed=wind, surface_temperature=skin[::-1])
    with pytest.raises(rf.InputError, match="not on one grid"):
        rf.solve(rough(wind[::-1] / 50), **AIR, wind_speed=wind, surface_temperature=skin)


def test_a_series_follows_the_axis_of_a_table_that_has_its_labels():
    table = pd.DataFrame(WIND.values, GRID["y"], GRID["x"])
    skin = pd.Series([288.0, 291, 295], GRID["y"])
    assert_same_bits(call(table, skin), call(WIND.values, skin.values[:, None]))


@pytest.fixture(scope="module")
def record():
    """Three steps on plain arrays, and the state after them."""
    stepper = rf.Stepper(rough(ROUGH.values), 3600, **SKY)
    state = stepper.start(wind_speed=WIND.values, shortwave_down=100.0)
    return stepper.run(
        state, wind_speed=WIND.values, shortwave_down=SUN.values[:, None, None]
    ), state


def test_a_state_keeps_its_cells_however_the_weather_lies(record):
    stepper = rf.Stepper(rough(ROUGH.T), 3600, **SKY)
    state = stepper.start(wind_speed=WIND, shortwave_down=SUN[0])
    for step, wind in enumerate((WIND.T, WIND, WIND.T)):
        fluxes = stepper(state, wind_speed=wind, shortwave_down=SUN[step]).to_dataset()
        np.testing.assert_allclose(
            fluxes.evaporation.transpose("y", "x"), record[0].evaporation[step]
        )
    for key, array in record[1].items():
        np.testing.assert_allclose(state[key].transpose("y", "x"), array)
    with pytest.raises(rf.InputError, match="not on one grid"):
        stepper(state, wind_speed=WIND[::-1], shortwave_down=0.0)


def test_a_run_steps_along_time_wherever_it_stands(record):
    stepper = rf.Stepper(rough(ROUGH.T), 3600, convert_units=True, **SKY)
    sun = (SUN / 1000).assign_attrs(units="kW m-2")
    state = stepper.start(wind_speed=WIND.T, shortwave_down=sun[0])
    fluxes = stepper.run(state, wind_speed=WIND * xr.ones_like(SUN), shortwave_down=sun)
    assert fluxes.to_dataset().stress.dims == ("time", "y", "x")
    np.testing.assert_allclose(fluxes.evaporation, record[0].evaporation)
    for key, array in record[1].items():
        xr.testing.assert_allclose(state[key], WIND.copy(data=array))
    with pytest.raises(rf.InputError, match="dimension of time"):
        stepper.run(state, wind_speed=WIND, shortwave_down=0.0)


def test_a_table_of_sites_gives_a_state_of_series(record):
    stepper = rf.Stepper(rough(pd.Series(ROUGH.values[0], list("abc"))), 3600, **SKY)
    wind = pd.DataFrame(np.tile(WIND.values[0], (3, 1)), TIMES, list("abc"))
    state = stepper.start(wind_speed=wind.iloc[0], shortwave_down=100.0)
    fluxes = stepper.run(state, wind_speed=wind, shortwave_down=SUN.to_series())
    np.testing.assert_allclose(fluxes.evaporation, record[0].evaporation[:, 0])
    for key, array in record[1].items():
        assert state[key]["c"] == pytest.approx(array[0, 2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sites", [np.array(list("abc")), np.array([50.1, 50.2, 50.3])])
def test_coordinates_that_are_no_index_are_compared_too(sites):
    wind = xr.DataArray([2.0, 4.0, 6.0], {"site": ("n", sites)}, "n")
    skin = 290 + wind
    ways = [
        lambda skin: call(wind, skin),
        lambda skin: rf.solve(GRASS, **AIR, wind_speed=wind, surface_temperature=skin),
        lambda skin: rf.Solver(GRASS, **AIR, wind_speed=wind)(surface_temperature=skin),
    ]
    for way in ways:
        way(skin.copy(deep=True))
        with pytest.warns(UserWarning, match="differ in their coordinate 'site'"):
            way(skin[::-1])
