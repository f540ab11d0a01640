"""A run from start to end: plan or resume it, see the parts done, and publish the result."""

import hashlib
import shutil
import time
from collections import Counter
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Protocol

import msgspec
import numpy as np

from roughflux import __version__
from roughflux.compiler.cache import source_digest
from roughflux.errors import InputError
from roughflux.files import refuse_overwrite
from roughflux.grid.config.settings import Config
from roughflux.grid.streaming import task as tasks
from roughflux.grid.streaming.checkpoint import Checkpoint, Manifest, Receipt
from roughflux.grid.streaming.job import DEFAULT_BYTES_PER_PART, Job, prepare
from roughflux.grid.streaming.metadata import Layout, lay_out
from roughflux.grid.streaming.plan import Plan, make_plan
from roughflux.grid.streaming.task import Task
from roughflux.grid.streaming.workers import Workers, for_each
from roughflux.grid.streaming.writers import NetcdfWriter, Writer, ZarrWriter, check_output, is_zarr

#: How many finished parts are computed again on resuming, if the package's source has changed.
SAMPLE_PARTS = 8


class Reporter(Protocol):
    """Tells the user how a run is going."""

    def say(self, line: str) -> None: ...

    def progress(self, done: int, total: int) -> None: ...


@dataclass(frozen=True)
class Summary:
    """What a finished run did."""

    columns: int
    tiles: int
    flags: dict[str, int]
    columns_per_second: float
    """Of the parts done this time, reading and writing included."""


def run(
    config: Config,
    output: Path,
    workers: Workers,
    reporter: Reporter,
    *,
    resume: bool = False,
    memory: int | None = None,
) -> Summary:
    """Compute `config` into `output`. If that fails, the error's notes say what was kept."""
    check_output(output)
    with Checkpoint(output) as checkpoint:
        if checkpoint.finished and not resume:
            raise InputError(
                f"{checkpoint.folder} holds an interrupted run. "
                "Add --resume to carry on with it, or delete that folder to start afresh."
            )
        budget = memory // workers.parts_per_process if memory else DEFAULT_BYTES_PER_PART
        job, sources = prepare(config, reporter.say, budget)
        refuse_overwrite(output, sources.files)
        layout = lay_out(job, sources, config)
        manifest = Manifest(
            version=__version__,
            source=source_digest(),
            settings=config.essentials(),
            arrays={name: f"{a.dtype} {a.shape}" for name, a in layout.arrays.items()},
            constants=job.constants_checksum(layout.frame),
            files=_stamp(sources.files),
            plan=_plan(job, workers, budget, reporter, regular=is_zarr(output)),
        )
        earlier = checkpoint.manifest if checkpoint.finished else None
        if earlier:
            manifest = msgspec.structs.replace(manifest, plan=earlier.plan, data=earlier.data)
        else:
            checkpoint.begin(manifest)
        writer = _writer(checkpoint, layout, config.settings.output.compression, workers)
        task = Task(job, layout, manifest.plan, writer)
        workers.share(task)
        if earlier:
            _check_resumable(checkpoint, earlier, manifest, workers)
            checkpoint.begin(manifest)
            reporter.say(
                f"Resuming: {len(checkpoint.finished)} of {len(task.plan)} parts are done."
            )
        _warn_of_disk(task, checkpoint, config.settings.output.compression, reporter)
        try:
            return _complete(task, checkpoint, workers, reporter)
        except BaseException as error:
            if checkpoint.finished:
                error.add_note(
                    f"{len(checkpoint.finished)} of {len(task.plan)} parts are kept in "
                    f"{checkpoint.folder}. To carry on, run the same command with --resume."
                )
            raise
        finally:
            writer.close()


def _complete(task: Task, checkpoint: Checkpoint, workers: Workers, reporter: Reporter) -> Summary:
    total = prod(task.job.sizes.values())
    done = before = tasks.columns_in(task, checkpoint.finished)

    def collect(receipts: list[Receipt]) -> None:
        nonlocal done
        task.writer.flush()
        checkpoint.record(receipts)
        done += tasks.columns_in(task, [receipt.part for receipt in receipts])
        reporter.progress(done, total)

    started = time.perf_counter()
    if not checkpoint.finished:
        task.writer.create(tasks.part_shape(task))
    reporter.progress(done, total)
    remaining = [part for part in range(len(task.plan)) if part not in checkpoint.finished]
    for_each(workers, tasks.do_part, remaining, collect)
    if task.writer.staged:
        reporter.say("Joining the parts into one file.")
    for_each(workers, tasks.assemble, [0], lambda _: None)
    flags = sum((Counter(receipt.flags) for receipt in checkpoint.finished.values()), Counter())
    task.writer.publish(checkpoint.output)
    checkpoint.clear()
    rate = (total - before) / (time.perf_counter() - started)
    return Summary(total, len(task.job.tile_names), dict(flags), rate)


def _plan(job: Job, workers: Workers, budget: int, reporter: Reporter, *, regular: bool) -> Plan:
    chunk, file_starts = job.storage()
    cost = job.bytes_per_column()
    if (needed := prod(chunk.values()) * cost) > budget:
        reporter.say(
            "The forcing's chunks are too large for the memory allowed, so each is read more than "
            f"once. --memory {needed * workers.parts_per_process // 10**6 + 1}MB would avoid that."
        )
    return make_plan(
        job.sizes,
        chunk,
        most_columns=max(1, budget // cost),
        threads=workers.threads,
        file_starts=file_starts,
        regular=regular,
        periods=job.periods.edges if job.periods else None,
    )


def _writer(checkpoint: Checkpoint, layout: Layout, compression: int, workers: Workers) -> Writer:
    folder = checkpoint.data.absolute()
    if is_zarr(checkpoint.output):
        return ZarrWriter(folder, layout, compression)
    return NetcdfWriter(folder, layout, compression, shared=workers.remote)


def _check_resumable(
    checkpoint: Checkpoint, old: Manifest, new: Manifest, workers: Workers
) -> None:
    """Raise unless the finished parts are what this run would have computed."""
    if old.settings != new.settings:
        names = old.settings | new.settings
        changed = [name for name in names if old.settings.get(name) != new.settings.get(name)]
        raise checkpoint.refusal(f"the config has changed ({', '.join(changed)})")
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
    count = 1 if old.source == new.source else SAMPLE_PARTS
    sample = {parts[index] for index in np.linspace(len(parts) - 1, 0, count, dtype=int)}
    for_each(workers, tasks.changed_results, sample, compare_results)


def _stamp(paths: list[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            status = file.stat()
            digest.update(ascii((file.name, status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


def _warn_of_disk(task: Task, checkpoint: Checkpoint, compression: int, reporter: Reporter) -> None:
    size = sum(prod(array.shape) * array.dtype.itemsize for array in task.layout.arrays.values())
    needed = size * (1 - len(checkpoint.finished) / len(task.plan)) + size * task.writer.staged
    free = shutil.disk_usage(checkpoint.folder).free
    if needed > free:
        reporter.say(
            f"Warning: this run needs {'up to ' * bool(compression)}{needed / 1e9:.3g} GB in "
            f"{checkpoint.output.parent}, and {free / 1e9:.3g} GB is free. Make room, or ask under "
            "[output] for fewer variables or for means. A run that fills the disk can be resumed."
        )
