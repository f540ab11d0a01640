"""Made-up weather with days and seasons, for the tests of state."""

import numpy as np
import xarray as xr

from roughflux.variables import INPUTS

SIGMA = 5.670374419e-8


def seasons(steps, cells, time_step=3600.0, seed=0, first_day=0):
    """Arrays over steps and cells. The cells run from arctic to hot and dry."""
    rng = np.random.default_rng(seed)
    shape, day = (steps, cells), first_day + np.arange(steps)[:, None] * time_step / 86400
    summer, noon = -np.cos(2 * np.pi * day / 365), -np.cos(2 * np.pi * day)
    air = np.linspace(266, 296, cells) + 13 * summer + 4 * noon + rng.normal(0, 1, shape)
    showers = rng.random(shape) < np.linspace(0.08, 0.01, cells)
    return {
        "wind_speed": rng.gamma(2, 2, shape),
        "air_temperature": air,
        "relative_humidity": np.clip(0.7 - 0.2 * noon + rng.normal(0, 0.1, shape), 0.05, 1),
        "surface_pressure": np.full(shape, 1e5),
        "shortwave_down": np.maximum(noon, 0) * (550 + 350 * summer) * rng.uniform(0.4, 1, shape),
        "longwave_down": rng.uniform(0.7, 0.95, shape) * SIGMA * air**4,
        "precipitation": showers * rng.exponential(1.5 / 3600, shape),
    }


def on_a_map(steps, rows, columns, step="1h", calendar="standard"):
    """A float32 Dataset from early spring on, with a map of trees."""
    values = seasons(steps, rows * columns, first_day=80)
    dims, shape = ("time", "lat", "lon"), (steps, rows, columns)
    forcing = xr.Dataset(
        {n: (dims, v.reshape(shape), {"units": INPUTS[n].units}) for n, v in values.items()},
        {
            "time": xr.date_range("2001-03-22", periods=steps, freq=step, calendar=calendar),
            "lat": ("lat", 50 + 0.25 * np.arange(rows), {"units": "degrees_north"}),
            "lon": ("lon", 0.25 * np.arange(columns), {"units": "degrees_east"}),
        },
    )
    trees = np.random.default_rng(1).uniform(-0.5, 1.5, shape[1:]).clip(0, 1)
    forcing["trees"] = dims[1:], trees, {"units": "1"}
    return forcing.astype("float32")
