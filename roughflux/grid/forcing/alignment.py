"""Bring variables with times of their own to one time axis, and say what that took."""

from collections import defaultdict

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.formats import listing
from roughflux.grid.files.lazy import blend_times
from roughflux.grid.files.times import DAY, duration, opens_a_month, stamp, usual_step
from roughflux.grid.forcing.record import Series, differences, read_again

_VALUES_COMPARED = 1_000_000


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

    def remark(self, name: str, text: str) -> None:
        """Note something about a variable, unless `text` is empty."""
        if text and name not in self._remarks[text]:
            self._remarks[text].append(name)

    def covers(self, series: Series) -> bool:
        """Whether `series` has a value for every time."""
        return bool(self.reached(series).all())

    def reached(self, series: Series) -> np.ndarray:
        """Whether `series` has a value, at each time."""
        if series.seconds is None or self.is_own(series.seconds):
            return np.ones(len(self.seconds), bool)
        return np.asarray(~np.isnan(self._weights(series.seconds)[1][0]))

    def align(self, name: str, series: Series, constant_if_single: bool = False) -> xr.Variable:
        """The variable at these times: selected, interpolated, or NaN where it has none."""
        variable, own = series.variable, series.seconds
        if series.timeline and series.timeline.overlap:
            self.remark(name, series.timeline.overlap)
        if own is None or self.is_own(own):
            return variable
        if len(own) == 1 and constant_if_single:
            self.remark(name, f"given at {self._stamp(own[0])} only, so held constant")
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
        self.remark(name, "; ".join(remarks))
        aligned = blend_times(variable, steps, weights)
        starts = np.searchsorted(self.seconds, own[list(variable.encoding["file_starts"])])
        aligned.encoding["file_starts"] = tuple(
            sorted({0, *starts[starts < len(self.seconds)].tolist()})
        )
        return aligned

    def is_own(self, seconds: np.ndarray) -> bool:
        """Whether `seconds` are the record's times."""
        if seconds is self.seconds or np.array_equal(seconds, self.seconds):
            return True
        # ERA5 stamps the monthly means of its sums at 06 UTC, and the others at 00 UTC.
        same_days = np.array_equal(seconds // DAY, self.seconds // DAY)
        at_midnight = not (self.seconds % DAY).any()
        return same_days and at_midnight and opens_a_month(seconds, self.calendar)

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


def compare_repeats(name: str, series: Series) -> str:
    """A remark if files differ at a time that they share. Raises if they share all of one's."""
    timeline = series.timeline
    if not timeline or not timeline.spare:
        return ""
    spare, again = timeline.spare, read_again(name, series)
    idle = ~np.isin(spare.file_index, timeline.file_index)
    count = min(len(idle), max(2, _VALUES_COMPARED * len(idle) // max(again.size, 1)))
    chosen = np.linspace(0, len(idle) - 1, count).astype(int)
    chosen = np.union1d(chosen, np.flatnonzero(idle)[-1:])
    steps = np.searchsorted(timeline.seconds, spare.seconds[chosen])
    first, second = (
        variable.isel(time=at).compute().transpose("time", ...).values
        for variable, at in ((series.variable, steps), (again, chosen))
    )
    unlike = differences(first, second).reshape(len(chosen), -1).any(axis=1)
    if not unlike.any():
        return ""
    at = int((unlike * (1 + idle[chosen])).argmax())
    used, rival = timeline.file_at(steps[at]).path, spare.file_at(chosen[at]).path
    if idle[chosen[at]]:
        raise InputError(
            f"{used} and {rival} hold different values of '{name}' for the same times, "
            "as two runs, members or domains would. Leave one of them out."
        )
    return (
        f"the values in {used.name} and {rival.name} differ at times that both hold, and those "
        f"of {used.name} are used; if they are not the better, cut that file short"
    )
