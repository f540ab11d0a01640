import errno
import json
import os
import tempfile
import tomllib

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import roughflux as rf
from roughflux.cli import main
from tests.tower.synthetic import KB_INV, Z0M, ameriflux, mast_record, tower_record

TOWER = "tower site.csv --z-sensor 30 --canopy-height 10 --stability businger_dyer"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ameriflux(tower_record(rows=200)).to_csv("site.csv", index=False)
    wind = mast_record([10, 20, 40], rows=50, neutral=True)[0]
    wind.add_prefix("WS_").add_suffix("m").to_csv("mast.csv")


def run(line, *more, code=0):
    result = CliRunner().invoke(main, [*line.split(), *more], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.stdout if code == 0 else result.stderr


def test_tower_as_json():
    found = json.loads(run(f"{TOWER} --json --rows rows.csv"))
    expected = {"z0m": Z0M, "z0m_se": 0, "displacement": 7, "kb_inv": KB_INV}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert found["n"] == 200 - sum(found["removed"].values()) == pd.read_csv("rows.csv").used.sum()


def test_mast_as_json():
    found = json.loads(run("mast mast.csv --json --at-height 80"))
    assert (found["z0m"], found["n"]) == pytest.approx((0.1, 50))
    assert found["wind_at"]["80"] == pytest.approx(found["friction_velocity"] / 0.4 * 6.684612)


@pytest.mark.parametrize("command", [TOWER, "mast mast.csv --at-height 80"])
def test_a_report_and_a_picture(command, tmp_path):
    assert "z0m (m)" in run(f"{command} --plot figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_the_tile_gives_back_the_measured_fluxes(tmp_path):
    name = 'my "site"\n[output]'
    run(f"{TOWER} --tile tile.toml --name", name)
    block = tomllib.loads((tmp_path / "tile.toml").read_text())["tiles"][name]
    del block["fraction"]
    record = tower_record(rows=200)
    record = record[record["latent_heat_flux"] == 0]
    weather = ["wind_speed", "air_temperature", "surface_pressure", "longwave_up", "longwave_down"]
    fluxes = rf.solve(
        rf.Surface(**block, gustiness=0, surface_resistance=float("inf")),
        **{key: record[key].to_numpy() for key in weather},
        specific_humidity=0.0,
        z_wind=30.0,
    )
    for key in ("friction_velocity", "sensible_heat_flux"):
        assert fluxes[key] == pytest.approx(record[key].to_numpy(), rel=2e-3, abs=1e-3)


def test_a_masts_tile_runs(tmp_path):
    run("mast mast.csv --tile tile.toml")
    neutral = {
        "wind_speed": (5.0, "m s-1"),
        "air_temperature": (290 - 9.81 / 1005 * 10, "K"),
        "surface_temperature": (290.0, "K"),
        "specific_humidity": (0.0, "1"),
        "surface_pressure": (1e5, "Pa"),
    }
    fields = {name: ("x", [value] * 2, {"units": unit}) for name, (value, unit) in neutral.items()}
    xr.Dataset(fields).to_netcdf("forcing.nc")
    forcing = '[forcing]\nfiles = "forcing.nc"\nz_wind = 10.0\nheights_above = "ground"\n'
    tile = (tmp_path / "tile.toml").read_text(encoding="utf-8") + "surface_resistance = inf\n"
    (tmp_path / "run.toml").write_text(forcing + tile, encoding="utf-8")
    run("run run.toml -o fluxes.nc")
    assert xr.load_dataset("fluxes.nc")["friction_velocity"].values == pytest.approx(0.4343, 1e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{TOWER} --rows site.csv", "would overwrite the input"),
        (f"{TOWER} --tile mast.csv", "would be lost"),
        (f"{TOWER} --column wind_speed", "VARIABLE=COLUMN"),
        (f"{TOWER} --column wind_speed=gale", "Unknown column 'gale'"),
        ("tower absent.csv --z-sensor 3", "absent.csv: no such file"),
        ("mast site.csv", "two heights"),
    ],
)
def test_bad_input_is_one_message(line, message):
    assert message in run(line, code=2)


@pytest.mark.parametrize("command", [f"{TOWER} --rows", f"{TOWER} --plot", "mast mast.csv --tile"])
def test_a_folder_that_cannot_be_written_is_one_message(command, tmp_path, monkeypatch):
    assert "Choose another folder" in run(f"{command} absent/out.png", code=2)
    (tmp_path / "locked").mkdir(mode=0o555)
    if os.access("locked", os.W_OK):  # as for root

        def refuse(*_, **__):
            raise PermissionError(errno.EACCES, "Permission denied")

        monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    message = run(f"{command} locked/out.png", code=2)
    assert message.endswith("locked: Permission denied. Choose another folder.\n")
