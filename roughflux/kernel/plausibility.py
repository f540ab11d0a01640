"""Which inputs can be believed, each alone and all together."""

from collections.abc import Collection

import numpy as np

from roughflux.compiler.graph import SINGLE, every, field
from roughflux.kernel.column import Column
from roughflux.kernel.recipe import OPTIONAL, Recipe, plausible_range
from roughflux.physics import Real
from roughflux.physics.constants import STEFAN_BOLTZMANN
from roughflux.variables import INPUTS, PARAMETERS, STREET_NUMBERS

#: Values this large are the fill values of files.
FILL = 1e19
#: A stage that has checked inputs of its own leaves here 0 if they are good, 1 if one is
#: implausible, and NaN if one is missing.
VERDICT = "verdict"
#: Pa. Allows for the rounding of the little vapour that very cold air holds.
VAPOUR_ROUNDING = 20.0
#: No sky on Earth emits less than this share of what a black one would at the air's temperature.
LEAST_SKY_EMISSIVITY = 0.2


def limits(recipe: Recipe, name: str) -> tuple[float, float]:
    """The range within which an input or a parameter is believed."""
    bare = name.rpartition(".")[2]
    if name == VERDICT:
        return 0.0, 0.0
    if name.startswith("state."):
        return -FILL, FILL
    if bare in INPUTS:
        return plausible_range(bare, recipe.algorithm)
    if name in PARAMETERS:
        return PARAMETERS[name].low, PARAMETERS[name].high
    if name != bare and bare in STREET_NUMBERS:
        return STREET_NUMBERS[bare].low, STREET_NUMBERS[bare].high
    return -np.inf, np.inf


def is_fill(value: Real) -> Real:
    return np.isnan(value) | ((np.abs(value) >= FILL) & (np.abs(value) < np.inf))


def plausible(recipe: Recipe, name: str) -> Real:
    value, (low, high) = field(name, SINGLE), limits(recipe, name)
    if high == np.inf:
        return (value >= low) & ~is_fill(value)
    within = (value >= low) & (value <= high)
    return within | np.isnan(value) if name in OPTIONAL else within


def air_can_hold(vapour_pressure: Real, saturation_pressure: Real) -> Real:
    """Every form of humidity has the limit that the relative humidity has."""
    most = INPUTS["relative_humidity"].high * saturation_pressure
    return vapour_pressure <= most + VAPOUR_ROUNDING


def sky_can_emit(longwave_down: Real, air_temperature: Real) -> Real:
    return longwave_down >= LEAST_SKY_EMISSIVITY * STEFAN_BOLTZMANN * air_temperature**4


def consistent(column: Column, names: Collection[str]) -> Real:
    """Whether the inputs `names`, each possible alone, are possible together."""
    tests = []
    if "relative_humidity" not in names:
        tests.append(air_can_hold(column.vapour_pressure, column.saturation_pressure))
    if "longwave_down" in names and column.planet.name == "earth":
        tests.append(sky_can_emit(column.read("longwave_down"), column.temperature))
    return every(tests)
