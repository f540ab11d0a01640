import numpy as np
import pytest

from roughflux.errors import InputError
from roughflux.physics.stability import FAMILIES, Stability, kansas
from roughflux.solver import richardson

ZETA = np.array([-30, -2, -0.3, -1e-3, 1e-7, 1e-3, 0.1, 0.7])


class PowerLaw:
    """A user's own stable branch: φm = (1 + 4ζ)^½ and φh = 0.9 (1 + 6ζ)."""

    def phi_m(self, zeta):
        return np.sqrt(1 + 4 * zeta)

    def psi_m(self, zeta):
        y = np.sqrt(1 + 4 * zeta)
        return 2 * (1 - y) + 2 * np.log((1 + y) / 2)

    def phi_h(self, zeta):
        return 0.9 * (1 + 6 * zeta)

    def psi_h(self, zeta):
        return -5.4 * zeta


OWN = Stability(stable=PowerLaw(), unstable=kansas(prandtl=0.9).unstable)


def test_businger_dyer_in_closed_form():
    assert richardson.gradient([-0.5, 0.1], "businger_dyer") == pytest.approx([-0.5, 0.1 / 1.5])
    inverse = richardson.zeta_from_gradient([-0.5, 0, 0.01, 0.25, np.nan], "businger_dyer")
    assert inverse == pytest.approx([-0.5, 0, 0.01 / 0.95, np.nan, np.nan], nan_ok=True)
    assert richardson.v_log(0, "businger_dyer") == pytest.approx(-5)
    assert richardson.w_log(0, "businger_dyer") == pytest.approx(25)
    assert richardson.curvature(0.1, "businger_dyer") == pytest.approx(-10 / 1.5**3)
    assert richardson.curvature_in_height(2, 20, "businger_dyer") == pytest.approx(-10 / 1350)
    assert richardson.neutral_curvature("businger_dyer", side="unstable") == pytest.approx(0)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_inverses_undo_the_numbers(name):
    gradient = richardson.gradient(ZETA, name)
    assert richardson.zeta_from_gradient(gradient, name) == pytest.approx(ZETA, rel=1e-9)
    lengths = {"height": np.array([[10.0], [40.0]]), "z0m": 0.1, "z0h": 0.05}
    bulk = richardson.bulk(ZETA, name, **lengths)
    found = richardson.zeta_from_bulk(bulk, name, **lengths)
    assert found == pytest.approx(np.tile(ZETA, (2, 1)), rel=1e-9)


@pytest.mark.parametrize("family", [*FAMILIES, OWN])
def test_curvature_is_the_second_difference(family):
    zeta, step = np.array([-2, -0.3, 0.1, 0.7, 5]), 1e-4
    low, middle, high = (richardson.gradient(zeta + k * step, family) for k in (-1, 0, 1))
    expected = (low - 2 * middle + high) / step**2
    assert richardson.curvature(zeta, family) == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_neutral_curvature_carries_the_prandtl_number():
    assert richardson.neutral_curvature("hogstrom") == pytest.approx(2 * (7.8 - 12 * 0.95))
    assert richardson.neutral_curvature(OWN) == pytest.approx(3.6)
    assert richardson.neutral_curvature("cheng_brutsaert") == pytest.approx(2 * (5.3 - 12.2))
    assert richardson.curvature(0, "cheng_brutsaert") == pytest.approx(2 * (5.3 - 12.2))
    assert richardson.neutral_curvature("brutsaert", side="unstable") == np.inf


def test_critical_values():
    assert richardson.critical("businger_dyer") == pytest.approx(1 / 5)
    assert richardson.critical("hogstrom") == pytest.approx(7.8 / 36)
    assert richardson.critical("holtslag_de_bruin") >= 1 / 0.7 - 1e-9
    for name in ("beljaars_holtslag", "cheng_brutsaert", "grachev", "gryanik", "coare"):
        assert richardson.critical(name) == np.inf
    peak = richardson.critical("businger_dyer", height=10, z0m=1, z0h=np.exp(-15))
    assert peak == pytest.approx(0.48991, abs=1e-5)


def test_the_smallest_of_three_roots_is_taken():
    root = richardson.zeta_from_bulk(0.5, "gryanik", height=10, z0m=1, z0h=np.exp(-15))
    assert root == pytest.approx(0.58529, abs=1e-5)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="must exceed z0m"):
        richardson.bulk(0.1, height=1, z0m=2, z0h=0.1)
    with pytest.raises(InputError, match="businger_dyer"):
        richardson.gradient(0.1, "businger-dyer")
