"""Small files in the layouts of real products, with made-up weather."""

import numpy as np
import pandas as pd
import xarray as xr

LATITUDE = np.array([50.2, 50.1, 50.0])
LONGITUDE = np.array([-0.2, -0.1, 0.0, 0.1])


def hours(count=48, start="2020-06-01", step="1h"):
    return pd.date_range(start, periods=count, freq=step)


def sunshine(times):
    """W/m², as the mean over the hour before each time."""
    return 700 * np.sin(np.pi * (times.hour.values - 6) / 12).clip(0).round(3)


def gridded(fields, times, dims=("time", "lat", "lon"), latitude=LATITUDE, longitude=LONGITUDE):
    """A Dataset from name: (value, units). A value is a number, a series or a whole array."""
    shape = len(times), len(latitude), len(longitude)
    dataset = xr.Dataset(coords=dict(zip(dims, (times, latitude, longitude), strict=True)))
    for name, (value, units) in fields.items():
        value = np.reshape(value, (-1, 1, 1)) if np.ndim(value) < 2 else value
        values = np.broadcast_to(value, shape).astype("float32")
        dataset[name] = dims, values, {"units": units} if units else {}
    return dataset


def era5(times=None, time_name="valid_time", **changes):
    """Hourly ERA5 single levels. A change of None removes a variable."""
    times = hours() if times is None else times
    fields = {
        "u10": (3, "m s**-1"),
        "v10": (-4, "m s**-1"),
        "t2m": (288 + times.hour.values / 10, "K"),
        "d2m": (281, "K"),
        "sp": (1e5, "Pa"),
        "ssrd": (3600 * sunshine(times), "J m**-2"),
        "strd": (3600 * 320, "J m**-2"),
    } | changes
    fields = {name: field for name, field in fields.items() if field}
    return gridded(fields, times, (time_name, "latitude", "longitude"))


def since_midnight(times, flux):
    """ERA5-Land's running sums of an hourly flux: the value at 00 UTC closes the day before."""
    days = (times - pd.Timedelta("1h")).floor("D")
    return pd.Series(3600.0 * np.broadcast_to(flux, len(times))).groupby(days).cumsum().values


def save(dataset, path, **options):
    dataset.to_netcdf(path, **options)
    return path


def wrf(times, **fields):
    """A wrfout file: times as characters, and coordinates as fields with a time dimension."""
    dims = "Time", "south_north", "west_east"
    east, north = np.meshgrid(LONGITUDE, LATITUDE[::-1])
    fields = {
        "U10": (3, "m s-1"),
        "V10": (4, "m s-1"),
        "T2": (290, "K"),
        "Q2": (0.25 / 24.75, "kg kg-1"),
        "PSFC": (1e5, "Pa"),
        "TSK": (293, "K"),
        "XLAT": (north + 0.1 * east, "degree_north"),
        "XLONG": (east, "degree_east"),
    } | fields
    dataset = gridded(fields, times, dims).drop_vars(dims)
    dataset["Times"] = "Time", np.array(times.strftime("%Y-%m-%d_%H:%M:%S"), "S19")
    return dataset.assign_attrs(MMINLU="MODIFIED_IGBP_MODIS_NOAH")


def notes_of(forcing):
    return "\n".join(forcing.encoding["notes"])


def site(times=None, **changes):
    """A tower's record under ALMA's names. A change of None removes a variable."""
    fields = {
        "Wind": (4, "m/s"),
        "Tair": (293, "K"),
        "Qair": (0.008, "kg/kg"),
        "Psurf": (1e5, "Pa"),
        "SWdown": (300, "W/m2"),
        "LWdown": (350, "W/m2"),
    } | changes
    fields = {name: field for name, field in fields.items() if field}
    return gridded(fields, hours(4) if times is None else times, latitude=[45.0], longitude=[124.0])


def static(fields, **grid):
    """Maps without a time axis."""
    return gridded(fields, [0], **grid).isel(time=0, drop=True)


def heights(forcing):
    return [float(forcing[name].max()) for name in ("z_wind", "z_temperature", "z_humidity")]
