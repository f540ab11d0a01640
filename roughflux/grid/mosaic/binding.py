"""Tie tiles to a forcing Dataset: a Solver, and the fields to call it with."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError, unknown
from roughflux.grid.files.coordinates import role
from roughflux.grid.files.regrid import match_grid
from roughflux.grid.forcing.derived import ON_EARTH
from roughflux.grid.forcing.opening import field
from roughflux.grid.mosaic.part_solver import GridSolver, GridStepper
from roughflux.solver.wiring import other_forms
from roughflux.surface.tiles import FractionError, Reference, Tile
from roughflux.variables import INPUTS, leading_dimension


@dataclass(frozen=True)
class Binding:
    """A Solver, and exactly the fields that it reads."""

    solver: GridSolver
    fields: dict[str, xr.Variable]
    sizes: dict[str, int]
    """The dimensions of the results, in order."""
    coords: dict[Hashable, xr.Variable]
    tile_names: list[str]
    fraction_dims: frozenset[Hashable]
    """The dimensions along which any tile's area varies."""
    arguments: dict[str, str]
    """The input or argument for which each field stands."""


def bind(
    forcing: xr.Dataset,
    tiles: Mapping[str, Tile],
    inputs: Mapping[str, Any],
    *,
    promote: bool = False,
    time_step: float | None = None,
    **options: Any,
) -> Binding:
    """Replace every array and variable's name in `tiles` and `inputs` by a field of the grid.

    With `promote`, the solver will be given float64 whatever the fields are. With a `time_step`,
    it has state, and time is the first dimension.
    """
    if not isinstance(forcing, xr.Dataset):
        raise InputError("The forcing must be an xarray Dataset, as rf.open_forcing returns.")
    weather = (forcing[name] for name in INPUTS if name in forcing)
    if empty := [dim for array in weather for dim, size in array.sizes.items() if not size]:
        raise InputError(
            f"The forcing has no points along '{empty[0]}'. If it was cut with a slice, check the "
            "limits, and that they run in the order of the coordinate."
        )
    if not isinstance(tiles, Mapping) or not tiles:
        raise InputError('Give the tiles by name: {"grass": rf.Tile("grassland", fraction=1)}.')
    fields = _Fields(forcing, replaced=inputs)
    bound = {name: fields.bind_tile(name, tile) for name, tile in tiles.items()}
    fixed = {}
    for name, value in inputs.items():
        if name not in INPUTS:
            raise unknown("input", name, INPUTS)
        if isinstance(value, str | xr.DataArray):
            fields.arrays[name] = fields.find(value, name, f"the given {name}")
        else:
            fixed[name] = fields.bind(value, name, name)
    present = {*forcing.variables, *(role(n, coord.attrs) for n, coord in forcing.coords.items())}
    hidden = {*inputs, *other_forms(inputs)}
    offered = [name for name in INPUTS if name in present and name not in hidden]
    shared = {*offered, *fields.arrays, *fixed}
    own = {name for tile in bound.values() for name in tile.inputs}
    if time_step:
        solver: GridSolver = GridStepper(bound, time_step, **options, **fixed)
    else:
        solver = GridSolver(bound, **options, **fixed)
    if solver.planet.name != "earth":
        _refuse_earths_humidity(forcing, offered)
    if options.get("outputs") is None and ("wind_speed" in own or not shared >= {"u", "v"}):
        # Without the wind's direction, the stress has no eastward or northward part.
        solver.leave_out("stress_u", "stress_v")
    at_hand = {name: field(forcing, name) for name in offered} | fields.arrays
    numeric = {
        name: array.variable for name, array in at_hand.items() if array.dtype.kind in "fiub"
    }
    arrays = {
        name: fields.arrays[name] if name in fields.arrays else field(forcing, name, like=name)
        for name in sorted(solver.needs(dict.fromkeys(at_hand, 0.0) | stand_ins(numeric, promote)))
    }

    if time_step and not any("time" in array.dims for array in arrays.values()):
        raise InputError("There can be no state, as no input varies along the dimension 'time'.")
    _refuse_one_grid_under_two_names(arrays)
    sizes: dict[Any, int] = {"time": forcing.sizes["time"]} if time_step else {}
    coords: dict[Hashable, xr.Variable] = {}
    for array in sorted(arrays.values(), key=lambda array: -array.ndim):
        sizes |= array.sizes
        coords = dict(array.coords.variables) | coords
    for dim in sizes.keys() & {"tile", *map(leading_dimension, solver.outputs)}:
        raise InputError(
            f"The forcing has a dimension named '{dim}', as the results do. Rename it."
        )
    coords |= {n: c for n, c in forcing.coords.variables.items() if set(c.dims) <= set(sizes)}
    named = [tile.fraction for tile in bound.values() if isinstance(tile.fraction, Reference)]
    areas = [choice for fraction in named for choice in fraction.choices if choice in arrays]
    return Binding(
        solver,
        {name: array.variable for name, array in arrays.items()},
        sizes,
        coords,
        list(bound),
        frozenset(dim for name in areas for dim in arrays[name].dims),
        {name: fields.arguments.get(name, name) for name in arrays},
    )


