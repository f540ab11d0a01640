"""Exact derivatives of formulas, by the chain rule."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from roughflux.kernel.graph import CONDITIONS, Node, cast, evaluate, field, make, sloped, walk
from roughflux.physics import Real


def changes(values: Iterable[Real], seeds: Mapping[Node, Real]) -> list[Real]:
    """How `values` change, to first order, when each node of `seeds` changes by its amount."""
    values = list(values)
    known: dict[Node, Real] = dict(seeds)
    earliest = min(node.level for node in seeds)

    def operands(node: Node) -> tuple[Real, ...]:
        if node in seeds or node.level < earliest or node.op in CONDITIONS:
            return ()
        return node.args[1::2] if node.op == "sloped" else node.args

    def change(value: Real) -> Real:
        return known.get(value, 0.0) if isinstance(value, Node) else 0.0

    for node in walk(values, operands):
        steps = [change(arg) for arg in operands(node)]
        if any(isinstance(step, Node) or step != 0 for step in steps):
            known[node] = _chain(node, *steps)
    return [change(value) for value in values]


def _chain(y: Node, *d: Real) -> Real:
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
        case "cast":
            return cast(d[0], y.width)
        case "sloped":
            return sum(slope * step for slope, step in zip(x[2::2], d, strict=True))
    raise NotImplementedError(y.op)


def slope(function: Callable[[Real], Real]) -> Callable[[Any], Real]:
    """The derivative of a formula of one argument, as another such formula."""

    def derivative(x: Any) -> Real:
        if isinstance(x, Node):
            own = sloped(x, x, 1.0)  # apart from any other use that `function` makes of x
            return changes([function(own)], {own: 1.0})[0]
        x = np.asarray(x, dtype=float)
        return (evaluate(derivative(field("x")), {"x": x}) + np.where(np.isnan(x), x, 0.0))[()]

    return derivative
