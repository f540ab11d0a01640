"""From whatever users pass to what the kernel reads."""

import inspect
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping, MutableMapping
from functools import cache
from typing import Any

import numpy as np

from roughflux.compiler.layout import KINDS
from roughflux.compiler.plan import Value
from roughflux.errors import InputError
from roughflux.variables import INPUTS

FLOAT32, FLOAT64, STATUS = np.dtype(np.float32), np.dtype(np.float64), np.dtype(np.int16)
#: The types that carry neither labels nor units.
PLAIN = frozenset({float, int, np.float64, np.ndarray, type(None)})
_OF_THE_PLACE = ("latitude", "longitude", "irrigated", "freezing_point", "grid_spacing")


def as_value(name: str, given: Any) -> Value:
    """A float, or a float32 or float64 array with NaN for masked values. It copies only at need."""
    if isinstance(given, float):
        return float(given)
    if type(given) is np.ndarray and given.dtype is FLOAT64 and given.ndim and given.flags.aligned:
        return given
    if hasattr(given, "magnitude") or hasattr(given, "unit"):
        raise InputError(f"{name} carries units. Convert it to SI, and pass the plain numbers.")
    try:
        nested = isinstance(given, list | tuple) and not {float, int}.issuperset(map(type, given))
        array = np.ma.asarray(given) if nested else np.asanyarray(given)
    except ValueError as error:
        raise InputError(f"{name} must be a number or an array of numbers: {error}") from None
    if array.dtype.kind not in "fiu" and not (
        array.dtype.kind == "b" and (array.ndim or name == "irrigated")
    ):
        found = repr(given) if array.ndim == 0 else f"an array of {array.dtype}"
        raise InputError(f"{name} must be a real number or an array of them, not {found}.")
    dtype = FLOAT32 if array.dtype.kind == "f" and array.itemsize <= 4 else FLOAT64
    if array.dtype != dtype or not array.flags.aligned:
        array = array.astype(dtype)
    if isinstance(array, np.ma.MaskedArray):
        array = array.filled(np.nan)
    return float(array) if array.ndim == 0 and dtype == FLOAT64 else np.asarray(array)


def is_xarray(value: Any) -> bool:
    return _is_from("xarray", value, "DataArray", "Variable")


def is_pandas(value: Any) -> bool:
    return _is_from("pandas", value, "Series", "DataFrame")


def _is_from(library: str, value: Any, *kinds: str) -> bool:
    """Nothing is imported: whoever has such a value has imported its library."""
    module = sys.modules.get(library)
    return any(isinstance(value, getattr(module, kind, ())) for kind in kinds)


def result_type(fields: Mapping[str, Value]) -> np.dtype:
    """float32 if the weather's arrays are. Numbers, heights and parameters have no say."""
    kinds = {
        value.dtype
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and is_weather(name)
    }
    return FLOAT32 if kinds == {FLOAT32} else FLOAT64


@cache
def is_weather(name: str) -> bool:
    apart = name.startswith(("z_", "initial_", "sun_")) or name in _OF_THE_PLACE
    return name in INPUTS and not apart


def common_shape(values: Iterable[tuple[str, Value]]) -> tuple[int, ...]:
    shapes = [(name, v.shape) for name, v in values if isinstance(v, np.ndarray) and v.ndim]
    distinct = {shape for _, shape in shapes}
    try:
        return distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes)
        raise InputError(
            f"These shapes do not broadcast together: {listed}. Give each the same shape, "
            "or length 1 along the axes that it lacks."
        ) from None


def fit_state(
    state: Any, keys: Collection[str], shape: tuple[int, ...], stepped: bool
) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    """The state's arrays by row, and the call's shape. One that cannot be written is replaced."""
    if not isinstance(state, MutableMapping):
        raise InputError(
            f"The state must be the dict that `start` returns, not a {type(state).__name__}. "
            "For one that you have loaded, pass dict(...) of it."
        )
    for key in state.keys() ^ set(keys):
        raise InputError(
            f"The state {'has no use for' if key in state else 'lacks'} {key!r}. It must come "
            "from `start`, for the same tiles and with the same names of inputs."
        )
    values = {key: as_value(f"The state's {key}", state[key]) for key in keys}
    weather = np.broadcast_to(0.0, shape[stepped:])
    space = common_shape([("the weather", weather), *values.items()])
    for key, value in values.items():
        if not can_carry(state[key], space):
            state[key] = np.array(np.broadcast_to(value, space), order="C")
    return {f"state.{key}": state[key] for key in keys}, (*shape[:stepped], *space)


def can_carry(array: Any, shape: tuple[int, ...]) -> bool:
    """Whether the next state can be written into this array."""
    if type(array) is not np.ndarray or array.shape != shape:
        return False
    return array.dtype in (FLOAT32, FLOAT64) and array.flags.writeable and array.flags.aligned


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


def warn(message: str) -> None:
    """Warn at the user's own line, so that each of theirs is told once."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("roughflux."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
