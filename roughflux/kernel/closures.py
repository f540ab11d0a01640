"""How an algorithm closes the equations: its integrals, the ζ and the gust that a state implies.

`Closure` is similarity theory as the textbooks have it. The others are the ways in which a named
algorithm departs from that, where a constant or a scheme cannot say so.
"""

import math
from dataclasses import replace

import numpy as np

from roughflux.kernel.exchange import Exchange, temperature_excess
from roughflux.kernel.profiles import Profiles, Side
from roughflux.physics import Real
from roughflux.physics.constants import KARMAN, TINY
from roughflux.physics.scalar_roughness import CARLSON_BOLAND_DEPTH, carlson_boland
from roughflux.physics.thermodynamics import convective_velocity

#: An algorithm without ψ(z0/L) can give a negative profile integral; it is held at this.
LEAST_INTEGRAL = 0.05


class Closure:
    #: Whether the fluxes' integrals can be other than those of the profiles.
    departs = False

    def __init__(self, profiles: Profiles) -> None:
        self.profiles, self.column = profiles, profiles.column
        self.algorithm = self.column.algorithm
        #: Where each limit that has been applied is in force.
        self.held: list[Real] = []

    def momentum(self, level: Real, log_z0: Real) -> Real:
        return self._positive(self.profiles.momentum(level, log_z0))

    def heat(self, level: Real, log_z0: Real) -> Real:
        return self._positive(self.profiles.scalar(level, log_z0))

    def vapour(self, level: Real, log_z0: Real) -> Real:
        return self.heat(level, log_z0)

    def drag(self, fm: Real, log_z0m: Real, speed: Real, skin: Real) -> tuple[Real, Real]:
        """The Fm and ln z0m that go with u*, from those of the wind's profile."""
        return fm, log_z0m

    def zeta(self, state: Exchange) -> Real:
        weights = self.algorithm.stability_weights(*self._air)
        slowness = state.fm * (1 / state.speed)  # κ/u*
        return state.wind_level / KARMAN * state.buoyancy_scale(weights) * slowness**2

    def richardson(self, state: Exchange) -> Real:
        column = self.column
        heat, vapour = self.algorithm.stability_weights(*self._air)
        across_air = state.humidity_scale * state.fq / KARMAN
        excess = heat * temperature_excess(column, state.skin) + vapour * across_air
        return column.gravity * state.wind_level * excess / state.speed**2

    def convection(self, state: Exchange) -> Real:
        """What drives the gust, where it is positive."""
        weights = self.algorithm.gust_weights(*self._air)
        return -state.friction_velocity * state.buoyancy_scale(weights)

    def squared_gust(self, convection: Real) -> Real:
        velocity = convective_velocity(convection, self.column.boundary_layer_height)
        return (self.column.read("gustiness") * velocity) ** 2

    def gusts_when_stable(self, state: Exchange) -> Real:
        """Where there is a gust although ζ is positive."""
        return False

    def floored(self, state: Exchange) -> Exchange:
        """The state that gives the fluxes, from that which gives ζ and the gust."""
        return state

    def profile_scale(self, state: Exchange) -> Real:
        """The q* of the humidity's profile."""
        return state.humidity_scale

    @property
    def _air(self) -> tuple[Real, Real]:
        """The temperature and humidity that buoyancy is measured against."""
        return self.column.temperature, self.column.humidity

    def _at_least(self, value: Real, least: Real) -> Real:
        self.held.append(value < least)
        return np.maximum(value, least)

    def _at_most(self, value: Real, most: Real) -> Real:
        self.held.append(value > most)
        return np.minimum(value, most)

    def _positive(self, integral: Real) -> Real:
        if self.algorithm.roughness_terms or self.profiles.side == Side.STABLE:
            return integral
        return self._at_least(integral, LEAST_INTEGRAL)


class AeroBulk(Closure):
    """The transfer coefficients have floors, which ζ does not feel."""

    departs = True
    least_drag, least_transfer = 1e-4, 1e-4

    def floored(self, state: Exchange) -> Exchange:
        fm = self._at_most(state.fm, KARMAN / math.sqrt(self.least_drag))
        most = KARMAN**2 / self.least_transfer / fm
        fh, fq = (self._at_most(f * state.fm / fm, most) for f in (state.fh, state.fq))
        return replace(state, fm=fm, fh=fh, fq=fq)

    @property
    def _air(self) -> tuple[Real, Real]:
        return self.column.temperature + self.column.warming, self.column.humidity


class Andreas(AeroBulk):
    """From a critical bulk Richardson number, the drag is at its floor."""

    least_transfer = 0.35e-3
    critical_richardson = 0.15

    def drag(self, fm: Real, log_z0m: Real, speed: Real, skin: Real) -> tuple[Real, Real]:
        decoupled = self._bulk_buoyancy(skin) >= self.critical_richardson * speed**2
        self.held.append(decoupled)
        held = np.where(decoupled, KARMAN / math.sqrt(self.least_drag), fm)
        return held, log_z0m + (fm - held)

    def _bulk_buoyancy(self, skin: Real) -> Real:
        """g z Δθv/θv, with the air carried to the wind's height."""
        column, profiles = self.column, self.profiles
        heat, vapour = self.algorithm.stability_weights(*self._air)
        moisture = column.humidity - column.saturation_humidity(column.base_temperature + skin)

        def carried(excess: Real, height: Real) -> Real:
            if height is column.z_wind:
                return excess
            log_z0 = math.log(1e-4)  # in the light winds at which this matters
            own = self.heat(column.rise(height), log_z0)
            return excess * self.heat(column.rise(column.z_wind), log_z0) / own

        excess = carried(heat * temperature_excess(column, skin), column.z_temperature)
        excess += carried(vapour * moisture, column.z_humidity)
        return column.gravity * profiles.level * excess / (1 - 0.5 * excess)


