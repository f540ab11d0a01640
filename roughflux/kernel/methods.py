"""The ways to a root: a first guess, fast Newton steps, bracketed ones, and a fixed point."""

import math
from dataclasses import dataclass, replace

import numpy as np

from roughflux.compiler.autodiff import changes
from roughflux.compiler.graph import DOUBLE, SINGLE, Loop, cast, every, field, make, some, variables
from roughflux.kernel.column import Column
from roughflux.kernel.equations import Equations, PeakEquations, Unknown, jumps_at_neutral, unknowns
from roughflux.kernel.exchange import Exchange
from roughflux.kernel.newton import Newton, at_bound
from roughflux.kernel.profiles import NEAR_NEUTRAL, Side
from roughflux.physics import Real

#: The relative step that ends the float32 search. It is still taken, so the error is its square.
LAST_STEP = {SINGLE: 4e-3, DOUBLE: 1e-3}
#: The relative error that a float64 solve aims for.
ACCURACY = 5e-10
#: A residual of ζ whose sign float32 can be trusted with.
LEAST_JUMP = 1e-5
NEGLIGIBLE_ZETA = {SINGLE: 1e-7, DOUBLE: 1e-12}


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    #: The equations at the last trial, which is one small step from the root.
    equations: Equations
    root: dict[str, Real]
    exchange: Exchange
    #: The unknowns that have no root within their bounds.
    pinned: dict[str, Real]
    converged: Real
    limited: Real
    passes: Real


def _after(steps: dict[str, Real], equations: Equations, near: Equations | None = None) -> dict:
    """A Solution's root and state, `steps` on from `equations`. The slopes may come from `near`."""
    near, width = near or equations, equations.column.width
    moves = near.exchange.moves({near.x[name]: step for name, step in steps.items()})
    state = {k: getattr(equations.exchange, k) + cast(move, width) for k, move in moves.items()}
    return {
        "root": {name: equations.x[name] + cast(step, width) for name, step in steps.items()},
        "exchange": replace(equations.exchange, **state),
    }


def _trial_values(loop: Loop, wanted: dict[str, Unknown]) -> dict[str, Real]:
    return {name: loop.values[name] for name in wanted}


def _guessed(wanted: dict[str, Unknown]) -> dict[str, Real]:
    return {name: field(f"guess.{name}") for name in wanted}


def first_guess(column: Column) -> tuple[dict[str, Real], Real]:
    """The unknowns in neutral air, with the ζ that they imply; and whether a solve is possible.

    The sign of that ζ decides on which side of neutral the root is sought.
    """
    wanted = unknowns(column, Side.EITHER)
    bounds = wanted.pop("zeta")
    # One step is enough. Only the skin's temperature can change the side, and it does so near the
    # air's, which is where the step begins.
    x = variables({name: unknown.start for name, unknown in wanted.items()}, SINGLE)
    equations = Equations(column, Side.EITHER, {"zeta": 0.0, **x})
    trials = Newton(equations, wanted).trials()
    steps = {name: trials[name] - x[name] for name in x}

    # ζ goes as 1/S², which is far from linear over a step, so that factor is taken exactly.
    scaled = equations.residuals["zeta"] * x["speed"] ** 2
    scaled += changes([scaled], {x[name]: step for name, step in steps.items()})[0]
    speed: Real = np.where(scaled < 0, trials["speed"], equations.steady_speed())
    zeta = scaled / speed**2
    zeta = np.clip(
        zeta / (1 - np.clip(zeta * _stable_growth(equations), 0.0, 0.5)), bounds.low, bounds.high
    )
    zeta = np.where(np.abs(zeta) < NEAR_NEUTRAL, NEAR_NEUTRAL, zeta)
    if "thickness" in trials:  # in calm sunshine the skin has two roots; COARE finds the thinner
        trials["thickness"] = np.minimum(trials["thickness"], wanted["thickness"].start)
    return {"zeta": zeta, **trials}, equations.possible


