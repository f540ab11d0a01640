"""`solve` on DataArrays: it keeps their dimensions and coordinates, and is lazy if they are."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.fluxes import attributes
from roughflux.solver.alignment import compare_coordinates
from roughflux.solver.solver import Solver
from roughflux.solver.subject import Subject, map_numbers


def solve_labelled(
    subject: Subject, options: Mapping[str, Any], inputs: Mapping[str, Any]
) -> xr.Dataset:
    given: dict[str, tuple[str, xr.DataArray]] = {}

    # The arrays reach each chunk as arguments, so that none is pickled whole into every task.
    def set_aside(place: str, argument: str, value: Any) -> Any:
        if isinstance(value, xr.DataArray):
            given[place] = argument, value
            return _Place(place)
        if np.ndim(value):
            raise InputError(
                f"{place} is a plain array among DataArrays, so its axes are ambiguous. "
                "Make it a DataArray too."
            )
        return value

    bare = map_numbers(subject, set_aside)
    fields = {name: set_aside(name, name, value) for name, value in inputs.items()}
    solver = Solver(bare, **options)
    options = {**options, "outputs": solver.outputs}
    labelled = {}
    for place, (argument, value) in given.items():
        data = solver._units.in_si(argument, value, place)
        labelled[place] = value if data is value else xr.DataArray(data, value.coords, value.dims)
    try:
        xr.align(*labelled.values(), join="exact", copy=False)
    except ValueError as error:
        raise InputError(
            f"The DataArrays {', '.join(labelled)} are not on one grid: {error} "
            "Bring them to the same coordinates, for instance with reindex_like."
        ) from None
    compare_coordinates(labelled)

    solve = partial(_solve_chunk, bare, options, fields, list(labelled))
    empty = solve(*(np.empty((0,) * min(v.ndim, 1), v.dtype) * np.nan for v in labelled.values()))
    results = xr.apply_ufunc(
        solve,
        *labelled.values(),
        output_core_dims=[()] * len(empty),
        dask="parallelized",
        output_dtypes=[array.dtype for array in empty],
        keep_attrs="drop_conflicts",
    )
    dataset = xr.Dataset(dict(zip(options["outputs"], results, strict=False)))
    for name in options["outputs"]:
        dataset[name].attrs = attributes(name)
    return dataset


class _Place:
    """Stands for the DataArray of this name."""

    def __init__(self, name: str) -> None:
        self.name = name


def _solve_chunk(
    subject: Subject, options: Mapping[str, Any], fields: dict, names: list[str], *arrays: Any
) -> tuple[np.ndarray, ...]:
    chunk = dict(zip(names, arrays, strict=True))

    def filled(value: Any) -> Any:
        return chunk[value.name] if isinstance(value, _Place) else value

    solver = Solver(map_numbers(subject, lambda _, __, value: filled(value)), **options)
    fluxes = solver(**{name: filled(value) for name, value in fields.items()})
    return (*map(np.asarray, fluxes.values()), np.asarray(fluxes.status))  # a tuple even for one
