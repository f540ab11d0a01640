"""A million random columns: each is solved, at the root nearest neutral, or says why not."""

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux import Status
from roughflux.physics.stability import FAMILIES
from roughflux.surface.presets import PRESETS
from tests.columns import FAILED, passes_a_root, random_air, random_land, residual, saturation, take

SCALES = ["zeta", "friction_velocity", "temperature_scale", "humidity_scale"]
#: Those of the named algorithms are made of these parts, and meet a million columns as presets.
OWN_FAMILIES = [name for name in FAMILIES if name not in PRESETS]


@pytest.fixture(scope="module")
def million():
    air = random_air(1_000_000)
    return air, random_land(air)


def assert_all_solved(fluxes):
    assert not (fluxes.status & FAILED).any()
    for name in fluxes.keys() - {"obukhov_length"}:
        assert np.isfinite(fluxes[name]).all(), name


@pytest.mark.parametrize("name", OWN_FAMILIES)
def test_every_column_satisfies_the_profile_equations(name, million):
    air, land = million
    fluxes = rf.solve(rf.Surface(stability=name, **land), **air, outputs=SCALES)
    assert_all_solved(fluxes)
    limited = (fluxes.status & Status.LIMITED) > 0
    assert (fluxes.zeta[limited] == 1e6).all()
    assert residual(FAMILIES[name], fluxes, air, land)[~limited].max() < 1e-9

    # This covers the limited columns too: they have no root on the way to the bound.
    stable = np.flatnonzero(fluxes.zeta > 0.05)[:20000]
    assert not passes_a_root(
        FAMILIES[name], fluxes.zeta[stable], take(air, stable), take(land, stable)
    ).any()


def dry_stable_columns(richardson, ratio, kb):
    """Dry air at 10 m and 1 m/s with these bulk Richardson numbers, z/z0m and kB⁻¹."""
    richardson, z0m, kb = np.broadcast_arrays(richardson, 10 / np.asarray(ratio), kb)
    air = {"wind_speed": 1.0, "air_temperature": 290.0, "specific_humidity": 0.0, "z_wind": 10.0}
    air |= {"z_temperature": 10.0, "surface_pressure": 1e5}
    air["surface_temperature"] = 290 + 98.1 / 1005 - richardson * 290 / 98.1
    z0h = z0m * np.exp(-kb)
    return air, {"z0m": z0m, "z0h": z0h, "z0q": z0h, "surface_resistance": np.inf}


@pytest.mark.parametrize("name", OWN_FAMILIES)
def test_just_below_a_peak_of_the_richardson_number_the_first_root_is_found(name):
    """There two roots lie close together, and a long step would pass them both."""
    family, rng = FAMILIES[name], np.random.default_rng(1)
    ratio, kb = 10 ** rng.uniform(0.6, 4, (2000, 1)), rng.uniform(0, 15, (2000, 1))
    ratio[:500], kb[:500] = rng.uniform(3, 6, (500, 1)), rng.uniform(12, 50, (500, 1))
    zeta = np.geomspace(0.01, 1e5, 2000)
    fm = np.log(ratio) - family.psi_m(zeta) + family.psi_m(zeta / ratio)
    fh = family.prandtl * (np.log(ratio) + kb) - family.psi_h(zeta)
    curve = zeta * (fh + family.psi_h(zeta / ratio / np.exp(kb))) / fm**2
    rows, peaks = np.nonzero((curve[:, 1:-1] > curve[:, :-2]) & (curve[:, 1:-1] > curve[:, 2:]))
    assert rows.size

    richardson = curve[rows, peaks + 1] * (1 - 10 ** rng.uniform(-5, -1, rows.size))
    air, land = dry_stable_columns(richardson, ratio[rows, 0], kb[rows, 0])
    found = rf.solve(rf.Surface(stability=name, **land), **air, outputs=SCALES).zeta
    first = zeta[np.argmax(curve[rows] >= richardson[:, None], axis=1)]
    assert found == approx(first, rel=0.01)


def test_gryanik_gives_the_smallest_of_three_roots():
    air, land = dry_stable_columns(0.5, 10.0, 15.0)
    fluxes = rf.solve(rf.Surface(stability="gryanik", **land), **air, outputs=SCALES)
    assert fluxes.zeta == approx(0.58529, abs=1e-5)


def test_businger_dyer_has_a_root_up_to_its_peak_and_none_beyond():
    air, land = dry_stable_columns([0.48990, 0.48992], 10.0, 15.0)
    fluxes = rf.solve(rf.Surface(stability="businger_dyer", **land), **air, outputs=SCALES)
    assert fluxes.zeta[0] == approx(0.727, abs=0.01)
    assert list(fluxes.status & Status.LIMITED) == [0, Status.LIMITED]


