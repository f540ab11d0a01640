"""HDF5's shuffle, which stores the first bytes of all values, then the second bytes, and so on."""

import ctypes
import sys
from collections.abc import Callable
from functools import cache

import numpy as np

from roughflux.compiler.cache import function_address

LANES = 32


def join(planes: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The values whose bytes are the rows of `planes`. Each row must be contiguous."""
    values = np.empty(planes.shape[1], dtype)
    done = _move("join", planes, values)
    values[done:].view(np.uint8).reshape(-1, dtype.itemsize)[...] = planes[:, done:].T
    return values


def split(values: np.ndarray) -> np.ndarray:
    """The bytes of `values`, as a row for each place in a value."""
    values = np.ascontiguousarray(values).reshape(-1)
    planes = np.empty((values.itemsize, values.size), np.uint8)
    done = _move("split", planes, values)
    planes[:, done:] = values[done:].view(np.uint8).reshape(-1, values.itemsize).T
    return planes


def _move(way: str, planes: np.ndarray, values: np.ndarray) -> int:
    """Move whole vectors of values, and return how many values that was."""
    count = values.size // LANES * LANES if sys.byteorder == "little" else 0
    if count and values.itemsize > 1:
        _mover(way, values.itemsize)(
            planes.ctypes.data, planes.strides[0], values.ctypes.data, count
        )
        return count
    return 0


@cache
def _mover(way: str, size: int) -> Callable[[int, int, int, int], None]:
    narrow, wide = f"<{LANES} x i8>", f"<{LANES} x i{8 * size}>"
    lines = [f"%place = getelementptr i{8 * size}, ptr %values, i64 %first"]
    if way == "split":
        lines.append(f"%whole = load {wide}, ptr %place, align 1")
    whole = "zeroinitializer"
    for k in range(size):
        shift = "<" + ", ".join([f"i{8 * size} {8 * k}"] * LANES) + ">"
        lines += [
            f"%row{k} = mul i64 %pitch, {k}",
            f"%at{k} = add i64 %row{k}, %first",
            f"%plane{k} = getelementptr i8, ptr %planes, i64 %at{k}",
        ]
        if way == "split":
            lines += [
                f"%shifted{k} = lshr {wide} %whole, {shift}",
                f"%byte{k} = trunc {wide} %shifted{k} to {narrow}",
                f"store {narrow} %byte{k}, ptr %plane{k}, align 1",
            ]
        else:
            lines += [
                f"%byte{k} = load {narrow}, ptr %plane{k}, align 1",
                f"%wide{k} = zext {narrow} %byte{k} to {wide}",
                f"%shifted{k} = shl {wide} %wide{k}, {shift}",
                f"%whole{k} = or {wide} %shifted{k}, {whole}",
            ]
            whole = f"%whole{k}"
    if way == "join":
        lines.append(f"store {wide} {whole}, ptr %place, align 1")
    text = "\n".join([
        "define void @move(ptr noalias %planes, i64 %pitch, ptr noalias %values, i64 %count) {",
        "entry:", "br label %loop", "loop:", "%first = phi i64 [0, %entry], [%next, %loop]",
        *lines,
        f"%next = add i64 %first, {LANES}", "%more = icmp slt i64 %next, %count",
        "br i1 %more, label %loop, label %exit", "exit:", "ret void", "}",
    ])  # fmt: skip
    address = function_address("move", text, lambda: text, announce=False)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(address)
