"""A climlab process for the turbulent fluxes of heat and water."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from roughflux import Solver, Surface, Tile
from roughflux.coupling.column import held_humidity, host_planet, level_height, or_zero
from roughflux.errors import InputError, missing_extra
from roughflux.physics.thermodynamics import saturation_humidity

try:
    from climlab import EnergyBudget
    from climlab import constants as const
except ImportError as error:
    raise missing_extra("climlab", "The climlab process") from error

__all__ = ["SurfaceLayer"]


class SurfaceLayer(EnergyBudget):
    """Stands in for both `SensibleHeatFlux` and `LatentHeatFlux`, and is explicit as they are.

    `surface` is a Surface, a preset or a dict of tiles. `U` is the wind (m/s) at the lowest
    level. If `q` is a state variable, evaporation moistens that level. If not, the latent heat
    warms it, and its humidity is the input `q` or, without one, `relative_humidity` (0 to 1).
    `inputs` are fixed inputs of the solver, such as `leaf_area_index`.

    Diagnostics: `SHF` and `LHF` (W/m², upward), `evaporation` (kg/m²/s), `surface_stress` (Pa)
    and `surface_layer_status`.
    """

    def __init__(
        self,
        surface: Surface | str | dict[str, Tile] = "coare3.6",
        *,
        U: Any = 5.0,
        q: Any = None,
        relative_humidity: Any = 0.8,
        inputs: Mapping[str, Any] | None = None,
        **climlab_options: Any,
    ) -> None:
        super().__init__(**climlab_options)
        if not {"Ts", "Tatm"} <= set(self.state):
            raise InputError("SurfaceLayer needs a state with Ts and Tatm. Pass state=model.state.")
        if not np.all((np.asarray(relative_humidity) >= 0) & (np.asarray(relative_humidity) <= 1)):
            raise InputError("relative_humidity must lie between 0 and 1. Is it a percentage?")
        self._planet = host_planet(
            gravity=const.g,
            gas_constant=const.Rd,
            vapour_gas_constant=const.Rv,
            heat_capacity=const.cp,
            latent_heat=const.Lhvap,
        )
        self._solver = Solver(
            surface,
            heights_above="roughness",
            outputs=["sensible_heat_flux", "evaporation", "stress"],
            planet=self._planet,
            **(inputs or {}),
        )
        self.add_input("U", self._at_surface("U", U) * np.ones_like(self.Ts))
        self.add_input("relative_humidity", relative_humidity)
        if "q" not in self.state:
            self.add_input("q", q)
        elif q is not None:
            raise InputError("q is already a state variable. Leave the argument q out.")
        for name in ("SHF", "LHF", "evaporation", "surface_stress", "surface_layer_status"):
            self.add_diagnostic(name, 0.0 * self.Ts)

    def _at_surface(self, name: str, value: Any) -> np.ndarray:
        """`value` in the shape of Ts, whose last axis has length 1."""
        value = np.asarray(value, dtype=float)
        if value.shape == self.Ts.shape[:-1]:
            value = value[..., np.newaxis]
        try:
            return np.broadcast_to(value, self.Ts.shape)
        except ValueError:
            raise InputError(
                f"{name} has shape {value.shape}. Give one number, or one for each column of Ts, "
                f"{self.Ts.shape}."
            ) from None

    def _lowest_humidity(self) -> np.ndarray:
        """From q on every level, or from one for each column."""
        q = np.atleast_1d(self.q)
        on_levels = q.shape[-1] == self.Tatm.shape[-1]
        if on_levels and q.size > 1 and q.shape == self.Ts.shape[:-1]:
            warnings.warn(
                f"q of shape {q.shape} is taken as a profile. If it has a value for each column, "
                f"give it the shape of Ts, {self.Ts.shape}.",
                stacklevel=2,
            )
        by_column = q.shape == self.Ts.shape[:-1] and not on_levels
        return self._at_surface("q", q if by_column else q[..., -1:])

    def _compute_heating_rates(self) -> None:
        # In climlab the last level is the lowest, and pressures are in hPa.
        temperature = np.asarray(self.Tatm)[..., -1:]
        pressure, surface_pressure = self.lev[-1] * 100, self.lev_bounds[-1] * 100
        if self.q is None:
            saturation = saturation_humidity(temperature, pressure, self._planet)
            humidity = self._at_surface("relative_humidity", self.relative_humidity) * saturation
        else:
            humidity = self._lowest_humidity()
        vapour, flags = held_humidity(humidity, temperature, surface_pressure, self._planet)
        fluxes = self._solver(
            wind_speed=self._at_surface("U", self.U),
            air_temperature=temperature,
            specific_humidity=vapour,
            surface_pressure=surface_pressure,
            surface_temperature=np.asarray(self.Ts),
            z_wind=level_height(pressure, surface_pressure, temperature, humidity, self._planet),
        )
        self.SHF[:] = or_zero(fluxes.sensible_heat_flux)
        self.evaporation[:] = or_zero(fluxes.evaporation)
        self.LHF[:] = const.Lhvap * self.evaporation
        self.surface_stress[:] = or_zero(fluxes.stress)
        self.surface_layer_status[:] = fluxes.status | flags

        self.heating_rate["Ts"] = -(self.SHF + self.LHF)
        self.heating_rate["Tatm"] = np.zeros_like(self.Tatm)
        self.heating_rate["Tatm"][..., -1:] = self.SHF + (0 if "q" in self.state else self.LHF)

    def _compute(self) -> dict[str, Any]:
        tendencies = self._temperature_tendencies()
        if "q" in self.state:
            mass = self.Tatm.domain.lev.delta[-1] * 100 / const.g
            tendencies["q"] = np.zeros_like(self.q)
            tendencies["q"][..., -1:] = self.evaporation / mass
        return tendencies
