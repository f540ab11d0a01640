"""A mosaic of tiles over an xarray Dataset."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.cf import layer_coordinate, result_attributes
from roughflux.grid.mosaic.binding import bind, name_the_cell, stand_ins
from roughflux.grid.mosaic.clock import NoStateError, clock_of
from roughflux.grid.mosaic.part_solver import GridSolver, GridStepper
from roughflux.grid.mosaic.streets import fit_streets, has_street
from roughflux.physics.planets import EARTH, Planet
from roughflux.surface.streets import NEEDS_STATE
from roughflux.surface.tiles import FractionError, Tile
from roughflux.variables import leading_dimension

__all__ = ["mosaic"]


def mosaic(
    forcing: xr.Dataset,
    tiles: Mapping[str, Tile],
    *,
    heights_above: str = "roughness",
    boundary: str = "temperature",
    method: str = "newton",
    outputs: Sequence[str] | None = None,
    per_tile: bool = False,
    normalize: bool = False,
    blending_height: float | None = None,
    threads: int = 1,
    planet: Planet | str = EARTH,
    prognostic: bool = False,
    **inputs: Any,
) -> xr.Dataset:
    """Solve each tile under the forcing, and average the fluxes of each cell by area.

    Parameters
    ----------
    forcing
        Inputs under roughflux's names, as `open_forcing` returns them, on any dimensions.
    tiles
        Each `Tile` by its name. A tile's values may be numbers, DataArrays on the forcing's grid,
        or names of the forcing's variables.
    per_tile
        Also return each tile's own results, as ``tile_<name>`` along a ``tile`` dimension.
    normalize
        Scale fractions to sum to 1, where otherwise missing 1 by over 0.001 is an error.
    prognostic
        Carry the tiles' stores along the dimension ``time``, from the first day's weather on. Land
        that has no surface temperature is then under the energy balance.
    **inputs
        Inputs that add to the forcing or replace its own, such as ``z_wind=10.0``.

    The other arguments are those of `Solver`. The result keeps the forcing's coordinates, and is
    lazy if any field is a dask array.
    """
    street = isinstance(tiles, Mapping) and has_street(tiles)
    time_step = _time_step(forcing, street) if prognostic else None
    if time_step and boundary == "temperature" and (street or _lacks_skin(forcing, tiles, inputs)):
        boundary = "energy_balance"
    if time_step and street:
        fitted = fit_streets(forcing, tiles, time_step)
        forcing, tiles = fitted.forcing, fitted.tiles
        for doubt in fitted.doubts:
            warnings.warn(doubt, stacklevel=2)
    binding = bind(
        forcing,
        tiles,
        inputs,
        time_step=time_step,
        heights_above=heights_above,
        boundary=boundary,
        method=method,
        outputs=outputs,
        per_tile=per_tile,
        normalize=normalize,
        blending_height=blending_height,
        threads=threads,
        planet=planet,
    )
    solver, fields, dims = binding.solver, binding.fields, list(binding.sizes)
    empty = solver.kinds(stand_ins(fields))[0]
    leading = solver.leading_sizes(stand_ins(fields))
    if prognostic:
        fields = _whole_in_time(fields)
    # These tell each chunk where it lies, and set the order of the dimensions.
    positions = [xr.Variable(dim, np.arange(size)) for dim, size in binding.sizes.items()]
    results = xr.apply_ufunc(
        _solve_chunk,
        *positions,
        *fields.values(),
        kwargs={
            "strict": solver,
            "lenient": solver.lenient(),
            "centre": {dim: size // 2 for dim, size in binding.sizes.items()},
            "names": list(fields),
            "results": list(empty),
            "labels": {dim: binding.coords[dim] for dim in dims if dim in binding.coords},
        },
        output_core_dims=[list(filter(None, [leading_dimension(name)])) for name in empty],
        output_dtypes=list(empty.values()),
        dask="parallelized",
        dask_gufunc_kwargs={
            "allow_rechunk": True,
            "output_sizes": leading,
        },
        keep_attrs=False,
    )
    variables = {}
    for name, result in zip(empty, results if len(empty) > 1 else [results], strict=True):
        variables[name] = result.transpose(*leading, ..., missing_dims="ignore")
        variables[name].attrs = result_attributes(name, fields)
    labels: dict[str, Any] = {"tile": binding.tile_names} if per_tile else {}
    if "layer" in leading:
        labels["layer"] = layer_coordinate(leading["layer"])
    return xr.Dataset(variables, binding.coords).assign_coords(labels)


def _time_step(forcing: xr.Dataset, street: bool) -> float | None:
    if not isinstance(forcing, xr.Dataset):
        return None  # `bind` says so
    try:
        clock = clock_of(forcing)
    except NoStateError as reason:
        cure = NEEDS_STATE if street else "Leave prognostic off."
        raise InputError(f"There can be no state, as {reason}. {cure}") from None
    if clock.gaps:
        warnings.warn(clock.gaps, stacklevel=3)
    return clock.step


def _lacks_skin(forcing: xr.Dataset, tiles: Mapping[str, Tile], inputs: Mapping[str, Any]) -> bool:
    land = (t for t in tiles.values() if isinstance(t, Tile) and not t.surface.water)
    return any("surface_temperature" not in {*forcing, *inputs, *tile.inputs} for tile in land)


def _whole_in_time(fields: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Dask arrays in chunks that each hold the whole record of some cells."""
    lazy = [variable for variable in fields.values() if variable.chunks]
    if not lazy:
        return fields
    lead = max(lazy, key=lambda variable: variable.size)
    sizes = lead.chunk({dim: -1 if dim == "time" else "auto" for dim in lead.dims}).chunksizes
    return {
        name: v.chunk({dim: sizes.get(dim, -1) for dim in v.dims}) if v.chunks else v
        for name, v in fields.items()
    }


def _solve_chunk(
    *arrays: Any,
    strict: GridSolver,
    lenient: GridSolver,
    centre: dict[str, int],
    names: list[str],
    results: list[str],
    labels: dict[str, xr.Variable],
) -> Any:
    """All the tiles of one chunk. Dask must be given a plain function, never a compiled one."""
    positions = {dim: np.ravel(array) for dim, array in zip(centre, arrays, strict=False)}
    # One chunk looks for wrong units. Another may well be bad throughout, and is only flagged.
    solver = strict if all(centre[dim] in positions[dim] for dim in centre) else lenient
    try:
        fields, state = dict(zip(names, arrays[len(centre) :], strict=True)), None
        if isinstance(solver, GridStepper):
            state = solver.begin(fields, fields, tuple(map(len, positions.values()))[1:])
        fluxes = solver.results(fields, state)
    except FractionError as error:
        raise name_the_cell(error, positions, labels) from None
    values = [np.moveaxis(fluxes[n], 0, -1) if leading_dimension(n) else fluxes[n] for n in results]
    return tuple(values) if len(values) > 1 else values[0]
