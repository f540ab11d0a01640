"""WRF's and AeroBulk's algorithms: rows that their Fortran gave, and their equations in NumPy."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import roughflux as rf
from roughflux import Status
from tests import named_codes
from tests.columns import FAILED, random_air, random_land, saturation
from tests.runs import load, roughflux

NAMES = [
    *("zeta", "friction_velocity", "sensible_heat_flux", "latent_heat_flux", "stress"),
    *("temperature_2m", "humidity_2m", "wind_10m", "z0m", "cd", "ch", "ce"),
]

# fmt: off
#: NCAR/MMM-physics d086397 after 300 calls, at 30 m, with 100000 Pa below and 99650 Pa there.
WRF = {
    # U, T, r, Ts, M, Δx;
    # ζ, u*, H, LE, T2, r2, U10, z0m
    ("wrf", "carlson_boland"): [
        (4, 295, 0.008, 303, 0.3, 3e3,
         -2.6251, 0.4641, 533.14, 322.92, 297.423, 0.0097838, 3.5549, 0.1),
        (3, 285, 0.006, 282, 0.3, 3e3,
         9.1378, 0.051562, -3.954, 0.83333, 283.08, 0.0066333, 2.0092, 0.1),
        (0.5, 300, 0.01, 312, 0.1, 25e3,
         -2.8918, 0.84595, 3267.8, 345.18, 306.338, 0.013106, 0.40254, 0.8),
    ],
    ("wrf", "chen_zhang"): [
        (6, 290, 0.007, 294, 0.5, 3e3,
         -0.8811, 0.45858, 64.294, 186.61, 290.662, 0.0078717, 5.2933, 0.05),
    ],
    ("wrf_sea", None): [
        (7, 290, 0.009, 293, 1, 3e3,
         -0.85871, 0.25683, 28.188, 139.73, 290.584, 0.0095884, 6.6057, 1.308e-4),
        (28, 292, 0.01, 289, 1, 3e3,
         0.037927, 1.1677, -110.49, 96.274, 291.7, 0.010209, 24.352, 2.573e-3),
    ],
}

#: AeroBulk ce0cb4c after 100 steps, at 10 m and 101300 Pa: U, q, Ts, and its own θ and qs.
SEA = np.array([
    (2, 0.015, 301, 298.0692, 0.022878),
    (7, 0.009, 288, 290.0696, 0.010228),
    (20, 0.004, 284, 280.0734, 0.007859),
])
AEROBULK = {
    # ζ         u*        z0m        1000 CD  CH       CE       τ          H        LE
    "coare3.0": [
        (-4.1103, 0.081121, 2.839e-05, 1.3869, 1.7628, 1.7628, 0.0070832, 13.627, 86.352),
        (0.16307, 0.21868, 6.1101e-05, 0.97595, 0.97216, 0.97216, 0.057815, -17.397, 24.903),
        (-0.020358, 0.92385, 0.0015693, 2.1189, 1.2472, 1.2472, 1.0682, 124.98, 300.26),
    ],
    "andreas": [
        (-4.6138, 0.073972, 2.679e-05, 1.368, 1.6051, 1.6942, 0.0064147, 11.392, 76.198),
        (0.18865, 0.19635, 1.5869e-05, 0.78677, 0.81713, 0.84376, 0.046608, -14.623, 21.614),
        (-0.015071, 0.93138, 0.0017589, 2.1687, 0.9427, 0.98943, 1.0894, 94.132, 237.37),
    ],
}
# fmt: on


def wrf(name, wind, theta, r, skin, pressure=1e5, z=30.0, **others):
    """roughflux, given WRF's θ and mixing ratio."""
    warming = 9.81 * z / 1004.5 / (1 + (461.6 / 287 - 1) * r)
    return rf.solve(
        name, outputs=NAMES, wind_speed=wind, specific_humidity=r / (1 + r), z_wind=z,
        air_temperature=theta * (pressure / 1e5) ** (2 / 7) - warming, surface_pressure=pressure,
        surface_temperature=skin, **{"moisture_availability": 1.0, "grid_spacing": 0.0} | others,
    )  # fmt: skip


@pytest.mark.parametrize(("name", "z0h"), WRF)
def test_wrf_check_rows(name, z0h):
    wind, t, r, skin, m, dx, zeta, ustar, h, le, t2, r2, u10, z0m = np.array(WRF[name, z0h]).T
    surface = rf.Surface.preset(name, **{"z0m": z0m, "z0h": z0h} if z0h else {})
    theta = t * (1e5 / 99650) ** (2 / 7)
    f = wrf(surface, wind, theta, r, skin, moisture_availability=m, grid_spacing=dx)
    assert f.friction_velocity == approx(ustar, rel=5e-4)
    assert f.sensible_heat_flux == approx(h, rel=5e-4)
    assert f.latent_heat_flux == approx(le, rel=5e-4)
    assert f.zeta == approx(zeta, rel=1e-3) and f.z0m == approx(z0m, rel=1e-3)
    assert f.wind_10m == approx(u10, rel=5e-4)
    assert f.humidity_2m == approx(r2 / (1 + r2), rel=1e-4)
    # WRF's T2 is at the surface's pressure.
    assert f.temperature_2m + 2 * 9.81 / 1004.5 == approx(t2, abs=3e-3)
    assert not (f.status & Status.LIMITED).any()


