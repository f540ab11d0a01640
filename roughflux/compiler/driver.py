"""The block driver, in Numba: it moves and sorts columns, and the stages do the arithmetic.

For each block and step it brings the inputs to rows, runs the tasks, and copies the results out.
It allocates nothing and raises nothing, so its machine code stands without Numba or Python.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, njit, types
from numba.extending import intrinsic, register_jitable

from roughflux.compiler import layout
from roughflux.compiler.layout import BLOCK, FLOAT32, FLOAT64, LANES, NONE, NUMBER, PITCH, RANKS

OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
routine = register_jitable(**OPTIONS)
untyped_intrinsic: Any = intrinsic


@untyped_intrinsic
def call_stage(_: Any, function: Any, rows: Any, columns: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [arg.type for arg in args[1:]])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.void(*[types.int64] * 4), emit


def _pointer_to(number: Any) -> Any:
    """A function from an address to the numbers of this type that start there."""
    kind = types.CPointer(number)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(kind))

    return intrinsic(lambda _, address: (kind(types.int64), emit))


def _record_of(dtype: np.dtype) -> Any:
    """A function from the address of a table of this type, and an index, to that record."""
    kind = from_dtype(dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.add(args[0], builder.mul(args[1], args[1].type(dtype.itemsize)))
        return builder.inttoptr(address, context.get_value_type(kind))

    return intrinsic(lambda _, table, index: (kind(types.int64, types.int64), emit))


doubles, singles = _pointer_to(types.float64), _pointer_to(types.float32)
shorts, longs = _pointer_to(types.int16), _pointer_to(types.int64)
job_at, array_at, task_at = map(_record_of, (layout.JOB, layout.ARRAY, layout.TASK))
call_at, tally_at = _record_of(layout.CALL), _record_of(layout.TALLY)


@routine
def read(job: Any, row: int, i: int) -> float:
    return np.float64(singles(row)[i]) if job.kind == FLOAT32 else doubles(row)[i]


@routine
def copy(target: Any, at: int, step: Any, source: Any, start: int, stride: Any, n: int) -> None:
    if step == 1 and stride == 1:  # apart, so that it is vectorised
        for i in range(n):
            target[at + i] = source[start + i]
    else:
        for i in range(n):
            target[at + i * step] = source[start + i * stride]


@routine
def copy_line(row: Any, at: int, array: Any, start: int, stride: int, n: int, inward: Any) -> None:
    if inward and array.kind == FLOAT64:
        copy(row, at, np.int64(1), doubles(array.address), start, stride, n)
    elif inward:
        copy(row, at, np.int64(1), singles(array.address), start, stride, n)
    elif array.kind == FLOAT64:
        copy(doubles(array.address), start, stride, row, at, np.int64(1), n)
    elif array.kind == FLOAT32:
        copy(singles(array.address), start, stride, row, at, np.int64(1), n)
    else:
        copy(shorts(array.address), start, stride, row, at, np.int64(1), n)


@routine
def transfer(job: Any, array: Any, step: int, first: int, n: int, inward: Any) -> None:
    """Move `n` columns from `first` on between an array and its row, a line at a time."""
    row = longs(job.rows)[array.row] = job.block + array.row * PITCH
    last, done = job.dimensions - 1, 0
    stride = array.strides[last]
    while done < n:
        rest, start = first + done, step * array.step_stride
        length = min(n - done, job.shape[last] - rest % job.shape[last])
        for axis in range(last, -1, -1):
            start += rest % job.shape[axis] * array.strides[axis]
            rest //= job.shape[axis]
        whole = length == n and n % LANES == 0 and stride == 1 and array.kind == job.kind
        if inward and whole and not array.changed:
            size = 4 if job.kind == FLOAT32 else 8
            longs(job.rows)[array.row] = array.address + size * start  # read it where it lies
        elif job.kind == FLOAT32:
            copy_line(singles(row), done, array, start, stride, length, inward)
        else:
            copy_line(doubles(row), done, array, start, stride, length, inward)
        done += length


@routine
def run_stage(job: Any, number: int, columns: int, n: int) -> None:
    """Make a call for the block's first `n` columns, or for the `n` listed at `columns`."""
    call, arguments = call_at(job.calls, number), longs(job.arguments)
    for k in range(call.links):
        arguments[k] = longs(job.rows)[longs(job.links)[call.link + k]]
    call_stage(call.function, job.arguments, columns, n)


