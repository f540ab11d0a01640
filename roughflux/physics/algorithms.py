"""The conventions of a bulk algorithm: its constants, thermodynamics, gusts and limits.

Roughness and stability are a `Surface`'s own choices. A named algorithm also fixes these smaller
matters, and must be followed in them to be reproduced to a fraction of a percent.
"""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from roughflux.physics import Real, radiation, sea_surface, thermodynamics
from roughflux.physics.constants import TINY, ZERO_CELSIUS
from roughflux.physics.planets import Planet, saturation_over_water


def subgrid_wind(grid_spacing: Real) -> Real:
    """The wind (m/s) that a grid of this spacing (m) cannot resolve (Mahrt and Sun 1995)."""
    return 0.32 * np.maximum(grid_spacing / 5000 - 1, TINY) ** 0.33


@dataclass(frozen=True)
class Standard:
    """roughflux's own conventions, on any planet."""

    planet: Planet

    #: Which of `kernel/closures.py` ties ζ and the gust to the fluxes.
    closure = "similarity"
    #: Whether a profile from a roughness length l runs to z + l, whatever `heights_above` is.
    adds_own_roughness = False
    #: Whether the profiles keep their ψ(z0/L) terms.
    roughness_terms = True
    #: A column with no root between these values of ζ is held at the bound, and LIMITED.
    zeta_bounds = (-1e6, 1e6)
    #: m/s. Calmer air is solved as this.
    lowest_wind = 1e-4
    #: m/s. The same, for the wind with its gusts.
    lowest_speed = -inf
    #: m/s. The gust where there is no convection.
    stable_gust = 0.0
    #: Whether gravity follows the latitude.
    uses_latitude = False
    #: Whether the neutral wind that a z0m scheme is given has the gusts in it.
    gusty_neutral_wind = False
    #: Whether the density is at the pressure of the temperature's height, not of the surface.
    density_aloft = False
    #: m. The most z0m that is reported, or given to a scheme for z0h.
    roughest = inf

    def gravity(self, latitude: Real) -> Real:
        return sea_surface.normal_gravity(latitude) if self.uses_latitude else self.planet.gravity

    def heat_capacity(self, humidity: Real) -> Real:
        return thermodynamics.heat_capacity(humidity, self.planet)

    def lapse_rate(self, gravity: Real, humidity: Real) -> Real:
        return gravity / self.heat_capacity(humidity)

    def exner(self, pressure: Real) -> Real:
        """θ/T at the surface."""
        return 1.0

    def carried(self, humidity: Real) -> Real:
        """The measure of humidity whose difference drives evaporation, from specific humidity."""
        return humidity

    def specific(self, carried: Real) -> Real:
        """The inverse of `carried`."""
        return carried

    def stable_offset(self, zeta: Real) -> Real:
        """What rounded constants in the stable ψ add to a profile integral."""
        return 0.0

    def density(self, temperature: Real, humidity: Real, pressure: Real) -> Real:
        return thermodynamics.density(temperature, humidity, pressure, self.planet)

    def viscosity(self, temperature: Real, pressure: Real) -> Real:
        return self.planet.viscosity(temperature, pressure)

    def latent_heat(self, temperature: Real) -> Real:
        return thermodynamics.latent_heat(temperature, self.planet)

    def saturation_pressure(self, temperature: Real, pressure: Real) -> Real:
        return self.planet.saturation_pressure(temperature)

    def air_humidity(self, vapour_pressure: Real, pressure: Real) -> Real:
        return thermodynamics.specific_humidity(vapour_pressure, pressure, self.planet)

    def salt_factor(self, salinity: Real) -> Real:
        """How far salt lowers the saturation vapour pressure."""
        return 1 - 0.02 / 35 * salinity

    def over_brine(self, vapour_pressure: Real, salinity: Real, pressure: Real) -> Real:
        return vapour_pressure * self.salt_factor(salinity)

    def stability_weights(self, temperature: Real, humidity: Real) -> tuple[Real, Real]:
        """a and b in θv*/θv = a θ* + b q*, for the Obukhov length."""
        return thermodynamics.buoyancy_weights(temperature, humidity, self.planet)

    def gust_weights(self, temperature: Real, humidity: Real) -> tuple[Real, Real]:
        """The same, for the convective gust."""
        return self.stability_weights(temperature, humidity)

    def net_longwave(self, longwave_down: Real, temperature: Real, emissivity: Real) -> Real:
        return radiation.net_longwave(longwave_down, temperature, emissivity)

    def thermal_expansion(self, temperature: Real, salinity: Real) -> Real:
        return sea_surface.thermal_expansion(temperature, salinity)


