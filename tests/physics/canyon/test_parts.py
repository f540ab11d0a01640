"""The street's radiation, wind, fabric and air, each against an outside value."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from roughflux.physics.canopy import multilayer_drag
from roughflux.physics.canyon.air import Pair, Source, settle
from roughflux.physics.canyon.fabric import Fabric, Material
from roughflux.physics.canyon.radiation import Reflections, Views, intercepted
from roughflux.physics.canyon.wind import StreetWind
from roughflux.physics.structure import macdonald


def test_view_factors():
    assert Views(1.0, 1).sky == approx([0.414214, 0.292893], abs=1e-6)
    views = Views(1.0, 4)
    assert views.sky[1:] == approx([0.171573, 0.236068, 0.325485, 0.438447], abs=1e-6)
    assert views.factors[1][1:] == approx([0.123106, 0.112962, 0.089417, 0.064495], abs=1e-6)
    assert np.sum(views.factors, axis=1) + views.sky == approx(1, abs=1e-15)


def test_the_beam_that_passes():
    passing = 1 - intercepted(np.array([0.5, 1, 2, 10]))
    assert passing == approx([0.681690, 0.363380, 0.162752, 0.031858], abs=1e-6)


def street_albedo(height, layers, albedo, tangent=None):
    """From what leaves through the street's top, and not from what it absorbs."""
    views = Views(height, layers)
    first = views.sky if tangent is None else views.beam(tangent)
    falling = Reflections(views, [albedo] * (layers + 1)).irradiance(first)
    areas = [1] + [2 * height / layers] * layers
    return albedo * np.sum(np.prod([falling, areas, views.sky], axis=0))


@pytest.mark.parametrize(
    ("height", "layers", "tangent", "expected"),
    [
        *((1.0, n, None, a) for n, a in {1: 0.078515, 4: 0.081889, 200: 0.082130}.items()),
        *((3.0, n, None, a) for n, a in {1: 0.034563, 4: 0.051040, 200: 0.053679}.items()),
        (1.0, 4, 1.0, 0.077130),
    ],
)
def test_the_albedo_of_a_grey_street(height, layers, tangent, expected):
    assert street_albedo(height, layers, 0.2, tangent) == approx(expected, abs=1e-6)


def test_a_white_street_reflects_all_and_an_isothermal_one_gains_nothing():
    assert [street_albedo(2.0, 5, 1.0, tangent) for tangent in (None, 3.0)] == approx([1, 1])
    views, emissivities = Views(2.0, 3), np.array([0.95, 0.9, 0.8, 0.7])
    falling = Reflections(views, 1 - emissivities).irradiance(views.sky, emissivities)
    assert falling == approx(np.ones(4), abs=1e-14)


@pytest.mark.parametrize(
    ("cells", "time_step", "admittance", "lead"), [(5, 1800, 11.65, 2.85), (10, 1e-2, 12.26, 2.97)]
)
def test_a_wall_answers_the_daily_wave(cells, time_step, admittance, lead):
    """The step is linear, so its answer to a wave follows from its matrix."""
    fabric = Fabric([Material(0.23, 1.15, 1.58e6)], cells=cells)

    def step(skin, *temperatures):
        stack = fabric.stack(temperatures, time_step)
        flux = fabric.admittance(stack) * (skin - stack.neutral)
        return [flux, *stack.after(flux)]

    matrix = np.transpose([step(*unit) for unit in np.eye(cells + 1)])
    lag = np.exp(-2j * np.pi * time_step / 86400)
    inside = np.linalg.solve(np.eye(cells) - lag * matrix[1:, 1:], matrix[1:, 0])
    flux = matrix[0, 0] + lag * matrix[0, 1:] @ inside
    assert [abs(flux), np.angle(flux) * 12 / np.pi] == approx([admittance, lead], abs=0.006)


@pytest.mark.parametrize(("depth", "admittance", "lead"), [(0.23, 12.415, 2.968), (1, 11.495, 3)])
def test_many_cells_tend_to_the_analytic_wave(depth, admittance, lead):
    fabric = Fabric([Material(depth, 1.15, 1.58e6)], cells=100)
    stack = fabric.stack([0.0] * 100, 86400 / (2j * np.pi))  # the step of a wave's derivative
    flux = fabric.admittance(stack)
    assert [abs(flux), np.angle(flux) * 12 / np.pi] == approx([admittance, lead], abs=0.005)


def test_cells_that_straddle_materials_keep_their_heat_capacity():
    fabric = Fabric([Material(0.046, 0.82, 1.74e6), Material(1.1, 0.45, 1.46e6)])
    assert sum(fabric.capacities) == approx(0.046 * 1.74e6 + 1.1 * 1.46e6)


@pytest.mark.parametrize(
    ("height", "aspect", "roofs", "deviation", "densities"),
    [(6.4, 0.42, 0.445, 3.0, [1.0]), (21, 1.1, 0.4, 0.0, [1.0]), (30, 3, 0.5, 0, [1, 0.6, 0.2])],
)
def test_the_wind_is_that_of_the_multilayer_drag(height, aspect, roofs, deviation, densities):
    frontal, z = 2 * aspect * (1 - roofs) / np.pi, np.array([0.125, 0.375, 0.7, 1.0])
    middles = (np.arange(120) + 0.5) / 120 * height
    standing = norm.sf(middles, height, deviation) if deviation else 1.0
    d = macdonald(height, roofs, frontal).displacement
    expected = multilayer_drag(
        height,
        frontal / height * standing * np.repeat(densities, 120 // len(densities)),
        drag_coefficient=1 / (1 - roofs),
        mixing_displacement=d,
        z=z * height,
    )
    wind = StreetWind(height, aspect, roofs, deviation, densities)
    assert [wind.speed(share) for share in z] == approx(expected.wind, rel=0.01)
    assert [wind.z0m, wind.displacement] == approx([expected.z0m, d], rel=0.01)
    length = 0.4 / (1 / (z * height) + 1 / (height - d) - 1 / height)
    mixing = length * np.sqrt(expected.kinematic_stress) / height
    assert [wind.diffusivity(share) for share in z] == approx(mixing, rel=0.01)


def test_the_air_carries_up_what_its_sources_give():
    random = np.random.default_rng(0)
    sources = [Source(*random.uniform(0, 1, 6) * [300, 100, 9, -2, -2, 9]) for _ in range(4)]
    resistances = random.uniform(0.001, 0.05, (4, 2))
    air = np.array(settle(sources, [Pair(*pair) for pair in resistances])[0])
    given = np.cumsum([s.into(Pair(*node)) for s, node in zip(sources, air, strict=True)], axis=0)
    assert -np.diff(air, axis=0, append=0) / resistances == approx(given)
