"""Generated forcing, and the timing of whole commands, for the file-to-file benchmarks."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from roughflux.tables.toml import toml_value

STEPS_IN_A_FILE = 12
HEIGHTS = {"z_wind": 10.0, "z_temperature": 2.0}
OUTPUTS = ["sensible_heat_flux", "latent_heat_flux", "stress"]
#: Four land tiles. Each has area in every cell, so none is ever skipped.
TILES = {
    "forest": {"z0m": 1.0, "z0h": 0.1, "surface_resistance": 150.0},
    "crop": {"z0m": 0.15, "z0h": 0.015, "surface_resistance": 60.0},
    "grass": {"z0m": 0.03, "z0h": 0.003, "surface_resistance": 80.0},
    "bare": {"z0m": 0.005, "z0h": 0.0005, "surface_resistance": 600.0},
}

# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""


def weather(rows, steps=STEPS_IN_A_FILE, first_step=0):
    """Hourly float32 weather, stable and unstable at random, on a grid of rows × 2 rows."""
    random, shape = np.random.default_rng(first_step), (steps, rows, 2 * rows)

    def uniform(low, high):
        return low + (high - low) * random.random(shape, np.float32)

    air = uniform(275, 305)
    fields = {
        "u": (uniform(-8, 8), "m s-1"),
        "v": (uniform(-8, 8), "m s-1"),
        "air_temperature": (air, "K"),
        "specific_humidity": (uniform(0.001, 0.004), "kg kg-1"),
        "surface_pressure": (uniform(9e4, 1.03e5), "Pa"),
        "surface_temperature": (air + uniform(-4, 6), "K"),
    }
    hours = np.datetime64("2020-01-01T00", "ns") + np.timedelta64(1, "h") * np.arange(steps)
    coords = {
        "time": hours + np.timedelta64(first_step, "h"),
        "lat": np.linspace(-89, 89, rows),
        "lon": np.linspace(0, 360, 2 * rows, endpoint=False),
    }
    arrays = {name: (tuple(coords), v, {"units": units}) for name, (v, units) in fields.items()}
    return xr.Dataset(arrays, coords)


def cover(rows):
    """Each tile's fraction."""
    shares = np.random.default_rng(0).dirichlet([2] * len(TILES), (rows, 2 * rows))
    maps = {
        name: (("lat", "lon"), shares[..., i].astype("float32")) for i, name in enumerate(TILES)
    }
    return xr.Dataset(maps, weather(rows, 1).drop_vars("time").coords)


def write_record(folder: Path, rows: int, steps: int) -> Path:
    """Write forcing, a map of cover and a config into `folder`, and return the config's path."""
    folder.mkdir(parents=True)
    for first in range(0, steps, STEPS_IN_A_FILE):
        piece = weather(rows, min(STEPS_IN_A_FILE, steps - first), first)
        piece.to_netcdf(folder / f"forcing-{first:06}.nc")
    cover(rows).to_netcdf(folder / "cover.nc")
    tables = {"forcing": {"files": "forcing-*.nc", "heights_above": "ground"} | HEIGHTS}
    for name, parameters in TILES.items():
        tables[f"tiles.{name}"] = parameters | {"fraction": {"file": "cover.nc", "variable": name}}
    tables["output"] = {"path": "fluxes.nc", "variables": OUTPUTS}
    lines = []
    for table, keys in tables.items():
        lines += [f"[{table}]", *(f"{key} = {toml_value(value)}" for key, value in keys.items())]
    (folder / "config.toml").write_text("\n".join(lines))
    return folder / "config.toml"


def measure(arguments, output: Path, repeats: int):
    """The least seconds and the most bytes of memory of a Python command, start-up included."""
    # Installed packages usually have their bytecode; make sure that these do, after a first run.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(output.parents[1] / "bytecode")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    runs = []
    for _ in range(repeats):
        output.unlink(missing_ok=True)
        command = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
        printed = subprocess.run(
            command, stdout=subprocess.PIPE, env=environment, check=True
        ).stdout
        runs.append([float(word) for word in printed.split()])
    return min(run[0] for run in runs), max(run[1] for run in runs)


def measure_run(config: Path, threads: int, repeats: int):
    """As `measure`, for `roughflux run` once a first run has compiled its kernels."""
    output = config.with_name("fluxes.nc")
    command = ["-m", "roughflux", "run", config, "--threads", threads]
    measure(command, output, 1)
    return measure(command, output, repeats)