def _stable_growth(neutral: Equations) -> Real:
    """d ln(Fm²/Fh)/dζ just on the stable side of neutral: it makes the first step Newton's."""
    state, family = neutral.exchange, neutral.column.recipe.stability.stable
    shear, lapse = ((phi(0.1) - phi(0.0)) / 0.1 for phi in (family.phi_m, family.phi_h))
    growth = 2 * shear / state.fm - lapse / state.fh * (neutral.heat_level / state.wind_level)
    return np.maximum(growth, 0.0)


def fast_newton(column: Column, side: Side) -> Solution:
    """Cautious Newton steps in float32, for all the unknowns at once.

    A float64 solve then evaluates its residuals once, and corrects with the float32 slopes.
    The few columns that this does not settle are left to `bracketed`.
    """
    wanted = unknowns(column, side)
    last_step = LAST_STEP[column.width] * min(1, 2 / len(wanted))
    search = Loop(_guessed(wanted) | {"passes": 1.0}, SINGLE)
    x, passes = _trial_values(search, wanted), search.values["passes"]
    rough = Equations(column, side, x)
    newton = Newton(rough, wanted)
    trials = newton.trials()
    close = newton.small({name: trials[name] - x[name] for name in x}, last_step)
    search.repeat({**trials, "passes": passes + 1}, busy=~close & (passes < 30))

    def pin(name: str, residual: Real) -> Real:
        may_hold = name == "zeta" and column.recipe.boundary != "flux"
        return at_bound(x[name], wanted[name], residual) if may_hold else False

    newton = Newton(rough, wanted, pin)
    steps, held = newton.steps(), newton.pinned["zeta"]
    distance = newton.largest(steps)
    converged, fine = distance <= len(x) * last_step, rough

    if column.width == DOUBLE:
        polish = Loop({name: x[name] + steps[name] for name in x} | {"passes": 1.0}, DOUBLE)
        fine, more = Equations(column, side, _trial_values(polish, wanted)), polish.values["passes"]
        steps = newton.steps(fine.residuals)
        # The slopes are off by about `distance`, and a step by that share of itself.
        error = newton.largest(steps)
        if side == Side.UNSTABLE:  # where heat and vapour all but cancel, a small step can mislead
            residuals = {name: fine.residuals[name] for name in ("zeta", "speed")}
            error = np.maximum(error, np.where(held, 0.0, newton.largest(residuals)))
        # A long search is the sign of strong curvature, which makes them worse.
        accurate = error * (distance + error + 1e-5) <= np.where(passes > 4, 0.02, 1.0) * ACCURACY
        following = {name: fine.x[name] + cast(steps[name], DOUBLE) for name in x}
        polish.repeat(following | {"passes": more + 1}, busy=converged & ~accurate & (more < 3))
        converged, passes = converged & accurate, passes + more

    after = _after(steps, fine, rough)
    # The guess may have put a root that is all but neutral on the wrong side.
    converged &= after["root"]["zeta"] * float(side) > -NEGLIGIBLE_ZETA[column.width]
    converged &= rough.complete
    if side == Side.STABLE and jumps_at_neutral(column.recipe):
        # A column is held at the jump only if each side clearly points to the other.
        across = Equations(column, Side.UNSTABLE, x | {"zeta": 0.0}).residuals["zeta"]
        gap = np.minimum(across, -rough.residuals["zeta"])
        converged &= ~held | (x["zeta"] > 2 * NEAR_NEUTRAL) | (gap > LEAST_JUMP)
    return Solution(
        equations=rough, **after, pinned=newton.pinned, converged=converged,
        limited=held | rough.held, passes=passes,
    )  # fmt: skip


