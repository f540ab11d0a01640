"""CMIP5, CMIP6 and CORDEX. Source: the CMOR tables."""

from roughflux.grid.forcing.product import Alias, Product

A = Alias

# fmt: off
PRODUCT = Product(
    "CMIP",
    (
        A("uas", "u", 10), A("vas", "v", 10), A("sfcWind", "wind_speed", 10),
        A("tas", "air_temperature", 2), A("huss", "specific_humidity", 2),
        A("hurs", "relative_humidity", 2, "%"), A("tdps", "dewpoint", 2),
        A("ps", "surface_pressure"), A("psl", "sea_level_pressure"),
        A("ts", "surface_temperature", whole_cell=True),
        A("tos", "sea_surface_temperature", units="degC"), A("tsl", "soil_temperature"),
        A("rsds", "shortwave_down"), A("rlds", "longwave_down"),
        A("rlus", "longwave_up", whole_cell=True), A("rss", "shortwave_net"),
        A("hfss", "sensible_heat_flux"), A("hfls", "latent_heat_flux"), A("lai", "leaf_area_index"),
        A("pr", "precipitation"), A("prsn", "snowfall"), A("snw", "snow_amount"),
        A("sftlf", "land_fraction", units="%"), A("sftgif", "land_ice_fraction", units="%"),
        A("sftof", "land_fraction", units="%", scale=-1, offset=1),
        # On the ocean's grid a cell is all sea; on the atmosphere's it may be partly land.
        A("siconc", "sea_ice_fraction", units="%"), A("sic", "sea_ice_fraction", units="%"),
        A("siconca", "sea_ice_fraction", units="%", whole_cell=True),
    ),
    marks={"mip_era": "CMIP", "project_id": "CMIP|CORDEX"},
)
# fmt: on
