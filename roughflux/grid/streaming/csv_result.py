"""A result with one dimension as CSV: notes on `#` lines, a header of `name (units)`, then rows."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import BinaryIO

import cftime
import msgspec
import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import role
from roughflux.grid.files.times import DAY
from roughflux.grid.streaming.metadata import Layout
from roughflux.status import Status

#: Each step along these dimensions is a column of its own.
ACROSS = ("tile", "layer")
_ROWS_AT_ONCE = 20_000
# A spreadsheet starts a cell after any comma or semicolon, even on a line of notes.
_FORMULA = re.compile(r"""(?:^|[,;])(?=[\s"]*(?:[=+@]|-(?![\d.]+(?:[,;]|$)))|")""")


def row_dimension(layout: Layout) -> str | None:
    """The dimension along which rows run, or None for one row. Raises for a grid."""
    sizes = {
        dim: size
        for array in layout.arrays.values()
        for dim, size in zip(array.dims, array.shape, strict=True)
        if size > 1 and dim not in ACROSS
    }
    if len(sizes) > 1:
        shape = " × ".join(f"{size} {dim}" for dim, size in sizes.items())
        raise InputError(
            f"CSV holds a record with one dimension, such as a site's or a ship's, and this is a "
            f"grid of {shape}. Write .nc or .zarr, or choose one cell with --bbox."
        )
    return next(iter(sizes), None)


def write_csv(file: BinaryIO, layout: Layout, results: Mapping[str, np.ndarray]) -> None:
    """Write the whole of a result, whose values are `results`."""
    along, frame = row_dimension(layout), layout.frame
    variables = {
        name: xr.Variable(array.dims, results[name], array.attrs)
        for name, array in layout.arrays.items()
    }
    rows = max(variable.sizes.get(along, 1) for variable in variables.values())
    columns, notes = _time_columns(frame), dict(frame.attrs)
    if columns:
        notes["calendar"] = frame["time"].attrs["calendar"]
    dated = ("time", "time_bounds") if columns else ()
    for name, coord in frame.variables.items():
        if name in (*dated, "tile_name") or "grid_mapping_name" in coord.attrs:
            continue
        if along in coord.dims or "time" in coord.dims or role(name, coord.attrs):
            columns += _columns(str(name), coord, along, frame)
        else:
            notes[_heading(str(name), coord)] = " ".join(map(str, coord.values.ravel()))
    if along and not any(along in coord.dims for coord in frame.variables.values()):
        columns.insert(0, (f"{along} (1)", np.arange(1, rows + 1)))
    for name, variable in variables.items():
        columns += _columns(name, variable, along, frame)
    notes["status"] = "the sum of " + ", ".join(f"{flag.value} {flag.name}" for flag in Status)

    for name, text in notes.items():
        for line in filter(str.strip, str(text).splitlines()):
            file.write(_encoded(_inert(f"# {name}: {line}")) + b"\n")
    file.write(b",".join(_text_cell(heading) for heading, _ in columns) + b"\n")
    for start in range(0, rows, _ROWS_AT_ONCE):
        block = slice(start, start + _ROWS_AT_ONCE)
        cells = [_cells(np.broadcast_to(values, rows)[block]) for _, values in columns]
        file.write(b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n")


def _heading(name: str, variable: xr.Variable) -> str:
    is_text = variable.dtype.kind in "OUS"
    return name if is_text else f"{name} ({variable.attrs.get('units', '1')})"


def _columns(
    name: str, variable: xr.Variable, along: str | None, frame: xr.Dataset
) -> Iterator[tuple[str, np.ndarray]]:
    """A variable's headings and values: a column for each of its tiles and layers."""
    across = [d for d, size in variable.sizes.items() if d != along and (size > 1 or d in ACROSS)]
    for steps in product(*(range(variable.sizes[dim]) for dim in across)):
        index = dict(zip(across, steps, strict=True))
        labels = [
            str(frame["tile_name"].values[step]) if dim == "tile" else f"{dim}_{step + 1}"
            for dim, step in index.items()
        ]
        yield _heading("_".join([name, *labels]), variable), variable[index].values.ravel()


def _time_columns(frame: xr.Dataset) -> list[tuple[str, np.ndarray]]:
    if "time" not in frame.variables or "calendar" not in (attrs := frame["time"].attrs):
        return []
    seconds = {"time": frame["time"].values}
    if "time_bounds" in frame.variables:
        seconds["time_start"], seconds["time_end"] = frame["time_bounds"].values.T
    return [(name, _iso(values, attrs)) for name, values in seconds.items()]


def _iso(seconds: np.ndarray, attrs: Mapping[str, str]) -> np.ndarray:
    """Seconds since a midnight as text. Only the distinct days need the calendar."""
    days, clocks = np.divmod(np.rint(seconds).astype(np.int64), DAY)
    (days, day_at), (clocks, clock_at) = (np.unique(a, return_inverse=True) for a in (days, clocks))
    dates = cftime.num2date(days * DAY, attrs["units"], attrs["calendar"])
    date_texts = np.array([date.isoformat().partition("T")[0] for date in dates], bytes)
    clock_texts = np.array(
        [f"T{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in clocks], bytes
    )
    return np.char.add(date_texts[day_at], clock_texts[clock_at])


def _cells(values: np.ndarray) -> list[bytes]:
    """Numbers with the digits that their type needs, and nothing where they are missing."""
    if values.dtype.kind == "S":
        return values.tolist()
    if values.dtype.kind in "OU":
        return [_text_cell(str(text)) for text in values]
    numbers = _shortest(values) if values.dtype == np.float32 else values
    # JSON spells numbers as CSV does, and msgspec does it many times faster than NumPy or pandas.
    cells = msgspec.json.encode(numbers.tolist())[1:-1].replace(b"null", b"").split(b",")
    for at in np.flatnonzero(np.isinf(values)):
        cells[at] = str(values[at]).encode()
    return cells


def _shortest(values: np.ndarray) -> np.ndarray:
    """Float32 as float64 of as few digits as give it back: 0.1, and not 0.10000000149011612."""
    with np.errstate(all="ignore"):
        result = exact = values.astype(np.float64)
        exponent = np.floor(np.log10(np.abs(exact)))
        scale = 10.0 ** (9 - exponent)
        for _digits in (9, 8, 7):
            scale /= 10
            rounded = np.rint(exact * scale) / scale
            result = np.where(rounded.astype(np.float32) == values, rounded, result)
    return result


def _inert(text: str) -> str:
    """One line, with an apostrophe wherever a spreadsheet would see a formula or a quoted cell."""
    return _FORMULA.sub(r"\g<0>'", re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", text))


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "replace")


def _text_cell(text: str) -> bytes:
    text = _inert(text)
    return _encoded('"' + text.replace('"', '""') + '"' if re.search('[,;"#]', text) else text)
