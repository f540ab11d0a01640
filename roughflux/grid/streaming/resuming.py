"""Whether an interrupted run's finished parts are what this run would have computed."""

import hashlib
from pathlib import Path

import numpy as np

from roughflux.grid.streaming import task as tasks
from roughflux.grid.streaming.checkpoint import Checkpoint, Manifest
from roughflux.grid.streaming.task import Task
from roughflux.grid.streaming.workers import Workers, for_each

#: How many finished parts are computed again, if the package's source has changed.
SAMPLE = 8


def check_resumable(
    checkpoint: Checkpoint, old: Manifest, new: Manifest, task: Task, workers: Workers
) -> None:
    """Raise unless the finished parts are what this run would have computed."""
    if old.settings != new.settings:
        names = old.settings | new.settings
        changed = [name for name in names if old.settings.get(name) != new.settings.get(name)]
        raise checkpoint.refusal(f"the config has changed ({', '.join(changed)})")
    if old.initial_state != new.initial_state:
        raise checkpoint.refusal("it began from another initial state")
    if old.prognostic != new.prognostic:
        raise checkpoint.refusal(f"it began with{'out' * new.prognostic} state")
    if old.constants != new.constants:
        raise checkpoint.refusal("the inputs' times, grid or fixed fields have changed")
    if old.arrays != new.arrays:
        raise checkpoint.refusal("the names, types or shapes of the results have changed")

    def compare_inputs(checksums: list[tuple[int, int]]) -> None:
        if any(checkpoint.finished[part].checksum != now for part, now in checksums):
            raise checkpoint.refusal("the inputs of a finished part have changed")

    def compare_results(changes: list[list[str]]) -> None:
        for names in filter(None, changes):
            raise checkpoint.refusal(
                f"the results have changed ({', '.join(names)}); "
                f"it began under roughflux {old.version}, and this is {new.version}"
            )

    parts = sorted(checkpoint.finished)
    # A file that was copied, or mended further on, is no obstacle if the values read are the same.
    if old.files != new.files:
        for_each(workers, tasks.checksum_part, parts, compare_inputs)
    if relay := task.relay:  # a part can be done again only from the state before it
        blocks, spun = task.plan.blocks, bool(task.job.beginning and task.job.beginning.spin_up)
        parts = [p for p in parts if (relay.is_saved(p - blocks) if p >= blocks else not spun)]
    # Of an older format every part is checked, as a sample could miss a corrected result.
    count = len(parts) if old.format < new.format else 1 if old.source == new.source else SAMPLE
    sample = {parts[k] for k in np.linspace(len(parts) - 1, 0, min(count, len(parts)), dtype=int)}
    for_each(workers, tasks.changed_results, sample, compare_results)


def stamp_of(paths: list[Path]) -> str:
    """A hash of the files' names, sizes and times of change."""
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            status = file.stat()
            digest.update(ascii((file.name, status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


def digest_of(path: Path | None) -> str:
    """A hash of a file's contents; empty for no file."""
    if path is None:
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
