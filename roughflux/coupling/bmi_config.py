"""The BMI's names for roughflux's variables, and its configuration file."""

import os
from math import isfinite
from typing import Annotated, Any

import msgspec

from roughflux.errors import InputError, unknown
from roughflux.tables.toml import read_toml

AIR, LAND = "atmosphere_bottom_air", "land_surface"

#: CSDMS standard names. Where the registry has none, the name follows its grammar.
INPUT_NAMES = {
    "wind_speed": f"{LAND}_wind__speed",
    "u": f"{AIR}_flow__x_component_of_velocity",
    "v": f"{AIR}_flow__y_component_of_velocity",
    "air_temperature": f"{AIR}__temperature",
    "specific_humidity": "atmosphere_air_water~vapor__specific_saturation",
    "relative_humidity": f"{AIR}_water~vapor__relative_saturation",
    "dewpoint": f"{AIR}_water~vapor__dew_point_temperature",
    "surface_pressure": f"{LAND}_air__pressure",
    "surface_temperature": f"{LAND}__temperature",
    "shortwave_down": f"{LAND}_radiation~incoming~shortwave__energy_flux",
    "longwave_down": f"{LAND}_radiation~incoming~longwave__energy_flux",
    "soil_temperature": "soil__temperature",
    "soil_wetness": "soil_root-zone_water~available__volume_fraction",
    "leaf_area_index": "land_vegetation__leaf-area_index",
    "sensible_heat_flux": f"{LAND}__upward_component_of_sensible_heat_energy_flux",
    "latent_heat_flux": f"{LAND}__upward_component_of_latent_heat_energy_flux",
    "z_wind": f"{LAND}_wind__speed_reference_height",
    "z_temperature": f"{AIR}__temperature_reference_height",
    "z_humidity": f"{AIR}_water~vapor__reference_height",
}
OUTPUT_NAMES = {
    "sensible_heat_flux": INPUT_NAMES["sensible_heat_flux"],
    "latent_heat_flux": INPUT_NAMES["latent_heat_flux"],
    "evaporation": f"{LAND}_water__evapotranspiration_mass_flux",
    "surface_temperature": INPUT_NAMES["surface_temperature"],
    "stress": f"{AIR}_flow__magnitude_of_shear_stress",
    "friction_velocity": f"{AIR}_flow__shear_speed",
    "obukhov_length": "atmosphere_air_flow__obukhov_length",
    "momentum_conductance": f"{AIR}__bulk_momentum_aerodynamic_conductance",
    "heat_conductance": f"{AIR}__bulk_sensible_heat_aerodynamic_conductance",
    "status": "model__status_flag",
}
ENERGY_BALANCE_NAMES = {
    "net_radiation": f"{LAND}_radiation~net__energy_flux",
    "ground_heat_flux": "soil__downward_component_of_heat_energy_flux",
}

Positive = Annotated[float, msgspec.Meta(gt=0)]


class Config(msgspec.Struct, forbid_unknown_fields=True):
    """The configuration file. `inputs` names the input variables, and gives their first values."""

    surface: str | dict[str, Any]
    inputs: dict[str, Any]
    boundary: str = "temperature"
    heights_above: str = "ground"
    shape: tuple[Annotated[int, msgspec.Meta(gt=0)], ...] = (1,)
    spacing: tuple[Positive, ...] = ()
    origin: tuple[float, ...] = ()
    time_step: Positive = 3600.0
    end_time: Positive = 1e12  # finite, as frameworks convert it to other units


def read_config(path: str | os.PathLike[str]) -> Config:
    """Read and check a configuration."""
    table = read_toml(path)
    try:
        for key in table.keys() - set(Config.__struct_fields__):
            raise unknown("key", key, Config.__struct_fields__)
        config = msgspec.convert(table, Config)
        _check(config)
    except (InputError, msgspec.ValidationError) as error:
        raise InputError(f"{path}: {error}") from None
    return config


def _check(config: Config) -> None:
    for name, value in config.inputs.items():
        if name not in INPUT_NAMES:
            raise unknown("input", name, INPUT_NAMES)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{name} under [inputs] must be one number, not {value!r}.")
    rank = len(config.shape)
    config.spacing = config.spacing or (1.0,) * rank
    config.origin = config.origin or (0.0,) * rank
    if not 1 <= rank <= 3 or len(config.spacing) != rank or len(config.origin) != rank:
        raise InputError("shape must list 1 to 3 numbers, and spacing and origin as many.")
    if not isfinite(config.time_step):
        raise InputError("time_step must be a finite number of seconds.")
