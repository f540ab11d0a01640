"""Read the headers of the files, and sort them into kinds. No field is read."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

from roughflux.errors import InputError
from roughflux.grid.files.formats import listing
from roughflux.grid.files.stores import open_store
from roughflux.grid.files.times import read_times
from roughflux.grid.forcing.evidence import Evidence, is_initial_state, weigh
from roughflux.grid.forcing.layout import Layout, fingerprint, read_layout
from roughflux.grid.forcing.timeline import File

_RESULT, _STATE = "roughflux_format", "roughflux_state_format"


@dataclass(frozen=True, eq=False)
class Kind:
    """Files that differ only in their times."""

    files: list[File]
    evidence: Evidence
    initial: bool
    """Whether it is a model's initial state, beside a record of weather."""

    @property
    def first(self) -> File:
        return self.files[0]

    @property
    def layout(self) -> Layout:
        return self.first.layout

    @property
    def steps(self) -> int:
        return sum(map(len, self.files))


def scan(paths: list[Path], notes: list[str]) -> list[Kind]:
    """The kinds of files, without roughflux's own results and states."""
    layouts: dict[Hashable, Layout] = {}
    groups: dict[Layout, list[File]] = defaultdict(list)
    for path in paths:
        with open_store(path) as store:
            times = read_times(store)
            if times and not len(times.seconds):
                raise InputError(f"{path} holds no times. It may be unfinished: leave it out.")
            if (key := fingerprint(store, times)) not in layouts:
                layouts[key] = read_layout(store, times)
        groups[layouts[key]].append(File(path, layouts[key], times))
    kept = _without_our_own(list(groups.values()), notes)
    evidence = weigh([files[0] for files in kept])
    initial = [
        len(files) == 1 and is_initial_state(files[0], one)
        for files, one in zip(kept, evidence, strict=True)
    ]
    weather = any(files[0].times and not state for files, state in zip(kept, initial, strict=True))
    return [
        Kind(files, one, state and weather)
        for files, one, state in zip(kept, evidence, initial, strict=True)
    ]


def _without_our_own(groups: list[list[File]], notes: list[str]) -> list[list[File]]:
    """Results may be opened by themselves, but never become part of other forcing."""
    results, states = (
        [files for files in groups if mark in files[0].layout.attrs] for mark in (_RESULT, _STATE)
    )
    ours = [files[0].layout for files in results + states]
    others = [files for files in groups if files[0].layout not in ours]
    if not others and states:
        raise InputError(
            f"{states[0][0].path} is a state that roughflux saved, and is no forcing. "
            "Give it with --initial-state, beside the forcing."
        )
    for what, left_out in (("A result", results), ("A saved state", states)):
        if others and left_out:
            names = listing(file.path for files in left_out for file in files)
            notes.append(f"{what} of roughflux is no forcing, and is left out: {names}.")
    return others or results
