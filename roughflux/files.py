"""Reading text as people save it, writing files whole, and quoting text for TOML."""

import codecs
import errno
import os
import re
import tomllib
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from roughflux.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

MOST_NESTING = 32
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MOST_NESTING + 1}}}", re.MULTILINE)

_BACKSLASHES = (
    "Between double quotes, TOML takes a backslash as an escape. "
    "Write a Windows path with / or between single quotes: 'data\\era5.nc'."
)
#: What a line that TOML rejects may look like, and the cure.
_TOML_SLIPS = {
    r'"[^"]*\\': _BACKSLASHES,
    "^\\s*```": "Remove the Markdown fence around the text.",
    "[“”„‘’]": 'Replace the curly quotes with straight ones: ".',
    "[\u00a0\u2009\u200b\u202f\u3000\ufeff]": "The line holds an invisible character. Retype it.",
    r"=\s*[−–]": "Write a minus sign as a hyphen: -1.",
    r"=\s*\d+[-/.]\d+[-/.]\d": 'Put the date in quotes, year first: "2020-06-30T18:00".',
    r"=\s*(\(|-?[\d.]+(, |,.*,| +-?\d))": "Write a list in square brackets, with commas: [1, 2].",
    r"=\s*-?\d+,\d": "Write decimals with a point: 0.1.",
    r"=\s*-?\.\d|=\s*-?\d+\.(?!\d)": "Write a digit on both sides of the point: 0.1, 10.0.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true and false in small letters.",
    r"=\s*[A-Za-z]": 'Put text between quotes: "like this".',
}


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    return _decode(path)[0]


def _decode(path: str | os.PathLike[str]) -> tuple[str, str]:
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


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The tables of a TOML file, or an InputError that shows the line at fault and its cure."""
    text, encoding = _decode(path)
    # The parser's time and memory grow with the square of a dotted key's length.
    if _LONG_KEY.search(text):
        raise _too_deep(path)
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.strip().split("\n")[-1]
        cures = (cure for slip, cure in _TOML_SLIPS.items() if re.search(slip, line))
        cure = next(cures, "Mend that line.")
        raise InputError(f"{path} is not valid TOML: {error}.\n  {line.strip()}\n{cure}") from None
    except ValueError:  # Python's own limit
        raise InputError(f"{path} holds a number with thousands of digits. Shorten it.") from None
    _check_values(path, "", content)
    # An old code page does not say which it is. In a comment that does no harm.
    if encoding == "cp1252" and not str(content).isascii():
        raise InputError(
            f"{path} is saved in an old code page, so its accented or non-Latin letters cannot be "
            "known. Save it as UTF-8."
        )
    return content


def _too_deep(path: str | os.PathLike[str]) -> InputError:
    return InputError(
        f"{path} nests its tables or lists more than {MOST_NESTING} deep, which is the limit. "
        "Check that it is the file that you meant."
    )


def _check_values(path: str | os.PathLike[str], key: str, value: object, depth: int = 0) -> None:
    """Refuse deep nesting, and a path such as "data\\new.nc", which holds a line break."""
    if depth > MOST_NESTING:
        raise _too_deep(path)
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else ((key, v) for v in value):
            _check_values(path, name, item, depth + 1)
    elif key in ("files", "file", "path") and re.search(r"[\x00-\x1f]", str(value)):
        raise InputError(f"{path}: {key} reads as {value!r}. {_BACKSLASHES}")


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


def toml_key(key: str) -> str:
    """`key` as a TOML key: bare where TOML allows that, else quoted."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: object) -> str:
    """A boolean, number, text, path, list or mapping as TOML on one line."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value))
    if isinstance(value, os.PathLike):
        return toml_value(Path(value).as_posix())
    if isinstance(value, str):
        text = value.replace("\\", "\\\\").replace('"', '\\"')
        return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda m: f"\\u{ord(m[0]):04X}", text) + '"'
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{toml_key(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    raise TypeError(f"TOML cannot hold a {type(value).__name__}")
