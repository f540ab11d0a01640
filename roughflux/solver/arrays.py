"""From whatever users pass to what the kernel reads."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from roughflux.compiler.layout import KINDS
from roughflux.compiler.plan import Value
from roughflux.errors import InputError
from roughflux.variables import INPUTS

FLOAT32, FLOAT64, STATUS = np.dtype(np.float32), np.dtype(np.float64), np.dtype(np.int16)


def as_value(name: str, given: Any) -> Value:
    """A float, or a float32 or float64 array with NaN for masked values. It copies only at need."""
    if isinstance(given, float):
        return float(given)
    if hasattr(given, "magnitude") or hasattr(given, "unit"):
        raise InputError(f"{name} carries units. Convert it to SI, and pass the plain numbers.")
    try:
        array = np.ma.asarray(given) if isinstance(given, list | tuple) else np.asanyarray(given)
    except ValueError as error:
        raise InputError(f"{name} must be a number or an array of numbers: {error}") from None
    if array.dtype.kind not in "fiu" and not (array.dtype.kind == "b" and array.ndim):
        found = repr(given) if array.ndim == 0 else f"an array of {array.dtype}"
        raise InputError(f"{name} must be a real number or an array of them, not {found}.")
    dtype = FLOAT32 if array.dtype.kind == "f" and array.itemsize <= 4 else FLOAT64
    if array.dtype != dtype or not array.flags.aligned:
        array = array.astype(dtype)
    if isinstance(array, np.ma.MaskedArray):
        array = array.filled(np.nan)
    return float(array) if array.ndim == 0 and dtype == FLOAT64 else np.asarray(array)


def result_type(fields: Mapping[str, Value]) -> np.dtype:
    """float32 if the weather's arrays are. Numbers, heights and parameters have no say."""
    kinds = {
        value.dtype
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and is_weather(name)
    }
    return FLOAT32 if kinds == {FLOAT32} else FLOAT64


def is_weather(name: str) -> bool:
    return name in INPUTS and not name.startswith("z_") and name != "latitude"


def common_shape(values: Iterable[tuple[str, Value]]) -> tuple[int, ...]:
    shapes = [(name, v.shape) for name, v in values if isinstance(v, np.ndarray) and v.ndim]
    try:
        return np.broadcast_shapes(*{shape for _, shape in shapes})
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes)
        raise InputError(
            f"These shapes do not broadcast together: {listed}. Give each the same shape, "
            "or length 1 along the axes that it lacks."
        ) from None


def check_target(name: str, array: Any, shape: tuple[int, ...]) -> None:
    """Refuse an `out` array that the kernel cannot fill."""
    flags = name.endswith("status")
    if type(array) is not np.ndarray and not isinstance(array, np.memmap):
        problem = f"is a {type(array).__name__}; it must be a plain NumPy array"
    elif array.shape != shape:
        problem = f"has shape {array.shape}; the result's is {shape}"
    elif array.dtype not in KINDS or (array.dtype == STATUS) != flags:
        problem = f"is {array.dtype}; it must be {'int16' if flags else 'float32 or float64'}"
    elif not (array.flags.writeable and array.flags.aligned):
        problem = "is read-only or misaligned; pass a copy"
    else:
        return
    raise InputError(f"out['{name}'] {problem}.")
