"""Exact derivatives of formulas, by the chain rule."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from roughflux.compiler import Term
from roughflux.compiler.graph import CONDITIONS, Node, cast, evaluate, field, make, sloped, walk


def changes(values: Iterable[Term], seeds: Mapping[Node, Term]) -> list[Term]:
    """How `values` change, to first order, when each node of `seeds` changes by its amount."""
    values = list(values)
    known: dict[Node, Term] = dict(seeds)
    earliest = min(node.level for node in seeds)

    def operands(node: Node) -> tuple[Term, ...]:
        if node in seeds or node.level < earliest or node.op in CONDITIONS:
            return ()
        return node.args[1::2] if node.op == "sloped" else node.args

    def change(value: Term) -> Term:
        return known.get(value, 0.0) if isinstance(value, Node) else 0.0

    for node in walk(values, operands):
        steps = [change(arg) for arg in operands(node)]
        if any(isinstance(step, Node) or step != 0 for step in steps):
            known[node] = _chain(node, *steps)
    return [change(value) for value in values]


def _chain(y: Node, *d: Term) -> Term:
    x = y.args
    match y.op:
        case "add":
            return d[0] + d[1]
        case "mul":
            return 2 * (x[0] * d[0]) if x[0] is x[1] else d[0] * x[1] + x[0] * d[1]
        case "neg":
            return -d[0]
        case "inverse":
            return -(y * d[0]) * y
        case "div":
            return (d[0] - y * d[1]) / x[1]
        case "abs":
            return make("where", x[0] < 0, -d[0], d[0])
        case "copysign":
            return make("where", x[0] * x[1] < 0, -d[0], d[0])
        case "min":
            return make("where", x[1] < x[0], d[1], d[0])
        case "max":
            return make("where", x[0] < x[1], d[1], d[0])
        case "sqrt":
            return 0.5 / y * d[0]
        case "cbrt":
            return y / 3 / x[0] * d[0]
        case "exp":
            return y * d[0]
        case "log":
            return d[0] / x[0]
        case "cos":
            return -np.sin(x[0]) * d[0]
        case "atan2":
            return (x[1] * d[0] - x[0] * d[1]) / (x[0] ** 2 + x[1] ** 2)
        case "where":
            return make("where", x[0], d[1], d[2])
        case "cast" | "copy":
            return cast(d[0], y.width)
        case "sloped":
            return sum(slope * step for slope, step in zip(x[2::2], d, strict=True))
    raise NotImplementedError(y.op)


def slope(function: Callable[[Term], Term]) -> Callable[[Any], Term]:
    """The derivative of a formula of one argument, as another such formula."""

    def derivative(x: Any) -> Term:
        if isinstance(x, Node):
            own = sloped(x, x, 1.0)  # apart from any other use that `function` makes of x
            return changes([function(own)], {own: 1.0})[0]
        x = np.asarray(x, dtype=float)
        return (evaluate(derivative(field("x")), {"x": x}) + np.where(np.isnan(x), x, 0.0))[()]

    return derivative