@routine
def run_listed(job: Any, number: int, columns: int, n: int) -> None:
    """The last vector is filled with repeats of its last column, which all give the same bits."""
    listed, kept = longs(columns), longs(job.lists + layout.ENDS * PITCH + PITCH // 2)
    for i in range(LANES):
        kept[i], listed[n + i] = listed[n + i], listed[n - 1]
    run_stage(job, number, columns, n)
    for i in range(LANES):
        listed[n + i] = kept[i]


@routine
def count_marks(job: Any, n: int) -> int:
    count = 0
    for i in range(n):
        count += read(job, job.block + layout.MARK_ROW * PITCH, i) != 0
    return count


@routine
def sort_by_rank(job: Any, ranks: int, n: int) -> None:
    """A counting sort of CHOSEN into SORTED, which leaves in ENDS where each rank ends."""
    chosen, order = (
        longs(job.lists + layout.CHOSEN * PITCH),
        longs(job.lists + layout.SORTED * PITCH),
    )
    place, ends = longs(job.lists + layout.SPARE * PITCH), longs(job.lists + layout.ENDS * PITCH)
    for r in range(2 * RANKS + 1):
        ends[r] = 0
    for i in range(n):
        r = int(read(job, ranks, chosen[i]))
        ends[r] += 1
        place[i] = ends[r] << 8 | r  # the column's place within its rank, and the rank
    for r in range(2 * RANKS):
        ends[r + 1] += ends[r]
    for i in range(n):
        order[ends[place[i] & 255] - (place[i] >> 8)] = chosen[i]


@routine
def choose(job: Any, task: Any, n: int) -> int:
    """List in CHOSEN the columns that a task takes, and count them."""
    chosen, count = longs(job.lists + layout.CHOSEN * PITCH), 0
    if task.weight == NONE:
        for i in range(n):
            chosen[i] = i
        return n
    weights = longs(job.rows)[task.weight]
    for i in range(n):
        chosen[count] = i
        count += read(job, weights, i) > 0
    return count


@routine
def run_chosen(job: Any, call: int, count: int, n: int, every: bool) -> None:
    """Make a call for the `count` CHOSEN columns or, with `every`, for all `n` of the block."""
    chosen = job.lists + layout.CHOSEN * PITCH
    if call != NONE and every:
        run_stage(job, call + layout.ALL, chosen, n)
    elif call != NONE:
        run_listed(job, call + layout.LISTED, chosen, count)


@routine
def search(job: Any, task: Any, tally: Any, n: int) -> None:
    count = choose(job, task, n)
    if count == 0:
        return
    most = 3 * count > 2 * n  # working on every column is then cheaper than picking them out
    run_chosen(job, task.before, count, n, most)
    run_chosen(job, task.call, count, n, most)
    sort_by_rank(job, longs(job.rows)[task.rank], count)

    start = 0
    for stage, last in ((layout.REJECT, 0), (layout.LOWER, RANKS), (layout.UPPER, 2 * RANKS)):
        size = longs(job.lists + layout.ENDS * PITCH)[last] - start
        group = job.lists + layout.SORTED * PITCH + 8 * start
        start += size
        if size == 0:
            continue
        run_listed(job, task.call + stage, group, size)
        marked = count_marks(job, size)
        if stage == layout.REJECT:
            tally.marked += marked
            continue
        tally.solved += size
        if marked:
            again, found = job.lists + layout.SPARE * PITCH, 0
            for i in range(size):
                longs(again)[found] = longs(group)[i]
                found += read(job, job.block + layout.MARK_ROW * PITCH, i) != 0
            run_listed(job, task.call + layout.CAREFUL, again, found)
    run_chosen(job, task.after, count, n, count == n)


@routine
def run_block(job: Any, step: int, first: int, n: int) -> None:
    for k in range(job.inputs):
        array = array_at(job.arrays, k)
        if array.kind != NUMBER and (step == 0 or array.step_stride):
            transfer(job, array, step, first, n, np.bool_(True))
    for t in range(job.task_count):
        task, tally = task_at(job.tasks, t), tally_at(job.tallies, t)
        if task.rank != NONE:
            search(job, task, tally, n)
        else:
            run_stage(job, task.call, job.lists, n)
            tally.marked += count_marks(job, n)
    for k in range(job.inputs, job.inputs + job.outputs):
        array = array_at(job.arrays, k)
        if step == job.steps - 1 or array.step_stride:
            transfer(job, array, step, first, n, np.bool_(False))


def drive(address: int) -> None:
    job = job_at(address, 0)
    for row in range(job.row_count):
        longs(job.rows)[row] = job.block + row * PITCH
    for k in range(job.inputs):
        array = array_at(job.arrays, k)
        row, value = job.block + array.row * PITCH, array.value
        for i in range(min(job.last - job.first, BLOCK) if array.kind == NUMBER else 0):
            if job.kind == FLOAT32:
                singles(row)[i] = value
            else:
                doubles(row)[i] = value
    for t in range(job.task_count):
        tally_at(job.tallies, t).solved = tally_at(job.tallies, t).marked = 0

    for first in range(job.first, job.last, BLOCK):
        n = min(BLOCK, job.last - first)
        for step in range(job.steps):
            run_block(job, step, first, n)


def driver_text() -> str:
    """The driver as LLVM text, with the C function `void drive(int64 job)`.

    Numba's own wrappers would tie it to Numba's run time, for errors that it never raises.
    The text follows Numba's settings: what is cached comes from `standard_driver_text`.
    """
    signature = (types.int64,)
    options: Any = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    bare: Any = njit([signature], **options)(drive)
    name = bare.overloads[signature].fndesc.mangled_name
    return f"""{bare.inspect_llvm(signature)}
define void @drive(i64 %job) {{
  %result = alloca i8*
  %error = alloca i8*
  call i32 @"{name}"(i8** %result, i8** %error, i64 %job)
  ret void
}}"""
