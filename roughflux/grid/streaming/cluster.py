"""Parts run by the workers of a dask cluster."""

import asyncio
import logging
import pickle
import socket
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from roughflux import __version__
from roughflux.compiler.cache import source_digest
from roughflux.errors import InputError, missing_extra
from roughflux.grid.streaming.parcel import Parcel
from roughflux.grid.streaming.workers import Result

CONNECT_SECONDS = 5


class Cluster:
    """A dask cluster's workers. They read and write for themselves, and send back only receipts."""

    remote = True

    def __init__(self, client: Any, say: Callable[[str], None]) -> None:
        self._client = client
        if not client.nthreads():
            say(f"Waiting for a worker to join {client.scheduler.address} ...")
            client.wait_for_workers(1)
        threads = client.nthreads().values()
        self.threads, self.parts_per_process = sum(threads), max(threads)
        self._unpack = _unpacker()
        client.run(self._unpack, pickle.dumps(None))

    def share(self, task: Any, folder: Path, inputs: Iterable[Path] = ()) -> None:
        self._parcel = Parcel.pack(task, folder, inputs)

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        key = f"{function.__name__}-{uuid.uuid4().hex}"
        parcel, call = pickle.dumps(self._parcel), pickle.dumps((function, arguments))
        client, unpack = self._client, self._unpack

        def on_worker() -> Result:
            task = unpack(parcel).open()
            function, arguments = unpack(call)
            return function(task, *arguments)

        async def outcome() -> Result:
            if client.status != "running":
                raise CancelledError
            return await client.gather(client.submit(on_worker, key=key), asynchronous=True)

        # Dask's own executor never answers if the connection breaks while a result is on its way.
        return asyncio.run_coroutine_threadsafe(outcome(), client.loop.asyncio_loop)

    def result(self, future: Future[Result]) -> Result:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            return future.result()
        except (CancelledError, CommClosedError):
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
    quieten_dask()
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). "
            "Check that it is running, and that the address is like tcp://host:8786."
        ) from None
    with client:
        yield Cluster(client, say)


def quieten_dask() -> None:
    """A failure reaches the user as one message; dask would log tracebacks around it."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith("distributed"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
