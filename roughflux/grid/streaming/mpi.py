"""The ranks of an MPI job, made into a dask cluster."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import distributions
from typing import Any

from roughflux.errors import InputError, missing_extra
from roughflux.grid.streaming.cluster import Cluster, quieten_dask

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
#: How the variables begin by which a launcher offers its tasks a way to meet.
_MEETING = ("OMPI_COMM_", "PMI_", "PMIX_", "PALS_")
_CURE = (
    "Start them with  srun --mpi=pmix  if mpi4py uses Open MPI, with  srun --mpi=pmi2  if it uses "
    "MPICH, or with that library's own mpiexec; or start one task, which uses threads."
)


def copies() -> int:
    """How many copies of this process mpiexec or srun started, as far as they tell."""
    return _told(_SIZES, 1)


def _told(names: tuple[str, ...], otherwise: int) -> int:
    return next((int(os.environ[name]) for name in names if name in os.environ), otherwise)


@contextmanager
def mpi_cluster(
    threads: int, interface: str | None, say: Callable[[str], None]
) -> Iterator[Cluster | None]:
    """Make this job's ranks a cluster. One rank gets it; the others serve it, then get None."""
    try:
        world = _world()
        interface = _interface(interface, world)
    except (InputError, ImportError):
        # The others leave without an error, or the launcher might end the first before it speaks.
        if _told(_RANKS, 0) == 0:
            raise
        yield None
        return
    import dask
    import dask_mpi
    from distributed import Client

    quieten_dask()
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


def _world() -> Any:
    """MPI's communicator, if it joins all the copies and they are enough."""
    if not any(name.startswith(_MEETING) for name in os.environ):
        raise InputError(
            f"srun started {copies()} tasks without MPI, so each would do the whole run. {_CURE} "
            "If each task has a run of its own, unset SLURM_STEP_NUM_TASKS in it."
        )
    if {"PMI_JOBID", "SLURM_PROCID"} <= os.environ.keys() and any(distributions(name="mpich")):
        # PyPI's MPICH defaults to UCX, whose addresses overflow the lines of Slurm's pmi2.
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")
    try:
        import dask_mpi  # noqa: F401
        from mpi4py import MPI
    except ImportError:
        raise missing_extra("mpi", "Running under MPI") from None
    except RuntimeError as error:
        raise InputError(
            f"mpi4py could not start: {str(error).splitlines()[0]}. "
            "Load your system's MPI library, or run:  pip install mpich"
        ) from None
    if MPI.COMM_WORLD.size == 1:
        raise InputError(f"{copies()} tasks were started, but MPI has not joined them. {_CURE}")
    if MPI.COMM_WORLD.size < 3:
        raise InputError(
            "MPI reports 2 ranks. roughflux needs at least 3: one schedules, one keeps the books "
            "and the rest solve. Start 3 or more; or start one process, with --threads."
        )
    return MPI.COMM_WORLD


def _interface(asked: str | None, world: Any) -> str:
    """The network to use: by default, that by which the hosts reach each other by name."""
    import psutil

    host, known = socket.gethostname(), psutil.net_if_addrs()
    others = sorted(set(world.allgather(host)) - {host})
    chosen = asked
    if asked is None:
        own = _address_facing(others[0]) if others else "127.0.0.1"
        chosen = next((n for n in known if any(a.address == own for a in known[n])), None)
    fault = None
    if chosen not in known:
        what = f"has no network interface {asked!r}" if asked else "cannot find the other hosts"
        fault = f"{host} {what}. Give --interface, with one of: {', '.join(known)}."
    if faults := list(filter(None, world.allgather(fault))):
        raise InputError(faults[0])
    return str(chosen)


def _address_facing(host: str) -> str | None:
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))  # This only looks up the route, and sends nothing.
        return probe.getsockname()[0]
    return None
