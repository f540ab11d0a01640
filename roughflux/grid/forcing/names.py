"""The names under which files hold roughflux's variables."""

from dataclasses import dataclass

from roughflux.variables import FLUX, V, table


@dataclass(frozen=True)
class Alias:
    """A product's name for a variable, with what the product's documentation says about it."""

    name: str
    variable: str
    height: float | str | None = None  # m, or the name of the field that holds it
    units: str | None = None  # assumed if the file gives none; by default the variable's own
    scale: float = 1  # variable = scale × value + offset, after the units are converted
    offset: float = 0
    caveat: str = ""


# fmt: off
#: What forcing may hold besides, from which inputs and tiles are made.
FORCING_ONLY = table(
    V("mixing_ratio", "kg kg-1", "mixing ratio", "humidity_mixing_ratio", -1e-4, 0.25),
    V("longwave_net", FLUX, "net downward longwave radiation",
      "surface_net_downward_longwave_flux", -1000, 1000),
    V("sea_surface_temperature", "K", "sea-surface temperature", "sea_surface_temperature",
      260, 320),
    V("lake_temperature", "K", "lake-surface temperature", None, 260, 320),
    V("land_fraction", "1", "share of the cell that is land", "land_area_fraction", -1e-3, 1.001),
)

#: Further CF standard names that identify a variable.
OTHER_STANDARD_NAMES = {
    "x_wind": "u",
    "y_wind": "v",
    "surface_skin_temperature": "surface_temperature",
    "surface_downwelling_shortwave_flux": "shortwave_down",
    "surface_downwelling_longwave_flux": "longwave_down",
    "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air": "shortwave_down",
    "integral_wrt_time_of_surface_downwelling_longwave_flux_in_air": "longwave_down",
    "land_binary_mask": "land_fraction",
}

A = Alias
JOULES = "J m-2"
ZLVL = "LDASIN files state no height; 10 m is assumed. Set the heights to the namelist's ZLVL"