CONFIG = """
forcing = { files = "rows.nc", z_wind = 30, z_temperature = 30 }
output = { path = "fluxes.nc" }
tiles.sea = { surface = "wrf_sea", fraction = "rest" }

[tiles.land]
surface = "wrf"
fraction = "land"
z0m = "ZNT"
moisture_availability = "MAVAIL"
grid_spacing = "DX"
"""


def test_wrf_check_rows_from_a_config(tmp_path):
    rows = np.array(WRF["wrf", "carlson_boland"] + WRF["wrf_sea", None])
    wind, t, r, skin, m, dx, _, ustar, h, le, *_, z0m = rows.T
    fields = {
        "wind_speed": (wind, "m s-1"), "air_temperature": (t, "K"), "MAVAIL": (m, "1"),
        "specific_humidity": (r / (1 + r), "1"), "surface_temperature": (skin, "K"),
        "surface_pressure": (np.full(5, 1e5), "Pa"), "ZNT": (z0m, "m"), "DX": (dx / 1000, "km"),
        "land": ([1.0, 1, 1, 0, 0], "1"),
    }  # fmt: skip
    variables = {name: ("row", values, {"units": u}) for name, (values, u) in fields.items()}
    xr.Dataset(variables).to_netcdf(tmp_path / "rows.nc")
    (tmp_path / "wrf.toml").write_text(CONFIG)
    roughflux("run", tmp_path / "wrf.toml")
    f = load(tmp_path / "fluxes.nc")
    found = [f.friction_velocity, f.sensible_heat_flux, f.latent_heat_flux]
    assert np.array(found) == approx(np.array([ustar, h, le]), rel=2e-3)


def weather(size, coldest, warmest):
    """Wind, the air's θ and humidity, and a skin so many kelvins warmer."""
    uniform = np.random.default_rng(0).uniform
    wind, theta = 30 * uniform(0, 1, size) ** 2, uniform(275, 300, size)
    humidity = uniform(0.3, 0.98, size) * saturation(theta, 1e5)
    return wind, theta, humidity, theta + uniform(coldest, warmest, size)


@pytest.mark.parametrize(("name", "z0h"), [*WRF, ("wrf", "zilitinkevich")])
def test_wrf_follows_its_equations_to_their_limits(name, z0h):
    size, uniform = 3000, np.random.default_rng(1).uniform
    air, z0m = weather(size, -10, 15), 10 ** uniform(-4, 0.3, size)
    others = {"pressure": uniform(7e4, 1.03e5, size), "z": uniform(5, 50, size)}
    others |= {"moisture_availability": uniform(0, 1, size)}
    others |= {"grid_spacing": uniform(0, 1e4, size)}
    air = air[0], air[1] * (1e5 / others["pressure"]) ** (2 / 7), *air[2:]
    surface = rf.Surface.preset(name, **{"z0m": z0m, "z0h": z0h} if z0h else {})
    f = wrf(surface, *air, **others)
    for output, expected in named_codes.wrf(z0h, z0m, *air, **others).items():
        assert f[output] == approx(expected, rel=1e-5, abs=1e-9), output
    assert 0 < (f.status & Status.LIMITED > 0).mean() < 0.1


def test_wrf_is_neutral_where_heat_rises_through_stable_air():
    """Moist air over a warm surface whose land model has left it dry."""
    f = wrf("wrf", 2.0, 295.0, 0.015, 295.5, surface_humidity=0.002)
    assert f.zeta == approx(0, abs=1e-12) and f.status & Status.LIMITED
    assert f.cd == approx((0.4 / np.log(301)) ** 2) and f.sensible_heat_flux > 0


def aerobulk(name, wind, q, skin, theta):
    return rf.solve(
        name, outputs=NAMES, wind_speed=wind, air_temperature=theta - 98 / 1005, z_wind=10.0,
        specific_humidity=q, surface_temperature=skin, surface_pressure=101300.0,
    )  # fmt: skip


@pytest.mark.parametrize("name", AEROBULK)
def test_aerobulk_check_rows(name):
    """From the sea's temperature, so that its qs is checked too."""
    f = aerobulk(name, *SEA.T[:4])
    zeta, ustar, z0m, cd, ch, ce, stress, h, le = np.array(AEROBULK[name]).T
    assert f.friction_velocity == approx(ustar, rel=3e-4)
    assert 1000 * np.array([f.cd, f.ch, f.ce]) == approx(np.array([cd, ch, ce]), rel=3e-4)
    assert f.zeta == approx(zeta, rel=1e-3) and f.z0m == approx(z0m, rel=1e-3)
    assert f.stress == approx(stress, rel=5e-4)
    assert f.sensible_heat_flux == approx(h, rel=5e-4)
    assert f.latent_heat_flux == approx(le, rel=5e-4)


