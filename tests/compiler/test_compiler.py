"""Formulas give the same values compiled as NumPy gives, in vector instructions."""

import math
import platform
import re

import llvmlite.binding as llvm
import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux.compiler.autodiff import slope
from roughflux.compiler.cache import target_machine
from roughflux.compiler.codegen import Form
from roughflux.compiler.graph import field, walk
from roughflux.compiler.merging import merged
from roughflux.compiler.plan import Plan
from roughflux.compiler.stage import Stage
from roughflux.kernel.program import program
from roughflux.physics.stability import FAMILIES
from tests.columns import random_air

uniform = np.random.default_rng(0).uniform


def compiled(function, *arrays, width=64):
    names = [f"x{k}" for k in range(len(arrays))]
    plan, result = Plan(64), np.empty(len(arrays[0]))
    plan.add_stage(Stage({"y": function(*(field(name, width) for name in names))}), {})
    plan.run(dict(zip(names, arrays, strict=True)), {"y": result}, result.shape)
    return result


def whole_domain(dtype):
    limits = np.log([np.finfo(dtype).tiny, np.finfo(dtype).max], dtype=float) * 0.9999
    return np.append(np.exp(uniform(*limits, 200_000)), uniform(0.5, 2, 50_000))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", ["log", "exp", "cbrt", "arctan", "arctan2"])
def test_elementary_functions_match_libm_over_their_whole_domain(name, dtype):
    x, function = whole_domain(dtype), getattr(np, name)
    signs = np.sign(uniform(-1, 1, x.size))
    arrays = {
        "log": [x],
        "exp": [np.log(x[x < np.finfo(dtype).max / 2])],
        "arctan2": [uniform(-9, 9, x.size), uniform(-9, 9, x.size)],
    }.get(name, [signs * x])
    arrays = [array.astype(dtype).astype(float) for array in arrays]
    expected = function(*arrays)
    error = np.abs(compiled(function, *arrays, width=8 * dtype().itemsize) - expected)
    assert (error <= 5 * np.finfo(dtype).eps * np.abs(expected)).all()


@pytest.mark.parametrize("width", [32, 64])
def test_special_values(width):
    def check(function, given, expected):
        np.testing.assert_array_equal(compiled(function, np.array(given), width=width), expected)

    check(np.log, [0.0, -1, 1, np.nan], [-np.inf, np.nan, 0, np.nan])
    check(np.exp, [0.0, -1e4, 1e4, -np.inf, np.nan], [1, 0, np.inf, 0, np.nan])
    check(np.cbrt, [0.0, np.nan], [0, np.nan])
    check(lambda x: x**0.78, [0.0, -1], [0, np.nan])


FORMULAS = [
    lambda x: np.cos(7 * x) + np.sin(x) * np.tanh(x - 2),
    lambda x: x**-3 + x**1.5 + x ** (-2 / 3) + x**0.75 + x**0.78 + 10 ** (-x) + x**x,
    lambda x: np.log10(x) + np.log1p(x) + np.expm1(x) + np.hypot(x, 2) + np.square(x),
    lambda x: np.where((x > 1) & ~(x >= 2) | (x == 5), np.abs(x - 1.5), np.clip(x, 0.5, 2.5)),
    lambda x: (x > 1) * x + np.sign(x - 2) * np.minimum(x, 3 - x) + np.arctan(x) / np.sqrt(x),
    lambda x: np.log(np.minimum(2.0, x * np.exp(x))) + np.cbrt(x),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_and_its_slope_compile_to_what_numpy_gives(formula):
    x = uniform(0.2, 3, 1000)
    assert compiled(formula, x) == approx(formula(x), rel=1e-13, abs=1e-13)
    difference = (formula(x + 1e-7) - formula(x - 1e-7)) / 2e-7
    assert compiled(slope(formula), x) == approx(difference, rel=1e-6, abs=1e-6)
    assert slope(formula)(x) == approx(difference, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    "formula", [lambda x: x if x > 0 else 0, math.log, lambda x: min(x, 1.0), np.arccosh, np.mean]
)
def test_what_cannot_be_compiled_is_refused_with_advice(formula):
    with pytest.raises(ValueError, match="where"):
        formula(field("x"))


def test_merging_leaves_one_logarithm_and_one_arctangent():
    psi = FAMILIES["businger_dyer"].unstable.psi_m

    def difference(a, b):
        return merged(psi(a) - psi(b), [a, b])

    operations = [node.op for node in walk([difference(field("a"), field("b"))])]
    assert (operations.count("log"), operations.count("atan2")) == (1, 1)
    a, b = -(10 ** uniform(-3, 5, (2, 1000)))
    assert compiled(difference, a, b) == approx(psi(a) - psi(b), rel=1e-11)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("surface", ["grassland", "coare3.6"])
def test_the_hot_loops_hold_vector_instructions_and_no_calls(surface):
    solver = rf.Solver(surface)
    wiring = solver._wiring(random_air(1))
    stages = program(wiring.surfaces[0].recipe)
    for stage in (stages.guess, stages.lower, stages.upper):
        assembly = target_machine().emit_assembly(
            llvm.parse_assembly(stage.text(Form(storage=64, listed=True)))
        )
        arithmetic = re.findall(
            r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])[sd]\b", assembly
        )
        assert len(arithmetic) > 100 and set(arithmetic) == {"p"}  # packed, never scalar
        assert not re.search(r"\bcallq?\b(?!.*chkstk)", assembly)


def test_vectors_as_wide_as_avx512s_give_the_same_bits(monkeypatch):
    air, results = random_air(5000), []
    for lanes in (8, 16):
        monkeypatch.setattr("roughflux.compiler.stage.widest_vector", lambda lanes=lanes: lanes)
        program.cache_clear()
        results.append(rf.solve("grassland", **air, heights_above="roughness", outputs="stress"))
    program.cache_clear()
    np.testing.assert_array_equal(results[0].stress, results[1].stress)
