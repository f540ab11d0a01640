"""Everything that decides which code a solve runs. Numbers are not here: they arrive as data."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from roughflux.compiler.cache import lock
from roughflux.compiler.graph import Node, field
from roughflux.physics.algorithms import Standard
from roughflux.physics.registry import Formula
from roughflux.physics.stability import Stability
from roughflux.variables import INPUTS

#: Inputs for which NaN means "not known here", so that the scheme does without.
OPTIONAL = frozenset(
    {"wave_phase_speed", "significant_wave_height", "freezing_point"}
    | {name for name in INPUTS if name.startswith("initial_")}
)

_PROFILES = ("phi_m", "phi_h", "psi_m", "psi_h")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    #: The inputs and parameters that have values. A scheme's own are named like "z0h.kb_inv".
    given: frozenset[str]
    schemes: tuple[tuple[str, Formula], ...]
    stability: Stability
    algorithm: Standard
    cool_skin: bool
    frozen: bool
    roughness_sublayer: bool
    spray: bool
    #: Whether the user has chosen the ground's share of net radiation, for the night as well.
    fixed_ground_share: bool = False
    #: Those of `given` that come from the stores.
    supplied: frozenset[str] = frozenset()
    boundary: str
    heights_above: str
    method: str
    #: Bits in a float.
    width: int
    #: Results to return as they are, and results to weight by area, which come as "sum.<name>".
    outputs: tuple[str, ...]
    sums: tuple[str, ...] = ()
    #: Set here, so that a user's formula is compiled again when a value that it reads has changed.
    fingerprint: tuple[object, ...] = ()

    def __post_init__(self) -> None:
        theirs = (formula for _, formula in self.schemes if not is_ours(formula))
        sides = self.stability.stable, self.stability.unstable
        profiles = [getattr(side, n) for side in sides if not is_ours(side) for n in _PROFILES]
        traces = (*map(_traces, theirs), *(_trace(partial(f, field("zeta"))) for f in profiles))
        object.__setattr__(self, "fingerprint", traces)

    def scheme(self, argument: str) -> Formula | None:
        return dict(self.schemes).get(argument)


def is_ours(formula: object) -> bool:
    inner = getattr(formula, "branch", formula)  # of a capped family
    return getattr(inner, "__module__", "").startswith("roughflux.")


def _traces(formula: Formula) -> tuple[object, ...]:
    """For heat and for vapour; with its numbers at their defaults, and as they may be given."""
    needed = {name: _symbol(name) for name, required in arguments(formula).items() if required}
    parameters = inspect.signature(formula).parameters.values()
    numbers = {p.name: field(p.name) for p in parameters if type(p.default) in (int, float)}
    uses = [{"vapour": False}, {"vapour": True}] if "vapour" in arguments(formula) else [{}]
    givens = [needed, needed | numbers] if numbers else [needed]
    calls = (given | use for given in givens for use in uses)
    return tuple(_trace(partial(formula, **given)) for given in calls)


def _trace(call: Callable[[], Any]) -> object:
    """The expression graph of a call, which is one node for as long as it computes the same."""
    with lock, suppress(Exception):  # the real trace raises whatever matters
        result = call()
        return result if isinstance(result, Node) else float(result)
    return None


def _symbol(name: str) -> object:
    return field(name) > 0 if name == "stable" else field(name)


@cache
def arguments(formula: Formula) -> dict[str, bool]:
    """The names of a formula's arguments, each with whether it must be given."""
    parameters = inspect.signature(formula).parameters.values()
    return {parameter.name: parameter.default is parameter.empty for parameter in parameters}


def plausible_range(name: str, algorithm: Standard) -> tuple[float, float]:
    """The values of this input that can be believed on the algorithm's planet."""
    planet = algorithm.planet
    if INPUTS[name].units == "K":
        return planet.temperature_range
    if name == "surface_pressure":
        return planet.pressure_range
    return INPUTS[name].low, INPUTS[name].high
