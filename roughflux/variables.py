"""The one table of variables: name, units, CF standard name and plausible range."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Variable:
    """One quantity. Values outside `low`..`high` are implausible on Earth."""

    name: str
    units: str
    long_name: str
    standard_name: str | None = None
    low: float = -inf
    high: float = inf


def table(*variables: Variable) -> dict[str, Variable]:
    return {variable.name: variable for variable in variables}


V = Variable
FLUX = "W m-2"
SPEED = "m s-1"

# fmt: off
#: What `solve` takes.
INPUTS = table(
    V("wind_speed", SPEED, "wind speed", "wind_speed", 0, 150),
    V("u", SPEED, "eastward wind", "eastward_wind", -150, 150),
    V("v", SPEED, "northward wind", "northward_wind", -150, 150),
    V("current_u", SPEED, "eastward surface current", "eastward_sea_water_velocity", -15, 15),
    V("current_v", SPEED, "northward surface current", "northward_sea_water_velocity", -15, 15),
    V("air_temperature", "K", "air temperature", "air_temperature", 150, 360),
    V("specific_humidity", "kg kg-1", "specific humidity", "specific_humidity", -1e-4, 0.2),
    V("relative_humidity", "1", "relative humidity", "relative_humidity", 0, 1.2),
    V("dewpoint", "K", "dew point", "dew_point_temperature", 150, 360),
    V("surface_pressure", "Pa", "surface pressure", "surface_air_pressure", 2e4, 1.2e5),
    V("surface_temperature", "K", "surface temperature", "surface_temperature", 150, 400),
    V("surface_humidity", "kg kg-1", "humidity at the surface", "surface_specific_humidity",
      -1e-4, 0.5),
    V("shortwave_down", FLUX, "downward shortwave radiation",
      "surface_downwelling_shortwave_flux_in_air", -50, 2000),
    V("longwave_down", FLUX, "downward longwave radiation",
      "surface_downwelling_longwave_flux_in_air", 0, 1000),
    V("longwave_up", FLUX, "upward longwave radiation",
      "surface_upwelling_longwave_flux_in_air", 0, 1500),
    V("soil_temperature", "K", "temperature of the top soil layer", "soil_temperature", 150, 400),
    V("soil_wetness", "1", "root-zone water, from wilting point (0) to field capacity (1)",
      None, 0, 1),
    V("leaf_area_index", "1", "leaf area index", "leaf_area_index", 0, 20),
    V("boundary_layer_height", "m", "boundary-layer height",
      "atmosphere_boundary_layer_thickness", -50, 2e4),
    V("latitude", "degrees_north", "latitude", "latitude", -90, 90),
    V("longitude", "degrees_east", "longitude", "longitude", -360, 720),
    V("solar_zenith_cosine", "1", "cosine of the sun's zenith angle", None, -1.001, 1.001),
    V("sun_latitude", "degree", "latitude at which the sun is overhead", None, -90, 90),
    V("sun_longitude", "degree", "longitude at which the sun is overhead", None, -360, 720),
    V("sun_distance", "1", "distance of the sun, in astronomical units", None, 0.9, 1.1),
    V("rain_rate", "kg m-2 s-1", "rain rate", "rainfall_flux", -1e-6, 0.2),
    V("precipitation", "kg m-2 s-1", "precipitation, frozen or not", "precipitation_flux",
      -1e-4, 0.2),
    V("snowfall", "kg m-2 s-1", "frozen part of the precipitation", "snowfall_flux", -1e-4, 0.2),
    V("snow_amount", "kg m-2", "water held as snow", "surface_snow_amount", -1e-3, 1e6),
    V("irrigated", "1", "least wetness of the root zone, which watering keeps", None, 0, 1),
    V("initial_soil_temperature", "K", "temperature of the soil at the start", None, 150, 400),
    V("initial_soil_wetness", "1", "wetness of the root zone at the start", None, 0, 1),
    V("initial_snow_amount", "kg m-2", "water held as snow at the start", None, -1e-3, 1e6),
    V("freezing_point", "K", "temperature at or below which open water may be ice", None, 150, 400),
    V("wave_phase_speed", SPEED, "phase speed of the dominant waves", None, 0.1, 100),
    V("significant_wave_height", "m", "significant wave height",
      "sea_surface_wave_significant_height", 0, 40),
    V("sea_ice_fraction", "1", "sea-ice cover", "sea_ice_area_fraction", -1e-3, 1.001),
    V("sensible_heat_flux", FLUX, "sensible heat flux", "surface_upward_sensible_heat_flux",
      -3000, 5000),
    V("latent_heat_flux", FLUX, "latent heat flux", "surface_upward_latent_heat_flux",
      -3000, 5000),
    V("grid_spacing", "m", "spacing of a model's grid, for the gust that it cannot resolve", None,
      0, 2e6),
    V("z_wind", "m", "height of the wind", None, 1e-3, 5000),
    V("z_temperature", "m", "height of the air temperature", None, 1e-3, 5000),
    V("z_humidity", "m", "height of the humidity", None, 1e-3, 5000),
    V("z_diagnostic", "m", "height of the *_at_height results", None, 1e-3, 5000),
)

#: The numbers that describe a `Surface`.
PARAMETERS = table(
    V("z0m", "m", "roughness length for momentum",
      "surface_roughness_length_for_momentum_in_air", 1e-12, 50),
    V("z0h", "m", "roughness length for heat", "surface_roughness_length_for_heat_in_air",
      1e-30, 50),
    V("z0q", "m", "roughness length for vapour", "surface_roughness_length_for_humidity_in_air",
      1e-30, 50),
    V("displacement", "m", "displacement height", None, 0, 500),
    V("canopy_height", "m", "height of the canopy or the buildings", "canopy_height", 0, 500),
    V("gustiness", "1", "coefficient of the convective gust", None, 0, 5),
    V("surface_resistance", "s m-1", "surface resistance to evaporation", None, 0, inf),
    V("moisture_availability", "1", "share of the potential flux of vapour", None, 0, 1),
    V("salinity", "1e-3", "salinity", "sea_surface_salinity", 0, 350),
    V("albedo", "1", "albedo", "surface_albedo", 0, 1),
    V("emissivity", "1", "emissivity", "surface_longwave_emissivity", 0.01, 1),
    V("skin_conductance", "W m-2 K-1", "conductance from the skin to the soil", None, 0, 1e4),
    V("ground_heat_fraction", "1", "share of net radiation that enters the ground", None, 0, 0.9),
    V("soil_heat_capacity", "J m-3 K-1", "heat capacity of the soil", None, 1e4, 1e7),
    V("soil_conductivity", "W m-1 K-1", "thermal conductivity of the soil", None, 1e-3, 100),
    V("water_capacity", "kg m-2", "water that the root zone holds for plants", None, 0.1, 1e4),
    V("seasonality", "1", "share of the leaves that the cold takes", None, 0, 1),
    V("snow_masking", "1", "share of the snow that the canopy hides", None, 0, 1),
)

#: The form and the materials of the preset `canyon`, under Urban-PLUMBER's names where it has one.
STREET = table(
    V("building_mean_height", "m", "mean height of the buildings", None, 0, 400),
    V("building_height_standard_deviation", "m", "spread of the buildings' heights", None, 0, 400),
    V("canyon_height_width_ratio", "1", "height of the street over its width", None, 0, 20),
    V("building_density", "1", "factor on the walls' drag, by layer", None, 0, 10),
    V("roof_area_fraction", "1", "share of the plan area under roofs", None, 0, 0.95),
    *(V(f"{cover}_area_fraction", "1", f"share of the plan area that is {cover}", None, 0, 1)
      for cover in ("tree", "grass", "bare_soil", "water")),
    V("anthropogenic_heat_flux_mean", FLUX, "annual mean of the human heat", None, 0, 2000),
    V("average_albedo_at_midday", "1", "albedo to which the facets are scaled", None, 0.01, 0.9),
    *(V(f"{facet}_albedo", "1", f"albedo of the {facet}", None, 0, 1)
      for facet in ("roof", "wall", "road", "tree", "grass", "bare_soil", "water")),
    *(variable for facet in ("roof", "wall", "road") for variable in (
        V(f"{facet}_emissivity", "1", f"emissivity of the {facet}", None, 0.05, 1),
        V(f"{facet}_thickness", "m", f"thickness of the {facet}'s materials", None, 5e-4, 20),
        V(f"{facet}_conductivity", "W m-1 K-1", "their conductivity", None, 1e-3, 500),
        V(f"{facet}_heat_capacity", "J m-3 K-1", "their heat capacity", None, 1e3, 1e7),
    )),
)
MOST_LAYERS, MOST_MATERIALS = 32, 8

#: What `solve` returns unless told otherwise.
DEFAULT_OUTPUTS = table(
    INPUTS["sensible_heat_flux"],
    INPUTS["latent_heat_flux"],
    V("evaporation", "kg m-2 s-1", "evaporation", "water_evapotranspiration_flux"),
    V("stress", "Pa", "stress on the surface", "magnitude_of_surface_downward_stress"),
    V("stress_u", "Pa", "stress on the surface along u", "surface_downward_eastward_stress"),
    V("stress_v", "Pa", "stress on the surface along v", "surface_downward_northward_stress"),
    V("friction_velocity", SPEED, "friction velocity",
      "magnitude_of_surface_friction_velocity_in_air"),
    V("temperature_scale", "K", "temperature scale"),
    V("humidity_scale", "kg kg-1", "humidity scale"),
    V("obukhov_length", "m", "Obukhov length", "atmosphere_obukhov_length"),
    V("zeta", "1", "stability parameter at the height of the wind"),
    V("cd", "1", "drag coefficient", "surface_drag_coefficient_for_momentum_in_air"),
    V("ch", "1", "transfer coefficient for heat", "surface_drag_coefficient_for_heat_in_air"),
    V("ce", "1", "transfer coefficient for vapour"),
    PARAMETERS["z0m"],
    PARAMETERS["z0h"],
    PARAMETERS["z0q"],
    INPUTS["surface_temperature"],
    V("status", "1", "status of the column", "status_flag"),
)

#: Each derivative's name, with the flux and the input that it relates.
DERIVATIVES = {
    f"d_{flux}_d_{cause}": (flux, cause)
    for flux in ("sensible_heat_flux", "latent_heat_flux", "evaporation", "stress")
    for cause in ("surface_temperature", "air_temperature", "specific_humidity", "wind_speed")
}

#: Results with a value in each layer of a street, from the ground up.
LAYERED = table(
    V("street_wind", SPEED, "wind speed in the street"),
    V("street_temperature", "K", "air temperature in the street"),
    V("street_humidity", "kg kg-1", "specific humidity in the street"),
    V("wall_temperature", "K", "temperature of the walls"),
)

#: Results of the stores that are means over the tiles that have them, and NaN if none has.
STORE_PROPERTIES = LAYERED | table(
    *(V(f"{facet}_temperature", "K", f"temperature of a street's {facet.replace('_', ' ')}")
      for facet in ("roof", "road", "tree", "grass", "bare_soil", "water")),
    INPUTS["soil_temperature"],
    INPUTS["soil_wetness"],
    V("warm_layer", "K", "warming of the sea's top since dawn",
      "difference_between_sea_surface_subskin_temperature_and_sea_surface_foundation_temperature"),
)

#: All the results of the stores. The others are for each m² of the whole cell.
STORE_OUTPUTS = STORE_PROPERTIES | table(
    V("soil_water", "kg m-2", "water in the root zone above the wilting point",
      "mass_content_of_water_in_soil_layer_defined_by_root_depth", 0, 1e4),
    INPUTS["snow_amount"],
    INPUTS["leaf_area_index"],
    V("runoff", "kg m-2 s-1", "water that overflows the root zone", "runoff_flux"),
    V("irrigation", "kg m-2 s-1", "water added by irrigation",
      "surface_downward_mass_flux_of_water_due_to_irrigation"),
    V("snow_melt", "kg m-2 s-1", "melting of snow", "surface_snow_melt_flux"),
    V("surface_water", "kg m-2", "water on roofs, roads and leaves"),
    V("anthropogenic_heat_flux", FLUX, "heat from human activity",
      "surface_upward_heat_flux_due_to_anthropogenic_energy_consumption"),
    V("stored_heat", "J m-2", "heat in the ground and what stands on it, from 0 °C"),
    V("canopy_heat_flux", FLUX, "part of ground_heat_flux that the canopy takes"),
)

#: Everything that can be asked for.
OUTPUTS = DEFAULT_OUTPUTS | STORE_OUTPUTS | table(
    V("temperature_2m", "K", "air temperature at 2 m"),
    V("humidity_2m", "kg kg-1", "specific humidity at 2 m"),
    V("wind_10m", SPEED, "wind speed at 10 m"),
    V("temperature_at_height", "K", "air temperature at z_diagnostic"),
    V("humidity_at_height", "kg kg-1", "specific humidity at z_diagnostic"),
    V("wind_at_height", SPEED, "wind speed at z_diagnostic"),
    V("neutral_wind_10m", SPEED, "equivalent neutral wind speed at 10 m"),
    V("neutral_cd_10m", "1", "neutral drag coefficient at 10 m"),
    V("neutral_ch_10m", "1", "neutral transfer coefficient for heat at 10 m"),
    V("neutral_ce_10m", "1", "neutral transfer coefficient for vapour at 10 m"),
    V("bulk_richardson", "1", "bulk Richardson number"),
    V("roughness_reynolds", "1", "roughness Reynolds number"),
    V("air_density", "kg m-3", "air density", "air_density"),
    V("momentum_conductance", SPEED, "conductance for momentum"),
    V("heat_conductance", SPEED, "conductance for heat"),
    V("vapour_conductance", SPEED, "conductance for vapour, surface resistance included"),
    V("net_radiation", FLUX, "net radiation", "surface_net_downward_radiative_flux"),
    V("ground_heat_flux", FLUX, "heat flux into the ground", "downward_heat_flux_in_soil"),
    V("storage_heat_flux", FLUX, "heat flux into the ground and what stands on it"),
    V("shortwave_up", FLUX, "upward shortwave radiation",
      "surface_upwelling_shortwave_flux_in_air"),
    INPUTS["longwave_up"],
    V("melt_energy", FLUX, "energy that melts snow or ice", "surface_snow_and_ice_melt_heat_flux"),
    V("rain_heat_flux", FLUX, "heat that rain takes from the surface"),
    V("webb_heat_flux", FLUX, "Webb correction to the latent heat flux"),
    V("iterations", "1", "evaluations of the profile equations"),
    *(
        V(name, f"({DEFAULT_OUTPUTS[flux].units})/({INPUTS[cause].units})",
          f"derivative of {flux} with respect to {cause}")
        for name, (flux, cause) in DERIVATIVES.items()
    ),
)

#: Variables that stand for one another, the most direct first.
WIND_FORMS = (("u", "v"), ("wind_speed",))
HUMIDITY_FORMS = (("specific_humidity",), ("mixing_ratio",), ("dewpoint",), ("relative_humidity",))
SKIN_FORMS = (("surface_temperature",), ("longwave_up",))

# fmt: on


def numbered(name: str, count: int) -> list[str]:
    """The names of a quantity's values in so many layers."""
    return [f"{name}_{k + 1}" for k in range(count)]


def unnumbered(name: str) -> str:
    return name.rstrip("0123456789").removesuffix("_") if name[-1:].isdigit() else name


def leading_dimension(result: str) -> str | None:
    """The dimension that a result has before those of the weather, if it has one."""
    return "tile" if result.startswith("tile_") else "layer" if result in LAYERED else None


#: Each of those that can be lists stands also for its items.
STREET_NUMBERS = STREET | {
    item: variable
    for name, variable in STREET.items()
    if name.endswith(("density", "thickness", "conductivity", "capacity"))
    for item in numbered(name, MOST_LAYERS)
}
VARIABLES = STREET_NUMBERS | INPUTS | PARAMETERS | OUTPUTS