def _refuse_one_grid_under_two_names(arrays: Mapping[str, xr.DataArray]) -> None:
    """Maps on (y, x) and (lat, lon) would broadcast, each point against every other."""
    for (name, a), (other, b) in combinations(arrays.items(), 2):
        own, theirs = (
            {d: n for d, n in x.sizes.items() if d not in y.dims} for x, y in ((a, b), (b, a))
        )
        if len(own) > 1 and sorted(own.values()) == sorted(theirs.values()):
            raise InputError(
                f"{name} lies along {tuple(own)} and {other} along {tuple(theirs)}, of the same "
                "sizes. If that is one grid, give its dimensions one set of names with .rename()."
            )


def stand_ins(fields: Mapping[str, xr.Variable], promote: bool = False) -> dict[str, Any]:
    """Fields with nothing to solve, from which a Solver shows its results' names and types."""
    empty = {name: np.empty(0, v.dtype) if v.ndim else v.values for name, v in fields.items()}
    return {name: a.astype(np.float64) for name, a in empty.items()} if promote else empty


def name_the_cell(
    error: FractionError, positions: Mapping[str, Any], coords: Mapping[Any, xr.Variable]
) -> InputError:
    """The error again, with its cell placed in the whole grid rather than in one chunk of it."""
    index = (0,) * (len(positions) - len(error.index)) + tuple(error.index)
    cell = {dim: int(span[at]) for (dim, span), at in zip(positions.items(), index, strict=True)}
    labels = {dim: f"{dim} index {at}" for dim, at in cell.items()}
    for name, coord in coords.items():
        if coord.dims and set(coord.dims) <= set(cell):
            value = coord.isel(cell, missing_dims="ignore").values[()]
            value = value.astype("datetime64[s]") if coord.dtype.kind == "M" else value
            labels[name] = f"{name} {value:g}" if coord.dtype.kind == "f" else f"{name} {value}"
    return InputError(str(error).replace(f"index {error.index}", ", ".join(labels.values())))


def _refuse_earths_humidity(forcing: xr.Dataset, names: list[str]) -> None:
    for name in names:
        if name in forcing and forcing[name].attrs.get("comment") == ON_EARTH:
            raise InputError(
                f"{name} comes {ON_EARTH}. On another planet, give specific_humidity or "
                "relative_humidity itself."
            )


class _Fields:
    """Gathers the arrays that tiles refer to, each under a name of its own."""

    def __init__(self, forcing: xr.Dataset, replaced: Collection[str]) -> None:
        self.forcing = forcing
        self._replaced = replaced
        self._keys: dict[tuple[int, str], str] = {}
        self.arrays: dict[str, xr.DataArray] = {}
        self.arguments: dict[str, str] = {}

    def bind_tile(self, name: str, tile: Tile) -> Tile:
        if not isinstance(tile, Tile):
            raise InputError(
                f"The tile {name!r} is not an rf.Tile. Wrap it in one, with a fraction."
            )
        try:
            return tile.map_named(lambda key, value: self.bind(value, key, f"the {key} of {name}"))
        except InputError as error:
            raise InputError(f"Tile '{name}': {error}") from None

    def bind(self, value: Any, argument: str, label: str) -> Any:
        """A number as it is; a field as the name under which the Solver will be given it."""
        if isinstance(value, str):
            if argument == "fraction" and value.lower() == "rest" and value not in self.forcing:
                raise unknown("fraction", value, ["rest"])
            # A variable is read once, however many tiles use it.
            array = self.find(value, argument, label)
            plain = value == argument and value not in self._replaced
            key = value if plain else f"{value} [{array.attrs.get('units', '')}]"
            self.arrays[key], self.arguments[key] = array, argument
            return key
        if isinstance(value, xr.DataArray):
            key = self._keys.setdefault((id(value), argument), f"{label} [{len(self._keys)}]")
            if key not in self.arrays:
                self.arrays[key], self.arguments[key] = self.find(value, argument, label), argument
            return key
        if np.ndim(value):
            raise InputError(
                f"{label} is an array without named dimensions, so its place on the grid is "
                "unknown. Give it as an xarray DataArray."
            )
        return value

    def find(self, value: str | xr.DataArray, argument: str, label: str) -> xr.DataArray:
        """A field on the forcing's grid, in the units of `argument`."""
        if isinstance(value, str):
            return field(self.forcing, value, like=argument)
        if "source_file" in value.attrs:
            label = f"'{value.name}' in {value.attrs['source_file']}"
        matched = match_grid(value, self.forcing, label)
        return field(matched.to_dataset(name=label), label, like=argument)
