"""What a street needs of a step's inputs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roughflux.physics import Real, sun, thermodynamics
from roughflux.physics.planets import EARTH


@dataclass(frozen=True, kw_only=True, eq=False)
class Weather:
    time_step: Real
    wind_speed: Real
    air_temperature: Real
    specific_humidity: Real
    surface_pressure: Real
    air_density: Real
    shortwave_down: Real
    longwave_down: Real
    heights_above_ground: bool
    z_wind: Real
    z_temperature: Real = None
    z_humidity: Real = None
    precipitation: Real = None
    soil_wetness: Real = None
    leaf_area_index: Real = 2.0
    water_capacity: Real = 150.0
    irrigated: Real = 0.0
    solar_zenith_cosine: Real = None
    latitude: Real = None
    longitude: Real = None
    sun_latitude: Real = None
    sun_longitude: Real = None
    sun_distance: Real = 1.0

    @cached_property
    def heat_capacity(self) -> Real:
        return thermodynamics.heat_capacity(self.specific_humidity)

    @cached_property
    def latent_heat(self) -> Real:
        return thermodynamics.latent_heat(self.air_temperature)

    @cached_property
    def volume_capacity(self) -> Real:
        """J/m³/K."""
        return self.air_density * self.heat_capacity

    @property
    def lapse_rate(self) -> Real:
        return EARTH.gravity / self.heat_capacity

    @property
    def zenith_cosine(self) -> Real:
        """With no sun given, it is taken as down, so that all the light is diffuse."""
        if self.solar_zenith_cosine is not None:
            return self.solar_zenith_cosine
        angles = self.latitude, self.longitude, self.sun_latitude, self.sun_longitude
        return 0.0 if any(angle is None for angle in angles) else sun.zenith_cosine(*angles)

    @property
    def sunlight(self) -> tuple[Real, Real, Real]:
        """The shortwave, its diffuse share, and the cosine of the zenith angle."""
        share = sun.diffuse_share(self.shortwave_down, self.zenith_cosine, self.sun_distance)
        return self.shortwave_down, share, self.zenith_cosine

    def rises(self, displacement: Real) -> tuple[Real, Real]:
        """How far above the displacement height the temperature and the humidity are given."""
        heat = self.z_wind if self.z_temperature is None else self.z_temperature
        vapour = heat if self.z_humidity is None else self.z_humidity
        below = displacement if self.heights_above_ground else 0.0
        return heat - below, vapour - below

    def saturation(self, temperature: Real) -> tuple[Real, Real]:
        """Saturation less the sensor's humidity, in the kelvins of `air`; and its slope."""
        humidity = thermodynamics.saturation_humidity(temperature, self.surface_pressure)
        kelvins = self.latent_heat / self.heat_capacity
        slope = self.latent_heat / EARTH.vapour_gas_constant * humidity / temperature**2
        return kelvins * (humidity - self.specific_humidity), kelvins * np.maximum(slope, 0.0)
