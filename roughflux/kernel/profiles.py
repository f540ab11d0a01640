"""The profile integrals, F = Pr0 ln(z/z0) − ψ(z/L) + ψ(z0/L), on one side of neutral or both."""

from enum import IntEnum

import numpy as np

from roughflux.compiler.graph import DOUBLE, Node, cast, is_op, sloped
from roughflux.compiler.merging import merged
from roughflux.compiler.tables import tabulated
from roughflux.kernel.column import Column
from roughflux.physics import Real
from roughflux.physics.stability import Branch
from roughflux.physics.sublayer import sublayer_correction

#: ζ is kept this far from zero, where the slope of F is 0/0.
NEAR_NEUTRAL = 1e-20
#: A table pays for a ψ with this many logarithms, powers and arctangents; or with the second
#: number, where there is ψ(z0/L) too, with which the formula shares its work.
COSTLY = 1, 4


class Side(IntEnum):
    UNSTABLE = -1
    EITHER = 0
    STABLE = 1


class Profiles:
    """The profiles of a column in which z/L is `zeta` at `level`."""

    def __init__(self, column: Column, side: Side, zeta: Real, level: Real) -> None:
        self.column, self.side, self.zeta, self.level = column, side, zeta, level
        # The search keeps its trials on their side; anything else may have stepped across zero.
        self.may_cross = side == Side.EITHER or not is_op(zeta, "variable") or zeta.width == DOUBLE

    def momentum(self, level: Real, log_z0: Real) -> Real:
        return self._integral("m", level, log_z0)

    def scalar(self, level: Real, log_z0: Real) -> Real:
        return self._integral("h", level, log_z0)

    def _integral(self, kind: str, level: Real, log_z0: Real) -> Real:
        family = self.column.recipe.stability
        if not isinstance(self.zeta, Node):
            return self._on_branch(family.stable, 0.0, kind, level, log_z0)
        if not self.may_cross:
            branch = family.stable if self.side == Side.STABLE else family.unstable
            return self._on_branch(branch, self.zeta, kind, level, log_z0)
        sides = []
        if self.side != Side.STABLE:
            zeta = np.minimum(self.zeta, -NEAR_NEUTRAL)
            sides.append(self._on_branch(family.unstable, zeta, kind, level, log_z0))
        if self.side != Side.UNSTABLE:
            zeta = np.maximum(self.zeta, NEAR_NEUTRAL)
            sides.append(self._on_branch(family.stable, zeta, kind, level, log_z0))
        return np.where(self.zeta < 0, sides[0], sides[-1])

    def _on_branch(self, branch: Branch, zeta: Real, kind: str, level: Real, log_z0: Real) -> Real:
        column = self.column
        phi, psi = getattr(branch, f"phi_{kind}"), getattr(branch, f"psi_{kind}")
        neutral = float(getattr(column.recipe.stability.stable, f"phi_{kind}")(0.0))
        log_level = np.log(level)
        integral = neutral * (log_level - log_z0)
        inverse_length = zeta / self.level
        top = inverse_length * level

        quick = (
            self.side != Side.EITHER
            and isinstance(zeta, Node)
            and tabulated(psi, self.side, COSTLY[column.algorithm.roughness_terms])
        )
        if quick:
            integral = integral - quick(top)
            if column.algorithm.roughness_terms:
                integral = integral + quick(inverse_length * np.exp(log_z0))
        elif isinstance(zeta, Node):
            ends, correction, shear = [inverse_length, top], psi(top), [phi(top), neutral]
            if column.algorithm.roughness_terms:
                ends.append(inverse_length * np.exp(log_z0))
                correction, shear[1] = correction - psi(ends[-1]), phi(ends[-1])
            upper, lower = (merged(value, ends) for value in shear)
            if branch is column.recipe.stability.unstable and is_op(log_z0, "log"):
                # There ψ is mostly logarithms, and ln(z/z0) can join them.
                z, z0 = (cast(length, zeta.width) for length in (level, log_z0.args[0]))
                value = merged(neutral * (np.log(z) - np.log(z0)) - correction, ends)
            else:
                value = integral - merged(correction, ends)
            # φ gives the slopes more cheaply than differentiating ψ would.
            integral = sloped(
                value,
                *(inverse_length, (upper - lower) / inverse_length),
                *(log_level, upper),
                *(log_z0, -lower),
            )

        if branch is column.recipe.stability.stable:
            integral = integral + column.algorithm.stable_offset(top)
        if column.recipe.roughness_sublayer:
            height = column.read("canopy_height", "roughness_sublayer")
            depth = np.maximum(2 * height - column.read("displacement"), 1e-6)
            integral = integral + sublayer_correction(phi, top, level, depth, heat=kind == "h")
        return integral
