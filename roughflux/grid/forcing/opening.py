"""Open forcing as people have it, as one lazy Dataset in SI under roughflux's names."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError, unknown
from roughflux.grid.files.coordinates import role
from roughflux.grid.files.formats import Paths, listing
from roughflux.grid.files.lazy import rescale
from roughflux.grid.files.stores import keep_open
from roughflux.grid.files.times import as_dates
from roughflux.grid.forcing import clock
from roughflux.grid.forcing.accumulation import parse_period
from roughflux.grid.forcing.alignment import TimeAxis, compare_repeats
from roughflux.grid.forcing.derived import add_derived
from roughflux.grid.forcing.gathering import recognised_fields, unrecognised_fields
from roughflux.grid.forcing.heights import stated_heights
from roughflux.grid.forcing.names import FORCING_ONLY, HUMIDITIES, KNOWN
from roughflux.grid.forcing.product import Alias, Draft
from roughflux.grid.forcing.recognition import is_needed, keep_one_form, recognise, spelling
from roughflux.grid.forcing.record import Record, read_record
from roughflux.grid.forcing.selection import select
from roughflux.grid.forcing.standardise import Standardiser, stale_units, units_cure, units_of
from roughflux.units import conversion
from roughflux.variables import VARIABLES, WIND_FORMS

__all__ = ["open_forcing"]

_VALUES_IN_A_CHUNK = 2**21


def open_forcing(
    files: Paths,
    *,
    variables: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    accumulation: str | float | None = None,
    chunks: Any = None,
    start: Any = None,
    end: Any = None,
    bbox: Sequence[float] | None = None,
    time_zone: float | None = None,
) -> xr.Dataset:
    """Open NetCDF, Zarr, GRIB, tables or zips as one lazy Dataset, in SI, under our names.

    Parameters
    ----------
    files
        A path, a glob, a folder, or a list of them, in any order.
    variables
        The files' names for what is not recognised, such as ``{"surface_temperature": "Tg"}``.
        An empty name leaves a recognised variable out.
    units
        Units that the files omit or get wrong, such as ``{"sp": "hPa"}``.
    accumulation
        Over what time energy or water was summed: seconds, a period such as ``"3h"``,
        ``"since_midnight"`` or ``"since_start"``. ERA5 and ERA5-Land need none.
    chunks
        Dask chunks, as for `xarray.Dataset.chunk`; by default they follow the layout on disk.
        With ``False`` there is no dask, and indexing reads only the part that it selects.
    start, end
        The first and last time to keep. A bare date as the end means all that day.
    bbox
        West, south, east and north, in degrees: keep the cells whose centres are in or on that box.
    time_zone
        The hours east of UTC of the files' times, in place of what the files say.

    Variables that are not recognised keep their own names and units. Whatever was assumed,
    inferred or found amiss is listed in ``forcing.encoding["notes"]``. Where the files or their
    product say so, the attribute ``time_zone`` gives the hours east of UTC of the times, and
    ``time_stamp`` whether they mark the "start", "middle" or "end" of a period.
    """
    if isinstance(files, xr.Dataset):
        raise InputError(
            "open_forcing takes the paths of files. A Dataset goes straight to rf.mosaic, once its "
            "variables have roughflux's names."
        )
    period = None if accumulation is None else parse_period(accumulation)
    chosen = dict(variables or {})
    record = read_record(files, partial(is_needed, chosen))
    found, doubts = recognise(record, chosen)
    _set_units(record, units or {}, found)
    axis = TimeAxis(_leading_times(record, found), record.calendar)
    # The speed of a day's mean wind vector is well below the mean speed.
    daily = "u" in found and clock.is_daily(record, found["u"], axis)
    keep_one_form(found, chosen, WIND_FORMS[::-1] if daily else WIND_FORMS)
    keep_one_form(found, chosen, HUMIDITIES)
    if "surface_pressure" in found:
        found.pop("sea_level_pressure", None)
    notes = record.notes + doubts
    explained = {one.name for alias in found.values() for one in (alias, *alias.synonyms)}
    standardise = Standardiser(record, found, period)
    mean_wind = clock.mean_wind_doubt(record, found, axis)
    try:
        with keep_open(remember=False):
            fields = recognised_fields(found, chosen, standardise, axis, notes)
            fields |= stated_heights(record, found, axis, given=fields)
    except InputError as error:
        # Averaging also hides the period of sums, and the user should learn both at once.
        if mean_wind and "accumulation" in str(error):
            raise InputError(f"{error}\n{mean_wind}") from None
        raise
    notes += filter(None, [mean_wind])
    fields |= unrecognised_fields(record, found, axis, explained)
    draft = Draft(fields, record.attrs, notes)
    products = dict.fromkeys(alias.product for alias in found.values() if alias.product)
    for product in products:
        product.finish(draft)
    add_derived(draft, chosen)

    forcing = _assemble(record, fields, axis)
    stamp = clock.time_stamp(record, found, axis, standardise.summed)
    zone = clock.time_zone(record, found) if time_zone is None else float(time_zone)
    forcing.attrs = clock.with_clock(record.attrs, zone, stamp)
    forcing.encoding = {
        "files": list(dict.fromkeys(map(str, record.paths))),
        "products": [product.name for product in products],
        "notes": notes + axis.notes(),
    }
    forcing = select(forcing, start, end, bbox)
    if chunks is not False:
        settings, encoding = (chosen, units, accumulation, start, end, bbox, zone), forcing.encoding
        forcing = _chunked(forcing, chunks, record, settings)
        forcing.encoding = encoding
    return forcing


def field(forcing: xr.Dataset, name: str, like: str | None = None) -> xr.DataArray:
    """A variable by roughflux's name or the file's own, in the units of the variable `like`.

    `like` may also be "fraction". A variable without units is taken as it is.
    """
    # Of several that come from one variable of the files, the first is the most direct.
    last_first = reversed(list(forcing.variables.items()))
    names = {str(variable.attrs.get("source_name")): key for key, variable in last_first}
    names |= {role(key, coord.attrs) or "": key for key, coord in forcing.coords.items()}
    names |= {str(key): key for key in forcing.variables}
    where = f"In {listing(forcing.encoding.get('files', ['the forcing']), 1)}"
    if name not in names:
        raise InputError(f"{where}: {unknown('variable', name, set(names) - {'', 'None'})}")
    array = forcing[names[name]]
    known = (VARIABLES | FORCING_ONLY).get(like or "")
    target = "1" if like == "fraction" else known.units if known else None
    if target is None or not (stated := units_of(array.attrs)):
        return array
    try:
        variable = rescale(array.variable, *conversion(stated, target))
    except InputError as error:
        cure = units_cure(array.attrs.get("source_name", name), target)
        raise InputError(f"{where}, '{name}' for {like}: {error} If mislabelled: {cure}") from None
    if doubt := stale_units(name, array.variable, target):
        warnings.warn(doubt, stacklevel=2)
    variable.attrs["units"] = target
    converted = xr.DataArray(variable, array.coords, name=array.name)
    converted.encoding = variable.encoding  # it tells a run how the files are chunked
    return converted


def _set_units(record: Record, units: Mapping[str, str], found: Mapping[str, Alias]) -> None:
    for key, text in units.items():
        name = spelling(record, key)
        name = found[key].name if key in found and name not in record.series else name
        if name not in record.series:
            raise InputError(f"Under units: {unknown('variable', key, record.series)}")
        record.series[name].variable.attrs["units"] = text


def _leading_times(record: Record, found: Mapping[str, Alias]) -> np.ndarray | None:
    """The air temperature's times, or else the longest series of times."""
    air = found.get("air_temperature")
    if air and (seconds := record.series[air.name].seconds) is not None:
        for synonym in air.synonyms:
            more = record.series[synonym.name].seconds
            if more is not None and (more[0] > seconds[-1] or more[-1] < seconds[0]):
                seconds = np.union1d(seconds, more)
        return seconds
    timed = (series.seconds for series in record.series.values() if series.seconds is not None)
    return max(timed, key=len, default=None)


