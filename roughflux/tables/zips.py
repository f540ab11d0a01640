"""Open a zip archive that anyone may have made, and list the files in it."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from roughflux.errors import InputError

MOST_MEMBERS = 1000
CURE = "If you trust it, unzip it yourself and give the files inside."
_MOST_LIST_BYTES = 2**21


class _Archive(io.FileIO):
    """Refuses an endless list of members, which zipfile reads in one go before it can be asked."""

    listed = False

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _MOST_LIST_BYTES and not self.listed:
            raise _too_many(self.name)
        return super().read(size)


def _too_many(path: object) -> InputError:
    return InputError(f"{path} holds more than {MOST_MEMBERS:,} files, which is the limit. {CURE}")


@contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """The archive. Damage that shows within the block becomes an InputError."""
    try:
        with _Archive(str(path)) as file, zipfile.ZipFile(file) as archive:
            file.listed = True
            if len(archive.infolist()) > MOST_MEMBERS:
                raise _too_many(path)
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"Cannot read {path}: the zip archive is truncated or corrupt, and cannot be unpacked "
            f"({error}). Download or copy the file again."
        ) from None


def is_file(entry: zipfile.ZipInfo) -> bool:
    """Whether a member is neither a folder nor something hidden that a system has added."""
    return not entry.is_dir() and not re.search(r"(^|/)(\.[^./]|__MACOSX)", entry.filename)


def name_of(entry: zipfile.ZipInfo) -> str:
    """A member's name, fit for a message."""
    return (entry.filename if entry.filename.isprintable() else ascii(entry.filename))[-200:]


def require_readable(entry: zipfile.ZipInfo, path: Path) -> None:
    """Raise unless a member of the archive `path` can be unpacked safely."""
    member = f"{name_of(entry)} in {path}"
    if entry.flag_bits & 1:
        raise InputError(f"{member} needs a password. {CURE}")
    # zipfile unpacks the other methods with no bound on memory.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{member} is compressed by another method than deflate. {CURE}")
