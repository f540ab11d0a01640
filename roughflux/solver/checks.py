"""Why most columns were refused: the errors for an argument that is wrong throughout."""

from collections.abc import Mapping, Sequence

import numpy as np

from roughflux.compiler.plan import Value
from roughflux.errors import InputError
from roughflux.kernel.cells import ROUNDING
from roughflux.kernel.plausibility import FILL, limits
from roughflux.kernel.recipe import Recipe
from roughflux.physics.constants import CLEARANCE
from roughflux.solver.wiring import HEIGHTS
from roughflux.surface.tiles import FractionError
from roughflux.units import MISTAKES
from roughflux.variables import VARIABLES


def explain_invalid(tile: str | None, recipe: Recipe, values: Mapping[str, Value]) -> None:
    """Raise if one of a surface's `values` is wrong throughout; else leave the flags to say it."""
    for name, value in values.items():
        if name.startswith("state.") and not np.isfinite(value).all():
            owner = f"{tile}." if tile else ""
            raise InputError(f"The state's {owner}{name[6:]} is not finite. Mend it, or `start`.")
    problems = [_wrong_throughout(name, value, recipe) for name, value in values.items()]
    problems = [problem for problem in problems if problem] or [_swallowed(recipe, values)]
    if problems[0]:
        raise InputError((f"Tile {tile!r}: " if tile else "") + "\n".join(problems))


def _present(value: Value) -> np.ndarray:
    values = np.asarray(value, dtype=float).ravel()
    return values[np.abs(values) < FILL]


def _wrong_throughout(name: str, value: Value, recipe: Recipe) -> str:
    variable, (low, high) = VARIABLES.get(name.rpartition(".")[2]), limits(recipe, name)
    values = _present(value)

    def plausible(x: np.ndarray) -> np.ndarray:
        return (x >= low) & (x <= high)

    if variable is None or not values.size or plausible(values).mean() >= 0.5:
        return ""
    least, most = values.min(), values.max()
    found = f"the value is {least:g}" if least == most else f"values run from {least:g} to {most:g}"
    needed = "a fraction" if variable.units == "1" and high < 2 else variable.units
    for mistake in MISTAKES.get(variable.units, ()):
        converted = plausible(mistake.mended(values))
        if converted.mean() > 0.99 and (needed != "1"):
            return f"{name}: {found}, which looks like {mistake.words}; roughflux needs {needed}."
    if values.size == 1 or plausible(values).any():
        return ""  # bad columns, not a bad argument
    planet = recipe.algorithm.planet.name.title()
    return f"{name}: {found}; on {planet} it must be from {low:g} to {high:g} ({variable.units})."


def _swallowed(recipe: Recipe, values: Mapping[str, Value]) -> str:
    """The message for a sensor that is inside the canopy in every column."""
    if recipe.heights_above != "ground":
        return ""
    displacement = values.get("displacement", 0.0)
    for name, length in zip(HEIGHTS, ("z0m", "z0h", "z0q"), strict=True):
        z0 = values.get(length, 0.0)
        least = displacement + (1 + CLEARANCE) * np.asarray(z0)
        clearance = _present(values.get(name, np.nan) - least)
        if clearance.size and (clearance <= 0).all():
            return (
                f"{name} ({np.nanmax(values[name]):g} m) is not above the displacement height "
                f"({np.nanmin(displacement):g} m) plus {length}. For a reanalysis or model, whose "
                'heights count from the canopy, set heights_above="roughness".'
            )
    return ""


def fraction_error(fractions: Sequence[Value], has_rest: bool, normalize: bool) -> FractionError:
    """The error that names the cell whose fractions are furthest from possible."""
    shares = np.array(np.broadcast_arrays(*fractions), dtype=float)
    shares[:, ~((np.abs(shares) < FILL) | np.isinf(shares)).all(axis=0)] = np.nan
    total, lowest = shares.sum(axis=0), shares.min(axis=0)
    negative = bool((lowest < -ROUNDING).any())
    miss = -lowest if negative else total - 1 if has_rest or normalize else np.abs(total - 1)
    index = tuple(map(int, np.unravel_index(np.nanargmax(miss), miss.shape)))
    cell = f" in the cell at index {index}" if index else ""
    worst = float(total[index])
    if negative:
        message = f"A tile's fraction is {lowest[index]:g}{cell}. Fractions run from 0 to 1."
    elif 50 < worst < 101:
        message = f"The tiles' fractions sum to {worst:g}{cell}, which looks like percent. "
        message += "Divide them by 100."
    else:
        message = f"The tiles' fractions sum to {worst:g}{cell}, not 1. Correct them"
        message += "" if has_rest or worst > 1 else ', give one tile the fraction "rest"'
        message += "." if normalize else ", or set normalize to true."
    return FractionError(message, index, worst)
