"""Writes an expression graph as a *stage*: an LLVM function over rows of columns.

A stage is `void stage(float **rows, int64 *columns, int64 count)`. Inputs' rows come first, then
outputs'. It takes the first `count` columns or, if it is `listed`, those in `columns`. Either way
it goes on to the end of its last vector, so rows and lists need that much room.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from roughflux.compiler import Term
from roughflux.compiler.graph import Node, operands_through_loops, walk
from roughflux.compiler.instructions import SCALAR, Writer
from roughflux.compiler.layout import BLOCK, MARK


@dataclass(frozen=True, kw_only=True)
class Form:
    """How a stage meets its rows."""

    #: Bits in each float of a row.
    storage: int
    listed: bool = False
    #: The inputs that are the same in every column. What follows from them is computed once.
    uniform: frozenset[str] = frozenset()


def write_stage(
    inputs: Sequence[str], outputs: Mapping[str, Term], form: Form, lanes: int, copies: int
) -> str:
    """LLVM text for a stage that takes `copies` vectors of `lanes` columns at a time."""
    writer = _RowWriter(lanes, copies, form)
    rows = [writer.row(k) for k in range(len(inputs) + len(outputs))]
    needed = list(
        walk(outputs.values(), lambda node: operands_through_loops(node, writer.operands))
    )
    fields = {node: rows[inputs.index(node.label)] for node in needed if node.op == "field"}

    writer.load_uniform({node: row for node, row in fields.items() if node.label in form.uniform})
    writer.hoist(needed)
    writer.begin("columns")
    writer.lines.append("%first = phi i64 [0, %entry], [%next, %advance]")
    writer.load({node: row for node, row in fields.items() if node.label not in form.uniform})
    writer.schedule(outputs.values())
    writer.store(list(zip(outputs, outputs.values(), rows[len(inputs) :], strict=True)))
    writer.begin("advance")
    return "\n".join([
        *sorted(writer.declarations),
        "define void @stage(i64* noalias %rows, i64* noalias %list, i64 %count) nounwind {",
        "entry:",
        f"%scratch = alloca <{lanes} x double>, align 32",
        *writer.lines,
        f"%next = add i64 %first, {lanes * copies}",
        "%more = icmp slt i64 %next, %count",
        "br i1 %more, label %columns, label %exit",
        "exit:",
        "ret void",
        "}",
    ])  # fmt: skip


class _RowWriter(Writer):
    def __init__(self, lanes: int, copies: int, form: Form) -> None:
        super().__init__(lanes, copies, form.storage)
        self.listed = form.listed
        self.scalar, self.vector = SCALAR[form.storage], self.type(form.storage)

    def row(self, number: int) -> str:
        address = self.emit(f"load i64, i64* {self.element('i64', '%rows', number)}")
        return self.emit(f"inttoptr i64 {address} to {self.scalar}*")

    def element(self, kind: str, start: str, index: object) -> str:
        return self.emit(f"getelementptr {kind}, {kind}* {start}, i64 {index}")

    def position(self, copy: int, lane: int = 0) -> str:
        return self.emit(f"add i64 %first, {copy * self.lanes + lane}")

    def columns(self, copy: int) -> list[str]:
        places = (self.element("i64", "%list", self.position(copy, n)) for n in range(self.lanes))
        return [self.emit(f"load i64, i64* {place}") for place in places]

    def whole(self, row: str, copy: int) -> str:
        """The operand for a vector of neighbouring columns."""
        start = self.element(self.scalar, row, self.position(copy))
        address = self.emit(f"bitcast {self.scalar}* {start} to {self.vector}*")
        return f"{self.vector}* {address}, align 4"

    def gather(self, places: Sequence[str]) -> str:
        vector = "undef"
        for lane, place in enumerate(places):
            value = self.emit(f"load {self.scalar}, {self.scalar}* {place}")
            vector = self.emit(
                f"insertelement {self.vector} {vector}, {self.scalar} {value}, i32 {lane}"
            )
        return vector

    def fetch_next_block(self, row: str, copy: int) -> None:
        """A row may lie in the caller's array, whose next block can load meanwhile."""
        place = self.element(self.scalar, row, self.position(copy, BLOCK))
        self.declarations.add("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
        self.lines.append(f"call void @llvm.prefetch.p0(ptr {place}, i32 0, i32 2, i32 1)")

    def load_uniform(self, fields: Mapping[Node, str]) -> None:
        for node, row in fields.items():
            self.names[node] = [self.gather([row] * self.lanes)] * self.copies

    def load(self, fields: Mapping[Node, str]) -> None:
        # A vector's columns stay in registers while every row is read for it.
        for copy in range(self.copies):
            columns = self.columns(copy) if self.listed else []
            for node, row in fields.items():
                if self.listed:
                    value = self.gather([self.element(self.scalar, row, c) for c in columns])
                else:
                    value = self.emit(f"load {self.vector}, {self.whole(row, copy)}")
                    self.fetch_next_block(row, copy)
                self.names.setdefault(node, []).append(value)

    def store(self, outputs: Sequence[tuple[str, Term, str]]) -> None:
        for copy in range(self.copies):
            columns = self.columns(copy) if self.listed else []
            for name, value, row in outputs:
                vector = f"{self.vector} {self.operand(value, copy, self.storage)}"
                if not self.listed or name == MARK:
                    self.lines.append(f"store {vector}, {self.whole(row, copy)}")
                    continue
                for lane, column in enumerate(columns):
                    one = self.emit(f"extractelement {vector}, i32 {lane}")
                    place = self.element(self.scalar, row, column)
                    self.lines.append(f"store {self.scalar} {one}, {self.scalar}* {place}")
