"""Cutting a record into parts that suit the files' layout and a memory budget."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import ceil, prod

import msgspec
import numpy as np

#: A slice along each dimension.
Region = dict[str, slice]

#: Columns in a read. Fewer, and Python's overhead shows; more only costs memory.
BEST_COLUMNS = 500_000
FEWEST_COLUMNS = 50_000
#: A block of space with fewer cells than this is not worth a worker.
FEWEST_CELLS = 64
#: Enough parts for each thread that none stands idle for long at the end.
PARTS_PER_THREAD = 4
#: All the files of a read stay open until it ends.
MOST_FILES = 20


class Plan(msgspec.Struct, frozen=True):
    """A grid of parts. A part is the unit of work, of writing and of resuming."""

    edges: dict[str, list[int]]
    """Where the parts begin and end along each dimension of the forcing."""
    reads: list[int] = []
    """Further cuts in time, within a part that is too long to read at once."""

    def __len__(self) -> int:
        return prod(len(edges) - 1 for edges in self.edges.values())

    def region(self, part: int) -> Region:
        """The forcing that a part covers. Parts are numbered in the order of the files."""
        position = np.unravel_index(part, [len(edges) - 1 for edges in self.edges.values()])
        return {
            dim: slice(edges[index], edges[index + 1])
            for (dim, edges), index in zip(self.edges.items(), position, strict=True)
        }

    @property
    def blocks(self) -> int:
        """The number of blocks of space. Part p is of the block p % blocks."""
        return prod(len(edges) - 1 for dim, edges in self.edges.items() if dim != "time")

    def after(self, part: int) -> int | None:
        """The part that follows in time, in the same block."""
        return part + self.blocks if part + self.blocks < len(self) else None

    def largest(self) -> Region:
        """A region as long along each dimension as any part is."""
        spans = {dim: max(pairwise(e), key=lambda s: s[1] - s[0]) for dim, e in self.edges.items()}
        return {dim: slice(*span) for dim, span in spans.items()}

    def holding(self, place: Mapping[str, int]) -> int:
        """The part that holds this column."""
        position = [bisect_right(edges, place[dim]) - 1 for dim, edges in self.edges.items()]
        return (
            int(np.ravel_multi_index(position, [len(e) - 1 for e in self.edges.values()]))
            if position
            else 0
        )

    def slabs(self, part: int) -> list[Region]:
        """The pieces in which a part is read, in order of time."""
        region = self.region(part)
        if "time" not in region:
            return [region]
        start, stop = region["time"].start, region["time"].stop
        inner = self.reads[bisect_right(self.reads, start) : bisect_left(self.reads, stop)]
        return [region | {"time": slice(*ends)} for ends in pairwise([start, *inner, stop])]


def extent(region: Region) -> dict[str, int]:
    """A region's length along each dimension."""
    return {dim: span.stop - span.start for dim, span in region.items()}


def columns(region: Region) -> int:
    """The number of columns in a region."""
    return prod(extent(region).values())


