"""The canyon in runs: what it takes from the files, the sun, and the bits."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import roughflux as rf
from roughflux.grid.mosaic.streets import fit_streets
from roughflux.physics import sun
from tests.runs import assert_same_bits, load, roughflux, start, wait_for_parts, write_case
from tests.seasons import on_a_map

TILES = """
[tiles.city]
surface = "canyon"
fraction = "trees"
building_density = [1.0, 0.8, 0.5]

[tiles.park]
surface = "grassland"
fraction = "rest"
"""
RESULTS = ["sensible_heat_flux", "shortwave_up", "anthropogenic_heat_flux", "street_temperature"]
OUTPUT = f"per_tile = true\nvariables = {RESULTS}"


def city(steps=96, rows=20, columns=30):
    forcing = on_a_map(steps, rows, columns)
    heights = np.linspace(300, 3000, rows * columns, dtype="f4").reshape(rows, columns)
    return forcing.assign(building_mean_height=(("lat", "lon"), heights, {"units": "cm"}))


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    config = write_case(folder, city(), tiles=TILES, output=OUTPUT)
    printed = roughflux("run", config, "--threads", 1, "--save-state", folder / "state.nc")
    assert "takes from the forcing: building_mean_height." in printed and "Warning" not in printed
    return config, folder / "fluxes.nc", folder / "state.nc"


def test_a_profile_is_the_streets_own_and_a_flux_the_cells(case):
    result, share = load(case[1]), city().trees
    assert result.street_temperature.dims == ("layer", "time", "lat", "lon")
    assert result.layer.values == approx([1 / 6, 1 / 2, 5 / 6])
    assert (result.street_temperature.notnull() == (share > 0)).all()
    human = result.tile_anthropogenic_heat_flux.isel(tile=0).fillna(0) * share
    assert result.anthropogenic_heat_flux.values == approx(human.values, rel=1e-5)
    park = result.tile_shortwave_up.isel(tile=1, time=12).where(share < 1)
    assert np.nanmin(park / city().shortwave_down[12]) == approx(0.19)


def test_threads_a_kill_and_a_saved_state_leave_the_bits(tmp_path, case):
    output, state = tmp_path / "out.nc", tmp_path / "s.nc"
    with start("run", case[0], "-o", output, "--threads", 2, "--memory", "500kB") as process:
        wait_for_parts(output, 6, lambda: process.poll() is None)
        process.kill()
    assert "Resuming" in roughflux("run", case[0], "-o", output, "--resume", "--save-state", state)
    assert_same_bits(output, case[1])
    assert_same_bits(state, case[2])

    roughflux("run", case[0], "-o", output, "--end", "2001-03-23T13:00", "--save-state", state)
    roughflux("run", case[0], "-o", output, "--start", "2001-03-23T14:00", "--initial-state", state)
    xr.testing.assert_equal(load(output), load(case[1]).isel(time=slice(38, None)))


def test_mosaic_gives_the_bits_of_a_run(case):
    tiles = {
        "city": rf.Tile("canyon", fraction="trees", building_density=[1.0, 0.8, 0.5]),
        "park": rf.Tile("grassland", fraction="rest"),
    }
    options = {"z_wind": 10.0, "z_temperature": 2.0, "outputs": RESULTS, "per_tile": True}
    fluxes = rf.mosaic(city().chunk(lat=8), tiles, prognostic=True, **options)
    xr.testing.assert_equal(fluxes[RESULTS].compute(), load(case[1])[RESULTS])


def test_means_keep_the_layers_and_the_plot_draws_them(tmp_path, case):
    roughflux("run", write_case(tmp_path, city(), tiles=TILES, output=f'{OUTPUT}\nmean = "daily"'))
    daily = load(case[1]).street_temperature.astype(float).resample(time="1D").mean()
    found = load(tmp_path / "fluxes.nc").street_temperature
    np.testing.assert_allclose(found, daily.transpose(*found.dims), rtol=1e-6)
    roughflux("plot", case[1], "-o", tmp_path / "street.svg")
    assert "height over the buildings" in (tmp_path / "street.svg").read_text(encoding="utf-8")


def fitted(forcing):
    return fit_streets(forcing, {"city": rf.Tile("canyon")}, 3600.0)


def test_the_sun_is_that_of_the_middle_of_the_step_in_utc():
    forcing = city(48, 2, 2).assign_attrs(time_zone=2.0, time_stamp="end")
    expected = sun.position(forcing.time.values - np.timedelta64(150, "m"))
    assert fitted(forcing).forcing.sun_longitude.values == approx(expected["sun_longitude"])
    other = on_a_map(48, 2, 2, calendar="360_day")
    assert fitted(other).forcing.sun_latitude.values == approx(expected["sun_latitude"], abs=1.5)


def test_a_sun_that_disagrees_with_the_sunlight_is_reported_with_the_zone_that_fits(tmp_path):
    local = city(48, 2, 2).assign_coords(lon=("lon", [150.0, 150.2], {"units": "degrees_east"}))
    assert "time_zone = 10 " in fitted(local).doubts[0]
    config = write_case(tmp_path, local, tiles=TILES, output=OUTPUT)
    assert "h later than the sun" in roughflux("run", config)
    config.write_text(config.read_text().replace("[forcing]", "[forcing]\ntime_zone = 10"))
    assert "Warning" not in roughflux("run", config)


def test_what_the_user_gives_wins_over_the_file():
    forcing = city(2, 2, 2).assign(roof_area_fraction=((), 45.0, {"units": "%"}))
    tiles = fit_streets(forcing, {"city": rf.Tile("canyon", building_mean_height=7.0)}, 3600).tiles
    numbers = tiles["city"].surface.stores[0].parameters
    assert [numbers["building_mean_height"], numbers["roof_area_fraction"]] == approx([7, 0.45])


def test_a_run_without_state_names_urban(tmp_path, case):
    assert '"urban"' in roughflux("run", case[0], "--no-prognostic", exit_code=2)
    config = write_case(tmp_path, city(1, 2, 2), tiles=TILES)
    assert '"urban"' in roughflux("run", config, exit_code=2)


def test_preston(data, tmp_path):
    path = data / "cities/AU-Preston.nc"
    printed = roughflux("run", path, "--surface", "canyon", "-o", tmp_path / "out.nc")
    assert "roof_area_fraction 0.445" in printed
    result, site = load(tmp_path / "out.nc"), load(path)
    measured = site.forcing_measured.values == 1
    for name, observed, most in [
        ("sensible_heat_flux", site.Qh, 23),
        ("latent_heat_flux", site.Qle, 23.5),
        ("shortwave_up", site.SWup, 5.0),
        ("longwave_up", site.LWup, 8.6),
    ]:
        assert np.nanmean(np.abs(result[name].values - observed.values)[measured]) <= most
