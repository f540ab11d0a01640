"""A list of stages over named rows, and its run over arrays of any shape and stride."""

import ctypes
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from roughflux.compiler import layout
from roughflux.compiler.cache import function_address
from roughflux.compiler.codegen import Form
from roughflux.compiler.graph import SINGLE
from roughflux.compiler.layout import MARK, MOST_DIMENSIONS, NONE
from roughflux.compiler.numba_settings import standard_driver_text
from roughflux.compiler.stage import Stage

#: Fewer columns than this are not worth another thread.
THREAD_SHARE = 8 * layout.BLOCK

Value = np.ndarray | float

#: Tells which of how many stages is being loaded or compiled.
progress = logging.getLogger("roughflux.compile.progress")


@dataclass(frozen=True)
class Search:
    """The stages of an iteration whose columns are first sorted into two branches."""

    #: Writes a start, and the "rank" by which the columns are sorted.
    guess: Stage
    #: Takes the columns of rank 0, and marks those to count.
    reject: Stage
    #: Each takes its half of the ranks, and marks the columns that it could not settle.
    lower: Stage
    upper: Stage
    #: Takes those.
    careful: Stage
    #: These take all of the search's columns. What `before` writes, only the search may read.
    before: Stage | None = None
    after: Stage | None = None


@cache
def driver() -> Callable[[int], None]:
    """The compiled driver. ctypes releases the interpreter's lock while it runs."""
    source = [Path(__file__).with_name(name).read_bytes() for name in ("driver.py", "layout.py")]
    address = function_address("drive", repr(source), standard_driver_text)
    return ctypes.CFUNCTYPE(None, ctypes.c_int64)(address)


