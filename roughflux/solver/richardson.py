"""Richardson numbers, their inverses and their curvature, for any stability family.

`stability` is a family's name or a `Stability` of your own. Heights are in m above the
displacement height, and ζ = height/L. Arguments broadcast. With F = φh/φm², the gradient
number is Ri = ζ F.
"""

from collections.abc import Callable

import numpy as np

from roughflux.compiler.autodiff import slope
from roughflux.errors import InputError, unknown
from roughflux.physics import Real
from roughflux.physics.arguments import positive
from roughflux.physics.integrals import heat_integral, momentum_integral
from roughflux.physics.stability import Branch, Stability
from roughflux.surface.schemes import as_stability
from roughflux.surface.surface import Surface

__all__ = [
    "bulk",
    "critical",
    "curvature",
    "curvature_in_height",
    "gradient",
    "neutral_curvature",
    "v_log",
    "w_log",
    "zeta_from_bulk",
    "zeta_from_gradient",
]

#: Stands for neutral in slopes, since that of a fractional power is 0/0 at zero itself.
_NEAR_ZERO = 1e-100
#: The values of |ζ| between which roots are sought, 4% apart where the curves can turn.
_LADDER = np.r_[0.0, np.geomspace(1e-4, 1e-2, 3)[:-1], np.geomspace(1e-2, 1e3, 300)[:-1],
                np.geomspace(1e3, 1e9, 31)]  # fmt: skip


def gradient(zeta: Real, stability: str | Stability = Surface.stability) -> Real:
    """The gradient Richardson number, ζ φh/φm²."""
    family, zeta = as_stability(stability), _numbers(zeta)
    return zeta * family.phi_h(zeta) / family.phi_m(zeta) ** 2


def bulk(
    zeta: Real,
    stability: str | Stability = Surface.stability,
    *,
    height: Real,
    z0m: Real,
    z0h: Real,
) -> Real:
    """The bulk Richardson number between the surface and `height`, ζ Fh/Fm²."""
    return _bulk(_numbers(zeta), as_stability(stability), *_relative(height, z0m, z0h))


def zeta_from_gradient(richardson: Real, stability: str | Stability = Surface.stability) -> Real:
    """The ζ nearest neutral that has this gradient number; NaN beyond the critical value."""
    return _nearest_root(lambda zeta: gradient(zeta, stability), richardson)


def zeta_from_bulk(
    richardson: Real,
    stability: str | Stability = Surface.stability,
    *,
    height: Real,
    z0m: Real,
    z0h: Real,
) -> Real:
    """The ζ nearest neutral that has this bulk number; NaN where there is none."""
    family = as_stability(stability)
    return _nearest_root(
        lambda zeta, *lengths: _bulk(zeta, family, *lengths),
        richardson,
        *_relative(height, z0m, z0h),
    )


def critical(
    stability: str | Stability = Surface.stability,
    *,
    height: float | None = None,
    z0m: float | None = None,
    z0h: float | None = None,
) -> float:
    """The least upper bound of the gradient number or, given the lengths, of the bulk number.

    It is infinite for a family in which turbulence never dies.
    """
    lengths = [length for length in (height, z0m, z0h) if length is not None]
    if len(lengths) not in (0, 3) or any(map(np.ndim, lengths)):
        raise InputError("Give height, z0m and z0h as three numbers, or none of them.")

    def number(zeta: Real) -> Real:
        if not lengths:
            return gradient(zeta, stability)
        return bulk(zeta, stability, height=height, z0m=z0m, z0h=z0h)

    zeta = np.r_[_LADDER, 1e12, 1e15]
    values = number(zeta)
    if values[-1] > 1.001 * values[-2] > 0:
        return np.inf
    for _ in range(4):
        peak = int(np.nanargmax(values))
        zeta = np.linspace(zeta[max(peak - 1, 0)], zeta[min(peak + 1, len(zeta) - 1)], 101)
        values = number(zeta)
    return float(np.nanmax(values))


def v_log(zeta: Real, stability: str | Stability = Surface.stability) -> Real:
    """V_log = d(ln F)/dζ = φh'/φh − 2φm'/φm. At ζ = 0 it is that of the stable side."""
    return _either_side(_v_log, zeta, stability)


def w_log(zeta: Real, stability: str | Stability = Surface.stability) -> Real:
    """W_log = dV_log/dζ."""
    return _either_side(lambda branch: slope(_v_log(branch)), zeta, stability)


