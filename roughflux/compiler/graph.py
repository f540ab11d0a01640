"""Symbols that record what a NumPy formula does with them.

Calling a formula on `Node`s gives its expression graph, which `autodiff` differentiates and
`codegen` turns into vector instructions. Equal expressions are one node, so shared work is done
once, and what no result needs is never computed.

Python numbers stay numbers. Where float32 meets float64 the result is float32: start an iteration
from a float32 value and it runs in float32, on constants that were worked out in float64.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from roughflux.compiler import Term
from roughflux.errors import InputError

SINGLE, DOUBLE = 32, 64

#: The operations that a graph may hold, with their meaning.
MEANING: dict[str, Callable[..., Any]] = {
    "add": np.add, "mul": np.multiply, "neg": np.negative, "inverse": lambda x: np.divide(1.0, x),
    "div": lambda a, b: np.divide(a, b),
    "abs": np.abs, "copysign": np.copysign, "min": np.minimum, "max": np.maximum,
    "sqrt": np.sqrt, "cbrt": np.cbrt, "exp": np.exp, "log": np.log, "cos": np.cos,
    "atan2": np.arctan2, "where": np.where, "cast": lambda x: x, "sloped": lambda x, *_: x,
    "less": np.less, "at_most": np.less_equal, "equal": np.equal,
    "and": np.logical_and, "or": np.logical_or, "not": np.logical_not,
}  # fmt: skip
CONDITIONS = frozenset({"less", "at_most", "equal", "and", "or", "not"})

ADVICE = (
    "A scheme is compiled for many columns at once, so write it with NumPy: "
    "np.where(test, a, b) for `if`, np.minimum for min, np.log for math.log, & and | for and, or."
)


class Node(np.lib.mixins.NDArrayOperatorsMixin):
    """One value in every column: `op` applied to `args`, in a float of `width` bits."""

    def __init__(self, op: str, args: tuple[Term, ...], width: int, label: Any = None) -> None:
        self.op, self.args, self.width, self.label = op, args, width, label
        #: The number of the latest `Loop` on which this depends.
        self.level: int = max((arg.level for arg in args if isinstance(arg, Node)), default=0)

    __hash__ = object.__hash__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **_: Any) -> Term:
        if method != "__call__" or ufunc not in _UFUNCS:
            known = ", ".join(sorted(function.__name__ for function in _UFUNCS))
            raise InputError(f"np.{ufunc.__name__} cannot be compiled. Use where, clip, {known}.")
        return _UFUNCS[ufunc](*map(_operand, args))

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> Term:
        if function is np.where and len(args) == 3:
            return make("where", *map(_operand, args))
        if function is np.clip and len(args) == 3:
            low, high = -math.inf if args[1] is None else args[1], args[2]
            return np.minimum(np.maximum(args[0], low), math.inf if high is None else high)
        raise InputError(f"np.{function.__name__} cannot be compiled. {ADVICE}")

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise InputError(ADVICE)

    __bool__ = __float__ = __array__ = _refuse


class Loop:
    """Variables that start from `start`, and are updated in each column for as long as it is busy.

    After `repeat`, anything computed from `values` has its value of the column's last pass.
    A column that has finished keeps its variables, so its neighbours cannot change its bits.
    """

    _numbers = itertools.count(1)

    def __init__(self, start: Mapping[str, Term], width: int) -> None:
        self.level = next(self._numbers)
        self.width = width
        self.start = {name: cast(value, width) for name, value in start.items()}
        self.values: dict[str, Term] = {name: Node("variable", (), width, self) for name in start}
        for node in self.values.values():
            node.level = self.level

    def repeat(self, following: Mapping[str, Term], *, busy: Node) -> None:
        self.busy = busy
        self.following = {
            name: make("where", busy, cast(following[name], self.width), node)
            for name, node in self.values.items()
        }


def variables(start: Mapping[str, Term], width: int) -> dict[str, Term]:
    """Nodes with these values, which stay apart from all others, so that slopes can be by them."""
    level = next(Loop._numbers)
    nodes = {name: Node("copy", (cast(value, width),), width) for name, value in start.items()}
    for node in nodes.values():
        node.level = level
    return nodes


_known: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def intern(op: str, args: tuple[Term, ...], width: int, label: Any = None) -> Node:
    """The one node for this expression."""
    key = (op, width, label, *(id(a) if isinstance(a, Node) else repr(a) for a in args))
    node = _known.get(key)
    if node is None:
        node = _known[key] = Node(op, args, width, label)
    return node


def field(name: str, width: int = DOUBLE) -> Node:
    """The input of this name."""
    return cast(intern("field", (), DOUBLE, name), width)


def cast(value: Term, width: int) -> Term:
    if not isinstance(value, Node) or value.width == width or value.op in CONDITIONS:
        return value
    return intern("cast", (value,), width)


def sloped(value: Term, *causes_and_slopes: Term) -> Term:
    """`value`, with its partial derivatives stated: cause, slope, cause, slope, ..."""
    if not isinstance(value, Node):
        return value
    return intern("sloped", (value, *causes_and_slopes), value.width)


def is_op(value: Term, *ops: str) -> bool:
    return isinstance(value, Node) and value.op in ops


def make(op: str, *args: Term) -> Term:
    """The node for `op` on `args`, or something simpler that equals it."""
    nodes = [arg for arg in args if isinstance(arg, Node)]
    if not nodes:
        with np.errstate(all="ignore"):
            return np.asarray(MEANING[op](*args)).item()
    if op in ("add", "mul", "and", "or") and not isinstance(args[0], Node):
        args = args[::-1]
    simpler = _simplify(op, *args)
    if simpler is not None:
        return simpler
    width = min(node.width for node in [n for n in nodes if n.op not in CONDITIONS] or nodes)
    if op not in ("and", "or", "not", "where"):  # a condition counts as 0 or 1
        args = tuple(make("where", a, 1.0, 0.0) if is_op(a, *CONDITIONS) else a for a in args)
    return intern(op, tuple(cast(arg, width) for arg in args), width)


def _simplify(op: str, a: Term, b: Term = None, c: Term = None) -> Term:
    number = b is not None and not isinstance(b, Node)
    if op == "add" and number and b == 0:
        return a
    if op == "mul" and number:
        if b in (0, 1, -1) and a.op not in CONDITIONS:
            return {0: 0.0, 1: a, -1: make("neg", a)}[int(b)]
        if a.op == "mul" and not isinstance(a.args[1], Node):
            return a.args[0] * (a.args[1] * b)
    if op in ("neg", "not") and a.op == op:
        return a.args[0]
    if op in ("and", "or") and number:
        return a if bool(b) == (op == "and") else bool(b)
    if op in ("min", "max") and number and b == (math.inf if op == "min" else -math.inf):
        return a
    if op == "where" and not isinstance(a, Node):
        return b if a else c
    if op == "where" and (b is c or (number and not isinstance(c, Node) and b == c)):
        return b
    if op == "exp" and a.op == "log":
        return a.args[0]
    if op == "log" and _holds_exp(a):
        # Besides saving time, this keeps ln z0h finite where z0h itself underflows.
        parts = a.args if a.op == "exp" else [make("log", arg) for arg in a.args]
        return parts[0] if a.op == "exp" else make("add" if a.op == "mul" else a.op, *parts)
    return None


def _holds_exp(x: Term) -> bool:
    return is_op(x, "exp") or (is_op(x, "mul", "min") and any(map(_holds_exp, x.args)))


def _operand(value: Any) -> Term:
    if isinstance(value, Node | bool):
        return value
    if np.ndim(value):
        raise InputError(
            "A scheme holds an array. Make it an argument, and give it as a parameter."
        )
    return bool(value) if np.asarray(value).dtype == bool else float(value)


def _power(x: Term, p: Term) -> Term:
    if isinstance(x, Node) and not isinstance(p, Node):
        for parts, root in ((1, 0), (2, 1), (4, 2), (3, 0)):
            if abs(p * parts - round(p * parts)) < 1e-14 and abs(p) <= 8:
                base = np.cbrt(x) if parts == 3 else x
                for _ in range(root):
                    base = np.sqrt(base)
                whole, rest = divmod(round(abs(p) * parts), parts)
                result = _repeated(x, whole) * _repeated(base, rest)
                return make("inverse", result) if p < 0 else result
    return make("exp", p * make("log", x))


def _repeated(x: Term, times: int) -> Term:
    if times < 2:
        return x if times else 1.0
    half = _repeated(x, times // 2)
    return half * half * _repeated(x, times % 2)


def _maker(op: str) -> Callable[..., Term]:
    return lambda *args: make(op, *args)


_UFUNCS: dict[Any, Callable[..., Term]] = {
    **{meaning: _maker(op) for op, meaning in MEANING.items() if isinstance(meaning, np.ufunc)},
    np.bitwise_and: _maker("and"),
    np.bitwise_or: _maker("or"),
    np.invert: _maker("not"),
    np.positive: lambda x: x,
    np.subtract: lambda a, b: make("add", a, make("neg", b)),
    np.divide: lambda a, b: make("mul", a, make("inverse", b)),
    np.power: _power,
    np.square: lambda x: x * x,
    np.hypot: lambda a, b: np.sqrt(a * a + b * b),
    np.log10: lambda x: np.log(x) / math.log(10),
    np.log1p: lambda x: np.log(1 + x),
    np.expm1: lambda x: np.exp(x) - 1,
    np.tanh: lambda x: 1 - 2 / (np.exp(2 * x) + 1),
    np.sin: lambda x: np.cos(x - math.pi / 2),
    np.arctan: lambda x: make("atan2", x, 1.0),
    np.deg2rad: lambda x: x * (math.pi / 180),
    np.sign: lambda x: np.where(x == 0, 0.0, make("copysign", 1.0, x)),
    np.greater: lambda a, b: make("less", b, a),
    np.greater_equal: lambda a, b: make("at_most", b, a),
    np.not_equal: lambda a, b: ~make("equal", a, b),
    np.isnan: lambda x: ~make("equal", x, x),
}


def divide(a: Term, b: Term) -> Term:
    """a/b in one step, for a `b` that nothing else is divided by. Otherwise 1/b is shared."""
    return make("div", a, b) if isinstance(b, Node) else a / b


def every(conditions: Iterable[Term]) -> Term:
    return reduce(_maker("and"), conditions, True)


def some(conditions: Iterable[Term]) -> Term:
    return reduce(_maker("or"), conditions, False)


def walk(
    roots: Iterable[Term], operands: Callable[[Node], Iterable[Term]] = lambda node: node.args
) -> Iterator[Node]:
    """Every node under `roots`, once, each after its operands."""
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Iterator[Term]]] = [(None, iter(roots))]
    while stack:
        parent, pending = stack[-1]
        for node in pending:
            if isinstance(node, Node) and node not in seen:
                seen.add(node)
                stack.append((node, iter(operands(node))))
                break
        else:
            stack.pop()
            if parent is not None:
                yield parent


def operands_through_loops(
    node: Node, operands: Callable[[Node], Iterable[Term]]
) -> Iterable[Term]:
    """As `operands`, but a loop's variable leads to everything in the loop."""
    if node.op == "variable":
        return (*node.label.start.values(), *node.label.following.values())
    return operands(node)


def fields_of(roots: Iterable[Term]) -> list[str]:
    """The names of the inputs on which `roots` depend, sorted."""

    def computed_from(node: Node) -> Iterable[Term]:
        return node.args[:1] if node.op == "sloped" else node.args

    nodes = walk(roots, lambda node: operands_through_loops(node, computed_from))
    return sorted(node.label for node in nodes if node.op == "field")


def evaluate(root: Term, values: Mapping[str, Any]) -> Any:
    """The value of a graph without loops, worked out by NumPy."""
    known: dict[Node, Any] = {}
    with np.errstate(all="ignore"):  # both sides of a `where` are computed
        for node in walk([root]):
            args = [known[arg] if isinstance(arg, Node) else arg for arg in node.args]
            known[node] = values[node.label] if node.op == "field" else MEANING[node.op](*args)
    return known[root] if isinstance(root, Node) else root
