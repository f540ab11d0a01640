"""A plan as a function that Numba code can call."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numba import njit

from roughflux.compiler.plan import Job, Plan, Value, driver
from roughflux.errors import InputError

#: Compiled callers hold the addresses of these jobs' tables, for as long as the process lives.
_templates: list[Job] = []


def jitted(
    plan: Plan, constants: Mapping[str, Value], fields: Sequence[str], results: Sequence[str]
) -> Callable[[np.ndarray, np.ndarray], None]:
    """`step(fields, results)`, whose arrays have the rows `fields` and `results` of the plan."""
    inputs = {**constants, **dict.fromkeys(fields, np.empty(1))}
    for row in plan.inputs:
        if row not in fields and np.ndim(inputs[row]):
            name = row.rpartition(".")[2]
            raise InputError(f"{name} is an array. For Numba, pass it as one of the named fields.")
        if row not in fields:
            inputs[row] = float(inputs[row])
    template = Job(plan, inputs, dict.fromkeys(results, np.empty(1)), (1,))
    _templates.append(template)

    table, described = template.table.reshape(1), template.memory["arrays"]
    sources = np.array([fields.index(row) if row in fields else -1 for row in plan.inputs])
    block, lists, rows, arguments, tallies = (memory.nbytes for memory in template.work.values())
    field_count, result_count, drive = len(fields), len(results), driver()

    # Under NUMBA_DISABLE_JIT this runs as it stands, so it must be good NumPy too.
    @njit(nogil=True)
    def step(fields: np.ndarray, results: np.ndarray) -> None:
        given, wanted = fields.dtype.type(0), results.dtype.type(0)
        if not (isinstance(given, np.float64) and isinstance(wanted, np.float64)):
            raise TypeError("fields and results must be float64")
        if fields.shape[0] != field_count or results.shape[0] != result_count:
            raise ValueError("fields needs a row for each name, and results one for each output")
        if fields.ndim > 2 or fields.shape[1:] != results.shape[1:]:
            raise ValueError("fields and results must be 1-D, or 2-D with the same columns")
        jobs, arrays = table.copy(), described.copy()
        for k in range(arrays.size):
            if k >= sources.size:
                first = np.int64(results.ctypes.data) + (k - sources.size) * results.strides[0]
                arrays[k]["address"], arrays[k]["strides"][0] = first, results.strides[-1] // 8
            elif sources[k] >= 0:
                first = np.int64(fields.ctypes.data) + sources[k] * fields.strides[0]
                arrays[k]["address"], arrays[k]["strides"][0] = first, fields.strides[-1] // 8

        work = np.empty(block + lists + rows + arguments + tallies, np.uint8)
        job = jobs[0]
        job["last"] = job["shape"][0] = results.size // result_count
        job["arrays"], job["block"] = arrays.ctypes.data, work.ctypes.data
        job["lists"] = job["block"] + block
        job["rows"] = job["lists"] + lists
        job["arguments"] = job["rows"] + rows
        job["tallies"] = job["arguments"] + arguments
        drive(int(jobs.ctypes.data))
        _hold(jobs, arrays, work, fields, results)

    return step


@njit
def _hold(*arrays: np.ndarray) -> None:
    """Numba frees an array after its last use, and does not count a use of its address."""
