"""A run from start to end: plan or resume it, see the parts done, and publish the result."""

import shutil
import tempfile
import time
from dataclasses import replace
from math import ceil, prod
from pathlib import Path
from typing import Protocol

import msgspec

from roughflux import __version__
from roughflux.compiler.cache import source_digest
from roughflux.errors import InputError
from roughflux.files import atomic_write, refuse_overwrite
from roughflux.grid.config.settings import Config
from roughflux.grid.mosaic.part_solver import GridStepper
from roughflux.grid.streaming import task as tasks
from roughflux.grid.streaming.checkpoint import Checkpoint, Manifest, Receipt
from roughflux.grid.streaming.job import Job
from roughflux.grid.streaming.metadata import lay_out
from roughflux.grid.streaming.plan import PARTS_PER_THREAD, Plan, make_plan
from roughflux.grid.streaming.preparation import naming_the_source, prepare
from roughflux.grid.streaming.relay import Relay, spans_between_saves
from roughflux.grid.streaming.resuming import check_resumable, digest_of, stamp_of
from roughflux.grid.streaming.summary import Summary, summarise
from roughflux.grid.streaming.task import Task
from roughflux.grid.streaming.workers import Workers, for_each, parts_in_a_call
from roughflux.grid.streaming.writers import check_output, names_zarr, writer_for

#: Only files with very large chunks make a part this large.
DEFAULT_BYTES_PER_PART = 500_000_000
#: With state, a part should have this many steps to pay for bringing the state in and out.
LEAST_STEPS = 24


class Reporter(Protocol):
    """Tells the user how a run is going."""

    def say(self, line: str) -> None: ...

    def progress(self, done: int, total: int) -> None: ...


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
        earlier = checkpoint.manifest if checkpoint.finished else None
        essentials, settings = config.essentials(), config.settings
        if earlier and earlier.format == 1:
            reporter.say("This run began before there was state, and goes on without.")
        if earlier and not earlier.prognostic and settings.solver.prognostic is None:
            config = config.overridden("solver", prognostic=False)
        job, sources = prepare(config, reporter.say)
        refuse_overwrite(output, sources.files)
        state_path = _state_path(config, output, sources.files)
        layout = lay_out(job, sources, config)
        budget = memory // workers.parts_per_process if memory else DEFAULT_BYTES_PER_PART
        plan = (
            earlier.plan if earlier else _plan(job, workers, budget, reporter, names_zarr(output))
        )
        manifest = Manifest(
            version=__version__,
            source=source_digest(),
            settings=essentials,
            arrays={name: f"{a.dtype} {a.shape}" for name, a in layout.arrays.items()},
            constants=job.constants_checksum(layout.frame),
            files=stamp_of(sources.files),
            plan=plan,
            prognostic=job.beginning is not None,
            initial_state=digest_of(job.beginning.saved if job.beginning else None),
        )
        if earlier:
            manifest = msgspec.structs.replace(manifest, data=earlier.data)
        folder = checkpoint.data_of(manifest).absolute()
        compression = settings.output.compression
        shape = tasks.part_shape(plan, job.periods)
        writer = writer_for(output, folder, layout, shape, compression, shared=workers.remote)
        task = Task(job, layout, plan, writer, _relay(job, plan, folder, workers))
        with naming_the_source(sources):
            _try_out(task, budget, alone=workers.remote or earlier is not None)
        # From here on, a part that is bad throughout is flagged, as it would be in a larger one.
        job.solver = job.solver.lenient(_threads_in_a_part(task, workers))
        task.resumed = frozenset(checkpoint.finished)
        workers.share(task, checkpoint.folder, sources.files)
        if earlier:
            check_resumable(checkpoint, earlier, manifest, task, workers)
            if task.relay:
                checkpoint.keep_only(task.relay.resumable(checkpoint.finished))
                task.resumed = frozenset(checkpoint.finished)
            reporter.say(f"Resuming: {len(checkpoint.finished)} of {len(plan)} parts are done.")
        checkpoint.begin(manifest)
        _warn_of_disk(task, checkpoint, compression, reporter)
        try:
            return _complete(task, checkpoint, workers, reporter, state_path)
        except BaseException as error:
            if checkpoint.finished:
                error.add_note(
                    f"{len(checkpoint.finished)} of {len(task.plan)} parts are kept in "
                    f"{checkpoint.folder}. To carry on, run the same command with --resume."
                )
            raise


