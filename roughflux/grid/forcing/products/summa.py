"""SUMMA's forcing, and the heights in its local attributes. Source: its guide to input files."""

from roughflux.grid.forcing.product import Alias, Product

A = Alias
_MEASURED = ("mHeight",)

# fmt: off
PRODUCT = Product(
    "SUMMA",
    (
        A("windspd", "wind_speed", _MEASURED), A("airtemp", "air_temperature", _MEASURED),
        A("spechum", "specific_humidity", _MEASURED), A("airpres", "surface_pressure"),
        A("SWRadAtm", "shortwave_down"), A("LWRadAtm", "longwave_down"),
        A("pptrate", "precipitation"),
    ),
    time_stamp="end",
    heights_above="ground",
)
# fmt: on
