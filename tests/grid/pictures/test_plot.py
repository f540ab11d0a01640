import tracemalloc

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from pytest import approx

from roughflux.cli import main
from roughflux.grid.pictures import overview as reduction
from roughflux.grid.pictures.overview import overview
from roughflux.status import Status

HEAT = "sensible_heat_flux"


def results(steps=48, calendar="standard", freq="h"):
    """Two tiles on rows at 0° and 60° N. Tile 0 gives the hour of day, and tile 1 ten times it."""
    time = xr.date_range("2001-02-28", periods=steps, freq=freq, calendar=calendar)
    data = xr.Dataset(coords={"time": time, "lat": [0.0, 60.0], "lon": [0.0, 1.0, 2.0]})
    data = data.assign_coords(tile_name=("tile", ["_sea", r"$\town{$"]))
    cells = xr.ones_like(data.lat * data.lon)
    data["tile_fraction"] = xr.DataArray([0.75, 0.25], dims="tile") * cells
    data[f"tile_{HEAT}"] = xr.DataArray([1, 10], dims="tile") * data.time.dt.hour * cells
    data[HEAT] = (data[f"tile_{HEAT}"] * data.tile_fraction).sum("tile")
    data["latent_heat_flux"] = data[HEAT] + data.lat
    data["status"] = xr.zeros_like(data[HEAT], dtype="int16")
    data["status"][0, 0, 0] = Status.CALM | Status.LIMITED
    return data


def test_means_by_cell_tile_and_hour(monkeypatch):
    monkeypatch.setattr(reduction, "PART_SIZE", 42)  # parts that do not divide the day
    view = overview(results(), "")
    assert view.means[HEAT].values == approx(np.full(6, 11.5 * 3.25))
    assert view.cycle.hours[::2] == approx(np.arange(24))
    assert view.courses[HEAT][1].values[::2] == approx(10 * np.arange(24))
    # A cell at 60° has half the area of one on the equator.
    assert view.courses["latent_heat_flux"][None].values[0] == approx(20)
    assert view.flags.tolist() == [136, 0, 0, 0, 0, 0]
    assert view.flag_shares == {Status.LIMITED: 1 / 288, Status.CALM: 1 / 288}


def test_a_tile_counts_by_its_area_and_not_where_it_has_none():
    data = results()
    data["tile_fraction"][1] = [[0, 0.1, 0.3], [0, 0, 0]]
    data[f"tile_{HEAT}"][1] = [[np.nan, 100, 200], [999, 999, 999]]
    assert overview(data, "").courses[HEAT][1].values[0] == approx(175)


def test_a_global_day_is_in_solar_time():
    data = results().assign_coords(lon=[0.0, 90.0, 270.0])
    data[HEAT] = xr.ones_like(data[HEAT]) * ((data.time.dt.hour + data.lon / 15) % 24 == 12)
    view = overview(data, "")
    assert view.cycle.hours[view.courses[HEAT][None].values == 1].tolist() == [12]


def test_part_of_a_day_is_a_series_and_not_a_cycle():
    view = overview(results(steps=5), "")
    assert view.cycle is None
    assert view.courses[HEAT][0].values == approx(np.arange(5))


def curvilinear(data, longitude):
    data = data.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    latitude = [[50, 50.1, 50.2], [51, 51.1, 51.2]]
    return data.assign_coords(XLAT=(("y", "x"), latitude), XLONG=(("y", "x"), longitude))


def track(data):
    course = np.linspace(0, 5, data.sizes["time"])
    ship = data.isel(lat=0, lon=0, drop=True)
    return ship.assign_coords(lat=("time", course), lon=("time", course))


def with_soil(data):
    return data.assign(surface_temperature=data[HEAT] + xr.DataArray([280, 0], dims="layer"))


