"""A period or a box gives the values that the whole record has there."""

from datetime import UTC, date, datetime, timedelta, timezone

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError, open_forcing
from roughflux.grid.config.settings import read_config
from roughflux.grid.config.tile_tables import tiles_of
from roughflux.grid.files.regrid import match_grid
from roughflux.grid.files.stores import _NetcdfArray
from tests.grid.products import era5, gridded, hours, notes_of, save, since_midnight, wrf


def cut(path, **selection):
    return open_forcing(path, chunks=False, **selection)


def globe(path, latitude, longitude):
    air = 250 + np.add.outer(np.abs(latitude) / 10, np.mod(longitude, 360) / 10)
    fields = {"t2m": (air, "K")}
    return save(gridded(fields, hours(3), latitude=latitude, longitude=longitude), path)


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    return save(era5(hours(72, "2020-05-31")), tmp_path_factory.mktemp("record") / "a.nc")


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("2020-06-01", "2020-06-01", 24, 47),
        (date(2020, 6, 1), date(2020, 6, 1), 24, 47),
        (np.datetime64("2020-06-01"), np.datetime64("2020-06-01"), 24, 47),
        ("20200601", "2020/6/1", 24, 47),
        (None, "2020-05", 0, 23),
        ("2020-06", 2020, 24, 71),
        ("2020-06-01T06", "2020-06-01 18:00", 30, 42),
        ("2020-06-01T05:00:00.5", "2020-06-01_18:59:59", 30, 42),
        ("1900-01-01", "2020-06-01T00:00", 0, 24),
        ("2020-06-02T00:00Z", "9999-12-31", 48, 71),
        ("2020-06-01T02:00+02:00", "2020-06-01T00:30-0530", 24, 30),
        (datetime(2020, 6, 1, tzinfo=timezone(timedelta(hours=3))), datetime(2020, 6, 1), 21, 24),
        (pd.Timestamp("2020-06-01", tz=UTC), np.datetime64("2020-06-01T03", "ns"), 24, 27),
    ],
)
def test_both_ends_are_included_however_they_are_written(record, start, end, first, last):
    part = cut(record, start=start, end=end)
    xr.testing.assert_identical(part, cut(record).isel(time=slice(first, last + 1)))
    assert part.encoding["offsets"] == {"time": first}
    assert f"{last + 1 - first} of the record's 72 times" in notes_of(part)


@pytest.mark.parametrize(
    "text", ["01/06/2020", "June", "2020-06-31", "2020-06-01T25", "", 1.5, True]
)
def test_what_is_no_date_is_refused(record, text):
    with pytest.raises(InputError, match=r"The end .* is not a date"):
        cut(record, end=text)


def test_dates_are_those_of_the_calendar(tmp_path):
    times = xr.date_range("2001-02-28", periods=800, freq="12h", calendar="360_day")
    path = save(gridded({"tas": (280, "K")}, times), tmp_path / "a.nc")
    assert cut(path, start="2001-02-30", end="2001-02-30").sizes["time"] == 2
    december = cut(path, start=cftime.Datetime360Day(2001, 12, 1), end=date(2001, 12, 31))
    assert december.sizes["time"] == 60
    assert cut(path, start="2001-03-31").time[0] == cftime.Datetime360Day(2001, 4, 1)


def test_running_sums_are_differenced_before_the_cut_and_encodings_stay(tmp_path):
    times = hours(48, "2020-06-01 01:00")
    land = era5(times, strd=(since_midnight(times, 300 + np.arange(48)), "J m**-2"), ssrd=None)
    paths = [save(land.isel(valid_time=slice(t, t + 24)), tmp_path / f"{t}.nc") for t in (0, 24)]
    part = cut(paths, start="2020-06-02T09:00", end="2020-06-02T10:00", bbox=(0, 50, 1, 50.1))
    assert_allclose(part.longwave_down[:, 0, 0], [332, 333], rtol=1e-5)
    assert part.longwave_down.encoding == cut(paths).longwave_down.encoding
    assert part.encoding["offsets"] == {"time": 32, "latitude": 1, "longitude": 2}


