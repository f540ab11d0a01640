"""Pair the times of two records: stamp with stamp, or a mean with the steps that it covers."""

from dataclasses import dataclass

import cftime
import numpy as np

from roughflux.errors import InputError
from roughflux.grid.comparison.records import Record
from roughflux.grid.files.times import DAY, GREGORIAN, duration, usual_step

#: A mean is compared only if the other record has at least this share of its period.
LEAST_COVERAGE = 0.9


@dataclass(frozen=True)
class Steps:
    """For each pair, the steps of one record whose mean is taken."""

    start: np.ndarray
    stop: np.ndarray
    needed: np.ndarray
    """How many of them must have a value."""

    @classmethod
    def single(cls, index: np.ndarray) -> "Steps":
        return cls(index, index + 1, np.ones(len(index)))

    def __getitem__(self, pairs: slice) -> "Steps":
        return Steps(self.start[pairs], self.stop[pairs], self.needed[pairs])


class _Clock:
    """A record's times, in seconds."""

    def __init__(self, record: Record) -> None:
        self.record = record
        dates = record.fluxes["time"].values
        self.calendar = getattr(dates[0], "calendar", GREGORIAN[0])
        self.seconds = self._seconds(dates)
        self.bounds = None if record.bounds is None else self._seconds(record.bounds)
        self.step = usual_step(self.seconds)
        if self.bounds is not None:
            self.step = float(np.ptp(self.bounds, axis=1).max())

    def _seconds(self, dates: np.ndarray) -> np.ndarray:
        if dates.dtype.kind == "M":
            return (dates + np.timedelta64(500, "ms")).astype("datetime64[s]").astype(np.int64)
        return np.rint(cftime.date2num(dates, "seconds since 1970-01-01", self.calendar))


def pair_times(result: Record, reference: Record, notes: list[str]) -> tuple[Steps, Steps]:
    """The steps of the result and of the reference that go together."""
    undated = [record for record in (result, reference) if not _is_dated(record)]
    if undated:
        steps = {record.fluxes.sizes.get("time", 1) for record in (result, reference)}
        if len(undated) == 2 and steps == {1}:
            return Steps.single(np.zeros(1, int)), Steps.single(np.zeros(1, int))
        raise InputError(f"{undated[0].name} has no dates by which to pair its values. Add them.")
    ours, theirs = _Clock(result), _Clock(reference)
    calendars = {ours.calendar, theirs.calendar}
    if len(calendars) > 1 and not calendars <= set(GREGORIAN):
        raise InputError(
            f"{result.name} has the {ours.calendar} calendar, and {reference.name} the "
            f"{theirs.calendar} calendar. Convert one of them."
        )
    coarse, fine = sorted((ours, theirs), key=lambda c: (-c.step, c.bounds is None))
    if fine.bounds is not None and coarse.bounds is None and coarse.step < 1.5 * fine.step:
        coarse, fine = fine, coarse
    pair = (
        _by_stamp(coarse, fine, notes) if coarse.bounds is None else _by_period(coarse, fine, notes)
    )
    if not len(pair[0].start):
        raise InputError(
            f"{result.name} ({_describe(ours)}) and {reference.name} ({_describe(theirs)}) have no "
            f"{'time' if coarse.bounds is None else 'whole period'} in common. Give a reference "
            "for the same times."
        )
    return pair if coarse is ours else pair[::-1]


def _is_dated(record: Record) -> bool:
    time = record.fluxes.coords.get("time")
    return time is not None and time.dims == ("time",) and time.dtype.kind in "MO"


def _describe(clock: _Clock) -> str:
    return clock.record.span() + (f", in steps of {duration(clock.step)}" if clock.step else "")


def _by_stamp(coarse: _Clock, fine: _Clock, notes: list[str]) -> tuple[Steps, Steps]:
    _, first, second = np.intersect1d(coarse.seconds, fine.seconds, return_indices=True)
    overlap = coarse.seconds[0] <= fine.seconds[-1] and fine.seconds[0] <= coarse.seconds[-1]
    if overlap and 0 < 1.5 * fine.step < coarse.step:
        differ = (
            f"{coarse.record.name} has steps of {duration(coarse.step)}, and {fine.record.name} "
            f"of {duration(fine.step)}"
        )
        if coarse.step >= DAY:
            raise InputError(
                f"{differ}. The first does not say what period each value is the mean of. Only the "
                'time bounds of a result in NetCDF or Zarr say that. Run with  mean = "daily"  or '
                '"monthly"  under [output], or give both the same step.'
            )
        notes.append(f"{differ}. Only values with the same time stamp are paired.")
    return Steps.single(first), Steps.single(second)


def _by_period(coarse: _Clock, fine: _Clock, notes: list[str]) -> tuple[Steps, Steps]:
    """As in a run's means, a step belongs to the period of its stamp."""
    assert coarse.bounds is not None
    start, stop = np.searchsorted(fine.seconds, coarse.bounds.T)
    length = np.ptp(coarse.bounds, axis=1)
    needed = np.maximum(LEAST_COVERAGE * length / (fine.step or np.inf), 1)
    if fine.bounds is None and not fine.step:  # A lone value is no mean of anything.
        needed[:] = np.inf
    kept = stop - start >= needed
    if fine.bounds is not None:  # The mean of part of a day is not that of the day.
        held = np.append(0, np.ptp(fine.bounds, axis=1).cumsum())
        kept &= np.abs(held[stop] - held[start] - length) <= (1 - LEAST_COVERAGE) * length
    if (stop - start > 1).any():
        notes.append(
            f"{fine.record.name} is averaged over each period of {coarse.record.name} of which it "
            f"has at least {LEAST_COVERAGE:.0%}."
        )
    return Steps.single(np.flatnonzero(kept)), Steps(start[kept], stop[kept], needed[kept])
