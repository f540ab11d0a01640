"""A made-up stretch of coast that dries out in summer, to try roughflux without a download."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.files import atomic_write, read_text
from roughflux.variables import INPUTS

TITLE = "Synthetic coast (roughflux demo; not real data)"

CONFIG = f"""\
# Edit this file and run it again:  roughflux run config.toml
# Paths are relative to this file. `roughflux schemes` lists the surfaces and schemes.
title = "{TITLE}"

[forcing]
files = "forcing.nc"          # its variables are recognised by their CF standard names
z_wind = 30.0                 # m, as a model's lowest level
z_temperature = 30.0

[solver]
boundary = "energy_balance"   # each land tile finds its own skin temperature, and remembers
                              # its heat and water; prognostic = false  turns that off

[tiles.sea]
surface = "coare3.6"
fraction = "sea_fraction"     # a variable in the forcing
surface_temperature = "sst"   # water keeps a prescribed temperature

[tiles.forest]
surface = "evergreen_needleleaf"
fraction = "forest_fraction"

[tiles.field]
surface = "cropland"
fraction = "rest"
# irrigated = true            # keeps the root zone wet
# z0m = 0.05                  # any parameter of a preset can be overridden

[tiles.town]
surface = "urban"
fraction = "town_fraction"

[output]
path = "fluxes.nc"
per_tile = true
variables = [
    "sensible_heat_flux", "latent_heat_flux", "stress", "surface_temperature", "soil_wetness",
]
"""


def synthetic_forcing(rows: int = 30, columns: int = 40, hours: int = 21 * 24) -> xr.Dataset:
    """Hourly weather with a sea breeze and one wet night, and the shares of sea, forest and town.

    The fields are smooth formulas of plausible size, and come from no model or measurement.
    """
    y = xr.DataArray(np.linspace(0, 1, rows), dims="lat")
    x = xr.DataArray(np.linspace(0, 1, columns), dims="lon")
    hour = xr.DataArray(np.arange(hours), dims="time")

    def edge(distance: Any, width: float) -> Any:
        return (0.5 + distance / width).clip(0, 1)

    def blob(east: float, north: float, size: float) -> Any:
        return np.exp(-((x - east) ** 2 + (y - north) ** 2) / size**2)

    inland = x - 0.3 - 0.07 * np.sin(7 * y) - 0.025 * np.sin(19 * y + 1)
    land = edge(np.maximum(inland, 0.2 * (blob(0.13, 0.72, 0.06) - 0.5)), 0.025)
    town = 0.9 * land * edge(blob(0.43, 0.42, 0.11) + blob(0.8, 0.15, 0.06) - 0.45, 0.7)
    woods = blob(0.75, 0.8, 0.25) + 0.8 * blob(0.92, 0.42, 0.12)
    forest = (land - town) * edge(woods + 0.08 * np.sin(23 * x) * np.cos(17 * y) - 0.45, 0.3)

    latitude, declination = np.radians(45.0), np.radians(23.0)
    sun = np.sin(latitude) * np.sin(declination)
    sun = (sun - np.cos(latitude) * np.cos(declination) * np.cos(np.pi * hour / 12)).clip(0)
    afternoon = np.cos(np.pi * (hour - 14.5) / 12)
    continental = 0.5 + 0.5 * np.tanh(inland / 0.15)
    breeze = np.exp(-((inland / 0.3) ** 2)) * (0.8 + 1.8 * afternoon)
    air = 290.0 + continental * (2.5 + 5 * afternoon) + 0.6 * afternoon - y

    weather = {
        "u": 4.0 - 2.0 * continental + breeze + 0.6 * continental * afternoon,
        "v": (4.5 - 2.0 * continental) * (1 + 0.3 * np.sin(4 * y + np.pi * hour / 12)),
        "air_temperature": air,
        "specific_humidity": 0.0095 - 0.0012 * continental,
        "surface_pressure": 101500 - 300 * x,
        "shortwave_down": 930 * sun**1.15,
        "longwave_down": 335 + 4.5 * (air - 290),
        "precipitation": ((hour >= 44) & (hour < 52)) * (0.2 + 2 * y) / 3600,
    }
    forcing = xr.Dataset(attrs={"title": TITLE, "Conventions": "CF-1.11"})
    for name, values in weather.items():
        variable = INPUTS[name]
        forcing[name] = values.broadcast_like(air).transpose("time", "lat", "lon")
        forcing[name].attrs = {"units": variable.units, "long_name": variable.long_name}
        if variable.standard_name:
            forcing[name].attrs["standard_name"] = variable.standard_name
    sst = (292.4 - 1.6 * y + 1.5 * np.exp(-abs(inland) / 0.1)).where(land < 1)
    forcing["sst"] = sst.assign_attrs(units="K", standard_name="sea_surface_temperature")
    for name, fraction in {"sea": 1 - land, "forest": forest, "town": town}.items():
        forcing[f"{name}_fraction"] = fraction.assign_attrs(units="1", long_name=f"{name} cover")

    time = np.datetime64("2020-06-21T00", "ns") + hour.values * np.timedelta64(1, "h")
    forcing = forcing.transpose("time", "lat", "lon").astype("float32")
    forcing = forcing.assign_coords(
        time=("time", time, {"standard_name": "time"}),
        lat=("lat", 44.8 + 0.4 * y.values, {"standard_name": "latitude", "units": "degrees_north"}),
        lon=("lon", 0.6 * x.values, {"standard_name": "longitude", "units": "degrees_east"}),
    )
    forcing.time.encoding = {"units": "hours since 2020-06-21", "dtype": "int32"}
    forcing.lat.encoding = forcing.lon.encoding = {"_FillValue": None}
    return forcing


def write_demo(folder: str | os.PathLike[str]) -> list[Path]:
    """Put forcing.nc and config.toml in `folder`, and return those that were there and are kept."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the demo a folder.")
    forcing, config = folder / "forcing.nc", folder / "config.toml"
    kept = [path for path in (forcing, config) if path.exists()]
    taken = kept + [folder / name for name in ("fluxes.nc", "fluxes.png")]
    taken = [path for path in taken if path.exists()]
    if taken and not _is_demo(forcing, config):
        raise InputError(
            f"{taken[0]} exists, and is not from the demo. Give the demo another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    if forcing not in kept:
        with atomic_write(forcing) as temporary:
            synthetic_forcing().to_netcdf(temporary)
    if config not in kept:
        with atomic_write(config) as temporary:
            temporary.write_text(CONFIG, encoding="utf-8")
    return kept


def _is_demo(forcing: Path, config: Path) -> bool:
    """Whether the demo made this folder. Someone's real run must not be repeated or replaced."""
    if config.exists() and TITLE in read_text(config):
        return True
    try:
        with xr.open_dataset(forcing, engine="netcdf4", decode_cf=False) as dataset:
            return dataset.attrs.get("title") == TITLE
    except OSError:
        return False
