"""The quick way through a call that is shaped like the one before: a model's time step."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from roughflux.compiler.plan import Job
from roughflux.fluxes import Fluxes, Labels
from roughflux.solver.arrays import FLOAT32, FLOAT64, STATUS, check_target
from roughflux.solver.wiring import Wiring

#: Up to here, copying the fields costs less than describing them to the kernel afresh.
MOST_COLUMNS = 16384

NUMBERS = (float, int, np.float64)
#: The arrays that need only be copied to a buffer.
COPIED = (FLOAT32, FLOAT64, np.dtype(np.int32), np.dtype(np.int64))


class Repeat:
    """A job on buffers of its own, which are shaped like `fields`. It belongs to one thread."""

    def __init__(
        self,
        wiring: Wiring,
        fields: Mapping[str, Any],
        fixed: Mapping[str, Any],
        shape: tuple,
        labels: Labels,
    ) -> None:
        buffers = {
            name: np.empty(np.shape(v), np.result_type(v, 1.0)) for name, v in fields.items()
        }
        self.count, self.labels = len(fields), labels
        self.numbers = [(n, buffers[n]) for n, v in fields.items() if type(v) in NUMBERS]
        self.arrays = [
            (name, buffers[name], value.shape, value.dtype)
            for name, value in fields.items()
            if type(value) not in NUMBERS
        ]

        # The cell's floats lie in one block, so that one copy serves them all.
        dtype = FLOAT32 if wiring.width == 32 else FLOAT64
        names = _cell_floats(wiring.results)
        self.rows = {name: k for k, name in enumerate(names)}
        self.block = np.empty((len(names), *shape), dtype)
        others = allocate(wiring, shape, dtype, skip=names)
        self.others = [(name, array, bool(array.ndim)) for name, array in others.items()]
        self.results = {name: self.block[k, ...] for name, k in self.rows.items()} | others
        #: A caller copies its state to these before a call, and back after it.
        self.state = {key: np.empty(shape, dtype) for key in wiring.states}
        carried = {f"state.{key}": array for key, array in self.state.items()}
        inputs = wiring.inputs({**fixed, **buffers}) | carried
        self.job = Job(wiring.plan, inputs, by_row(wiring, self.results) | carried, shape)

    @staticmethod
    def suits(fields: Mapping[str, Any], size: int) -> bool:
        return 0 < size <= MOST_COLUMNS and all(
            type(v) in NUMBERS or (type(v) is np.ndarray and v.dtype in COPIED)
            for v in fields.values()
        )

    def __call__(self, fields: dict[str, Any], out: Mapping[str, Any] | None) -> Fluxes | None:
        """The results, or None if `fields` are not like those that this was made for."""
        if len(fields) != self.count:
            return None
        for name, buffer, shape, dtype in self.arrays:
            value = fields.get(name)
            if type(value) is not np.ndarray or value.shape != shape or value.dtype is not dtype:
                return None
            buffer[...] = value
        for name, buffer in self.numbers:
            value = fields.get(name)
            if type(value) not in NUMBERS:
                return None
            buffer[()] = value
        if out is not None and not out.keys() <= self.results.keys():
            return None
        self.job.run()

        if out is None:
            others = {}
            for name, array, has_axes in self.others:
                others[name] = array.copy() if has_axes else array[()]
            return Fluxes(others, self.rows, self.block.copy(), self.labels)
        results = {}
        for name, array in self.results.items():
            target = out.get(name)
            if target is None:
                results[name] = array.copy()[()]
                continue
            if type(target) is not np.ndarray or target.shape != array.shape:
                check_target(name, target, array.shape)
            if target.dtype != array.dtype or not target.flags.writeable:
                check_target(name, target, array.shape)
            target[...] = array
            results[name] = target
        return Fluxes(results, {}, None, self.labels)


def _cell_floats(results: Mapping[str, str | list[str]]) -> list[str]:
    """The results that have one shape and type, and so can be rows of one block."""
    return [name for name, rows in results.items() if name != "status" and isinstance(rows, str)]


def result_shape(rows: str | list[str], shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape if isinstance(rows, str) else (len(rows), *shape)


def allocate(
    wiring: Wiring, shape: tuple, dtype: np.dtype, skip: Any = ()
) -> dict[str, np.ndarray]:
    """Empty arrays for the results."""
    wanted = {name: rows for name, rows in wiring.results.items() if name not in skip}
    # NumPy asks for huge pages only from 4 MiB, and touching small ones costs as much as the solve.
    together = _cell_floats(wanted) if math.prod(shape) * dtype.itemsize < 1 << 22 else []
    block = np.empty((len(together), *shape), dtype)
    arrays = {name: block[k, ...] for k, name in enumerate(together)}
    return {
        name: arrays[name]
        if name in arrays
        else np.empty(result_shape(rows, shape), STATUS if name.endswith("status") else dtype)
        for name, rows in wanted.items()
    }


def by_row(wiring: Wiring, results: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The array that each result row is copied to."""
    targets = {}
    for name, rows in wiring.results.items():
        if isinstance(rows, str):
            targets[rows] = results[name]
        else:
            targets |= {row: results[name][k, ...] for k, row in enumerate(rows)}
    return targets
