import numpy as np
import pytest
from numpy.testing import assert_allclose

from roughflux import InputError
from roughflux.grid.config.choices import choose
from roughflux.grid.forcing.opening import open_forcing
from roughflux.surface.tiles import Tile
from tests.grid.products import era5, gridded, hours, save, static, wrf

COAST = np.array([[0, 0.4, 0.9, 1]]), "(0 - 1)"
SKIN = 300, "K"


@pytest.fixture
def choices(tmp_path):
    def make(dataset, **options):
        return choose(open_forcing(save(dataset, tmp_path / "in.nc"), chunks=False), **options)

    return make


def water_temperature(chosen):
    return chosen.tiles["water"].inputs["surface_temperature"].values[0, 0]


@pytest.mark.parametrize(
    ("changes", "boundary"),
    [
        ({}, "energy_balance"),
        ({"skt": SKIN}, "temperature"),
        ({"str": (-2e5, "J m**-2")}, "energy_balance"),
        ({"str": (-2e5, "J m**-2"), "ssrd": None}, "temperature"),
    ],
)
def test_the_boundary_follows_from_what_is_there(choices, changes, boundary):
    chosen = choices(era5(**changes))
    assert (chosen.boundary, list(chosen.tiles)) == (boundary, ["grassland"])
    assert chosen.heights == {"z_wind": 10, "z_temperature": 2, "z_humidity": 2}
    for word in ("grassland", boundary, "wind at 10 m"):
        assert word in " ".join(chosen.notes)


def test_the_files_own_fluxes_are_inputs_only_under_the_flux_boundary(choices):
    dataset = era5(sshf=(-360000, "J m**-2"))
    assert "sensible_heat_flux" not in choices(dataset).forcing
    assert "sensible_heat_flux" in choices(dataset, boundary="flux").forcing


def test_all_that_is_lacking_is_listed_at_once(choices):
    with pytest.raises(InputError) as error:
        choices(gridded({"tas": (290, "K"), "uas": (1, "m/s")}, hours(2)))
    lacks = [line.split()[1] for line in str(error.value).splitlines() if line.startswith("  -")]
    assert lacks == ["wind:", "humidity:", "surface_pressure", "surface_temperature,"]
    assert "in.nc" in str(error.value)


def test_a_tiles_own_input_counts_and_open_sea_needs_a_temperature(choices):
    tiles = {"sea": Tile("coare3.6", fraction=1.0, surface_temperature=290.0, surface_pressure=1e5)}
    assert choices(era5(sp=None), tiles=tiles).boundary == "temperature"
    with pytest.raises(InputError, match="the water's temperature"):
        choices(era5(), surface="coare3.6")


def test_water_takes_the_sst_then_the_skin_of_a_watery_cell_then_the_air(choices):
    sst = np.array([[285, np.nan, np.nan, np.nan]]), "K"
    chosen = choices(era5(lsm=COAST, sst=sst, skt=SKIN), boundary="energy_balance")
    assert_allclose(water_temperature(chosen), [285, 300, 288, 288])
    assert any("water: sst; else skt in cells" in note for note in chosen.notes)
    assert_allclose(
        water_temperature(choices(era5(lsm=COAST, sst=sst, skt=SKIN))), [285, *[300] * 3]
    )


def test_water_under_frosty_air_stays_liquid_and_longwave_gives_its_temperature(choices):
    emitted = 0.98 * (5.670374e-8 * 280**4 - 200)
    sky = {"strd": (200 * 3600, "J m**-2"), "str": (-emitted * 3600, "J m**-2")}
    chosen = choices(era5(lsm=COAST, t2m=(255, "K"), **sky))
    assert_allclose(water_temperature(chosen), [280, 280, 271.35, 271.35], atol=1e-3)


def test_without_a_mask_the_sea_is_where_it_has_a_temperature(choices):
    chosen = choices(era5(sst=(np.array([[285, 285, np.nan, np.nan]]), "K")))
    assert_allclose(chosen.tiles["water"].fraction[0], [1, 1, 0, 0])
    assert_allclose(chosen.tiles["grassland"].fraction[0], [0, 0, 1, 1])


def test_wrf_brings_its_own_land_cover(choices):
    chosen = choices(wrf(hours(2), LU_INDEX=(np.array([[1, 1, 1, 13]]), None)))
    assert list(chosen.tiles) == ["evergreen_needleleaf", "urban"]


def test_heights_that_the_user_sets_win_and_humidity_moves_with_temperature(choices):
    chosen = choices(era5(), z_temperature=5.0)
    assert chosen.heights == {"z_wind": 10, "z_temperature": 5}
    assert "z_humidity" not in chosen.forcing and chosen.heights_above == "roughness"


def test_a_tower_file_gives_its_class_canopy_and_height_above_ground(choices):
    names = {"Wind": 3, "Tair": 290, "Qair": 0.01, "Psurf": 1e5, "SWdown": 0, "LWdown": 300}
    site = gridded(
        {n: (v, None) for n, v in names.items()}, hours(2), latitude=[50.0], longitude=[9.0]
    )
    site["reference_height"] = ("lat", "lon"), [[42.0]], {"units": "m"}
    site["canopy_height"] = ("lat", "lon"), [[20.0]], {"units": "m"}
    site["IGBP_veg_short"] = np.array(b"ENF     ")
    chosen = choices(site)
    assert chosen.heights_above == "ground" and set(chosen.heights.values()) == {42}
    surface = chosen.tiles["evergreen_needleleaf"].surface
    assert (surface.z0m, surface.displacement) == pytest.approx((2, 14))


@pytest.mark.parametrize("times", [None, hours(1), hours(1, "2015-01-01")])
def test_a_lone_surface_temperature_chooses_the_boundary_only_without_radiation(tmp_path, times):
    skin = static({"skt": SKIN}) if times is None else gridded({"skt": SKIN}, times)
    files = [save(era5(), tmp_path / "weather.nc"), save(skin, tmp_path / "skin.nc")]
    forcing = open_forcing(files, chunks=False)
    assert choose(forcing).boundary == "energy_balance"
    assert any("skt is given for one time only" in note for note in choose(forcing).notes)
    for held in (
        choose(forcing, boundary="temperature"),
        choose(forcing.drop_vars("longwave_down")),
    ):
        assert held.boundary == "temperature" and (held.forcing.surface_temperature == 300).all()


def test_what_cannot_stand_in_is_named_for_what_it_is(choices):
    with pytest.raises(InputError, match=r"(?s)'ssr' is net radiation.*'msl' is at sea level"):
        choices(era5(ssrd=None, ssr=(1e5, "J m**-2"), sp=None, msl=(1e5, "Pa")))
    sea = choices(era5(sp=None, msl=(1e5, "Pa"), skt=SKIN), surface="coare3.6")
    assert (sea.forcing.surface_pressure == 1e5).all()
