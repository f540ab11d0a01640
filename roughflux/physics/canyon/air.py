"""The street's air, which stores nothing: a chain of nodes from the floor to the roofs.

Heat and vapour are solved together. Both are in kelvin above the sensor's values, vapour as the
warming that its latent heat would give, so that one conductance (W/m²/K) serves for both.
"""

from collections.abc import Sequence
from typing import NamedTuple

from roughflux.physics import Real


class Pair(NamedTuple):
    heat: Real
    vapour: Real


class Source(NamedTuple):
    """Upward fluxes (W/m²), as they fall off when the air above gains heat or vapour."""

    heat: Real = 0.0
    vapour: Real = 0.0
    heat_by_heat: Real = 0.0
    heat_by_vapour: Real = 0.0
    vapour_by_heat: Real = 0.0
    vapour_by_vapour: Real = 0.0

    def into(self, air: Pair) -> Pair:
        return Pair(
            self.heat - self.heat_by_heat * air.heat - self.heat_by_vapour * air.vapour,
            self.vapour - self.vapour_by_heat * air.heat - self.vapour_by_vapour * air.vapour,
        )

    def plus(self, other: "Source", area: Real = 1.0) -> "Source":
        return Source(*(own + area * more for own, more in zip(self, other, strict=True)))

    def behind(self, resistance: Pair) -> "Source":
        """The same source, as the air beyond these resistances (m²K/W) feels it."""
        a, b = 1 + self.heat_by_heat * resistance.heat, self.heat_by_vapour * resistance.vapour
        c, d = self.vapour_by_heat * resistance.heat, 1 + self.vapour_by_vapour * resistance.vapour
        scale = 1 / (a * d - b * c)

        def solved(heat: Real, vapour: Real) -> Pair:
            return Pair((d * heat - b * vapour) * scale, (a * vapour - c * heat) * scale)

        by_heat = solved(self.heat_by_heat, self.vapour_by_heat)
        by_vapour = solved(self.heat_by_vapour, self.vapour_by_vapour)
        fluxes = solved(self.heat, self.vapour)
        return Source(*fluxes, by_heat.heat, by_vapour.heat, by_heat.vapour, by_vapour.vapour)


def settle(sources: Sequence[Source], resistances: Sequence[Pair]) -> tuple[list[Pair], Source]:
    """The air at each node, and all the sources as the top node feels them.

    Each node has its `sources`, and `resistances` to the next; the last leads to the sensor.
    """
    leaving: list[Source] = []
    for source, resistance in zip(sources, resistances, strict=True):
        gathered = source.plus(leaving[-1]) if leaving else source
        leaving.append(gathered.behind(resistance))
    nodes = [Pair(0.0, 0.0)]
    for source, resistance in zip(leaving[::-1], resistances[::-1], strict=True):
        above, flux = nodes[0], source.into(nodes[0])
        rises = flux.heat * resistance.heat, flux.vapour * resistance.vapour
        nodes.insert(0, Pair(above.heat + rises[0], above.vapour + rises[1]))
    return nodes[:-1], gathered
