"""Reading TOML as people write it, and quoting text for it."""

import os
import re
import tomllib
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from roughflux.errors import InputError
from roughflux.files import decode_text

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


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The tables of a TOML file, or an InputError that shows the line at fault and its cure."""
    text, encoding = decode_text(path)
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
