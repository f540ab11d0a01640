"""What lies behind a facet's massless skin: cells that grow inward, with an insulated back."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from roughflux.physics import Real
from roughflux.physics.stores.conduction import Stack

CELLS = 5
#: The last cell over the first. A fixed ratio between neighbours would not converge.
GROWTH = 24.0


class Material(NamedTuple):
    """In m, W/m/K and J/m³/K."""

    thickness: Real
    conductivity: Real
    heat_capacity: Real


class Fabric:
    """`materials` run from the outside in, behind a `cover` of m²K/W. A cell may straddle them."""

    def __init__(self, materials: Sequence[Material], cover: Real = 0.0, cells: int = CELLS):
        tops = [0.0, *accumulate(material.thickness for material in materials)]
        sizes = [GROWTH ** (k / max(cells - 1, 1)) for k in range(cells)]
        edges = [edge / sum(sizes) for edge in (0.0, *accumulate(sizes))]

        def above(share: float) -> list[tuple[Real, Material]]:
            """How much of each material lies above this share of the whole depth."""
            pairs = zip(tops, materials, strict=False)
            return [(np.clip(share * tops[-1] - top, 0.0, m.thickness), m) for top, m in pairs]

        heat = [sum(dz * m.heat_capacity for dz, m in above(edge)) for edge in edges]
        centres = ((upper + lower) / 2 for upper, lower in pairwise(edges))
        resistance = [sum(dz / m.conductivity for dz, m in above(z)) for z in centres]
        #: J/m²/K.
        self.capacities = [lower - upper for upper, lower in pairwise(heat)]
        self._conductances = [1 / (lower - upper) for upper, lower in pairwise(resistance)]
        self._outer = cover + resistance[0]

    def stack(self, temperatures: Sequence[Real], time_step: Real) -> Stack:
        return Stack(temperatures, self.capacities, self._conductances, time_step)

    def admittance(self, stack: Stack) -> Real:
        """W/m²/K from the skin to the stack's `neutral` temperature."""
        return stack.admittance / (1 + self._outer * stack.admittance)
