"""One picture of a result file: maps or time series, the day's cycle by tile, and the flags."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from roughflux import plotting
from roughflux.errors import InputError, missing_extra
from roughflux.files import refuse_overwrite
from roughflux.grid.files.formats import check_netcdf
from roughflux.grid.pictures.overview import Overview, coordinate, overview
from roughflux.status import Status
from roughflux.variables import OUTPUTS

#: No flag, then each bit of `Status`: strong colours for failures, pale ones for advice.
FLAG_COLOURS = (
    *("#F2F2F2", "#555555", "#D55E00", "#000000", "#E69F00"),
    *("#B5DEC9", "#D9C7E8", "#F5EBA8", "#A6D3F0"),
)
MAP_COLOURS = {"sensible_heat_flux": "YlOrRd", "latent_heat_flux": "YlGnBu"}
RAISED = str.maketrans("-123", "⁻¹²³")
#: A longer time series is drawn as the mean and the range of runs of steps.
MOST_POINTS = 4000


def plot(path: str | os.PathLike[str], picture: str | os.PathLike[str]) -> None:
    """Draw the results in `path`, NetCDF or Zarr, to the file `picture`."""
    path = Path(path)
    refuse_overwrite(picture, [path])
    with _open(path) as results, plotting.figure(picture, 12.5, 7.2) as figure:
        try:
            view = overview(results, str(path))
        except RuntimeError as error:
            raise InputError(f"{path} is damaged ({error}). Run its config again.") from None
        (_draw_grid if view.space else _draw_site)(figure, view)
        title = str(results.attrs.get("title", path.name))
        figure.suptitle(f"{title[:110]}\n{_extent(view)}", x=0.01, ha="left", fontsize=11)


def _open(path: Path) -> xr.Dataset:
    if not path.exists():
        raise InputError(f"{path} does not exist. Give the file that `roughflux run` wrote.")
    options: dict[str, Any] = {"engine": "netcdf4"}
    if not path.is_dir():
        check_netcdf(path)
    elif find_spec("zarr"):
        options = {"engine": "zarr", "consolidated": False}
    else:
        raise missing_extra("zarr", f"Reading {path}")
    try:
        return xr.open_dataset(path, cache=False, decode_timedelta=False, **options)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path} ({error}). Give the file that `roughflux run` wrote."
        ) from None


def _extent(view: Overview) -> str:
    time, words = view.grid.time, []
    if time.dtype.kind in "MO":
        ends = [str(moment)[:16].replace("T", " ") for moment in time.values[[0, -1]]]
        words.append(" to ".join(dict.fromkeys(ends)))
    if view.stride > 1:
        words.append(f"drawn from 1 cell in {view.stride ** len(view.space)}")
    return "; ".join(words)


def _label(name: str) -> str:
    variable = OUTPUTS[name]
    units = "" if variable.units == "1" else f" ({variable.units.translate(RAISED)})"
    return f"{variable.long_name}{units}"


def _draw_grid(figure: Figure, view: Overview) -> None:
    layout = figure.add_gridspec(2, 1)
    top, bottom = figure.add_subfigure(layout[0]), figure.add_subfigure(layout[1])
    for axes, name in zip(top.subplots(1, 3), view.names + [""] * 2, strict=False):
        if not name:
            axes.set_axis_off()
            continue
        values = view.means[name].values
        good = values[np.isfinite(values)]
        low, high = np.percentile(good, [0.5, 99.5]) if good.size else (0, 1)
        colours = MAP_COLOURS.get(name, "viridis")
        if low < -0.1 * abs(high) and high > 0:
            high = max(high, -low)
            low, colours = -high, "RdBu_r"
        top.colorbar(_map(axes, view, values, cmap=colours, vmin=low, vmax=high), shrink=0.9)
        axes.set_title(f"Mean {_label(name)}")
    *left, right = bottom.subplots(1, min(len(view.names), 2) + 1)
    for axes, name in zip(left, view.names, strict=False):
        _draw_course(axes, view, name, legend=axes is left[0])
    if view.flags is None:
        right.set_axis_off()
        return
    # The lowest bit is the gravest.
    gravest = np.frexp(view.flags & -view.flags)[1]
    palette = ListedColormap(FLAG_COLOURS)
    _map(right, view, gravest, cmap=palette, vmin=-0.5, vmax=palette.N - 0.5)
    right.set_title("Gravest flag raised at any time")
    keys = [Patch(color=FLAG_COLOURS[0], label="none")]
    keys += [Patch(color=_colour(flag), label=_share(view, flag)) for flag in view.flag_shares]
    right.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, fontsize=8)


def _colour(flag: Status) -> str:
    return FLAG_COLOURS[flag.bit_length()]


def _share(view: Overview, flag: Status) -> str:
    return f"{str(flag.name).lower().replace('_', ' ')}: {100 * view.flag_shares[flag]:.3g}%"


def _map(axes: Axes, view: Overview, values: np.ndarray, **colours: Any) -> Any:
    """Draw one value a cell, on longitude and latitude where the grid allows."""
    grid, space = view.grid, view.space
    sizes = {dim: grid.sizes[dim] for dim in space}
    axes.set_facecolor("#CCCCCC")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    located = [coordinate(grid, kind) for kind in ("longitude", "latitude")]
    known = [axis for axis in located if axis is not None and set(axis.dims) <= set(space)]
    if len(known) == 2:
        x, y = (axis.variable.set_dims(sizes).values.astype(float) for axis in known)
        if len(space) == 2:
            x = np.unwrap(np.unwrap(x, period=360, axis=1), period=360, axis=0)
        # A grid that folds, as around a pole, or has cells without a place is drawn by index.
        if len(space) == 1 or (_ordered(x, axis=1) and _ordered(y, axis=0)):
            axes.set(xlabel="longitude", ylabel="latitude")
            if len(space) == 1:
                size = np.clip(2e4 / values.size, 1, 60)
                return axes.scatter(x, y, size, values, rasterized=True, **colours)
            return axes.pcolormesh(x, y, values.reshape(x.shape), rasterized=True, **colours)
    rows, columns = values.reshape(-1, sizes[space[-1]]).shape
    x, y = (view.stride * (np.arange(count + 1) - 0.5) for count in (columns, rows))
    axes.set_xlabel(f"{space[-1]} (index)")
    if len(space) == 2:
        axes.set_ylabel(f"{space[0]} (index)")
    else:
        axes.set_yticks([])
    return axes.pcolormesh(x, y, values.reshape(rows, columns), rasterized=True, **colours)


def _ordered(values: np.ndarray, axis: int) -> bool:
    steps = np.diff(values, axis=axis)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def _time_axis(axes: Axes, view: Overview) -> np.ndarray:
    """Label the axis, and return each time's place on it."""
    time = view.grid.time.values
    if time.dtype.kind == "M":
        locator = AutoDateLocator(maxticks=8)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    elif hasattr(time[0], "calendar"):
        axes.set_xlabel(f"days since {str(time[0])[:16]} ({time[0].calendar} calendar)")
        return np.array([(moment - time[0]).total_seconds() / 86400 for moment in time])
    else:
        axes.set_xlabel("time")
    return time


