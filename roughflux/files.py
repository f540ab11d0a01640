"""Reading text as people save it, and writing files whole."""

import codecs
import errno
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from roughflux.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    return decode_text(path)[0]


def decode_text(path: str | os.PathLike[str]) -> tuple[str, str]:
    """As `read_text`, with the name of the encoding."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    for encoding in _likely_encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n"), encoding
    raise InputError(f"{path} is not text in a known encoding. Save it as plain text in UTF-8.")


def _likely_encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return (encoding,)
    # Latin text in UTF-16 has a zero in every other byte.
    start = raw[:400]
    if start[1::2].count(0) > len(start) / 3:
        return ("utf-16-le",)
    if start[::2].count(0) > len(start) / 3:
        return ("utf-16-be",)
    return ("utf-8", "cp1252")


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces `path` if the block succeeds."""
    final = Path(path)
    if not final.parent.is_dir():
        raise InputError(f"Cannot write {final}: the folder {final.parent} does not exist.")
    temporary = final.with_name(f".{final.stem}.{uuid.uuid4().hex[:8]}{final.suffix}")
    try:
        yield temporary
        flush_to_disk(temporary)
        temporary.replace(final)
    finally:
        temporary.unlink(missing_ok=True)


def flush_to_disk(path: str | os.PathLike[str]) -> None:
    """Wait until a file's contents would survive a power cut."""
    with open(path, "r+b") as file:
        os.fsync(file.fileno())


def real_path(path: str | os.PathLike[str]) -> Path:
    """Where `path` leads once its links are followed. It need not exist."""
    try:
        os.stat(path)
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise InputError(
                f"{path} leads into a loop of symbolic links. Remove it, or give another path."
            ) from None
    return Path(os.path.realpath(path))


def refuse_overwrite(output: str | os.PathLike[str], inputs: Iterable[str | Path]) -> None:
    """Raise if writing `output` would replace an input, under any name, or land inside one."""
    target = real_path(output)
    for name in inputs:
        source = real_path(name)
        same = target.exists() and source.exists() and target.samefile(source)
        if same or target in source.parents or source in target.parents:
            raise InputError(
                f"Writing {output} would overwrite the input {name}. Choose another output path."
            )
