"""A street's mean profiles, by day and by night."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.figure import FigureBase

from roughflux import plotting
from roughflux.grid.pictures.axes import label_of
from roughflux.variables import LAYERED

#: At most so many values of a result are read.
MOST_VALUES = 4_000_000
#: What tells day from night, and above what value it is day.
DAYLIGHT = {"shortwave_up": 1.0, "net_radiation": 0.0, "storage_heat_flux": 0.0}


def layered(results: xr.Dataset) -> list[str]:
    return [name for name in LAYERED if name in results and "layer" in results[name].dims]


def draw_profiles(figure: FigureBase, results: xr.Dataset) -> None:
    """Means over the cells that have a street. A long record is drawn from its last times."""
    names = layered(results)
    if "time" in results.dims:
        each = results[names[0]].size // results.sizes["time"]
        results = results.isel(time=slice(-max(MOST_VALUES // each, 1), None))
    times: dict[str, xr.DataArray | bool] = {"all times": True}
    if sign := next((name for name in DAYLIGHT if name in results), None):
        day = results[sign].load() > DAYLIGHT[sign]
        times = {"day": day, "night": ~day} if day.any() and not day.all() else times
    count = results.sizes["layer"]
    heights = (np.arange(count) + 0.5) / count
    row = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for axes, name in zip(row, names, strict=True):
        values = results[name].load()
        for (label, chosen), colour in zip(times.items(), plotting.COLOURS, strict=False):
            kept = values.where(chosen)
            others = [dim for dim in kept.dims if dim != "layer"]
            mean = kept.sum(others) / kept.count(others).where(lambda n: n > 0)
            axes.plot(mean, heights, "o-", color=colour, label=label)
        axes.set(title=textwrap.fill(f"Mean {label_of(name)}", 32), ylim=(0, 1))
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params(axis="x", nbins=5)
    row[0].set_ylabel("height over the buildings'")
    row[0].legend(fontsize=8)
