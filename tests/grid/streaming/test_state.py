"""Runs with state: the same bits however they are cut, and what they say."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import roughflux as rf
from tests.runs import assert_same_bits, load, roughflux, start, wait_for_parts, write_case
from tests.seasons import on_a_map

TILES = """
[tiles.wood]
surface = "mixed_forest"
fraction = "trees"

[tiles.field]
surface = "cropland"
fraction = "rest"
"""
SMALL_PARTS = ("--threads", 2, "--memory", "3MB")


def small_case(folder, forcing=None, solver="", **options):
    forcing = on_a_map(72, 2, 3) if forcing is None else forcing
    return write_case(folder, forcing, tiles=f"[solver]\n{solver}\n{TILES}", **options)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """A config; and the result and last state of its run on one thread."""
    folder = tmp_path_factory.mktemp("state")
    config = write_case(folder, on_a_map(240, 30, 40), files=3, tiles=TILES)
    printed = roughflux("run", config, "--threads", 1, "--save-state", folder / "state.nc")
    assert "Prognostic" in printed and "afresh" in printed
    return config, folder / "fluxes.nc", folder / "state.nc"


@pytest.mark.parametrize(
    "options", [("--threads", 3), SMALL_PARTS, ("--threads", 1, "--memory", "900kB")]
)
def test_threads_and_memory_leave_the_bits(tmp_path, case, options):
    roughflux(
        "run", case[0], "-o", tmp_path / "out.nc", "--save-state", tmp_path / "s.nc", *options
    )
    assert_same_bits(tmp_path / "out.nc", case[1])
    assert_same_bits(tmp_path / "s.nc", case[2])


def test_threads_share_the_columns_of_a_chunk_that_is_the_whole_map(tmp_path, case):
    stored = {"zlib": True, "complevel": 1, "chunksizes": (1, 30, 40)}
    config = write_case(tmp_path, on_a_map(240, 30, 40), tiles=TILES, encoding=stored)
    roughflux("run", config, "--threads", 3)
    assert_same_bits(tmp_path / "fluxes.nc", case[1])


def test_a_run_cut_in_two_by_a_saved_state_has_the_bits_of_the_whole(tmp_path, case):
    first, second, state = tmp_path / "a.nc", tmp_path / "b.nc", tmp_path / "state.nc"
    roughflux("run", case[0], "-o", first, "--end", "2001-03-25T06:00", "--save-state", state)
    again = ("--initial-state", state, "--save-state", state, *SMALL_PARTS)
    printed = roughflux("run", case[0], "-o", second, "--start", "2001-03-25T07:00", *again)
    assert "Warning" not in printed and "afresh" not in printed
    xr.testing.assert_equal(xr.concat([load(first), load(second)], "time"), load(case[1]))
    assert_same_bits(state, case[2])


def test_a_killed_run_resumes_to_the_same_bits(tmp_path, case):
    output = tmp_path / "out.nc"
    with start("run", case[0], "-o", output, "--threads", 2, "--memory", "1MB") as process:
        wait_for_parts(output, 25, lambda: process.poll() is None)
        process.kill()
    printed = roughflux("run", case[0], "-o", output, "--resume", "--save-state", tmp_path / "s.nc")
    assert "Resuming" in printed and "Resuming: 0" not in printed
    assert_same_bits(output, case[1])
    assert_same_bits(tmp_path / "s.nc", case[2])


def test_a_cluster_gives_the_same_bits_and_no_state_reaches_the_client(tmp_path, case, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from roughflux.grid.streaming.relay import Relay

    monkeypatch.delattr(Relay, "load")
    monkeypatch.delattr(Relay, "give")
    monkeypatch.setattr("roughflux.grid.streaming.run.parts_in_a_call", lambda *_: 3)
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with distributed.LocalCluster(None, 2, 1, host="127.0.0.1", **local) as cluster:
        options = ("--scheduler", cluster.scheduler_address, "--memory", "5MB")
        roughflux(
            "run", case[0], "-o", tmp_path / "o.nc", "--save-state", tmp_path / "s.nc", *options
        )
    assert_same_bits(tmp_path / "o.nc", case[1])
    assert_same_bits(tmp_path / "s.nc", case[2])


@pytest.mark.parametrize("lazy", [False, True])
def test_mosaic_gives_the_bits_of_a_run(case, lazy):
    forcing = on_a_map(240, 30, 40).transpose("lat", "time", "lon")
    tiles = {
        "wood": rf.Tile("mixed_forest", fraction="trees"),
        "field": rf.Tile("cropland", fraction="rest"),
    }
    forcing = forcing.chunk(time=50, lat=16) if lazy else forcing
    fluxes = rf.mosaic(forcing, tiles, prognostic=True, z_wind=10.0, z_temperature=2.0)
    assert bool(fluxes.chunks) == lazy
    xr.testing.assert_equal(fluxes.compute(), load(case[1]))


def test_spin_up_is_the_run_before(tmp_path):
    plain, state = small_case(tmp_path / "plain"), tmp_path / "state.nc"
    roughflux("run", plain, "--save-state", state)
    roughflux("run", plain, "--end", "2001-03-22", "--initial-state", state, "--save-state", state)
    printed = roughflux("run", plain, "--initial-state", state)
    assert "another time, 2001-03-23 00:00:00" in printed
    spun = small_case(tmp_path / "spun", solver='spin_up = "4 days"')
    assert "going round" in roughflux("run", spun, "--memory", "20kB", "--threads", 1)
    assert_same_bits(tmp_path / "spun/fluxes.nc", tmp_path / "plain/fluxes.nc")


def test_results_and_state_follow_the_cf_conventions(case):
    result = load(case[1])
    assert result.runoff.standard_name == "runoff_flux"
    assert result.snow_amount.standard_name == "surface_snow_amount"
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    for path in case[1:]:
        assert runner.ComplianceChecker.run_checker(str(path), ["cf:1.11"], 0, "normal")[0]


def test_a_state_that_does_not_fit_is_refused_by_name(tmp_path, case):
    def refusal(config, state):
        printed = roughflux(
            "run", config, "--initial-state", state, "-o", tmp_path / "o.nc", exit_code=2
        )
        assert state.name in printed and not (tmp_path / "o.nc").exists()
        return printed

    config, result, state = case
    assert "its grid" in refusal(small_case(tmp_path / "small"), state)
    moved = on_a_map(2, 30, 40).assign_coords(lon=lambda ds: ds.lon + 1)
    assert "lon differs" in refusal(small_case(tmp_path / "moved", moved), state)
    grass = TILES.replace("cropland", "grassland")
    assert "its tiles" in refusal(write_case(tmp_path / "grass", moved, tiles=grass), state)
    assert "not a state" in refusal(config, result)
    assert "no state" in refusal(config, tmp_path / "absent.nc")
    whole, broken = state.read_bytes(), tmp_path / "broken.nc"
    at = whole.index(load(state).soil_water.values[0, 0].tobytes())
    for content in (whole[:at] + b"\1\2\3\4" + whole[at + 4 :], whole[: len(whole) // 2]):
        broken.write_bytes(content)
        assert "damaged" in refusal(config, broken)


def test_gaps_are_reported_and_leave_the_state(tmp_path):
    forcing = on_a_map(96, 2, 3)
    holed, skipping = forcing.copy(deep=True), forcing.drop_isel(time=range(30, 78))
    holed["wind_speed"][30:78] = np.nan
    printed = roughflux("run", small_case(tmp_path / "holed", holed))
    assert "gap of 2 d" in printed and "for wind_speed: 288" in printed
    assert "gap(s), the longest of 2 d" in roughflux("run", small_case(tmp_path / "skip", skipping))
    xr.testing.assert_equal(
        load(tmp_path / "holed/fluxes.nc").drop_isel(time=range(30, 78)),
        load(tmp_path / "skip/fluxes.nc"),
    )


def test_where_state_cannot_apply_the_run_says_so(tmp_path):
    forcing = on_a_map(6, 2, 3)
    uneven = forcing.time[0].values + pd.to_timedelta([0, 60, 100, 250, 300, 420], "min")
    track = forcing.isel(lat=0, lon=0, drop=True)
    track = track.assign_coords(lat=("time", np.arange(6.0)), lon=("time", np.arange(6.0)))
    for reason, record in {
        "irregular": forcing.assign_coords(time=uneven),
        "moves": track,
        "only one time": forcing.isel(time=[0]),
    }.items():
        config = small_case(tmp_path / reason, record)
        assert reason in roughflux("run", config, "--prognostic", exit_code=2)
    assert "No state, as" in roughflux("run", config)
    daily = small_case(tmp_path / "daily", on_a_map(6, 2, 3, step="1D", calendar="noleap"))
    assert "No state, as steps of" in roughflux("run", daily)
    assert "Prognostic" in roughflux("run", daily, "--save-state", tmp_path / "state.nc")
    assert load(tmp_path / "state.nc").next_time == "2001-03-28 00:00:00"


def test_a_run_begun_without_state_resumes_without(tmp_path, case):
    shutil.copytree(case[0].parent, tmp_path, dirs_exist_ok=True)
    config, output = tmp_path / "config.toml", tmp_path / "out.nc"
    with start("run", config, "-o", output, "--no-prognostic", "--memory", "400kB") as process:
        wait_for_parts(output, 3, lambda: process.poll() is None)
        process.kill()
    # As format 1 had it: the energy balance, and no word of state.
    manifest = tmp_path / "out.nc.partial/run.json"
    text = manifest.read_text().replace('"format": 2', '"format": 1')
    manifest.write_text(text.replace('"solver.prognostic": "false",', ""))
    assert "goes on without" in roughflux("run", config, "-o", output, "--resume")
    roughflux("run", config, "--no-prognostic")
    assert_same_bits(output, tmp_path / "fluxes.nc")


def test_nine_towers(data, tmp_path):
    errors = []
    for path in sorted((data / "sites").glob("*.nc")):
        roughflux("run", path, "-o", tmp_path / "out.nc")
        result, site = load(tmp_path / "out.nc"), load(path)
        assert np.isfinite(result.latent_heat_flux).all()
        pairs = (result.sensible_heat_flux, site.Qh), (result.latent_heat_flux, site.Qle)
        errors.append([np.nanmean((a.values - b.values) ** 2) ** 0.5 for a, b in pairs])
    assert (np.median(errors, axis=0) <= [57, 35]).all()


def test_the_skin_over_london_stays_near_the_air(data, tmp_path):
    folder = data / "gridded/era5_old_london"
    roughflux("run", folder, "-o", tmp_path / "out.nc")
    skin = load(tmp_path / "out.nc").surface_temperature
    assert (skin - rf.open_forcing(folder).air_temperature).min() > -8
