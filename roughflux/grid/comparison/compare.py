"""Read two records side by side, a part at a time, and score one against the other."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.comparison.moments import LEAST_COVERAGE, Steps, pair_times
from roughflux.grid.comparison.places import Cells, fixed_place, pair_places
from roughflux.grid.comparison.records import FLUXES, Record
from roughflux.grid.comparison.scores import Score
from roughflux.grid.files.coordinates import geography, wrap
from roughflux.grid.files.windows import groups, span
from roughflux.grid.pictures.overview import BINS, DailyCycle, daily_cycle

#: How many values of one variable are read at once, unless a chunk on disk has more.
PART_SIZE = 500_000
#: The most that are read at once for the sake of a chunk.
LARGEST_PART = 8_000_000
#: Tracks and moving nests are in one place if they are within this many degrees.
_TOGETHER = 0.01


@dataclass(frozen=True)
class Comparison:
    """A score for each flux that both records have."""

    result: Record
    reference: Record
    scores: dict[str, Score]
    cycle: DailyCycle | None
    """The bins of the scores' courses; None if those are `times`."""
    times: np.ndarray
    notes: list[str]

    def doubts(self) -> list[str]:
        """Signs that the two records do not share a clock or a sign."""
        name, score = max(self.scores.items(), key=lambda item: item[1].n)
        if (score.summary()["r"] or 0) < -0.7:
            return [
                f"{name} runs opposite to the reference's. Check that {self.reference.name} counts "
                "it upward, and is in the same time zone."
            ]
        if self.cycle is None:
            return []
        days = np.array([course.values for course in score.courses])
        seen = np.isfinite(days[0])
        if np.unique(self.cycle.hours[seen] // 3).size < 8:
            return []
        days = days[:, seen] - days[:, seen].mean(axis=1, keepdims=True)
        waves = 2 * (days * np.exp(2j * np.pi * self.cycle.hours[seen] / 24)).mean(axis=1)
        lag = np.angle(waves[1] * waves[0].conjugate()) * 12 / np.pi
        if abs(lag) < 2 or np.abs(waves).min() < 20:
            return []
        return [
            f"The reference's day of {name} comes {abs(lag):.1f} h "
            f"{'later' if lag > 0 else 'earlier'} than the result's. Times are paired as written: "
            "check that both are in one time zone."
        ]


def compare(result: Record, reference: Record) -> Comparison:
    """Score `result` wherever and whenever both records have a value."""
    names = _shared_fluxes(result, reference)
    notes = list(reference.notes)
    notes += [f"The reference has no {name}." for name in result.fluxes if name not in names]
    steps = pair_times(result, reference, notes)
    cells = pair_places(result, reference, notes)
    times = result.fluxes["time"][steps[0].start] if "time" in result.fluxes.dims else None
    averaged = any((side.stop - side.start > 1).any() for side in steps)
    cycle = None
    if times is not None:
        place = fixed_place(result)
        cycle = daily_cycle(
            times, place[1].isel(_pointwise(cells[0], place[1])).values if place else None
        )
    scores = {name: Score(BINS if cycle else len(steps[0].start)) for name in names}
    positions = [geography(record.fluxes.coords.variables) for record in (result, reference)]
    moving = not (fixed_place(result) and fixed_place(reference)) and all(positions)

    for members, pairs, most in _parts(reference.fluxes[names[0]].variable, cells, steps):
        ours, theirs = (
            _Reader({dim: at[members] for dim, at in where.items()}, when[pairs], most)
            for where, when in zip(cells, steps, strict=True)
        )
        bins = cycle.bins(pairs, members) if cycle else np.arange(pairs.start, pairs.stop)[:, None]
        apart: np.ndarray | bool = False
        if moving and not averaged:
            for first, second in zip(positions[0] or (), positions[1] or (), strict=True):
                apart = apart | (np.abs(wrap(ours(first) - theirs(second))) > _TOGETHER)
        for name, score in scores.items():
            values = np.where(apart, np.nan, ours(result.fluxes[name].variable))
            score.add(values, theirs(reference.fluxes[name].variable), bins)

    if not any(score.n for score in scores.values()):
        cure = "Check the result's status, and the reference's gaps and quality flags."
        if averaged:
            cure = f"A mean needs {LEAST_COVERAGE:.0%} of its steps: compare a run without means."
        spans = [
            f"{r.name} ({r.span()})" if times is not None else r.name for r in (result, reference)
        ]
        raise InputError(
            f"{' and '.join(spans)} never both have a value at one time and place. {cure}"
        )
    return Comparison(
        result, reference, scores, cycle, np.zeros(1) if times is None else times.values, notes
    )


def _shared_fluxes(result: Record, reference: Record) -> list[str]:
    if not result.fluxes:
        raise InputError(
            f"{result.name} holds neither {' nor '.join(FLUXES)}. Give the file that "
            "`roughflux run` wrote first, with one of them among its variables."
        )
    if not (
        names := [name for name in FLUXES if name in result.fluxes and name in reference.fluxes]
    ):
        raise InputError(
            f"{reference.name} holds no {' or '.join(map(str, result.fluxes))} to compare with. "
            "Give a tower's or a model's fluxes as REFERENCE, such as H and LE, Qh and Qle, or "
            "ERA5's sshf and slhf." + "".join(f"\n{note}" for note in reference.notes)
        )
    for record in (result, reference):
        if not record.fluxes[names[0]].size:
            raise InputError(f"{record.name} is empty: {names[0]} has a dimension of length 0.")
    return names


def _pointwise(cells: Cells, variable: xr.Variable) -> dict:
    return {dim: xr.Variable("pair", at) for dim, at in cells.items() if dim in variable.dims}


def _parts(
    flux: xr.Variable, cells: tuple[Cells, Cells], steps: tuple[Steps, Steps]
) -> Iterator[tuple[np.ndarray, slice, int]]:
    """Some of the cells, some of the times, and how many steps to read at once.

    Parts end where the chunks of the reference's `flux` do, as it is the likelier to be compressed.
    """
    on_disk = flux.encoding.get("preferred_chunks", {})
    long = on_disk.get("time", 1)
    shape = {dim: on_disk.get(dim, flux.sizes[dim]) for dim in cells[1] if dim in flux.dims}
    for dim in reversed(shape):
        shape[dim] *= max(1, PART_SIZE // (long * prod(shape.values())))
        shape[dim] = min(shape[dim], flux.sizes[dim])
    blocks = np.zeros(len(next(iter((cells[0] | cells[1]).values()), [0])), int)
    for dim, length in shape.items():
        blocks = blocks * flux.sizes[dim] + cells[1][dim] // length
    for members in groups(blocks):
        area = max(prod(int(np.ptp(at[members])) + 1 for at in side.values()) for side in cells)
        most = max(1, min(long * max(1, PART_SIZE // (area * long)), LARGEST_PART // area))
        ours, theirs = (side.start // most for side in steps)
        # A result with more steps than its reference is cut by its own count as well.
        denser = np.ptp(steps[0].start) > np.ptp(steps[1].start)
        for pairs in groups(theirs + ours * denser):
            yield members, span(pairs), most


@dataclass(frozen=True)
class _Reader:
    """Reads a variable of one record as (pair of times, pair of cells)."""

    cells: Cells
    steps: Steps
    most: int

    def __call__(self, variable: xr.Variable) -> np.ndarray:
        start, stop = self.steps.start, self.steps.stop
        if (stop - start == 1).all():
            return self._slab(variable, start[0], stop[-1])[start - start[0]]
        total = count = np.zeros(1)
        for first in range(start[0], stop[-1], self.most):
            values = self._slab(variable, first, min(first + self.most, stop[-1]))
            if first == start[0]:
                total, count = np.zeros((2, len(start), values.shape[1]))
            for pair in np.flatnonzero((stop > first) & (start < first + len(values))):
                piece = values[max(0, start[pair] - first) : stop[pair] - first]
                total[pair] += np.nansum(piece, axis=0, dtype=float)
                count[pair] += np.isfinite(piece).sum(axis=0)
        return total / np.where(count >= self.steps.needed[:, None], count, np.nan)

    def _slab(self, variable: xr.Variable, start: int, stop: int) -> np.ndarray:
        window = {"time": slice(start, stop)} | {dim: span(at) for dim, at in self.cells.items()}
        sizes = {dim: part.stop - part.start for dim, part in window.items()}
        values = variable.isel(window, missing_dims="ignore").compute().set_dims(sizes).values
        picks = tuple(at - at.min() for at in self.cells.values())
        return values[(slice(None), *picks)].reshape(stop - start, -1)
