"""The wind in a street: the equations of `canopy.multilayer_drag`, in fixed steps.

Heights are shares of the buildings' height, and speeds multiples of u*. The steps are a leapfrog,
plain enough to be compiled, so that each cell of a map can have a street of its own.
"""

import math
from collections.abc import Sequence

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import KARMAN
from roughflux.physics.structure import LAYOUTS

STEPS = 48
#: m.
GROUND_Z0M = 0.01


class StreetWind:
    """`densities` scale the walls' drag in equal layers from the ground up. Buildings whose heights
    spread about their mean by `deviation` (m) thin it further with height."""

    def __init__(
        self, height: Real, aspect: Real, roofs: Real, deviation: Real, densities: Sequence[Real]
    ) -> None:
        exposed = np.exp(-roofs * math.log(LAYOUTS["staggered"][0])) * (1 - roofs)
        #: m (Macdonald et al. 1998).
        self.displacement = height * (1 - exposed)
        self._shortening = 1 / exposed - 1
        ground = GROUND_Z0M / height
        sharpness = height / np.maximum(deviation, 1e-4 * height)

        def drag(step: int) -> Real:
            """Half of a step's: the frontal index is 2h(1 − λp)/π, and its cd 1/(1 − λp)."""
            standing = _normal_share(sharpness * (1 - (step + 0.5) / STEPS))
            return aspect / math.pi / STEPS * standing * _mean_over(densities, step)

        # U/√τ and the growth of √τ stay small, where U and τ themselves could overflow.
        ratios: list[Real] = []
        shrinking: list[Real] = []
        shares: list[Real] = []
        ratio: Real = 0.0
        for k in range(STEPS + 1):
            below = 1 + (drag(k - 1) if k else 0.0) * ratio**2
            whole = below + (drag(k) if k < STEPS else 0.0) * ratio**2
            shrinking.append(1 / np.sqrt(whole))
            ratios.append(ratio * shrinking[-1])
            shares.append(below / whole)
            span = np.maximum(k / STEPS, ground), np.maximum((k + 1) / STEPS, ground)
            logs = [np.maximum(math.log(max(j, 1e-9) / STEPS), np.log(ground)) for j in (k, k + 1)]
            ratio = (
                ratios[-1] + (logs[1] - logs[0] + self._shortening * (span[1] - span[0])) / KARMAN
            )

        self._winds: list[Real] = []
        self._stresses: list[Real] = []
        scale: Real = 1.0
        for k in reversed(range(STEPS + 1)):
            self._winds.insert(0, ratios[k] * scale)
            self._stresses.insert(0, shares[k] * scale**2)
            scale = np.maximum(scale * shrinking[k], 1e-12)
        #: m. No street is smoother than its ground.
        self.z0m = np.maximum(height * exposed * np.exp(-KARMAN * self._winds[-1]), GROUND_Z0M)

    def speed(self, z: float) -> Real:
        return _at(self._winds, z)

    def diffusivity(self, z: float) -> Real:
        """The mixing length times √τ."""
        return KARMAN / (1 / z + self._shortening) * np.sqrt(_at(self._stresses, z))


def _at(values: Sequence[Real], z: float) -> Real:
    k = min(int(z * STEPS + 1e-9), STEPS - 1)
    share = round(z * STEPS - k, 9)
    return (1 - share) * values[k] + share * values[k + 1]


def _mean_over(layers: Sequence[Real], step: int) -> Real:
    low, high = (edge * len(layers) / STEPS for edge in (step, step + 1))
    overlaps = ((min(high, k + 1) - max(low, k)) / (high - low) for k in range(len(layers)))
    return sum(share * value for share, value in zip(overlaps, layers, strict=True) if share > 0)


def _normal_share(x: Real) -> Real:
    """The normal distribution's share below x ≥ 0, to 2e-4 (Page 1977)."""
    x = np.minimum(x, 6.0)
    return 1 / (1 + np.exp(-x * (1.5976 + 0.070566 * x * x)))