def _draw_course(axes: Axes, view: Overview, name: str, legend: bool) -> None:
    """The area mean of each tile: over the day, or else over the record."""
    courses = {tile: mean for tile, mean in view.courses[name].items() if mean.weight.any()}
    # Of many tiles, the largest: more lines than colours cannot be told apart.
    largest = sorted(courses.keys() - {None}, key=lambda tile: -courses[tile].weight.sum())
    tiles = sorted(tile for tile in largest[: len(plotting.COLOURS)] if tile is not None)
    labels = [view.tiles[tile][:30] for tile in tiles] + ["all"] * (None in courses)
    series = [courses[tile].values for tile in (*tiles, None) if tile in courses]
    colours = [*plotting.COLOURS[: len(tiles)], "black"][: len(series)]
    which = f", {len(tiles)} largest tiles" if len(largest) > len(tiles) else ""
    axes.set_title(f"{'Mean' if view.hours is None else 'Daily cycle of'} {_label(name)}{which}")
    if view.grid.sizes["time"] == 1:
        axes.barh(range(len(series)), [values[0] for values in series], color=colours)
        axes.set_yticks(range(len(series)), labels)
        return
    if view.hours is None:
        x = _time_axis(axes, view)
    else:
        x = view.hours
        clock = "local solar time" if view.solar_time else "as in the file"
        axes.set(xlim=(0, 24), xticks=range(0, 25, 6), xlabel=f"hour of day ({clock})")
    lines = []
    for values, colour in zip(series, colours, strict=True):
        shown = np.isfinite(values) | (view.hours is None)
        style = "--" if colour == "black" and tiles else "-"
        lines += axes.plot(x[shown], values[shown], color=colour, linestyle=style)
    axes.grid(axis="y", color="#E5E5E5")
    if legend and tiles:
        axes.legend(lines, labels, fontsize=8)


