"""A costly function of one variable as a piecewise polynomial, fitted when it is first compiled.

The pieces are those of a float's own bits: the exponent and the first bits of the mantissa of
|x| + offset pick one, and the others say where in it x lies. So no logarithm or search is needed.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache

import numpy as np

from roughflux.compiler import Term
from roughflux.compiler.graph import DOUBLE, MEANING, SINGLE, Node, field, intern, sloped, walk
from roughflux.compiler.vector_maths import BIAS, EXPANSIONS, MANTISSA, bits_of, on_bits

#: Each octave has two to this power of pieces.
PIECE_BITS = 4
COEFFICIENTS = {SINGLE: 4, DOUBLE: 6}
#: The error allowed, over 1 + |f|.
TOLERANCE = {SINGLE: 1e-7, DOUBLE: 2e-11}
#: The powers of 2 that are tried as the offset, each with its number of octaves. A function that
#: is not smooth at 0 needs a small one.
OFFSETS = {-5: 64, -8: 64, -40: 128}


@dataclass(frozen=True, eq=False)
class Table:
    offset: float
    #: A row for each piece, at the place that its bits name, from the constant term up.
    rows: np.ndarray

    @cached_property
    def name(self) -> str:
        return f"table.{hashlib.sha256(self.rows.tobytes()).hexdigest()[:16]}"

    def __call__(self, x: Node, sign: float) -> Term:
        width, count, terms = x.width, len(self.rows), COEFFICIENTS[x.width]
        u = np.abs(x) + self.offset
        one, kept = bits_of(1.0, width), MANTISSA[width] - PIECE_BITS
        t = on_bits("or", on_bits("and", u, (1 << kept) - 1), one) - 1
        # The row's place in bytes, for a row that is padded to a power of two.
        spread = self.rows[0].nbytes.bit_length() - 1
        piece = on_bits("and", on_bits("lshr", u, kept - spread), (count - 1) << spread)
        row = [intern("entry", (piece,), width, (self, k)) for k in range(terms)]
        value, slope = row[-1], 0.0
        for coefficient in reversed(row[:-1]):
            value, slope = value * t + coefficient, slope * t + value
        exponent = on_bits("and", u, bits_of(math.inf, width))
        scale = on_bits("add", on_bits("xor", exponent, -1), 2 * one + 1)
        return sloped(value, x, sign * slope * scale)


def tabulated(
    function: Callable[[Term], Term], sign: float, least: int
) -> Callable[[Node], Term] | None:
    """`function` of numbers of this `sign`, unless it has a kink, or fewer than `least` logarithms
    and the like."""
    graph = function(field("x"))
    if sum(node.op in EXPANSIONS for node in walk([graph])) < least:
        return None
    tables = _fitted(graph, sign)
    return tables and (lambda x: tables[x.width](x, sign))  # type: ignore[return-value]


@lru_cache(maxsize=64)
def _fitted(graph: Node, sign: float) -> dict[int, Table] | None:
    def function(size: np.ndarray) -> np.ndarray:
        return _computed(graph, sign * size)

    tables = {}
    for width in (SINGLE, DOUBLE):
        fits = (_fit(function, width, *choice) for choice in OFFSETS.items())
        if (table := next(filter(None, fits), None)) is None:
            return None
        tables[width] = table
    return tables


def _fit(
    function: Callable[[np.ndarray], np.ndarray], width: int, power: int, octaves: int
) -> Table | None:
    pieces, offset = 1 << PIECE_BITS, 2.0**power
    octave, step = np.divmod(np.arange(octaves * pieces), pieces)

    def at(share: float) -> np.ndarray:
        return function(np.ldexp(1 + (step + share) / pieces, octave + power) - offset)

    shares, inverse = _interpolation(COEFFICIENTS[width])
    base, *others = map(at, shares)
    rows = [sum(w * (y - base) for w, y in zip(row[1:], others, strict=True)) for row in inverse]
    rows[0] = rows[0] + base
    for share in (0.0, 0.3, 0.5, 1.0):
        exact = at(share)
        error = np.abs(sum(c * share**k for k, c in enumerate(rows)) - exact)
        if not (error <= TOLERANCE[width] * (1 + np.abs(exact))).all():
            return None
    with np.errstate(over="ignore"):
        scaled = np.transpose([c * pieces**k for k, c in enumerate(rows)]).astype(f"<f{width // 8}")
    padded = np.pad(scaled, ((0, 0), (0, -len(rows) % 4)))
    return Table(offset, np.roll(padded, (power + BIAS[width]) * pieces, axis=0))


@cache
def _interpolation(count: int) -> tuple[list[float], list[list[float]]]:
    """Chebyshev's points on 0..1, and the matrix from the values there to the coefficients."""
    angles = (math.pi * (k + 0.5) / count for k in range(count))
    points = [Fraction(round(512 * (1 - math.cos(angle))), 1024) for angle in angles]
    columns = []
    for own in points:  # Lagrange's polynomials
        terms = [Fraction(1)]
        for other in (point for point in points if point != own):
            pairs = zip([Fraction(0), *terms], [*terms, Fraction(0)], strict=True)
            terms = [(shifted - other * same) / (own - other) for shifted, same in pairs]
        columns.append(terms)
    return list(map(float, points)), [list(map(float, row)) for row in zip(*columns, strict=True)]


def _computed(graph: Node, x: np.ndarray) -> np.ndarray:
    """By our own logarithm and the like. NumPy's differ between processors, as a table would."""

    def operands(node: Node) -> tuple[Term, ...]:
        return (EXPANSIONS[node.op](*node.args),) if node.op in EXPANSIONS else node.args

    known: dict[Node, np.ndarray] = {}
    with np.errstate(all="ignore"):
        for node in list(walk([graph], operands)):
            args = [known[arg] if isinstance(arg, Node) else arg for arg in operands(node)]
            if node.op == "bits":
                name, mask = node.label
                known[node] = _ON_BITS[name](args[0].view(np.uint64), np.uint64(mask)).view(float)
            elif node.op in EXPANSIONS or node.op == "field":
                known[node] = args[0] if args else x
            else:
                known[node] = MEANING[node.op](*args)
    return known[graph]


_ON_BITS = {
    "add": np.add, "and": np.bitwise_and, "or": np.bitwise_or,
    "shl": np.left_shift, "lshr": np.right_shift,
}  # fmt: skip
