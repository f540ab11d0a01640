"""Bring variables with times of their own to one time axis, and say what that took."""

from collections import defaultdict

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.formats import listing
from roughflux.grid.files.lazy import blend_times
from roughflux.grid.files.times import duration, stamp, usual_step
from roughflux.grid.forcing.record import Series, read_part


class TimeAxis:
    """The record's times. It gathers one note for all the variables that share a fault."""

    def __init__(self, seconds: np.ndarray | None, calendar: str) -> None:
        self.seconds = np.empty(0, np.int64) if seconds is None else seconds
        self.calendar = calendar
        self.step = usual_step(self.seconds)
        self._remarks: dict[str, list[str]] = defaultdict(list)

    def notes(self) -> list[str]:
        notes = [f"{listing(names)}: {remark}." for remark, names in self._remarks.items()]
        # The margin lets months differ in length.
        gaps = np.flatnonzero(np.diff(self.seconds) > 1.5 * self.step)
        if len(gaps):
            start, end = (self._stamp(time) for time in self.seconds[gaps[0] : gaps[0] + 2])
            notes.append(
                f"Times are missing: the step is {duration(self.step)}, but there are "
                f"{len(gaps)} longer gap(s), the first from {start} to {end}."
            )
        return notes

    def covers(self, series: Series) -> bool:
        """Whether `series` has a value for every time."""
        if series.seconds is None or self._is_own(series.seconds):
            return True
        return not np.isnan(self._weights(series.seconds)[1]).any()

    def align(self, name: str, series: Series, constant_if_single: bool = False) -> xr.Variable:
        """The variable at these times: selected, interpolated, or NaN where it has none."""
        variable, own = series.variable, series.seconds
        if series.timeline and series.timeline.overlap:
            self._remarks[series.timeline.overlap].append(name)
        if own is None or self._is_own(own):
            return variable
        if len(own) == 1 and constant_if_single:
            self._remarks[f"given at {self._stamp(own[0])} only, so held constant"].append(name)
            return variable.isel(time=0)
        steps, weights = self._weights(own)
        remarks = []
        if len(steps) > 1:
            remarks.append(f"interpolated in time from steps of {duration(usual_step(own))}")
        elif unused := len(np.setdiff1d(own, self.seconds)):
            remarks.append(f"{unused} time(s) without an air temperature are left out")
        if len(lacking := self.seconds[np.isnan(weights[0])]):
            remarks.append(
                f"missing at {len(lacking)} of {len(self.seconds)} times, "
                f"the first {self._stamp(lacking[0])}"
            )
        self._remarks["; ".join(remarks)].append(name)
        aligned = blend_times(variable, steps, weights)
        starts = np.searchsorted(self.seconds, own[list(variable.encoding["file_starts"])])
        aligned.encoding["file_starts"] = tuple(
            sorted({0, *starts[starts < len(self.seconds)].tolist()})
        )
        return aligned

    def _is_own(self, seconds: np.ndarray) -> bool:
        return seconds is self.seconds or np.array_equal(seconds, self.seconds)

    def _stamp(self, seconds: int) -> str:
        return stamp(seconds, self.calendar)

    def _weights(self, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        times, step = self.seconds, usual_step(own)
        before = np.maximum(np.searchsorted(own, times, "right") - 1, 0)
        exact = own[before] == times
        if not step or exact.all() or (exact.any() and step <= 1.5 * self.step):
            return before[np.newaxis], np.where(exact, 1.0, np.nan)[np.newaxis]
        # Coarser or staggered times. The end values hold for one step; gaps are not bridged.
        after = np.minimum(np.searchsorted(own, times), len(own) - 1)
        span = own[after] - own[before]
        share = np.where(span > 0, (times - own[before]) / np.maximum(span, 1), 0.0)
        share[(span > 1.5 * step) | (times <= own[0] - step) | (times >= own[-1] + step)] = np.nan
        return np.stack([before, after]), np.stack([1 - share, share])


def refuse_rival(name: str, series: Series) -> None:
    """Raise if a file gives other values for times that all come from other files."""
    if not series.timeline or not series.timeline.shadowed:
        return
    timeline = series.timeline
    rival, step = series.timeline.shadowed
    assert rival.times
    used = timeline.files[timeline.file_index[step]]
    grid = {dim: np.arange(size) for dim, size in series.variable.sizes.items()}
    places = timeline.place[[step]], np.flatnonzero(rival.times.seconds == timeline.seconds[step])
    first, second = (
        read_part(file, name, grid | {"time": place[:1]})[0]
        for file, place in zip((used, rival), places, strict=True)
    )
    # Two downloads of one field differ by their packing.
    tolerance = 1e-4 * np.abs(np.nan_to_num(first)).max()
    if not np.allclose(first, second, rtol=0, atol=tolerance, equal_nan=True):
        raise InputError(
            f"{used.path} and {rival.path} hold different values of '{name}' for the same times, "
            "as two runs, members or domains would. Leave one of them out."
        )
