"""Mosaics on plain arrays."""

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux import Status
from roughflux.grid.mosaic.part_solver import GridSolver
from roughflux.physics.roughness import floe_form_drag
from tests.columns import DELTA, random_air, take
from tests.solver.test_inputs import assert_same_bits

NEUTRAL = {"wind_speed": 10.0, "air_temperature": 290.0, "specific_humidity": 0.0, "z_wind": 10.0}
NEUTRAL |= {"surface_pressure": 1e5, "surface_temperature": 290 + 98.1 / 1005, "z_temperature": 10}
AIR = random_air(3000, seed=6)


def dry(z0m, fraction, **others):
    return rf.Tile(z0m=z0m, z0h=z0m, fraction=fraction, **{"surface_resistance": np.inf} | others)


def halves(**options):
    return rf.Solver({"rough": dry(1.0, "cover"), "smooth": dry(1e-4, "rest")}, **options)


def test_the_cell_follows_from_the_mean_stress():
    cell = halves()(**NEUTRAL, cover=0.5)
    assert (cell.cd, cell.friction_velocity) == approx((0.01569, 1.253), rel=4e-4)
    assert cell.z0m == approx(10 * np.exp(-0.4 / np.sqrt(cell.cd)))


def test_effective_roughness_matches_the_stress_at_the_forcing_height():
    tiles = {"a": dry(1.0, 0.5), "b": dry(0.01, 0.5)}
    air = NEUTRAL | {"z_wind": 50.0}
    assert rf.Solver(tiles)(**air).z0m == approx(0.32776, rel=2e-5)


def test_one_tile_is_the_surface_itself():
    cell = rf.Solver({"all": dry(0.1, 1.0, surface_resistance=50.0)})(**AIR)
    alone = rf.solve(rf.Surface(z0m=0.1, z0h=0.1, surface_resistance=50.0), **AIR)
    for name in alone:
        assert cell[name] == approx(alone[name], rel=1e-12, abs=0), name


def test_fluxes_are_averaged_by_area_and_each_tile_keeps_its_own():
    cover = np.random.default_rng(0).uniform(-2, 1.2, 3000).clip(0, 1)
    tiles = {"a": dry(0.2, cover, surface_resistance=0.0), "b": dry("z0", "rest")}
    tiles["b"] = tiles["b"].replace(surface_temperature="other")
    other = AIR["surface_temperature"][::-1]
    cell = rf.Solver(tiles, per_tile=True)(**AIR, other=other, z0=0.01)
    a = rf.solve(rf.Surface(z0m=0.2, z0h=0.2), **AIR)
    b = rf.solve(dry(0.01, 1).surface, **AIR | {"surface_temperature": other})

    for name in ("sensible_heat_flux", "latent_heat_flux", "evaporation", "stress"):
        assert cell[name] == approx(cover * a[name] + (1 - cover) * b[name], rel=1e-12, abs=1e-11)
        np.testing.assert_array_equal(cell[f"tile_{name}"][0], np.where(cover > 0, a[name], np.nan))
    assert cell.tile_fraction == approx(np.array([cover, 1 - cover]))
    assert (cell.status == (a.status * (cover > 0)) | (b.status * (cover < 1))).all()

    q, t = AIR["specific_humidity"], AIR["air_temperature"]
    virtual = cell.temperature_scale / t + DELTA * cell.humidity_scale / (1 + DELTA * q)
    free = (cell.status & Status.LIMITED) == 0
    inverse = 0.4 * 9.81 * virtual / cell.friction_velocity**2
    assert (1 / cell.obukhov_length)[free] == approx(inverse[free], rel=1e-6)


def test_a_cells_bits_do_not_depend_on_its_neighbours():
    solver, air = halves(), AIR | {"cover": np.random.default_rng(1).uniform(-1, 1, 3000).clip(0)}
    whole = solver(**air)
    for part in (air["cover"] > 0, air["cover"] < 0.1, slice(4, 5), slice(4, 5), slice(5, 6)):
        assert_same_bits(solver(**take(air, part)), whole, part)


def test_missing_values_matter_only_where_their_tile_has_area():
    tiles = {"land": dry(0.1, "land"), "sea": dry(1e-4, "rest", surface_temperature="sst")}
    land = np.array([1.0, np.float32(0.99999994), 0.7, np.nan])
    cell = rf.Solver(tiles)(**NEUTRAL, land=land, sst=np.nan)
    assert list(cell.status) == [0, 0, Status.MISSING, Status.MISSING]
    assert cell.cd[:2] == approx(7.544e-3, rel=1e-4) and np.isnan(cell.cd[2:]).all()


