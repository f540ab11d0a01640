"""List the members of a zip archive, and unpack one when it is read.

Each process unpacks for itself, into a temporary folder that goes when the process ends. A member
gets a name of our making there, so no path in an archive is ever followed.
"""

import os
import re
import shutil
import tempfile
import threading
from contextlib import suppress
from multiprocessing.util import Finalize
from pathlib import Path

from roughflux.errors import InputError
from roughflux.grid.files.parts import Member, Part, part_of, stamp_of
from roughflux.tables import zips

MOST_BYTES = 32 * 10**9
#: An archive may swell by this factor, or to `_ALWAYS_ALLOWED`. Weather seldom reaches 10.
MOST_SWELLING = 100
_ALWAYS_ALLOWED = 200 * 10**6
#: Past this many bytes, the members that were used longest ago are deleted.
_KEPT_BYTES, _KEPT_MEMBERS = 8 * 10**9, 8


def members(path: Path, first_bytes: int) -> list[tuple[Part, bytes]]:
    """Each file in an archive, with its first bytes. Raises if the archive is past a limit."""
    with zips.opened(path) as archive:
        entries = archive.infolist()
        # zipfile stops at the size that a member states, so a false one cannot pass the limit.
        size = sum(entry.file_size for entry in entries)
        if size > min(MOST_BYTES, max(_ALWAYS_ALLOWED, MOST_SWELLING * path.stat().st_size)):
            raise InputError(
                f"{path} is too large to unpack: it would take {size / 1e9:,.1f} GB. The limit is "
                f"{MOST_BYTES / 1e9:g} GB, or {MOST_SWELLING} times the archive's size. {zips.CURE}"
            )
        found = []
        for place, entry in enumerate(entries):
            if zips.is_file(entry):
                zips.require_readable(entry, path)
                with archive.open(entry) as file:
                    part = part_of(path, Member(place, zips.name_of(entry)))
                    found.append((part, file.read(first_bytes)))
    return found


class _Unpacked:
    """The members that this process has unpacked, with the one used last at the end."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.folder: str | None = None
        self.copies: dict[tuple[Part, tuple[int, int]], tuple[Path, int]] = {}

    def copy_of(self, part: Part, member: Member) -> Path:
        key = part, stamp_of(part)
        with self.lock:
            known = self.copies.pop(key, None)
            # Some systems clear old temporary files while a long run goes on.
            self.copies[key] = known if known and known[0].exists() else self._unpack(part, member)
            while not known and self._is_full():
                with suppress(OSError):
                    self.copies.pop(next(iter(self.copies)))[0].unlink()
            return self.copies[key][0]

    def _is_full(self) -> bool:
        held = sum(size for _, size in self.copies.values())
        return len(self.copies) > _KEPT_MEMBERS and held > _KEPT_BYTES

    def _unpack(self, part: Part, member: Member) -> tuple[Path, int]:
        suffix = re.search(r"(\.[A-Za-z0-9]{1,8})?$", member.name)
        with zips.opened(part) as archive:
            entry, copy = archive.infolist()[member.place], None
            try:
                handle, name = tempfile.mkstemp(suffix and suffix[0], dir=self._folder())
                with open(handle, "wb") as target, archive.open(entry) as source:
                    copy = Path(name)
                    shutil.copyfileobj(source, target, 2**20)
            except BaseException as error:
                if copy:
                    copy.unlink()
                if isinstance(error, OSError):
                    raise InputError(
                        f"Cannot unpack {part} into {tempfile.gettempdir()}: {error.strerror}. "
                        "Set TMPDIR to a folder with room, or unzip the archive yourself."
                    ) from None
                raise
        return Path(name), entry.file_size

    def _folder(self) -> str:
        if self.folder is None or not os.path.isdir(self.folder):
            self.folder = tempfile.mkdtemp(prefix="roughflux-")
            # Unlike atexit, this also runs in a worker's process, and never in a fork of this one.
            Finalize(None, shutil.rmtree, (self.folder, True), exitpriority=0)
        return self.folder


_unpacked: dict[int, _Unpacked] = {}


def on_disk(path: Path) -> Path:
    """The file that holds the bytes of `path`: itself, or for a member a temporary copy."""
    if not isinstance(path, Part):
        return path
    if path.member is None:
        return Path(str(path))
    own = _unpacked.setdefault(os.getpid(), _Unpacked())
    return own.copy_of(part_of(path), path.member)
