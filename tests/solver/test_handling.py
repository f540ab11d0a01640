"""Results, flags and solvers as people handle them at a prompt."""

import copy
import inspect
import pickle
import pydoc
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import roughflux as rf
from roughflux import Status
from tests.solver.test_alignment import AIR, ROUGH, SKIN, SKY, TIMES, WIND, call, rough
from tests.solver.test_inputs import GRASS, assert_same_bits

WEATHER = AIR | {"wind_speed": np.array([0.2, 5.0, 9.0]), "surface_temperature": 293.0}


def test_fluxes_make_a_table_at_every_step():
    solver = rf.Solver(GRASS)
    for _ in range(4):
        fluxes = solver(**WEATHER)
        for table in (pd.DataFrame(fluxes), fluxes.to_dataframe()):
            assert list(table) == list(solver.outputs) and table.status.dtype == np.int16
            assert_same_bits(table, fluxes)


def test_fluxes_are_still_a_mapping_that_cannot_be_changed():
    fluxes = rf.solve(GRASS, **WEATHER)
    assert isinstance(fluxes, Mapping) and isinstance(fluxes, rf.Fluxes)
    assert {"stress", "to_dataset"} <= set(dir(fluxes))
    for other in (dict(fluxes), {**fluxes}, copy.deepcopy(fluxes)):
        assert_same_bits(other, fluxes)
    with pytest.raises(TypeError):
        fluxes["stress"] = 0


@pytest.mark.parametrize(
    "index",
    [
        TIMES.tz_localize("Europe/Oslo"),
        pd.MultiIndex.from_arrays([list("aab"), [1, 2, 1]], names=["p", "q"]),
    ],
)
def test_a_table_has_the_index_of_its_inputs(index):
    fluxes = call(pd.Series([2.0, 5.0, 9.0], index), 293.0)
    assert fluxes.to_dataframe().index.equals(index)
    assert fluxes.to_dataset().indexes["index"].equals(index)


def test_a_dataset_is_the_one_that_solve_gives():
    wind = WIND.assign_coords(area=ROUGH, height=10.0)
    fluxes = pickle.loads(pickle.dumps(call(wind, SKIN.T)))
    expected = rf.solve(GRASS, **AIR, wind_speed=wind, surface_temperature=SKIN.T)
    xr.testing.assert_identical(fluxes.to_dataset(), expected)
    assert fluxes.to_dataframe().stress[20, 3] == expected.stress.sel(y=20, x=3)


def test_plain_results_make_a_dataset_and_a_table_too():
    fluxes = call(WIND.values, 293.0)
    assert fluxes.to_dataset(["lat", "lon"]).stress.dims == ("lat", "lon")
    assert fluxes.to_dataset().stress.units == "Pa"
    assert len(fluxes.to_dataframe()) == 9 and len(call(5.0, 293.0).to_dataframe()) == 1
    with pytest.raises(rf.InputError, match="the 2 axes"):
        fluxes.to_dataset("lat")


@pytest.mark.parametrize("kind", [np.int16, np.uint64, np.array, xr.DataArray, np.float32])
def test_any_whole_number_gives_the_flags(kind):
    assert Status(kind(2 + 16 + 256)) is Status(274)
    assert list(Status(kind(8 + 32 + 64))) == [Status(8), Status(32), Status(64)]
    assert not Status(kind(0))


def test_a_columns_status_gives_its_flags():
    assert Status.CALM in Status(rf.solve(GRASS, **WEATHER).status[0])
    for wrong in (1.5, np.nan, "CALM", np.array([3, 5])):
        with pytest.raises(ValueError):
            Status(wrong)


def test_a_solver_prints_as_a_short_summary():
    text = repr(rf.Solver(rough(np.full(10**6, 0.1)), z_wind=30, outputs="stress"))
    assert all(part in text for part in ("Solver", "z0m=array(1000000,)", "z_wind=30", "stress"))
    tiles = {
        "land": rf.Tile("grassland", fraction="f"),
        "sea": rf.Tile("coare3.6", fraction="rest"),
    }
    text = repr(rf.Stepper(tiles, 1800))
    assert all(part in text for part in ("Stepper", "'sea'", "time_step=1800", "energy_balance"))
    assert len(text.splitlines()) < 8 and "0x" not in text


def test_help_shows_a_surfaces_arguments():
    assert {"z0m", "albedo"} <= inspect.signature(rf.Surface).parameters.keys()
    assert "Surface(*, z0m" in pydoc.render_doc(rf.Surface, renderer=pydoc.plaintext)


def test_a_lone_tile_is_its_surface():
    assert rf.Tile("coare3.6").fraction == 1
    expected = rf.solve(GRASS, **WEATHER)
    assert_same_bits(rf.solve(rf.Tile(GRASS), **WEATHER), expected)
    assert_same_bits(rf.Solver(rf.Tile(GRASS))(**WEATHER), expected)
    weather = SKY | {"wind_speed": WIND.values, "shortwave_down": 100.0}
    surface = rough(ROUGH.values)
    states = [rf.Stepper(one, 3600).start(**weather) for one in (rf.Tile(surface), surface)]
    assert states[0].keys() == states[1].keys()
    assert_same_bits(*states)


def test_a_lone_tile_keeps_its_own_inputs():
    tile = rf.Tile(GRASS, surface_temperature="skin")
    dataset = rf.solve(tile, **AIR, wind_speed=WIND, skin=SKIN.T)
    assert dataset.evaporation.values == approx(call(WIND, SKIN).evaporation)
    with pytest.raises(rf.InputError, match=r"sum to 0\.5"):
        rf.solve(rf.Tile(GRASS, fraction=0.5), **WEATHER)


def test_whole_numbers_and_changing_shapes_give_the_same_bits_at_every_step():
    solver = rf.Solver(GRASS)
    for size in (3, 3, 3, 2, 3, 2, 2, 2):
        wind = np.arange(1, 1 + size)
        expected = rf.solve(GRASS, **WEATHER | {"wind_speed": 1.0 * wind})
        assert_same_bits(solver(**WEATHER | {"wind_speed": wind}), expected)