def test_a_list_of_names_takes_the_first_that_is_present():
    tiles = {"sea": dry(1e-4, 1.0, surface_temperature=["sst", "surface_temperature"])}
    cell = rf.Solver(tiles)(**NEUTRAL, sst=np.array([280.0, np.nan, 1e20]))
    assert cell.surface_temperature == approx([280, *[NEUTRAL["surface_temperature"]] * 2])


def pair(**options):
    return rf.Solver({"a": dry(1.0, "a"), "b": dry(1e-4, "b")}, **options)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ([0.5, 0.45, 0.4], 0.5, r"sum to 0.9 in the cell at index \(2,\).*normalize"),
        ([50, 30], [50, 70], "percent"),
        ([1.2, 0.5], [-0.2, 0.5], r"is -0.2 in the cell at index \(0,\)"),
    ],
)
def test_impossible_fractions_name_the_worst_cell(a, b, message):
    with pytest.raises(ValueError, match=message):
        pair()(**NEUTRAL, a=a, b=b)


def test_rounding_is_forgiven_and_normalize_scales():
    assert pair()(**NEUTRAL, a=-5e-17, b=1.0005).z0m == approx(1e-4)
    assert pair(normalize=True)(**NEUTRAL, a=30, b=30).cd == approx(0.01569, rel=4e-4)


def test_fractions_that_go_bad_in_a_run_are_flagged():
    solver = pair()
    solver(**NEUTRAL, a=0.5, b=0.5)
    cell = solver(**NEUTRAL, a=0.5, b=0.1)
    assert cell.status == Status.INVALID and np.isnan(cell.stress)


@pytest.mark.parametrize(
    ("tiles", "message"),
    [
        (lambda: {"wood": dry(2.0, 1.0, displacement=14.0)}, "Tile 'wood'.*heights_above"),
        (lambda: {"a": dry(0.1, "rest"), "b": dry(0.1, "rest")}, "Only one"),
        (lambda: {"a": rf.Tile(z0m=0.1, z0h="kandda", fraction=1)}, "Tile 'a'.*'kanda'"),
        (lambda: {"a": rf.Tile("urban", fraction=1, z0mm=1)}, "Did you mean 'z0m'"),
        (lambda: {"a": rf.Tile(fraction=1)}, "needs a surface"),
    ],
)
def test_a_wrong_tile_is_named(tiles, message):
    with pytest.raises(ValueError, match=message):
        rf.Solver(tiles())(**NEUTRAL)


def test_tiles_share_the_air_at_the_blending_height():
    cell = halves(blending_height=50.0)(**NEUTRAL, cover=0.5)
    z0m = np.array([1.0, 1e-4])
    wind = 10 * np.mean(np.log(50 / z0m) / np.log(10 / z0m))
    assert cell.friction_velocity**2 == approx(np.mean((0.4 * wind / np.log(50 / z0m)) ** 2))
    assert abs(cell.sensible_heat_flux) < 1e-6


def test_ice_and_water_tiles_add_up_to_the_marginal_ice_zones_drag():
    tiles = {"ice": rf.Tile("sea_ice", fraction="sea_ice_fraction"), "water": dry(3e-4, "rest")}
    air = NEUTRAL | {"sea_ice_fraction": 0.5, "surface_humidity": 0.0}
    water = (0.4 / np.log(10 / 3e-4)) ** 2
    assert floe_form_drag(0.5) == approx(7.319e-4, rel=1e-4)
    assert rf.Solver(tiles)(**air).cd == approx(0.5 * water + 0.5 * 1.6e-3 + 7.319e-4, rel=1e-4)


def test_results_derived_from_the_means_of_one_time_are_that_times():
    tiles = {"a": dry(1.0, np.linspace(-0.5, 1, 3000).clip(0)), "b": dry(1e-4, "rest")}
    solver = GridSolver(tiles, per_tile=True)
    direct, derived = solver(**AIR), solver.derive(solver.means(**AIR))
    for name in direct:
        assert derived[name] == approx(direct[name], rel=1e-11, abs=0, nan_ok=True), name
