"""`roughflux inspect`, and runs on forcing as it comes."""

import tomllib

import numpy as np
import xarray as xr
from click.testing import CliRunner

from roughflux import Status
from roughflux.cli import main
from roughflux.grid.forcing.opening import open_forcing
from tests.grid.products import era5, gridded, hours, save


def roughflux(*arguments, exit_code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def test_the_starter_config_gives_the_result_of_a_run_without_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coast = era5(lsm=(np.array([[0, 0.4, 0.9, 1]]), "1"), siconc=(0.25, "1"))
    name = save(coast, "it's a file.nc")
    config = roughflux("inspect", name).stdout
    assert "t2m (K)" in config and "Nothing is missing" in config
    (tmp_path / "config.toml").write_text(config, encoding="utf-8")
    roughflux("run", "config.toml")
    roughflux("run", name, "-o", "plain.nc")
    configured, plain = xr.load_dataset("fluxes.nc"), xr.load_dataset("plain.nc")
    assert configured.equals(plain) and np.isfinite(plain.sensible_heat_flux).all()


def test_what_is_missing_is_listed_and_a_files_text_stays_a_comment(tmp_path):
    dataset = gridded({"tas": (290, "K"), "LAI": (1, "x\n[tiles.extra]\x1b")}, hours(2))
    dataset["Wind"] = dataset.tas.assign_attrs(units="m/s\n")
    config = roughflux("inspect", save(dataset, tmp_path / "a.nc")).stdout
    assert "- surface_pressure" in config
    assert set(tomllib.loads(config)) == {"forcing", "output"}


def test_a_sea_without_a_mask_runs_and_keeps_its_projection_and_ids(tmp_path):
    sea = era5(hours(2), sst=(np.array([[271.5, 285, 285, np.nan]]), "K"), ssrd=None, strd=None)
    sea["crs"] = (), "", {"grid_mapping_name": "latitude_longitude"}
    sea["hruId"] = "longitude", [7, 5, 3, 1]
    for name in ("u10", "t2m"):
        sea[name].attrs["grid_mapping"] = "crs: latitude longitude"
    roughflux("run", save(sea, tmp_path / "sea.nc"), "-o", tmp_path / "out.nc")
    result = xr.load_dataset(tmp_path / "out.nc")
    assert np.isfinite(result.stress[0, 0]).values.tolist() == [True, True, True, False]
    assert (result.status[0, 0, :2] & Status.MAY_BE_FROZEN > 0).values.tolist() == [True, False]
    assert result.stress.grid_mapping == "crs: latitude longitude" and "crs" in result
    assert result.coords["hruId"].values.tolist() == [7, 5, 3, 1]


def run_beside_own(files, tmp_path):
    roughflux("run", files, "-o", tmp_path / "out.nc")
    return xr.load_dataset(tmp_path / "out.nc"), open_forcing(files)


def assert_follows(ours, theirs):
    """The same sign and course, and the same size to within a factor of 1.5."""
    ours, theirs = ours.values[1:].ravel(), theirs.values[1:].ravel()
    assert np.corrcoef(ours, theirs)[0, 1] > 0.9
    assert 1 / 1.5 < ours.std() / theirs.std() < 1.5


def test_wrf_without_a_config_follows_its_own_sensible_heat(data, tmp_path):
    ours, own = run_beside_own(data / "gridded/wrf_d01_allvars_cropped.nc", tmp_path)
    assert_follows(ours.sensible_heat_flux, own.sensible_heat_flux)


def test_era5_without_a_config_follows_its_own_turbulent_heat(data, tmp_path):
    pair = run_beside_own(data / "gridded/era5_old_london", tmp_path)
    assert_follows(*(fluxes.sensible_heat_flux + fluxes.latent_heat_flux for fluxes in pair))


def test_a_tower_without_a_config_follows_its_available_energy(data, tmp_path):
    """The site's own H + LE is far short of that energy, so it is no yardstick."""
    ours, own = run_beside_own(data / "towers/DK-Fou_*.nc", tmp_path)
    assert_follows(ours.sensible_heat_flux + ours.latent_heat_flux, own.Rnet - own.Qg)


def test_temperature_alone_is_refused_with_a_list(data, tmp_path):
    path = next((data / "gridded").glob("tas_Amon_*.nc"))
    message = roughflux("run", path, "-o", tmp_path / "out.nc", exit_code=2).output
    assert all(word in message for word in ("wind", "humidity", "surface_pressure", "shortwave"))
    assert not list(tmp_path.iterdir())
