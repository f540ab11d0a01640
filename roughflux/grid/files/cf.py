"""Attributes that describe results and coordinates by the CF conventions, version 1.11."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from roughflux.grid.files.coordinates import UNITS, role
from roughflux.status import Status
from roughflux.units import convertible
from roughflux.variables import OUTPUTS

_KEPT = ("standard_name", "long_name", "units", "axis", "positive")
_DIFFERENCES = ("temperature_scale", "warm_layer")
_CALENDARS_WITH_LEAP_SECONDS = ("standard", "gregorian", "proleptic_gregorian", "julian")


def result_attributes(name: str, fields: Mapping[str, xr.Variable]) -> dict[str, Any]:
    """The attributes of a cell's result, or of a tile's, when it is computed from `fields`."""
    if name == "tile_fraction":
        return {"long_name": "share of the cell that the tile covers", "units": "1"}
    if (variable := OUTPUTS.get(name.removeprefix("tile_"))) is None:  # that of a user's store
        return {}
    attrs: dict[str, Any] = {"long_name": variable.long_name}
    if name != variable.name:
        # No standard name: a reader that looks one up must find the whole cell's value.
        attrs["long_name"] += ", by tile"
    elif variable.standard_name:
        attrs["standard_name"] = variable.standard_name
        if "u" in fields and fields["u"].attrs.get("standard_name") == "x_wind":
            along_grid = variable.standard_name.replace("eastward", "x").replace("northward", "y")
            attrs["standard_name"] = along_grid
    if variable.name == "status":
        attrs["flag_masks"] = np.array([flag.value for flag in Status], np.int16)
        attrs["flag_meanings"] = " ".join(str(flag.name).lower() for flag in Status)
        return attrs
    attrs["units"] = variable.units
    if "K" in variable.units:
        on_scale = variable.units == "K" and variable.name not in _DIFFERENCES
        attrs["units_metadata"] = f"temperature: {'on_scale' if on_scale else 'difference'}"
    return attrs


def layer_coordinate(layers: int) -> xr.Variable:
    """The coordinate of the results that a street has for each of its layers."""
    about = {"long_name": "height of the layer's middle over that of the buildings", "units": "1"}
    return xr.Variable("layer", (np.arange(layers) + 0.5) / layers, about, {"_FillValue": None})


def clean_coordinate(name: Hashable, coord: xr.Variable) -> xr.Variable:
    """A coordinate in memory, without the packing, fill value or stray attributes of its source."""
    attrs = {key: coord.attrs[key] for key in _KEPT if coord.attrs.get(key)}
    if "units" in attrs and not convertible(str(attrs["units"]), str(attrs["units"])):
        del attrs["units"]
    if kind := role(name, coord.attrs):
        attrs |= {"standard_name": kind, "units": UNITS[kind]}
        if coord.dims == (name,):
            attrs["axis"] = "Y" if kind == "latitude" else "X"
    attrs.setdefault("long_name", str(name))
    return xr.Variable(coord.dims, coord.values, attrs, {"_FillValue": None})


def encode_dates(dates: np.ndarray, calendar: str | None) -> tuple[np.ndarray, dict[str, str]]:
    """Dates as seconds since the first one's midnight, and the attributes that say so."""
    first = dates.flat[0]
    if dates.dtype.kind == "M":
        midnight = first.astype("datetime64[D]")
        seconds = (dates - midnight) / np.timedelta64(1, "s")
        calendar = calendar or "proleptic_gregorian"
    else:
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        seconds = np.vectorize(lambda date: (date - midnight).total_seconds())(dates)
        calendar = first.calendar
    attrs = {"standard_name": "time", "long_name": "time", "axis": "T", "calendar": calendar}
    attrs["units"] = f"seconds since {str(midnight).split()[0]} 00:00:00"
    if calendar in _CALENDARS_WITH_LEAP_SECONDS:
        attrs["units_metadata"] = "leap_seconds: none"
    return seconds, attrs
