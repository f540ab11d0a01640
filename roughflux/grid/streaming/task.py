"""What a thread or a worker does with a part: read it, solve it, write it."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import cycle
from math import prod

import numpy as np

from roughflux.grid.streaming.causes import UNSOLVED, count_causes
from roughflux.grid.streaming.checkpoint import Receipt
from roughflux.grid.streaming.job import Fields, Job
from roughflux.grid.streaming.means import Averager, Periods
from roughflux.grid.streaming.metadata import Layout
from roughflux.grid.streaming.plan import Plan, Region, columns, extent
from roughflux.grid.streaming.relay import Relay
from roughflux.grid.streaming.state_file import State
from roughflux.grid.streaming.writers import Writer
from roughflux.status import Status

#: Results that agree this well differ only by rounding, as between processors or compilers.
ROUNDING = 1e-5
#: In a receipt, the count of the columns that are MISSING or INVALID.
UNSOLVED_KEY = "unsolved"
STATE_FILE = "last-state.nc"


class Buffers(threading.local):
    """Arrays that a thread fills again and again: fresh memory costs as much as a solve."""

    def __init__(self) -> None:
        self._flat: dict[str, np.ndarray] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Buffers, ()

    def get(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        """An array that stays valid until this thread asks for `name` again."""
        if name not in self._flat or self._flat[name].size < prod(shape):
            self._flat[name] = np.empty(prod(shape), dtype)
        return self._flat[name][: prod(shape)].reshape(shape)


@dataclass
class Task:
    """All that is needed to work on any part. It is sent once to each worker."""

    job: Job
    layout: Layout
    plan: Plan
    writer: Writer
    relay: Relay | None = None
    """Carries the state, in a run that has one."""
    resumed: frozenset[int] = frozenset()
    """The parts that an earlier attempt finished."""
    in_hand: dict[int, Fields] = field(default_factory=dict)
    """What has already been read of the first slab of some parts."""
    turn: AbstractContextManager[object] = field(default_factory=nullcontext)
    """Held while solving, by a pool that has more threads than cores."""
    stopping: Callable[[], bool] = bool
    buffers: Buffers = field(default_factory=Buffers)

    def stop_if_asked(self) -> None:
        if self.stopping():
            raise CancelledError

    def target(self, part: int) -> Region:
        """Where a part lies in the output."""
        region, periods = self.plan.region(part), self.job.periods
        return region | {"time": periods.covering(region["time"])} if periods else region

    def compute(self, part: int) -> tuple[dict[str, np.ndarray], Receipt, State | None]:
        """A part's results, as they are to be written, and the state that it leaves."""
        job, region = self.job, self.plan.region(part)
        averager = Averager(job.periods, region["time"], len(region)) if job.periods else None
        checksum, flags, blank, state = 0, Counter[str](), [], None
        for slab in self.plan.slabs(part):
            self.stop_if_asked()
            fields = self.in_hand.pop(part, None) or job.read(slab)
            checksum = job.checksum(fields, checksum)
            if self.relay and state is None:
                state = self._state_before(part, slab, fields)
            with self.turn:
                values = job.solve(slab, fields, state, out={} if averager else self._room(slab))
                if averager:
                    averager.add(slab["time"], values)
                raised = _count_flags(values["status"])
                flags.update(raised)
                if raised.keys() & {flag.name for flag in UNSOLVED}:
                    unsolved = (values["status"] & UNSOLVED.value) != 0
                    flags[UNSOLVED_KEY] += int(np.count_nonzero(unsolved))
                    flags.update(count_causes(values["status"], fields, job.about, job.planet))
                    blank += _blank_spans(unsolved, slab["time"].start) if self.relay else []
        if averager:
            values = job.solver.derive(averager.means())
        return self._as_stored(values, region), Receipt(part, checksum, dict(flags), blank), state

    def _state_before(self, part: int, slab: Region, fields: Fields) -> State:
        assert self.relay and self.job.beginning
        job, beginning = self.job, self.job.beginning
        if part >= self.plan.blocks:
            return self.relay.take(part - self.plan.blocks, self.resumed, self.stop_if_asked)
        if beginning.saved:
            return beginning.layout.read(beginning.saved, slab)
        state, left = job.fresh_state(slab, fields), beginning.spin_up
        chain = range(part, len(self.plan), self.plan.blocks)
        for early in cycle(early for later in chain for early in self.plan.slabs(later)):
            if not left:
                break
            self.stop_if_asked()
            steps = min(left, extent(early)["time"])
            early = early | {"time": slice(early["time"].start, early["time"].start + steps)}
            weather = fields if early == slab else job.read(early)
            with self.turn:
                job.solve(early, weather, state, out={} if job.periods else self._room(early))
            left -= steps
        return state

    def _room(self, slab: Region) -> dict[str, np.ndarray]:
        job, shape = self.job, extent(slab)
        return {
            name: self.buffers.get(name, tuple((job.leading_sizes(name) | shape).values()), dtype)
            for name, dtype in job.results.items()
        }

    def _as_stored(self, values: Mapping[str, np.ndarray], region: Region) -> dict[str, np.ndarray]:
        stored = {}
        for name, array in self.layout.arrays.items():
            value = values[name]
            if "time" in region and "time" not in array.dims:
                if region["time"].start > 0:
                    continue
                value = value[:, 0]
            with np.errstate(over="ignore"):
                stored[name] = np.asarray(value, array.dtype)
        return stored


