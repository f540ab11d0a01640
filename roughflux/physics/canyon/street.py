"""A street's facets, and the radiation that each absorbs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roughflux.physics import Real
from roughflux.physics.canyon.fabric import Fabric, Material
from roughflux.physics.canyon.form import MATERIAL, SHARES, listed
from roughflux.physics.canyon.radiation import Reflections, Views
from roughflux.physics.canyon.wind import StreetWind
from roughflux.physics.constants import STEFAN_BOLTZMANN
from roughflux.physics.sun import LOWEST_SUN

#: m. A street is taken as at least this high and this wide, so that flat ground is its limit.
LEAST_HEIGHT, LEAST_WIDTH = 0.1, 0.5
#: kg/m² that paving (Wouters et al. 2015) and leaves hold.
PUDDLES, LEAF_FILM = 1.31, 0.4
#: m²K/W between plants and the soil.
PLANT_COVER = 0.1
SOIL = Material(1.5, 1.0, 2.0e6)
#: A river or a pond, stirred to this depth.
OPEN_WATER = Material(2.0, 100.0, 4.18e6)
NATURAL_EMISSIVITY = 0.97
#: The light under which the facets are scaled to a site's albedo at midday.
MIDDAY_ZENITH, MIDDAY_DIFFUSE = math.radians(35), 0.4


@dataclass(frozen=True, eq=False)
class Facet:
    kind: str
    #: For each m² of the tile.
    area: Real
    #: The air that it touches: a layer's number from 0, or that of the layers for the roofs' level.
    node: int
    albedo: Real
    emissivity: Real
    fabric: Fabric
    #: kg/m² of water that it can hold on itself.
    film: float = 0.0

    def key(self, quantity: str) -> str:
        """The name of one of its quantities in the state."""
        return f"{self.kind}_{quantity}" + f"_{self.node + 1}" * (self.kind == "wall")

    @property
    def cells(self) -> list[str]:
        return [f"{self.key('cell')}_{k + 1}" for k in range(len(self.fabric.capacities))]

    @property
    def is_pervious(self) -> bool:
        return self.kind in ("grass", "bare_soil", "tree")


class Street:
    """Built from the numbers of `form`. Roofs, crowns and open water lie unshaded."""

    def __init__(self, parameters: Mapping[str, Real]) -> None:
        self.parameters = p = parameters
        densities = listed(p, "building_density")
        self.layers = top = len(densities)
        self.height = np.maximum(p["building_mean_height"], LEAST_HEIGHT)
        aspect = np.minimum(p["canyon_height_width_ratio"], p["building_mean_height"] / LEAST_WIDTH)
        self.aspect = np.maximum(aspect, 1e-4)
        covered = sum(p[name] for name in SHARES)
        roof, tree, grass, bare, water = (p[name] / np.maximum(covered, 1.0) for name in SHARES)
        road = np.maximum(1 - covered, 0.0)
        self.roofs, self.floor, self.pervious = roof, road + grass + bare, grass + bare + tree
        deviation = p["building_height_standard_deviation"]
        self.wind = StreetWind(self.height, self.aspect, roof, deviation, densities)
        self.views = Views(self.aspect, top)

        def built(kind: str, area: Real, node: int, film: float = 0.0) -> Facet:
            columns = (listed(p, f"{kind}_{quantity}") for quantity in MATERIAL)
            fabric = Fabric([Material(*row) for row in zip(*columns, strict=True)])
            return Facet(
                kind, area, node, p[f"{kind}_albedo"], p[f"{kind}_emissivity"], fabric, film
            )

        def natural(kind: str, area: Real, node: int, fabric: Fabric, film: float = 0.0) -> Facet:
            return Facet(kind, area, node, p[f"{kind}_albedo"], NATURAL_EMISSIVITY, fabric, film)

        planted = Fabric([SOIL], PLANT_COVER)
        self._floors = [
            built("road", road, 0, PUDDLES),
            natural("grass", grass, 0, planted, LEAF_FILM),
            natural("bare_soil", bare, 0, Fabric([SOIL])),
        ]
        wall_area = 2 * self.views.thickness * self.floor
        self._walls = [built("wall", wall_area, k) for k in range(top)]
        self._open = [
            built("roof", roof, top, PUDDLES),
            natural("tree", tree, top, planted, LEAF_FILM),
            natural("water", water, top, Fabric([OPEN_WATER], cells=1)),
        ]
        self.facets = [*self._floors, *self._walls, *self._open]

    def total(self, values: Mapping[Facet, Real]) -> Real:
        """For each m² of the tile."""
        return sum(facet.area * value for facet, value in values.items())

    def shortwave(self, down: Real, diffuse_share: Real, zenith_cosine: Real) -> dict[Facet, Real]:
        """What each facet absorbs, in W/m² of its own area."""
        albedos = {facet: facet.albedo for facet in self.facets}
        if (target := self.parameters.get("average_albedo_at_midday")) is not None:
            midday = self._absorbed(albedos, 1.0, MIDDAY_DIFFUSE, math.tan(MIDDAY_ZENITH))
            scale = target / np.maximum(1 - self.total(midday), 1e-3)
            albedos = {facet: np.minimum(scale * a, 1.0) for facet, a in albedos.items()}
        cosine = np.clip(zenith_cosine, LOWEST_SUN, 1.0)
        return self._absorbed(albedos, down, diffuse_share, np.sqrt(1 - cosine**2) / cosine)

    def longwave(self, down: Real, skins: Mapping[Facet, Real]) -> dict[Facet, Real]:
        """The net longwave of each facet, in W/m² of its own area."""
        emitted = {f: f.emissivity * STEFAN_BOLTZMANN * skins[f] ** 4 for f in self.facets}
        sky = [down * share for share in self.views.sky]
        falling = self._spread(self._grey.irradiance(sky, self._gathered(emitted)), down)
        return {f: f.emissivity * falling[f] - emitted[f] for f in self.facets}

    @cached_property
    def _grey(self) -> Reflections:
        return Reflections(self.views, self._gathered({f: 1 - f.emissivity for f in self.facets}))

    def _absorbed(
        self, albedos: Mapping[Facet, Real], down: Real, diffuse: Real, zenith_tangent: Real
    ) -> dict[Facet, Real]:
        sources = zip(self.views.sky, self.views.beam(zenith_tangent), strict=True)
        first = [down * (beam + diffuse * (sky - beam)) for sky, beam in sources]
        inside = Reflections(self.views, self._gathered(albedos)).irradiance(first)
        return {f: (1 - albedos[f]) * falling for f, falling in self._spread(inside, down).items()}

    def _gathered(self, values: Mapping[Facet, Real]) -> list[Real]:
        """In the order of `Views`, with the floor's facets as one."""
        floor = self.total({f: values[f] for f in self._floors}) / np.maximum(self.floor, 1e-20)
        return [floor, *(values[wall] for wall in self._walls)]

    def _spread(self, inside: Sequence[Real], outside: Real) -> dict[Facet, Real]:
        walls = dict(zip(self._walls, inside[1:], strict=True))
        return dict.fromkeys(self._floors, inside[0]) | walls | dict.fromkeys(self._open, outside)