class Wrf(Closure):
    """WRF over land. Its ζ is that of a surface with z0m for all three lengths, and all wet."""

    departs = True
    most_richardson = 250.0
    #: m/s.
    least_friction_velocity = 1e-3
    #: In unstable air ψ leaves at least this share of the logarithm.
    least_share = 0.1
    #: Where ζ is held at neutral, it stays on the side that has the gusts.
    all_but_neutral = -1e-15

    def momentum(self, level: Real, log_z0: Real) -> Real:
        return self._short_of_zero(self._momentum(level, log_z0), level, log_z0)

    def heat(self, level: Real, log_z0: Real) -> Real:
        integral = self._scalar(level, log_z0)
        if self.column.recipe.scheme("z0h") is not carlson_boland:
            return integral
        return self._short_of_zero(integral, level, log_z0)

    def vapour(self, level: Real, log_z0: Real) -> Real:
        recipe = self.column.recipe
        scheme = recipe.scheme("z0q") or recipe.scheme("z0h")
        if "z0q" in recipe.given or scheme is not carlson_boland:
            return self._scalar(level, log_z0)
        # The turbulent layer begins at a fixed depth, and below it stability does not act.
        log_depth = math.log(CARLSON_BOLAND_DEPTH)
        turbulent = self.profiles.scalar(np.maximum(level, CARLSON_BOLAND_DEPTH), log_depth)
        return turbulent + (log_depth - log_z0)

    def drag(self, fm: Real, log_z0m: Real, speed: Real, skin: Real) -> tuple[Real, Real]:
        if self.profiles.side == Side.UNSTABLE:  # there u* is never so small
            return fm, log_z0m
        return self._at_most(fm, KARMAN / self.least_friction_velocity * speed), log_z0m

    def zeta(self, state: Exchange) -> Real:
        richardson, most = self.richardson(state), self.most_richardson
        rising = (temperature_excess(self.column, state.skin) < 0) & (richardson > 0)
        self.held += [rising, np.abs(richardson) > most]
        fm = self._momentum(state.wind_level, state.log_z0m)
        fh = self._scalar(self.column.rise(self.column.z_temperature), state.log_z0m)
        return np.where(rising, self.all_but_neutral, np.clip(richardson, -most, most) * fm**2 / fh)

    def richardson(self, state: Exchange) -> Real:
        column = self.column
        heat, vapour = self._virtual_excess(state)
        if column.z_humidity is not column.z_temperature:
            vapour *= self._scalar(column.rise(column.z_temperature), state.log_z0m)
            vapour /= self._scalar(column.rise(column.z_humidity), state.log_z0m)
        potential = column.exner * (column.temperature + column.warming)
        return column.gravity * state.wind_level / potential * (heat + vapour) / state.speed**2

    def convection(self, state: Exchange) -> Real:
        column, delta = self.column, self.column.planet.virtual_factor
        at_surface = column.carried_humidity - self._across_air(state)
        virtual = column.exner * state.surface_temperature * (1 + delta * at_surface)
        heat = column.heat_capacity / column.planet.heat_capacity * state.temperature_scale
        scale = heat + delta * virtual * state.humidity_scale
        return -column.gravity / state.surface_temperature * scale * state.friction_velocity

    def squared_gust(self, convection: Real) -> Real:
        cubed = np.maximum(convection * self.column.boundary_layer_height, TINY)
        return self.column.read("gustiness") ** 2 * cubed**0.66

    def gusts_when_stable(self, state: Exchange) -> Real:
        return self.convection(state) > 0

    def profile_scale(self, state: Exchange) -> Real:
        return KARMAN * state.humidity_excess * state.share_through(state.fq)

    def _momentum(self, level: Real, log_z0: Real) -> Real:
        return self.profiles.momentum(self.column.span(level, log_z0), log_z0)

    def _scalar(self, level: Real, log_z0: Real) -> Real:
        return self.profiles.scalar(self.column.span(level, log_z0), log_z0)

    def _short_of_zero(self, integral: Real, level: Real, log_z0: Real) -> Real:
        if self.profiles.side == Side.STABLE:
            return integral
        neutral = np.log(self.column.span(level, log_z0)) - log_z0
        return self._at_least(integral, self.least_share * neutral)

    def _across_air(self, state: Exchange) -> Real:
        """Δr, less the part across any surface resistance."""
        integral = self._scalar(self.column.rise(self.column.z_humidity), state.log_z0m)
        return state.humidity_excess * integral * state.share_through(integral)

    def _virtual_excess(self, state: Exchange) -> tuple[Real, Real]:
        """The parts of Δθv that heat and vapour make."""
        column, delta = self.column, self.column.planet.virtual_factor
        heat = temperature_excess(column, state.skin) * (1 + delta * column.carried_humidity)
        return heat, delta * column.exner * state.surface_temperature * self._across_air(state)


class WrfSea(Wrf):
    """WRF over water, where u* has no floor and the square of the gust is −Δθv."""

    def drag(self, fm: Real, log_z0m: Real, speed: Real, skin: Real) -> tuple[Real, Real]:
        return fm, log_z0m

    def convection(self, state: Exchange) -> Real:
        return -sum(self._virtual_excess(state))

    def squared_gust(self, convection: Real) -> Real:
        return self.column.read("gustiness") ** 2 * np.maximum(convection, 0.0)


CLOSURES = {
    "similarity": Closure,
    "aerobulk": AeroBulk,
    "andreas": Andreas,
    "wrf": Wrf,
    "wrf_sea": WrfSea,
}


def closure_of(profiles: Profiles) -> Closure:
    return CLOSURES[profiles.column.algorithm.closure](profiles)
