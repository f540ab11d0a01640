"""The compile cache, across processes, edits and folders that cannot be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import roughflux
from roughflux.compiler.cache import cache_folder
from roughflux.compiler.plan import driver

SCRIPT = """
import logging, sys
logging.basicConfig(level=logging.INFO)
import roughflux as rf
assert not {"xarray", "pandas", "matplotlib", "scipy"} & sys.modules.keys()
print(rf.solve(rf.Surface(z0m=0.1), wind_speed=5, air_temperature=290, specific_humidity=0.008,
               surface_pressure=1e5, surface_temperature=293, z_wind=10, outputs="stress").stress)
"""


def start(folder, cache):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", SCRIPT], cwd=folder, text=True,
        env=os.environ | {"ROUGHFLUX_CACHE_DIR": str(cache)},
        stdout=subprocess.PIPE, stderr=subprocess.PIPE,
    )  # fmt: skip


def finish(process):
    """The stress, and how many stages were compiled for it."""
    output, log = process.communicate()
    assert process.returncode == 0, log
    return float(output), log.count("Compiling")


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(Path(roughflux.__file__).parent, tmp_path / "roughflux")
    return tmp_path


def test_processes_share_an_empty_cache_and_then_see_an_edit(checkout):
    cache = checkout / "cache"
    (stress,) = {finish(process)[0] for process in [start(checkout, cache) for _ in range(4)]}
    assert finish(start(checkout, cache)) == (stress, 0)

    damaged = next(cache.glob("stage*"))
    damaged.write_bytes(damaged.read_bytes()[:500])
    assert finish(start(checkout, cache)) == (stress, 1)

    for note in cache.glob("note*"):
        note.write_bytes(note.read_bytes()[:-3])
    assert finish(start(checkout, cache)) == (stress, 0)

    planets = checkout / "roughflux/physics/planets.py"
    planets.write_text(planets.read_text().replace("gravity=9.81", "gravity=19.62"))
    assert finish(start(checkout, cache))[0] > 1.01 * stress  # twice the buoyancy


def test_it_runs_where_nothing_can_be_written(checkout):
    (checkout / "file").touch()  # even root cannot make a folder inside a file
    before = set(checkout.rglob("*"))
    stress, compiled = finish(start(checkout, checkout / "file" / "cache"))
    assert stress > 0 and compiled > 0
    assert set(checkout.rglob("*")) == before


def test_the_cached_driver_does_not_depend_on_numbas_settings(tmp_path):
    odd = {"OPT": "0", "BOUNDSCHECK": "1", "LOOP_VECTORIZE": "0", "DISABLE_JIT": "1"}
    environment = os.environ | {f"NUMBA_{name}": value for name, value in odd.items()}
    environment["ROUGHFLUX_CACHE_DIR"] = str(tmp_path)
    script = "from roughflux.compiler.plan import driver; driver()"
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
    (file,) = tmp_path.iterdir()
    driver()
    usual = cache_folder() / file.name  # only the names of its symbols may differ
    assert file.stat().st_size == pytest.approx(usual.stat().st_size, rel=0.02)


def test_a_function_for_numba_runs_with_the_jit_disabled():
    script = """
import numpy as np, roughflux as rf
solver = rf.Solver(rf.Surface(z0m=0.1), air_temperature=290, specific_humidity=0.008, z_wind=10,
                   surface_pressure=1e5, surface_temperature=293, outputs="stress")
winds, results = np.array([[2.0, 5.0]]), np.empty((2, 2))
solver.for_numba("wind_speed")(winds, results)
assert (results[0] == solver(wind_speed=winds[0]).stress).all()
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)


def test_a_command_that_starts_quickly_leaves_xarray_able_to_use_dask():
    script = """
import sys
from roughflux.cli.start_up import importing
with importing():
    import numpy as np, xarray as xr
xr.Dataset({"a": ("x", np.ones(3))}, {"x": [1, 2, 3]}).isel(x=[0]).compute()
assert "dask.array" not in sys.modules
import dask.array
masked = dask.array.ma.masked_less(dask.array.arange(3.0), 1)
assert np.isnan(xr.DataArray(masked).values[0])
"""
    subprocess.run([sys.executable, "-c", script], check=True)