SHAPES = {
    "grid": results,
    "date_line": lambda: curvilinear(results(), [[179, -180, -179]] * 2),
    "unplaced_cells": lambda: curvilinear(results(), [[np.nan, 1, 2]] * 2),
    "no_coordinates": lambda: results().drop_vars(["lat", "lon", "time", "tile_name"]),
    "site": lambda: results().isel(lat=[0], lon=[0]),
    "long_site": lambda: results(9000, freq="30min").isel(lat=0, lon=0),
    "site_360_day": lambda: results(calendar="360_day").isel(lat=0, lon=0),
    "daily_noleap": lambda: results(calendar="noleap", freq="D"),
    "stations": lambda: results().stack(station=["lat", "lon"]).reset_index("station"),
    "no_tiles": lambda: results()[[HEAT]].drop_vars("tile_name", errors="ignore"),
    "no_time": lambda: results().isel(time=5, drop=True),
    "one_column": lambda: results().isel(time=5, lat=0, lon=0),
    "ensemble": lambda: results().expand_dims(member=2),
    "all_missing": lambda: results().where(False),
    "missing_site": lambda: results().where(False).isel(lat=0, lon=0),
    "site_of_4_years": lambda: results(50, freq="MS").isel(lat=0, lon=0),
    "ship_as_site": lambda: track(results()),
    "counted_ship_as_site": lambda: track(results()).swap_dims(time="obs"),
    "layers": lambda: with_soil(results()),
}


def draw(*arguments):
    return CliRunner().invoke(main, ["plot", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.filterwarnings("error::UserWarning", "error:.*encountered:RuntimeWarning")
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_result_is_drawn(tmp_path, shape):
    SHAPES[shape]().to_netcdf(tmp_path / "out.nc")
    drawn = draw(tmp_path / "out.nc", "-o", tmp_path / "out.svg")
    assert (drawn.exit_code, drawn.stderr) == (0, "")
    text = (tmp_path / "out.svg").read_text()
    assert "sensible heat flux (w m⁻²)" in text.lower()
    named = shape not in ("no_coordinates", "no_tiles", "all_missing", "missing_site")
    assert ("_sea" in text and r"$\town{$" in text) == named
    assert ("longitude" in text) == (
        "site" not in shape and shape not in ("unplaced_cells", "no_coordinates", "one_column")
    )


def test_of_layers_the_top_one_is_shown():
    view = overview(with_soil(results()), "")
    assert view.means["surface_temperature"].values == approx(np.full(6, 280 + 11.5 * 3.25))


@pytest.mark.parametrize("cells", [slice(None), 0])
def test_of_21_tiles_the_largest_are_named_with_every_flag(tmp_path, cells):
    data = (
        results().isel(tile=[0] * 21).assign_coords(tile_name=("tile", [*"abcdefghijklmnopqrstu"]))
    )
    data["tile_fraction"] = data.tile_fraction * xr.DataArray(np.arange(1, 22), dims="tile")
    data["status"][1] = sum(Status)
    data.isel(lat=cells, lon=cells).to_netcdf(tmp_path / "out.nc")
    assert draw(tmp_path / "out.nc", "-o", tmp_path / "out.svg").stderr == ""
    text = (tmp_path / "out.svg").read_text()
    assert "8 largest of 21" in text and "may be frozen" in text
    assert "<!-- n -->" in text and "<!-- m -->" not in text


def test_zarr_is_drawn_beside_the_store(tmp_path):
    results().drop_vars("tile_name").to_zarr(tmp_path / "out.zarr", consolidated=False)
    assert draw(tmp_path / "out.zarr").exit_code == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_memory_is_a_fraction_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(reduction, "PART_SIZE", 20_000)
    monkeypatch.setattr(reduction, "MOST_CELLS", 10_000)
    values = np.ones((100, 200, 200), "float32")
    xr.Dataset({HEAT: (("time", "y", "x"), values)}).to_netcdf(tmp_path / "big.nc")
    with xr.open_dataset(tmp_path / "big.nc") as data:
        tracemalloc.start()
        view = overview(data, "")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < values.nbytes / 5
    assert view.means[HEAT].values.tolist() == [1] * 10_000


def test_bad_files_are_named(tmp_path):
    results().to_netcdf(tmp_path / "good.nc")
    results()[["tile_fraction"]].to_netcdf(tmp_path / "cover.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "good.nc").read_bytes()[:3000])
    (tmp_path / "text.nc").write_text("hello")
    (tmp_path / "folder.nc").mkdir()
    for name in ("absent.nc", "cover.nc", "cut.nc", "text.nc", "folder.nc"):
        result = draw(tmp_path / name)
        assert result.exit_code == 2
        assert name in result.stderr
    assert "overwrite" in draw(tmp_path / "good.nc", "-o", tmp_path / "good.nc").stderr
    assert not list(tmp_path.glob("*.png"))
