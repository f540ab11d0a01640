"""The benchmark, on a record so small that its figures mean nothing. None of them is judged."""

import json

import netCDF4
import pytest

import roughflux as rf
from roughflux.grid.benchmark import measure
from roughflux.grid.benchmark.record import weather, write_record
from tests.runs import load, roughflux


@pytest.fixture(autouse=True)
def small(monkeypatch, tmp_path):
    monkeypatch.setattr(measure, "CALL_SHAPE", (2, 50))
    monkeypatch.setattr(measure, "FILE_SHAPE", (24, 7, 12))
    monkeypatch.setattr(measure, "BUSY_SECONDS", 1e-9)
    monkeypatch.chdir(tmp_path)


def figures_in(printed):
    return json.loads(printed[printed.index("{") :])


def test_the_figures_agree_with_each_other_and_no_file_is_left(tmp_path):
    figures = figures_in(roughflux("benchmark", "--json", "--threads", 2, "--folder", tmp_path))
    run, together = figures["run"], figures["all_threads"]
    assert (figures["threads"], figures["cluster"], run["columns"]) == (2, False, 3 * 24 * 7 * 12)
    assert figures["era5_year_seconds"] == pytest.approx(9.095e9 * run["seconds"] / 6048, rel=1e-3)
    one = figures["presets"][0]["columns_per_second"]
    assert together["gain"] * one == pytest.approx(together["columns_per_second"])
    assert not list(tmp_path.iterdir())


def test_the_report_ends_with_a_year_of_era5(monkeypatch):
    monkeypatch.setattr(measure, "CASES", measure.CASES[:1])
    printed = roughflux("benchmark", "--threads", 1)
    assert all(words in printed for words in ("-bit vectors", "grassland", "reading alone"))
    assert "ERA5" in printed.splitlines()[-1]


def test_a_cluster_is_measured(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    local |= {"host": "127.0.0.1", "protocol": "tcp"}
    with distributed.LocalCluster(None, 1, 2, False, **local) as cluster:
        printed = roughflux("benchmark", "--json", "--scheduler", cluster.scheduler_address)
    figures = figures_in(printed)
    assert (figures["threads"], figures["cluster"]) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_is_named():
    assert "--folder" in roughflux("benchmark", "--folder", "absent", exit_code=2)


def test_what_is_timed_is_solved_and_not_merely_flagged(tmp_path):
    unsolved = rf.Status.MISSING | rf.Status.INVALID
    for case in measure.CASES:
        assert not (measure._solving(*case, weather((2, 50)))().status & unsolved).any()
    first, _ = write_record(tmp_path, (24, 7, 12), 2)
    roughflux("run", tmp_path / "config.toml")
    result = load(tmp_path / "daily.nc")
    assert result.sizes["time"] == 2 and not (result.status & unsolved).any()
    with netCDF4.Dataset(first) as file:
        assert file["t2m"].chunking() == [24, 4, 6]
        assert file["t2m"].filters()["zlib"] and file["t2m"].filters()["shuffle"]
