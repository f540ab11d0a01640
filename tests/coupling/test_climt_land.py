"""Beside climt's land models, by the manual's own recipe, every flux counts once."""

from pathlib import Path

import climt
import numpy as np
import pytest
from pytest import approx

from roughflux.coupling.climt import SurfaceLayer
from tests.coupling.test_climt import HEAT, LATENT, STEP, advance, column_sum, energy, initial_state
from tests.test_docs import examples

SUN, SECONDS = 600.0, STEP.total_seconds()
WATER = "lwe_thickness_of_soil_moisture_content"


@pytest.fixture(scope="module")
def recipe():
    page = Path(__file__).parents[2] / "docs" / "coupling.md"
    (code,) = (code for code in examples(page) if "def step_land" in code)
    namespace = {}
    exec(code, namespace)
    return namespace


def sunny_land(*components):
    state = initial_state(components)
    state["area_type"].values[:] = "land"
    for way in ("up", "down"):
        for band in ("long", "short"):
            state[f"{way}welling_{band}wave_flux_in_air"].values[:] = 0.0
    state["downwelling_shortwave_flux_in_air"].values[:] = SUN
    if "soil_temperature" in state:
        state["soil_temperature"].values[:] = 292.0
    else:
        state[WATER].values[:] = 0.14
    return state


def ground_heat(state):
    """J/m². SecondBEST's soil holds 2 MJ/m³/K."""
    if "soil_temperature" in state:
        depths = state["height_on_soil_interface_levels"].values.ravel()
        return 2e6 * abs(depths[1] - depths[0]) * state["soil_temperature"].values.sum()
    factors = ("surface_material_density", "soil_layer_thickness", "heat_capacity_of_soil")
    return np.prod([state[name].item() for name in (*factors, "surface_temperature")])


def heat_gain(before, after):
    return (
        energy(after) - energy(before) + ground_heat(after) - ground_heat(before)
    ).item() / SECONDS


@pytest.mark.parametrize("name", ["bucket", "best"])
def test_land_and_air_together_gain_only_the_sunshine(recipe, name):
    layer, land = SurfaceLayer(), recipe[name]
    state = sunny_land(layer, land)
    for _ in range(3):
        before, state = state, advance(layer, state)
        ours = state[HEAT].item(), state[LATENT].item()
        state.update(recipe["step_land"](land, state, STEP))
        assert heat_gain(before, state) == approx(SUN, abs=1e-3)
        assert (state[HEAT].item(), state[LATENT].item()) == ours and min(ours) > 5
        if name == "bucket":
            gain = column_sum(state, "specific_humidity") - column_sum(before, "specific_humidity")
            assert 1000 * (before[WATER] - state[WATER]).item() == approx(gain.item())


@pytest.mark.parametrize("kind", [climt.BucketHydrology, climt.SecondBEST])
def test_as_they_come_they_lose_other_fluxes_than_the_air_gains(kind):
    layer, land = SurfaceLayer(), kind()
    before = sunny_land(layer, land)
    middle = advance(layer, before)
    after = advance(land, middle)
    ours, theirs = ((state[HEAT] + state[LATENT]).item() for state in (middle, after))
    assert heat_gain(before, after) == approx(SUN + ours - theirs, abs=1e-3)
    assert abs(ours - theirs) > 10


def test_an_empty_bucket_gives_no_water(recipe):
    layer, bucket = recipe["layer"], recipe["bucket"]
    state = sunny_land(layer, bucket)
    for water in (0.14, 0.14, 0.14, 0.0):
        state[WATER].values[:] = water
        recipe["limit_evaporation"](state)
        assert (advance(layer, state)[LATENT].item() > 0) == (water > 0)