def bracketed(column: Column, kind: type[Equations] = Equations, needed: Real = True) -> Solution:
    """Nested Newton solves, each inside a bracket, outward from neutral. They cannot fail to end.

    A pass moves the innermost unknown that has not settled, and bisects if Newton's step would
    leave its bracket or is not shrinking. When an unknown moves, those inside it begin afresh.
    """
    wanted = unknowns(column, Side.EITHER)
    fresh = {"low": -math.inf, "high": math.inf, "last": math.inf}
    start = {name: unknown.start for name, unknown in wanted.items()}
    start |= {f"{name}.{part}": value for name in wanted for part, value in fresh.items()}
    loop = Loop(start | {"passes": 1.0}, DOUBLE)
    x, kept = _trial_values(loop, wanted), loop.values
    equations = kind(column, Side.EITHER, x)

    def pin(name: str, residual: Real) -> Real:
        closed = kept[f"{name}.high"] - kept[f"{name}.low"]
        closed = closed <= 1e-14 * (np.abs(x[name]) + wanted[name].unit)
        return closed | at_bound(x[name], wanted[name], residual)

    newton = Newton(equations, wanted, pin)
    settled, rootless = {}, []
    for name, residual in newton.reduced.items():
        error = np.abs(residual) / newton.size(name)
        settled[name] = newton.pinned[name] | (error * np.maximum(newton.gain[name], 1.0) <= 1e-7)
        rootless.append(newton.pinned[name] & (error > 1e-6))

    following: dict[str, Real] = {"passes": kept["passes"] + 1}
    steps: dict[str, Real] = {}
    displaced: Real = False
    for place, name in enumerate(wanted):
        low, high, last = (kept[f"{name}.{part}"] for part in fresh)
        active = ~settled[name] & every(list(settled.values())[place + 1 :])
        trial = newton.trial(name, newton.push(name, steps))
        rising = newton.reduced[name] > 0
        low, high = (
            np.where(active & rising, x[name], low),
            np.where(active & ~rising, x[name], high),
        )
        good = (trial > low) & (trial < high) & (np.abs(trial - x[name]) <= 0.5 * last)
        own = np.where(good | (high - low == math.inf), trial, 0.5 * (low + high))
        following[name] = np.where(active, own, make("where", displaced, trial, x[name]))
        steps[name] = following[name] - x[name]
        last = np.where(active, np.abs(steps[name]), last)
        for (part, value), old in zip(fresh.items(), (low, high, last), strict=True):
            following[f"{name}.{part}"] = make("where", displaced, value, old)
        displaced = displaced | active

    converged = every(settled.values())
    sane = every(residual == residual for residual in newton.reduced.values())
    loop.repeat(following, busy=~converged & sane & needed & (kept["passes"] < 1e7))
    return Solution(
        equations=equations, pinned=newton.pinned,
        **_after(_if(converged, newton.steps()), equations),
        converged=converged & sane, limited=some(rootless) | equations.held, passes=kept["passes"],
    )  # fmt: skip


def carried_flux(column: Column, first: Solution) -> tuple[Real, Solution]:
    """Where stable air cannot carry the prescribed flux, and the state that carries the most."""
    needed = (first.pinned["zeta"] | first.pinned["skin"]) & (first.equations.x["zeta"] > 0)
    needed &= first.limited
    return needed, replace(bracketed(column, PeakEquations, needed), limited=True)


def fixed_point(column: Column) -> Solution:
    """Successive substitution. Newton's step serves only to say how far off the root still is."""
    wanted = unknowns(column, Side.EITHER)
    loop = Loop(_guessed(wanted) | {"passes": 1.0}, DOUBLE)
    x, passes = _trial_values(loop, wanted), loop.values["passes"]
    equations = Equations(column, Side.EITHER, x)
    newton = Newton(equations, wanted, lambda name, r: at_bound(x[name], wanted[name], r))
    following = {
        name: np.clip(x[name] + equations.residuals[name], unknown.low, unknown.high)
        for name, unknown in wanted.items()
    }
    if "skin" in x:  # its balance is not in the form of a substitution
        following["skin"] = newton.trial("skin", newton.reduced["skin"])
    converged = newton.small(newton.steps(), 1e-10)
    loop.repeat({**following, "passes": passes + 1}, busy=~converged & (passes < 1000))
    return Solution(
        equations=equations, pinned=newton.pinned,
        **_after(_if(converged, newton.steps()), equations),
        converged=converged, limited=some(newton.pinned.values()) | equations.held, passes=passes,
    )  # fmt: skip


def _if(condition: Real, steps: dict[str, Real]) -> dict[str, Real]:
    return {name: np.where(condition, step, 0.0) for name, step in steps.items()}