def make_plan(
    sizes: Mapping[str, int],
    disk_chunk: Mapping[str, int],
    *,
    most_columns: int,
    threads: int,
    file_starts: Sequence[int] = (),
    periods: Sequence[int] | None = None,
    regular: bool = False,
    offsets: Mapping[str, int] = {},
    least_steps: int = 1,
    least_blocks: int = 1,
) -> Plan:
    """Parts made of whole chunks of the files, unless a chunk has more than `most_columns`.

    Chunks start afresh at each of `file_starts`. With `periods`, the edges of the means in time,
    every part holds whole periods. `regular` parts are all alike, whatever the files' lengths.
    `offsets` say where in the files a selection begins. A run with state asks for parts of
    `least_steps`, which memory may deny it, and on a cluster for `least_blocks` of space.
    """
    wanted = PARTS_PER_THREAD * threads
    share = max(FEWEST_COLUMNS, prod(sizes.values()) // wanted)
    target = min(BEST_COLUMNS, share, most_columns)
    spanned = {
        dim: size + offsets.get(dim, 0) % disk_chunk.get(dim, 1) for dim, size in sizes.items()
    }
    unit = shrink({dim: min(disk_chunk.get(dim, 1), spanned[dim]) for dim in sizes}, most_columns)
    if least_blocks > 1:
        space = {dim: size for dim, size in unit.items() if dim != "time"}
        most_cells = max(FEWEST_CELLS, prod(sizes.values()) // sizes["time"] // least_blocks)
        unit |= shrink(space, most_cells)
    if least_steps > 1:
        units = min(ceil(least_steps / unit["time"]), most_columns // prod(unit.values()))
        unit["time"] = min(spanned["time"], unit["time"] * max(1, units))
    if periods is None and least_blocks == 1:
        shape = _grow(unit, spanned, target)
    else:
        # A period cannot be shared between threads, so a short record is shared out in space.
        space = {dim: size for dim, size in spanned.items() if dim != "time"}
        cells = target // unit["time"]
        if periods is not None and least_steps == 1:
            cells = min(cells, share * (len(periods) - 1) // sizes["time"])
        if least_blocks > 1:
            cells = min(cells, most_cells)
        shape = _grow({dim: unit[dim] for dim in space}, space, cells)
        shape = _grow({"time": unit["time"]}, spanned, target // prod(shape.values())) | shape
    if file_starts:
        shape["time"] = min(
            shape["time"],
            max(unit["time"], MOST_FILES * _file_length(file_starts, spanned["time"])),
        )

    # A selection may begin inside a chunk, and the first part is then so much shorter.
    chunk = {dim: 1 if regular else disk_chunk.get(dim, 1) for dim in sizes}
    lead = {dim: offsets.get(dim, 0) % chunk[dim] for dim in sizes}
    edges = {
        dim: [0, *range(shape[dim] - lead[dim] % shape[dim], size, shape[dim]), size]
        for dim, size in sizes.items()
    }
    if disk_chunk.get("time", 1) > 1 and len(file_starts) > 1 and (periods or not regular):
        first, steps = offsets.get("time", 0), sizes["time"]
        starts = [start for start in file_starts if start < first + steps]
        cuts = _cuts_by_file([*starts, first + steps], shape["time"])
        edges["time"] = [0, *(cut - first for cut in cuts if cut > first)]
    if periods is None:
        return Plan(edges)
    together = max(1, shape["time"] * (len(periods) - 1) // sizes["time"])
    return Plan(edges | {"time": [*periods[:-1:together], periods[-1]]}, reads=edges["time"])


def shrink(shape: Mapping[str, int], most_columns: int) -> dict[str, int]:
    """`shape`, divided evenly along its slowest dimensions until it fits."""
    smaller = dict(shape)
    for dim, length in shape.items():
        room = max(1, most_columns // (prod(smaller.values()) // length))
        smaller[dim] = ceil(length / ceil(length / room))
    return smaller


def _grow(unit: Mapping[str, int], sizes: Mapping[str, int], target: int) -> dict[str, int]:
    """Whole units, added along the fastest dimensions first, up to `target` columns."""
    shape = dict(unit)
    for dim in reversed(shape):
        units = ceil(sizes[dim] / unit[dim])
        pieces = ceil(units / max(1, target // prod(shape.values())))
        shape[dim] = min(sizes[dim], ceil(units / pieces) * unit[dim])
        if pieces > 1:
            break
    return shape


def _file_length(file_starts: Sequence[int], steps: int) -> int:
    return file_starts[-1] // (len(file_starts) - 1) if len(file_starts) > 1 else steps


def _cuts_by_file(file_edges: Sequence[int], steps: int) -> list[int]:
    """Cuts at most `steps` apart, that join short files and start afresh in each long one."""
    cuts = [0]
    for start, stop in pairwise(file_edges):
        if stop - cuts[-1] > steps:
            cuts += [cut for cut in range(start, stop, steps) if cut > cuts[-1]]
    return [*cuts, file_edges[-1]]
