"""Through `roughflux run`: inputs that are wrong only together, and the fluxes of mixed cells."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from roughflux import Status
from tests.grid.products import era5, gridded, hours, save, site, wrf
from tests.runs import load, roughflux

TIMES = hours(2, "2020-01-10")


@pytest.fixture
def run(tmp_path):
    def result(forcing, *flags):
        path = save(forcing, tmp_path / "in.nc")
        printed = roughflux("run", path, "-o", tmp_path / "out.nc", *flags)
        return load(tmp_path / "out.nc"), printed

    return result


def invalid(fluxes):
    return (
        (fluxes.status.values.reshape(len(fluxes.time), -1)[:, 0] & Status.INVALID) > 0
    ).tolist()


@pytest.mark.parametrize(
    ("name", "values", "units"),
    [
        ("dewpoint", [285, 293.3, 313], "K"),
        ("Qair", [0.008, 0.0148, 0.046], "kg/kg"),
        ("RH", [55, 102, 316], "%"),
        ("VPD", [10, -0.5, -50], "hPa"),
    ],
)
def test_humidity_far_above_saturation_is_invalid_in_any_form(run, name, values, units):
    humidity = {"Qair": None, name: (values, units)}
    fluxes, printed = run(site(hours(3), AvgSurfT=(296, "K"), **humidity))
    assert invalid(fluxes) == [False, False, True]
    assert np.isnan(fluxes.latent_heat_flux[2]) and f"for {name} " in printed


@pytest.mark.parametrize("flag", ["--prognostic", "--no-prognostic"])
def test_a_sky_without_longwave_is_invalid(run, flag):
    fluxes, printed = run(site(LWdown=([350, 0, 250, 350], "W/m2")), flag)
    assert invalid(fluxes) == [False, True, False, False]
    assert "for LWdown (longwave_down) too low for any sky: 1" in printed


def test_a_boundary_layer_a_little_below_zero_is_held_at_a_floor(run):
    fields = {"t2m": (288, "K"), "skt": (290, "K"), "blh": ([0, -0.3, -500], "m")}
    fluxes, printed = run(era5(hours(3), **fields))
    assert invalid(fluxes) == [False, False, True]
    assert_allclose(fluxes.sensible_heat_flux[1], fluxes.sensible_heat_flux[0], rtol=1e-6)
    assert "for blh (boundary_layer_height) outside" in printed


def test_so_are_a_wind_and_a_leaf_area(run):
    fields = {"Wind": ([-0.001, 3, -5, 3], "m/s"), "LAI": ([1, -1e-4, 1, -1], "1")}
    assert invalid(run(site(AvgSurfT=(296, "K"), **fields))[0]) == [False, False, True, True]


def frost(**fields):
    air = {"u10": (6, "m s-1"), "v10": (0, "m s-1"), "t2m": (248, "K"), "d2m": (245, "K")}
    return era5(TIMES, **air | {"ssrd": None, "strd": None} | fields)


def merra2(wind, air, humidity, skin, **masks):
    fields = {"U10M": (wind, "m s-1"), "V10M": (0, "m s-1"), "T2M": (air, "K"), "TS": (skin, "K")}
    fields |= {"QV2M": (humidity, "kg kg-1"), "PS": (1e5, "Pa")}
    return gridded(fields | {name: (share, "1") for name, share in masks.items()}, TIMES)


HALF_ICE = {"siconc": (0.5, "1"), "skt": (259.2, "K")}
COLD_WRF = {"U10": (6, "m s-1"), "V10": (0, "m s-1"), "T2": (248, "K"), "Q2": (4e-4, "kg kg-1")}


@pytest.mark.parametrize(
    ("forcing", "heat"),
    [
        (frost(**HALF_ICE, sst=(271.46, "K"), lsm=(0, "1")), 172),
        (frost(**HALF_ICE, lsm=(0, "1")), 172),
        (frost(**HALF_ICE), 172),
        (merra2(6, 248, 4e-4, 259.2, FRSEAICE=0.5, FROCEAN=1), 172),
        (wrf(TIMES, **COLD_WRF, TSK=(259.2, "K"), SEAICE=(0.5, ""), LANDMASK=(1, "")), 172),
        (frost(lsm=(0, "1"), lmlt=(273.16, "K"), licd=(1, "m"), skt=(247, "K")), -13),
        (merra2(8, 268, 2e-3, 277, FRLAKE=1, FROCEAN=0), 136),
    ],
    ids=["ice", "no sst", "no mask", "MERRA-2", "WRF", "frozen lake", "open lake"],
)
def test_cells_of_water_and_ice_give_the_flux_of_their_parts(run, forcing, heat):
    """The figures are those of each part solved at its own temperature."""
    fluxes = run(forcing)[0]
    assert_allclose(fluxes.sensible_heat_flux, heat, atol=1.5)
    assert not fluxes.status.any()
