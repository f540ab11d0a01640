"""Fewer logarithms and arctangents: ln a − ln b becomes ln(a/b), and so on.

A difference f(a) − f(b) that is written with four logarithms and two arctangents can leave here
with one of each. That is also more accurate where the two nearly cancel.
"""

import math
from collections.abc import Iterable

import numpy as np

from roughflux.compiler import Term
from roughflux.compiler.graph import Node, divide, is_op, make

Sum = dict[Node, float]


def merged(root: Term, arguments: Iterable[Term]) -> Term:
    """`root`, a function of `arguments`, with like functions merged within each of its sums."""
    done: dict[Node, Term] = {node: node for node in arguments if isinstance(node, Node)}
    leaves = set(done)

    def collect(node: Term, factor: float, terms: Sum) -> float:
        """Add the terms of a sum to `terms`, and return its constant."""
        if not isinstance(node, Node):
            return factor * node
        if node not in leaves:
            if node.op == "add":
                return sum(collect(arg, factor, terms) for arg in node.args)
            if node.op == "neg":
                return collect(node.args[0], -factor, terms)
            if node.op == "mul" and not isinstance(node.args[1], Node):
                return collect(node.args[0], factor * node.args[1], terms)
        terms[node] = terms.get(node, 0.0) + factor
        return 0.0

    def rewrite(node: Term) -> Term:
        if not isinstance(node, Node) or node.op in ("field", "variable", "copy", "cast", "sloped"):
            return node
        if node not in done:
            terms: Sum = {}
            constant = collect(node, 1.0, terms) if node.op == "add" else 0.0
            if sum(is_op(term, "log", "atan2") for term in terms) > 1:
                done[node] = _sum({rewrite(t): f for t, f in terms.items()}) + constant
            else:
                done[node] = make(node.op, *map(rewrite, node.args))
        return done[node]

    return rewrite(root)


def _sum(terms: Sum) -> Term:
    total: Term = 0.0
    while terms:
        term, factor = next(iter(terms.items()))
        del terms[term]
        if term.op == "log":
            term, factor = _join_logs(term, factor, terms)
        elif _is_atan(term):
            for other in [t for t, f in terms.items() if _is_atan(t) and math.isclose(f, -factor)]:
                del terms[other]
                a, b = term.args[0], other.args[0]
                term = make("atan2", a - b, 1 + a * b)
                break
        total = total + factor * term
    return total


def _is_atan(node: Node) -> bool:
    return node.op == "atan2" and not isinstance(node.args[1], Node) and node.args[1] == 1


def _join_logs(first: Node, factor: float, terms: Sum) -> tuple[Node, float]:
    """Take out of `terms` the logarithms whose factor is ±½, ±1 or ±2 times `factor`."""
    group = {first: 1.0}
    for term in [term for term in terms if term.op == "log"]:
        for ratio in (1.0, -1.0, 0.5, -0.5, 2.0, -2.0):
            if math.isclose(terms[term], ratio * factor):
                group[term] = ratio
                del terms[term]
                break
    unit = min(map(abs, group.values()))
    above = math.prod(t.args[0] ** (r / unit) for t, r in group.items() if r > 0)
    below = math.prod(t.args[0] ** (-r / unit) for t, r in group.items() if r < 0)
    return np.log(divide(above, below)), factor * unit
