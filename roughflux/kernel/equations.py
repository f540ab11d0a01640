"""The Monin-Obukhov equations of a column, as residuals of its unknowns.

Each residual is "the value that the others imply, less the value tried": positive below the root.
A recipe has only the unknowns that it needs, from two (ζ and the gusty wind) to six.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from roughflux.compiler.graph import every, make, some
from roughflux.kernel.closures import closure_of
from roughflux.kernel.column import Column, Offer
from roughflux.kernel.exchange import Exchange, temperature_excess
from roughflux.kernel.profiles import NEAR_NEUTRAL, Profiles, Side
from roughflux.kernel.recipe import Recipe, arguments
from roughflux.physics import Real, sea_surface
from roughflux.physics.constants import CLEARANCE, KARMAN
from roughflux.physics.registry import FITTED
from roughflux.physics.roughness import roughness_reynolds

#: Arguments of a z0m scheme that depend on the solution.
FLOW = frozenset({"friction_velocity", "neutral_wind_10m", "temperature_scale", "stable"})

#: A roughness length that follows the flow is held below this share of the sensor's height.
Z0M_CAP, SCALAR_CAP = 0.1, 0.9
#: And above this many metres.
LEAST_Z0M, LEAST_SCALAR = 1e-9, 1e-130
#: W/m²/K. Puts the energy balance in kelvin; the root does not depend on it.
SKIN_SLOPE = 20.0
#: ψ sums φ from neutral outward, so it stays sound until ζ is this many times the fitted limit.
EXTRAPOLATION = 3.0
#: W/m². Where the air has all but decoupled, every stability family gives the same: no flux.
NEGLIGIBLE_FLUX = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Unknown:
    start: Real
    #: The longest step. Without one, the unknown moves by factors and keeps its `sign`, if not 0.
    reach: float | None = None
    sign: int = 1
    #: A step is small when it is so beside this or, if there is no `reach`, the unknown's size.
    unit: float = 0.0
    low: Real = -math.inf
    high: Real = math.inf


def jumps_at_neutral(recipe: Recipe) -> bool:
    """Whether z0h jumps at neutral, while the other unknowns have the same roots on both sides."""
    z0m, z0h = (arguments(f) if (f := recipe.scheme(name)) else {} for name in ("z0m", "z0h"))
    fixed_skin = recipe.boundary == "temperature" and not recipe.cool_skin
    coupled = "stable" in z0m or "temperature_scale" in {*z0m, *z0h}
    return "stable" in z0h and fixed_skin and not coupled


def unknowns(column: Column, side: Side) -> dict[str, Unknown]:
    """The unknowns, outermost first: given those before it, each has a single root."""
    recipe = column.recipe
    low, high = column.algorithm.zeta_bounds
    if side == Side.STABLE and jumps_at_neutral(recipe):
        low = NEAR_NEUTRAL
    found = {"zeta": Unknown(start=0.0, sign=side, unit=0.01, low=low, high=high)}
    if side != Side.STABLE:
        found["speed"] = Unknown(start=np.sqrt(column.solved_wind**2 + 0.5))
    if (z0m := recipe.scheme("z0m")) and FLOW & arguments(z0m).keys():
        found["log_z0m"] = Unknown(start=math.log(1e-4), reach=3.0, unit=1.0)
    if (z0h := recipe.scheme("z0h")) and "temperature_scale" in arguments(z0h):
        found["log_z0h"] = Unknown(start=math.log(1e-4), reach=3.0, unit=1.0)
    if recipe.cool_skin:
        found["thickness"] = Unknown(start=1e-3)
    if recipe.cool_skin or recipe.boundary != "temperature":
        low, high = (limit - column.base_temperature for limit in column.planet.temperature_range)
        found["skin"] = Unknown(start=0.0, reach=20.0, unit=3.0, low=low, high=high)
    return found


class Equations:
    """The state of a column at the trial values `x`, and how far that is from a solution."""

    def __init__(self, column: Column, side: Side, x: Mapping[str, Real]) -> None:
        self.column, self.side, self.x = column, side, x
        self.residuals: dict[str, Real] = dict.fromkeys(x)
        self._possible: list[Real] = []
        self._held: list[Real] = []
        state = self._state()
        self._residual("zeta", self.closure.zeta(state))
        if "speed" in x:
            self._residual("speed", self._gusty_speed(state))
        self.exchange = self.closure.floored(state)
        if "log_z0m" in x:
            self._residual("log_z0m", self._log_length("z0m", self.exchange.wind_level))
        if "log_z0h" in x:
            self._residual("log_z0h", self._log_length("z0h", self.heat_level))
        if column.recipe.cool_skin:
            self._cool_skin()
        elif column.recipe.boundary == "energy_balance":
            self._energy_balance()
        elif column.recipe.boundary == "flux":
            self._prescribed_flux()

    @property
    def possible(self) -> Real:
        """Whether the sensors stand clear of the roughness."""
        return every(self._possible)

    @property
    def held(self) -> Real:
        """Whether a cap is in force."""
        return some([*self._held, *self.closure.held])

    @property
    def complete(self) -> Real:
        """Whether the unknowns of this side are all that the column needs."""
        return "speed" in self.x or make("not", self.closure.gusts_when_stable(self.exchange))

    @property
    def fitted(self) -> Real:
        """Whether every scheme is within the range that it was fitted to."""
        low, high = self.column.recipe.stability.fitted
        zeta = self.x["zeta"]
        near = (zeta >= EXTRAPOLATION * low) & (zeta <= EXTRAPOLATION * high)
        tests = [near | (np.abs(self.exchange.sensible_heat_flux) < NEGLIGIBLE_FLUX)]
        for owner, formula in self.column.recipe.schemes:
            if formula in FITTED:
                tests.append(self.column.apply(owner, FITTED[formula], self.offer))
        return every(tests)

    def _residual(self, name: str, implied: Real) -> None:
        self.residuals[name] = implied - self.x[name]

    def _state(self) -> Exchange:
        column, x = self.column, self.x
        speed = x.get("speed", self.steady_speed())
        self.offer: dict = {"stable": lambda: self._stable, "vapour": lambda: False}

        z0m = np.exp(x["log_z0m"]) if "log_z0m" in x else column.parameter("z0m")
        log_z0m = np.log(z0m)
        level = column.level(column.z_wind, z0m)
        self._require_clearance(level, log_z0m)
        self.closure = closure = closure_of(Profiles(column, self.side, x["zeta"], level))
        fm, skin = closure.momentum(level, log_z0m), x.get("skin", 0.0)
        wind = speed if column.algorithm.gusty_neutral_wind else column.solved_wind
        neutral_wind = wind * (math.log(10) - log_z0m) / fm
        fm, log_z0m = closure.drag(fm, log_z0m, speed, skin)
        ustar, felt = KARMAN * speed / fm, np.minimum(np.exp(log_z0m), column.algorithm.roughest)
        self.offer |= {
            "z0m": lambda: felt,
            "friction_velocity": lambda: ustar,
            "roughness_reynolds": lambda: roughness_reynolds(ustar, felt, column.viscosity),
            "neutral_wind_10m": lambda: neutral_wind,
        }

        self.heat_level = column.level(column.z_temperature, z0m)
        log_z0h = x["log_z0h"] if "log_z0h" in x else self._log_length("z0h", self.heat_level)
        self._require_clearance(self.heat_level, log_z0h)
        fh = closure.heat(self.heat_level, log_z0h) + column.inner_integral(ustar)
        self.offer["temperature_scale"] = lambda: KARMAN * temperature_excess(column, skin) / fh

        vapour_level = column.level(column.z_humidity, z0m)
        log_z0q = self._log_z0q(vapour_level, log_z0h)
        self._require_clearance(vapour_level, log_z0q)
        fq = closure.vapour(vapour_level, log_z0q) + column.inner_integral(ustar)
        excess, resistance = self._moisture(skin, ustar, fq)
        return Exchange(
            column=column, zeta=x["zeta"], speed=speed, fm=fm, fh=fh, fq=fq, skin=skin,
            log_z0m=log_z0m, log_z0h=log_z0h, log_z0q=log_z0q,
            humidity_excess=excess, resistance=resistance,
        )  # fmt: skip

    @property
    def _stable(self) -> Real:
        if self.side != Side.EITHER:
            return np.bool_(self.side == Side.STABLE)  # ~ of Python's True is −2
        return self.x["zeta"] > 0

    def steady_speed(self) -> Real:
        wind, gust = self.column.solved_wind, self.column.algorithm.stable_gust
        if not gust:
            return np.maximum(wind, self.column.algorithm.lowest_speed)
        return np.sqrt(wind**2 + np.where(self.column.read("gustiness") > 0, gust**2, 0.0))

    def _log_length(self, name: str, level: Real, offer: Offer | None = None) -> Real:
        log_length = np.log(self.column.parameter(name, {**self.offer, **(offer or {})}))
        if not log_length.level:  # it does not follow the flow
            return log_length
        # Far from the root COARE's negative α can give a negative length, whose logarithm is NaN.
        least = math.log(LEAST_Z0M if name == "z0m" else LEAST_SCALAR)
        usable = log_length > least
        log_length = np.where(usable, log_length, least)
        cap = np.log(level) + math.log(Z0M_CAP if name == "z0m" else SCALAR_CAP)
        self._held.append(~usable | (log_length > cap))
        return np.minimum(log_length, cap)

    def _log_z0q(self, level: Real, log_z0h: Real) -> Real:
        recipe, vapour = self.column.recipe, {"vapour": lambda: True}
        if "z0q" in recipe.given or recipe.scheme("z0q"):
            return self._log_length("z0q", level, vapour)
        formula = recipe.scheme("z0h")
        if formula is None or ("vapour" not in arguments(formula) and level is self.heat_level):
            return log_z0h
        if "log_z0h" in self.x and "vapour" not in arguments(formula):
            return np.minimum(log_z0h, np.log(level) + math.log(SCALAR_CAP))
        return self._log_length("z0h", level, vapour)

    def _require_clearance(self, level: Real, log_z0: Real) -> None:
        fixed = not (log_z0.level or level.level)
        self._possible.append(np.log(level) - log_z0 > CLEARANCE if fixed else level > 0)

    def _moisture(self, skin: Real, ustar: Real, fq: Real) -> tuple[Real, Real]:
        """Δq, and the resistance that it works against."""
        column = self.column
        base, carried = column.base_temperature, column.algorithm.carried
        if column.evaporation_is_given:
            evaporation = column.read("latent_heat_flux") / column.latent_heat(base + skin)
            return -evaporation / column.density * fq / (KARMAN * ustar), 0.0
        if column.recipe.cool_skin:  # Clausius-Clapeyron about the bulk temperature, as in COARE
            saturation = carried(column.saturation_humidity(base))
            slope = column.latent_heat(base) / (column.planet.vapour_gas_constant * base**2)
            excess = column.carried_humidity - saturation - saturation * slope * skin
        else:
            excess = column.carried_humidity - carried(column.saturation_humidity(base + skin))
        resistance = column.parameter("surface_resistance")
        self._possible.append(resistance >= 0)
        return excess, resistance

    def _gusty_speed(self, state: Exchange) -> Real:
        column, convection = self.column, self.closure.convection(state)
        gusty = np.sqrt(column.solved_wind**2 + self.closure.squared_gust(convection))
        if column.algorithm.stable_gust:
            gusty = np.where(convection > 0, gusty, self.steady_speed())
        return np.maximum(gusty, column.algorithm.lowest_speed)

    def _cool_skin(self) -> None:
        column, state, thickness = self.column, self.exchange, self.x["thickness"]
        cooling = state.sensible_heat_flux + state.latent_heat_flux
        cooling -= column.net_longwave(state.surface_temperature, "cool_skin")
        cooling -= sea_surface.skin_absorption(thickness) * column.net_shortwave("cool_skin")
        salinity = column.read("salinity")
        expansion = column.algorithm.thermal_expansion(column.base_temperature, salinity)
        implied = sea_surface.skin_thickness(
            cooling, state.evaporation, state.friction_velocity, column.density, expansion,
            column.gravity,
        )  # fmt: skip
        self._residual("thickness", implied)
        self._residual("skin", -cooling * thickness / sea_surface.WATER_CONDUCTIVITY)

    def _energy_balance(self) -> None:
        column, surplus = self.column, self.exchange.energy_surplus
        warming = surplus / SKIN_SLOPE
        room = column.planet.melting_point - column.base_temperature - self.x["skin"]
        if column.recipe.frozen:
            warming = np.minimum(warming, room)
        elif "melt_limit" in column.recipe.given:
            # Snow takes heat from a skin above the melting point, until it has all melted.
            conductance = column.read("melt_conductance")
            melting = (surplus + conductance * room) / (SKIN_SLOPE + conductance)
            melted = (surplus - column.read("melt_limit")) / SKIN_SLOPE
            warming = np.maximum(np.minimum(warming, melting), melted)
        self.residuals["skin"] = warming

    def _prescribed_flux(self) -> None:
        column, state = self.column, self.exchange
        flux = column.read("sensible_heat_flux", 'boundary="flux"')
        scale = -flux / (column.density * column.heat_capacity) / state.friction_velocity
        excess = temperature_excess(column, 0.0) - scale * state.fh / KARMAN
        self._residual("skin", excess / column.exner)


class PeakEquations(Equations):
    """Where stable air cannot carry a prescribed flux: the state in which it carries the most.

    At a given wind the buoyancy flux goes as ζ/Fm³, which peaks where Fm = 3 ζ dFm/dζ.
    """

    def _prescribed_flux(self) -> None:
        column, state, zeta = self.column, self.exchange, self.x["zeta"]
        phi = column.recipe.stability.stable.phi_m
        stable = np.maximum(zeta, 0.0) + 1e-20
        growth = phi(stable) - phi(stable * state.z0m / state.wind_level)
        kelvins = state.friction_velocity**2 * state.fh * column.temperature
        kelvins /= KARMAN**2 * column.gravity * state.wind_level
        self.residuals["skin"] = self.residuals["zeta"] * kelvins
        self.residuals["zeta"] = np.minimum((state.fm - 3 * growth) / 20, 10 - zeta)
