from datetime import timedelta

import climt
import numpy as np
import pytest
import sympl
from pytest import approx

import roughflux as rf
from roughflux.coupling.climt import SurfaceLayer
from roughflux.errors import InputError

# sympl's constants, written out so that the budgets do not rest on the adapter's reading of them.
GRAVITY, HEAT_CAPACITY, LATENT_HEAT = 9.80665, 1004.64, 2.5e6
STEP = timedelta(minutes=20)
HEAT, LATENT = "surface_upward_sensible_heat_flux", "surface_upward_latent_heat_flux"


def initial_state(components, **grid):
    state = climt.get_default_state(components, grid_state=climt.get_grid(nz=28, **grid))
    pressure = state["air_pressure"].values
    state["air_temperature"].values[:] = np.maximum(288 * (pressure / 1e5) ** 0.19, 210)
    state["specific_humidity"].values[:] = 0.008 * (pressure / 1e5) ** 4
    state["eastward_wind"].values[:] = 6.0
    state["northward_wind"].values[:] = -2.0
    state["surface_temperature"].values[:] = 292.0
    return state


def column_sum(state, name):
    mass = -np.diff(state["air_pressure_on_interface_levels"].values, axis=0) / GRAVITY
    return (mass * state[name].transpose("mid_levels", ...).values).sum(axis=0)


def energy(state):
    sensible = HEAT_CAPACITY * column_sum(state, "air_temperature")
    return sensible + LATENT_HEAT * column_sum(state, "specific_humidity")


def advance(stepper, state, step=STEP):
    diagnostics, new_state = stepper(state, step)
    return {**state, **diagnostics, **new_state}


def run_column(days, mixing=(), adjustments=()):
    """Return the last state, and the largest gap (W/m²) between the slab's loss and air's gain.

    A long run needs the host's `mixing` and `adjustments`, which are slow to compile.
    """
    layer, slab = SurfaceLayer(), climt.SlabSurface()
    radiation = sympl.AdamsBashforth(climt.RRTMGLongwave(), climt.RRTMGShortwave(), order=1)
    state = initial_state([layer, slab, *mixing, radiation, *adjustments])
    state["zenith_angle"].values[:] = np.radians(73)
    state["ocean_mixed_layer_thickness"].values[:] = 5.0
    capacity = 5.0 * (state["sea_water_density"] * state["surface_thermal_capacity"]).item()
    seconds, worst = STEP.total_seconds(), 0.0
    for _ in range(round(timedelta(days=days) / STEP)):
        state["eastward_wind"].values[:] = 6.0  # in place of a pressure gradient
        state = advance(radiation, state)
        before = energy(state)
        for stepper in (layer, *mixing):
            state = advance(stepper, state)
        gain = (energy(state) - before).item() / seconds
        warming = slab(state)[0]["surface_temperature"].item()
        absorbed = sum(
            sign * state[f"{way}welling_{band}wave_flux_in_air"].isel(interface_levels=0).item()
            for sign, way in ((1, "down"), (-1, "up"))
            for band in ("long", "short")
        )
        worst = max(worst, abs(absorbed - capacity * warming - gain))
        state["surface_temperature"].values[:] += warming * seconds
        assert not state["surface_layer_status"].item() & 7
        for adjustment in adjustments:
            state = advance(adjustment, state)
        state["time"] += STEP
    return state, worst


def test_what_the_slab_loses_the_column_gains():
    state, worst = run_column(days=0.25)
    assert worst < 1e-3
    assert 285 < state["surface_temperature"].item() < 295
    assert state[LATENT].item() > 0


def test_fluxes_are_those_of_the_lowest_level():
    layer = SurfaceLayer(rf.Surface(z0m=0.01))
    state = initial_state([layer])
    after = advance(layer, state, timedelta(milliseconds=1))
    lowest = {
        name: state[name].values[0].item() for name in (*layer.output_properties, "air_pressure")
    }
    pressure = state["surface_air_pressure"].item()
    density = pressure / (287 * lowest["air_temperature"] * 1.005)
    expected = rf.solve(
        rf.Surface(z0m=0.01),
        u=6.0,
        v=-2.0,
        air_temperature=lowest["air_temperature"],
        specific_humidity=lowest["specific_humidity"],
        surface_pressure=pressure,
        surface_temperature=292.0,
        z_wind=(pressure - lowest["air_pressure"]) / (density * GRAVITY),
    )
    # Our own heat capacity counts the vapour, and sympl's does not: 0.7% here.
    assert after[HEAT].item() == approx(expected.sensible_heat_flux, rel=0.01)
    assert after[LATENT].item() == approx(LATENT_HEAT * expected.evaporation, rel=2e-3)
    assert after["surface_downward_northward_stress"].item() == approx(expected.stress_v, rel=2e-3)


