"""log, exp, cbrt, atan2 and cos from arithmetic alone, since calls to libm cannot be vectorised.

Each is good to a few units in the last place, for normal (not subnormal) finite arguments.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

import numpy as np

from roughflux.compiler import Term
from roughflux.compiler.graph import DOUBLE, SINGLE, cast, divide, intern

MANTISSA = {SINGLE: 23, DOUBLE: 52}
BIAS = {SINGLE: 127, DOUBLE: 1023}


def bits_of(value: float, width: int) -> int:
    return int(np.array(value, f"f{width // 8}").view(f"i{width // 8}"))


def on_bits(instruction: str, x: Term, operand: int) -> Term:
    """An integer instruction applied to the bit pattern of `x`."""
    return intern("bits", (x,), x.width, (instruction, operand))


def _top_bits(x: Term, shift: int, less: int = 0) -> Term:
    """The bit pattern of `x` without its last `shift` bits, minus `less`, as a float."""
    large = 2.0 ** MANTISSA[x.width]
    return on_bits("or", on_bits("lshr", x, shift), bits_of(large, x.width)) - (large + less)


def _rounded(x: Term) -> tuple[Term, Term]:
    """The integer nearest `x`: as a float, and in the last bits of another."""
    large = 1.5 * 2.0 ** MANTISSA[x.width]
    shifted = x + large
    return shifted - large, shifted


@cache
def _economised(series: tuple[Fraction, ...], low: float, high: float, keep: int) -> list[float]:
    """The `keep` coefficients that best stand for a power series on low..high (Lanczos)."""
    a, b = Fraction(str(low)), Fraction(str(high))
    u = [-(a + b) / (b - a), 2 / (b - a)]  # maps the interval to -1..1
    chebyshev: list[list[Term]] = [[Fraction(1)], u]
    while len(chebyshev) < len(series):
        before, last = [*chebyshev[-2], 0, 0], [0, *chebyshev[-1], 0]
        chebyshev.append(
            [2 * (u[0] * last[i + 1] + u[1] * last[i]) - before[i] for i in range(len(before))]
        )
    terms = list(series)
    for t in reversed(chebyshev[keep:]):
        share = terms[-1] / t[-1]
        terms = [term - share * part for term, part in zip(terms[:-1], t, strict=False)]
    return [float(term) for term in terms]


def _series(
    x: Term, term: Callable[[int], Fraction], span: tuple[float, float], single: int, double: int
) -> Term:
    """Σ term(n) xⁿ for x within `span`, with so many coefficients in each precision."""
    keep = single if x.width == SINGLE else double
    total: Term = 0.0
    for coefficient in reversed(_economised(tuple(map(term, range(keep + 9))), *span, keep)):
        total = total * x + coefficient
    return total


def log(x: Term) -> Term:
    # x = m 2^k with m between √½ and √2; then ln m = 2 artanh s.
    digits, root_half = MANTISSA[x.width], bits_of(math.sqrt(0.5), x.width)
    shifted = on_bits("add", x, bits_of(1.0, x.width) - root_half)
    k = _top_bits(shifted, digits, less=BIAS[x.width])
    m = on_bits("add", on_bits("and", shifted, (1 << digits) - 1), root_half)
    s = divide(m - 1, m + 1)
    t = s * s
    tail = _series(t, lambda n: Fraction(2, 2 * n + 3), (0, 0.0295), 3, 6)
    value = k * math.log(2) + s * (2 + t * tail)
    return np.where(x > 0, value, np.where(x == 0, -np.inf, np.nan))


def exp(x: Term) -> Term:
    # e^x = 2^k e^r with |r| ≤ ½ ln 2. At the lower limit 2^k is zero, and at the upper infinite.
    bias, ln2 = BIAS[x.width], math.log(2)
    x = np.clip(x, -bias * ln2, (bias + 1) * ln2)
    k, shifted = _rounded(x / ln2)
    r = x - k * 0.693359375 + k * 2.1219444005469057e-4  # ln 2 in two parts; the first is exact
    tail = _series(r, lambda n: Fraction(1, math.factorial(n + 1)), (-0.3466, 0.3466), 5, 11)
    return (1 + r * tail) * on_bits("shl", on_bits("add", shifted, bias), MANTISSA[x.width])


def cbrt(x: Term) -> Term:
    # A third of the bit pattern gives r ≈ x^−⅓ to 4%, and steps without division refine it.
    size, shift = np.abs(x), x.width - MANTISSA[x.width]
    start = (4 / 3 * BIAS[x.width] - 0.0662) * 2.0 ** (MANTISSA[x.width] - shift)
    r = on_bits("shl", start - _top_bits(size, shift) / 3 + 2.0 ** MANTISSA[x.width], shift)
    for last in (False, True):
        error = 1 - size * r * r * r
        enough = last and x.width == SINGLE
        r = r + r * error * (1 / 3 if enough else 1 / 3 + error * (2 / 9 + error * (14 / 81)))
    return x * r * r


def atan2(y: Term, x: Term) -> Term:
    # Reduce to an angle within ±π/8 of a multiple of π/4.
    steep = np.abs(x) < np.abs(y)
    low, high = np.minimum(np.abs(y), np.abs(x)), np.maximum(np.abs(y), np.abs(x))
    far = low > math.tan(math.pi / 8) * high
    s = divide(np.where(far, low - high, low), np.where(far, low + high, high))
    t = s * s
    tail = _series(t, lambda n: Fraction((-1) ** (n + 1), 2 * n + 3), (0, 0.1716), 4, 10)
    angle = s * (1 + t * tail) + np.where(far, math.pi / 4, 0.0)
    angle = np.where(steep, math.pi / 2 - angle, angle)
    return np.copysign(np.where(x < 0, math.pi - angle, angle), y)


def cos(x: Term) -> Term:
    wide = cast(x, DOUBLE)
    k, shifted = _rounded(wide / math.pi)
    r = wide - k * math.pi
    value = _series(r * r, lambda n: Fraction((-1) ** n, math.factorial(2 * n)), (0, 2.468), 9, 9)
    return cast(value * np.copysign(1.0, on_bits("shl", shifted, 63)), x.width)


def union(a: Term, b: Term) -> Term:
    """The bitwise or of two small whole numbers."""
    large = 2.0 ** MANTISSA[SINGLE]
    return (
        intern("bits", (cast(a, SINGLE) + large, cast(b, SINGLE) + large), SINGLE, ("or", None))
        - large
    )


def rough_log2(x: Term) -> Term:
    """log₂ of a positive number, to within 0.09."""
    return _top_bits(x, MANTISSA[x.width] - 4, less=16 * BIAS[x.width]) / 16


EXPANSIONS: dict[str, Callable[..., Term]] = {
    function.__name__: function for function in (log, exp, cbrt, atan2, cos)
}
