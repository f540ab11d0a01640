"""A user's own roughness laws and stability families."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from tests.solver.test_one_call import AIR


def solve(**surface):
    return rf.solve(rf.Surface(**{"z0m": 0.1} | surface), **AIR, outputs=["z0h", "cd", "zeta"])


def test_a_formula_is_compiled_again_when_a_value_that_it_reads_changes():
    def own(z0m, friction_velocity):
        return z0m * np.exp(-slope * friction_velocity)

    for slope in (1.0, 3.0):
        fluxes = solve(z0h=own, gustiness=0.0)
        assert fluxes.z0h == approx(0.1 * np.exp(-slope * 5 * np.sqrt(fluxes.cd)))


def test_a_family_that_is_changed_in_place_is_compiled_again():
    @dataclass
    class Linear:
        beta: float

        def phi_m(self, zeta):
            return 1 + self.beta * zeta

        def psi_m(self, zeta):
            return -self.beta * zeta

        phi_h, psi_h = phi_m, psi_m

    family, air = rf.Stability(stable=Linear(0.0)), AIR | {"surface_temperature": 288.0}
    for beta in (4.0, 7.0):
        family.stable.beta = beta
        fluxes = rf.solve(rf.Surface(z0m=0.1, stability=family), **air, outputs=["cd", "zeta"])
        assert 0.4 / np.sqrt(fluxes.cd) == approx(np.log(100) + 0.99 * beta * fluxes.zeta)


def test_parameters_come_from_a_partial_and_may_be_arrays():
    def share(z0m, ratio):
        return z0m * ratio

    assert solve(z0h=partial(share, ratio=np.array([0.1, 0.5]))).z0h == approx([0.01, 0.05])


def test_a_length_that_makes_no_sense_is_flagged():
    assert solve(z0h=lambda friction_velocity: -friction_velocity).status & rf.Status.LIMITED


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (lambda z0m, snow_depth: z0m, "z0h scheme '<lambda>' needs snow_depth"),
        (lambda z0m: 0.1 if z0m > 1 else 0.01, "z0h scheme '<lambda>'.*np.where"),
    ],
)
def test_a_formula_that_cannot_run_says_why(formula, message):
    with pytest.raises(ValueError, match=message):
        solve(z0h=formula)
