"""What an output file holds besides its values: coordinates, attributes and provenance."""

import os
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from roughflux import __version__
from roughflux.errors import InputError
from roughflux.grid.config.settings import Config
from roughflux.grid.files.cf import (
    clean_coordinate,
    encode_dates,
    layer_coordinate,
    result_attributes,
)
from roughflux.grid.files.coordinates import role
from roughflux.grid.streaming.job import Job, Sources
from roughflux.grid.streaming.plan import Region

#: The global attribute `roughflux_format`. Raise it if a name in a result changes its meaning.
FORMAT = 1


@dataclass(frozen=True)
class Array:
    """One result, as it is stored."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]

    @property
    def fill_value(self) -> Any:
        return self.dtype.type(np.nan) if self.dtype.kind == "f" else None

    def key(self, region: Region) -> tuple[slice, ...]:
        """The index of a region, with every tile."""
        sizes = zip(self.dims, self.shape, strict=True)
        return tuple(region.get(dim, slice(0, size)) for dim, size in sizes)


@dataclass(frozen=True)
class Layout:
    """An output file without the values of its results."""

    frame: xr.Dataset
    """Coordinates, already encoded, and the global attributes."""
    arrays: dict[str, Array]


def lay_out(job: Job, sources: Sources, config: Config) -> Layout:
    """Describe the file that a job writes."""
    output = config.settings.output
    variables = _coordinates(job, sources.forcing)
    if taken := sorted(variables.keys() & job.results.keys()):
        raise InputError(
            f"The forcing has a coordinate named '{taken[0]}', as a result is. Rename or drop it."
        )
    # Scalar coordinates such as the 2 m of the air temperature do not apply to the fluxes.
    labels = [name for name in variables if name in job.coords and name not in job.sizes]
    shared = _grid_mapping(job, sources.forcing, variables)
    sizes = job.sizes | job.leading
    if job.periods:
        sizes["time"] = len(job.periods.bounds)
    if output.per_tile:
        names = np.array(job.tile_names, object)
        variables["tile_name"] = xr.Variable("tile", names, {"long_name": "name of the tile"})
    if "layer" in job.leading:
        variables["layer"] = layer_coordinate(job.leading["layer"])

    arrays = {}
    for name, dtype in job.results.items():
        dims, by_tile = list(job.sizes), name.startswith("tile_")
        attrs = result_attributes(name, job.fields)
        if name == "tile_fraction" and "time" in dims and not job.fractions_vary:
            dims.remove("time")
        if job.periods and "time" in dims:
            attrs |= _mean_attributes(name, job)
        listed = [label for label in labels if set(variables[label].dims) <= set(dims)]
        if listed or by_tile:
            attrs["coordinates"] = " ".join(listed + ["tile_name"] * by_tile)
        dims = [*job.leading_sizes(name), *dims]
        stored = np.dtype(output.precision) if output.precision and dtype.kind == "f" else dtype
        arrays[name] = Array(tuple(dims), tuple(sizes[d] for d in dims), stored, attrs | shared)
    return Layout(xr.Dataset(variables, attrs=_provenance(config, sources)), arrays)


def _coordinates(job: Job, forcing: xr.Dataset) -> dict[str, xr.Variable]:
    variables: dict[str, xr.Variable] = {}
    for name, coord in job.coords.items():
        if name == "time" and xr.core.common.contains_cftime_datetimes(coord) | (
            coord.dtype.kind == "M"
        ):
            variables |= _time(job, coord)
        elif (coord.dims or role(name, coord.attrs)) and not (job.periods and "time" in coord.dims):
            variables[name] = clean_coordinate(name, coord)
            if (bounds := coord.encoding.get("bounds", "")) in forcing:
                variables[name].attrs["bounds"] = bounds
                edges = forcing[bounds]
                variables[bounds] = xr.Variable(edges.dims, edges.values, {}, {"_FillValue": None})
    return variables


def _time(job: Job, time: xr.Variable) -> dict[str, xr.Variable]:
    calendar, unfilled = time.encoding.get("calendar"), {"_FillValue": None}
    if not job.periods:
        return {"time": xr.Variable("time", *encode_dates(time.values, calendar), unfilled)}
    bounds, attrs = encode_dates(job.periods.bounds, calendar)
    steps = np.diff(job.periods.edges).astype(np.int32)
    about_steps = {"long_name": "number of time steps in the mean", "units": "1"}
    return {
        "time": xr.Variable("time", bounds.mean(1), attrs | {"bounds": "time_bounds"}, unfilled),
        "time_bounds": xr.Variable(("time", "bounds"), bounds, {}, unfilled),
        "time_steps": xr.Variable("time", steps, about_steps),
    }


def _grid_mapping(job: Job, forcing: xr.Dataset, variables: dict[str, Any]) -> dict[str, str]:
    """Copy the forcing's map projections into `variables`; return the attribute that names them.

    That is one name or, in CF's long form, several with their coordinates: "crs: lat lon".
    """
    for variable in job.fields.values():
        text = str(variable.attrs.get("grid_mapping")).strip()
        listed = re.findall(r"(\S+?):\s*((?:[^\s:]+(?:\s+|$))*)", text) or [(text, "")]
        known = {
            name: [axis for axis in axes.split() if axis in variables]
            for name, axes in listed
            if name in forcing and "grid_mapping_name" in forcing[name].attrs
        }
        for name in known:
            variables[name] = xr.Variable((), np.int32(0), forcing[name].attrs)
        if known:
            long_form = " ".join(
                f"{name}: {' '.join(axes)}" for name, axes in known.items() if axes
            )
            return {"grid_mapping": long_form or next(iter(known))}
    return {}


def _mean_attributes(name: str, job: Job) -> dict[str, str]:
    if name.endswith("status"):
        return {"comment": "every flag that any step of the period raised"}
    if name in job.averaged:
        return {"cell_methods": "time: mean"}
    return {"cell_methods": "time: mean (derived from the mean fluxes)"}


def _provenance(config: Config, sources: Sources) -> dict[str, Any]:
    zone = sources.forcing.attrs.get("time_zone")
    return ({"time_zone": zone} if zone else {}) | {
        "Conventions": "CF-1.11",
        "title": config.settings.title or "Surface fluxes",
        "source": f"roughflux {__version__}",
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} roughflux run",
        "roughflux_version": __version__,
        "roughflux_format": np.int32(FORMAT),
        "roughflux_config": config.text,
        "roughflux_forcing": "\n".join(map(os.path.abspath, config.forcing_files())),
        "roughflux_notes": "\n".join(sources.notes) or "none",
    }