def test_only_the_selection_is_read(record, monkeypatch):
    part, shapes = cut(record, start="2020-06-02", bbox=(0, 50, 1, 50.1)), []
    read = _NetcdfArray.__getitem__
    monkeypatch.setattr(
        _NetcdfArray, "__getitem__", lambda *a: shapes.append(read(*a).shape) or read(*a)
    )
    part.air_temperature.load()
    assert shapes == [(24, 2, 2)]


def test_an_empty_selection_says_what_the_record_covers(record):
    for period in ({"start": "2021"}, {"start": "2020-06-02", "end": "2020-06-01"}):
        with pytest.raises(InputError, match="from 2020-05-31 00:00 to 2020-06-02 23:00"):
            cut(record, **period)
    with pytest.raises(InputError, match=r"latitude 50 to 50\.2 and longitude -0\.2 to 0\.1"):
        cut(record, bbox=(10, 50, 11, 51))
    for box in [(0, 51, 1, 50), (0, 50, 1), "0123", (np.nan, 50, 1, 51), (50, -100, 51, 10)]:
        with pytest.raises(InputError, match="west, south, east and north"):
            cut(record, bbox=box)


@pytest.mark.parametrize(
    ("first", "west", "east", "expected"),
    [
        (0, -100, -80, [260, 270, 280]),
        (-180, 260, 280, [-100, -90, -80]),
        (0, -10, 10, [-10, 0, 10]),
        (0, 350, 10, [-10, 0, 10]),
        (0, 170, -170, [170, 180, 190]),
        (-180, 170, -170, [170, 180, 190]),
        (-180, 165, 195, [170, 180, 190]),
        (0, -180, 180, range(0, 360, 10)),
    ],
)
def test_a_box_in_either_convention_may_cross_any_seam(tmp_path, first, west, east, expected):
    path = globe(tmp_path / "a.nc", np.arange(80, -90, -10.0), first + np.arange(0, 360, 10.0))
    part = open_forcing(path, bbox=(west, 10, east, 25))
    assert_array_equal(part.lon, expected)
    assert_array_equal(part.lat, [20, 10])
    assert_allclose(part.air_temperature[0, 0], 252 + np.mod(expected, 360) / 10)
    assert ("lon" in part.encoding["offsets"]) == (
        first <= min(expected) <= max(expected) < first + 360
    )


def test_centres_in_float32_are_on_the_edge_of_the_box(tmp_path):
    axis = np.arange(100) / 10
    path = globe(tmp_path / "a.nc", np.float32(50 + axis), np.float32(350 + axis))
    for k in range(1, 9):
        part = cut(path, bbox=(-10 + k / 10, 50 + k / 10, -9 + k / 10, 51 + k / 10))
        assert part.air_temperature.shape == (3, 11, 11)


def test_a_curved_grid_keeps_the_rectangle_around_the_box_and_its_maps_still_match(tmp_path):
    path = save(wrf(hours(3)), tmp_path / "wrfout")
    whole, part = cut(path), cut(path, bbox=(-0.15, 50.095, 0.2, 50.195), start="2020-06-01T01")
    xr.testing.assert_identical(
        part, whole.isel(time=[1, 2], south_north=[1, 2], west_east=[1, 2, 3])
    )
    assert "3 of the 12 cells" in notes_of(part) and "rectangle" in notes_of(part)
    values = np.arange(36.0).reshape(3, 3, 4)
    located = whole.air_temperature.copy(data=values)
    for field in (located, located[1:], xr.DataArray(values, dims=("time", "j", "i"))):
        assert_array_equal(match_grid(field, part, "map"), values[1:, 1:, 1:])
    for field in (located[0], xr.DataArray(values[0]), located[0, 1:, 1:]):
        assert_array_equal(match_grid(field, part, "map"), values[0, 1:, 1:])


