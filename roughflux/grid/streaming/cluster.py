"""Parts run by dask: on a cluster that is already running, or on the ranks of an MPI job."""

import logging
import os
import pickle
import socket
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from roughflux import __version__
from roughflux.compiler.cache import source_digest
from roughflux.errors import InputError, missing_extra
from roughflux.grid.streaming.workers import Result

CONNECT_SECONDS = 5


class Cluster:
    """A dask cluster's workers. They read and write for themselves, and send back only receipts."""

    remote = True

    def __init__(self, client: Any, say: Callable[[str], None]) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        if not client.nthreads():
            say(f"Waiting for a worker to join {client.scheduler.address} ...")
            client.wait_for_workers(1)
        threads = client.nthreads().values()
        self.threads, self.parts_per_process = sum(threads), max(threads)
        self._unpack = _unpacker()
        client.run(self._unpack, pickle.dumps(None))

    def share(self, task: Any) -> None:
        # Submitted rather than scattered, so that the scheduler can restore it if workers are lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._task = self._client.submit(
                self._unpack, pickle.dumps(task), key=f"roughflux-task-{uuid.uuid4().hex}"
            )

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        key = f"{function.__name__}-{uuid.uuid4().hex}"
        unpack, call = self._unpack, pickle.dumps(function)

        def on_worker(*arguments: Any) -> Result:
            return unpack(call)(*arguments)

        return self._executor.submit(on_worker, self._task, *arguments, key=key)

    def result(self, future: Future[Result]) -> Result:
        from distributed import KilledWorker

        try:
            return future.result()
        except CancelledError:
            raise ConnectionError("The dask scheduler went away or cancelled the run.") from None
        except KilledWorker:
            raise ChildProcessError(
                "Several workers died on the same part, perhaps for lack of memory. "
                "Give them more memory or fewer threads."
            ) from None

    def stop(self, futures: Iterable[Future[Any]]) -> None:
        """Nothing to do: the scheduler drops a client's tasks when the client leaves."""


def _unpacker() -> Callable[[bytes], Any]:
    """A `pickle.loads` that first checks a worker's roughflux, be it one that joined late.

    It is nested so that it travels by value, and runs where roughflux differs or is absent.
    """
    expected = f"roughflux {__version__} (source {source_digest()[:8]})"

    def unpack(packed: bytes) -> Any:
        try:
            import roughflux
            from roughflux.compiler.cache import source_digest

            found = f"roughflux {roughflux.__version__} (source {source_digest()[:8]})"
        except ImportError:
            found = "no roughflux"
        if found != expected:
            raise ImportError(
                f"A dask worker on {socket.gethostname()} has {found}, but this is {expected}. "
                "Install the same version everywhere, and restart the workers."
            )
        return pickle.loads(packed)

    return unpack


@contextmanager
def connect(address: str, say: Callable[[str], None]) -> Iterator[Cluster]:
    """The cluster whose scheduler listens at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("cluster", "Running on a dask cluster") from None
    _quieten_dask()
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). "
            "Check that it is running, and that the address is like tcp://host:8786."
        ) from None
    with client:
        yield Cluster(client, say)


def mpi_ranks() -> int:
    """How many copies of this process mpiexec or srun started, as far as they tell."""
    names = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
    if "PMIX_RANK" in os.environ:  # PMIx gives no size, but srun does.
        names.append("SLURM_STEP_NUM_TASKS")
    return next((int(os.environ[name]) for name in names if name in os.environ), 1)


@contextmanager
def mpi_cluster(
    threads: int, interface: str | None, say: Callable[[str], None]
) -> Iterator[Cluster | None]:
    """Make this job's ranks a cluster. One rank gets it; the others serve it, then get None."""
    try:
        import dask
        import dask_mpi
        from distributed import Client
        from mpi4py import MPI
    except ImportError:
        raise missing_extra("mpi", "Running under MPI") from None
    except RuntimeError as error:
        raise InputError(
            f"mpi4py could not start: {str(error).splitlines()[0]}. "
            "Load your system's MPI library, or run:  pip install mpich"
        ) from None
    world = MPI.COMM_WORLD
    try:
        if world.size < 3:
            raise InputError(
                f"MPI reports {world.size} rank(s). roughflux needs at least 3: one schedules, one "
                "keeps the books and the rest solve. Use mpiexec -n 3 or more, from the MPI that "
                "mpi4py uses; or start one process, with --threads."
            )
        interface = _interface(interface, hosts=set(world.allgather(socket.gethostname())))
    except InputError:
        if world.rank == 0:
            raise
        yield None
        return
    _quieten_dask()
    leads = dask_mpi.initialize(
        interface=interface,
        nthreads=threads,
        memory_limit=0,
        dashboard=False,
        dashboard_address="127.0.0.1:0",
        worker_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        exit=False,
    )
    if not leads:
        yield None
        return
    with Client(dask.config.get("scheduler_address"), set_as_default=False) as client:
        try:
            client.wait_for_workers(world.size - 2)
            yield Cluster(client, say)
        finally:
            client.shutdown()


def _interface(asked: str | None, hosts: set[str]) -> str | None:
    """The network to use. On one machine, dask stays off the outside network."""
    import psutil

    known = psutil.net_if_addrs()
    if asked is not None and asked not in known:
        raise InputError(
            f"There is no network interface {asked!r}. Use one of: {', '.join(known)}."
        )
    if asked is not None or len(hosts) > 1:
        return asked
    return next(name for name in known if any(a.address == "127.0.0.1" for a in known[name]))


def _quieten_dask() -> None:
    """A failure reaches the user as one message; dask would log tracebacks around it."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("distributed"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
