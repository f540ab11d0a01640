"""What a finished run did, from the receipts of its parts."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import prod
from pathlib import Path

from roughflux.errors import InputError
from roughflux.grid.files.times import DAY, duration
from roughflux.grid.streaming.causes import UNSOLVED, described
from roughflux.grid.streaming.checkpoint import Receipt
from roughflux.grid.streaming.state_file import stamp
from roughflux.grid.streaming.task import UNSOLVED_KEY, Task
from roughflux.status import Status


@dataclass(frozen=True)
class Summary:
    columns: int
    tiles: int
    flags: dict[Status, int]
    causes: dict[Status, list[str]]
    warnings: list[str]
    columns_per_second: float = 0.0
    """Of the parts done this time, reading and writing included."""
    state: Path | None = None


def summarise(task: Task, receipts: Iterable[Receipt]) -> Summary:
    """Raises if the run solved nothing."""
    receipts, columns = sorted(receipts, key=lambda r: r.part), prod(task.job.sizes.values())
    counts = Counter[str]()
    for receipt in receipts:
        counts.update(receipt.flags)
    causes = {flag: described(flag, counts) for flag in UNSOLVED}
    if counts[UNSOLVED_KEY] == columns:
        lines = [f"  {flag.name}, for {cause}" for flag in causes for cause in causes[flag]]
        raise InputError(
            f"None of the {columns:,} columns could be solved, so nothing was written."
            + "".join(f"\n{line}" for line in lines)
            + "\nMend those variables or their units, or leave out the files that they come from."
        )
    flags = {flag: counts[str(flag.name)] for flag in Status if counts[str(flag.name)]}
    return Summary(columns, len(task.job.tile_names), flags, causes, _gaps(task, receipts))


def _gaps(task: Task, receipts: list[Receipt]) -> list[str]:
    """A line on the longest time for which a block's state stood still, if a day or more."""
    spans: dict[int, list[list[int]]] = {}
    for receipt in receipts:
        own = spans.setdefault(receipt.part % task.plan.blocks, [])
        for start, stop in receipt.blank:
            if own and own[-1][1] == start:
                own[-1][1] = stop
            else:
                own.append([start, stop])
    steps = task.job.sizes.get("time", 1)  # a block that is never solved has no state to hold
    gaps = [(b - a, a) for own in spans.values() for a, b in own if b - a < steps]
    if not gaps or task.job.beginning is None:
        return []
    length, start = max(gaps)
    seconds = length * task.job.beginning.layout.time_step
    first = stamp(task.job.coords["time"].values[start])
    warning = f"The forcing has a gap of {duration(seconds)} from {first}; the stores stood still."
    return [warning] if seconds >= DAY else []
