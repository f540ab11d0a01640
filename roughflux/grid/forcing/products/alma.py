"""The ALMA convention of land models and towers, as Urban-PLUMBER and CoLM use it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from roughflux.grid.forcing.product import Alias, Product

A = Alias
_WIND, _AIR, _VAPOUR = ((f"reference_height_{x}", "reference_height") for x in "vtq")


def _review(alias: Alias, attrs: Mapping[str, Any]) -> Alias:
    """ALMA has two conventions for signs, and in the "mathematical" one all fluxes are downward."""
    downward = str(attrs.get("SurfSgn_convention")).strip().lower() == "mathematical"
    return replace(alias, scale=-1) if downward and alias.variable.endswith("heat_flux") else alias


# fmt: off
PRODUCT = Product(
    "ALMA",
    (
        A("Wind", "wind_speed", _WIND), A("Wind_E", "u", _WIND), A("Wind_N", "v", _WIND),
        A("Tair", "air_temperature", _AIR), A("Qair", "specific_humidity", _VAPOUR),
        A("RH", "relative_humidity", _VAPOUR, "%"),
        A("VPD", "vapour_pressure_deficit", _VAPOUR, "hPa"),
        A("PSurf", "surface_pressure"), A("Psurf", "surface_pressure"),
        A("SWdown", "shortwave_down"), A("LWdown", "longwave_down"), A("LWup", "longwave_up"),
        A("SWnet", "shortwave_net"), A("LWnet", "longwave_net"),
        A("AvgSurfT", "surface_temperature"), A("RadT", "surface_temperature"),
        A("Qh", "sensible_heat_flux"), A("Qle", "latent_heat_flux"), A("LAI", "leaf_area_index"),
        A("Precip", "precipitation"), A("Rainf", "precipitation", plus={"Snowf": 1}),
        A("Rainf", "rain_rate"), A("Snowf", "snowfall"), A("SWE", "snow_amount"),
    ),
    heights_above="ground",
    review=_review,
)
# fmt: on
