import warnings

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux.errors import InputError

with warnings.catch_warnings(action="ignore"):  # about compiled parts that are not used here
    import climlab

    from roughflux.coupling.climlab import SurfaceLayer


def heating(process, name):
    """The column's gain (W/m²) from this process alone."""
    return np.asarray(process.tendencies[name] * process.state[name].domain.heat_capacity).sum(-1)


def equilibrium(days):
    """Return the model, and the largest gap (W/m²) between the surface's loss and air's gain."""
    model = climlab.RadiativeConvectiveModel()
    # The stock adjustment includes the surface, and would do the surface layer's work.
    convection = climlab.convection.ConvectiveAdjustment(
        state={"Tatm": model.Tatm}, adj_lapse_rate=6.5
    )
    model.remove_subprocess("convective adjustment")
    model.add_subprocess("convection", convection)
    layer = SurfaceLayer(state=model.state)
    model.add_subprocess("surface layer", layer)
    worst = 0.0
    for _ in range(days):
        model.step_forward()
        worst = max(worst, abs(heating(layer, "Ts") + heating(layer, "Tatm")))
    return model, worst


def test_radiation_and_convection_reach_equilibrium():
    model, worst = equilibrium(days=600)
    assert worst < 1e-3
    assert model.ASR.item() == approx(341.3 * (1 - 0.299))
    assert model.ASR.item() == approx(model.OLR.item(), abs=1e-3)
    radiation = model.SW_absorbed_sfc + model.LW_absorbed_sfc
    assert radiation.item() == approx((model.SHF + model.LHF).item(), abs=1e-3)
    assert model.LHF.item() > model.SHF.item() > 0


def test_evaporation_moistens_a_model_with_water_vapour():
    state = climlab.column_state(num_lat=4)
    state["q"] = 0 * state["Tatm"] + 0.003
    layer = SurfaceLayer(state=state, U=[2, 4, 6, 8])
    layer.compute()
    mass = 1e5 / 30 / 9.8
    moistening = 2.5e6 * mass * np.asarray(layer.tendencies["q"]).sum(-1)
    assert moistening == approx(np.ravel(layer.LHF))
    assert heating(layer, "Tatm") + moistening == approx(-heating(layer, "Ts"), abs=1e-3)
    assert np.all(np.diff(moistening) > 0)
    assert not layer.tendencies["Tatm"][:, :-1].any()


def test_fluxes_are_those_of_the_lowest_level():
    state = climlab.column_state()
    layer = SurfaceLayer(rf.Surface(z0m=0.01), state=state, q=np.linspace(0, 0.003, 30))
    layer.compute()
    expected = rf.solve(
        rf.Surface(z0m=0.01),
        wind_speed=5.0,
        air_temperature=278.0,
        specific_humidity=0.003,
        surface_pressure=1e5,
        surface_temperature=288.0,
        z_wind=137.1,  # of 983.3 hPa
    )
    assert layer.SHF.item() == approx(expected.sensible_heat_flux, rel=5e-3)
    assert layer.evaporation.item() == approx(expected.evaporation, rel=2e-3)


def test_a_column_that_goes_bad_is_flagged_and_exchanges_nothing():
    layer = SurfaceLayer(state=climlab.column_state(num_lat=2))
    layer.step_forward()
    layer.Ts[0] = np.nan
    layer.step_forward()
    assert int(layer.surface_layer_status[0, 0]) & rf.Status.MISSING
    assert np.isfinite(layer.Tatm).all()
    assert layer.LHF[0, 0] == 0 != layer.LHF[1, 0]


def test_a_copy_of_the_model_steps_alike():
    layer = SurfaceLayer(state=climlab.column_state(), timestep=3600.0)
    layer.step_forward()
    copy = climlab.process_like(layer)
    layer.step_forward()
    copy.step_forward()
    assert copy.Ts.item() == layer.Ts.item() < 288


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="Ts and Tatm"):
        SurfaceLayer(state=climlab.surface_state())
    with pytest.raises(InputError, match="percentage"):
        SurfaceLayer(state=climlab.column_state(), relative_humidity=80)
    with pytest.raises(InputError, match="U has shape"):
        SurfaceLayer(state=climlab.column_state(num_lat=4), U=[1, 2])


def test_a_supersaturated_level_is_reported_and_gives_dew():
    state = climlab.column_state()
    state["Ts"][:] = state["Tatm"][-1]
    humid, usual = SurfaceLayer(state=state, q=0.03), SurfaceLayer(state=state)
    with pytest.warns(RuntimeWarning, match="saturated"):
        humid.compute()
    assert rf.Status.OUT_OF_RANGE in rf.Status(humid.surface_layer_status[0])
    assert not usual.LHF.any() and usual.q is None  # nothing is shared between instances
    usual.compute()
    assert humid.LHF.item() < 0 < usual.LHF.item()


def test_a_humidity_for_each_column_may_come_without_its_last_axis():
    def latent(q, levels=10):
        layer = SurfaceLayer(state=climlab.column_state(num_lev=levels, num_lat=3), q=q)
        layer.compute_diagnostics()
        return np.ravel(layer.LHF)

    q = np.array([0.001, 0.002, 0.004])
    assert latent(q) == approx([latent(one)[0] for one in q])
    with pytest.warns(UserWarning, match="taken as a profile"):
        latent(q / 100, levels=3)
