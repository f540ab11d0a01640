"""Writes the nodes of an expression graph as LLVM vector instructions.

Every operation is written for whole vectors, so nothing depends on a vectoriser's choice. It is
written in several copies for neighbouring vectors, which keeps the processor busy through long
chains of dependent steps. No fast-math flag is set: the bits follow from the graph alone.
"""

import struct
from collections.abc import Iterable

import numpy as np

from roughflux.compiler import Term
from roughflux.compiler.graph import CONDITIONS, DOUBLE, SINGLE, Loop, Node, is_op, walk
from roughflux.compiler.look_up import look_up
from roughflux.compiler.vector_maths import EXPANSIONS

SCALAR = {SINGLE: "float", DOUBLE: "double"}
INSTRUCTIONS = {
    "add": "fadd", "mul": "fmul", "div": "fdiv",
    "less": "fcmp olt", "at_most": "fcmp ole", "equal": "fcmp oeq",
}  # fmt: skip
INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "copysign": "copysign", "fused": "fmuladd"}


def _fused(node: Node) -> tuple[Term, Term, Term] | None:
    """The a, b, c of a sum that can be done as a b + c."""
    if node.op == "add":
        for product, rest in (node.args, node.args[::-1]):
            if is_op(product, "mul"):
                return *product.args, rest
            if is_op(product, "neg") and is_op(product.args[0], "mul"):
                a, b = product.args[0].args
                return a, -b, rest
    return None