#: Each product's names. Where a file has two names for one variable, the earlier is taken.
ALIASES = {
    # ECMWF counts every vertical flux as positive downward, whatever its standard_name says.
    "ERA5": (
        A("u10", "u", 10), A("v10", "v", 10), A("si10", "wind_speed", 10),
        A("t2m", "air_temperature", 2), A("d2m", "dewpoint", 2), A("sp", "surface_pressure"),
        A("skt", "surface_temperature"), A("sst", "sea_surface_temperature"),
        A("lmlt", "lake_temperature"), A("stl1", "soil_temperature"),
        A("avg_sdswrf", "shortwave_down"), A("msdwswrf", "shortwave_down"),
        A("avg_sdlwrf", "longwave_down"), A("msdwlwrf", "longwave_down"),
        A("avg_snlwrf", "longwave_net"), A("msnlwrf", "longwave_net"),
        A("ssrd", "shortwave_down", units=JOULES), A("strd", "longwave_down", units=JOULES),
        A("str", "longwave_net", units=JOULES),
        A("avg_ishf", "sensible_heat_flux", scale=-1), A("msshf", "sensible_heat_flux", scale=-1),
        A("avg_slhtf", "latent_heat_flux", scale=-1), A("mslhf", "latent_heat_flux", scale=-1),
        A("sshf", "sensible_heat_flux", units=JOULES, scale=-1),
        A("slhf", "latent_heat_flux", units=JOULES, scale=-1),
        A("ishf", "sensible_heat_flux", scale=-1),
        A("blh", "boundary_layer_height"), A("swh", "significant_wave_height"),
        A("lsm", "land_fraction"), A("siconc", "sea_ice_fraction"),
    ),
    # WRF's SST is left out: it is filler in land cells, and TSK equals it in the others.
    "WRF": (
        A("U10", "u", 10), A("V10", "v", 10), A("T2", "air_temperature", 2),
        A("Q2", "mixing_ratio", 2), A("PSFC", "surface_pressure"), A("TSK", "surface_temperature"),
        A("SWDOWN", "shortwave_down"), A("GLW", "longwave_down"), A("TSLB", "soil_temperature"),
        A("HFX", "sensible_heat_flux"), A("LH", "latent_heat_flux"),
        A("PBLH", "boundary_layer_height"), A("LAI", "leaf_area_index"),
        A("LANDMASK", "land_fraction"), A("XLAND", "land_fraction", scale=-1, offset=2),
        A("SEAICE", "sea_ice_fraction"),
    ),
    "HRLDAS": (
        A("U2D", "u", 10), A("V2D", "v", 10), A("T2D", "air_temperature", 10, caveat=ZLVL),
        A("Q2D", "specific_humidity", 10), A("LWDOWN", "longwave_down"), A("RAINRATE", "rain_rate"),
    ),
    "ALMA": (
        A("Wind", "wind_speed", "reference_height"), A("Wind_E", "u", "reference_height"),
        A("Wind_N", "v", "reference_height"), A("Tair", "air_temperature", "reference_height"),
        A("Qair", "specific_humidity", "reference_height"),
        A("RH", "relative_humidity", "reference_height", "%"),
        A("PSurf", "surface_pressure"), A("Psurf", "surface_pressure"),
        A("SWdown", "shortwave_down"), A("LWdown", "longwave_down"), A("LWup", "longwave_up"),
        A("AvgSurfT", "surface_temperature"), A("RadT", "surface_temperature"),
        A("Qh", "sensible_heat_flux"), A("Qle", "latent_heat_flux"), A("Rainf", "rain_rate"),
    ),
    "GLDAS": (
        A("Wind_f_inst", "wind_speed"), A("Tair_f_inst", "air_temperature"),
        A("Qair_f_inst", "specific_humidity"), A("Psurf_f_inst", "surface_pressure"),
        A("SWdown_f_tavg", "shortwave_down"), A("LWdown_f_tavg", "longwave_down"),
        A("AvgSurfT_inst", "surface_temperature"), A("SoilTMP0_10cm_inst", "soil_temperature"),
        A("Qh_tavg", "sensible_heat_flux"), A("Qle_tavg", "latent_heat_flux"),
    ),
    "MERRA-2": (
        A("U10M", "u", 10), A("V10M", "v", 10), A("ULML", "u", "HLML"), A("VLML", "v", "HLML"),
        A("SPEEDLML", "wind_speed", "HLML"),
        A("T2M", "air_temperature", 2), A("T10M", "air_temperature", 10),
        A("TLML", "air_temperature", "HLML"),
        A("QV2M", "specific_humidity", 2), A("QV10M", "specific_humidity", 10),
        A("QLML", "specific_humidity", "HLML"), A("T2MDEW", "dewpoint", 2),
        A("PS", "surface_pressure"), A("TS", "surface_temperature"),
        A("TSH", "surface_temperature"), A("TSOIL1", "soil_temperature"),
        A("SWGDN", "shortwave_down"),
        A("LWGAB", "longwave_down",
          caveat="the absorbed longwave stands in for the incident, which is a few percent more"),
        A("HFLUX", "sensible_heat_flux"), A("EFLUX", "latent_heat_flux"),
        A("FROCEAN", "land_fraction", scale=-1, offset=1), A("FRSEAICE", "sea_ice_fraction"),
    ),
    "CMIP": (
        A("uas", "u", 10), A("vas", "v", 10), A("sfcWind", "wind_speed", 10),
        A("tas", "air_temperature", 2), A("huss", "specific_humidity", 2),
        A("hurs", "relative_humidity", 2, "%"), A("tdps", "dewpoint", 2),
        A("ps", "surface_pressure"), A("ts", "surface_temperature"),
        A("tos", "sea_surface_temperature", units="degC"), A("tsl", "soil_temperature"),
        A("rsds", "shortwave_down"), A("rlds", "longwave_down"), A("rlus", "longwave_up"),
        A("hfss", "sensible_heat_flux"), A("hfls", "latent_heat_flux"), A("lai", "leaf_area_index"),
        A("sftlf", "land_fraction", units="%"), A("siconca", "sea_ice_fraction", units="%"),
        A("sic", "sea_ice_fraction", units="%"),
    ),
}
# fmt: on
