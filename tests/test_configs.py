"""Every example in configs/ runs, on generated files with the real products' names."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import roughflux as rf
from roughflux.compiler.cache import cache_folder
from roughflux.grid.config.settings import read_config
from roughflux.grid.demo import synthetic_forcing
from tests.runs import load, local_mpiexec, roughflux, weather

EXAMPLES = Path(__file__).parents[1] / "configs"


def era5():
    base = weather(steps=72)
    names = {"u": "u10", "v": "v10", "air_temperature": "t2m", "surface_pressure": "sp"}
    forcing = base[[*names, "surface_temperature"]].rename(names | {"surface_temperature": "skt"})
    forcing["d2m"] = (forcing.t2m - 5).assign_attrs(units="K")
    forcing["lsm"] = base.trees.assign_attrs(units="(0 - 1)")
    forcing["sst"] = forcing.skt.where(forcing.lsm < 0.5)
    for name, flux in {"ssrd": 300, "strd": 320}.items():
        forcing[name] = xr.full_like(forcing.t2m, 3600 * flux).assign_attrs(units="J m**-2")
    return forcing.rename(time="valid_time", lat="latitude", lon="longitude")


def on_wrf_grid(dataset, latitude, longitude):
    places = xr.broadcast(dataset.lat, dataset.lon)
    dataset = dataset.assign({latitude: places[0].variable, longitude: places[1].variable})
    dataset = dataset.drop_vars(["time", "lat", "lon"], errors="ignore")
    return dataset.rename(lat="south_north", lon="west_east")


def wrfout():
    base = weather(steps=3).drop_vars("trees")
    forcing = base.rename(dict(zip(base, ["U10", "V10", "T2", "Q2", "PSFC", "TSK"], strict=True)))
    forcing["Times"] = "time", base.time.dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S19")
    return on_wrf_grid(forcing, "XLAT", "XLONG").rename(time="Time")


def geo_em():
    trees = weather().trees
    classes = xr.concat([0 * trees] * 21, "land_cat")
    classes[0], classes[11] = trees, 1 - trees
    cover = xr.Dataset({"LANDUSEF": classes}, attrs={"MMINLU": "MODIFIED_IGBP_MODIS_NOAH"})
    return on_wrf_grid(cover, "XLAT_M", "XLONG_M").expand_dims("Time")


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "configs")
    (folder / "era5").mkdir()
    (tmp_path / "demo").mkdir()
    synthetic_forcing(12, 16).to_netcdf(tmp_path / "demo" / "forcing.nc")
    era5().to_netcdf(folder / "era5" / "2001.nc")
    wrfout().to_netcdf(folder / "wrfout_d01_2001-01-30", engine="netcdf4")
    geo_em().to_netcdf(folder / "geo_em.d01.nc")
    return folder


def assert_sound(config):
    result = load(read_config(config).output_path())
    assert not (result.status & (rf.Status.MISSING | rf.Status.INVALID)).any()
    assert 1 < np.abs(result.sensible_heat_flux.values).mean() < 300


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.toml")))
def test_the_example_runs(folder, name):
    roughflux("run", folder / name)
    assert_sound(folder / name)


def test_the_slurm_script_runs_with_mpiexec_standing_in_for_srun(folder, monkeypatch):
    (folder / "srun").write_text(f'#!/bin/sh\nexec "{local_mpiexec(monkeypatch)}" -n 3 "$@"\n')
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("ROUGHFLUX_CACHE_DIR", str(cache_folder()))
    (folder / "srun").chmod(0o755)
    command = ["bash", "slurm.sh", "era5_monthly.toml"]
    subprocess.run(command, cwd=folder, check=True, timeout=300)
    assert_sound(folder / "era5_monthly.toml")
