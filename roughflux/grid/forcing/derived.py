"""Inputs that the files imply rather than hold."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from roughflux.grid.files.lazy import pointwise, rescale
from roughflux.grid.forcing.alignment import TimeAxis
from roughflux.grid.forcing.names import Alias
from roughflux.grid.forcing.recognition import KNOWN, MEASURED_AT
from roughflux.grid.forcing.record import Record
from roughflux.grid.forcing.standardise import units_of
from roughflux.units import conversion


def stated_heights(
    record: Record, found: Mapping[str, Alias], axis: TimeAxis, given: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """The heights that a coordinate, a field or the product's documentation gives."""
    aliases = {
        name: next((found[target] for target in measured if target in found), None)
        for name, measured in MEASURED_AT.items()
    }
    scalars = {n: record.series[a.name].entry.height for n, a in aliases.items() if a}
    heights = {}
    for name, alias in aliases.items():
        if alias is None or name in given:
            continue
        attrs = {"units": "m", "long_name": KNOWN[name].long_name}
        stated = scalars[name]
        # A scalar coordinate spreads to every variable when xarray merges files, so the 2 m of
        # the temperature may well sit on a 10 m wind, or the reverse.
        spread = scalars.get("z_wind") == scalars.get("z_temperature")
        if spread and alias.height in (2, 10) and (stated == 10) != (alias.height == 10):
            stated = None
        height = stated or alias.height
        if isinstance(height, str) and height in record.series:
            variable = axis.align(height, record.series[height])
            heights[name] = rescale(variable, *conversion(units_of(variable.attrs) or "m", "m"))
            heights[name].attrs = attrs | {"source_name": height}
        elif isinstance(height, int | float):
            heights[name] = xr.Variable((), float(height), attrs)
    return heights


def add_derived(fields: dict[str, xr.Variable]) -> None:
    """Add the inputs that follow from other variables."""

    def describe(name: str, **more: Any) -> dict[str, Any]:
        known = KNOWN[name]
        names = {"long_name": known.long_name, "standard_name": known.standard_name}
        return more | names | {"units": known.units}

    if "mixing_ratio" in fields:
        ratio = fields.pop("mixing_ratio")
        attrs = describe("specific_humidity", **ratio.attrs, comment="from the mixing ratio")
        fields["specific_humidity"] = pointwise(_specific_humidity, ratio, **attrs)
    if "longwave_up" not in fields and {"longwave_down", "longwave_net"} <= fields.keys():
        down, net = fields["longwave_down"], fields["longwave_net"]
        comment = f"{down.attrs['source_name']} - {net.attrs['source_name']}"
        attrs = describe("longwave_up", comment=comment)
        fields["longwave_up"] = pointwise(operator.sub, down, net, **attrs)


def spread_leaves(
    fields: dict[str, xr.Variable], record: Record, axis: TimeAxis, notes: list[str]
) -> None:
    """The LAI of WRF's Noah scheme is that of the green part of a cell, not of the whole."""
    leaves, noah = fields.get("leaf_area_index"), record.attrs.get("SF_SURFACE_PHYSICS") == 2
    if noah and leaves is not None and "VEGFRA" in record.series:
        green = rescale(axis.align("VEGFRA", record.series["VEGFRA"]), 0.01)
        if leaves.attrs["source_name"] == "LAI":
            fields["leaf_area_index"] = pointwise(operator.mul, leaves, green, **leaves.attrs)
            notes.append("LAI is multiplied by VEGFRA, the share of each cell that is green.")


def _specific_humidity(mixing_ratio: np.ndarray) -> np.ndarray:
    return mixing_ratio / (1 + mixing_ratio)