def _run_length(view: Overview, x: np.ndarray) -> int:
    """How many steps to draw as one: whole days, so that the daily cycle goes into the range."""
    if x.size <= MOST_POINTS:
        return 1
    day = 1.0
    if view.hours is not None:
        step = np.median(np.diff(x)) / (np.timedelta64(1, "D") if x.dtype.kind == "M" else 1)
        day = max(1 / step, 1) if step > 0 else 1
    run = round(day * np.ceil(x.size / day / 800))
    return min(run, x.size // 20)


def _draw_site(figure: Figure, view: Overview) -> None:
    rows = len(view.names)
    if view.grid.sizes["time"] == 1:
        for row, name in enumerate(view.names):
            _draw_course(figure.add_subplot(rows, 1, row + 1), view, name, legend=False)
        figure.supxlabel(
            "Flags: " + (", ".join(_share(view, f) for f in view.flag_shares) or "none")
        )
        return
    layout = figure.add_gridspec(rows + 1, 2, width_ratios=[2, 1], height_ratios=[2] * rows + [1])
    strip = figure.add_subplot(layout[rows, 0])
    x = _time_axis(strip, view)
    starts = np.arange(0, x.size, _run_length(view, x))
    for row, name in enumerate(view.names):
        axes = figure.add_subplot(layout[row, 0], sharex=strip)
        values = view.means[name].values
        if starts.size < x.size:
            low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
            axes.fill_between(x[starts], low, high, alpha=0.3, linewidth=0)
            count = np.add.reduceat(np.isfinite(values), starts, dtype=float)
            values = np.add.reduceat(np.nan_to_num(values), starts) / np.where(count, count, np.nan)
        axes.plot(x[starts], values, linewidth=0.8)
        runs = f": mean and range of each {starts[1]} steps" if starts.size < x.size else ""
        axes.set_title(_label(name)[0].upper() + _label(name)[1:] + runs)
        axes.tick_params(labelbottom=False)
        axes.xaxis.get_offset_text().set_visible(False)
        _draw_course(figure.add_subplot(layout[row, 1]), view, name, legend=row == 0)
    if view.flags is not None:
        strip.set_title("Flags" if view.flag_shares else "No flag was raised")
        flags = np.bitwise_or.reduceat(view.flags, starts)
        for row, flag in enumerate(view.flag_shares):
            raised = x[starts][flags & flag.value > 0]
            strip.plot(raised, np.full(raised.size, row), "|", color=_colour(flag))
    shares = [_share(view, flag) for flag in view.flag_shares]
    strip.set_yticks(range(len(shares)), shares, fontsize=8)
    strip.set_ylim(-0.7, max(len(shares), 1) - 0.3)
