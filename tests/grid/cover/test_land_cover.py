import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from roughflux import InputError
from roughflux.grid.cover.land_cover import LandCover, land_cover_tiles
from roughflux.grid.cover.legends import ECMWF_TYPES, LEGENDS, NO_TILE
from roughflux.grid.files.coordinates import geography
from roughflux.grid.forcing.opening import open_forcing
from roughflux.surface.presets import PRESETS
from tests.grid.cover.shares import check
from tests.grid.products import LATITUDE, LONGITUDE, era5, hours, save, wrf

GRID = {"lat": LATITUDE, "lon": LONGITUDE}


@pytest.fixture
def tiles_from(tmp_path):
    def make(cover, weather=None, **settings):
        save(cover.to_dataset(name="cover"), tmp_path / "map.nc")
        path = save(era5(hours(2), ssrd=None, **weather or {}), tmp_path / "era5.nc")
        settings = LandCover(
            **{"file": "map.nc", "variable": "cover", "legend": "modis"} | settings
        )
        return land_cover_tiles(settings, open_forcing(path, chunks=False), tmp_path)[0]

    return make


def columns(*classes):
    return xr.DataArray(np.broadcast_to(classes, (3, 4)), GRID)


def layers(count, shares):
    values = np.zeros((count, 3, 4))
    for number, share in shares.items():
        values[number - 1] = share
    return xr.DataArray(values, GRID, ("class", "lat", "lon"))


def test_every_class_of_every_legend_is_a_preset():
    tiles = {tile for legend in (*LEGENDS.values(), ECMWF_TYPES) for tile in legend.values()}
    assert tiles <= {*PRESETS, "lake", NO_TILE}


def test_a_categorical_map_with_reversed_latitude(tiles_from):
    cover = xr.DataArray([[1] * 4, [10] * 4, [13] * 4], GRID).astype("uint8").sortby("lat")
    north, middle, south = np.eye(3)[..., None]
    check(tiles_from(cover), evergreen_needleleaf=north, grassland=middle, urban=south)


@pytest.mark.parametrize("whole", [1, 100])
def test_usgs_fractions_share_tiles_and_absent_classes_get_none(tiles_from, whole):
    cover = whole * layers(30, {2: 0.25, 3: 0.25, 11: 0.4, 16: 0.1})
    check(tiles_from(cover, legend="usgs"), cropland=0.5, deciduous_broadleaf=0.4, water=0.1)


def test_a_finer_map_is_averaged_over_its_cells_with_data(tiles_from):
    north, east = np.arange(49.9125, 50.3, 0.025), np.arange(-0.2875, 0.2, 0.025)
    pattern = np.resize([10, 10, 12, 255], len(east))
    values = np.broadcast_to(pattern, (len(north), len(east)))
    cover = xr.DataArray(values, {"lat": north, "lon": east % 360}).sortby("lon")
    check(tiles_from(cover, classes={"255": ""}), grassland=2 / 3, cropland=1 / 3)


@pytest.mark.parametrize("point", [1, [1]])
def test_a_site_takes_the_class_of_its_cell(tmp_path, point):
    cover = columns(1, 13, 10, 10).assign_coords(lon=LONGITUDE + 0.02)
    settings = LandCover(str(save(cover.to_dataset(name="a"), tmp_path / "map.nc")), "a", "modis")
    site = open_forcing(save(era5().isel(latitude=point, longitude=point), tmp_path / "site.nc"))
    check(land_cover_tiles(settings, site, tmp_path)[0], urban=1)
    nowhere = site.drop_vars(["latitude", "longitude"]).squeeze()
    with pytest.raises(InputError, match="no latitude and longitude"):
        land_cover_tiles(settings, nowhere, tmp_path)


def test_own_classes_and_overrides(tiles_from):
    tiles = tiles_from(
        columns(7, 7, 8, 8),
        legend=None,
        classes={"7": "vines", "8": "urban"},
        tiles={"vines": {"surface": "cropland", "z0m": 0.25}, "urban": {"z0m": 2.0}},
    )
    check(tiles, vines=[1, 1, 0, 0], urban=[0, 0, 1, 1])
    assert (tiles["vines"].surface.z0m, tiles["urban"].surface.z0m) == (0.25, 2.0)


def test_layers_may_be_named(tiles_from):
    cover = layers(2, {1: 0.3, 2: 0.7}).assign_coords({"class": ["urban", "savanna"]})
    check(tiles_from(cover, legend=None), urban=0.3, savanna=0.7)


