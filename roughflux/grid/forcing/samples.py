"""Look at a little of a variable, to check what its file says of it."""

from math import prod

import numpy as np
import xarray as xr

_VALUES_LOOKED_AT = 100_000
_TIMES, _TIMES_OF_MAPS = 50, 4


def sample(
    variable: xr.Variable, keep_time: bool = False, start: int = 0, days: bool = False
) -> np.ndarray:
    """Some times at a few points that have values: times × points, or all in a row.

    Where a point costs the unpacking of a large map, the times are few, unless `days` are needed.
    """
    chunks = variable.encoding.get("preferred_chunks", {})
    dear = prod(n for dim, n in chunks.items() if dim != "time") > _VALUES_LOOKED_AT and not days
    if variable.sizes.get("time", 0) > start:
        count = _TIMES_OF_MAPS if dear else _TIMES
        variable = variable.isel(time=slice(start, start + count))
    grid = {dim: size for dim, size in variable.sizes.items() if dim != "time"}

    def around(corner: dict) -> np.ndarray:
        window = {dim: slice(at, at + 2) for dim, at in corner.items()}
        return variable.isel(window).compute().set_dims(("time", *grid)).values

    values = around({dim: size // 2 for dim, size in grid.items()})
    if np.isnan(values).all() and grid:  # Perhaps the sea, in a product for land.
        middle = variable.isel(time=len(values) // 2, missing_dims="ignore")
        present = np.unravel_index(np.isfinite(middle.values).argmax(), middle.shape)
        values = around(dict(zip(grid, map(int, present), strict=True)))
    return values.reshape(len(values), -1) if keep_time else values[np.isfinite(values)]


def first_maps(variable: xr.Variable) -> xr.Variable:
    """In memory, one whole time of a large grid, or many times of a small one."""
    steps = 1 + _VALUES_LOOKED_AT * variable.sizes.get("time", 1) // max(variable.size, 1)
    return variable.isel(time=slice(steps), missing_dims="ignore").compute()
