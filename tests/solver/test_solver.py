"""The time-step interface."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import roughflux as rf
from roughflux import Status
from tests.columns import random_air, take
from tests.solver.test_inputs import GRASS, assert_same_bits

AIR = random_air(500, seed=4)


@pytest.fixture
def solver():
    return rf.Solver(GRASS)


def test_repeated_calls_give_the_bits_of_solve_whatever_changes(solver):
    first = solver(**AIR)
    for step in range(24):
        air = random_air(500, seed=step) | {"z_wind": 10.0 + step, "z_temperature": 2}
        air = take({k: np.broadcast_to(v, 500) for k, v in air.items()}, 3) if step > 19 else air
        if step in (8, 9, 10):
            air["z0m"] = np.full(500, 0.01 * step)
        if step in (13, 14, 15):
            air["wind_speed"] = np.ma.masked_greater(air["wind_speed"], 50)
        assert_same_bits(solver(**air), rf.solve(GRASS, **air))
    assert_same_bits(first, rf.solve(GRASS, **AIR))


def test_a_call_overrides_what_was_fixed():
    fixed = rf.Solver(GRASS, z_wind=99.0, z_temperature=AIR["z_temperature"])
    air = {name: value for name, value in AIR.items() if name != "z_temperature"}
    for _ in range(3):
        assert_same_bits(fixed(**air), rf.solve(GRASS, **AIR))


def test_results_go_into_the_callers_arrays(solver):
    state = np.zeros((500, 2))
    out = {"stress": state[:, 1], "cd": np.zeros(500, "f4"), "status": np.zeros(500, "i2")}
    expected = rf.solve(GRASS, **AIR)
    for _ in range(3):
        state[:] = 0
        assert solver(**AIR, out=out).stress is out["stress"]
        np.testing.assert_array_equal(state, np.c_[np.zeros(500), expected.stress])
        np.testing.assert_array_equal(out["cd"], expected.cd.astype("f4"))
        for name, wrong in [("cd", np.zeros(5)), ("cd", np.zeros(500, int)), ("cdd", state[:, 0])]:
            with pytest.raises(ValueError, match=name):
                solver(**AIR, out={name: wrong})


def test_a_wrong_unit_is_named_at_the_first_call_and_only_flagged_later(solver):
    celsius = AIR | {"air_temperature": AIR["air_temperature"] - 273.15}
    for _ in range(2):
        with pytest.raises(ValueError, match="°C"):
            solver(**celsius)
    solver(**AIR)
    for _ in range(3):
        assert (solver(**celsius).status == Status.INVALID).all()


def test_it_pickles_and_can_be_shared_between_threads(solver):
    steps = [random_air(500, seed) for seed in range(40)]
    expected = [solver(**air) for air in steps]
    copy = pickle.loads(pickle.dumps(solver))
    with ThreadPoolExecutor(4) as pool:
        for found, right in zip(
            pool.map(lambda a: copy(**a), steps * 5), expected * 5, strict=True
        ):
            assert_same_bits(found, right)


def test_memory_does_not_grow_from_call_to_call(solver):
    air = take(AIR, slice(1))
    for _ in range(3):
        solver(**air)
    tracemalloc.start()
    for _ in range(5000):
        solver(**air)
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown < 5000


def test_needs_picks_one_form_of_each_input(solver):
    assert solver.needs([*AIR, "dewpoint", "latitude", "unheard_of"]) == set(AIR)


def test_a_numba_model_calls_it_from_its_own_loop(solver):
    step = solver.for_numba(*AIR)

    @numba.njit
    def model(fields, results):
        for column in range(fields.shape[1]):
            step(fields[:, column], results[:, column])

    fields = np.array(list(AIR.values()))
    fields[0, 5] = np.nan
    expected = rf.solve(GRASS, **dict(zip(AIR, fields, strict=True)))
    for call in (model, step):
        results = np.zeros((len(solver.outputs), 500))
        call(fields, results)
        assert_same_bits(dict(zip(solver.outputs, results, strict=True)), expected)
    with pytest.raises(ValueError, match="a row for each"):
        step(fields[1:], results)
