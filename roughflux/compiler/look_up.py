"""Writes the instructions that fetch a row of a table for each lane, as a vector for each column.

A processor's own gather loads one number at a time. Loading 16 bytes of each row, and transposing
them, takes a fraction of that.
"""

from collections.abc import Iterable
from typing import Protocol

from roughflux.compiler.graph import SINGLE
from roughflux.compiler.tables import COEFFICIENTS, Table


class Emitter(Protocol):
    lanes: int
    lines: list[str]
    declarations: set[str]

    def emit(self, text: str) -> str: ...


def look_up(writer: Emitter, table: Table, pieces: str, width: int) -> list[str]:
    """`pieces` is a vector of floats whose bits are the places of the rows, in bytes."""
    lanes, rows, emit = writer.lanes, table.rows, writer.emit
    kind, group = "float" if width == SINGLE else "double", 128 // width
    content = "\\" + rows.tobytes().hex("\\")
    writer.declarations.add(
        f'@{table.name} = private constant [{rows.nbytes} x i8] c"{content}", align 64'
    )
    integers = f"<{lanes} x i{width}>"
    numbers = emit(f"bitcast <{lanes} x {kind}> {pieces} to {integers}")
    # Through memory, which is quicker than taking the lanes out one by one.
    writer.lines.append(f"store volatile {integers} {numbers}, ptr %scratch, align 32")
    starts = []
    for lane in range(lanes):
        place = emit(f"getelementptr i{width}, ptr %scratch, i64 {lane}")
        number = emit(f"load volatile i{width}, ptr {place}")
        number = emit(f"zext i32 {number} to i64") if width == SINGLE else number
        starts.append(emit(f"getelementptr i8, ptr @{table.name}, i64 {number}"))

    def shuffle(a: str, b: str, size: int, order: Iterable[int]) -> str:
        mask = [f"i32 {k}" for k in order]
        operands = f"<{size} x {kind}> {a}, <{size} x {kind}> {b}"
        return emit(f"shufflevector {operands}, <{len(mask)} x i32> <{', '.join(mask)}>")

    def joined(parts: list[str]) -> str:
        size = group
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts, size = [shuffle(a, b, size, range(2 * size)) for a, b in pairs], 2 * size
        return parts[0]

    def interleaved(a: str, b: str, half: int) -> str:
        """Within each 16 bytes, one half of `a` and of `b`, by turns."""
        own = (first + k for first in range(half, lanes, group) for k in range(group // 2))
        return shuffle(a, b, lanes, (k + side for k in own for side in (0, lanes)))

    columns: list[str] = []
    for first in range(0, COEFFICIENTS[width], group):
        places = [emit(f"getelementptr {kind}, ptr {start}, i64 {first}") for start in starts]
        loads = [emit(f"load <{group} x {kind}>, ptr {place}, align 16") for place in places]
        vectors = [joined(loads[k::group]) for k in range(group)]
        for _ in range(group // 2):
            pairs = zip(vectors[: group // 2], vectors[group // 2 :], strict=True)
            vectors = [interleaved(a, b, half) for a, b in pairs for half in (0, group // 2)]
        columns += vectors
    return columns
