"""File systems that refuse locks, as some NFS, Lustre and Cray mounts do."""

import os
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path


def refuses_locks(path: Path) -> bool:
    """Whether the file system that holds `path`, or would hold it, is seen to refuse a lock."""
    if sys.platform == "win32":
        return False
    import fcntl

    with suppress(OSError, ValueError):
        place = next(each for each in (path, *path.absolute().parents) if each.exists())
        # A folder's own lock tells nothing: NFS grants that without asking the server.
        nearby = islice(place.iterdir(), 20) if place.is_dir() else [place]
        file = next(filter(Path.is_file, nearby), None)
        with file.open("rb") if file else tempfile.TemporaryFile(dir=place) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return not isinstance(error, BlockingIOError)
    return False


def spare_hdf5_its_locks(paths: Iterable[Path]) -> None:
    """Switch HDF5's locks off if they would fail at any of `paths`, where it could open nothing.

    HDF5 reads this setting once, so that must be done before netCDF4 is imported.
    """
    if "netCDF4" not in sys.modules and any(map(refuses_locks, paths)):
        os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