def _coare_viscosity(temperature: Real, pressure: Real) -> Real:
    t = temperature - ZERO_CELSIUS
    return 1.326e-5 * (1 + 6.542e-3 * t + 8.301e-6 * t**2 - 4.84e-9 * t**3)


@dataclass(frozen=True)
class Coare35(Standard):
    """COARE 3.5 (Fairall et al. 2003; Edson et al. 2013)."""

    roughness_terms = False
    stable_gust = 0.2
    uses_latitude = True

    @staticmethod
    def kelvin(temperature: Real) -> Real:
        """COARE puts 0 °C at 273.16 K."""
        return temperature + 0.01

    def heat_capacity(self, humidity: Real) -> Real:
        return 1004.67

    def lapse_rate(self, gravity: Real, humidity: Real) -> Real:
        return 0.0098

    def density(self, temperature: Real, humidity: Real, pressure: Real) -> Real:
        return pressure / (287.1 * self.kelvin(temperature) * (1 + 0.61 * humidity))

    def viscosity(self, temperature: Real, pressure: Real) -> Real:
        return _coare_viscosity(temperature, pressure)

    def saturation_pressure(self, temperature: Real, pressure: Real) -> Real:
        return saturation_over_water(temperature) * (1.0007 + 3.46e-8 * pressure)

    def air_humidity(self, vapour_pressure: Real, pressure: Real) -> Real:
        e = np.minimum(vapour_pressure, pressure)
        return 0.62197 * e / (pressure - 0.378 * e)

    def stability_weights(self, temperature: Real, humidity: Real) -> tuple[Real, Real]:
        return 1 / self.kelvin(temperature), 0.61

    def net_longwave(self, longwave_down: Real, temperature: Real, emissivity: Real) -> Real:
        return emissivity * (longwave_down - 5.67e-8 * self.kelvin(temperature) ** 4)

    def thermal_expansion(self, temperature: Real, salinity: Real) -> Real:
        return sea_surface.thermal_expansion(temperature)


@dataclass(frozen=True)
class Coare36(Coare35):
    """COARE 3.6, as pycoare has it."""

    def lapse_rate(self, gravity: Real, humidity: Real) -> Real:
        return gravity / self.heat_capacity(humidity)

    def gust_weights(self, temperature: Real, humidity: Real) -> tuple[Real, Real]:
        return (1 + 0.61 * humidity) * (1 / self.kelvin(temperature)), 0.61

    def thermal_expansion(self, temperature: Real, salinity: Real) -> Real:
        return sea_surface.thermal_expansion(temperature, salinity)


@dataclass(frozen=True)
class Ecmwf(Standard):
    """The sea in ECMWF's model, without its wave model (Beljaars 1995; ecLand)."""

    zeta_bounds = (-1e6, 5.0)
    lowest_wind = 0.1

    def viscosity(self, temperature: Real, pressure: Real) -> Real:
        return 1.5e-5


@dataclass(frozen=True)
class Ncar(Standard):
    """The NCAR or CORE algorithm (Large and Yeager 2004, 2009)."""

    roughness_terms = False
    zeta_bounds = (-10.0, 10.0)
    lowest_wind = 0.5


def _goff_saturation(temperature: Real) -> Real:
    """Pa over water (Goff 1957), with 0 °C in place of the triple point, as in AeroBulk."""
    x = temperature / ZERO_CELSIUS
    exponent = 10.79574 * (1 - 1 / x) - 5.028 * np.log10(x) + 2.78614
    exponent += 1.50475e-4 * (1 - 10 ** (-8.2969 * (x - 1)))
    exponent += 0.42873e-3 * (10 ** (4.76955 * (1 - 1 / x)) - 1)
    return 10**exponent