class Writer:
    """Gathers `lines`. The caller puts the fields, as floats of `storage` bits, in `names`."""

    def __init__(self, lanes: int, copies: int, storage: int) -> None:
        self.lanes, self.copies, self.storage = lanes, copies, storage
        self.mask = f"<{lanes} x i1>"
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self.names: dict[Node, list[str]] = {}
        self._lowered: dict[Node, tuple[str, tuple[Term, ...]]] = {}
        self._looked_up: dict[tuple[object, str], list[str]] = {}
        self._block = "entry"
        self._count = 0

    def type(self, width: int) -> str:
        return f"<{self.lanes} x {SCALAR[width]}>"

    def emit(self, text: str) -> str:
        self._count += 1
        self.lines.append(f"%v{self._count} = {text}")
        return f"%v{self._count}"

    def begin(self, block: str) -> None:
        self.lines += [f"br label %{block}", f"{block}:"]
        self._block = block

    def operands(self, node: Node) -> tuple[Term, ...]:
        """What `node` is computed from, once elementary functions are written out."""
        if node not in self._lowered:
            if node.op in EXPANSIONS:
                self._lowered[node] = "same", (EXPANSIONS[node.op](*node.args),)
            elif node.op == "sloped":
                self._lowered[node] = "same", node.args[:1]
            elif parts := _fused(node):
                self._lowered[node] = "fused", parts
            else:
                self._lowered[node] = node.op, node.args
        return self._lowered[node][1]

    def hoist(self, nodes: Iterable[Node]) -> None:
        """Write, once for all copies, those of `nodes` that follow from what is written so far."""
        for node in nodes:
            known = (x in self.names for x in self.operands(node) if isinstance(x, Node))
            if node.op not in ("field", "variable") and all(known):
                self.names[node] = [self._compute(node, 0)] * self.copies

    def schedule(self, roots: Iterable[Term]) -> None:
        """Write `roots`, and whatever they still need."""
        for node in self._pending(roots):
            if node in self.names:
                continue
            if node.op == "variable":
                self._write_loop(node.label)
            else:
                self.names[node] = [self._compute(node, k) for k in range(self.copies)]

    def operand(self, value: Term, copy: int, width: int) -> str:
        if not isinstance(value, Node):
            with np.errstate(over="ignore"):
                exact = float(np.float32(value) if width == SINGLE else value)
            return self._splat(SCALAR[width], "0x" + struct.pack(">d", exact).hex())
        name, own = self.names[value][copy], self.storage if value.op == "field" else value.width
        if own == width or value.op in CONDITIONS:
            return name
        convert = "fpext" if width == DOUBLE else "fptrunc"
        return self.emit(f"{convert} {self.type(own)} {name} to {self.type(width)}")

    def _splat(self, kind: str, text: object) -> str:
        return "<" + ", ".join([f"{kind} {text}"] * self.lanes) + ">"

    def _pending(self, roots: Iterable[Term]) -> list[Node]:
        return list(walk(roots, lambda node: () if node in self.names else self.operands(node)))

    def _compute(self, node: Node, copy: int) -> str:
        args = [self.operand(operand, copy, node.width) for operand in self.operands(node)]
        op, kind, mask = self._lowered[node][0], self.type(node.width), self.mask
        if op in ("same", "cast", "copy"):
            return args[0]
        if op == "entry":
            table, term = node.label
            if (table, args[0]) not in self._looked_up:
                self._looked_up[table, args[0]] = look_up(self, table, args[0], node.width)
            return self._looked_up[table, args[0]][term]
        if op in INSTRUCTIONS:
            return self.emit(f"{INSTRUCTIONS[op]} {kind} {args[0]}, {args[1]}")
        if op in INTRINSICS:
            function = f"{kind} @llvm.{INTRINSICS[op]}.v{self.lanes}f{node.width}"
            self.declarations.add(f"declare {function}({', '.join([kind] * len(args))})")
            return self.emit(f"call {function}({', '.join(f'{kind} {arg}' for arg in args)})")
        match op:
            case "neg":
                return self.emit(f"fneg {kind} {args[0]}")
            case "inverse":
                return self.emit(f"fdiv {kind} {self.operand(1.0, copy, node.width)}, {args[0]}")
            case "min" | "max":  # a NaN in the first operand is kept
                test = "olt" if op == "min" else "ogt"
                chosen = self.emit(f"fcmp {test} {kind} {args[1]}, {args[0]}")
                return self.emit(f"select {mask} {chosen}, {kind} {args[1]}, {kind} {args[0]}")
            case "where":
                return self.emit(f"select {mask} {args[0]}, {kind} {args[1]}, {kind} {args[2]}")
            case "and" | "or":
                return self.emit(f"{op} {mask} {args[0]}, {args[1]}")
            case "not":
                return self.emit(f"xor {mask} {args[0]}, {self._splat('i1', 'true')}")
            case "bits":
                instruction, number = node.label
                integers = f"<{self.lanes} x i{node.width}>"
                bits = [self.emit(f"bitcast {kind} {arg} to {integers}") for arg in args]
                other = bits[1] if number is None else self._splat(f"i{node.width}", number)
                result = self.emit(f"{instruction} {integers} {bits[0]}, {other}")
                return self.emit(f"bitcast {integers} {result} to {kind}")
        raise NotImplementedError(op)

    def _write_loop(self, loop: Loop) -> None:
        body, copies = [*loop.following.values(), loop.busy], range(self.copies)
        self.schedule(loop.start.values())
        self.schedule([node for node in self._pending(body) if node.level < loop.level])
        start = {n: [self.operand(v, k, loop.width) for k in copies] for n, v in loop.start.items()}

        self._count += 1
        before, inside = self._block, f"loop{self._count}"
        for i, node in enumerate(loop.values.values()):
            self.names[node] = [f"%{inside}.{i}.{k}" for k in copies]
        self.begin(inside)
        top = len(self.lines)
        self.schedule(body)
        self.lines[top:top] = [
            f"{self.names[node][k]} = phi {self.type(loop.width)} [{start[name][k]}, %{before}], "
            f"[{self.names[loop.following[name]][k]}, %{inside}]"
            for name, node in loop.values.items()
            for k in copies
        ]

        busy, *others = self.names[loop.busy]
        for other in others:
            busy = self.emit(f"or {self.mask} {busy}, {other}")
        bits = self.emit(f"bitcast {self.mask} {busy} to i{self.lanes}")
        again = self.emit(f"icmp ne i{self.lanes} {bits}, 0")
        self._block = f"{inside}.end"
        self.lines += [f"br i1 {again}, label %{inside}, label %{self._block}", f"{self._block}:"]
