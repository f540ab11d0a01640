"""Heat carried by sea spray: a rough upper estimate, uncertain severalfold.

The source is that of Fairall et al. (1994) and the drops follow Barr et al. (2023), but they fall
through air that they do not change, which overestimates their effect. Range: 10 m wind from 10 m/s.
"""

from dataclasses import dataclass
from math import log, pi
from typing import Self

import numpy as np

from roughflux.physics import Real
from roughflux.physics.constants import ZERO_CELSIUS
from roughflux.physics.sea_surface import air_conductivity, vapour_diffusivity
from roughflux.physics.thermodynamics import latent_heat, saturation_humidity

DROP_DENSITY, DROP_HEAT_CAPACITY = 1030.0, 4200.0
SALT_SATURATION = 0.979

#: Radii from 10 to 500 µm are summed in this many bins of equal width in ln r.
BINS = 64
#: m/s at 10 m. A lighter wind makes no spray.
ONSET = 10.0


def _drops_made(radius: Real) -> Real:
    """Drops a square metre, second and micrometre of `radius` (µm), at a wind of 11 m/s."""
    x = 0.518 * radius**0.976
    n = np.log10(x)
    small = 10 ** (4.405 - 2.646 * n - 3.156 * n**2 + 8.902 * n**3 - 4.482 * n**4)
    large = np.where(x < 37.5, 1.02e4 / x, np.where(x < 100, 6.95e6 * x**-2.8, 1.75e17 * x**-8))
    return 0.4 * np.where(x < 15, small, large) * 0.506 * radius**-0.024


def _fall_reynolds(radius: Real, density: Real, viscosity: Real) -> Real:
    """Reynolds number of a drop of `radius` (m) at its terminal speed (Beard 1976)."""
    x = np.log(32 * 9.81 / 3 * radius**3 * (DROP_DENSITY - density) / (density * viscosity**2))
    series = 0.0
    for b in (-3.27815e-6, 8.55176e-5, -5.78878e-4, -9.87059e-4, -1.53193e-3, 0.992696, -3.18657):
        series = series * x + b
    return np.exp(series)


@dataclass(frozen=True, kw_only=True)
class SprayLayer:
    """The air that the drops fall through, in SI units. `depth` is that of the layer."""

    wind_10m: Real
    sea_temperature: Real
    air_temperature: Real
    relative_humidity: Real
    pressure: Real
    density: Real
    viscosity: Real
    depth: Real
    latent_heat: Real
    conductivity: Real
    diffusivity: Real

    @classmethod
    def of_air(cls, *, sea_temperature: Real, air_temperature: Real, **others: Real) -> Self:
        """A layer whose last three properties are those of air at these temperatures."""
        return cls(
            sea_temperature=sea_temperature,
            air_temperature=air_temperature,
            latent_heat=latent_heat(sea_temperature),
            conductivity=air_conductivity(air_temperature),
            diffusivity=vapour_diffusivity(air_temperature),
            **others,
        )

    def heat_in_bin(self, index: Real) -> tuple[Real, Real, Real]:
        """One bin's part of `heat`."""
        width = log(500 / 10) / BINS
        microns = 10 * np.exp((index + 0.5) * width)
        r = 1e-6 * microns
        source = np.where(
            self.wind_10m >= ONSET, (np.minimum(self.wind_10m, 39.3) / 11) ** 3.4, 0.0
        )
        mass = source * _drops_made(microns) * microns * width * DROP_DENSITY * 4 / 3 * pi * r**3

        reynolds = _fall_reynolds(r, self.density, self.viscosity)
        flight = self.depth * 2 * r / (self.viscosity * reynolds)
        exposure = (1 + 0.25 * np.sqrt(reynolds)) * flight / (DROP_DENSITY * r**2)

        air, sea, lv = self.air_temperature, self.sea_temperature, self.latent_heat
        s = np.clip(self.relative_humidity, 0.0, 0.9999)
        saturation = saturation_humidity(air, self.pressure)
        gamma = 17.502 * 240.97 / (240.97 + air - ZERO_CELSIUS) ** 2
        beta = 1 / (1 + lv * gamma * SALT_SATURATION * saturation / 1004.67)
        wet_bulb = air - (1 - s / SALT_SATURATION) * (1 - beta) / gamma
        cooled = 1 - np.exp(-3 * self.conductivity * exposure / DROP_HEAT_CAPACITY)
        cooling = (sea - wet_bulb) * cooled

        final = np.cbrt(0.035 * (1 + 0.57 / (1 - s)))
        drying = self.density * self.diffusivity * saturation * beta
        size = final + (1 - final) * np.exp(-drying * np.abs(SALT_SATURATION - s) * exposure)

        to_air = np.clip(cooling, -np.abs(sea - air), np.abs(sea - air))
        capacity = DROP_HEAT_CAPACITY * mass
        return capacity * cooling, capacity * to_air, lv * (1 - size**3) * mass

    def heat(self) -> tuple[Real, Real, Real]:
        """In W/m²: what the drops lose as they cool, its sensible part, and their evaporation."""
        total, sensible, evaporated = zip(*map(self.heat_in_bin, range(BINS)), strict=True)
        return sum(total), sum(sensible), sum(evaporated)


def spray_fluxes(heat: tuple[Real, ...], depth: Real, height: Real, z0h: Real) -> tuple[Real, Real]:
    """What spray adds to the sensible and latent heat fluxes (W/m²) at `height` (m)."""
    total, sensible, evaporated = heat
    escaping = np.maximum(np.log(depth / z0h) - 1, 0.0) / np.log(height / z0h)
    return escaping * (sensible - evaporated), escaping * (evaporated + total - sensible)
