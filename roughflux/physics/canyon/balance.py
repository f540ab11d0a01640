"""The energy balance of every facet and of the air between them, for one step."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roughflux.physics import Real
from roughflux.physics.canyon.air import Pair, Source, settle
from roughflux.physics.canyon.street import Facet, Street
from roughflux.physics.canyon.water import Paths, Water
from roughflux.physics.canyon.weather import Weather
from roughflux.physics.constants import KARMAN, STEFAN_BOLTZMANN
from roughflux.physics.thermodynamics import convective_velocity

#: The floor feels the wind, and the air mixes no less than it does, at this share of the height.
#: Were it the lowest layer's, results would not settle as layers are added.
FLOOR_LEVEL = 0.125
#: A crown exchanges as much as this many facets of its plan area.
CROWN = 4.0


@dataclass(frozen=True, kw_only=True)
class Mixing:
    friction_velocity: Real
    #: m²/s³, upward.
    buoyancy_flux: Real
    #: s/m from the roofs' level to the sensors.
    resistance: Pair


@dataclass(frozen=True, kw_only=True)
class Settled:
    skins: dict[Facet, Real]
    air: list[Pair]
    #: The whole street, as the air at the roofs' level feels it.
    source: Source
    #: Each facet's fluxes, in W/m² of its own area.
    sensible: dict[Facet, Real]
    latent: dict[Facet, Paths]


class Balance:
    """`human` heat and the facets' absorbed `shortwave` are in W/m²."""

    def __init__(
        self,
        street: Street,
        weather: Weather,
        state: Mapping[str, Real],
        shortwave: Mapping[Facet, Real],
        human: Real,
    ) -> None:
        self.street, self.weather, self.shortwave, self.human = street, weather, shortwave, human
        self.water = Water(street, weather, state)
        self.stacks = {
            facet: facet.fabric.stack([state[cell] for cell in facet.cells], weather.time_step)
            for facet in street.facets
        }
        #: The sensor's air, brought to the displacement height.
        rise = weather.rises(street.wind.displacement)[0]
        self.reference = weather.air_temperature + weather.lapse_rate * rise

    def settle(self, mixing: Mixing, skins: Mapping[Facet, Real], vapour: Pair | None) -> Settled:
        """Solve it, linearised about these `skins`, with the neighbours' emission held there.

        `vapour` is that expected at the floor and at the roofs; it tells dew from drying.
        """
        street = self.street
        convection = convective_velocity(np.maximum(mixing.buoyancy_flux, 0.0), street.height)
        longwave = street.longwave(self.weather.longwave_down, skins)
        sources = [Source() for _ in range(street.layers + 1)]
        sources[0] = Source(heat=self.human * street.floor)
        sources[-1] = Source(heat=self.human * (1 - street.floor))
        linear = {}
        for facet, stack in self.stacks.items():
            outer = self._exchange(facet, mixing.friction_velocity, convection)
            saturation = self.weather.saturation(skins[facet]) if facet.kind != "wall" else (0, 0)
            expected = vapour[facet.node > 0] if vapour else 0.0
            paths = self.water.conductances(facet, outer, saturation[0] - expected)
            admittance = facet.fabric.admittance(stack)
            net = self.shortwave[facet] + longwave[facet]
            linear[facet] = _Skin(
                surplus=net - admittance * (skins[facet] - stack.neutral),
                loss=admittance + 4 * facet.emissivity * STEFAN_BOLTZMANN * skins[facet] ** 3,
                outer=outer,
                paths=paths,
                excess=Pair(skins[facet] - self.reference, saturation[0]),
                slope=saturation[1],
            )
            sources[facet.node] = sources[facet.node].plus(linear[facet].source(), facet.area)
        air, whole = settle(sources, self._resistances(mixing, convection))

        new, sensible, latent = {}, {}, {}
        for facet, skin in linear.items():
            warming, sensible[facet], wanted = skin.under(air[facet.node])
            new[facet] = skins[facet] + warming
            limits = zip(wanted, self.water.most(facet), strict=True)
            latent[facet] = Paths(*(np.minimum(flux, most) for flux, most in limits))
        return Settled(skins=new, air=air, source=whole, sensible=sensible, latent=latent)

    def _exchange(self, facet: Facet, friction_velocity: Real, convection: Real) -> Real:
        """W/m²/K: Rowley's law with gusts, as in TEB, or for water a bulk coefficient of 1.5e-3."""
        layers = self.street.layers
        z = (facet.node + 0.5) / layers if facet.kind == "wall" else FLOOR_LEVEL
        wind = friction_velocity * self.street.wind.speed(1.0 if facet.node == layers else z)
        speed = np.hypot(wind, friction_velocity + convection)
        if facet.kind == "water":
            return 2.0 + 1.8 * speed
        return (11.8 + 4.2 * speed) * (CROWN if facet.kind == "tree" else 1.0)

    def _resistances(self, mixing: Mixing, convection: Real) -> list[Pair]:
        """m²K/W from each node to the next. Large eddies and plumes add to the mixing length."""
        street, capacity, ustar = (
            self.street,
            self.weather.volume_capacity,
            mixing.friction_velocity,
        )
        chain = []
        for k in range(1, street.layers + 1):
            z = max(k / street.layers, FLOOR_LEVEL)
            eddies = KARMAN * np.minimum(z, 1 / street.aspect) * (convection + ustar / 2)
            mixed = capacity * (1 - street.roofs) * (ustar * street.wind.diffusivity(z) + eddies)
            resistance = (0.5 if k == street.layers else 1.0) / street.layers / mixed
            chain.append(Pair(resistance, resistance))
        return [*chain, Pair(*(resistance / capacity for resistance in mixing.resistance))]


@dataclass(frozen=True, kw_only=True)
class _Skin:
    """A facet's balance, linear in the warming of its skin."""

    #: W/m² left for the air at the trial temperature, and how fast warming takes from it.
    surplus: Real
    loss: Real
    outer: Real
    paths: Paths
    #: The skin's heat and saturation above the sensor's, and the slope of the saturation.
    excess: Pair
    slope: Real

    def _warming(self, air: Pair) -> tuple[Real, Real]:
        """The skin's warming under this air, and that for each W/m² more."""
        wet = sum(self.paths)
        gain = 1 / (self.loss + self.outer + wet * self.slope)
        given = self.outer * (self.excess.heat - air.heat) + wet * (self.excess.vapour - air.vapour)
        return gain * (self.surplus - given), gain

    def source(self) -> Source:
        (warming, gain), outer, wet = self._warming(Pair(0.0, 0.0)), self.outer, sum(self.paths)
        return Source(
            heat=outer * (self.excess.heat + warming),
            vapour=wet * (self.excess.vapour + self.slope * warming),
            heat_by_heat=outer * (1 - gain * outer),
            heat_by_vapour=-outer * gain * wet,
            vapour_by_heat=-wet * self.slope * gain * outer,
            vapour_by_vapour=wet * (1 - self.slope * gain * wet),
        )

    def under(self, air: Pair) -> tuple[Real, Real, Paths]:
        """The skin's warming, its sensible heat flux, and its latent ones."""
        warming = self._warming(air)[0]
        deficit = self.excess.vapour + self.slope * warming - air.vapour
        sensible = self.outer * (self.excess.heat + warming - air.heat)
        return warming, sensible, Paths(*(path * deficit for path in self.paths))
