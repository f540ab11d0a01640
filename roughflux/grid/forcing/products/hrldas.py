"""The LDASIN and RESTART files of HRLDAS and WRF-Hydro. Source: WRF-Hydro's user guide."""

from roughflux.grid.forcing.product import Alias, Product

A = Alias
_ZLVL = "LDASIN files state no height; 10 m is assumed. Set the heights to the namelist's ZLVL"

# fmt: off
PRODUCT = Product(
    "HRLDAS",
    (
        A("U2D", "u", 10), A("V2D", "v", 10), A("T2D", "air_temperature", 10, caveat=_ZLVL),
        A("Q2D", "specific_humidity", 10), A("PSFC", "surface_pressure"),
        A("SWDOWN", "shortwave_down"), A("LWDOWN", "longwave_down"),
        A("RAINRATE", "rain_rate"), A("RAINRATE", "precipitation"),
        A("SOIL_T", "initial_soil_temperature"), A("SNEQV", "initial_snow_amount"),
    ),
    marks={"TITLE": "FROM HRLDAS", "file": r"\.LDASIN"},
    initial_marks={"TITLE": "RESTART FILE", "file": r"^RESTART\."},
    winds_along_grid=True,
)
# fmt: on
