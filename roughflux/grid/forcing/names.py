"""The quantities that forcing may hold, under roughflux's names and CF's."""

from roughflux.variables import FLUX, HUMIDITY_FORMS, INPUTS, WIND_FORMS, V, table

JOULES = "J m-2"
WATER = "kg m-2"
RATE = "kg m-2 s-1"

# fmt: off
#: What forcing may hold besides the inputs of `solve`, from which inputs and tiles are made.
FORCING_ONLY = table(
    V("mixing_ratio", "kg kg-1", "mixing ratio", "humidity_mixing_ratio", -1e-4, 0.25),
    V("vapour_pressure", "Pa", "vapour pressure", "water_vapor_partial_pressure_in_air", 0, 2e4),
    V("vapour_pressure_deficit", "Pa", "vapour-pressure deficit",
      "water_vapor_saturation_deficit_in_air", -500, 2e4),
    V("sea_level_pressure", "Pa", "pressure at sea level", "air_pressure_at_mean_sea_level",
      8e4, 1.2e5),
    V("longwave_net", FLUX, "net downward longwave radiation",
      "surface_net_downward_longwave_flux", -1000, 1000),
    V("sea_surface_temperature", "K", "sea-surface temperature", "sea_surface_temperature",
      260, 320),
    V("lake_temperature", "K", "lake-surface temperature", None, 260, 320),
    V("lake_ice_depth", "m", "thickness of the ice on lakes", None, -1e-3, 100),
    V("land_fraction", "1", "share of the cell that is land", "land_area_fraction", -1e-3, 1.001),
    V("lake_fraction", "1", "share of the cell that is lake", None, -1e-3, 1.001),
    V("land_ice_fraction", "1", "share of the cell that is land under ice",
      "land_ice_area_fraction", -1e-3, 1.001),
)
KNOWN = {name: known for name, known in (INPUTS | FORCING_ONLY).items() if name != "latitude"}

#: Further CF standard names that identify a variable, the more fitting first.
OTHER_STANDARD_NAMES = {
    "x_wind": "u",
    "y_wind": "v",
    "air_pressure": "surface_pressure",
    "air_pressure_at_sea_level": "sea_level_pressure",
    "water_vapor_saturation_deficit": "vapour_pressure_deficit",
    "surface_skin_temperature": "surface_temperature",
    "sea_surface_subskin_temperature": "sea_surface_temperature",
    "sea_surface_foundation_temperature": "sea_surface_temperature",
    "sea_water_temperature": "sea_surface_temperature",
    "sea_surface_skin_temperature": "sea_surface_temperature",
    "surface_downwelling_shortwave_flux": "shortwave_down",
    "surface_downwelling_longwave_flux": "longwave_down",
    "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air": "shortwave_down",
    "integral_wrt_time_of_surface_downwelling_longwave_flux_in_air": "longwave_down",
    "land_binary_mask": "land_fraction",
    "lwe_precipitation_rate": "precipitation",
    "precipitation_amount": "precipitation",
    "lwe_thickness_of_precipitation_amount": "precipitation",
    "lwe_snowfall_rate": "snowfall",
    "snowfall_amount": "snowfall",
    "lwe_thickness_of_snowfall_amount": "snowfall",
    "lwe_thickness_of_surface_snow_amount": "snow_amount",
}
# fmt: on

HUMIDITIES = (*HUMIDITY_FORMS, ("vapour_pressure",), ("vapour_pressure_deficit",))
#: The variables whose height each of the three heights is.
MEASURED_AT = {
    "z_wind": ("u", "wind_speed"),
    "z_temperature": ("air_temperature",),
    "z_humidity": tuple(name for (name,) in HUMIDITIES),
}
#: A fault in one of these is an error. Any other variable is left out, with a note.
ESSENTIAL = frozenset(
    [name for form in (*WIND_FORMS, *HUMIDITIES) for name in form]
    + ["air_temperature", "surface_pressure", "surface_temperature", "sea_surface_temperature"]
    + ["shortwave_down", "longwave_down", "longwave_up", *MEASURED_AT]
)
#: Shares of a cell that are taken at their first time, unless the grid moves.
MASKS = ("land_fraction", "lake_fraction", "land_ice_fraction")
