"""Whether a record's times and places can carry a state, and in what steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from roughflux.grid.files.coordinates import role
from roughflux.grid.files.times import duration

#: A record in which more than this share of the steps are followed by a gap is irregular.
MOST_GAPS = 0.05


class NoStateError(Exception):
    """The record cannot carry a state. The message is the reason, as a clause."""


@dataclass(frozen=True)
class Clock:
    #: s.
    step: float
    #: A sentence on the steps that the time axis skips; empty if it skips none.
    gaps: str = ""


def clock_of(forcing: xr.Dataset, step_if_single: float | None = None) -> Clock:
    """Raises NoStateError for a record that moves, or does not go in regular steps."""
    times = forcing.indexes.get("time")
    if not isinstance(times, pd.DatetimeIndex | xr.CFTimeIndex | pd.TimedeltaIndex):
        raise NoStateError("the forcing has no dates along a dimension 'time'")
    if _moves(forcing):
        raise NoStateError("the place moves with time, as on a track or in a moving nest")
    if len(times) == 1:
        if step_if_single is None:
            raise NoStateError("the forcing has only one time")
        return Clock(step_if_single)
    lengths = np.round(pd.to_timedelta(np.diff(times.values)).total_seconds().to_numpy(), 3)
    step = float(lengths.min())
    if not step > 0:
        raise NoStateError("the times do not rise from each to the next")
    skips = np.flatnonzero(lengths > step)
    uneven = np.abs(lengths / step - np.round(lengths / step)).max() > 1e-6
    if uneven or len(skips) > max(1, MOST_GAPS * len(lengths)):
        span = f"{duration(step)} to {duration(lengths.max())}"
        raise NoStateError(f"the times are irregular, in steps of {span}")
    if not len(skips):
        return Clock(step)
    worst = int(lengths.argmax())
    return Clock(
        step,
        f"The times have {len(skips)} gap(s), the longest of {duration(lengths[worst] - step)} "
        f"after {times[worst]}. The stores stand still in a gap.",
    )


def _moves(forcing: xr.Dataset) -> bool:
    for name, variable in forcing.variables.items():
        if "time" in variable.dims and role(name, variable.attrs):
            corner = variable[{dim: 0 for dim in variable.dims if dim != "time"}].values
            if np.isfinite(corner).any() and np.nanmax(corner) - np.nanmin(corner) > 0.01:
                return True
    return False