def test_a_three_dimensional_state_steps_by_area_type():
    layer = SurfaceLayer()
    state = initial_state([layer], nx=4, ny=3)
    state["area_type"].values[:, :2] = "land"
    state["area_type"].values[0, 3] = "sea_ice"
    state["surface_temperature"].values[0, 3] = 265.0
    for _ in range(3):
        before, state = state, advance(layer, state)
        gain = (energy(state) - energy(before)) / STEP.total_seconds()
        assert gain == approx(state[HEAT].values + state[LATENT].values, abs=1e-3)
        for way in ("eastward", "northward"):
            loss = column_sum(before, f"{way}_wind") - column_sum(state, f"{way}_wind")
            stress = state[f"surface_downward_{way}_stress"].values
            assert loss / STEP.total_seconds() == approx(stress, abs=1e-9)
    wind = state["eastward_wind"].values[0]
    assert 0 < wind[1, 0] < 0.7 * wind[1, 3]  # grass is rougher than the sea
    assert state[HEAT].values[0, 3] < 0 < state[HEAT].values[1, 3]


def test_a_long_step_over_forest_does_not_overshoot():
    layer = SurfaceLayer(rf.Surface(z0m=2.0))
    after = advance(layer, initial_state([layer]), timedelta(days=1))
    assert 0 < after["eastward_wind"].values[0].item() < 1
    assert 290 < after["air_temperature"].values[0].item() < 292


@pytest.mark.parametrize("columns", [1, 2])
def test_a_column_that_goes_bad_is_flagged_and_exchanges_nothing(columns):
    layer = SurfaceLayer()
    state = advance(layer, initial_state([layer], nx=columns, ny=1))
    for value, flag in ((np.nan, rf.Status.MISSING), (20.0, rf.Status.INVALID)):
        state["surface_temperature"].values[0, 0] = value
        after = advance(layer, state)
        assert after["surface_layer_status"].values[0, 0] & flag
        assert after[HEAT].values[0, 0] == 0
        assert np.all(after[HEAT].values[0, 1:] > 0)
        assert np.isfinite(after["air_temperature"].values).all()


def test_fixed_inputs_reach_the_solver():
    layers = [SurfaceLayer("grassland", inputs={"soil_wetness": wet}) for wet in (0.05, 1.0)]
    dry, wet = (advance(layer, initial_state([layer]))[LATENT].item() for layer in layers)
    assert 0 < dry < 0.6 * wet


def test_bad_names_are_refused_at_once():
    with pytest.raises(InputError, match="Did you mean 'sea_ice'"):
        SurfaceLayer({"seaice": "snow"})
    with pytest.raises(InputError, match="Did you mean 'grassland'"):
        SurfaceLayer({"land": "grasland"})


def test_a_components_properties_are_its_own():
    earlier, verbose = SurfaceLayer(), SurfaceLayer(tendencies_in_diagnostics=True, name="ours")
    tendency = "eastward_wind_tendency_from_ours"
    assert advance(verbose, initial_state([verbose]))[tendency].values[0].item() < 0
    verbose.input_properties["air_pressure"]["units"] = "hPa"
    for layer in (earlier, SurfaceLayer()):
        assert tendency not in advance(layer, initial_state([layer]))
        assert layer.input_properties["air_pressure"]["units"] == "Pa"


def test_a_supersaturated_level_is_reported_and_still_feels_the_surface():
    layer = SurfaceLayer()
    state = initial_state([layer], nx=2, ny=1)
    state["specific_humidity"].values[0, 0, 0] = 0.02  # nearly twice saturation
    state["surface_temperature"].values[:] = 288.0
    with pytest.warns(RuntimeWarning, match="saturated"):
        after = advance(layer, state)
    assert list(after["surface_layer_status"].values[0] & (rf.Status.OUT_OF_RANGE | 3)) == [64, 0]
    assert after[LATENT].values[0, 0] < 0 < after["surface_downward_eastward_stress"].values[0, 0]
    gain = (energy(after) - energy(state)) / STEP.total_seconds()
    assert gain == approx(after[HEAT].values + after[LATENT].values, abs=1e-3)
