"""Each result of a solve, as a method of its name. Only those asked for are ever compiled."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from roughflux.compiler.autodiff import changes
from roughflux.compiler.graph import Loop, Node, make
from roughflux.errors import InputError
from roughflux.kernel.closures import closure_of
from roughflux.kernel.equations import Equations, unknowns
from roughflux.kernel.methods import Solution
from roughflux.kernel.newton import Newton
from roughflux.kernel.profiles import Profiles
from roughflux.physics import Real, sea_surface, spray
from roughflux.physics.constants import CLEARANCE, KARMAN
from roughflux.physics.roughness import roughness_reynolds
from roughflux.status import Status
from roughflux.variables import DERIVATIVES, OUTPUTS, STORE_OUTPUTS

CALM_WIND = 0.5  # m/s


class Results:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.state = solution, solution.exchange
        self.column, self.side = self.state.column, solution.equations.side
        profiles = Profiles(self.column, self.side, self.state.zeta, self.state.wind_level)
        self.closure = closure_of(profiles)

    def __getitem__(self, name: str) -> Real:
        if name in DERIVATIVES:
            return self._derivative(*DERIVATIVES[name])
        own = getattr(self, name, None)
        return own() if own else getattr(self.state, name)

    def status(self) -> Real:
        column, solution = self.column, self.solution
        levels = self.state.wind_level, self.heat_level()
        sublayer = 13 * self.z0m()  # 2h − d, for z0m = 0.1 h and d = 0.7 h
        if "canopy_height" in column.recipe.given:
            sublayer = 2 * column.read("canopy_height") - column.read("displacement")
        surface_layer = 0.1 * column.boundary_layer_height
        raised = {
            Status.UNCONVERGED: make("not", solution.converged),
            Status.LIMITED: solution.limited,
            Status.ROUGHNESS_SUBLAYER: (np.minimum(*levels) < sublayer) & column.above_ground,
            Status.ABOVE_SURFACE_LAYER: np.maximum(*levels) > surface_layer,
            Status.OUT_OF_RANGE: make("not", solution.equations.fitted),
            Status.CALM: column.wind < CALM_WIND,
        }
        if "freezing_point" in column.recipe.given:
            raised[Status.MAY_BE_FROZEN] = column.base_temperature <= column.read("freezing_point")
        return sum(make("where", test, float(bit), 0.0) for bit, test in raised.items())

    def iterations(self) -> Real:
        return self.solution.passes

    # ---- fluxes

    def sensible_heat_flux(self) -> Real:
        return self.state.sensible_heat_flux + self._spray[0]

    def latent_heat_flux(self) -> Real:
        return self.state.latent_heat_flux + self._spray[1]

    def evaporation(self) -> Real:
        return self.state.evaporation + self._spray[1] / self.state.latent_heat

    def stress_u(self) -> Real:
        return self.column.density * self.state.momentum_conductance * self.column.wind_vector[0]

    def stress_v(self) -> Real:
        return self.column.density * self.state.momentum_conductance * self.column.wind_vector[1]

    def net_radiation(self) -> Real:
        return self.state.net_radiation("net_radiation")

    def ground_heat_flux(self) -> Real:
        """With a store to take it, this is what the other terms leave, so that no heat is lost."""
        recipe = self.column.recipe
        if recipe.boundary == "energy_balance" and "soil_temperature" not in recipe.supplied:
            return self.state.ground_heat_flux
        turbulent = self.sensible_heat_flux() + self.latent_heat_flux()
        return self.state.net_radiation("ground_heat_flux") - turbulent - self.melt_energy()

    def storage_heat_flux(self) -> Real:
        return self.ground_heat_flux()

    def shortwave_up(self) -> Real:
        net = self.column.net_shortwave("shortwave_up")
        return self.column.read("shortwave_down") - net

    def longwave_up(self) -> Real:
        net = self.column.net_longwave(self.state.surface_temperature, "longwave_up")
        return self.column.read("longwave_down") - net

    def melt_energy(self) -> Real:
        column = self.column
        snowy = "melt_limit" in column.recipe.given
        if column.recipe.boundary != "energy_balance" or not (column.recipe.frozen or snowy):
            return 0.0
        melting = self.state.surface_temperature > column.planet.melting_point - 1e-4
        melt = np.where(melting, np.maximum(self.state.energy_surplus, 0.0), 0.0)
        return melt if column.recipe.frozen else np.minimum(melt, column.read("melt_limit"))

    def rain_heat_flux(self) -> Real:
        column, state = self.column, self.state
        at_surface = column.algorithm.specific(column.carried_humidity - state.humidity_excess)
        return sea_surface.rain_heat_flux(
            column.read("rain_rate", "rain_heat_flux"), column.temperature, column.humidity,
            state.surface_temperature, at_surface, column.density,
            state.latent_heat, column.heat_capacity,
        )  # fmt: skip

    def webb_heat_flux(self) -> Real:
        column, state = self.column, self.state
        return sea_surface.webb_heat_flux(
            state.sensible_heat_flux, state.latent_heat_flux, column.temperature, column.humidity,
            state.latent_heat, column.heat_capacity,
        )  # fmt: skip

    @cached_property
    def _spray(self) -> tuple[Real, Real]:
        column, state = self.column, self.state
        if not column.recipe.spray:
            return 0.0, 0.0
        wind = self.wind_10m()
        waves = 0.0246 * wind**2  # a fully developed sea (Pierson and Moskowitz 1964)
        known = column.optional("significant_wave_height", waves)
        depth = np.clip(np.where(np.isnan(known), waves, known), 1e-3, state.wind_level)
        layer = spray.SprayLayer.of_air(
            wind_10m=wind, sea_temperature=state.surface_temperature,
            air_temperature=column.temperature, pressure=column.pressure, density=column.density,
            relative_humidity=column.vapour_pressure / column.saturation_pressure,
            viscosity=column.viscosity, depth=depth,
        )  # fmt: skip
        parts = ("total", "sensible", "evaporated")
        loop = Loop(dict.fromkeys(("bin", *parts), 0.0), column.width)
        heat = layer.heat_in_bin(loop.values["bin"])
        sums = {part: loop.values[part] + more for part, more in zip(parts, heat, strict=True)}
        following = loop.values["bin"] + 1
        loop.repeat(
            {**sums, "bin": following}, busy=(following < spray.BINS) & (wind >= spray.ONSET)
        )
        return spray.spray_fluxes(tuple(sums.values()), depth, self.heat_level(), self.z0h())

    # ---- scales and coefficients

    def obukhov_length(self) -> Real:
        return self.state.wind_level / self.state.zeta

    def cd(self) -> Real:
        return (KARMAN / self.state.fm) ** 2

    def ch(self) -> Real:
        return KARMAN**2 / self.state.fm / self.state.fh

    def ce(self) -> Real:
        return KARMAN**2 / self.state.fm / self.state.fq

    def heat_conductance(self) -> Real:
        return KARMAN * self.state.friction_velocity / self.state.fh

    def vapour_conductance(self) -> Real:
        return KARMAN * self.state.friction_velocity * self.state.vapour_share

    @cached_property
    def _log_z0m(self) -> Real:
        return np.minimum(self.state.log_z0m, math.log(self.column.algorithm.roughest))

    def z0m(self) -> Real:
        return np.exp(self._log_z0m)

    def z0h(self) -> Real:
        return np.exp(self.state.log_z0h)

    def z0q(self) -> Real:
        return np.exp(self.state.log_z0q)

    def air_density(self) -> Real:
        return self.column.density

    def roughness_reynolds(self) -> Real:
        return roughness_reynolds(self.state.friction_velocity, self.z0m(), self.column.viscosity)

    def bulk_richardson(self) -> Real:
        return self.closure.richardson(self.state)

    # ---- other heights

    def _place(self, height: Real, sensor: Real, log_z0: Real) -> tuple[Real, Real]:
        """The rise and the level of a height, on the profile that passes through a sensor.

        A height inside the canopy counts from d + z0m, unless that sensor is inside it as well.
        """
        column, z0m = self.column, self.state.z0m
        rise, level = column.rise(height), column.level(height, z0m)
        if column.algorithm.adds_own_roughness:
            return (np.where(rise > 0, rise, height),) * 2
        inside = column.level(sensor, z0m) <= (1 + CLEARANCE) * z0m
        clear = level > np.where(inside, np.exp(log_z0), (1 + CLEARANCE) * z0m)
        return np.where(clear, rise, height), np.where(clear, level, height + z0m)

    def _integral(
        self, profile: Callable[..., Real], height: Real, sensor: Real, log_z0: Real, whole: Real
    ) -> Real:
        """The integral up to a height, which is `whole` at the sensor."""
        integral = np.maximum(profile(self._place(height, sensor, log_z0)[1], log_z0), 0.0)
        if not self.closure.departs:
            return integral
        return integral * whole / profile(self.column.level(sensor, self.state.z0m), log_z0)

    def _wind_ratio(self, height: Real) -> Real:
        state, sensor = self.state, self.column.z_wind
        integral = self._integral(self.closure.momentum, height, sensor, state.log_z0m, state.fm)
        return integral / state.fm

    def _temperature(self, height: Real) -> Real:
        column, state = self.column, self.state
        place = height, column.z_temperature, state.log_z0h
        integral = self._integral(self.closure.heat, *place, state.fh)
        integral += column.inner_integral(state.friction_velocity)
        potential = state.temperature_scale / KARMAN * integral / column.exner
        return state.surface_temperature + (potential - column.lapse_rate * self._place(*place)[0])

    def _humidity(self, height: Real) -> Real:
        column, state = self.column, self.state
        place = height, column.z_humidity, state.log_z0q
        beyond = self._integral(self.closure.vapour, *place, state.fq) - state.fq
        beyond += column.inner_integral(state.friction_velocity)
        carried = column.carried_humidity + self.closure.profile_scale(state) / KARMAN * beyond
        return column.algorithm.specific(np.maximum(carried, 0.0))

    def wind_10m(self) -> Real:
        return self.column.wind * self._wind_ratio(10.0)

    def temperature_2m(self) -> Real:
        return self._temperature(2.0)

    def humidity_2m(self) -> Real:
        return self._humidity(2.0)

    def wind_at_height(self) -> Real:
        return self.column.wind * self._wind_ratio(
            self.column.read("z_diagnostic", "wind_at_height")
        )

    def temperature_at_height(self) -> Real:
        return self._temperature(self.column.read("z_diagnostic", "temperature_at_height"))

    def humidity_at_height(self) -> Real:
        return self._humidity(self.column.read("z_diagnostic", "humidity_at_height"))

    def _neutral_10m(self, log_z0: Real, prandtl: float = 1.0) -> Real:
        level = self._place(10.0, self.column.z_wind, self.state.log_z0m)[1]
        return prandtl * np.maximum(np.log(self.column.span(level, log_z0)) - log_z0, 0.01)

    def _neutral_coefficient(self, log_z0: Real) -> Real:
        scalar = self._neutral_10m(log_z0, self.column.recipe.stability.prandtl)
        return KARMAN**2 / self._neutral_10m(self.state.log_z0m) / scalar

    def neutral_wind_10m(self) -> Real:
        return self.column.wind * self._neutral_10m(self.state.log_z0m) / self.state.fm

    def neutral_cd_10m(self) -> Real:
        return (KARMAN / self._neutral_10m(self.state.log_z0m)) ** 2

    def neutral_ch_10m(self) -> Real:
        return self._neutral_coefficient(self.state.log_z0h)

    def neutral_ce_10m(self) -> Real:
        return self._neutral_coefficient(self.state.log_z0q)

    # ---- what a cell's results are derived from, beside the fluxes

    def heat_level(self) -> Real:
        return self.column.level(self.column.z_temperature, self.state.z0m)

    def vapour_level(self) -> Real:
        return self.column.level(self.column.z_humidity, self.state.z0m)

    def wind_ratio(self) -> Real:
        """The wind at z_diagnostic over that at z_wind."""
        return self._wind_ratio(self.column.read("z_diagnostic"))

    def gust_momentum_flux(self) -> Real:
        return self.state.momentum_conductance * (self.state.speed - self.column.wind)

    def kinematic_heat_flux(self) -> Real:
        return -self.state.friction_velocity * self.state.temperature_scale

    def kinematic_vapour_flux(self) -> Real:
        return -self.state.friction_velocity * self.state.humidity_scale

    def buoyancy_loss(self) -> Real:
        """u*³/L: κ times the downward flux of buoyancy."""
        return self.state.zeta / self.state.wind_level * self.state.friction_velocity**3

    def air_conductance(self) -> Real:
        return KARMAN * self.state.friction_velocity / self.state.fq

    def neutral_drag(self) -> Real:
        return (np.log(self.state.wind_level) - self._log_z0m) ** -2

    def neutral_heat(self) -> Real:
        return np.sqrt(self.neutral_drag()) / (np.log(self.heat_level()) - self.state.log_z0h)

    def neutral_vapour(self) -> Real:
        return np.sqrt(self.neutral_drag()) / (np.log(self.vapour_level()) - self.state.log_z0q)

    # ---- derivatives

    @cached_property
    def _at_root(self) -> tuple[Equations, Newton]:
        solution = self.solution
        equations = type(solution.equations)(self.column, self.side, solution.root)
        wanted = unknowns(self.column, self.side)
        return equations, Newton(equations, wanted, lambda name, _: solution.pinned[name])

    def _derivative(self, flux: str, cause: str) -> Real:
        """By the implicit function theorem: the unknowns move so that the residuals stay zero."""
        column = self.column
        if "inner_resistance" in column.recipe.given:
            raise InputError("Derivatives do not cover the canyon. Take them out of the outputs.")
        if column.recipe.spray:
            raise InputError("Derivatives do not cover sea spray. Set spray=False to have them.")
        if cause == "surface_temperature" and column.recipe.boundary != "temperature":
            raise InputError(
                f'd_{flux}_d_{cause} needs boundary="temperature": '
                f'with "{column.recipe.boundary}" the surface temperature is a result.'
            )
        causes = {
            "surface_temperature": column.base_temperature,
            "air_temperature": column.temperature,
            "specific_humidity": column.humidity,
            "wind_speed": column.wind,
        }
        equations, newton = self._at_root
        seeds: dict[Node, Real] = dict.fromkeys((column.humidity, *equations.x.values()), 0.0)
        seeds[causes[cause]] = 1.0
        shifts = changes(equations.residuals.values(), seeds)
        steps = newton.steps(dict(zip(equations.residuals, shifts, strict=True)))
        seeds |= {equations.x[name]: step for name, step in steps.items()}
        return changes([getattr(equations.exchange, flux)], seeds)[0]


def is_result(name: str) -> bool:
    """Whether a solve gives this, without any store."""
    usual = name in OUTPUTS and name not in STORE_OUTPUTS
    return usual or name in vars(Results) or name in ("speed", "wind_level")