def test_float32_stays_close_to_float64(million):
    air, land = ({k: v.astype(np.float32) for k, v in part.items()} for part in million)
    surface, names = rf.Surface(**land), ["sensible_heat_flux", "latent_heat_flux", "stress"]
    single = rf.solve(surface, **air, outputs=names)
    double = rf.solve(surface, **{k: v.astype(float) for k, v in air.items()}, outputs=names)
    assert_all_solved(single)
    # The latent heat flux is a difference of two humidities, and is judged against the larger.
    wet = saturation(air["surface_temperature"].astype(float), air["surface_pressure"])
    cancellation = np.maximum(wet / np.abs(wet - air["specific_humidity"]), 1)
    for name, floor, factor in zip(names, (0.01, 0.01, 1e-6), (1, cancellation, 1), strict=True):
        error = np.abs(single[name] - double[name]) / (factor * np.abs(double[name]) + floor)
        assert np.quantile(error, 0.999) < 1e-5


def sea_air(million):
    rng, air = np.random.default_rng(5), dict(million[0])
    air["surface_temperature"] = np.clip(air["surface_temperature"], 271.0, 310.0)
    air["shortwave_down"] = rng.uniform(-1000, 1000, 1_000_000).clip(0)
    air["longwave_down"] = rng.uniform(200, 450, 1_000_000)
    return air


@pytest.mark.parametrize(
    ("name", "cool_skin"),
    [*((name, False) for name in ("coare3.5", "coare3.6", "ecmwf", "ncar")), ("coare3.6", True)],
)
def test_the_sea_is_solved_from_calm_to_hurricane(name, cool_skin, million):
    air = sea_air(million)
    fluxes = rf.solve(rf.Surface.preset(name, cool_skin=cool_skin), **air)
    assert_all_solved(fluxes)
    free = (fluxes.status & Status.LIMITED) == 0
    at_bound = fluxes.zeta == {"ecmwf": 5, "ncar": 10}.get(name, 1e6)
    if name == "ncar":  # its heat transfer jumps at neutral, which can leave no root
        at_bound |= np.abs(fluxes.zeta) < 1e-12
    usual = (air["wind_speed"] > 8) & (air["wind_speed"] < 30) & (air["z_wind"] < 20)
    assert (free | at_bound)[usual].all()

    family = FAMILIES[PRESETS[name].get("stability", "beljaars_holtslag")]
    fm = np.log(air["z_wind"] / fluxes.z0m) - family.psi_m(fluxes.zeta)
    if name == "ecmwf":
        fm += family.psi_m(fluxes.zeta * fluxes.z0m / air["z_wind"])
    assert np.abs(0.4 / np.sqrt(fluxes.cd) / fm - 1)[free].max() < 1e-9


@pytest.mark.parametrize("z0h", ["zilitinkevich", "brutsaert", "yang", "kanda", "thom", "andreas"])
def test_scalar_roughness_that_follows_the_flow_is_solved(z0h, million):
    air, land = million
    surface = rf.Surface(z0m=land["z0m"], z0h=z0h, surface_resistance=land["surface_resistance"])
    fluxes = rf.solve(surface, **air, outputs=[*SCALES, "z0h", "z0q"])
    assert_all_solved(fluxes)
    free = (fluxes.status & Status.LIMITED) == 0
    found = land | {"z0h": fluxes.z0h, "z0q": fluxes.z0q}
    assert residual(FAMILIES["beljaars_holtslag"], fluxes, air, found)[free].max() < 1e-9


def test_ncar_is_held_at_its_jump_just_where_the_sides_disagree_and_at_once():
    air = np.linspace(292.0, 296.0, 2001)
    fluxes = rf.solve(
        "ncar", wind_speed=7.0, air_temperature=air, specific_humidity=0.004, z_wind=10.0,
        surface_pressure=1e5, surface_temperature=292.0,
        outputs=["temperature_scale", "humidity_scale", "zeta", "status", "iterations"],
    )  # fmt: skip
    held = (fluxes.status & Status.LIMITED) != 0
    heat, vapour = fluxes.temperature_scale, 0.608 * air * fluxes.humidity_scale
    # On the stable side, vapour outweighs heat; with the other side's Stanton number, it does not.
    ratio = -vapour[held] / heat[held]
    assert (ratio.min(), ratio.max()) == pytest.approx((1.0, 32.7 / 18), rel=0.01)
    assert np.abs(fluxes.zeta[held]).max() < 1e-12
    assert np.median(fluxes.iterations[held]) <= 4