@pytest.mark.parametrize("name", AEROBULK)
def test_aerobulks_algorithms_follow_their_equations_to_their_floors(name):
    wind, theta, q, skin = weather(3000, -5, 6)
    f = aerobulk(name, wind, q, skin, theta)
    expected, settled = named_codes.aerobulk(name, wind, theta, q, skin)
    assert settled.mean() > 0.99
    for output, values in expected.items():
        assert f[output][settled] == approx(values[settled], rel=1.5e-3), output
    at_floor = expected["ch"] <= (0.35e-3 if name == "andreas" else 1e-4)
    assert at_floor.sum() > 100 and (f.status[at_floor] & Status.LIMITED).all()


@pytest.mark.parametrize("name", ["wrf", "wrf_sea", "coare3.0", "andreas"])
def test_a_million_wild_columns_are_solved_and_meet_their_sensors(name):
    air, surface = random_air(1_000_000), name
    if name == "wrf":
        surface = rf.Surface.preset(name, z0m=random_land(air)["z0m"], moisture_availability=0.3)
    else:
        air["surface_temperature"] = np.clip(air["surface_temperature"], 271.0, 310.0)
    air = {key: values.astype(np.float32) for key, values in air.items()}
    names = [*NAMES[:5], "temperature_at_height", "humidity_at_height", "wind_at_height"]
    f = rf.solve(surface, **air, z_diagnostic=air["z_temperature"], outputs=names)
    assert not (f.status & FAILED).any() and all(np.isfinite(f[key]).all() for key in names)
    assert np.abs(f.temperature_at_height - air["air_temperature"]).max() < 1e-3
    assert np.abs(f.humidity_at_height - air["specific_humidity"]).max() < 1e-6
    level = air["z_wind"] == air["z_temperature"]
    assert np.abs(f.wind_at_height - air["wind_speed"])[level].max() < 1e-4
    fresh = (air["wind_speed"] > 10) & (air["wind_speed"] < 30) & (air["z_wind"] < 10) & level
    held_neutral = (np.abs(f.zeta) < 1e-12) & (f.sensible_heat_flux > 0) & name.startswith("wrf")
    assert not (f.status[fresh & ~held_neutral] & Status.LIMITED).any()


def test_wrf_closes_the_energy_balance_and_steps_through_a_day():
    surface = rf.Surface.preset("wrf", moisture_availability=np.array([0.0, 0.1, 0.5]))
    names = ["sensible_heat_flux", "latent_heat_flux", "ground_heat_flux", "net_radiation"]
    stepper = rf.Stepper(surface, time_step=3600.0, z_wind=30.0, outputs=names)
    air = {"wind_speed": 3.0, "air_temperature": 293.0, "specific_humidity": 0.008}
    air |= {"surface_pressure": 9e4, "longwave_down": 330.0}
    state = stepper.start(**air, shortwave_down=0.0)
    for sun in (0.0, 200.0, 500.0, 800.0):
        f = stepper(state, **air, shortwave_down=sun)
        assert not (f.status & (FAILED | Status.LIMITED)).any()
    assert f.latent_heat_flux[0] == 0 and (np.diff(f.latent_heat_flux) > 0).all()
    assert (np.diff(f.sensible_heat_flux) < 0).all()
    assert (f.ground_heat_flux > 0).all() and (f.ground_heat_flux < 0.5 * f.net_radiation).all()


def test_aerobulks_cap_on_z0m_makes_the_difference_in_ecmwfs_stress():
    """The ratios to AeroBulk's Fortran, as docs/validation.md gives them."""
    capped = rf.Surface.preset("ecmwf", z0m={"scheme": "charnock", "maximum": 1e-3})
    air = np.array([15.0, 18, 20, 25, 29.5]), 0.009, 290.5, 290.1
    ratio = aerobulk("ecmwf", *air).stress / aerobulk(capped, *air).stress
    assert ratio == approx([1, 1.04, 1.10, 1.26, 1.41], abs=0.006)


def test_any_surface_can_have_a_moisture_availability_and_a_grid_size_gust():
    """Without gusts and with all but neutral air, both have closed forms."""
    z0m, availability = 0.1, np.array([1.0, 0.3, 0.3, 0.0])
    f = rf.solve(
        rf.Surface(z0m=z0m, gustiness=0.0, moisture_availability=availability),
        wind_speed=1.0, grid_spacing=np.array([0, 5e3, 45e3, 45e3]), z_wind=10.0,
        air_temperature=290.0, surface_temperature=290 + 98.1 / 1005, surface_pressure=1e5,
        specific_humidity=np.array([0, 0, 1e-8, 0]), surface_humidity=np.array([1, 1, 0, 1]) * 1e-8,
    )  # fmt: skip
    speed = np.hypot(1, np.array([0, 0, 1, 1]) * 0.32 * 8**0.33)
    assert f.friction_velocity == approx(0.4 * speed / np.log(100), rel=1e-4)
    potential = 1e5 / 287.05 / 290 * 0.4 * f.friction_velocity / (np.log(100) + 2) * 1e-8
    assert f.evaporation * 1e10 == approx(potential * availability * [1, 1, -1, 1] * 1e10, rel=1e-4)
