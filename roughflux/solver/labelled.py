"""`solve` on DataArrays: it keeps their dimensions and coordinates, and is lazy if they are."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.solver.solver import Solver
from roughflux.surface.surface import Surface, mapped, numbers
from roughflux.variables import OUTPUTS


def solve_labelled(
    surface: Surface, options: Mapping[str, Any], inputs: Mapping[str, Any]
) -> xr.Dataset:
    options = {**options, "outputs": Solver(surface, **options).outputs}
    everything = {f"surface {k}": v for k, v in numbers(surface).items()} | dict(inputs)
    labelled = {name: v for name, v in everything.items() if isinstance(v, xr.DataArray)}
    for name, value in everything.items():
        if name not in labelled and np.ndim(value):
            raise InputError(
                f"{name} is a plain array among DataArrays, so its axes are ambiguous. "
                "Make it a DataArray too."
            )
    try:
        xr.align(*labelled.values(), join="exact", copy=False)
    except ValueError as error:
        raise InputError(
            f"The DataArrays {', '.join(labelled)} are not on one grid: {error} "
            "Bring them to the same coordinates, for instance with reindex_like."
        ) from None

    # The arrays reach each chunk as arguments, so that none is pickled whole into every task.
    places = {id(value): name for name, value in labelled.items()}
    bare = mapped(surface, lambda _, v: _Place(places[id(v)]) if id(v) in places else v)
    plain = {name: value for name, value in inputs.items() if name not in labelled}
    solve = partial(_solve_chunk, bare, options, plain, list(labelled))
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
        variable = OUTPUTS[name]
        dataset[name].attrs = {"long_name": variable.long_name, "units": variable.units}
        if variable.standard_name:
            dataset[name].attrs["standard_name"] = variable.standard_name
    return dataset


class _Place:
    """Stands in a Surface for the DataArray of this name."""

    def __init__(self, name: str) -> None:
        self.name = name


def _solve_chunk(
    surface: Surface, options: Mapping[str, Any], plain: dict, names: list[str], *arrays: Any
) -> tuple[np.ndarray, ...]:
    chunk = dict(zip(names, arrays, strict=True))
    surface = mapped(surface, lambda _, v: chunk[v.name] if isinstance(v, _Place) else v)
    fields = {name: array for name, array in chunk.items() if not name.startswith("surface ")}
    fluxes = Solver(surface, **options)(**plain, **fields)
    return (*map(np.asarray, fluxes.values()), np.asarray(fluxes.status))  # a tuple even for one
