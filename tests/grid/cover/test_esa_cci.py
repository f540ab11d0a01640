"""ESA CCI's maps, as NetCDF and as GeoTIFF."""

import tracemalloc

import netCDF4
import numpy as np
import pytest
import xarray as xr

from roughflux import InputError, open_forcing
from roughflux.grid.config.settings import read_config
from roughflux.grid.config.tile_tables import tiles_of
from roughflux.grid.cover import geotiff, overlap
from roughflux.grid.cover.land_cover import LandCover, land_cover_tiles
from tests.grid.cover.shares import check
from tests.grid.products import era5, gridded, hours, save

PIXEL = 1 / 40
#: Over the forcing's cells exactly. Each has a column of city, two of grass, and one without data.
CLASSES = np.resize(np.uint8([190, 130, 130, 0]), (12, 16))
NORTH, WEST = 50.25, -0.25


def write_tiff(path, values=CLASSES, corner=(WEST, NORTH), pixel=PIXEL, **options):
    rasterio = pytest.importorskip("rasterio")
    bands = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    options = {"crs": "EPSG:4326", "transform": transform, "dtype": values.dtype} | options
    with rasterio.open(path, "w", "GTiff", **shape, **options) as file:
        file.write(bands)


def weather_at(latitude, longitude):
    fields = {"t2m": (288, "K")}
    return gridded(fields, hours(2), latitude=np.array(latitude), longitude=np.array(longitude))


@pytest.fixture
def tiles_from(tmp_path):
    def make(file, weather=None, **settings):
        path = save(era5() if weather is None else weather, tmp_path / "weather.nc")
        forcing = open_forcing(path, chunks=False)
        return land_cover_tiles(LandCover(str(file), **settings), forcing, tmp_path)[0]

    return make


@pytest.mark.parametrize(
    ("name", "attrs"), [("lccs_class", {"_Unsigned": "true"}), ("lccs_class", {}), ("Band1", {})]
)
def test_netcdf_in_signed_bytes(tmp_path, tiles_from, name, attrs):
    coords = {
        "lat": NORTH - PIXEL * (np.arange(12) + 0.5),
        "lon": WEST + PIXEL * (np.arange(16) + 0.5),
    }
    cover = xr.Dataset({name: (("lat", "lon"), CLASSES.view("int8"), attrs)}, coords)
    if name == "lccs_class":
        cover["processed_flag"] = xr.ones_like(cover[name])
    save(cover.expand_dims(time=hours(1)), tmp_path / "map.nc")
    check(tiles_from("map.nc"), urban=1 / 3, grassland=2 / 3)


@pytest.mark.parametrize("blank", [0, 99])
def test_a_geotiff_with_no_labels_in_many_blocks(tmp_path, tiles_from, monkeypatch, blank):
    monkeypatch.setattr(overlap, "_VALUES_IN_A_BLOCK", 50)
    write_tiff(tmp_path / "map.tif", np.where(CLASSES, CLASSES, blank), nodata=blank)
    check(tiles_from("map.tif"), urban=1 / 3, grassland=2 / 3)


@pytest.mark.parametrize(("pixels", "tile"), [(0.9, "urban"), (1.1, "grassland")])
def test_a_site_takes_the_pixel_that_holds_it(tmp_path, tiles_from, pixels, tile):
    write_tiff(tmp_path / "map.tif")
    site = weather_at([50.11], [WEST + pixels * PIXEL])
    check(tiles_from("map.tif", site), **{tile: 1})
    check(tiles_from("map.tif", site.squeeze()), **{tile: 1})


def test_a_projected_geotiff(tmp_path, tiles_from):
    # In Mercator's projection the meridian of −0.05° is at x = −5566 m; y spans 49.6° to 50.7°.
    values = np.where(np.arange(400) < 200, 70, 210).astype("uint8") * np.ones((800, 1), "uint8")
    write_tiff(tmp_path / "map.tif", values, (-5566 - 50_000, 6_570_000), 250, crs="EPSG:3857")
    check(tiles_from("map.tif"), 0.02, evergreen_needleleaf=[1, 1, 0, 0], water=[0, 0, 1, 1])


