import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux.physics.stability import FAMILIES
from roughflux.surface.named_algorithms import PRESETS
from roughflux.variables import DERIVATIVES

FLUXES = ["sensible_heat_flux", "latent_heat_flux", "evaporation", "stress"]
STEPS = {
    "surface_temperature": 1e-3,
    "air_temperature": 1e-3,
    "specific_humidity": 1e-5,
    "wind_speed": 4e-3,
}
AIR = {
    "wind_speed": np.array([0.3, 2.0, 6.0, 4.0, 9.0, 3.0]),
    "air_temperature": np.full(6, 290.0),
    "specific_humidity": np.array([0.004, 0.008, 0.006, 0.005, 0.0115, 0.002]),
    "surface_temperature": np.array([299.0, 295.0, 291.0, 288.0, 286.0, 289.5]),
    "surface_pressure": 1e5,
    "z_wind": 10.0,
    "z_temperature": 4.0,
    "shortwave_down": np.array([800.0, 500, 300, 0, 0, 50]),
    "longwave_down": 320.0,
}
SURFACES = {
    name: rf.Surface(z0m=0.05, stability=name, surface_resistance=60.0)
    for name in FAMILIES
    if name not in PRESETS  # those are tried below
}
SURFACES |= {
    "charnock": rf.Surface(z0m="charnock", z0h="zilitinkevich"),
    "yang": rf.Surface(z0m=0.01, z0h="yang"),
    "cool skin": rf.Surface.preset("coare3.6", cool_skin=True),
    "wrf": rf.Surface.preset("wrf", moisture_availability=0.3, grid_spacing=2e4),
    **{name: name for name in ("wrf_sea", "coare3.0", "andreas")},
    "forest": rf.Surface.preset("mixed_forest", displacement=0.0, roughness_sublayer=True),
}


def assert_like_differences(surface, causes, **options):
    wanted = {name: pair for name, pair in DERIVATIVES.items() if pair[1] in causes}
    solver = rf.Solver(surface, outputs=[*FLUXES, *wanted], **options)
    exact = solver(**AIR)
    for name, (flux, cause) in wanted.items():
        moved = {
            s: solver(**AIR | {cause: AIR[cause] + s * STEPS[cause]})[flux] for s in (-2, -1, 1, 2)
        }
        difference = (8 * (moved[1] - moved[-1]) - (moved[2] - moved[-2])) / (12 * STEPS[cause])
        assert exact[name] == approx(difference, rel=1e-4, abs=1e-6 * np.abs(difference).max()), (
            name
        )


@pytest.mark.parametrize("name", SURFACES)
def test_derivatives_match_finite_differences(name):
    assert_like_differences(SURFACES[name], STEPS)


def test_under_the_energy_balance_the_skin_responds_too():
    causes = STEPS.keys() - {"surface_temperature"}
    assert_like_differences("grassland", causes, boundary="energy_balance")
    with pytest.raises(ValueError, match='needs boundary="temperature"'):
        assert_like_differences("grassland", STEPS, boundary="energy_balance")


def test_conductances_give_the_fluxes_and_a_stable_implicit_step():
    names = ["momentum_conductance", "heat_conductance", "vapour_conductance", "air_density"]
    air = {"wind_speed": 10.0, "air_temperature": 290.0, "specific_humidity": 0.005, "z_wind": 10.0}
    air |= {"surface_pressure": 1e5, "surface_temperature": 291.0, "surface_humidity": 0.01}
    f = rf.solve(rf.Surface(z0m=1.0, surface_resistance=50.0), **air, outputs=[*names, *FLUXES])
    capacity = 1005 + 855 * 0.005
    assert f.stress == approx(f.air_density * f.momentum_conductance * 10)
    assert f.sensible_heat_flux == approx(f.air_density * f.heat_conductance * (capacity - 98.1))
    assert f.evaporation == approx(f.air_density * f.vapour_conductance * 0.005)
    braking = 1800 * f.momentum_conductance / 20
    assert 10 * (1 - braking) < 0 < 10 / (1 + braking) < 10
