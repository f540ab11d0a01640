"""Radiation in an endless street, averaged over its orientations. Lengths are in street widths.

The facets are numbered from the floor, 0, up through the wall layers.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from roughflux.physics import Real


def intercepted(x: Real) -> Real:
    """The share of the beam that walls take above the depth x/tan(zenith) (after Masson 2000)."""
    root = np.sqrt(np.maximum(x * x - 1, 0.0))
    passing = np.arctan2(1.0, root) - 1 / np.maximum(x + root, 1.0)
    return np.where(x <= 1, 2 / math.pi * x, 1 - 2 / math.pi * passing)


class Views:
    """What each facet sees, by Hottel's crossed strings, in forms that hold as `height` → 0."""

    def __init__(self, height: Real, layers: int) -> None:
        self.layers, self.thickness = layers, height / layers
        edges = [k * self.thickness for k in range(layers + 1)]
        slant = [np.sqrt(1 + y * y) for y in edges]
        opening = [1 / (s + y) for s, y in zip(slant, edges, strict=True)]
        down = [
            (opening[k] + opening[k + 1]) / (2 * (slant[k] + slant[k + 1])) for k in range(layers)
        ]
        across = [1 - 2 * down[0], *(near - far for near, far in pairwise(down))]
        #: The share of each facet's view that is sky.
        self.sky = [opening[-1], *reversed(down)]
        #: The share of facet i's view that facet j fills.
        self.factors = [[0.0, *(2 * self.thickness * share for share in down)]]
        for i in range(layers):
            self.factors.append([down[i], *(across[abs(i - j)] for j in range(layers))])

    def beam(self, zenith_tangent: Real) -> list[Real]:
        """The first hit on each facet, for 1 W/m² of beam on level ground."""
        step = self.thickness * zenith_tangent
        taken = [0.0, *(intercepted((k + 1) * step) for k in range(self.layers))]
        walls = [(lower - upper) / (2 * self.thickness) for upper, lower in pairwise(taken)]
        return [1 - taken[-1], *reversed(walls)]


class Reflections:
    """Every reflection between facets that reflect these shares (Harman et al. 2004)."""

    def __init__(self, views: Views, reflectivities: Sequence[Real]) -> None:
        self.views = views
        size = range(len(reflectivities))
        # The LU factors of I − F diag(ρ), whose diagonal dominates, so that none is pivoted.
        lu = [[(i == j) - views.factors[i][j] * reflectivities[j] for j in size] for i in size]
        for k in size:
            for i in size[k + 1 :]:
                lu[i][k] = lu[i][k] / lu[k][k]
                for j in size[k + 1 :]:
                    lu[i][j] = lu[i][j] - lu[i][k] * lu[k][j]
        self._lu = lu

    def irradiance(self, first_hit: Sequence[Real], emitted: Sequence[Real] = ()) -> list[Real]:
        """All that falls on each facet (W/m²), from what first does and what each emits."""
        lu, values = self._lu, list(first_hit)
        for i, row in enumerate(self.views.factors):
            values[i] = values[i] + sum(f * e for f, e in zip(row, emitted, strict=False))
            values[i] = values[i] - sum(lu[i][j] * values[j] for j in range(i))
        for i in reversed(range(len(values))):
            later = sum(lu[i][j] * values[j] for j in range(i + 1, len(values)))
            values[i] = (values[i] - later) / lu[i][i]
        return values
