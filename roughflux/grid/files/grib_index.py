"""What each field of a GRIB file is, and for when, as ecCodes reads it from the headers."""

import os
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from roughflux.errors import InputError, missing_extra
from roughflux.grid.files.archives import on_disk
from roughflux.grid.files.grib_grids import Grid, Keys, UnknownGrid, read_grid
from roughflux.grid.files.grib_messages import BrokenMessage, Field, fields, message_at, read
from roughflux.grid.files.parts import damaged

#: A row for each field. Times are in seconds since 1970, and `start` is that of a sum or a mean.
ROW = np.dtype([(name, np.int64) for name in ("offset", "place", "number", "run", "start", "end")])
_ATTRIBUTES = (
    "paramId", "shortName", "units", "name", "cfVarName", "typeOfLevel", "stepType", "centre",
    "edition", "gridType", "uvRelativeToGrid", "dataType", "marsClass", "marsStream",
)  # fmt: skip
_MISSING = float(np.finfo(np.float32).max)

_locks: dict[int, threading.RLock] = {}
#: Files share a grid, because the coordinates of a projection may outweigh a file's index.
_grids: WeakValueDictionary[bytes, Grid] = WeakValueDictionary()


class Quantity(NamedTuple):
    """What the fields of one variable have in common. Text stands for a grid that is not read."""

    name: str
    level_type: str
    level: float
    step_type: str
    grid: Grid | str


class Fields(NamedTuple):
    attrs: dict[str, Any]
    rows: np.ndarray


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, BinaryIO]]:
    try:
        import eccodes
    except (ImportError, RuntimeError):  # The second, if its C library is not found.
        raise missing_extra("grib", f"{path} is GRIB. Reading it") from None
    try:
        with open(on_disk(path), "rb") as file:
            yield eccodes, file
    except BrokenMessage as error:
        raise damaged(path, error) from None
    except InputError:
        raise
    except (eccodes.CodesInternalError, TypeError, ValueError) as error:
        raise damaged(path, f"a message cannot be decoded ({error})") from error


@contextmanager
def _handle(eccodes: Any, message: bytes, whole: bool = True) -> Iterator[int]:
    # Not every build of ecCodes is safe for threads. A forked process gets a lock of its own.
    with _locks.setdefault(os.getpid(), threading.RLock()):
        handle = eccodes.codes_new_from_message(message, partial=not whole)
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)


def _key(eccodes: Any, handle: int, name: str, kind: type | None = None) -> Any:
    try:
        if name in ("latitudes", "longitudes", "distinctLatitudes"):
            return eccodes.codes_get_array(handle, name)
        value = eccodes.codes_get(handle, name, kind)
    except eccodes.CodesInternalError:
        return None
    return None if value == eccodes.CODES_MISSING_LONG else value


def scan(path: Path) -> dict[Quantity, Fields]:
    """The fields of each quantity, in the file's order."""
    attrs: dict[Quantity, dict[str, Any]] = {}
    rows: dict[Quantity, list[tuple[int, ...]]] = defaultdict(list)
    grids: dict[bytes, Grid | str] = {}
    with _opened(path) as (eccodes, file):
        for offset, place, field in fields(file):
            if (section := read(file, *field.grid)) not in grids:
                grids[section] = _grids.get(section) or _grid(eccodes, file, field, section)
            with _handle(eccodes, field.header(file), whole=False) as handle:
                key = partial(_key, eccodes, handle)
                level = key("level", float) or 0.0
                quantity = Quantity(
                    _name(key), key("typeOfLevel"), level, key("stepType"), grids[section]
                )
                if quantity not in attrs:
                    attrs[quantity] = _attributes(key, level)
                run, end = (_seconds(key, which) for which in ("data", "validity"))
                span = 0
                if quantity.step_type != "instant":
                    eccodes.codes_set(handle, "stepUnits", "m")
                    span = 60 * ((key("endStep", int) or 0) - (key("startStep", int) or 0))
                rows[quantity].append((offset, place, key("number") or 0, run, end - span, end))
    return {quantity: Fields(attrs[quantity], np.array(rows[quantity], ROW)) for quantity in rows}


def _grid(eccodes: Any, file: BinaryIO, field: Field, section: bytes) -> Grid | str:
    with _handle(eccodes, field.message(file)) as handle:
        try:
            _grids[section] = grid = read_grid(partial(_key, eccodes, handle))
        except UnknownGrid as kind:
            return str(kind)
    return grid


def _name(key: Keys) -> str:
    if (name := key("cfVarName")) not in (None, "unknown", "~"):
        return name
    parts = ("table2Version", "indicatorOfParameter")
    codes = parts if key("edition") == 1 else ("discipline", "parameterCategory", "parameterNumber")
    return "_".join(["unknown", *(str(key(code)) for code in codes)])


def _attributes(key: Keys, level: float) -> dict[str, Any]:
    stated = {name: key(name) for name in _ATTRIBUTES} | {
        "level": level if level % 1 else int(level)
    }
    known = {name: value for name, value in stated.items() if value not in (None, "unknown", "~")}
    plain = {"units": known.get("units"), "long_name": known.get("name")}
    attrs = {name: value for name, value in plain.items() if value}
    return attrs | {f"GRIB_{name}": value for name, value in known.items()}


def _seconds(key: Keys, which: str) -> int:
    date, time = key(f"{which}Date"), key(f"{which}Time")
    moment = datetime(date // 10000, date // 100 % 100, date % 100, time // 100, time % 100)
    return int(moment.replace(tzinfo=UTC).timestamp())


def decoded(path: Path, rows: np.ndarray) -> Iterator[np.ndarray]:
    """The values of each row's field in turn, as its message lists them, with NaN for no value."""
    with _opened(path) as (eccodes, file):
        for row in rows:
            field = message_at(file, int(row["offset"]))[0][row["place"]]
            with _handle(eccodes, field.message(file)) as handle:
                key = partial(_key, eccodes, handle)
                if key("numberOfValues") > key("numberOfDataPoints"):
                    raise BrokenMessage("a message states more values than its grid has points")
                eccodes.codes_set(handle, "missingValue", _MISSING)
                values = eccodes.codes_get_values(handle)
            values[values >= _MISSING] = np.nan
            yield values
