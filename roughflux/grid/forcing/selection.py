"""Cut forcing to a period and a box, lazily."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from roughflux.errors import InputError


def select(forcing: xr.Dataset, start: Any, end: Any, bbox: Sequence[float] | None) -> xr.Dataset:
    """The part of `forcing` from `start` to `end` whose cells' centres lie within `bbox`."""
    if start is None and end is None and bbox is None:
        return forcing
    raise InputError("A period or a box cannot be selected yet. Cut the files beforehand.")