def curvature(zeta: Real, stability: str | Stability = Surface.stability) -> Real:
    """d²Ri/dζ² = F [2 V_log + ζ (V_log² + W_log)] of the gradient number."""
    family, zeta = as_stability(stability), _numbers(zeta)
    v = v_log(zeta, family)
    # W_log may be infinite at neutral, where its product with ζ still vanishes.
    w = w_log(np.where(zeta == 0, 1.0, zeta), family)
    return family.phi_h(zeta) / family.phi_m(zeta) ** 2 * (2 * v + zeta * (v**2 + w))


def curvature_in_height(
    height: Real, obukhov_length: Real, stability: str | Stability = Surface.stability
) -> Real:
    """d²Ri/dz² (1/m²) of the gradient number, where L is the same at all heights."""
    length = _numbers(obukhov_length)
    return curvature(positive("height", height) / length, stability) / length**2


def neutral_curvature(
    stability: str | Stability = Surface.stability, *, side: str = "stable"
) -> float:
    """The limit of `curvature` at neutral, 2 Pr0 V_log(0), from the "stable" or "unstable" side."""
    if side not in ("stable", "unstable"):
        raise unknown("side", side, ("stable", "unstable"))
    near = _NEAR_ZERO if side == "stable" else -_NEAR_ZERO
    return float(2 * as_stability(stability).phi_h(near) * v_log(near, stability))


def _v_log(branch: Branch) -> Callable[[Real], Real]:
    return slope(lambda zeta: np.log(branch.phi_h(zeta)) - 2 * np.log(branch.phi_m(zeta)))


def _either_side(
    make: Callable[[Branch], Callable[[Real], Real]], zeta: Real, stability: str | Stability
) -> Real:
    family, zeta = as_stability(stability), _numbers(zeta)
    with np.errstate(all="ignore"):
        unstable = make(family.unstable)(np.minimum(zeta, -_NEAR_ZERO))
        stable = make(family.stable)(np.maximum(zeta, _NEAR_ZERO))
        value: Real = np.where(zeta < 0, unstable, stable)
        # A φ that starts like |ζ|^0.78 has no finite slope at neutral.
        unbounded = (np.abs(zeta) <= _NEAR_ZERO) & (np.abs(value) > 1e12)
        return np.where(unbounded, value * np.inf, value)[()]


def _bulk(zeta: Real, family: Stability, z0m: Real, z0h: Real) -> Real:
    """With lengths in units of the height, 1/L is ζ."""
    heat = heat_integral(1.0, z0h, zeta, family)
    return zeta * heat / momentum_integral(1.0, z0m, zeta, family) ** 2


def _relative(height: Real, z0m: Real, z0h: Real) -> tuple[Real, Real]:
    height = positive("height", height)
    momentum, heat = positive("z0m", z0m) / height, positive("z0h", z0h) / height
    if np.any(momentum >= 1) or np.any(heat >= 1):
        raise InputError("height must exceed z0m and z0h. It is counted from the displacement.")
    return momentum, heat


def _numbers(values: Real) -> Real:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _nearest_root(function: Callable[..., Real], target: Real, *arguments: Real) -> Real:
    """Climb the ladder from neutral until `function` passes `target`, then halve that rung."""
    arrays = np.broadcast_arrays(*map(_numbers, (target, *arguments)))
    target, *rest = (array.ravel() for array in arrays)
    sign, size = np.sign(target), np.abs(target)

    def passed(distance: Real, at: Real) -> Real:
        return sign[at] * function(sign[at] * distance, *(x[at] for x in rest)) >= size[at]

    rung = np.zeros(target.shape, int)
    climbing = np.flatnonzero(np.isfinite(sum(rest, target)) & (size > 0))
    for number, distance in enumerate(_LADDER[1:], 1):
        if not climbing.size:
            break
        done = passed(distance, climbing)
        rung[climbing[done]] = number
        climbing = climbing[~done]
    found = np.flatnonzero(rung)
    low, high = _LADDER[rung[found] - 1], _LADDER[rung[found]]
    for _ in range(64):
        middle = (low + high) / 2
        done = passed(middle, found)
        low, high = np.where(done, low, middle), np.where(done, middle, high)
    root = np.where(size == 0, 0.0, np.nan)
    root[found] = sign[found] * high
    return root.reshape(arrays[0].shape)[()]
