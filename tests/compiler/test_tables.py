"""A piecewise polynomial stands in for a smooth function, and for no other."""

import mpmath
import numpy as np
import pytest

from roughflux.compiler.autodiff import slope
from roughflux.compiler.tables import tabulated
from tests.compiler.test_compiler import compiled

SIZES = np.append(0.0, np.geomspace(1e-20, 1e12, 500).astype(np.float32))


def paulson(zeta, maths=np):
    x = (1 - 16 * zeta) ** 0.25
    angle = mpmath.atan(x) if maths is mpmath else np.arctan(x)
    return 2 * maths.log((1 + x) / 2) + maths.log((1 + x * x) / 2) - 2 * angle + np.pi / 2


def cheng_brutsaert(zeta, maths=np):
    return -6.1 * maths.log(zeta + (1 + zeta**2.5) ** 0.4)


@pytest.mark.parametrize(("width", "tolerance"), [(32, 5e-7), (64, 2e-11)])
@pytest.mark.parametrize(("psi", "sign"), [(paulson, -1), (cheng_brutsaert, 1)])
def test_a_table_gives_the_formula_s_values(psi, sign, width, tolerance):
    with mpmath.workdps(30):
        expected = [float(psi(mpmath.mpf(zeta), mpmath)) for zeta in sign * SIZES]
    found = compiled(tabulated(psi, sign, 1), sign * SIZES, width=width)
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


def test_a_table_s_slope_is_that_of_the_flux_profile_law():
    table, zeta = tabulated(paulson, -1, 1), -np.geomspace(1e-4, 1e4, 300)
    found = compiled(slope(table), zeta)
    np.testing.assert_allclose(found, (1 - (1 - 16 * zeta) ** -0.25) / zeta, rtol=1e-6)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.log(1 + np.minimum(x, 0.7)),  # a kink
        lambda x: np.where(x > 1.3, np.log(2 + x), np.log(1 + x)),  # a jump
        lambda x: np.log(3 - x),  # no value beyond 3
        lambda x: -5 * x,  # cheaper than its table
    ],
)
def test_other_functions_keep_their_formulas(function):
    assert tabulated(function, 1, 1) is None
