"""Bring the variables of a record to one grid and one time axis, or leave them out and say why."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.lazy import pointwise
from roughflux.grid.files.times import stamp
from roughflux.grid.forcing.alignment import TimeAxis, compare_repeats
from roughflux.grid.forcing.names import ESSENTIAL, KNOWN, MASKS
from roughflux.grid.forcing.product import SINCE_START, Alias
from roughflux.grid.forcing.recognition import cure, is_net
from roughflux.grid.forcing.record import Record, Series
from roughflux.grid.forcing.standardise import Standardiser

#: These also stay in the Dataset as the files have them, for tiles to name.
_ALSO_AS_STORED = (
    "precipitation", "snowfall", "snow_amount", "sea_level_pressure", "vapour_pressure",
    "vapour_pressure_deficit", "lake_ice_depth", "lake_fraction", "land_ice_fraction",
    "initial_soil_temperature", "initial_snow_amount",
)  # fmt: skip
_SKINS = ("surface_temperature", "sea_surface_temperature")


def recognised_fields(
    found: dict[str, Alias],
    chosen: Mapping[str, str],
    standardise: Standardiser,
    axis: TimeAxis,
    notes: list[str],
) -> dict[str, xr.Variable]:
    """The variables in `found`, on the time axis. Those that cannot be used are taken out of it.

    A temperature of the surface that the record outlasts has the attribute `held_constant`.
    """
    record = standardise.record
    fields: dict[str, xr.Variable] = {}
    for target in sorted(found, key=lambda target: target not in ESSENTIAL):
        alias, required = found[target], target in ESSENTIAL or target in chosen
        stored = record.series[alias.name]
        if target == "snow_amount" and not required and stored.seconds is None:
            del found[target]
            continue
        try:
            if alias.doubt:
                raise InputError(f"'{alias.name}' is in doubt: {alias.doubt}. {cure(alias)}")
            if alias.period == SINCE_START and record.places:
                raise InputError(f"'{alias.name}' is a running sum, on a grid that moves.")
            series = _at_first_time(standardise(alias), target, record, axis)
            series = _with_synonyms(series, alias, standardise, axis)
            axis.remark(alias.name, compare_repeats(alias.name, stored))
            if not (required or target.endswith("_flux") or axis.covers(series)):
                raise InputError(f"'{alias.name}' in {series.file.path} lacks some of the times.")
            _require_one_grid(target, series, fields, record, found)
        except InputError as error:
            if required:
                raise
            notes.append(f"{target} is left out. {error}")
            del found[target]
            continue
        fields[target] = axis.align(alias.name, series)
        if alias.caveat:
            notes.append(f"{alias.name}: {alias.caveat}.")
        if target.startswith("initial_") and stored.initial:
            when = stored.seconds
            dated = "" if when is None else f" of {stamp(when[0], record.calendar)}"
            axis.remark(alias.name, f"the initial state{dated} in {stored.file.path.name}")
    notes += standardise.doubts
    if standardise.assumed:
        assumed = ", ".join(dict.fromkeys(standardise.assumed))
        notes.append(f"No units in the files, so taken as: {assumed}.")
    notes += [f"{', '.join(names)}: {remark}." for remark, names in standardise.sums.items()]
    return fields


def _with_synonyms(
    series: Series, alias: Alias, standardise: Standardiser, axis: TimeAxis
) -> Series:
    """`series`, with the times that it lacks from files that call it something else."""
    for synonym in alias.synonyms:
        if axis.covers(series) or standardise.record.series[synonym.name].seconds is None:
            continue
        other, silent = standardise(synonym), TimeAxis(axis.seconds, axis.calendar)
        if set(other.variable.dims) != set(series.variable.dims):
            continue
        parts = [silent.align("", one) for one in (series, other)]
        joined = pointwise(_first_present, *parts, **series.variable.attrs)
        starts = {start for part in parts for start in part.encoding["file_starts"]}
        joined.encoding["file_starts"] = tuple(sorted(starts))
        held = np.flatnonzero(silent.reached(series) | silent.reached(other))
        if len(held) < len(axis.seconds):
            joined = joined.isel(time=held)
            joined.encoding["file_starts"] = (0,)
        series = replace(series, variable=joined, seconds=axis.seconds[held])
        axis.remark(alias.name, f"taken from {synonym.name} at the times that it lacks")
    return series


def _first_present(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(first), second, first)


def _at_first_time(series: Series, target: str, record: Record, axis: TimeAxis) -> Series:
    """`series` without its time axis, if it is a mask, an initial state or a lone temperature."""
    steps = 0 if series.seconds is None else len(series.seconds)
    lone = steps <= 1 and (len(axis.seconds) > 1 or series.initial)
    constant = target.startswith("initial_") or (lone and target in (*_SKINS, *MASKS))
    if not (constant or (target in MASKS and not record.places)):
        return series
    variable = series.variable.isel(time=0, missing_dims="ignore")
    if target in _SKINS:
        variable.attrs["held_constant"] = "yes"
    return replace(series, variable=variable, seconds=None, timeline=None)


def _require_one_grid(
    target: str,
    series: Series,
    fields: Mapping[str, xr.Variable],
    record: Record,
    found: Mapping[str, Alias],
) -> None:
    """Maps whose dimensions are named differently would otherwise broadcast against each other."""
    widest = max(fields, key=lambda name: len(set(fields[name].dims) - {"time"}), default=None)
    if widest is None:
        return
    grid, own = (set(one.dims) - {"time"} for one in (fields[widest], series.variable))
    # An optional variable may not add a dimension to weather that has a grid, as layers would.
    if own <= grid or (own > grid and (target in ESSENTIAL or target in MASKS or not grid)):
        return
    first, second = (
        f"'{found[key].name}' in {record.series[found[key].name].file.path} has the dimensions "
        f"{variable.dims}"
        for key, variable in ((widest, fields[widest]), (target, series.variable))
    )
    raise InputError(f"{first}, but {second}. Put them on one grid, with the same names.")


def unrecognised_fields(
    record: Record, found: Mapping[str, Alias], axis: TimeAxis, explained: Collection[str]
) -> dict[str, xr.Variable]:
    """The other variables, as the files have them. Net radiation has the attribute `net`.

    Nothing more is noted of the times of those that are `explained`.
    """
    used = {
        alias.name
        for target, alias in found.items()
        if target not in _ALSO_AS_STORED or alias.name in KNOWN
    }
    fields = {}
    for name, series in record.series.items():
        if name in used:
            continue
        if series.initial and series.seconds is not None:
            series = replace(series, variable=series.variable.isel(time=0), seconds=None)
        times = TimeAxis(axis.seconds, axis.calendar) if name in explained else axis
        variable = times.align(name, series, constant_if_single=True).copy(deep=False)
        if is_net(name, series):
            variable.attrs["net"] = "yes"
        # Under one of roughflux's names, it would pass for an input.
        fields[f"file_{name}" if name in KNOWN else name] = variable
    return fields


def unrecognised(forcing: xr.Dataset) -> list[str]:
    """The names of the variables from which none of roughflux's was made."""
    sources = (str(array.attrs.get("source_name")) for array in forcing.values())
    used = {name for source in sources for name in source.split(" + ")}
    return [str(name) for name in forcing.data_vars if name not in KNOWN and name not in used]