def do_part(task: Task, part: int) -> Receipt:
    """Compute a part and write it."""
    values, receipt, state = task.compute(part)
    if task.relay and state is not None:
        task.relay.give(part, state)
    task.writer.write(part, task.target(part), values)
    return receipt


def checksum_part(task: Task, part: int) -> tuple[int, int]:
    """A part's number, and the checksum that its forcing has now."""
    checksum = 0
    for slab in task.plan.slabs(part):
        task.stop_if_asked()
        checksum = task.job.checksum(task.job.read(slab), checksum)
    return part, checksum


def changed_results(task: Task, part: int) -> list[str]:
    """Compute a finished part again, and name the results that differ from those on disk."""
    values = task.compute(part)[0]
    stored = task.writer.read(part, task.target(part), values)
    return [name for name in values if not _agree(values[name], np.asarray(stored[name]))]


def assemble(task: Task, _: int) -> None:
    """Make the store whole, once every part is finished."""

    def targets() -> Iterator[Region]:
        for part in range(len(task.plan)):
            task.stop_if_asked()
            yield task.target(part)

    task.writer.assemble(targets())


def save_state(task: Task, _: int) -> None:
    """Gather the last state of every block in one file, beside the result."""
    assert task.relay and task.job.beginning
    relay, layout = task.relay, task.job.beginning.layout
    last = range(len(task.plan) - task.plan.blocks, len(task.plan))
    blocks = ((task.plan.region(part), relay.load(part)) for part in last)
    times = task.job.coords["time"].values[-1:]
    step = timedelta(seconds=layout.time_step)
    following = times + (np.timedelta64(step) if times.dtype.kind == "M" else step)
    layout.write(relay.folder / STATE_FILE, blocks, following)


def part_shape(plan: Plan, periods: Periods | None) -> dict[str, int]:
    """The extent in the output of a part: of the first, unless a selection has shortened that."""
    shape = extent(plan.largest())
    return shape | extent({"time": periods.covering(plan.region(0)["time"])}) if periods else shape


def columns_in(task: Task, parts: Iterable[int]) -> int:
    """How many columns of forcing some parts cover."""
    return sum(columns(task.plan.region(part)) for part in parts)


def _agree(new: np.ndarray, old: np.ndarray) -> bool:
    if new.dtype.kind != "f":
        return np.array_equal(new, old)
    # A value near zero is a difference of larger ones, and carries their rounding.
    sizes = np.abs(old[np.isfinite(old)])
    floor = ROUNDING * float(np.median(sizes)) if sizes.size else 0.0
    return np.allclose(new, old, rtol=ROUNDING, atol=floor, equal_nan=True)


def _count_flags(status: np.ndarray) -> dict[str, int]:
    raised = Status(int(np.bitwise_or.reduce(status, axis=None)))
    return {str(flag.name): int(np.count_nonzero(status & flag.value)) for flag in raised}


def _blank_spans(unsolved: np.ndarray, first_step: int) -> list[tuple[int, int]]:
    """The runs of steps in which no column was solved."""
    blank = unsolved.reshape(len(unsolved), -1).all(axis=1)
    edges = first_step + np.flatnonzero(np.diff(blank, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