class Plan:
    """Stages to run in order on each block, whose rows hold floats of `width` bits.

    A row that is read before it is written is an input.
    """

    def __init__(self, width: int) -> None:
        self.width = width
        self.rows = {MARK: layout.MARK_ROW}
        self.inputs: list[str] = []
        #: The inputs that will be plain numbers. Say so before they are read.
        self.uniform: set[str] = set()
        self._tasks: list[tuple[int, ...]] = []
        self._written: set[str] = set()
        self._calls: list[tuple[Stage, Form, int]] = []
        self._links: list[int] = []
        self._tables: dict[str, np.ndarray] = {}

    def add_stage(self, stage: Stage, rows: Mapping[str, str]) -> int:
        """Run `stage` on every column, with its rows renamed. Returns the task's number."""
        self._tasks.append((len(self._calls), NONE, NONE, NONE, NONE))
        self._add_call(stage, rows, listed=False)
        return len(self._tasks) - 1

    def add_search(self, search: Search, rows: Mapping[str, str]) -> int:
        """As `add_stage`. The row for "weight", if there is one, is positive where to search."""
        before, first = (self._add_pair(stage, rows) for stage in (search.before, search.guess))
        for stage in (search.reject, search.lower, search.upper, search.careful):
            self._add_call(stage, rows, listed=True)
        after = self._add_pair(search.after, rows)
        weight = self.rows[rows["weight"]] if "weight" in rows else NONE
        self._tasks.append((first, self.rows["rank"], weight, before, after))
        return len(self._tasks) - 1

    def _add_pair(self, stage: Stage | None, rows: Mapping[str, str]) -> int:
        """The first of a stage's two calls: for all of a block, and for a few of its columns."""
        if stage is None:
            return NONE
        self._add_call(stage, rows, listed=False)
        self._add_call(stage, rows, listed="weight" in rows)
        return len(self._calls) - 2

    def _add_call(self, stage: Stage, rows: Mapping[str, str], listed: bool) -> None:
        uniform = [name for name in stage.inputs if stage.hot and rows.get(name) in self.uniform]
        form = Form(storage=self.width, listed=listed, uniform=frozenset(uniform))
        self._calls.append((stage, form, len(self._links)))
        for k, name in enumerate([*stage.inputs, *stage.outputs]):
            row = rows.get(name, name)
            if k < len(stage.inputs) and row not in self.rows:
                self.inputs.append(row)
            if k >= len(stage.inputs):
                self._written.add(row)
            self._links.append(self.rows.setdefault(row, len(self.rows)))

    def compile(self) -> dict[str, np.ndarray]:
        """Compile what is not yet cached, and return the driver's tables."""
        if not self._tables:
            driver()
            calls: list[tuple[int, int, int]] = []
            for stage, form, link in self._calls:
                progress.debug("Stage %d of %d.", len(calls) + 1, len(self._calls))
                calls.append((stage.address(form), link, len(stage.inputs) + len(stage.outputs)))
            self._tables = {
                "tasks": np.array(self._tasks, layout.TASK),
                "calls": np.array(calls, layout.CALL),
                "links": np.array(self._links, np.int64),
            }
        return self._tables

    def run(
        self,
        inputs: Mapping[str, Value],
        outputs: Mapping[str, np.ndarray],
        shape: tuple[int, ...],
        threads: int = 1,
        *,
        stepped: bool = False,
    ) -> np.ndarray:
        """Fill `outputs`, which have `shape`, and return each task's tally.

        If `stepped`, the first axis is taken in order, and rows keep their values from one step to
        the next. An input without that axis is read at the start; such an output, at the end.
        """
        if 0 in shape:
            return np.zeros(len(self._tasks), layout.TALLY)
        size = math.prod(shape[stepped:])
        share = max(layout.BLOCK // 4, THREAD_SHARE // shape[0]) if stepped else THREAD_SHARE
        threads = max(1, min(threads, size // share))
        jobs = [Job(self, inputs, outputs, shape, stepped) for _ in range(threads)]
        # Neighbouring columns are alike in cost, so each thread takes slices from all over.
        unit = layout.LANES * math.ceil(
            min(size / threads, max(share, layout.BLOCK)) / layout.LANES
        )
        step = size if threads == 1 else unit * math.ceil(size / unit / threads / 16)
        slices = list(pairwise([*range(0, size, step), size]))

        def work(job: Job) -> np.ndarray:
            total = np.zeros_like(job.tallies).view(np.int64)
            while True:
                try:
                    job.table["first"], job.table["last"] = slices.pop()
                except IndexError:
                    return total
                job.run()
                total += job.tallies.view(np.int64)

        if threads == 1:
            return work(jobs[0]).view(layout.TALLY)
        with ThreadPoolExecutor(threads - 1) as pool:
            others = pool.map(work, jobs[1:])
            return sum(others, work(jobs[0])).view(layout.TALLY)


class Job:
    """A plan tied to arrays, with the work space of one thread. It can be run many times."""

    def __init__(
        self,
        plan: Plan,
        inputs: Mapping[str, Value],
        outputs: Mapping[str, np.ndarray],
        shape: tuple[int, ...],
        stepped: bool = False,
    ) -> None:
        tables = plan.compile()
        named = [*((row, inputs[row]) for row in plan.inputs), *outputs.items()]
        over_steps = shape if stepped else (1, *shape)
        shape, arrays = _describe([value for _, value in named], over_steps)
        arrays["row"] = [plan.rows[row] for row, _ in named]
        arrays["changed"] = [row in plan._written for row, _ in named]
        self.tallies = np.zeros(len(tables["tasks"]), layout.TALLY)
        self.work = {
            "block": _aligned(len(plan.rows) * layout.PITCH),
            "lists": np.empty((layout.ENDS + 1) * layout.PITCH, np.uint8),
            "rows": np.empty(len(plan.rows), np.int64),
            "arguments": np.empty(tables["calls"]["links"].max(), np.int64),
            "tallies": self.tallies,
        }
        self.memory = tables | self.work | {"arrays": arrays}
        self._arrays_in_use = named
        self.table = np.zeros((), layout.JOB)
        for name, memory in self.memory.items():
            self.table[name] = memory.ctypes.data
        self.table["inputs"], self.table["outputs"] = len(plan.inputs), len(outputs)
        self.table["kind"] = layout.FLOAT32 if plan.width == SINGLE else layout.FLOAT64
        self.table["row_count"], self.table["steps"] = len(plan.rows), over_steps[0]
        self.table["task_count"], self.table["last"] = len(tables["tasks"]), math.prod(shape)
        self.table["dimensions"], self.table["shape"][: len(shape)] = len(shape), shape
        self._drive, self._address = driver(), self.table.ctypes.data

    def run(self) -> None:
        self._drive(self._address)


def _aligned(size: int) -> np.ndarray:
    memory = np.empty(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size]


def _describe(
    values: Sequence[Value], shape: tuple[int, ...]
) -> tuple[tuple[int, ...], np.ndarray]:
    """The table of arrays, over the fewest dimensions in which every one has a steady stride.

    The first axis of `shape` is the steps', and stays apart.
    """
    table = np.zeros(len(values), layout.ARRAY)
    strides = np.zeros((len(values), len(shape)), np.int64)
    for k, value in enumerate(values):
        if isinstance(value, np.ndarray):
            table[k] = value.ctypes.data, layout.KINDS[value.dtype], 0.0, 0, 0, 0, 0
            steps = zip(value.strides, value.shape, strict=True)
            own = [step // value.itemsize if length > 1 else 0 for step, length in steps]
            strides[k, len(shape) - value.ndim :] = own
        else:
            table[k] = 0, layout.NUMBER, value, 0, 0, 0, 0

    table["step_stride"] = strides[:, 0]
    lengths: list[int] = []
    for axis, length in enumerate(shape[1:], start=1):
        if length == 1:
            continue
        if lengths and (table["strides"][:, len(lengths) - 1] == length * strides[:, axis]).all():
            lengths[-1] *= length
        elif len(lengths) == MOST_DIMENSIONS:
            raise ValueError(f"Arrays of more than {MOST_DIMENSIONS} dimensions must be flattened.")
        else:
            lengths.append(length)
        table["strides"][:, len(lengths) - 1] = strides[:, axis]
    return tuple(lengths) or (1,), table
