"""What is known of a column before the solve: its air, its surface and its heights."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from roughflux.compiler.graph import Node, field, intern
from roughflux.errors import InputError
from roughflux.kernel.recipe import Recipe, arguments
from roughflux.physics import Real, thermodynamics
from roughflux.physics.algorithms import subgrid_wind
from roughflux.physics.constants import KARMAN
from roughflux.physics.radiation import radiometric_temperature
from roughflux.physics.registry import Formula
from roughflux.variables import INPUTS, PARAMETERS

#: What a scheme may ask for, by the name of its argument.
Offer = Mapping[str, Callable[[], Real]]


class Column:
    """Reads a recipe's inputs as floats of `width` bits. Each quantity is made on first use.

    Inputs that are `known` are not read.
    """

    def __init__(self, recipe: Recipe, width: int, known: Mapping[str, Real] = {}) -> None:
        self.recipe, self.width, self.known = recipe, width, known
        self.algorithm, self.planet = recipe.algorithm, recipe.algorithm.planet
        self.temperature = self.read("air_temperature")
        self.pressure = self.read("surface_pressure")
        self.gravity = self.algorithm.gravity(self.optional("latitude", 45.0))
        self.z_wind = self.read("z_wind")
        self.z_temperature = self.optional("z_temperature", self.z_wind)
        self.z_humidity = self.optional("z_humidity", self.z_temperature)
        self.heat_capacity = self.algorithm.heat_capacity(self.humidity)
        self.lapse_rate = self.algorithm.lapse_rate(self.gravity, self.humidity)
        #: K. What the air would gain if brought down to the surface.
        self.warming = self.lapse_rate * self.rise(self.z_temperature)
        #: From a temperature at the surface's pressure to the algorithm's potential temperature.
        self.exner = self.algorithm.exner(self.pressure)
        self.carried_humidity = self.algorithm.carried(self.humidity)
        self.density = self.algorithm.density(self.temperature, self.humidity, self.pressure)
        if self.algorithm.density_aloft:
            weight = self.density * self.gravity * self.rise(self.z_temperature)
            self.density = self.density * np.exp(-weight / self.pressure)
        self.viscosity = self.algorithm.viscosity(self.temperature, self.pressure)

    def read(self, name: str, needed_by: str = "The solve") -> Real:
        if name not in self.recipe.given:
            raise InputError(f"{needed_by} needs {name}, which was not given.")
        if name in self.known:
            return self.known[name]
        return field(f"supplied.{name}" if name in self.recipe.supplied else name, self.width)

    def optional(self, name: str, default: Real) -> Real:
        return self.read(name) if name in self.recipe.given else default

    def one_of(self, *names: str) -> str:
        given = [name for name in names if name in self.recipe.given]
        if len(given) != 1:
            found = " and ".join(given) + " were" if given else "none was"
            raise InputError(f"Give one of {', '.join(names)}; {found} given.")
        return given[0]

    # ---- the air

    @cached_property
    def wind_vector(self) -> tuple[Real, Real]:
        """The wind relative to the surface. A bare speed lies along u."""
        if self.one_of("wind_speed", "u") == "u":
            u, v = self.read("u"), self.read("v", "A wind given as u")
            return u - self.optional("current_u", 0.0), v - self.optional("current_v", 0.0)
        if directed := sorted(self.recipe.given & {"v", "current_u", "current_v"}):
            raise InputError(
                f"{directed[0]} needs the wind's direction: give u and v in place of wind_speed."
            )
        return self.read("wind_speed"), 0.0

    @cached_property
    def wind(self) -> Real:
        u, v = self.wind_vector
        return np.hypot(u, v) if isinstance(v, Node) else u

    @cached_property
    def solved_wind(self) -> Real:
        """The wind without its convective gust."""
        wind = np.maximum(self.wind, self.algorithm.lowest_wind)
        if "grid_spacing" not in self.recipe.given:
            return wind
        return np.hypot(wind, subgrid_wind(self.read("grid_spacing")))

    @cached_property
    def saturation_pressure(self) -> Real:
        return self.algorithm.saturation_pressure(self.temperature, self.pressure)

    @cached_property
    def humidity(self) -> Real:
        form = self.one_of("specific_humidity", "relative_humidity", "dewpoint")
        if form == "specific_humidity":
            return self.read(form)
        if form == "relative_humidity":
            vapour = self.read(form) * self.saturation_pressure
        else:
            vapour = self.algorithm.saturation_pressure(self.read(form), self.pressure)
        return self.algorithm.air_humidity(vapour, self.pressure)

    @cached_property
    def vapour_pressure(self) -> Real:
        return thermodynamics.vapour_pressure(self.humidity, self.pressure, self.planet)

    @cached_property
    def boundary_layer_height(self) -> Real:
        """Packing can leave a product's value a little below zero."""
        return np.maximum(self.read("boundary_layer_height"), 0.0)

    # ---- the surface

    @cached_property
    def base_temperature(self) -> Real:
        """What the skin's temperature is measured from, so that float32 keeps the difference."""
        if self.recipe.boundary != "temperature":
            return self.temperature
        if "surface_temperature" in self.recipe.given:
            return self.read("surface_temperature")
        if "longwave_up" in self.recipe.given:
            down = self.read("longwave_down", "A surface temperature from longwave_up")
            return radiometric_temperature(self.read("longwave_up"), down, self.read("emissivity"))
        raise InputError(
            "Give surface_temperature, or longwave_up and longwave_down. "
            'For land, boundary="energy_balance" finds it from the radiation; water needs it given.'
        )

    def saturation_humidity(self, temperature: Real) -> Real:
        """The humidity behind the surface resistance."""
        if "surface_humidity" in self.recipe.given:
            return self.read("surface_humidity")
        if self.recipe.frozen:
            vapour = self.planet.ice_saturation_pressure(temperature)
        else:
            vapour = self.algorithm.saturation_pressure(temperature, self.pressure)
            vapour = self.algorithm.over_brine(vapour, self.read("salinity"), self.pressure)
        if "ice_share" in self.recipe.given:
            over_ice = np.minimum(self.planet.ice_saturation_pressure(temperature), vapour)
            vapour = vapour + self.read("ice_share") * (over_ice - vapour)
        return thermodynamics.specific_humidity(vapour, self.pressure, self.planet)

    @property
    def evaporation_is_given(self) -> bool:
        return self.recipe.boundary == "flux" and "latent_heat_flux" in self.recipe.given

    @cached_property
    def moisture_availability(self) -> Real:
        return 1.0 if self.evaporation_is_given else self.optional("moisture_availability", 1.0)

    def inner_integral(self, friction_velocity: Real) -> Real:
        """What a resistance (s/m) between the surface and z0h adds to the scalars' integrals."""
        return KARMAN * self.optional("inner_resistance", 0.0) * friction_velocity

    def latent_heat(self, temperature: Real) -> Real:
        if self.recipe.frozen:
            return self.planet.sublimation_heat
        heat = self.algorithm.latent_heat(temperature)
        return heat + self.optional("ice_share", 0.0) * (self.planet.sublimation_heat - heat)

    def net_shortwave(self, needed_by: str) -> Real:
        return (1 - self.parameter("albedo")) * self.read("shortwave_down", needed_by)

    def net_longwave(self, temperature: Real, needed_by: str) -> Real:
        down = self.read("longwave_down", needed_by)
        return self.algorithm.net_longwave(down, temperature, self.read("emissivity"))

    # ---- heights

    def rise(self, height: Real) -> Real:
        """How far a stated height lies above the surface that exchanges heat."""
        return height - self.read("displacement") if self.above_ground else height

    def level(self, height: Real, z0m: Real) -> Real:
        """The z that the profile sees at a stated height."""
        plain = self.above_ground or self.algorithm.adds_own_roughness
        return self.rise(height) if plain else height + z0m

    def span(self, level: Real, log_z0: Real) -> Real:
        """The upper end of the profile that begins at this roughness length."""
        return level + np.exp(log_z0) if self.algorithm.adds_own_roughness else level

    @property
    def above_ground(self) -> bool:
        return self.recipe.heights_above == "ground"

    # ---- schemes

    def parameter(self, name: str, offer: Offer | None = None) -> Real:
        """A `Surface` argument that may be a number or a scheme."""
        formula = self.recipe.scheme(name)
        return self.read(name) if formula is None else self.apply(name, formula, offer or {})

    def apply(self, owner: str, formula: Formula, offer: Offer) -> Real:
        """Call a formula of the `Surface` argument `owner` with whatever its arguments name."""
        offer = {**self.offer, **offer}
        given, values = self.recipe.given, {}
        title = f"The {owner} scheme '{getattr(formula, '__name__', formula)}'"
        for name, required in arguments(formula).items():
            if name in self.recipe.supplied or (
                name in INPUTS and name in given and name not in offer
            ):
                values[name] = self.read(name)
            elif f"{owner}.{name}" in given:
                values[name] = self.read(f"{owner}.{name}")
            elif name in offer:
                values[name] = offer[name]()
            elif required or (name in PARAMETERS and name in given):
                values[name] = self.read(name, title)
        try:
            result = formula(**values)
        except InputError as error:
            raise InputError(f"{title}: {error}") from error
        if isinstance(result, Node):
            return result
        return intern("cast", (float(result),), self.width)  # so that NumPy never sees a bare 0

    @cached_property
    def offer(self) -> Offer:
        return {
            "viscosity": lambda: self.viscosity,
            "gravity": lambda: self.gravity,
            "air_density": lambda: self.density,
            "wind_speed": lambda: self.wind,
            "specific_humidity": lambda: self.humidity,
            "relative_humidity": lambda: self.vapour_pressure / self.saturation_pressure,
            "vapour_pressure_deficit": lambda: self.saturation_pressure - self.vapour_pressure,
        }
