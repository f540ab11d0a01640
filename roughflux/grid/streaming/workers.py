"""Running a function over the parts of a task, on threads here or on a cluster's workers."""

import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from typing import Any, Protocol, TypeVar

Result = TypeVar("Result")

#: A scheduler serves this many threads with ease, if each call is a single part.
THREADS_SERVED = 8


class Workers(Protocol):
    """Somewhere to run `function(task, part)`."""

    threads: int
    """How many parts are solved at once."""
    parts_per_process: int
    """How many parts one process holds at once."""
    remote: bool

    def share(self, task: Any, folder: Path, inputs: Iterable[Path] = ()) -> None:
        """Make `task` the first argument of every later call, which may write in `folder`."""

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Start `function(task, *arguments)`."""

    def result(self, future: Future[Result]) -> Result:
        """What a finished call returned; or raise what went wrong, in words that a user can use."""

    def stop(self, futures: Iterable[Future[Any]]) -> None:
        """Abandon the calls that have not started."""


class Threads:
    """A pool in this process, with one more thread than may solve, to read and write meanwhile."""

    remote = False

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self.parts_per_process = self.threads + 1
        self._pool = ThreadPoolExecutor(self.parts_per_process, "roughflux")
        self._stopping = threading.Event()

    def share(self, task: Any, folder: Path, inputs: Iterable[Path] = ()) -> None:
        task.turn = threading.Semaphore(self.threads)
        task.stopping = self._stopping.is_set
        self._task = task

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        return self._pool.submit(function, self._task, *arguments)

    def result(self, future: Future[Result]) -> Result:
        return future.result()

    def stop(self, futures: Iterable[Future[Any]]) -> None:
        self._stopping.set()
        self._pool.shutdown(cancel_futures=True)


def available_cores() -> int:
    """The cores that this process may use, which under Slurm are fewer than the node has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each(
    workers: Workers,
    function: Callable[[Any, int], Result],
    parts: Iterable[int],
    collect: Callable[[list[Result]], None],
    after: Callable[[int], int | None] | None = None,
    together: int = 1,
) -> None:
    """Run `function(task, part)` for each part, and `collect` the results as they come.

    When a part is done, the one `after` it, if there is one, is run too. Up to `together` parts go
    to a worker in one call, and are collected together.

    Only a window of calls is submitted at a time, so a scheduler's load does not grow with the
    record. After an error or Ctrl-C, whatever has finished is still collected.
    """
    waiting = deque(parts)
    window = max(256, 4 * workers.threads)
    running: dict[Future[list[Result]], int] = {}

    def next_batch() -> list[int]:
        batch = [waiting.popleft()]
        while len(batch) < together:
            part = after(batch[-1]) if after else waiting.popleft() if waiting else None
            if part is None:
                break
            batch.append(part)
        return batch

    try:
        while waiting or running:
            with _signals_put_off():
                while waiting and len(running) < window:
                    batch = next_batch()
                    running[workers.submit(in_turn, function, batch)] = batch[-1]
                done, _ = wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
            if done:
                collect([result for future in done for result in workers.result(future)])
            for last in map(running.pop, done):
                if after and (part := after(last)) is not None:
                    waiting.appendleft(part)
    except BaseException:
        workers.stop(running)
        ended = [future for future in running if future.done() and not future.cancelled()]
        collect([result for each in ended if each.exception() is None for result in each.result()])
        raise


@contextmanager
def _signals_put_off() -> Iterator[None]:
    """Ctrl-C and SIGTERM take effect after the block.

    Raised inside `wait`, either would leave the futures locked, and the threads could never end.
    """
    main = threading.current_thread() is threading.main_thread()
    handled = [n for n in (signal.SIGINT, signal.SIGTERM) if main and callable(signal.getsignal(n))]
    came: list[int] = []
    earlier = {n: signal.signal(n, lambda number, _: came.append(number)) for n in handled}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if came:
            signal.raise_signal(came[0])


def in_turn(task: Any, function: Callable[[Any, int], Result], parts: list[int]) -> list[Result]:
    return [function(task, part) for part in parts]


def parts_in_a_call(workers: Workers, parts: int) -> int:
    """So many that a scheduler's load does not grow with the cluster, if the record allows."""
    if not workers.remote:
        return 1
    return max(1, min(ceil(workers.threads / THREADS_SERVED), parts // (4 * workers.threads)))
