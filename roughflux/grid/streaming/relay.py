"""How the state of a block of cells gets from one part to the next in time.

Between threads it is handed over in memory, and saved now and then for resuming. On a cluster it
always goes through a file, so that any worker can take up, or repeat, any part.
"""

import threading
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np

from roughflux.errors import InputError
from roughflux.files import atomic_write
from roughflux.grid.streaming.plan import Plan
from roughflux.grid.streaming.state_file import State


class Relay:
    """A state is known by the part that left it. Of every so many spans, one is saved."""

    def __init__(self, folder: Path, plan: Plan, keys: list[str], every: int, in_memory: bool):
        self.folder, self.plan, self.keys, self.every = folder, plan, keys, every
        self._handed: dict[int, State] | None = {} if in_memory else None
        self._arrival = threading.Condition() if in_memory else None
        #: For each block, its first part that `tidy` has not met, and the states that it kept.
        self._tidied: dict[int, tuple[int, list[int]]] = {}

    def give(self, part: int, state: State) -> None:
        """Pass on the state that a part has left."""
        last = self.plan.after(part) is None
        if last or (part // self.plan.blocks + 1) % self.every == 0:
            with atomic_write(self._file(part)) as path:
                np.savez(path, np.array([state[key] for key in self.keys]))
        if self._handed is not None and self._arrival and not last:
            with self._arrival:
                self._handed[part] = state
                self._arrival.notify_all()

    def take(self, part: int, finished: Collection[int], check: Callable[[], None]) -> State:
        """The state that a part left. Unless that had `finished` before this run, wait for it."""
        if self._handed is None or self._arrival is None or part in finished:
            return self.load(part)
        with self._arrival:
            while part not in self._handed:
                check()
                self._arrival.wait(0.2)
            return self._handed.pop(part)

    def load(self, part: int) -> State:
        try:
            with np.load(self._file(part)) as saved:
                rows = saved["arr_0"]
        except (zipfile.BadZipFile, ValueError, EOFError):
            raise InputError(f"{self._file(part)} is damaged. Delete it, and resume.") from None
        return {key: rows[k, ...] for k, key in enumerate(self.keys)}

    def is_saved(self, part: int) -> bool:
        return self._file(part).exists()

    def resumable(self, finished: Collection[int]) -> set[int]:
        """Those of the `finished` parts that lead, without a break, up to a saved state."""
        kept: set[int] = set()
        for block in range(self.plan.blocks):
            chain = self._unbroken(block, finished)
            saved = [part for part in chain if self.is_saved(part)]
            kept.update(part for part in chain if saved and part <= saved[-1])
        return kept

    def tidy(self, finished: Collection[int], blocks: Collection[int]) -> None:
        """Delete old states. The last but one stays, for a resumed run to check its results."""
        for block in blocks:
            first, saved = self._tidied.get(block, (block, []))
            reached = self._unbroken(first, finished)
            saved += filter(self.is_saved, reached)
            for part in saved[:-2]:
                self._file(part).unlink(missing_ok=True)
            self._tidied[block] = reached.stop, saved[-2:]

    def _unbroken(self, first: int, finished: Collection[int]) -> range:
        stop = first
        while stop in finished:
            stop += self.plan.blocks
        return range(first, stop, self.plan.blocks)

    def _file(self, part: int) -> Path:
        return self.folder / f"state-{part}.npz"


def spans_between_saves(plan: Plan, state_bytes: int, column_bytes: int) -> int:
    """So many that saving the state is a small share of a run's reading and writing."""
    steps = np.diff(plan.edges["time"]).max()
    return max(1, int(4 * state_bytes // (steps * column_bytes)))
