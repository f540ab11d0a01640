"""The sea presets against their reference codes and published values."""

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux import Status
from roughflux.physics import spray

pycoare = pytest.importorskip("pycoare")
NAMES = [
    *("friction_velocity", "stress", "sensible_heat_flux", "latent_heat_flux", "zeta"),
    *("surface_temperature", "rain_heat_flux", "webb_heat_flux", "cd", "neutral_cd_10m"),
]


def coare(version, skin, u, t, rh, ts, *, zu=10, zt=10, zq=10, p=1013, lat=45, zi=600, rs=0, rl=400,
          rain=0, cp=None, sigH=None, ss=35):  # fmt: skip
    """roughflux, called with COARE's names and units."""
    return rf.solve(
        rf.Surface.preset(f"coare{version}", cool_skin=skin, salinity=ss), outputs=NAMES,
        wind_speed=u, air_temperature=t + 273.15, relative_humidity=rh / 100,
        surface_temperature=ts + 273.15, z_wind=zu, z_temperature=zt, z_humidity=zq,
        surface_pressure=100 * p, latitude=lat, boundary_layer_height=zi, shortwave_down=rs,
        longwave_down=rl, rain_rate=rain / 3600, wave_phase_speed=cp, significant_wave_height=sigH,
    )  # fmt: skip


@pytest.mark.parametrize("version", ["3.5", "3.6"])
@pytest.mark.parametrize(("skin", "waves"), [(False, False), (True, False), (False, True)])
def test_coare_agrees_with_pycoare(version, skin, waves):
    size, uniform = 20000, np.random.default_rng(0).uniform
    ranges = {"u": (0.5, 25), "ts": (2, 32), "rh": (50, 100), "zu": (8, 25), "zt": (2, 20)}
    ranges |= {"zq": (2, 20), "p": (970, 1040), "lat": (-70, 70), "rs": (0, 1000), "rl": (280, 440)}
    ranges |= {"rain": (0, 20)} | ({"ss": (5, 38)} if version == "3.6" else {})
    given = {name: uniform(*span, size) for name, span in ranges.items()}
    given["t"] = given["ts"] + uniform(-8, 4, size)
    if waves:  # a third each: no waves known, their speed, their speed and height
        given["cp"] = np.where(np.arange(size) % 3 > 0, uniform(8, 20, size), np.nan)
        given["sigH"] = np.where(np.arange(size) % 3 > 1, uniform(1, 5, size), np.nan)
    ours = coare(version, skin, **given)
    peer = getattr(pycoare, "coare_" + version.replace(".", ""))
    with np.errstate(all="ignore"):
        theirs, earlier = (
            peer(**{k: v.copy() for k, v in given.items()}, jcool=int(skin), nits=n)
            for n in (60, 59)
        )

    # pycoare keeps its first iterate where its first guess of ζ passes 50, which it does in very
    # unstable air too; and where the cool skin has no root it never settles.
    loop = theirs._bulk_loop_inputs
    wind = np.hypot(given["u"], 0.5)
    excess = theirs._bulk_loop_outputs.dt - 0.3 * skin + 0.61 * 290 * (loop.qs - loop.q)
    richardson = -9.8 * given["zu"] * excess / 280 / wind**2
    compared = (richardson < 1.5) & (richardson > -5)
    compared &= np.isclose(theirs.fluxes.hlb, earlier.fluxes.hlb, rtol=1e-6)
    assert compared.mean() > 0.98 and (ours.zeta[compared] > 1).sum() > 100

    for name, expected, floor in [
        ("stress", theirs.fluxes.tau, 1e-6),
        ("sensible_heat_flux", theirs.fluxes.hsb, 0.01),
        ("latent_heat_flux", theirs.fluxes.hlb, 0.01),
        ("webb_heat_flux", theirs.fluxes.hlwebb, 0.01),
        ("rain_heat_flux", theirs.fluxes.rf, 0.05),
    ]:
        assert ours[name][compared] == approx(expected[compared], rel=2e-3, abs=floor), name


def test_coare_check_values():
    u, t, rh, ts = np.array(
        [[8, 20, 80, 22], [1, 27, 75, 30], [5, 18, 80, 15], [25, 20, 80, 22.0]]
    ).T
    f = coare("3.5", True, u, t, rh, ts, rain=10)
    assert f.friction_velocity == approx([0.282857, 0.050476, 0.118095, 1.314107], rel=2e-5)
    assert f.stress == approx([0.094960, 0.002399, 0.016783, 2.06048], rel=1e-4)
    assert f.sensible_heat_flux == approx([20.0641, 7.9905, -11.8976, 68.9356], rel=1e-5)
    assert f.latent_heat_flux == approx([123.066, 68.917, 1.5002, 413.937], abs=3e-3)
    assert f.zeta == approx([-0.14326, -11.480, 0.7970, -0.00488], rel=1e-3)
    assert ts + 273.15 - f.surface_temperature == approx(
        [0.17549, 0.45933, -0.0467, 0.11383], abs=1e-5
    )
    assert (f.rain_heat_flux[0], f.webb_heat_flux[0]) == approx((46.353, 4.195), rel=2e-4)
    newer = coare("3.6", True, 8, 20, 80, 22)
    assert (newer.sensible_heat_flux, newer.latent_heat_flux) == approx(
        (20.0693, 123.069), rel=2e-5
    )


