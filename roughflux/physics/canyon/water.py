"""A street's water: a film on each level facet, and one bucket under the plants (Manabe 1969).

Conductances for vapour are in W/m²/K, as in `air`. All precipitation falls as rain.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from roughflux.physics import Real
from roughflux.physics.canyon.street import Facet, Street
from roughflux.physics.canyon.weather import Weather
from roughflux.physics.resistance import jarvis, soil_conductance

#: Plants want for nothing while the bucket is this full.
AMPLE = 0.75
#: The share of roofs and roads that their water covers at most (Wouters et al. 2015).
PUDDLE_COVER = 0.12
#: s/m.
LEAF_RESISTANCE = 100.0


class Paths(NamedTuple):
    """A facet's vapour, or its conductance for it, by source."""

    film: Real = 0.0
    soil: Real = 0.0


class Water:
    """The water at hand for a step, once its rain has fallen."""

    def __init__(self, street: Street, weather: Weather, state: Mapping[str, Real]) -> None:
        self.street, self.weather = street, weather
        rain = 0.0 if weather.precipitation is None else np.maximum(weather.precipitation, 0.0)
        self.rain = rain * weather.time_step
        #: kg/m² on each facet that can be wet, and beyond what it can hold.
        self.films: dict[Facet, Real] = {}
        self.spills: dict[Facet, Real] = {}
        for facet in (facet for facet in street.facets if facet.kind != "wall"):
            water = self.rain + (state[facet.key("film")] if facet.film else 0.0)
            self.films[facet] = np.minimum(water, facet.film) if facet.film else 0.0
            self.spills[facet] = water - self.films[facet]

        #: For each m² of the tile.
        self.capacity = weather.water_capacity * street.pervious
        self.soil = state["soil_water"]
        ample = np.maximum(AMPLE * self.capacity, 1e-20)
        self.wetness = np.minimum(self.soil / ample, 1.0)
        if weather.soil_wetness is not None or weather.precipitation is None:
            self.wetness = 1.0 if weather.soil_wetness is None else weather.soil_wetness
            self.soil = self.wetness * ample
        # Noilhan and Planton 1989.
        warmth = np.maximum(1 - 0.0016 * (298 - weather.air_temperature) ** 2, 0.01)
        stress = weather.leaf_area_index, weather.shortwave_down, self.wetness
        self._stomata = weather.volume_capacity * warmth / jarvis(LEAF_RESISTANCE, *stress)
        self._pores = weather.volume_capacity * soil_conductance(0.0, self.wetness)

    def conductances(self, facet: Facet, outer: Real, deficit: Real) -> Paths:
        """Through air of conductance `outer`, so that `deficit` takes no more than there is."""
        if facet.kind in ("wall", "water"):
            return Paths(film=outer if facet.kind == "water" else 0.0)
        wet = np.cbrt(self.films[facet] / facet.film + 1e-20) ** 2 if facet.film else 0.0
        wet = wet * (1.0 if facet.is_pervious else PUDDLE_COVER)
        most = Paths(*(flux / np.maximum(deficit, 1e-3) for flux in self.most(facet)))
        soil: Real = 0.0
        if facet.is_pervious:
            inner = self._stomata if facet.film else self._pores
            soil = np.minimum((1 - wet) * outer * inner / (outer + inner), most.soil)
        dew = deficit < 0
        film = np.where(dew, outer, np.minimum(wet * outer, most.film))
        return Paths(film, np.where(dew, 0.0, soil))

    def most(self, facet: Facet) -> Paths:
        """The latent heat flux that would use up each source in this step."""
        flux = self.weather.latent_heat / self.weather.time_step
        if facet.kind == "water":
            return Paths(film=np.inf)
        depth = self.soil / np.maximum(self.street.pervious, 1e-20) if facet.is_pervious else 0.0
        return Paths(flux * self.films.get(facet, 0.0), flux * depth)

    def after(self, latent: Mapping[Facet, Paths]) -> dict[str, Real]:
        """The next state, and the step's results. The runoff drains or refills open water."""
        street, weather = self.street, self.weather
        amount = weather.time_step / weather.latent_heat
        state: dict[str, Real] = {}
        films, soaking, running = (dict[Facet, Real]() for _ in range(3))
        for facet, spill in self.spills.items():
            water = self.films[facet] - amount * latent[facet].film
            if facet.film:
                state[facet.key("film")] = films[facet] = np.clip(water, 0.0, facet.film)
            surplus = spill + water - films.get(facet, 0.0) - amount * latent[facet].soil
            (soaking if facet.is_pervious else running)[facet] = surplus
        unbounded = self.soil + street.total(soaking)
        kept = np.clip(unbounded, 0.0, self.capacity)
        soil = np.maximum(kept, weather.irrigated * AMPLE * self.capacity)
        return state | {
            "soil_water": soil,
            "soil_wetness": np.minimum(soil / np.maximum(AMPLE * self.capacity, 1e-20), 1.0),
            "surface_water": street.total(films),
            "runoff": (street.total(running) + (unbounded - kept)) / weather.time_step,
            "irrigation": (soil - kept) / weather.time_step,
        }
