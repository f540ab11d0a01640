"""The stages that solve one surface, in the order in which the driver runs them."""

from functools import lru_cache

import numpy as np

from roughflux.compiler.graph import DOUBLE, SINGLE, every, field, fields_of, make, some
from roughflux.compiler.layout import MARK, RANKS
from roughflux.compiler.plan import Search
from roughflux.compiler.stage import Stage, remembered
from roughflux.compiler.vector_maths import rough_log2, union
from roughflux.kernel import methods
from roughflux.kernel.column import Column
from roughflux.kernel.plausibility import VERDICT, consistent, is_fill, plausible
from roughflux.kernel.profiles import Side
from roughflux.kernel.recipe import OPTIONAL, Recipe
from roughflux.kernel.results import Results
from roughflux.physics import Real
from roughflux.status import Status


@lru_cache(maxsize=256)
def program(recipe: Recipe) -> Search:
    """Columns are ranked by their guess of ζ: unstable ones are the lower, stable the upper."""
    return Search(**remembered(recipe, lambda: (_stages(recipe), None))[0])


def _stages(recipe: Recipe) -> dict[str, Stage]:
    if recipe.method == "fixed_point":
        solution = methods.fixed_point(Column(recipe, DOUBLE))
        unstable = stable = careful = Stage(delivered(recipe, _values(recipe, solution)))
    else:
        unstable, stable = (_fast(recipe, side) for side in (Side.UNSTABLE, Side.STABLE))
        careful = _careful(recipe)
    inputs = {name for stage in (unstable, stable, careful) for name in stage.inputs}
    checked = _checked(inputs | ({VERDICT} & recipe.given))
    first = {"guess": _guess(recipe, checked), "reject": _reject(recipe, checked)}
    return first | {"lower": unstable, "upper": stable, "careful": careful}


def _checked(inputs: set[str]) -> list[str]:
    return sorted(n for n in inputs if not n.startswith(("guess.", "sum.", "supplied.", "weight")))


def _values(recipe: Recipe, solution: methods.Solution) -> dict[str, Real]:
    results = Results(solution)
    return {name: results[name] for name in (*recipe.outputs, *recipe.sums)}


def delivered(
    recipe: Recipe, values: dict[str, Real], mark: Real = False, counts: Real = True
) -> dict[str, Real]:
    """A stage's outputs. A column adds nothing to the sums unless it `counts`."""
    outputs = {f"out.{name}": values[name] for name in recipe.outputs}
    for name in recipe.sums:
        before = field(f"sum.{name}", recipe.width)
        if name == "status":
            after = union(before, values[name])
        else:
            after = before + values[name] * field("weight", recipe.width)
        outputs[f"sum.{name}"] = make("where", counts, after, before)
    return outputs | {MARK: make("where", mark, 1.0, 0.0)}


def _fast(recipe: Recipe, side: Side) -> Stage:
    solution = methods.fast_newton(Column(recipe, recipe.width), side)
    values = _values(recipe, solution)
    return Stage(delivered(recipe, values, ~solution.converged, solution.converged), hot=True)


def _careful(recipe: Recipe) -> Stage:
    column = Column(recipe, DOUBLE)
    solution = methods.bracketed(column)
    values = _values(recipe, solution)
    if recipe.boundary == "flux":
        overloaded, peak = methods.carried_flux(column, solution)
        most = _values(recipe, peak)
        values = {name: make("where", overloaded, most[name], values[name]) for name in values}
    return Stage(delivered(recipe, values))


def _guess(recipe: Recipe, checked: list[str]) -> Stage:
    column = Column(recipe, SINGLE)
    guess, possible = methods.first_guess(column)
    zeta = guess["zeta"]
    low, high = column.planet.temperature_range
    good = possible & (column.base_temperature >= low) & (column.base_temperature <= high)
    good &= every(plausible(recipe, name) for name in _checked({*checked, *fields_of([good])}))
    good &= consistent(column, checked)
    # Columns of like |ζ| need about as many steps, so they are solved side by side.
    size = np.clip(1.1 * rough_log2(np.abs(zeta)) + 9, 0.0, RANKS - 0.5)
    rank = np.where(good & (zeta == zeta), size + np.where(zeta < 0, 1.0, 1.0 + RANKS), 0.0)
    return Stage({"rank": rank} | {f"guess.{name}": x for name, x in guess.items()}, hot=True)


def _reject(recipe: Recipe, checked: list[str]) -> Stage:
    missing = some(is_fill(field(name)) for name in checked if name not in OPTIONAL)
    values: dict[str, Real] = dict.fromkeys((*recipe.outputs, *recipe.sums), np.nan)
    values["status"] = np.where(missing, float(Status.MISSING), float(Status.INVALID))
    return Stage(delivered(recipe, values, ~missing))