def test_coare_converges_where_pycoare_keeps_its_first_iterate():
    f = coare("3.5", True, 0.5, 25, 80, 15)
    assert (f.zeta, f.sensible_heat_flux) == approx((200.7, -0.00398), rel=2e-3)


def test_coare_35_reproduces_noaas_output(data):
    ship = np.genfromtxt(data / "airsea/test_35_data.txt", names=True)
    noaa = np.genfromtxt(data / "airsea/test_35_output_py_082020.txt", names=True)
    given = {name: ship[name] for name in ("u", "t", "rh", "ts", "zu", "zt", "zq", "lat", "zi")}
    f = coare("3.5", True, **given, p=ship["P"], rs=ship["Rs"], rl=ship["Rl"], rain=ship["rain"])
    columns = {"friction_velocity": "usr", "stress": "tau", "sensible_heat_flux": "hsb"}
    columns |= {"latent_heat_flux": "hlb", "zeta": "zet", "cd": "Cd", "rain_heat_flux": "RF"}
    for name, column in columns.items():
        assert f[name] == approx(noaa[column], rel=2e-3), name
    assert ship["ts"] + 273.15 - f.surface_temperature == approx(noaa["dter"], abs=1e-3)


AEROBULK = {
    "wind_speed": 5.0, "air_temperature": np.array([293.15, 298.15]), "specific_humidity": 0.012,
    "surface_pressure": 101000.0, "surface_temperature": 295.15, "z_wind": 10.0,
    "z_temperature": 2.0, "shortwave_down": 0.0, "longwave_down": 350.0,
}  # fmt: skip


@pytest.mark.parametrize(
    ("name", "sensible", "latent", "stress"),
    [  # from the example of AeroBulk (Brodeau et al. 2017)
        ("ecmwf", [14.38223, -17.65283], [80.29590, 52.46112], [3.8438912e-2, 1.9324517e-2]),
        ("ncar", [16.69695, -10.72617], [88.47819, 71.90122], [3.5851959e-2, 2.7732996e-2]),
    ],
)
def test_ecmwf_and_ncar_agree_with_aerobulk(name, sensible, latent, stress):
    f = rf.solve(rf.Surface.preset(name, cool_skin=name == "ecmwf"), **AEROBULK)
    assert f.sensible_heat_flux == approx(sensible, rel=0.02)
    assert f.latent_heat_flux == approx(latent, rel=0.02)
    assert f.stress == approx(stress, rel=0.02)


def neutral(surface, wind):
    """Dry air over a dry sea at the same potential temperature."""
    return rf.solve(
        surface, wind_speed=wind, air_temperature=290.0, specific_humidity=0.0, z_wind=10.0,
        surface_humidity=0.0, surface_pressure=1e5, surface_temperature=290 + 98.1 / 1005,
    )  # fmt: skip


def test_neutral_check_values():
    f = neutral("ecmwf", 10.0)
    assert (f.friction_velocity, f.cd, f.ch) == approx((0.38018, 1.4454e-3, 1.1383e-3), rel=5e-5)
    f = neutral("ncar", np.array([10.0, 30.0, 50.0]))
    assert f.cd == approx([1.17563e-3, 2.29433e-3, 2.34e-3], rel=1e-5)
    assert f.ce == approx(34.6e-3 * np.sqrt(f.cd))


@pytest.mark.parametrize("z0m", ["davis", {"scheme": "charnock", "maximum": 2.85e-3}])
def test_drag_can_level_off_in_hurricanes(z0m):
    f = neutral(rf.Surface.preset("ecmwf", z0m=z0m), np.array([45.0, 70.0]))
    assert f.cd == approx(2.40e-3, rel=1e-3) and not (f.status & Status.LIMITED).any()


def test_spray_adds_the_formulas_heat_in_a_storm_and_nothing_in_a_breeze():
    air = {"wind_speed": np.array([8.0, 30.0]), "air_temperature": 300.15, "z_wind": 10.0}
    air |= {"relative_humidity": 0.85, "surface_pressure": 1e5, "surface_temperature": 301.15}
    names = ["sensible_heat_flux", "latent_heat_flux", "z0h", "air_density"]
    plain, wet = (
        rf.solve(
            rf.Surface.preset("ecmwf", spray=on), **air, significant_wave_height=5, outputs=names
        )
        for on in (False, True)
    )
    layer = spray.SprayLayer.of_air(
        wind_10m=30.0, sea_temperature=301.15, air_temperature=300.15, relative_humidity=0.85,
        pressure=1e5, density=plain.air_density[1], viscosity=1.5e-5, depth=5.0,
    )  # fmt: skip
    added = spray.spray_fluxes(layer.heat(), 5.0, 10.0, plain.z0h[1])
    for name, more in zip(names, added, strict=False):
        assert wet[name] - plain[name] == approx([0, more], rel=1e-8)
