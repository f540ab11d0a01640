"""A sympl component that gives climt its surface fluxes."""

from collections.abc import Mapping
from copy import deepcopy
from datetime import timedelta
from typing import Any

import numpy as np

from roughflux import Solver, Surface, Tile
from roughflux.coupling.column import held_humidity, host_planet, level_height, or_zero
from roughflux.errors import InputError, missing_extra, unknown

try:
    from sympl import Stepper, get_constant
except ImportError as error:
    raise missing_extra("climt", "The climt component") from error

__all__ = ["SurfaceLayer"]

#: The preset for each of climt's area types.
SURFACES = {
    "sea": "coare3.6",
    "land": "grassland",
    "sea_ice": "sea_ice",
    "land_ice": "snow_and_ice",
}
OUTPUTS = (
    *("sensible_heat_flux", "evaporation", "stress_u", "stress_v", "air_density"),
    *("heat_conductance", "vapour_conductance", "momentum_conductance"),
)


def _properties(dims: list[str], **units: str) -> dict[str, dict[str, Any]]:
    return {name: {"dims": dims, "units": unit} for name, unit in units.items()}


class SurfaceLayer(Stepper):
    """Exchange heat, water and momentum between the surface and the lowest level.

    The step is implicit in the air, and the diagnostics are the fluxes that it applied. Follow
    it with `SimpleBoundaryLayer(surface_fluxes=None)` and then `SlabSurface`. `BucketHydrology`
    and `SecondBEST` have fluxes of their own: see docs/coupling.md before you add either.

    `surface` is one Surface or preset for all columns, or a dict by climt's `area_type`, whose
    missing entries keep their defaults. `inputs` are fixed inputs of the solver, such as
    `leaf_area_index`. sympl's constants are read when the component is made.
    """

    output_properties = _properties(
        ["mid_levels", "*"],
        air_temperature="degK",
        specific_humidity="kg/kg",
        eastward_wind="m s^-1",
        northward_wind="m s^-1",
    )
    input_properties = (
        output_properties
        | _properties(["mid_levels", "*"], air_pressure="Pa")
        | _properties(["interface_levels", "*"], air_pressure_on_interface_levels="Pa")
        | _properties(
            ["*"], surface_temperature="degK", surface_air_pressure="Pa", area_type="dimensionless"
        )
    )
    diagnostic_properties = _properties(
        ["*"],
        surface_upward_sensible_heat_flux="W m^-2",
        surface_upward_latent_heat_flux="W m^-2",
        surface_downward_eastward_stress="N m^-2",
        surface_downward_northward_stress="N m^-2",
        surface_layer_status="dimensionless",
    )

    def __init__(
        self,
        surface: Surface | str | Mapping[str, Surface | str] | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        **sympl_options: Any,
    ) -> None:
        if isinstance(surface, Surface | str):
            surface = dict.fromkeys(SURFACES, surface)
        for kind in surface or {}:
            if kind not in SURFACES:
                raise unknown("area type", kind, SURFACES)
        self._tiles = {
            kind: Tile(choice, fraction=f"{kind}_cover")
            for kind, choice in {**SURFACES, **(surface or {})}.items()
        }
        self._inputs = dict(inputs or {})
        self._solvers: dict[tuple[str, ...], Solver] = {}
        per_kelvin = "J kg^-1 K^-1"
        self._planet = host_planet(
            gravity=get_constant("gravitational_acceleration", "m s^-2"),
            gas_constant=get_constant("gas_constant_of_dry_air", per_kelvin),
            vapour_gas_constant=get_constant("gas_constant_of_vapor_phase", per_kelvin),
            heat_capacity=get_constant("heat_capacity_of_dry_air_at_constant_pressure", per_kelvin),
            latent_heat=get_constant("latent_heat_of_condensation", "J kg^-1"),
        )
        # sympl adds the tendencies to these, and would do so for the whole class.
        self.input_properties = deepcopy(self.input_properties)
        self.output_properties = deepcopy(self.output_properties)
        self.diagnostic_properties = deepcopy(self.diagnostic_properties)
        super().__init__(**sympl_options)

    def _solver(self, area_type: np.ndarray) -> tuple[Solver, dict[str, Any]]:
        """A solver for the area types that are present, so that no other is compiled."""
        area_type = area_type.astype(str)
        kinds = tuple(np.unique(area_type).tolist())
        if kinds not in self._solvers:
            for kind in kinds:
                if kind not in SURFACES:
                    raise unknown("area type", kind, SURFACES)
            self._solvers[kinds] = Solver(
                {kind: self._tiles[kind] for kind in kinds},
                heights_above="roughness",
                outputs=OUTPUTS,
                planet=self._planet,
                **self._inputs,
            )
        return self._solvers[kinds], {f"{kind}_cover": 1.0 * (area_type == kind) for kind in kinds}

    def array_call(self, state: dict[str, Any], timestep: timedelta) -> tuple[dict, dict]:
        planet, seconds = self._planet, timestep.total_seconds()
        temperature, humidity = state["air_temperature"][0], state["specific_humidity"][0]
        interfaces = state["air_pressure_on_interface_levels"]
        pressure = state["surface_air_pressure"]
        if np.all(interfaces[0] < interfaces[1]):
            raise InputError("air_pressure_on_interface_levels must start at the ground.")
        solver, cover = self._solver(state["area_type"])
        vapour, flags = held_humidity(humidity, temperature, pressure, planet)
        fluxes = solver(
            u=state["eastward_wind"][0],
            v=state["northward_wind"][0],
            air_temperature=temperature,
            specific_humidity=np.maximum(vapour, 0),  # a spectral core leaves small negatives
            surface_pressure=pressure,
            surface_temperature=state["surface_temperature"],
            z_wind=level_height(state["air_pressure"][0], pressure, temperature, humidity, planet),
            **cover,
        )
        per_mass = seconds * planet.gravity / (interfaces[0] - interfaces[1])

        def applied(flux: str, conductance: str) -> np.ndarray:
            """The flux at the end of the step: backward Euler, with the conductance held."""
            return or_zero(fluxes[flux] / (1 + per_mass * fluxes.air_density * fluxes[conductance]))

        heat = applied("sensible_heat_flux", "heat_conductance")
        water = applied("evaporation", "vapour_conductance")
        stress_u = applied("stress_u", "momentum_conductance")
        stress_v = applied("stress_v", "momentum_conductance")

        new_state = {name: np.array(state[name], dtype=float) for name in self.output_properties}
        new_state["air_temperature"][0] += or_zero(per_mass * heat / planet.heat_capacity)
        new_state["specific_humidity"][0] += or_zero(per_mass * water)
        new_state["eastward_wind"][0] -= or_zero(per_mass * stress_u)
        new_state["northward_wind"][0] -= or_zero(per_mass * stress_v)
        diagnostics = {
            "surface_upward_sensible_heat_flux": heat,
            "surface_upward_latent_heat_flux": planet.latent_heat * water,
            "surface_downward_eastward_stress": stress_u,
            "surface_downward_northward_stress": stress_v,
            "surface_layer_status": fluxes.status | flags,
        }
        return diagnostics, new_state
