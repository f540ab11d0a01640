"""How a task reaches a cluster's workers: in a file, which each of them reads once.

Were it dask's own data, dask would crowd the parts on the workers that hold it, and drop and
resend it as they fall idle. Each new copy would have to trace its kernels again.
"""

import hashlib
import pickle
import socket
import threading
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from roughflux.errors import InputError
from roughflux.grid.files.locks import spare_hdf5_its_locks

_opened: dict[Path, Any] = {}
_opening = threading.Lock()


@dataclass(frozen=True)
class Parcel:
    """Names the file, and vouches for its contents."""

    path: Path
    digest: bytes

    @classmethod
    def pack(cls, task: Any, folder: Path, inputs: Iterable[Path]) -> Self:
        path = folder.absolute() / f"task-{uuid.uuid4().hex}.pickle"
        samples = {each.parent: Path(str(each)).absolute() for each in inputs}
        content = pickle.dumps(([path, *samples.values()], pickle.dumps(task)))
        path.write_bytes(content)
        return cls(path, hashlib.sha256(content).digest())

    def open(self) -> Any:
        """The task. It stays in memory until its run has ended and another begins."""
        with _opening:
            if self.path not in _opened:
                for ended in [path for path in _opened if not path.exists()]:
                    del _opened[ended]
                places, task = pickle.loads(self._content())
                spare_hdf5_its_locks(places)  # A worker's mounts may differ from the client's.
                _opened[self.path] = pickle.loads(task)
            return _opened[self.path]

    def _content(self) -> bytes:
        try:
            content = self.path.read_bytes()
        except OSError as error:
            raise InputError(
                f"A worker on {socket.gethostname()} cannot read in {self.path.parent}: "
                f"{error.strerror}. Choose a disk that all workers see at the same path."
            ) from None
        if hashlib.sha256(content).digest() != self.digest:
            raise InputError(f"{self.path} changed while the run was using it. Run again.")
        return content
