"""Put a field from another file on the forcing's grid, if it holds the same points."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import (
    GridMismatch,
    Pairing,
    geography,
    is_regular,
    order_along,
    pair_grids,
    role,
    wrap,
)
from roughflux.grid.files.lazy import as_slice
from roughflux.variables import INPUTS


@dataclass(frozen=True, eq=False)
class Cut:
    """What forcing was cut from, kept as its `encoding["cut"]`, and the positions that it keeps."""

    whole: xr.Dataset
    kept: dict[Hashable, np.ndarray]

    @classmethod
    def of(cls, forcing: xr.Dataset) -> Self | None:
        """None if `forcing` was not cut, or if its points have been changed since."""
        cut = forcing.encoding.get("cut")
        if cut is None or any(forcing.sizes.get(d) != len(at) for d, at in cut.kept.items()):
            return None
        for name, coord in cut.whole.coords.items():
            if name in forcing.coords and set(coord.dims) & set(cut.kept):
                then, now = cut.taken(coord.variable).values, forcing[name].values
                if then.shape != now.shape:
                    return None
                if role(name, coord.attrs) == "longitude":
                    now = np.where(np.abs(wrap(now - then)) < 1e-4, then, now)
                if not np.array_equal(then, now, equal_nan=then.dtype.kind == "f"):
                    return None
        return cut

    def taken(self, variable: xr.Variable) -> xr.Variable:
        """What is kept of a variable of the whole."""
        return variable.isel(self._slices(), missing_dims="ignore")

    def dataset(self) -> xr.Dataset:
        """What is kept of the whole."""
        part = self.whole.isel(self._slices())
        part.encoding = self.whole.encoding | {"cut": self}
        return part

    def _slices(self) -> dict[Hashable, slice | np.ndarray]:
        return {dim: as_slice(at) for dim, at in self.kept.items()}

    def __deepcopy__(self, memo: dict) -> Self:
        return self  # It never changes.


def grid_of(forcing: xr.Dataset) -> dict[Hashable, int]:
    """The weather's dimensions other than time. Unrelated variables may have more."""
    weather = [forcing[name] for name in INPUTS if name in forcing.data_vars]
    arrays = sorted(weather or forcing.data_vars.values(), key=lambda array: -array.ndim)
    return {dim: size for array in arrays for dim, size in array.sizes.items() if dim != "time"}


def match_grid(field: xr.DataArray, forcing: xr.Dataset, name: str) -> xr.DataArray:
    """`field` with the forcing's dimensions and coordinates, and still lazy if it was.

    Rounding, the direction of an axis, the convention for longitude and the names of the
    dimensions may differ, and the field may reach further. Every point of the forcing must be in
    it; otherwise an InputError says how `name` differs.
    """
    try:
        return on_same_grid(field, forcing)
    except GridMismatch as mismatch:
        raise InputError(
            f"{name} is not on the forcing's grid: {mismatch}. Regrid it to the forcing's points; "
            "a land-cover map under [land_cover] is regridded for you."
        ) from None


def on_same_grid(field: xr.DataArray, forcing: xr.Dataset) -> xr.DataArray:
    """As `match_grid`, but raises GridMismatch."""
    if not (cut := Cut.of(forcing)):
        return _matched(field, forcing)
    # A field that has only its shape to go by, or a curved grid, can be matched only as a whole.
    if "time" in cut.kept and "time" not in field.coords:
        whole = cut
    else:
        timeless = {dim: at for dim, at in cut.kept.items() if dim != "time"}
        during: dict[Hashable, np.ndarray] = {
            dim: at for dim, at in cut.kept.items() if dim == "time"
        }
        whole = Cut(Cut(cut.whole, during).dataset(), timeless)
    try:
        matched = _matched(field, whole.whole)
        added = set(matched.dims) - set(forcing.dims)
        if not added or set(grid_of(forcing)) <= set(matched.dims):
            own = {dim: matched[dim].variable for dim in matched.indexes if dim in added}
            return _labelled(whole.taken(matched.variable), own, forcing, field.name)
    except GridMismatch:
        _refuse_finer(field, cut.whole)
    return _matched(field, forcing)


