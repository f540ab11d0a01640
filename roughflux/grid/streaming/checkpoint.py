"""The folder in which a run works, and from which an interrupted one resumes.

OUT.partial/
    lock         held while a run is alive, where the file system has locks
    task-*       while a cluster works, what its workers need to know
    run.json     the Manifest: what is being computed, from what, in which parts
    finished     a line of JSON for each Receipt, added once the part is safely on disk
    data-*/      the result so far and, in a run with state, state-<part>.npz as that part left it
"""

import os
import shutil
import uuid
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import filelock
import msgspec

from roughflux.errors import InputError
from roughflux.files import atomic_write
from roughflux.grid.files.locks import refuses_locks
from roughflux.grid.streaming.plan import Plan

#: Raise this, and keep reading the older forms, when the folder's contents change their meaning.
FORMAT = 2


class Receipt(msgspec.Struct, array_like=True, frozen=True):
    """What is known of a finished part."""

    part: int
    checksum: int
    """Of the forcing that it read."""
    flags: dict[str, int]
    """The number of its columns that raised each flag, and that each cause left unsolved."""
    blank: list[tuple[int, int]] = []
    """In a run with state, the spans of steps in which none of its columns was solved."""


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    """All that a later run must agree with, to carry on from this one."""

    format: int = FORMAT
    version: str
    source: str
    """A hash of the package's source."""
    settings: dict[str, Any]
    arrays: dict[str, str]
    """The type and shape of each result."""
    constants: int
    """A checksum of the coordinates, and of the fields that do not vary in time."""
    files: str
    """A hash of the input files' names, sizes and times of change."""
    plan: Plan
    prognostic: bool = False
    initial_state: str = ""
    """A hash of the file of state that the run started from."""
    data: str = msgspec.field(default_factory=lambda: uuid.uuid4().hex[:12])
    """Names the data folder, so that a straggler from an abandoned run cannot write in this one."""


class Checkpoint:
    """A context that locks an output, and leaves its folder behind only if it holds work."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = output.with_name(f"{output.name}.partial")
        self.manifest: Manifest | None = None
        self.finished: dict[int, Receipt] = {}
        self._lock = filelock.FileLock(self.folder / "lock", timeout=0)
        self._manifest_path = self.folder / "run.json"
        self._journal = self.folder / "finished"

    def __enter__(self) -> Self:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            # A marker file could not stand in: it would outlive a job that is killed.
            if refuses_locks(self.folder):
                warnings.warn(
                    f"The file system of {self.output} has no locks, so a second run on this "
                    "output would go unnoticed. Start only one at a time.",
                    stacklevel=1,
                )
            else:
                self._lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"Another run is writing {self.output}. Wait for it, or choose another output."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.output.parent}: {error.strerror}. Choose another output."
            ) from None
        try:
            self._load()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for task in self.folder.glob("task-*.pickle"):
            task.unlink(missing_ok=True)
        if self.finished:
            self._lock.release()
            return
        self.clear()
        # The lock goes while it is still held, except on Windows, where releasing it removes it.
        with suppress(OSError):
            Path(self._lock.lock_file).unlink()
        self._lock.release()
        with suppress(OSError):
            self.folder.rmdir()

    @property
    def data(self) -> Path:
        """The folder that holds the result so far."""
        assert self.manifest is not None
        return self.data_of(self.manifest)

    def data_of(self, manifest: Manifest) -> Path:
        return self.folder / f"data-{manifest.data}"

    def keep_only(self, parts: Iterable[int]) -> None:
        """Take the other finished parts as still to be done."""
        self.finished = {part: self.finished[part] for part in parts}

    def begin(self, manifest: Manifest) -> None:
        """Start a run, or carry on with the finished parts under a renewed manifest."""
        if not self.finished:
            self.clear()
        self.manifest = manifest
        self.data.mkdir(exist_ok=True)
        with atomic_write(self._manifest_path) as path:
            path.write_bytes(msgspec.json.format(msgspec.json.encode(manifest)))
        with atomic_write(self._journal) as path:
            path.write_bytes(msgspec.json.Encoder().encode_lines(self.finished.values()))

    def record(self, receipts: Iterable[Receipt]) -> None:
        """Note parts as finished. They must be on disk already."""
        new = {receipt.part: receipt for receipt in receipts}
        self.finished |= new
        with self._journal.open("ab") as journal:
            journal.write(msgspec.json.Encoder().encode_lines(new.values()))

    def clear(self) -> None:
        """Forget the run. Only what a run puts in the folder is removed."""
        self.finished = {}
        self._journal.unlink(missing_ok=True)
        self._manifest_path.unlink(missing_ok=True)
        for data in self.folder.glob("data-" + "[0-9a-f]" * 12):
            shutil.rmtree(data, ignore_errors=True)
        for leftover in (*self.folder.glob(".run.*.json"), *self.folder.glob(".finished.*")):
            leftover.unlink()

    def refusal(self, reason: str) -> InputError:
        """The error for a run that cannot be resumed."""
        return InputError(
            f"Cannot resume the run in {self.folder}: {reason}. "
            "Its parts are kept. To solve them again, delete that folder and run the same command, "
            "or choose another output."
        )

    def _load(self) -> None:
        if not (self._manifest_path.exists() and self._journal.exists()):
            return
        try:
            content = msgspec.json.decode(self._manifest_path.read_bytes(), type=dict)
            if content.get("format", FORMAT) > FORMAT:
                raise self.refusal(f"it needs roughflux {content.get('version')} or later")
            self.manifest = msgspec.convert(content, Manifest)
        except msgspec.DecodeError as error:
            raise self.refusal(f"run.json is damaged ({error})") from None
        if not any(os.path.exists(self.data / name) for name in ("result.nc", "result.zarr")):
            return  # The run was killed just after it moved its result into place.
        for line in self._journal.read_bytes().splitlines():
            # A kill or a full disk may tear a line. That part is simply done again.
            with suppress(msgspec.DecodeError):
                receipt = msgspec.json.decode(line, type=Receipt)
                self.finished[receipt.part] = receipt
