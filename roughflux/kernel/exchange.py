"""The turbulent scales and fluxes that go with one state of a column."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from roughflux.compiler.autodiff import changes
from roughflux.compiler.graph import Node
from roughflux.kernel.column import Column
from roughflux.physics import Real
from roughflux.physics.constants import KARMAN

#: s/m. A surface with this much resistance is dry.
DRY = 1e12
#: W/m². Night has fallen when a surface as warm as the air would lose this much by radiation.
DUSK = 20.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Exchange:
    column: Column
    zeta: Real
    #: The wind with its gusts.
    speed: Real
    log_z0m: Real
    log_z0h: Real
    log_z0q: Real
    #: The profile integrals.
    fm: Real
    fh: Real
    fq: Real
    #: The skin's temperature less the column's `base_temperature`.
    skin: Real
    #: The air's humidity less that behind the surface resistance, in the algorithm's measure.
    humidity_excess: Real
    resistance: Real

    def moves(self, steps: dict[Node, Real]) -> dict[str, Real]:
        """How each field changes with a small step in the unknowns."""
        state = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return dict(zip(state, changes(state.values(), steps), strict=True))

    @cached_property
    def z0m(self) -> Real:
        return np.exp(self.log_z0m)

    @cached_property
    def wind_level(self) -> Real:
        return self.column.level(self.column.z_wind, self.z0m)

    @cached_property
    def surface_temperature(self) -> Real:
        return self.column.base_temperature + self.skin

    @cached_property
    def friction_velocity(self) -> Real:
        return KARMAN * self.speed / self.fm

    @cached_property
    def temperature_scale(self) -> Real:
        return KARMAN * temperature_excess(self.column, self.skin) / self.fh

    def share_through(self, integral: Real) -> Real:
        """q* over κ Δq, through this integral and the surface resistance. Dew meets none."""
        resistance = np.where(self.humidity_excess > 0, 0.0, np.minimum(self.resistance, DRY))
        wet = np.where(resistance < 0.5 * DRY, 1.0, 0.0)
        return wet / (integral + KARMAN * resistance * self.friction_velocity)

    @cached_property
    def vapour_share(self) -> Real:
        """q* over κ Δq."""
        return self.share_through(self.fq) * self.column.moisture_availability

    @cached_property
    def humidity_scale(self) -> Real:
        return KARMAN * self.humidity_excess * self.vapour_share

    def buoyancy_scale(self, weights: tuple[Real, Real]) -> Real:
        """g θv*/θv."""
        heat, vapour = (self.column.gravity * weight for weight in weights)
        return heat * self.temperature_scale + vapour * self.humidity_scale

    @cached_property
    def latent_heat(self) -> Real:
        column = self.column
        bulk = column.recipe.cool_skin  # as in COARE
        return column.latent_heat(column.base_temperature if bulk else self.surface_temperature)

    @cached_property
    def sensible_heat_flux(self) -> Real:
        capacity = self.column.density * self.column.heat_capacity
        return -capacity * (self.friction_velocity * self.temperature_scale)

    @cached_property
    def evaporation(self) -> Real:
        return -self.column.density * (self.friction_velocity * self.humidity_scale)

    @cached_property
    def latent_heat_flux(self) -> Real:
        return self.latent_heat * self.evaporation

    @cached_property
    def momentum_conductance(self) -> Real:
        return KARMAN * self.friction_velocity / self.fm

    @cached_property
    def stress(self) -> Real:
        return self.column.density * self.momentum_conductance * self.column.wind

    def net_radiation(self, needed_by: str) -> Real:
        longwave = self.column.net_longwave(self.surface_temperature, needed_by)
        return self.column.net_shortwave(needed_by) + longwave

    @cached_property
    def ground_heat_flux(self) -> Real:
        """What the energy balance lets into the ground."""
        column = self.column
        if "soil_temperature" in column.recipe.given:
            excess = column.base_temperature - column.read("soil_temperature") + self.skin
            return column.read("skin_conductance") * excess
        share = column.read("ground_heat_fraction") * self.net_radiation("The energy balance")
        if column.recipe.fixed_ground_share:
            return share
        # By night the ground gives back the day's heat, as if it were as warm as the air.
        at_air = column.net_longwave(column.temperature, "") + column.net_shortwave("")
        night = np.clip(-at_air / DUSK, 0.0, 1.0)
        return share + night * column.read("skin_conductance") * self.skin

    @cached_property
    def energy_surplus(self) -> Real:
        used = self.sensible_heat_flux + self.latent_heat_flux + self.ground_heat_flux
        return self.net_radiation("The energy balance") - used


def temperature_excess(column: Column, skin: Real) -> Real:
    """Δθ: the air brought down to the surface without exchange of heat, less the surface."""
    return (column.temperature - column.base_temperature + column.warming - skin) * column.exner
