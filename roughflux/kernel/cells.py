"""The stages of a mosaic that see the whole cell: its fractions, and its results from the means."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from roughflux.compiler import cache
from roughflux.compiler.graph import field, make, some
from roughflux.compiler.layout import MARK
from roughflux.compiler.stage import Stage
from roughflux.kernel.plausibility import is_fill
from roughflux.physics import Real
from roughflux.status import Status
from roughflux.variables import LAYERED, MOST_LAYERS, STORE_PROPERTIES, numbered

#: Fractions may miss 1 by this much. Smaller ones than ROUNDING are zero.
FRACTION_TOLERANCE, ROUNDING = 1e-3, 1e-6


def _mean(name: str) -> Real:
    return field(f"sum.{name}")


def _stress() -> Real:
    return np.hypot(_mean("stress_u"), _mean("stress_v"))


def _friction_velocity() -> Real:
    return np.sqrt(_stress() / _mean("air_density") + _mean("gust_momentum_flux"))


def _obukhov_length() -> Real:
    return _friction_velocity() ** 3 / _mean("buoyancy_loss")


def _scalar_length(level: str, transfer: str) -> Real:
    return _mean(level) * np.exp(-np.sqrt(_mean("neutral_drag")) / _mean(transfer))


def _where_held(name: str) -> Real:
    return _mean(f"held.{name}") / _mean(f"area.{name}")


#: The cell's results that are not plain means. The roughness lengths are those of the even
#: surface that would have the same neutral transfer (Mason 1988).
DERIVED: dict[str, Callable[[], Real]] = {
    "stress": _stress,
    "friction_velocity": _friction_velocity,
    "temperature_scale": lambda: -_mean("kinematic_heat_flux") / _friction_velocity(),
    "humidity_scale": lambda: -_mean("kinematic_vapour_flux") / _friction_velocity(),
    "obukhov_length": _obukhov_length,
    "zeta": lambda: _mean("wind_level") / _obukhov_length(),
    "cd": lambda: (_friction_velocity() / _mean("speed")) ** 2,
    "ch": lambda: _mean("heat_conductance") / _mean("speed"),
    "ce": lambda: _mean("air_conductance") / _mean("speed"),
    "z0m": lambda: _mean("wind_level") * np.exp(-(_mean("neutral_drag") ** -0.5)),
    "z0h": lambda: _scalar_length("heat_level", "neutral_heat"),
    "z0q": lambda: _scalar_length("vapour_level", "neutral_vapour"),
    **{name: partial(_where_held, name) for name in STORE_PROPERTIES},
    **{n: partial(_where_held, n) for name in LAYERED for n in numbered(name, MOST_LAYERS)},
}


@lru_cache(maxsize=64)
def cell_stage(outputs: tuple[str, ...]) -> Stage:
    """From the rows "sum.<name>" to the cell's results, "out.<name>"."""
    with cache.lock:
        return Stage({f"out.{n}": DERIVED[n]() if n in DERIVED else _mean(n) for n in outputs})


def means_needed(outputs: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name.removeprefix("sum.") for name in cell_stage(outputs).inputs)


@lru_cache(maxsize=64)
def fraction_stage(tiles: int, rest: int | None, normalize: bool, sums: tuple[str, ...]) -> Stage:
    """From "fraction.<k>" to "weight.<k>". It starts the `sums`, and marks impossible cells."""
    with cache.lock:
        given = {k: field(f"fraction.{k}") for k in range(tiles) if k != rest}
        shares = {k: np.maximum(share, 0.0) for k, share in given.items()}
        if rest is not None:
            left = 1 - sum(shares.values())
            shares[rest] = make("where", left > ROUNDING, left, 0.0)
        total = sum(shares.values())

        missing = some(map(is_fill, given.values()))
        wrong = some(share < -ROUNDING for share in given.values()) | (total == np.inf)
        if normalize:
            missing |= total == 0
        else:
            wrong |= np.abs(total - 1) > FRACTION_TOLERANCE
        wrong &= make("not", missing)
        start = make("where", missing | wrong, np.nan, 0.0)
        status = make("where", wrong, float(Status.INVALID), 0.0)
        status = make("where", missing, float(Status.MISSING), status)
        return Stage(
            {f"weight.{k}": shares[k] / total + start for k in range(tiles)}
            | {name: status if name == "sum.status" else start for name in sums}
            | {MARK: make("where", wrong, 1.0, 0.0)}
        )


@lru_cache(maxsize=64)
def absent_stage(outputs: tuple[str, ...]) -> Stage:
    """A tile's results where it has no area."""
    return Stage({f"out.{name}": 0.0 if name == "status" else np.nan for name in outputs})


def first_present(value: Real, *others: Real) -> Real:
    """In each column, the first of the values that is not missing."""
    return np.where(is_fill(value), first_present(*others), value) if others else value


@lru_cache(maxsize=16)
def first_present_stage(count: int) -> Stage:
    """From "choice.<k>" to "value"."""
    with cache.lock:
        return Stage({"value": first_present(*(field(f"choice.{k}") for k in range(count)))})


@lru_cache(maxsize=1)
def product_stage() -> Stage:
    with cache.lock:
        return Stage({"product": field("a") * field("b")})
