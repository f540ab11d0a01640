import json
import random
import signal
import time

import netCDF4
import pytest

from roughflux.grid.streaming.checkpoint import Checkpoint
from tests.runs import (
    assert_same_bits,
    finished_parts,
    roughflux,
    start,
    wait_for_parts,
    weather,
    write_case,
)

OUTPUT = 'variables = ["sensible_heat_flux", "stress"]\nper_tile = true'
SMALL_PARTS = ("--threads", 2, "--memory", "400kB")


@pytest.fixture(scope="module")
def long_case(tmp_path_factory):
    """A config of over a hundred small parts, and its result from an undisturbed run."""
    folder = tmp_path_factory.mktemp("long")
    config = write_case(folder, weather(120, 30, 40), files=4, output=OUTPUT)
    roughflux("run", config, "--threads", 1)
    return config, folder / "fluxes.nc"


@pytest.fixture
def stopped(tmp_path):
    """A run that a corrupt third file has stopped. The file has since been fetched again."""
    checked = {"fletcher32": True, "chunksizes": (1, 30, 40)}
    config = write_case(tmp_path, weather(16, 30, 40), files=4, output=OUTPUT, encoding=checked)
    victim = tmp_path / "forcing-3.nc"
    whole = victim.read_bytes()
    at = whole.index(weather(16, 30, 40).u.values[14].tobytes())
    victim.write_bytes(whole[:at] + bytes(100) + whole[at + 100 :])
    printed = roughflux("run", config, *SMALL_PARTS, exit_code=2)
    assert "forcing-3.nc" in printed
    assert "--resume" in printed
    assert finished_parts(tmp_path / "fluxes.nc") >= 12
    assert not (tmp_path / "fluxes.nc").exists()
    victim.write_bytes(whole)
    return config


@pytest.mark.parametrize(("name", "kills"), [("out.nc", 3), ("out.zarr", 1)])
def test_a_run_killed_at_random_moments_resumes_to_the_same_bits(tmp_path, long_case, name, kills):
    (config, expected), output, chance = long_case, tmp_path / name, random.Random(0)
    for _ in range(kills):
        with start("run", config, "-o", output, "--resume", *SMALL_PARTS) as process:
            count = finished_parts(output) + chance.randint(1, 10)
            wait_for_parts(output, count, lambda: process.poll() is None)
            time.sleep(chance.uniform(0, 0.01))
            process.kill()
        assert not output.exists()
    assert "Resuming" in roughflux("run", config, "-o", output, "--resume", "--threads", 3)
    assert_same_bits(output, expected)
    assert list(tmp_path.iterdir()) == [output]


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_says_how_to_resume_and_keeps_the_earlier_result(tmp_path, long_case, sent):
    (config, expected), output = long_case, tmp_path / "out.nc"
    output.write_text("earlier")
    listen = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with start("run", config, "-o", output, *SMALL_PARTS, **listen) as process:
        wait_for_parts(output, 3, lambda: process.poll() is None)
        process.send_signal(sent)
        printed, _ = process.communicate()
    assert process.returncode == 128 + sent
    assert "--resume" in printed
    assert "Traceback" not in printed
    assert output.read_text() == "earlier"
    roughflux("run", config, "-o", output, "--resume")
    assert_same_bits(output, expected)


def test_a_run_that_runs_out_of_room_resumes(tmp_path, long_case):
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        pytest.skip("limiting a running process needs Linux")
    (config, expected), output = long_case, tmp_path / "out.nc"
    with start("run", config, "-o", output, *SMALL_PARTS) as process:
        wait_for_parts(output, 3, lambda: process.poll() is None)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
        printed, _ = process.communicate()
    assert process.returncode == 2, printed
    assert "full disk" in printed
    assert "--resume" in printed
    assert not output.exists()
    roughflux("run", config, "-o", output, "--resume")
    assert_same_bits(output, expected)


def test_a_second_run_on_the_same_output_is_refused(tmp_path, long_case):
    with Checkpoint(tmp_path / "out.nc"):
        printed = roughflux("run", long_case[0], "-o", tmp_path / "out.nc", exit_code=2)
    assert "Another run is writing" in printed


def test_mending_a_corrupt_file_lets_the_run_carry_on(stopped):
    output = stopped.with_name("fluxes.nc")
    assert "Add --resume" in roughflux("run", stopped, exit_code=2)
    with (stopped.with_name("fluxes.nc.partial") / "finished").open("a") as journal:
        journal.write("[14,123")
    stopped.write_text("# A comment changes nothing.\n" + stopped.read_text())
    assert "Resuming" in roughflux("run", stopped, "--resume")
    roughflux("run", stopped, "-o", stopped.with_name("fresh.nc"))
    assert_same_bits(output, stopped.with_name("fresh.nc"))


def change_config(config, _):
    config.write_text(config.read_text().replace("z0m = 0.8", "z0m = 0.9"))


def change_value(name):
    def change(config, _):
        for path in config.parent.glob("forcing-[01].nc"):
            with netCDF4.Dataset(path, "r+") as file:
                file[name][..., 1] = file[name][..., 1] * 0.999

    return change


def change_physics(_, monkeypatch):
    from dataclasses import replace

    from roughflux.physics.planets import PLANETS

    monkeypatch.setitem(PLANETS, "earth", replace(PLANETS["earth"], gravity=9.8))


def change_format(config, _):
    path = config.with_name("fluxes.nc.partial") / "run.json"
    path.write_text(json.dumps({"format": 99, "version": "7.0"}))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (change_config, "the config has changed (tiles.rough.z0m)"),
        (change_value("u"), "the inputs of a finished part have changed"),
        (change_value("trees"), "fixed fields have changed"),
        (lambda config, _: config.with_name("forcing-3.nc").unlink(), "times, grid"),
        (change_physics, "the results have changed"),
        (change_format, "needs roughflux 7.0"),
    ],
)
def test_resuming_is_refused_after_a_change_and_loses_nothing(stopped, monkeypatch, change, reason):
    kept = finished_parts(stopped.with_name("fluxes.nc"))
    change(stopped, monkeypatch)
    assert reason in roughflux("run", stopped, "--resume", exit_code=2)
    assert finished_parts(stopped.with_name("fluxes.nc")) == kept
