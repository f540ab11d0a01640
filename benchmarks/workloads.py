"""The columns that the speed benchmarks solve, and how they are timed."""

import time

import numpy as np

THREE_FLUXES = ["sensible_heat_flux", "latent_heat_flux", "stress"]


def rough_saturation(temperature):
    """Specific humidity (kg/kg) at about 1000 hPa."""
    return 0.0038 * np.exp(17.502 * (temperature - 273.15) / (temperature - 32.18))


def land_columns(size, dtype=np.float64):
    """Stable and unstable air in random order, 30 m above every kind of roughness."""
    rng = np.random.default_rng(0)
    temperature = rng.uniform(275, 305, size)
    z0m = 10 ** rng.uniform(-3, 0, size)
    z0h = z0m * np.exp(-rng.uniform(0, 5, size))
    air = {
        "wind_speed": 0.5 + 6 * rng.weibull(2, size),
        "air_temperature": temperature,
        "specific_humidity": rng.uniform(0.5, 1, size) * rough_saturation(temperature),
        "surface_pressure": rng.uniform(9e4, 1.03e5, size),
        "surface_temperature": temperature + rng.normal(0, 3, size),
    }
    lengths = {"z0m": z0m, "z0h": z0h, "z0q": 1.2 * z0h}
    air, lengths = ({k: v.astype(dtype) for k, v in part.items()} for part in (air, lengths))
    return air | {"z_wind": 30.0}, lengths


def radiation(air):
    """Half night and half day, over soil near the air's temperature."""
    rng, temperature = np.random.default_rng(1), air["air_temperature"]
    return {
        "shortwave_down": rng.uniform(-900, 900, temperature.size).clip(0),
        "longwave_down": rng.uniform(0.7, 0.95, temperature.size) * 5.67e-8 * temperature**4,
        "soil_temperature": temperature + rng.normal(0, 2, temperature.size),
    }


def sea_columns(size):
    """The open ocean, at 10 m."""
    rng = np.random.default_rng(0)
    sea = rng.uniform(276, 303, size)
    return {
        "wind_speed": np.minimum(1 + 7.5 * rng.weibull(2, size), 25),
        "air_temperature": sea + rng.normal(-1, 2, size),
        "relative_humidity": rng.uniform(0.6, 0.95, size),
        "surface_pressure": rng.uniform(9.8e4, 1.03e5, size),
        "surface_temperature": sea,
        "z_wind": 10.0,
    }


def run_pycoare(air, skin=False, **options):
    from pycoare import coare_36

    fluxes = coare_36(
        air["wind_speed"], t=air["air_temperature"] - 273.15, rh=100 * air["relative_humidity"],
        ts=air["surface_temperature"] - 273.15, p=air["surface_pressure"] / 100, jcool=int(skin),
        **options,
    ).fluxes  # fmt: skip
    return fluxes.hsb, fluxes.hlb, fluxes.tau


def best_times(*functions, rounds=7, calls=1):
    """Each function's least time (s) for a call. They take turns, so drift touches all alike."""
    times = np.empty((rounds + 1, len(functions)))
    for row in times:
        for k, function in enumerate(functions):
            start = time.perf_counter()
            for _ in range(calls):
                function()
            row[k] = (time.perf_counter() - start) / calls
    return times[1:].min(axis=0)
