"""WRF's and AeroBulk's algorithms against rows that their Fortran gave."""

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux import Status

NAMES = [
    *("zeta", "friction_velocity", "sensible_heat_flux", "latent_heat_flux", "stress"),
    *("temperature_2m", "humidity_2m", "wind_10m", "z0m", "cd", "ch", "ce"),
]

# fmt: off
#: NCAR/MMM-physics d086397 after 300 calls, at 30 m, with 100000 Pa below and 99650 Pa there.
WRF = {
    # U    T    r      Ts   M    Δx   ζ  u*  H  LE  T2  r2  U10  z0m
    ("wrf", "carlson_boland"): [
        (4, 295, .008, 303, .3, 3e3, -2.6251, .4641, 533.14, 322.92, 297.423, .0097838, 3.5549, .1),
        (3, 285, .006, 282, .3, 3e3, 9.1378, .051562, -3.954, .83333, 283.08, .0066333, 2.0092, .1),
        (.5, 300, .01, 312, .1, 25e3, -2.8918, .84595, 3267.8, 345.18, 306.338, .013106, .40254, .8),
    ],
    ("wrf", "chen_zhang"): [
        (6, 290, .007, 294, .5, 3e3, -.8811, .45858, 64.294, 186.61, 290.662, .0078717, 5.2933, .05),
    ],
    ("wrf_sea", None): [
        (7, 290, .009, 293, 1, 3e3, -.85871, .25683, 28.188, 139.73, 290.584, .0095884, 6.6057, 1.308e-4),
        (28, 292, .01, 289, 1, 3e3, .037927, 1.1677, -110.49, 96.274, 291.7, .010209, 24.352, 2.573e-3),
    ],
}  # noqa: E501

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
