"""Made-up weather, in memory and in files like those that the CDS delivers for ERA5."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np

CONFIG = """\
[forcing]
files = "era5-*.nc"

[tiles.land]
surface = "grassland"
fraction = "lsm"

[tiles.sea]
surface = "ecmwf"
fraction = "rest"

[output]
path = "daily.nc"
mean = "daily"
variables = ["sensible_heat_flux", "latent_heat_flux", "stress"]
"""
#: A variable's mean, how far it strays from that, and its units.
ERA5 = {
    "u10": (3, 6, "m s**-1"),
    "v10": (0, 6, "m s**-1"),
    "t2m": (288, 4, "K"),
    "d2m": (280, 3, "K"),
    "sp": (1e5, 1500, "Pa"),
    "skt": (289, 4, "K"),
}
_DIMS = ("valid_time", "latitude", "longitude")


def weather(shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Stable and unstable air in random order, by day and by night, in float32."""
    random = np.random.default_rng(0)
    air = random.uniform(278, 303, shape)
    fields = {
        "wind_speed": 0.5 + 6 * random.weibull(2, shape),
        "air_temperature": air,
        "relative_humidity": random.uniform(0.5, 0.95, shape),
        "surface_pressure": random.uniform(9.5e4, 1.03e5, shape),
        "surface_temperature": air + random.normal(0, 2, shape),
        "shortwave_down": random.uniform(-900, 900, shape).clip(0),
        "longwave_down": random.uniform(0.7, 0.95, shape) * 5.67e-8 * air**4,
        "precipitation": random.uniform(-5e-3, 5e-4, shape).clip(0),
    }
    return {name: values.astype(np.float32) for name, values in fields.items()}


def write_record(folder: Path, shape: tuple[int, int, int], count: int) -> list[Path]:
    """Write `count` files, each with `shape` hours, rows and columns, and config.toml beside them.

    As from the CDS, values keep the 16 bits of GRIB, and are shuffled and deflated at level 1, in
    chunks that span many hours and part of the map. The files differ only in their times.
    """
    hours, rows, columns = shape
    paths = [folder / f"era5-{number:03}.nc" for number in range(count)]
    random = np.random.default_rng(0)
    coordinates = [
        (3600 * np.arange(hours), "seconds since 2020-06-01"),
        (np.linspace(90, -90, rows), "degrees_north"),
        (np.arange(columns) * 360 / columns, "degrees_east"),
    ]
    with netCDF4.Dataset(paths[0], "w") as file:
        for dim, (values, units) in zip(_DIMS, coordinates, strict=True):
            file.createDimension(dim, values.size)
            file.createVariable(dim, values.dtype.str, (dim,))[:] = values
            file[dim].units = units
        chunk = (hours, (rows + 1) // 2, (columns + 1) // 2)
        for name, (mean, spread, units) in ERA5.items():
            wander = np.tanh(np.cumsum(random.random(shape, np.float32) - 0.5, axis=2) / 4)
            step = 2.0 ** int(np.ceil(np.log2(spread / 2**13)))
            stored = file.createVariable(name, "f4", _DIMS, "zlib", complevel=1, chunksizes=chunk)
            stored[:] = np.round((mean + spread * wander) / step) * step
            stored.units = units
        coast = np.sin(np.linspace(0, 6 * np.pi, columns)) + np.zeros((rows, 1))
        file.createVariable("lsm", "f4", _DIMS[1:])[:] = (10 * (coast - 0.5)).clip(0, 1)
        file["lsm"].units = "(0 - 1)"
    for number, path in enumerate(paths[1:], 1):
        with netCDF4.Dataset(shutil.copyfile(paths[0], path), "r+") as file:
            file["valid_time"][:] += 3600 * hours * number
    (folder / "config.toml").write_text(CONFIG)
    return paths
