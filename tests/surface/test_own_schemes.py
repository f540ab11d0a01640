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


def test_a_change_is_seen_where_only_vapour_or_a_given_number_meets_it():
    def own(z0m, vapour=False, extra=0.0):
        return z0m * (share if vapour else 0.1 + extra * gain)

    for share, gain in ((0.2, 1.0), (0.002, 1.0), (0.002, 3.0)):
        surface = rf.Surface(z0m=0.1, z0h={"scheme": own, "extra": 0.1})
        fluxes = rf.solve(surface, **AIR, outputs=["z0h", "z0q"])
        assert fluxes.z0q == approx(0.1 * share)
        assert fluxes.z0h == approx(0.01 + 0.01 * gain)


def test_a_family_that_changes_only_in_strong_stability_is_compiled_again():
    class Capped:
        cap = 1.0

        def phi_m(self, zeta):
            return 1 + 5 * np.minimum(zeta, self.cap)

        def psi_m(self, zeta):
            beyond = np.log(np.maximum(zeta / self.cap, 1.0))
            return -5 * np.minimum(zeta, self.cap) - 5 * self.cap * beyond

        phi_h, psi_h = phi_m, psi_m

    family, night = Capped(), AIR | {"wind_speed": 2.0, "surface_temperature": 285.0}
    for family.cap in (1.0, 3.0):
        surface = rf.Surface(z0m=0.01, stability=rf.Stability(stable=family))
        fluxes = rf.solve(surface, **night, outputs=["zeta", "cd"], heights_above="ground")
        fm = np.log(1000) - family.psi_m(fluxes.zeta) + family.psi_m(fluxes.zeta / 1000)
        assert fluxes.zeta > 3
        assert fluxes.cd == approx((0.4 / fm) ** 2)


@pytest.mark.parametrize(
    ("formula", "shares"),
    [
        (lambda z0m, stable: z0m * np.where(~stable, 0.01, 0.5), [0.5, 0.01]),
        (lambda z0m, vapour: z0m * (0.2 if vapour else 0.1), [0.1, 0.1]),
        (lambda z0m, friction_velocity: z0m * (1.1 - (friction_velocity > 0.01)), [0.1, 0.1]),
        (
            lambda z0m, friction_velocity: z0m * np.clip(friction_velocity / 99, 0.2, None),
            [0.2] * 2,
        ),
    ],
    ids=["not stable", "vapour without a default", "less a condition", "clip on one side"],
)
def test_numpys_ways_of_writing_mean_the_same_when_compiled(formula, shares):
    air = AIR | {"surface_temperature": AIR["air_temperature"] + np.array([-2.0, 3.0])}
    fluxes = rf.solve(rf.Surface(z0m=0.1, z0h=formula), **air, outputs=["z0h"])
    assert fluxes.z0h == approx(0.1 * np.array(shares))


def test_a_stores_own_number_wins_over_a_result_of_that_name():
    def advance(x, gravity=1.0, stress=1.0):
        return {"x": x, "product": x * gravity * stress}

    store = rf.Store(name="own", start=lambda: {"x": 1.0}, advance=advance)
    surface = rf.Surface(z0m=0.1, stores=[{"store": store, "gravity": 2.0, "stress": 3.0}])
    stepper = rf.Stepper(surface, 60.0, boundary="temperature", outputs=["product"])
    assert stepper(stepper.start(**AIR), **AIR).product == approx(6.0)


def test_a_default_may_choose_from_a_table():
    def own(z0m, kind=1):
        return z0m * {1: 0.1, 2: 0.01}[kind]

    assert solve(z0h=own).z0h == approx(0.01)
