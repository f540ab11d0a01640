"""The tables through which `plan` tells the `driver` what to do. Every address is an integer."""

import numpy as np

#: Columns in a block, whose rows stay in the processor's cache.
BLOCK = 1024
#: The most columns that a stage takes at once; rows and lists are padded to a multiple of this.
LANES = 32
#: Bytes from one row to the next. The odd cache line keeps rows off each other's cache sets.
PITCH = 8 * (BLOCK + LANES) + 64
#: Columns are sorted into rank 0, rejected; then this many lower ranks; then as many upper.
RANKS = 16
MOST_DIMENSIONS = 8

#: A stage's output of this name is 1 in the columns to count or to try again. It is stored in the
#: order in which the stage took them.
MARK, MARK_ROW = "mark", 0

FLOAT64, FLOAT32, INT16, NUMBER = range(4)
KINDS = {np.dtype(np.float64): FLOAT64, np.dtype(np.float32): FLOAT32, np.dtype(np.int16): INT16}

#: A caller's array, which is brought to or from a row of the block; or a NUMBER, in `value`.
#: One whose `step_stride` is 0 is brought in before the first step only, or out after the last.
#: An input is read where it lies if it can be, unless it is `changed` by a stage.
ARRAY = np.dtype([
    ("address", "i8"), ("kind", "i8"), ("value", "f8"), ("row", "i8"), ("changed", "i8"),
    ("step_stride", "i8"), ("strides", "i8", (MOST_DIMENSIONS,)),  # in elements
])  # fmt: skip

#: A stage, and where the numbers of its rows stand in the table of links.
CALL = np.dtype([("function", "i8"), ("link", "i8"), ("links", "i8")])

#: A task takes the columns whose `weight`, if it has one, is positive. Each stage that it runs on
#: those has two calls: one for ALL of a block, and one for a LISTED few. A search has a `rank` row,
#: and from `call` on, its guess and its four later stages. The others are optional.
TASK = np.dtype([
    ("call", "i8"), ("rank", "i8"), ("weight", "i8"), ("before", "i8"), ("after", "i8"),
])  # fmt: skip
ALL, LISTED, REJECT, LOWER, UPPER, CAREFUL = range(6)
NONE = -1

#: For each task, the columns that it solved and those that it rejected as invalid or marked.
TALLY = np.dtype([("solved", "i8"), ("marked", "i8")])

#: One thread's job: the columns from `first` to before `last`, in rows of this `kind`.
#: Each block is taken through all the `steps` before the next begins.
#: From `tallies` on, the memory is the job's own.
JOB = np.dtype([
    ("first", "i8"), ("last", "i8"), ("kind", "i8"), ("steps", "i8"),
    ("dimensions", "i8"), ("shape", "i8", (MOST_DIMENSIONS,)),
    ("arrays", "i8"), ("inputs", "i8"), ("outputs", "i8"), ("row_count", "i8"),
    ("tasks", "i8"), ("task_count", "i8"), ("calls", "i8"), ("links", "i8"),
    ("tallies", "i8"), ("block", "i8"), ("lists", "i8"), ("rows", "i8"), ("arguments", "i8"),
])  # fmt: skip
#: The `lists`, of 64-bit integers.
CHOSEN, SORTED, SPARE, ENDS = range(4)
