"""The soil, against the closed form for a half-space."""

import numpy as np
import pytest

from roughflux.physics.stores import heat
from roughflux.physics.stores.conduction import Stack

CAPACITY, CONDUCTIVITY = 2.2e6, 1.2


def wave(period, time_step, advance):
    """The complex amplitude of what `advance` returns, under a flux of cos ωt."""
    times = np.arange(1, 8 * period / time_step + 1) * time_step
    omega, last = 2 * np.pi / period, int(period / time_step)
    flux = np.sin(omega * times) - np.sin(omega * (times - time_step))
    values = np.array([advance(100 * mean / (omega * time_step)) for mean in flux])
    return 2 * np.mean(values[-last:] * np.exp(-1j * omega * times[-last:])) / 100


def mean_over(depth, period):
    """The same for the true mean temperature of the top `depth` metres."""
    gamma = np.sqrt(2j * np.pi / period * CAPACITY / CONDUCTIVITY)
    return (1 - np.exp(-gamma * depth)) / (CONDUCTIVITY * gamma**2 * depth)


@pytest.mark.parametrize("days", [1, 10])
def test_the_top_layer_follows_the_analytic_wave(days):
    state, period = heat.start(0.0), days * 86400.0

    def advance(flux):
        state.update(heat.advance(state, 1800.0, 0.0, flux, CAPACITY, CONDUCTIVITY))
        return state["soil_temperature"]

    ratio = wave(period, 1800.0, advance) / mean_over(heat.THICKNESSES[0], period)
    assert abs(abs(ratio) - 1) < 0.05 and abs(np.angle(ratio, deg=True)) < 2


def test_thin_layers_converge_on_the_analytic_wave():
    layers, thickness = [0.0] * 60, 0.01

    def advance(flux):
        links = [CONDUCTIVITY / thickness] * 59
        layers[:] = Stack(list(layers), [CAPACITY * thickness] * 60, links, 300.0).after(flux)
        return layers[0]

    assert wave(86400.0, 300.0, advance) == pytest.approx(mean_over(thickness, 86400.0), rel=0.015)


def test_the_solve_sees_the_flux_that_the_step_then_gives():
    state = dict(zip(heat.LAYERS, (290.0, 286.0, 283.0, 281.0, 280.0), strict=True))
    state["skin_temperature"], soil, skin = 288.0, (CAPACITY, CONDUCTIVITY), 300.0
    seen = heat.supply(state, 21600.0, 10.0, *soil, canopy_height=20.0)
    flux = seen["skin_conductance"] * (skin - seen["soil_temperature"])
    new = heat.advance(state, 21600.0, skin, flux, *soil, canopy_height=20.0)
    assert flux == pytest.approx(10 * (skin - new["soil_temperature"]) + 60000 * 12 / 21600)