def test_a_field_is_not_matched_by_a_cut_that_no_longer_holds(record):
    whole = cut(record).isel(time=0, drop=True)
    field = whole.air_temperature * 0 + whole.latitude
    turned = cut(record, bbox=(0, 50, 1, 50.1)).isel(latitude=[1, 0])
    assert_allclose(match_grid(field, turned, "map")[:, 0], [50, 50.1])


@pytest.mark.parametrize("dim", ["station", "time"])
def test_stations_and_tracks_keep_the_points_inside(tmp_path, dim):
    dims = tuple(dict.fromkeys(("time", dim)))
    air = np.broadcast_to(280.0 + np.arange(5), (5,) * len(dims))
    points = xr.Dataset({"t2m": (dims, air, {"units": "K"})}, {"time": hours(5)})
    points = points.assign(lat=(dim, [0, 1, 9, np.nan, 2]), lon=(dim, [179, -179, 180, 180, 181.0]))
    part = cut(save(points, tmp_path / "a.nc"), bbox=(178, 0, -178, 5))
    assert_array_equal(part.air_temperature.values.reshape(-1, 3)[0], [280, 281, 284])
    assert part.encoding["offsets"] == {}
    if dim == "station":
        field = xr.DataArray(np.arange(5), dims="point")
        assert_array_equal(match_grid(field, part, "map"), [0, 1, 4])


def test_a_site_is_in_the_box_or_an_error(tmp_path):
    site = era5().isel(latitude=0, longitude=0)
    assert cut(save(site, tmp_path / "a.nc"), bbox=(-1, 50, 1, 51)).sizes == {"time": 48}
    with pytest.raises(InputError, match="No cell"):
        cut(tmp_path / "a.nc", bbox=(1, 50, 2, 51))
    with pytest.raises(InputError, match="no latitude and longitude"):
        cut(save(site.reset_coords(drop=True), tmp_path / "b.nc"), bbox=(-1, 50, 1, 51))


@pytest.mark.parametrize("box", [(20, 20, 20, 20), (-10, 0, 10, 10)])
def test_land_cover_in_a_box_is_that_of_the_whole(tmp_path, box):
    path = globe(tmp_path / "a.nc", np.array([-10.0, 0, 10, 20, 36]), np.arange(0, 360, 10.0))
    axes = {"lat": np.arange(-30, 61, 2.0), "lon": np.arange(0, 360, 2.0)}
    classes = np.random.default_rng(0).integers(1, 3, (46, 180))
    save(xr.Dataset({"cover": (tuple(axes), classes)}, axes), tmp_path / "map.nc")
    (tmp_path / "a.toml").write_text(
        '[forcing]\nfiles = "a.nc"\n[land_cover]\nfile = "map.nc"\nvariable = "cover"\n'
        'classes = { 1 = "grassland", 2 = "cropland" }\n'
    )
    config, shares = read_config(tmp_path / "a.toml"), []
    part = cut(path, bbox=box)
    for forcing in (cut(path), part):
        tile = tiles_of(config, forcing)[0]["cropland"]
        tile.map_named(
            lambda key, value: shares.append(value) or value if key == "fraction" else value
        )
    whole, boxed = (match_grid(share, part, "share") for share in shares)
    assert 0 < boxed.min() <= boxed.max() < 1
    assert_allclose(boxed, whole, rtol=1e-6)


@pytest.mark.parametrize(
    ("start", "hour"),
    [("2020-06-01T02:00Z", 10), ("2020-06-01T12:00+08:00", 12), ("2020-06-01T12:00", 12)],
)
def test_a_time_with_a_zone_is_turned_to_the_records(tmp_path, record, start, hour):
    local = save(era5().assign_attrs(time_zone="UTC+8"), tmp_path / "local.nc")
    for part in (cut(local, start=start), cut(record, start=start, time_zone=8)):
        assert part.indexes["time"][0] == datetime(2020, 6, 1, hour)
