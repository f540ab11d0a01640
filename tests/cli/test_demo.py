import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from roughflux.cli import main
from roughflux.grid.demo import synthetic_forcing, write_demo
from roughflux.status import Status


def demo(*arguments):
    return CliRunner().invoke(main, ["demo", *map(str, arguments)], catch_exceptions=False)


def test_the_demo_gives_a_plausible_day_and_a_drying_soil(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert demo().exit_code == 0
    folder = tmp_path / "roughflux-demo"
    names = sorted(path.name for path in folder.iterdir())
    assert names == ["config.toml", "fluxes.nc", "fluxes.png", "forcing.nc"]
    fluxes = xr.load_dataset(folder / "fluxes.nc").swap_dims(tile="tile_name")
    assert "Synthetic" in fluxes.title
    assert not (fluxes.status & (Status.MISSING | Status.INVALID | Status.UNCONVERGED)).any()
    heat = fluxes.tile_sensible_heat_flux.mean(["lat", "lon"])
    noon, midnight = (heat.isel(time=hour).to_series() for hour in (12, 0))
    assert 600 > noon["town"] > noon["field"] > noon["sea"] > 0
    assert midnight["field"] < 0 < midnight["sea"]
    wetness = fluxes.tile_soil_wetness.sel(tile_name="field").mean(["lat", "lon"]).values[::24]
    assert wetness[3] > wetness[1] and (np.diff(wetness[3:]) < 0).all()
    assert wetness[-1] < 0.5 * wetness[3]


def test_edits_are_kept_and_used(tmp_path):
    write_demo(tmp_path)
    config, forcing = tmp_path / "config.toml", tmp_path / "forcing.nc"
    config.write_text(config.read_text().replace("tiles.town", "tiles.city"))
    synthetic_forcing(4, 5, 6).to_netcdf(forcing)
    before = config.read_bytes(), forcing.read_bytes()
    assert "Keeping" in demo(tmp_path).stderr
    assert (config.read_bytes(), forcing.read_bytes()) == before
    assert "city" in xr.load_dataset(tmp_path / "fluxes.nc").tile_name


@pytest.mark.parametrize("name", ["config.toml", "forcing.nc", "fluxes.nc", "fluxes.png"])
def test_a_folder_of_real_work_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = demo(tmp_path)
    assert result.exit_code == 2
    assert name in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("inside", ["", "demo"])
def test_a_loop_of_links_gets_one_message(tmp_path, inside):
    try:
        (tmp_path / "loop").symlink_to(tmp_path / "loop")
    except OSError:
        pytest.skip("links cannot be made here")
    result = demo(tmp_path / "loop" / inside)
    assert result.exit_code == 2 and "loop of symbolic links" in result.stderr
