"""A picture of a comparison: for each flux, the mean day and a scatter."""

import os

import numpy as np
from matplotlib.axes import Axes

from roughflux import plotting
from roughflux.grid.comparison.compare import Comparison
from roughflux.grid.comparison.scores import Score
from roughflux.grid.pictures.axes import hour_axis, label_of, time_axis


def draw(comparison: Comparison, picture: str | os.PathLike[str]) -> None:
    """Write the picture. Without a daily cycle, the course over the record takes its place."""
    scores = {name: score for name, score in comparison.scores.items() if score.n}
    with plotting.figure(picture, 10, 0.5 + 3.6 * len(scores)) as figure:
        rows = figure.subplots(len(scores), 2, squeeze=False, width_ratios=[3, 2])
        for (left, right), (name, score) in zip(rows, scores.items(), strict=True):
            _draw_courses(left, comparison, name)
            _draw_scatter(right, score)
        names = (record.name[-55:] for record in (comparison.result, comparison.reference))
        figure.suptitle(" against ".join(names), x=0.01, ha="left", fontsize=11)


def _draw_courses(axes: Axes, comparison: Comparison, name: str) -> None:
    cycle = comparison.cycle
    x = hour_axis(axes, cycle) if cycle else time_axis(axes, comparison.times)
    styles = {"result": plotting.COLOURS[0], "reference": "black"}
    for course, (label, colour) in zip(
        comparison.scores[name].courses, styles.items(), strict=True
    ):
        shown = (course.weight > 0) | (cycle is None)
        axes.plot(x[shown], course.values[shown], ".-", color=colour, label=label, markersize=4)
    axes.set_title(f"{'Mean day of' if cycle else 'Mean'} {label_of(name)}")
    axes.grid(axis="y", color="#E5E5E5")
    axes.legend(loc="best")


def _draw_scatter(axes: Axes, score: Score) -> None:
    result, reference = score.sample
    size, opacity = np.clip(2e4 / result.size, 3, 25), np.clip(3000 / result.size, 0.2, 0.9)
    axes.scatter(reference, result, size, alpha=opacity, linewidths=0, rasterized=True)
    margin = 0.04 * np.ptp(score.sample) or 1
    ends = score.sample.min() - margin, score.sample.max() + margin
    axes.plot(ends, ends, color="black", linewidth=0.7)
    axes.set(xlim=ends, ylim=ends, aspect="equal", xlabel="reference", ylabel="result")
    figures = score.summary()
    r = "" if figures["r"] is None else f", r {figures['r']:.2f}"
    axes.set_title(f"bias {figures['bias']:+.1f}, RMSE {figures['rmse']:.1f}{r}, n {score.n:,}")
