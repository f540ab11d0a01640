"""The forcing of VIC's image driver, under its samples' names and its own. Source: its manual."""

from roughflux.grid.forcing.product import EACH_STEP, Alias, Product

A = Alias

# fmt: off
PRODUCT = Product(
    "VIC",
    (
        A("wind", "wind_speed", common=True), A("WIND", "wind_speed", common=True),
        A("tas", "air_temperature", units="degC", common=True),
        A("AIR_TEMP", "air_temperature", units="degC", common=True),
        A("vp", "vapour_pressure", units="kPa", common=True),
        A("VP", "vapour_pressure", units="kPa", common=True),
        A("pres", "surface_pressure", units="kPa", common=True),
        A("PRESSURE", "surface_pressure", units="kPa", common=True),
        A("dswrf", "shortwave_down"), A("SWDOWN", "shortwave_down"),
        A("dlwrf", "longwave_down"), A("LWDOWN", "longwave_down"),
        A("prcp", "precipitation", units="mm", period=EACH_STEP, common=True),
        A("PREC", "precipitation", units="mm", period=EACH_STEP, common=True),
    ),
    marks={"version": "^VIC", "comment": "Variable Infiltration Capacity"},
)
# fmt: on
