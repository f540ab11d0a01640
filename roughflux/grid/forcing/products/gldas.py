"""GLDAS-2. Source: its README, by which "_tavg" is the mean over the past three hours."""

from roughflux.grid.forcing.product import Alias, Product

A = Alias

# fmt: off
PRODUCT = Product(
    "GLDAS",
    (
        A("Wind_f_inst", "wind_speed"), A("Tair_f_inst", "air_temperature"),
        A("Qair_f_inst", "specific_humidity"), A("Psurf_f_inst", "surface_pressure"),
        A("SWdown_f_tavg", "shortwave_down"), A("LWdown_f_tavg", "longwave_down"),
        A("Swnet_tavg", "shortwave_net"),
        A("AvgSurfT_inst", "surface_temperature"), A("SoilTMP0_10cm_inst", "soil_temperature"),
        A("Qh_tavg", "sensible_heat_flux"), A("Qle_tavg", "latent_heat_flux"),
        A("Rainf_f_tavg", "precipitation"),
        A("Rainf_tavg", "precipitation", plus={"Snowf_tavg": 1}),
        A("Snowf_tavg", "snowfall"), A("SWE_inst", "snow_amount"),
    ),
    marks={"title": "GLDAS"},
    time_stamp="end",
)
# fmt: on