def test_a_fractional_mask_sets_the_coast_and_ice_covers_the_sea(tiles_from):
    cover = layers(21, {10: [0.6, 0.3, 0, 0.75], 13: [0.2, 0.1, 0, 0.25], 17: [0.2, 0.6, 1, 0]})
    ice = np.array([[np.nan] * 4, [np.nan, 0.5, 1, 0]])[:, None]
    weather = {"lsm": (np.array([[1, 0.8, 0.1, 0.6]]), "(0 - 1)"), "siconc": (ice, "(0 - 1)")}
    check(
        tiles_from(cover, weather),
        grassland=[0.75, 0.6, 0.1, 0.45],
        urban=[0.25, 0.2, 0, 0.15],
        water=[[[0, 0.2, 0.9, 0.4]], [[0, 0.1, 0, 0.4]]],
        sea_ice=[[[0, 0, 0, 0]], [[0, 0.1, 0.9, 0]]],
    )
    assert_allclose(tiles_from(cover, weather, land_mask=False)["urban"].fraction, cover[12])


def test_a_binary_mask_only_fills_blanks(tiles_from):
    cover = layers(21, {10: [0.9, 0.9, 0, 0], 21: [0.1, 0.1, 0, 0]})
    tiles = tiles_from(cover, {"lsm": (np.array([[1, 1, 1, 0]]), "1")})
    check(tiles, grassland=[0.9, 0.9, 1, 0], lake=[0.1, 0.1, 0, 0], water=[0, 0, 0, 1])
    check(tiles_from(cover), grassland=[0.9, 0.9, np.nan, np.nan], lake=[0.1, 0.1, np.nan, np.nan])


@pytest.mark.parametrize("product", ["era5", "wrf"])
@pytest.mark.parametrize("mask", [[1, 1, 0.3, 0.2], [1, 1, 0, 1]])
def test_each_cell_alone_in_a_box_gets_what_the_whole_run_gives_it(tmp_path, product, mask):
    north, east = np.arange(49.9, 50.3, 0.0125), np.arange(-0.3, 0.2, 0.0125)
    values = np.random.default_rng(0).choice([1, 1, 10, 17], (len(north), len(east)))
    values[:, east > -0.06], values[:, east > 0.04] = 13, 17
    save(xr.DataArray(values, {"lat": north, "lon": east}, name="a"), tmp_path / "map.nc")
    weather = era5(hours(2), ssrd=None, lsm=(np.array([mask]), "1"))
    if product == "wrf":
        weather = wrf(hours(2), LANDMASK=(np.array([mask]), "1"))
    path, settings = save(weather, tmp_path / "weather.nc"), LandCover("map.nc", "a", "modis")
    forcing = open_forcing(path, chunks=False)
    whole = land_cover_tiles(settings, forcing, tmp_path)[0]
    places = xr.broadcast(*map(xr.DataArray, geography(forcing.coords.variables)))
    for column in range(4):
        y, x = (float(axis[1, column]) for axis in places)
        box = open_forcing(path, chunks=False, bbox=(x - 0.01, y - 0.01, x + 0.01, y + 0.01))
        shares = {name: tile.fraction.values[1, column] for name, tile in whole.items()}
        check(
            land_cover_tiles(settings, box, tmp_path)[0], **{n: s for n, s in shares.items() if s}
        )


@pytest.mark.parametrize(
    ("cover", "settings", "message"),
    [
        (columns(1, 1, 1, 99), {}, r"'cover' in map\.nc: the class 99"),
        (columns(0.2, 1, 1, 1), {}, "not class numbers"),
        (columns(1, 1, 1, 1), {"legend": None}, "legend ="),
        (columns(1, 1, 1, 1), {"variable": "covr"}, "Did you mean 'cover'"),
        (columns(1, 1, 1, 1), {"variable": None}, "Which variable"),
        (columns(1, 1, 1, 1), {"classes": {"1": "grasland"}}, "Did you mean 'grassland'"),
        (columns(1, 1, 1, 1), {"tiles": {"urbn": {"z0m": 1.0}}}, "Did you mean 'urban'"),
        (columns(1, 1, 1, 1).assign_coords(lat=LATITUDE + 5), {}, "leaves out 12"),
        (layers(20, {1: 1}).assign_coords({"class": range(20)}), {}, "numbered from 0"),
    ],
)
def test_a_map_that_cannot_be_used_says_why(tiles_from, cover, settings, message):
    with pytest.raises(InputError, match=message):
        tiles_from(cover, **settings)


@pytest.mark.parametrize(
    ("weather", "cover", "expected"),
    [
        ("era5_old_london", "landcover", {"urban", "cropland"}),
        ("era5_new_cornwall", "landcover", {"water", "cropland"}),
        ("hrldas_croton/*.LDASIN*", "gridded/hrldas_croton", {"deciduous_broadleaf", "water"}),
    ],
)
def test_real_maps_give_fractions_that_sum_to_one(data, weather, cover, expected):
    forcing = open_forcing(data / "gridded" / weather)
    tiles, _ = land_cover_tiles(LandCover("geo_em.d01.nc"), forcing, data / cover)
    assert expected <= set(tiles)
    assert_allclose(sum(tile.fraction for tile in tiles.values()), 1, atol=1e-5)
