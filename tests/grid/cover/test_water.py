"""What masks are shares of, where water is frozen, and whose temperature a skin's is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from roughflux.grid.config.choices import choose
from roughflux.grid.forcing.opening import open_forcing
from roughflux.surface.tiles import Tile
from tests.grid.products import era5, gridded, hours, save, wrf

FROST = {"t2m": (248, "K"), "d2m": (245, "K"), "strd": (3600 * 180, "J m**-2")}


@pytest.fixture
def choices(tmp_path):
    def make(dataset, **options):
        return choose(open_forcing(save(dataset, tmp_path / "in.nc"), chunks=False), **options)

    return make


def row(*values, units="1"):
    return np.array([values]), units


def first(array):
    return array.isel(time=0, missing_dims="ignore").values[0]


def shares(chosen):
    return {name: first(tile.fraction).round(6).tolist() for name, tile in chosen.tiles.items()}


def skin(chosen, tile):
    return first(chosen.tiles[tile].inputs["surface_temperature"])


def test_ice_takes_what_is_left_of_the_cells_temperature(choices):
    cell = {"skt": (259.2, "K"), "sst": (271.46, "K"), **FROST}
    chosen = choices(era5(siconc=row(0.5, 1, 0.8, 1e-4), **cell))
    expected = [2 * 259.2 - 271.46, 259.2, (259.2 - 0.2 * 271.46) / 0.8]
    assert_allclose(skin(chosen, "sea_ice")[:3], expected, atol=1e-3)
    assert 220 < skin(chosen, "sea_ice")[3] < 260
    assert_allclose(skin(chosen, "water"), 271.46)


@pytest.mark.parametrize("own_tiles", [False, True])
def test_a_coast_likewise(choices, own_tiles):
    tiles = {
        "grassland": Tile("grassland", fraction="lsm"),
        "water": Tile("water", fraction="rest", surface_temperature=["sst", "skt"]),
    }
    sea = row(285, 285, 285, np.nan, units="K")
    dataset = era5(lsm=row(0.001, 0.5, 0.8, 0.9), skt=row(284.7, 290, 293, 300, units="K"), sst=sea)
    land = skin(choices(dataset, tiles=tiles if own_tiles else None), "grassland")
    assert_allclose(land[1:], [295, 295, 300], atol=1e-3)
    assert abs(land[0] - 285) < 5


def test_a_temperature_under_roughfluxs_own_name_is_the_lands(choices):
    dataset = era5(lsm=(0.5, "1"), surface_temperature=(290, "K"), sst=(285, "K"))
    assert not choices(dataset).tiles["grassland"].inputs


def test_lakes_freeze_by_their_ice_and_the_sea_by_its_own(choices):
    sea = {"sst": row(np.nan, np.nan, 272, 272, units="K"), "siconc": row(np.nan, 0, 0.25, 0)}
    lake = {"lmlt": (273.16, "K"), "licd": row(1, 0, 1, 1, units="m")}
    chosen = choices(era5(lsm=(0, "1"), skt=(247, "K"), **FROST, **sea, **lake))
    assert shares(chosen) == {"water": [0, 1, 0.75, 1], "sea_ice": [1, 0, 0.25, 0]}
    assert skin(chosen, "sea_ice")[0] == 247


@pytest.mark.parametrize(
    ("changes", "point", "cure"),
    [
        ({"sst": (271.46, "K")}, 272, "siconc"),
        ({"sst": (285, "K")}, 272, None),
        ({"lmlt": (273.16, "K"), "lsm": (0, "1")}, 273.2, "licd"),
        ({"sst": (271.46, "K"), "siconc": (0.5, "1")}, None, None),
    ],
)
def test_cold_water_is_flagged_unless_its_ice_is_known(choices, changes, point, cure):
    chosen = choices(era5(**changes))
    assert chosen.tiles["water"].inputs.get("freezing_point") == point
    remarks = [note for note in chosen.notes if "MAY_BE_FROZEN" in note]
    assert [cure in note and note.startswith(next(iter(changes))) for note in remarks] == (
        [True] if cure else []
    )


def test_merra2_tells_land_ice_lakes_and_sea_apart(choices):
    masks = {"FROCEAN": row(0, 0, 0.5, 0), "FRLAKE": row(1, 0, 0, 0), "FRLANDICE": row(0, 1, 0, 0)}
    chosen = choices(era5(TS=(277, "K"), FRSEAICE=row(0, 0, 0.25, 0), **masks))
    assert shares(chosen) == {
        "lake": [1, 0, 0, 0],
        "snow_and_ice": [0, 1, 0, 0],
        "grassland": [0, 0, 0.5, 1],
        "water": [0, 0, 0.25, 0],
        "sea_ice": [0, 0, 0.25, 0],
    }


@pytest.mark.parametrize(("name", "open_water"), [("siconca", 0), ("siconc", 0.25)])
def test_cmips_ice_is_a_share_of_the_cell_or_of_the_sea(choices, name, open_water):
    weather = {"sfcWind": 5, "tas": 260, "huss": 1e-3, "ps": 1e5, "ts": 262, "sftlf": 50, name: 50}
    chosen = choices(gridded({key: (value, None) for key, value in weather.items()}, hours(2)))
    expected = {"grassland": 0.5, "water": open_water, "sea_ice": 0.5 - open_water}
    assert {tile: values[0] for tile, values in shares(chosen).items()} == expected


def test_wrfs_sea_ice_is_sea_although_it_is_called_land(choices):
    cover = np.array([[[0.1, 0, 0, 0]], [[0, 0, 0, 0]]])
    classes, land = np.array([[[15, 15, 17, 10]], [[17, 15, 17, 10]]]), row(1, 1, 0, 1)
    chosen = choices(wrf(hours(2), SEAICE=(cover, None), LU_INDEX=(classes, None), LANDMASK=land))
    assert shares(chosen)["snow_and_ice"] == [0, 1, 0, 0]
    for tile, expected in (("sea_ice", [0.1, 0]), ("water", [0.9, 1])):
        assert_allclose(chosen.tiles[tile].fraction[:, 0, 0], expected)


def test_a_gap_in_a_buoys_record_is_not_land(choices):
    buoy = era5(sst=([np.nan, *[285] * 47], "K")).isel(latitude=0, longitude=0)
    assert list(choices(buoy).tiles) == ["water"]


def test_the_upward_longwave_is_the_whole_cells_too(choices):
    def upward(temperature):
        return 0.98 * 5.670374e-8 * temperature**4 + 0.02 * 180

    net = 3600 * (180 - (upward(271.46) + upward(247)) / 2), "J m**-2"
    cell = era5(siconc=(0.5, "1"), sst=(271.46, "K"), ssrd=None, str=net, **FROST)
    ice = choices(cell).tiles["sea_ice"]
    assert_allclose(ice.inputs["longwave_up"], upward(247), rtol=1e-5)


def test_without_a_mask_the_ice_shows_where_the_sea_is(choices):
    chosen = choices(era5(siconc=row(np.nan, 0, 0.25, 1), skt=(265, "K"), **FROST))
    expected = {"grassland": [1, 0, 0, 0], "water": [0, 1, 0.75, 0], "sea_ice": [0, 0, 0.25, 1]}
    assert shares(chosen) == expected


@pytest.mark.parametrize("name", ["sftof", "sea_area_fraction"])
def test_a_mask_may_be_the_seas_share(choices, name):
    chosen = choices(era5(**{name: row(0, 25, 100, 100, units="%")}))
    assert shares(chosen)["grassland"] == [1, 0.75, 0, 0]


def test_a_land_models_own_classes_make_the_tiles(choices):
    chosen = choices(wrf(hours(2), IVGTYP=row(1, 1, 17, 13), XLAND=row(1, 1, 2, 1)))
    assert set(chosen.tiles) == {"evergreen_needleleaf", "urban", "water"}
