"""One picture of a result file: maps or time series, the day's cycle by tile, and the flags."""

import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from roughflux import plotting
from roughflux.errors import InputError
from roughflux.files import refuse_overwrite
from roughflux.grid.pictures.axes import hour_axis, label_of, time_axis
from roughflux.grid.pictures.overview import SLOW, Overview, coordinate, overview
from roughflux.grid.pictures.profiles import draw_profiles, layered
from roughflux.grid.pictures.results import open_result
from roughflux.status import Status

#: No flag, then each bit of `Status`: strong colours for failures, pale ones for advice.
FLAG_COLOURS = (
    *("#F2F2F2", "#555555", "#D55E00", "#000000", "#E69F00"),
    *("#B5DEC9", "#D9C7E8", "#F5EBA8", "#A6D3F0", "#2F8FCE"),
)
MAP_COLOURS = {"sensible_heat_flux": "YlOrRd", "latent_heat_flux": "YlGnBu"}
#: A longer time series is drawn as the mean and the range of runs of steps.
MOST_POINTS = 4000


def plot(path: str | os.PathLike[str], picture: str | os.PathLike[str]) -> None:
    """Draw the results in `path`, NetCDF, Zarr or CSV, to the file `picture`."""
    path = Path(path)
    refuse_overwrite(picture, [path])
    with open_result(path) as results:
        heights = [7.2, 2.8] if layered(results) else [7.2]
        with plotting.figure(picture, 12.5, sum(heights)) as figure:
            _draw(figure, results, path, heights)


def _draw(figure: Figure, results: xr.Dataset, path: Path, heights: list[float]) -> None:
    rows = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    try:
        view = overview(results, str(path))
        if len(rows) > 1:
            draw_profiles(rows[1], results)
    except RuntimeError as error:
        raise InputError(f"{path} is damaged ({error}). Run its config again.") from None
    (_draw_grid if view.space else _draw_site)(rows[0], view)
    title = str(results.attrs.get("title", path.name))
    figure.suptitle(f"{title[:110]}\n{_extent(view)}", x=0.01, ha="left", fontsize=11)


def _extent(view: Overview) -> str:
    time, words = view.grid.time, []
    if time.dtype.kind in "MO":
        ends = [str(moment)[:16].replace("T", " ") for moment in time.values[[0, -1]]]
        words.append(" to ".join(dict.fromkeys(ends)))
    if view.stride > 1:
        words.append(f"drawn from 1 cell in {view.stride ** len(view.space)}")
    return "; ".join(words)


def _label(view: Overview, name: str) -> str:
    return label_of(name) + ", lowest layer" * (name in view.layered)


def _draw_grid(figure: SubFigure, view: Overview) -> None:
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
        axes.set_title(textwrap.fill(f"Mean {_label(view, name)}", 44))
    count = min(len(view.names), 3 if view.names[-1] in SLOW else 2)
    halves = bottom.add_gridspec(1, 2, width_ratios=[count, 1])
    courses, flags = bottom.add_subfigure(halves[0]), bottom.add_subfigure(halves[1])
    left, right = courses.subplots(1, count, squeeze=False)[0], flags.subplots()
    legends = [_draw_course(axes, view, n) for axes, n in zip(left, view.names, strict=False)]
    if legends[0]:
        courses.legend(**legends[0], loc="outside lower center", ncols=1 + 2 * count, fontsize=8)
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
    flags.legend(handles=keys, loc="outside lower center", ncols=2, fontsize=8)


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


def _draw_course(axes: Axes, view: Overview, name: str) -> dict[str, Any]:
    """The area mean of each tile over the day, or else over the record. Returns its legend."""
    # Of many tiles, the largest: more lines than colours cannot be told apart. The first result
    # chooses them, so that each keeps its colour.
    first = view.courses[view.names[0]]
    present = (tile for tile, mean in first.items() if tile is not None and mean.weight.any())
    largest = sorted(present, key=lambda tile: -first[tile].weight.sum())
    tiles = sorted(tile for tile in largest[: len(plotting.COLOURS)] if tile in view.courses[name])
    labels = [view.tiles[tile][:30] for tile in tiles] + ["all"]
    series = [view.courses[name][tile].values for tile in (*tiles, None)]
    colours = [*plotting.COLOURS[: len(tiles)], "black"]
    cycle = view.cycle_of(name)
    title = f"{'Daily cycle of' if cycle else 'Mean'} {_label(view, name)}"
    axes.set_title(textwrap.fill(title, 42 if view.space else 52))
    which = f"the {len(tiles)} largest of {len(largest)} tiles" if len(largest) > len(tiles) else ""
    if view.grid.sizes["time"] == 1:
        axes.barh(range(len(series)), [values[0] for values in series], color=colours)
        axes.set_yticks(range(len(series)), labels)
        axes.set_xlabel(which)
        axes.invert_yaxis()
        return {}
    x = hour_axis(axes, cycle) if cycle else time_axis(axes, view.grid.time.values)
    lines = []
    for values, colour in zip(series, colours, strict=True):
        shown = np.isfinite(values) | (cycle is None)
        style = "--" if colour == "black" and tiles else "-"
        lines += axes.plot(x[shown], values[shown], color=colour, linestyle=style)
    axes.grid(axis="y", color="#E5E5E5")
    return {"handles": lines, "labels": labels, "title": which or None} if tiles else {}


def _run_length(view: Overview, x: np.ndarray) -> int:
    """How many steps to draw as one: whole days, so that the daily cycle goes into the range."""
    if x.size <= MOST_POINTS:
        return 1
    day = 1.0
    if view.cycle:
        step = np.median(np.diff(x)) / (np.timedelta64(1, "D") if x.dtype.kind == "M" else 1)
        day = max(1 / step, 1) if step > 0 else 1
    run = round(day * np.ceil(x.size / day / 800))
    return min(run, x.size // 20)


def _draw_site(figure: SubFigure, view: Overview) -> None:
    rows = len(view.names)
    if view.grid.sizes["time"] == 1:
        for row, name in enumerate(view.names):
            _draw_course(figure.add_subplot(rows, 1, row + 1), view, name)
        figure.supxlabel(
            "Flags: " + (", ".join(_share(view, f) for f in view.flag_shares) or "none")
        )
        return
    layout = figure.add_gridspec(rows + 1, 2, width_ratios=[2, 1], height_ratios=[2] * rows + [1])
    strip = figure.add_subplot(layout[rows, 0])
    x = time_axis(strip, view.grid.time.values)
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
        label = _label(view, name)
        axes.set_title(label[0].upper() + label[1:] + runs)
        axes.tick_params(labelbottom=False)
        axes.xaxis.get_offset_text().set_visible(False)
        legend = _draw_course(figure.add_subplot(layout[row, 1]), view, name)
        if legend and row == 0:
            corner = figure.add_subplot(layout[rows, 1])
            corner.set_axis_off()
            corner.legend(**legend, loc="center", ncols=2, fontsize=8)
    if view.flags is not None:
        strip.set_title("Flags" if view.flag_shares else "No flag was raised")
        flags = np.bitwise_or.reduceat(view.flags, starts)
        for row, flag in enumerate(view.flag_shares):
            raised = x[starts][flags & flag.value > 0]
            strip.plot(raised, np.full(raised.size, row), "|", color=_colour(flag))
    shares = [_share(view, flag) for flag in view.flag_shares]
    strip.set_yticks(range(len(shares)), shares, fontsize=8)
    strip.set_ylim(-0.7, max(len(shares), 1) - 0.3)
