"""Solvers for the parts of a grid: strict about fractions, and able to average over time."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from roughflux.compiler.graph import DOUBLE
from roughflux.compiler.plan import Plan
from roughflux.fluxes import Fluxes
from roughflux.grid.files.times import DAY
from roughflux.kernel.cells import DERIVED, cell_stage
from roughflux.kernel.plausibility import FILL
from roughflux.physics.planets import Planet
from roughflux.solver.arrays import STATUS
from roughflux.solver.solver import Solver
from roughflux.solver.stepper import State, Stepper, first_state
from roughflux.solver.wiring import Wiring, flat_outputs
from roughflux.variables import INPUTS, LAYERED, leading_dimension, numbered, unnumbered

Fields = Mapping[str, Any]


class GridSolver(Solver):
    """Every call raises for impossible fractions, and for wrong units while `check_units`."""

    check_units = True

    @property
    def _raises(self) -> tuple[bool, bool]:
        return self.check_units, True

    @property
    def planet(self) -> Planet:
        return self._options.planet

    def lenient(self, threads: int | None = None) -> Self:
        """A copy that takes no input for wrong throughout, for chunks that see only some of it."""
        other = copy.copy(self)
        other.check_units, other._wirings = False, self._wirings
        other._threads = threads or self._threads
        return other

    def leave_out(self, *names: str) -> None:
        """Drop some results, before the first call."""
        kept = tuple(name for name in self._options.outputs if name not in names)
        self._options = replace(self._options, outputs=kept)

    def wiring(self, fields: Fields) -> Wiring:
        """What a call with fields of these kinds would do."""
        return self._wiring(self._fixed | self._values(fields))

    def kinds(self, fields: Fields) -> tuple[dict[str, np.dtype], frozenset[str]]:
        """The type of each result of such a call, and the names of those that are plain means."""
        wiring = self.wiring(fields)
        real = np.dtype(f"f{wiring.width // 8}")
        types = {name: STATUS if name.endswith("status") else real for name in wiring.results}
        return types, frozenset(name for name in types if name.removeprefix("tile_") not in DERIVED)

    def leading_sizes(self, fields: Fields) -> dict[str, int]:
        """The dimensions that some results have before those of the weather."""
        results = self.wiring(fields).results.items()
        return {dim: len(rows) for name, rows in results if (dim := leading_dimension(name))}

    def compile(self, fields: Fields, averaging: bool) -> None:
        """Compile all that calls with fields of these kinds will run."""
        wiring = self._wiring(self._fixed | self._values(fields), derive=not averaging)
        wiring.plan.compile()
        if wiring.states:
            self.wiring(fields).start.compile()
        if averaging:
            _derivation(flat_outputs(wiring.outputs, wiring.layers)).compile()

    def results(
        self, fields: Fields, state: State | None = None, out: Fields | None = None
    ) -> Fields:
        """The results in each column. With a `state`, the first axis is time."""
        return self._run(fields, out or {}, True, state, stepped=state is not None)[0]

    def means(self, state: State | None = None, /, **fields: Any) -> dict[str, np.ndarray]:
        """What `derive` needs, in float64. Average it over time, except that flags are OR-ed."""
        means = self._run(fields, {}, False, state, stepped=state is not None)[0]
        for name in _by_tile(means):  # a tile counts at each time by its area then
            area = means["tile_fraction"]
            means[name] = np.where(area == 0, 0.0, means[name] * area)
        return means

    def derive(self, means: Mapping[str, np.ndarray]) -> Fluxes:
        """The results that follow from mean fluxes."""
        layers = max((int(n.rpartition("_")[2]) for n in means if _is_layer(n)), default=0)
        results = _derived(flat_outputs(self.outputs, layers), means)
        for name in LAYERED.keys() & self.outputs:
            results[name] = np.stack([results.pop(one) for one in numbered(name, layers)])
        if self._options.per_tile:
            area = means["tile_fraction"]
            with np.errstate(invalid="ignore"):
                own = {name.removeprefix("tile_"): means[name] / area for name in _by_tile(means)}
            by_tile = tuple(name for name in self.outputs if name not in LAYERED)
            derived = _derived(by_tile, own | {"status": means["tile_status"]})
            results |= {f"tile_{name}": a for name, a in derived.items()} | {"tile_fraction": area}
        return Fluxes(results)


class GridStepper(GridSolver, Stepper):
    """A GridSolver with state."""

    @property
    def time_step(self) -> float:
        assert self._options.time_step
        return self._options.time_step

    @property
    def first_day(self) -> int:
        """The number of steps from whose mean weather the state starts."""
        return max(1, round(DAY / self.time_step))

    def reads_at_start(self, kinds: Fields) -> set[str]:
        return {row.removeprefix("in.") for row in self.wiring(kinds).start.inputs} & kinds.keys()

    def begin(self, kinds: Fields, early: Fields, cells: tuple[int, ...]) -> dict[str, np.ndarray]:
        """The first state of some `cells`, in a run whose fields are like `kinds`.

        `early` has those that it `reads_at_start`, over at least the `first_day` if there is one.
        """
        values = self._fixed | self._values({name: early[name] for name in early.keys() & kinds})
        for name in self.reads_at_start(kinds):
            if np.ndim(values[name]) > len(cells):
                values[name] = _mean_of_good(name, np.asarray(values[name])[: self.first_day])
        return first_state(self.wiring(kinds), values, cells)


def _mean_of_good(name: str, steps: np.ndarray) -> np.ndarray:
    """Step by step, so that the bits do not depend on the shape."""
    low, high = (INPUTS[name].low, INPUTS[name].high) if name in INPUTS else (-FILL, FILL)
    total, count = np.zeros(steps.shape[1:]), np.zeros(steps.shape[1:])
    for step in steps:
        good = (step >= low) & (step <= high)
        total += np.where(good, step, 0)
        count += good
    return np.asarray(total / np.where(count, count, np.nan))


def _is_layer(mean: str) -> bool:
    return unnumbered(mean.removeprefix("held.")) in LAYERED


def _by_tile(means: Mapping[str, np.ndarray]) -> list[str]:
    return [n for n in means if n.startswith("tile_") and n not in ("tile_status", "tile_fraction")]


def _derivation(outputs: tuple[str, ...]) -> Plan:
    plan = Plan(DOUBLE)
    plan.add_stage(cell_stage(outputs), {})
    return plan


def _derived(outputs: tuple[str, ...], means: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    plan, shape = _derivation(outputs), means["status"].shape
    inputs = {row: np.asarray(means[row.removeprefix("sum.")], float) for row in plan.inputs}
    results = {name: np.empty(shape, STATUS if name == "status" else float) for name in outputs}
    plan.run(inputs, {f"out.{name}": array for name, array in results.items()}, shape)
    return results