def _assemble(record: Record, fields: dict[str, xr.Variable], axis: TimeAxis) -> xr.Dataset:
    coords = dict(record.coords)
    for name, series in record.places.items():
        axis.remark(name, compare_repeats(name, series))
        coords[name] = axis.align(name, series)
    if len(axis.seconds):
        dates = as_dates(axis.seconds, record.calendar)
        attrs = {"standard_name": "time", "long_name": "time", "axis": "T"}
        coords["time"] = xr.Variable("time", dates, attrs, {"calendar": record.calendar})
    for variable in fields.values():
        on_disk = variable.encoding.get("preferred_chunks", {})
        variable.encoding["preferred_chunks"] = {
            dim: min(on_disk[dim], size) for dim, size in variable.sizes.items() if dim in on_disk
        }
        if "time" not in variable.dims:
            variable.encoding.pop("file_starts", None)
    fields = {name: variable for name, variable in fields.items() if name not in coords}
    return xr.Dataset(fields, coords)


def _chunked(forcing: xr.Dataset, chunks: Any, record: Record, settings: tuple) -> xr.Dataset:
    from dask.array.core import normalize_chunks
    from dask.base import tokenize

    if chunks is None:
        weather = [forcing[name] for name in KNOWN if name in forcing] or list(forcing.values())
        chunks = {}
        if weather and (lead := max(weather, key=lambda array: array.size)).ndim:
            on_disk = tuple(
                lead.encoding["preferred_chunks"].get(dim, 1 if dim == "time" else size)
                for dim, size in lead.sizes.items()
            )
            limit = _VALUES_IN_A_CHUNK * lead.dtype.itemsize
            sizes = normalize_chunks("auto", lead.shape, limit, lead.dtype, on_disk)
            chunks = dict(zip(lead.dims, sizes, strict=True))
    # Left to itself, dask would pickle the list of files once for every variable to name it.
    stamps = [(str(path), path.stat().st_mtime_ns) for path in record.paths]
    chunked = forcing.chunk(chunks, token=tokenize(stamps, settings))
    return chunked.assign_coords(forcing.coords)
