"""MERRA-2. Source: its file specification (GMAO Office Note 9).

FRLAND, FRLANDICE, FRLAKE and FROCEAN add up to 1. GEOS takes FROCEAN − FRSEAICE as open sea, so
FRSEAICE is a share of the cell.
"""

from roughflux.grid.forcing.product import Alias, Product

A = Alias
_LOWEST = ("HLML",)

# fmt: off
PRODUCT = Product(
    "MERRA-2",
    (
        A("U10M", "u", 10), A("V10M", "v", 10), A("ULML", "u", _LOWEST), A("VLML", "v", _LOWEST),
        A("SPEEDLML", "wind_speed", _LOWEST),
        A("T2M", "air_temperature", 2), A("T10M", "air_temperature", 10),
        A("TLML", "air_temperature", _LOWEST),
        A("QV2M", "specific_humidity", 2), A("QV10M", "specific_humidity", 10),
        A("QLML", "specific_humidity", _LOWEST), A("T2MDEW", "dewpoint", 2),
        A("PS", "surface_pressure"), A("SLP", "sea_level_pressure"),
        A("TS", "surface_temperature", whole_cell=True),
        A("TSH", "surface_temperature", whole_cell=True), A("TSOIL1", "soil_temperature"),
        A("TSKINWTR", "sea_surface_temperature"),
        A("SWGDN", "shortwave_down"), A("SWGNT", "shortwave_net"),
        A("LWGAB", "longwave_down",
          caveat="the absorbed longwave stands in for the incident, which is a few percent more"),
        A("HFLUX", "sensible_heat_flux"), A("EFLUX", "latent_heat_flux"),
        A("PRECTOTCORR", "precipitation"), A("PRECTOTLAND", "precipitation"),
        A("PRECTOT", "precipitation"),
        A("PRECLSCORR", "precipitation", plus={"PRECCUCORR": 1, "PRECSNOCORR": 1}),
        A("PRECLS", "precipitation", plus={"PRECCU": 1, "PRECSNO": 1}),
        A("PRECSNOCORR", "snowfall"), A("PRECSNOLAND", "snowfall"), A("PRECSNO", "snowfall"),
        A("SNOMAS", "snow_amount"),
        A("FROCEAN", "land_fraction", scale=-1, offset=1, plus={"FRLAKE": 1}),
        A("FRLAND", "land_fraction", plus={"FRLANDICE": 1}),
        A("FRLAKE", "land_fraction", scale=-1, offset=1),
        A("FRLAKE", "lake_fraction"), A("FRLANDICE", "land_ice_fraction"),
        A("FRSEAICE", "sea_ice_fraction", whole_cell=True),
    ),
    marks={"Title": "MERRA", "file": "^MERRA2"},
    time_stamp="middle",
)
# fmt: on