@dataclass(frozen=True)
class _AeroBulk(Standard):
    """What AeroBulk's algorithms share (Brodeau et al. 2017)."""

    roughness_terms = False
    gusty_neutral_wind = True
    density_aloft = True

    def __post_init__(self) -> None:
        own = replace(
            self.planet,
            gravity=9.8,
            viscosity=_coare_viscosity,
            saturation_pressure=_goff_saturation,
        )
        object.__setattr__(self, "planet", own)

    def heat_capacity(self, humidity: Real) -> Real:
        return self.planet.heat_capacity + self.planet.vapour_heat_capacity * humidity

    def lapse_rate(self, gravity: Real, humidity: Real) -> Real:
        return gravity / self.planet.heat_capacity

    def over_brine(self, vapour_pressure: Real, salinity: Real, pressure: Real) -> Real:
        """The factor is on the specific humidity."""
        humidity = self.air_humidity(vapour_pressure, pressure) * self.salt_factor(salinity)
        return thermodynamics.vapour_pressure(humidity, pressure, self.planet)


@dataclass(frozen=True)
class Coare30(_AeroBulk):
    """COARE 3.0 (Fairall et al. 2003), as AeroBulk has it."""

    closure = "aerobulk"
    zeta_bounds = (-50.0, 50.0)
    lowest_speed = 0.2

    def stable_offset(self, zeta: Real) -> Real:
        """It has 14.28 for 5/0.35 and 8.525 for ⅔ of that less 1, so that ψ(0) is −0.0045."""
        return 0.00119 + 0.00333 * np.exp(-0.35 * zeta)


@dataclass(frozen=True)
class Andreas(_AeroBulk):
    """Andreas et al. (2015) without its spray, as AeroBulk has it."""

    closure = "andreas"
    lowest_wind = 0.25
    roughest = 2.5e-3


def _bolton_saturation(temperature: Real) -> Real:
    return 611.2 * np.exp(17.67 * (temperature - ZERO_CELSIUS) / (temperature - 29.65))


def _wrf_viscosity(temperature: Real, pressure: Real) -> Real:
    return (1.32 + 0.009 * (temperature - ZERO_CELSIUS)) * 1e-5


@dataclass(frozen=True)
class Wrf(Standard):
    """WRF's revised MM5 surface layer over land (Jiménez et al. 2012), at its steady state."""

    closure = "wrf"
    adds_own_roughness = True
    lowest_speed = 0.1

    def __post_init__(self) -> None:
        own = replace(
            self.planet, gas_constant=287.0, vapour_gas_constant=461.6, heat_capacity=1004.5,
            latent_heat=2.5e6, latent_heat_slope=0.0, viscosity=_wrf_viscosity,
            saturation_pressure=_bolton_saturation,
        )  # fmt: skip
        object.__setattr__(self, "planet", own)

    def carried(self, humidity: Real) -> Real:
        """The mixing ratio, kept finite for a skin that is tried at the boiling point."""
        return humidity / np.maximum(1 - humidity, 0.5)

    def specific(self, carried: Real) -> Real:
        return carried / np.minimum(1 + carried, 2.0)

    def exner(self, pressure: Real) -> Real:
        return (1e5 / pressure) ** (2 / 7)

    def heat_capacity(self, humidity: Real) -> Real:
        return self.planet.heat_capacity * (1 + 0.8 * self.carried(humidity))

    def lapse_rate(self, gravity: Real, humidity: Real) -> Real:
        """That which gives θ from the hydrostatic pressure at the sensor."""
        moist = 1 + self.planet.virtual_factor * self.carried(humidity)
        return gravity / self.planet.heat_capacity / moist

    def density(self, temperature: Real, humidity: Real, pressure: Real) -> Real:
        return super().density(temperature, self.carried(humidity), pressure)


@dataclass(frozen=True)
class WrfSea(Wrf):
    """WRF's revised MM5 surface layer over water."""

    closure = "wrf_sea"


ALGORITHMS = {
    "standard": Standard,
    "coare3.5": Coare35,
    "coare3.6": Coare36,
    "ecmwf": Ecmwf,
    "ncar": Ncar,
    "coare3.0": Coare30,
    "andreas": Andreas,
    "wrf": Wrf,
    "wrf_sea": WrfSea,
}