def _state_path(config: Config, output: Path, inputs: list[Path]) -> Path | None:
    """Where the last state goes. That may be where the first came from."""
    solver, name = config.settings.solver, config.settings.output.state
    if solver.initial_state:
        refuse_overwrite(output, [config.locate(solver.initial_state)])
    if name is None:
        return None
    path = config.locate(name)
    refuse_overwrite(path, inputs)
    if path.resolve() == output.resolve() or path.is_dir():
        raise InputError(f"The state needs a file of its own, and {path} is taken. Name another.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"Cannot write the state {path}: {error.strerror}.") from None
    return path


def _try_out(task: Task, budget: int, *, alone: bool) -> None:
    """Unless the trial is to be read `alone`, it is taken from a part that is then kept in hand."""
    job, region = task.job, task.job.trial_region(budget)
    if alone:
        return job.try_out(region, job.read(region))
    part = task.plan.holding({dim: size // 2 * (dim != "time") for dim, size in job.sizes.items()})
    slab = task.plan.slabs(part)[0]
    task.in_hand[part] = job.read(slab)
    job.try_out(slab, task.in_hand[part])


def _relay(job: Job, plan: Plan, folder: Path, workers: Workers) -> Relay | None:
    if job.beginning is None:
        return None
    layout = job.beginning.layout
    every = spans_between_saves(plan, job.bytes_of_state(), job.bytes_per_column())
    return Relay(
        folder, plan, list(layout.keys), 1 if workers.remote else every, not workers.remote
    )


def _threads_in_a_part(task: Task, workers: Workers) -> int:
    """With state, a block's parts go one by one. If blocks are few, threads share their columns,
    or the dearest block would keep one thread at work long after the others."""
    if not task.relay or workers.remote:
        return 1
    return min(workers.threads, ceil(PARTS_PER_THREAD * workers.threads / task.plan.blocks))


def _complete(
    task: Task,
    checkpoint: Checkpoint,
    workers: Workers,
    reporter: Reporter,
    state_path: Path | None,
) -> Summary:
    total, plan, relay = prod(task.job.sizes.values()), task.plan, task.relay
    done = before = tasks.columns_in(task, checkpoint.finished)

    def collect(receipts: list[Receipt]) -> None:
        nonlocal done
        task.writer.flush()
        checkpoint.record(receipts)
        if relay:
            relay.tidy(checkpoint.finished, {receipt.part % plan.blocks for receipt in receipts})
        done += tasks.columns_in(task, [receipt.part for receipt in receipts])
        reporter.progress(done, total)

    started = time.perf_counter()
    if not checkpoint.finished:
        task.writer.create()
    reporter.progress(done, total)
    remaining = [part for part in range(len(plan)) if part not in checkpoint.finished]
    together = parts_in_a_call(workers, len(remaining))
    if relay and workers.remote:  # each part is sent out once the one before it has left its state
        firsts = [p for p in remaining if p < plan.blocks or p - plan.blocks in checkpoint.finished]
        for_each(workers, tasks.do_part, firsts, collect, plan.after, together)
    else:
        if relay:  # a few blocks at a time go through the record, so few states are in memory
            remaining.sort(key=lambda part: part % plan.blocks // workers.threads)
        for_each(workers, tasks.do_part, remaining, collect, together=together)
    try:
        summary = summarise(task, checkpoint.finished.values())
    except InputError:
        checkpoint.clear()
        raise
    if task.writer.staged:
        reporter.say("Joining the parts into one file.")
    for_each(workers, tasks.assemble, [0], lambda _: None)
    if state_path is None:
        task.writer.publish(checkpoint.output)
    else:
        for_each(workers, tasks.save_state, [0], lambda _: None)
        # The state goes last, as it may replace the one from which the result can be made again.
        with atomic_write(state_path) as temporary:
            shutil.move(checkpoint.data / tasks.STATE_FILE, temporary)
            task.writer.publish(checkpoint.output)
    checkpoint.clear()
    rate = (total - before) / (time.perf_counter() - started)
    return replace(summary, columns_per_second=rate, state=state_path)


def _plan(job: Job, workers: Workers, budget: int, reporter: Reporter, regular: bool) -> Plan:
    chunk, file_starts = job.storage()
    day = job.solver.first_day if isinstance(job.solver, GridStepper) else 0
    cost = job.bytes_per_column() + job.bytes_of_state() // LEAST_STEPS
    if (needed := prod(min(chunk[dim], n) for dim, n in job.sizes.items()) * cost) > budget:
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
        offsets=job.offsets,
        least_steps=max(LEAST_STEPS, day) if day else 1,
        least_blocks=2 * workers.threads if day and workers.remote else 1,
    )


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
