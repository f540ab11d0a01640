import numpy as np
import pytest
import xarray as xr

from roughflux import InputError, open_forcing
from roughflux.grid.config.choices import choose
from roughflux.grid.cover.land_cover import LandCover, has_own_map, land_cover_tiles
from tests.grid.cover.shares import check
from tests.grid.products import era5, gridded, hours, save

#: From west to east: land with a lake, a coast, a cell that is mostly sea, and the open sea.
COVER = {
    "lsm": [0.8, 0.6, 0.2, 0],
    "cl": [0.2, 0, 0, 0],
    "cvl": [0.5, 0.25, 0, 0],
    "cvh": [0.25, 0.75, 0, 0],
    "tvl": [1, 13, 0, 0],
    "tvh": [3, 5, 0, 0],
}
TILES = {
    "cropland": [0.4, 0, 0, 0],
    "evergreen_needleleaf": [0.2, 0, 0, 0],
    "barren": [0.2, 0, 0, 0],
    "lake": [0.2, 0, 0, 0],
    "wetland": [0, 0.15, 0, 0],
    "deciduous_broadleaf": [0, 0.45, 0, 0],
    "grassland": [0, 0, 0.2, 0],
    "water": [0, 0.4, 0.8, 1],
}


def fields(cover):
    units = {"tvl": "~", "tvh": "~", "sst": "K"}
    return {k: (np.atleast_2d(v), units.get(k, "(0 - 1)")) for k, v in cover.items()}


def invariants(cover, times=1, **grid):
    dims = "valid_time", "latitude", "longitude"
    return gridded(fields(cover), hours(times, "2013-08-09"), dims, **grid)


@pytest.fixture
def own_tiles(tmp_path):
    def make(**cover):
        path = save(era5(hours(2), ssrd=None, **fields(cover)), tmp_path / "era5.nc")
        tiles, notes = land_cover_tiles(LandCover(), open_forcing(path, chunks=False), tmp_path)
        return tiles, " ".join(notes)

    return make


@pytest.mark.parametrize("apart", [False, True])
def test_packed_fields_among_the_forcing_need_no_config(tmp_path, apart):
    cover = invariants(COVER) if apart else era5(**fields(COVER))[list(COVER)]
    packing = {
        name: {"dtype": "int16", "scale_factor": max(values) / 65533, "_FillValue": -32767}
        | {"add_offset": max(values) * 32766 / 65533}
        for name, values in COVER.items()
    }
    save(cover, tmp_path / "cover.nc", encoding=packing)
    save(era5(), tmp_path / "weather.nc")
    check(choose(open_forcing(tmp_path, chunks=False)).tiles, atol=1e-4, **TILES)


@pytest.mark.parametrize("mask_in", ["forcing", "map"])
def test_invariants_in_files_of_their_own(tmp_path, mask_in):
    mask = {"lsm": COVER["lsm"]}
    for name in COVER.keys() - (mask if mask_in == "forcing" else {}):
        cover = invariants({name: COVER[name]}, times=3)
        cover = cover.assign_coords(longitude=cover.longitude % 360).sortby("longitude")
        save(cover, tmp_path / f"fixed_{name}.nc")
    path = save(era5(**fields(mask if mask_in == "forcing" else {})), tmp_path / "era5.nc")
    tiles, _ = land_cover_tiles(LandCover("fixed_*.nc"), open_forcing(path), tmp_path)
    check(tiles, **TILES)


def test_invariants_of_the_first_day_serve_a_later_period_in_a_box(tmp_path):
    save(era5(hours(24), **fields(COVER))[list(COVER)], tmp_path / "cover.nc")
    save(era5(), tmp_path / "weather.nc")
    part = open_forcing(tmp_path, chunks=False, start="2020-06-02", bbox=(-0.15, 50, -0.05, 51))
    check(choose(part).tiles, wetland=0.15, deciduous_broadleaf=0.45, water=0.4)


def test_the_sea_of_a_finer_map_is_not_bare_ground(tmp_path):
    grid = {"latitude": np.arange(49.975, 50.25, 0.05), "longitude": np.arange(-0.225, 0.15, 0.05)}
    cover = {"lsm": [1, 0] * 4, "cvl": [0.9, 0] * 4, "cvh": 0, "tvl": [10, 0] * 4}
    save(invariants(cover, **grid), tmp_path / "map.nc")
    forcing = open_forcing(save(era5(), tmp_path / "era5.nc"))
    tiles, _ = land_cover_tiles(LandCover("map.nc", classes={"10": "wetland"}), forcing, tmp_path)
    check(tiles, wetland=0.45, barren=0.05, water=0.5)


@pytest.mark.parametrize(
    ("cover", "expected", "note"),
    [
        ({"cvl": 0.3, "cvh": 0.7}, {"grassland": 0.3, "mixed_forest": 0.7}, "no tvh"),
        ({"cvh": 0.6, "tvh": 6}, {"evergreen_broadleaf": 0.6, "grassland": 0.4}, "no cvl"),
        ({"cvh": 0.6, "tvl": 1}, {"mixed_forest": 0.6, "cropland": 0.4}, "of the type tvl"),
        ({"cl": 0.1, "lsm": 0.6}, {"lake": 0.1, "grassland": 0.6, "water": 0.3}, "no cvl or"),
        ({"cl": 0.1, "lsm": 1}, {"lake": 0.1, "grassland": 0.9}, "no cvl or"),
        ({"cvl": 1, "tvl": 3.4}, {"grassland": 1}, "none of ECMWF's types"),
        ({"cvl": 0, "cvh": 0, "glm": 0.9}, {"snow_and_ice": 0.9, "barren": 0.1}, "no land-sea"),
        (
            {"cvl": [1, 0, 0, 0], "cvh": 0, "sst": [np.nan, np.nan, 285, 285]},
            {"grassland": [1, 0, 0, 0], "barren": [0, 1, 0, 0], "water": [0, 0, 1, 1]},
            "sea-surface temperature",
        ),
        ({"cvl": [1, 1, np.nan, np.nan]}, {"grassland": [1, 1, np.nan, np.nan]}, "in 6 cell"),
    ],
)
def test_whatever_is_lacking_is_assumed_and_said(own_tiles, cover, expected, note):
    tiles, notes = own_tiles(**cover)
    check(tiles, **expected)
    assert note in notes


def test_percent_without_its_label_is_refused(own_tiles):
    with pytest.raises(InputError, match="'cvl' runs from 40 to 40"):
        own_tiles(cvl=40)


def test_cloud_is_no_lake():
    assert not has_own_map(xr.Dataset({"cl": (("lat", "lon"), [[30.0]], {"units": "%"})}))


def test_eclands_names(tmp_path):
    cover = {"landsea": 1, "CLAKE": 0.2, "cvl": 0.5, "cvh": 0.5, "tvl": 2, "tvh": 19}
    climate = invariants(cover).isel(valid_time=0, drop=True)
    for array in climate.values():
        array.attrs["units"] = "-"
    save(climate, tmp_path / "surfclim.nc")
    forcing = open_forcing(save(era5(), tmp_path / "era5.nc"))
    tiles, _ = land_cover_tiles(LandCover("surfclim.nc"), forcing, tmp_path)
    check(tiles, lake=0.2, grassland=0.4, mixed_forest=0.4)


def test_eclands_real_site_is_a_field_of_crops(data):
    check(choose(open_forcing(data / "downloads" / "ecland", chunks=False)).tiles, cropland=1)
