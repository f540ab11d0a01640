"""Put the times of many files in one order."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from roughflux.grid.files.times import FileTimes, stamp
from roughflux.grid.forcing.layout import Layout


@dataclass(frozen=True, slots=True)
class File:
    path: Path
    layout: Layout
    times: FileTimes | None

    def __len__(self) -> int:
        return len(self.times.seconds) if self.times else 0


@dataclass(frozen=True)
class Timeline:
    """Sorted times, each with the file that holds it and its place there."""

    seconds: np.ndarray
    files: list[File]
    file_index: np.ndarray
    place: np.ndarray
    spare: "Timeline | None" = None
    """The times that occur again, and where they next do."""
    overlap: str = ""
    """A note, if any time occurs more than once."""

    @cached_property
    def starts(self) -> tuple[int, ...]:
        """The index of each time at which another file begins."""
        return tuple(np.flatnonzero(np.diff(self.file_index, prepend=-1)).tolist())

    def file_at(self, step: int) -> File:
        return self.files[self.file_index[step]]

    def gather(self, name: str) -> np.ndarray | None:
        """Each time's "bounds" or "leads"; None unless every file has them."""
        parts = [getattr(file.times, name) for file in self.files]
        if any(part is None for part in parts):
            return None
        offsets = np.cumsum([0, *map(len, parts)])
        return np.concatenate(parts)[offsets[self.file_index] + self.place]


def join_times(files: list[File], calendar: str) -> Timeline:
    """Of a repeated time, the file that starts first is used; of forecasts, the latest run."""
    dated = [(file, file.times) for file in files if file.times]
    dated.sort(key=lambda pair: (pair[1].seconds.min(), -len(pair[0]), pair[0].path))
    files = [file for file, _ in dated]
    seconds = np.concatenate([times.seconds for _, times in dated])
    file_index = np.repeat(np.arange(len(files), dtype=np.int32), list(map(len, files)))
    place = np.concatenate([np.arange(len(file), dtype=np.int32) for file in files])
    leads = np.zeros(len(seconds))
    if all(times.leads is not None for _, times in dated):
        leads = np.concatenate([np.asarray(times.leads) for _, times in dated])
    # At its very start a run has summed nothing yet, so the run before serves better.
    order = np.lexsort((np.where(leads > 0, leads, np.inf), seconds))

    def first_of(order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        repeats = np.diff(seconds[order], prepend=seconds[order[:1]] - 1) == 0
        return order[~repeats], order[repeats]

    kept, repeated = first_of(order)
    spare, overlap = None, ""
    if len(repeated):
        twin = kept[np.searchsorted(seconds[kept], seconds[repeated])]
        used, unused = (files[file_index[i[0]]].path.name for i in (twin, repeated))
        which = "latest forecast" if leads.any() else "first occurrence that has a value"
        overlap = (
            f"{len(repeated)} repeated time(s), the first {stamp(seconds[repeated[0]], calendar)}"
            f" in {used} and again in {unused}; of each, the {which} is used"
        )
        if len(again := first_of(repeated[leads[repeated] == leads[twin]])[0]):
            spare = Timeline(seconds[again], files, file_index[again], place[again])
    return Timeline(seconds[kept], files, file_index[kept], place[kept], spare, overlap)
