"""Name a part of a file that holds several datasets, and word what is wrong with a file."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from roughflux.errors import InputError

if sys.platform == "win32":
    from pathlib import WindowsPath as _SystemPath
else:
    from pathlib import PosixPath as _SystemPath


class Member(NamedTuple):
    """A file in an archive. Names may repeat, so its place in the list is what finds it."""

    place: int
    name: str


class Part(_SystemPath):
    """A member of an archive, or those fields of a GRIB file that share a grid and times.

    To the system and to `str` it is the file that the user gave, which every host can see, and
    which a run stamps and guards. In a formatted message it names the member too.
    """

    member: Member | None = None
    dataset: int = 0

    @property
    def name(self) -> str:
        return self._labelled(super().name)

    def __format__(self, _spec: str) -> str:
        return self._labelled(str(self))

    def _labelled(self, file: str) -> str:
        return f"{self.member.name} in {file}" if self.member else file

    def __eq__(self, other: object) -> bool:
        place = getattr(other, "member", None), getattr(other, "dataset", 0)
        return place == (self.member, self.dataset) and super().__eq__(other)

    def __hash__(self) -> int:
        return super().__hash__()

    def __reduce__(self) -> tuple[Any, ...]:
        return part_of, (str(self), self.member, self.dataset)


def part_of(file: str | Path, member: Member | None = None, dataset: int = 0) -> Part:
    """A part of `file`. If that is a member already, the part lies within that member."""
    part = Part(str(file))
    part.member, part.dataset = member or getattr(file, "member", None), dataset
    return part


def stamp_of(path: Path) -> tuple[int, int]:
    """What changes when a file does, as a key for what is remembered of it."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def listing(names: Iterable[object], most: int = 4) -> str:
    """Names for a message, cut short if there are many."""
    texts = [f"{name}" for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def damaged(path: Path, cause: object) -> InputError:
    return InputError(f"Cannot read {path}: {cause}. Download or copy the file again.")
