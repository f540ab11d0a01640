"""What the commands that solve share: their options, their config and their workers."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from roughflux.cli.announcing import say
from roughflux.cli.start_up import importing
from roughflux.errors import InputError

if TYPE_CHECKING:
    from roughflux.grid.config.settings import Config
    from roughflux.grid.streaming.workers import Workers

sources_argument = click.argument("sources", nargs=-1, metavar="CONFIG.toml | FORCING...")
surface_option = click.option(
    "--surface", metavar="NAME", help="Without a config: the preset for the surface."
)
threads_option = click.option(
    "--threads",
    type=click.IntRange(min=1),
    help="Threads that solve. Default: every core; under MPI, one for each rank.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the dask cluster at this address."
)
interface_option = click.option(
    "--interface", metavar="NAME", help="Under MPI, the network to use, such as ib0."
)


class Terminated(KeyboardInterrupt):
    """SIGTERM has come, as it does from Slurm at a job's time limit."""


@contextmanager
def workers_for(
    threads: int | None, scheduler: str | None, interface: str | None
) -> Iterator["Workers | None"]:
    """The workers that the flags or the launcher ask for; None in a rank that has only served."""
    with importing():
        from roughflux.grid.streaming import cluster, mpi, run  # noqa: F401
        from roughflux.grid.streaming.workers import Threads

    with ExitStack() as stack:
        workers: Workers | None
        if scheduler is not None:
            if threads is not None:
                raise InputError("A cluster's workers have their own threads. Drop --threads.")
            workers = stack.enter_context(cluster.connect(scheduler, say))
        elif mpi.copies() > 1:
            workers = stack.enter_context(mpi.mpi_cluster(threads or 1, interface, say))
        else:
            workers = Threads(threads)
        if workers is not None:
            stack.callback(workers.stop, ())
            stack.enter_context(_stopping_on_sigterm())
        yield workers


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A launcher may pass it on a second time.
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def load(sources: Sequence[str], surface: str | None) -> "Config":
    """The config that the command line names, or one for the forcing that it names."""
    from roughflux.grid.config.settings import config_for, read_config

    if not sources:
        raise InputError("Give a config, or forcing files. 'roughflux demo' writes one of each.")
    if not any(".toml" in map(str.lower, Path(source).suffixes) for source in sources):
        return config_for(sources, surface)
    if len(sources) > 1 or surface is not None:
        raise InputError(
            "A config stands alone. Name the forcing in it under [forcing], and the surface under "
            "[tiles]; or give forcing files and no config."
        )
    return read_config(sources[0])