def _refuse_finer(field: xr.DataArray, whole: xr.Dataset) -> None:
    """A box of one cell has no spacing by which to tell that a map's cells are not its own."""
    places = geography(field.coords.variables), geography(whole.coords.variables)
    if places[0] and places[1] and is_regular(places[0]) and is_regular(places[1]):
        for own, other in zip(places[0], places[1], strict=True):
            if min(own.size, other.size) > 1:
                steps = [np.abs(wrap(np.diff(axis.values))) for axis in (own, other)]
                if steps[0].max() < 0.99 * steps[1].min() or steps[0].min() > 1.01 * steps[1].max():
                    raise GridMismatch(
                        f"its cells are {steps[0][0]:g}° wide against {steps[1][0]:g}°"
                    )


def _matched(field: xr.DataArray, forcing: xr.Dataset) -> xr.DataArray:
    grid = grid_of(forcing)
    located = {dim for axis in geography(field.coords.variables) or () for dim in axis.dims}
    # A map stamped with one date holds for all times.
    single = [dim for dim, size in field.sizes.items() if size == 1 and dim not in located]
    field = field.squeeze([dim for dim in single if grid.get(dim) is None], drop=True)
    field = _at_selected_points(field, forcing)
    pairing = pair_grids(
        field.coords.variables, field.sizes, forcing.coords.variables, forcing.sizes
    )
    pairing |= _pair_by_position(field, forcing, pairing)
    orders = {dim: as_slice(order) for dim, (_, order) in pairing.items() if order is not None}
    variable = field.variable.isel(orders, missing_dims="ignore").copy(deep=False)
    variable.dims = tuple(pairing.get(dim, (dim,))[0] for dim in variable.dims)
    own = {dim: field[dim].variable for dim in field.indexes if dim not in pairing}
    return _labelled(variable, own, forcing, field.name)


def _labelled(
    variable: xr.Variable, own: dict, forcing: xr.Dataset, label: Hashable
) -> xr.DataArray:
    shared = {
        name: coord
        for name, coord in forcing.coords.variables.items()
        if coord.dims and set(coord.dims) <= set(variable.dims)
    }
    return xr.DataArray(variable, own | shared, name=label)


def _at_selected_points(field: xr.DataArray, forcing: xr.Dataset) -> xr.DataArray:
    """Cut `field` wherever the forcing has been cut to one label, as by `.sel(lat=50)`."""
    labels = {role(name, c.attrs) or name: c for name, c in forcing.coords.items() if not c.ndim}
    for dim in field.dims:
        label = labels.get(role(dim, field[dim].attrs) or dim)
        if label is not None and dim in field.coords and field.sizes[dim] > 1:
            order = order_along(str(label.name), field[dim].variable, label.variable.set_dims("at"))
            field = field.isel({dim: 0 if order is None else order[0]})
    return field


def _pair_by_position(field: xr.DataArray, forcing: xr.Dataset, paired: Pairing) -> Pairing:
    """Pair dimensions that share neither a name nor geography. One left over is a new dimension."""
    grid, taken = grid_of(forcing), {name for name, _ in paired.values()}
    free = [dim for dim in grid if dim not in taken]
    unknown = [dim for dim in field.dims if dim not in paired and dim != "time"]
    if not free or not unknown:
        return {}
    last = unknown[-len(free) :]
    if [field.sizes[dim] for dim in last] == [grid[dim] for dim in free]:
        pairing: Pairing = {}
        for dim, name in zip(last, free, strict=True):
            order = None
            if _has_positions(field, dim) and _has_positions(forcing, name):
                order = order_along(str(name), field[dim].variable, forcing[name].variable)
            pairing[dim] = name, order
        return pairing
    if len(unknown) == 1 and not role(unknown[0], field[unknown[0]].attrs):
        return {}
    raise GridMismatch(
        f"it has the dimensions {dict(field.sizes)} against {grid}, and they do not both have a "
        "latitude and longitude by which to match them"
    )


def _has_positions(grid: xr.DataArray | xr.Dataset, dim: Hashable) -> bool:
    """Whether `dim` has a coordinate that is more than a count."""
    count = np.arange(grid.sizes[dim])
    return not any(np.array_equal(grid[dim].values, count + first) for first in (0, 1))
