"""Running a function over the parts of a task, on threads here or on a cluster's workers."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from pathlib import Path
from typing import Any, Protocol, TypeVar

Result = TypeVar("Result")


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
    after: Callable[[int], int | None] = lambda part: None,
) -> None:
    """Run `function(task, part)` for each part, and `collect` the results as they come.

    When a part has been collected, the one `after` it, if there is one, is run too.

    Only a window of parts is submitted at a time, so a scheduler's load does not grow with the
    record. After an error or Ctrl-C, whatever has finished is still collected.
    """
    waiting = iter(parts)
    window = max(256, 4 * workers.threads)
    running: dict[Future[Result], int] = {}
    following: list[int] = []
    try:
        while True:
            for part in [*following, *islice(waiting, window - len(running) - len(following))]:
                running[workers.submit(function, part)] = part
            if not running:
                return
            done, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            if done:
                collect([workers.result(future) for future in done])
            later = [after(running.pop(future)) for future in done]
            following = [part for part in later if part is not None]
    except BaseException:
        workers.stop(running)
        ended = [future for future in running if future.done() and not future.cancelled()]
        collect([future.result() for future in ended if future.exception() is None])
        raise
