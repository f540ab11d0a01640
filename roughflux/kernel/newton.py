"""One Newton step for a column's few unknowns."""

from collections.abc import Callable, Mapping

import numpy as np

from roughflux.compiler.autodiff import changes
from roughflux.compiler.graph import every, make
from roughflux.kernel.equations import Equations, Unknown
from roughflux.physics import Real

#: A residual is taken to fall at least this fast, so a step always goes the way that it points.
LEAST_SLOPE = 1e-6

Values = Mapping[str, Real]


class Newton:
    """The linearised equations, eliminated from the innermost unknown outward.

    `reduced[name]` is the residual that an unknown would have once those inside it had settled.
    `pin(name, reduced)` says where an unknown is to stay as it is.
    """

    def __init__(
        self,
        equations: Equations,
        unknowns: Mapping[str, Unknown],
        pin: Callable[[str, Real], Real] = lambda name, reduced: False,
    ) -> None:
        self.x, self.unknowns, self.names = equations.x, unknowns, list(unknowns)
        residuals = [equations.residuals[name] for name in self.names]
        self.slopes: dict[tuple[str, str], Real] = {}
        for j in self.names:
            for i, slope in zip(self.names, changes(residuals, {self.x[j]: 1.0}), strict=True):
                self.slopes[i, j] = slope

        self.reduced = dict(zip(self.names, residuals, strict=True))
        self.pinned: dict[str, Real] = {}
        self.gain: dict[str, Real] = {}
        for k in reversed(self.names):
            self.pinned[k] = pin(k, self.reduced[k])
            gain = 1 / np.maximum(-self.slopes[k, k], LEAST_SLOPE)
            self.gain[k] = make("where", self.pinned[k], 0.0, gain)
            for i in self.outside(k):
                self.reduced[i] = self.reduced[i] + self._share(i, k) * self.reduced[k]
                for j in self.outside(k):
                    self.slopes[i, j] = self.slopes[i, j] + self._share(i, k) * self.slopes[k, j]

    def _share(self, outer: str, inner: str) -> Real:
        return self.slopes[outer, inner] * self.gain[inner]

    def outside(self, name: str) -> list[str]:
        return self.names[: self.names.index(name)]

    def push(self, name: str, steps: Values, reduced: Values | None = None) -> Real:
        """An unknown's residual after those outside it have taken `steps`."""
        residual = (reduced or self.reduced)[name]
        return residual + sum(self.slopes[name, j] * steps[j] for j in self.outside(name))

    def steps(self, residuals: Values | None = None) -> dict[str, Real]:
        """The full steps that cancel the equations' own residuals, or these others."""
        reduced = None
        if residuals is not None:
            reduced = dict(residuals)
            for k in reversed(self.names):
                for i in self.outside(k):
                    reduced[i] = reduced[i] + self._share(i, k) * reduced[k]
        steps: dict[str, Real] = {}
        for name in self.names:
            steps[name] = self.gain[name] * self.push(name, steps, reduced)
        return steps

    def trial(self, name: str, push: Real) -> Real:
        """Where a cautious step takes an unknown whose residual is `push`.

        Moving away from neutral, ζ goes no further than the value implied for it, or than double.
        The first cannot pass a root. The second is too short to pass two: where roots come in
        pairs the residual is convex over a wider span, and Newton's steps fall short in it.
        """
        x, unknown = self.x[name], self.unknowns[name]
        step = self.gain[name] * push
        if unknown.reach is not None:
            least, most = x - unknown.reach, x + unknown.reach
        else:
            implied, near = x + push, x / 8
            if name == "zeta" and unknown.low > 0:  # it may have to stop at a jump at neutral
                near = np.where(implied < 0, 0.0, near)
            far = x * (np.where(x > 30, 8.0, 2.0) if name == "zeta" and unknown.sign >= 0 else 2.0)
            least, most = (
                (near, np.maximum(far, implied))
                if unknown.sign > 0
                else (np.minimum(far, implied), near)
            )
            if unknown.sign == 0:
                least, most = np.minimum(least, near), np.maximum(np.maximum(far, implied), near)
        return np.clip(np.clip(x + step, least, most), unknown.low, unknown.high)

    def trials(self) -> dict[str, Real]:
        """Where cautious steps take all the unknowns at once."""
        trials: dict[str, Real] = {}
        steps: dict[str, Real] = {}
        for name in self.names:
            trials[name] = self.trial(name, self.push(name, steps))
            steps[name] = trials[name] - self.x[name]
        return trials

    def size(self, name: str) -> Real:
        """What an unknown's step is judged against."""
        unknown = self.unknowns[name]
        return unknown.unit if unknown.reach else np.abs(self.x[name]) + unknown.unit

    def small(self, steps: Values, tolerance: float) -> Real:
        return every(np.abs(steps[name]) <= tolerance * self.size(name) for name in steps)

    def largest(self, steps: Values) -> Real:
        """About the largest relative step; NaN if any is."""
        return sum(np.abs(steps[name]) / self.size(name) for name in steps)


def at_bound(x: Real, unknown: Unknown, residual: Real) -> Real:
    """Whether an unknown stands at a bound, with its root beyond."""
    return ((x >= unknown.high) & (residual > 0)) | ((x <= unknown.low) & (residual < 0))
