"""A Solver for the parts of a grid: strict about fractions, and able to average over time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from roughflux.compiler.graph import DOUBLE
from roughflux.compiler.plan import Plan
from roughflux.fluxes import Fluxes
from roughflux.kernel.cells import cell_stage
from roughflux.solver.arrays import STATUS
from roughflux.solver.solver import Solver


class GridSolver(Solver):
    """Every call raises for impossible fractions, and for wrong units while `check_units`."""

    check_units = True

    @property
    def _raises(self) -> tuple[bool, bool]:
        return self.check_units, True

    def means(self, **fields: Any) -> dict[str, np.ndarray]:
        """What `derive` needs, in float64. Average it over time, except that flags are OR-ed."""
        means = self._run(fields, {}, derive=False)[0]
        for name in _by_tile(means):  # a tile counts at each time by its area then
            area = means["tile_fraction"]
            means[name] = np.where(area == 0, 0.0, means[name] * area)
        return means

    def derive(self, means: Mapping[str, np.ndarray]) -> Fluxes:
        """The results that follow from mean fluxes."""
        results = _derived(self.outputs, means)
        if self._options.per_tile:
            area = means["tile_fraction"]
            with np.errstate(invalid="ignore"):
                own = {name.removeprefix("tile_"): means[name] / area for name in _by_tile(means)}
            derived = _derived(self.outputs, own | {"status": means["tile_status"]})
            results |= {f"tile_{name}": a for name, a in derived.items()} | {"tile_fraction": area}
        return Fluxes(results)


def _by_tile(means: Mapping[str, np.ndarray]) -> list[str]:
    return [n for n in means if n.startswith("tile_") and n not in ("tile_status", "tile_fraction")]


def _derived(outputs: tuple[str, ...], means: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    plan, shape = Plan(DOUBLE), means["status"].shape
    plan.add_stage(cell_stage(outputs), {})
    inputs = {row: np.asarray(means[row.removeprefix("sum.")], float) for row in plan.inputs}
    results = {name: np.empty(shape, STATUS if name == "status" else float) for name in outputs}
    plan.run(inputs, {f"out.{name}": array for name, array in results.items()}, shape)
    return results
