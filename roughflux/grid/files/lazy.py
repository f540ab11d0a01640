"""Arrays that compute only the part that is indexed, without dask."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

Indices = tuple[np.ndarray, ...]


class LazyArray(BackendArray):
    """A subclass sets `shape` and `dtype`, and defines `read`."""

    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, indices: Indices) -> np.ndarray:
        """The values at `indices`: one array of positions for each axis."""
        raise NotImplementedError

    def variable(self, dims: Sequence[Hashable], attrs: dict | None = None) -> xr.Variable:
        return xr.Variable(dims, indexing.LazilyIndexedArray(self), attrs)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read_key
        )

    def __deepcopy__(self, memo: dict) -> Self:
        return self  # It never changes, and may refer to thousands of files.

    def _read_key(self, key: tuple) -> np.ndarray:
        indices = tuple(
            np.arange(*part.indices(size)) if isinstance(part, slice) else np.atleast_1d(part)
            for part, size in zip(key, self.shape, strict=True)
        )
        shape = tuple(map(len, indices))
        values = self.read(indices) if all(shape) else np.empty(shape, self.dtype)
        single = (axis for axis, part in enumerate(key) if isinstance(part, int | np.integer))
        return values.squeeze(tuple(single))


def as_slice(index: np.ndarray) -> slice | np.ndarray:
    """`index` as a slice if it counts up in ones."""
    if (np.diff(index) == 1).all():
        return slice(int(index[0]), int(index[-1]) + 1)
    return index


class _Pointwise(LazyArray):
    def __init__(self, function: Callable, operands: list[xr.Variable], dtype: np.dtype) -> None:
        widest_first = sorted(operands, key=lambda operand: -operand.ndim)
        sizes = {dim: size for operand in widest_first for dim, size in operand.sizes.items()}
        self.function, self.operands = function, operands
        self.dims, self.shape, self.dtype = tuple(sizes), tuple(sizes.values()), dtype

    def read(self, indices: Indices) -> np.ndarray:
        key = dict(zip(self.dims, map(as_slice, indices), strict=True))
        parts = (operand.isel(key, missing_dims="ignore").compute() for operand in self.operands)
        return _evaluate(self.function, self.dtype, *(p.set_dims(self.dims).values for p in parts))


def _evaluate(function: Callable, dtype: np.dtype, *arrays: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # A bad value is the solver's to flag.
        return np.asarray(function(*arrays), dtype)


def pointwise(function: Callable, *operands: xr.Variable, **attrs: Any) -> xr.Variable:
    """`function` of the broadcast operands, put off until it is needed. It must be picklable."""
    dtype = np.result_type(np.float32, max(operands, key=lambda operand: operand.ndim).dtype)
    if any(operand.chunks for operand in operands):
        evaluate = partial(_evaluate, function, dtype)
        result = xr.apply_ufunc(evaluate, *operands, dask="parallelized", output_dtypes=[dtype])
        result.attrs = attrs
    else:
        array = _Pointwise(function, list(operands), dtype)
        result = array.variable(array.dims, attrs)
    # A run plans its parts by how the files are chunked.
    widest = max(operands, key=lambda operand: operand.ndim)
    result.encoding = dict(operands[0].encoding) | dict(widest.encoding)
    return result


def rescale(variable: xr.Variable, scale: float, offset: float = 0) -> xr.Variable:
    """`variable` × scale + offset, lazily; a shallow copy if that changes nothing."""
    if scale == 1 and offset == 0:
        return variable.copy(deep=False)
    return pointwise(partial(_linear, scale, offset), variable, **variable.attrs)


def _linear(scale: float, offset: float, values: np.ndarray) -> np.ndarray:
    result = values * scale
    if offset:
        result += offset
    return result


class _Blend(LazyArray):
    def __init__(self, source: xr.Variable, steps: np.ndarray, weights: np.ndarray) -> None:
        self.source, self.steps, self.weights = source, steps, weights.astype(source.dtype)
        self.axis, self.dtype = source.get_axis_num("time"), source.dtype
        self.shape = tuple((dict(source.sizes) | {"time": steps.shape[1]}).values())

    def read(self, indices: Indices) -> np.ndarray:
        steps, weights = self.steps[:, indices[self.axis]], self.weights[:, indices[self.axis]]
        needed, places = np.unique(steps, return_inverse=True)
        key = [as_slice(needed if axis == self.axis else i) for axis, i in enumerate(indices)]
        values = np.moveaxis(self.source[tuple(key)].values, self.axis, 0)
        column = (-1,) + (1,) * (values.ndim - 1)
        result = np.zeros((steps.shape[1], *values.shape[1:]), self.dtype)
        for place, weight in zip(places.reshape(steps.shape), weights, strict=True):
            result += values[as_slice(place)] * weight.reshape(column)
        return np.moveaxis(result, 0, self.axis)


def blend_times(variable: xr.Variable, steps: np.ndarray, weights: np.ndarray) -> xr.Variable:
    """The variable whose time t is the sum over k of weights[k, t] × variable[steps[k, t]]."""
    result = _Blend(variable, steps, weights).variable(variable.dims, variable.attrs)
    result.encoding = dict(variable.encoding)
    return result