def test_only_the_needed_blocks_of_a_global_map_are_read(tmp_path, tiles_from):
    with netCDF4.Dataset(tmp_path / "globe.nc", "w") as file:
        for name, size, start, sign in (("lat", 64800, 90, -1), ("lon", 129600, -180, 1)):
            file.createDimension(name, size)
            file.createVariable(name, "f4", name)[:] = start + sign * (np.arange(size) + 0.5) / 360
        cover = file.createVariable(
            "lccs_class", "u1", ("lat", "lon"), zlib=True, chunksizes=(2025, 2025), fill_value=0
        )
        cover[32000:33000, :500], cover[32000:33000, -500:] = 50, 210
    across_the_date_line = weather_at([0.25, 0], [179.75, 180, 180.25])
    stations = across_the_date_line.stack(station=["lat", "lon"]).reset_index("station")
    tracemalloc.start()
    tiles = tiles_from("globe.nc", across_the_date_line)
    points = tiles_from("globe.nc", stations.isel(station=[0, 5]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(tiles, 0.005, water=[1, 0.5, 0], evergreen_broadleaf=[0, 0.5, 1])
    check(points, water=[1, 0], evergreen_broadleaf=[0, 1])
    assert peak < 50e6


def test_geotiffs_that_cannot_be_used_say_why(tmp_path, tiles_from, monkeypatch):
    write_tiff(tmp_path / "worldcover.tif", np.resize(np.uint8([10, 40, 50, 80]), (12, 16)))
    write_tiff(tmp_path / "years.tif", np.stack([CLASSES, 0 * CLASSES + 210]))
    write_tiff(tmp_path / "nowhere.tif", crs=None)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "years.tif").read_bytes()[:-200])
    for name, message in {
        "worldcover.tif": "does not say what the classes",
        "years.tif": "band_1, band_2",
        "nowhere.tif": "where on Earth",
    }.items():
        with pytest.raises(InputError, match=message):
            tiles_from(name)
    with pytest.raises(InputError, match=r"cut\.tif: it is truncated"):
        tiles_from("cut.tif", variable="band_2")
    check(tiles_from("years.tif", variable="band_2"), water=1)
    monkeypatch.setattr(geotiff, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="'geotiff' extra"):
        tiles_from("years.tif")


def test_the_real_maps(data, tiles_from):
    netcdf = next((data / "landcover").glob("ESACCI*.nc"))
    check(tiles_from(netcdf, weather_at([37.94], [-107.81])), evergreen_needleleaf=1)
    rasterio = pytest.importorskip("rasterio")
    tiff = data / "landcover" / "ESA_CCI_2018_clip.tif"
    with rasterio.open(tiff) as file:
        city = (file.read(1) == 190).reshape(3, 180, 3, 180).mean((1, 3))
    tiles = tiles_from(tiff, weather_at([51.25, 50.75, 50.25], [5.75, 6.25, 6.75]))
    check({"urban": tiles["urban"]}, 1e-3, urban=city)


def test_a_map_may_be_named_by_a_pattern(tmp_path):
    write_tiff(tmp_path / "cover-2018.tif")
    save(era5(skt=(290, "K")), tmp_path / "weather.nc")
    (path := tmp_path / "config.toml").write_text(
        '[forcing]\nfiles = "weather.nc"\n[land_cover]\nfile = "cover-*.tif"\nlegend = "esa_cci"'
    )
    forcing = open_forcing(tmp_path / "weather.nc", chunks=False)
    tiles, files, _ = tiles_of(read_config(path), forcing)
    assert set(tiles) == {"grassland", "urban"} and files == [tmp_path / "cover-2018.tif"]
    write_tiff(tmp_path / "cover-2019.tif")
    with pytest.raises(InputError, match="a GeoTIFF is read alone"):
        tiles_of(read_config(path), forcing)
