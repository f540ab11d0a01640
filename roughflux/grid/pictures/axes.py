"""The labels and the axes of time that pictures of results share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from roughflux.grid.files.times import DAY
from roughflux.grid.pictures.overview import DailyCycle
from roughflux.variables import OUTPUTS

_RAISED = str.maketrans("-123", "⁻¹²³")


def label_of(name: str) -> str:
    """A result's long name and units."""
    variable = OUTPUTS[name]
    units = "" if variable.units == "1" else f" ({variable.units.translate(_RAISED)})"
    return f"{variable.long_name}{units}"


def time_axis(axes: Axes, time: np.ndarray) -> np.ndarray:
    """Label the axis, and return each time's place on it."""
    if time.dtype.kind == "M":
        # With fewer to choose from, some spans have no interval that fits, and matplotlib warns.
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    elif hasattr(time[0], "calendar"):
        axes.set_xlabel(f"days since {str(time[0])[:16]} ({time[0].calendar} calendar)")
        return np.array([(moment - time[0]).total_seconds() / DAY for moment in time])
    else:
        axes.set_xlabel("time")
    return time


def hour_axis(axes: Axes, cycle: DailyCycle) -> np.ndarray:
    """As `time_axis`, for the bins of a day."""
    clock = "local solar time" if cycle.solar_time else "as in the file"
    axes.set(xlim=(0, 24), xticks=range(0, 25, 6), xlabel=f"hour of day ({clock})")
    return cycle.hours
