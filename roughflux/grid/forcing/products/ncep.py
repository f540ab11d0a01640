"""NCEP's GRIB (HRRR, RAP, NAM, GFS), as ecCodes, cfgrib and cdo name it.

ecCodes gives it many of ECMWF's names, but NCEP's post-processor, UPP, writes heat fluxes as
positive upward.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from roughflux.grid.forcing.product import Alias, Product

A = Alias
_MEANS = "NCEP's means may run from the last multiple of 6 h, but are used as they are"
_SUMS = "NCEP sums it over periods that differ from step to step; read the GRIB itself, or prate"

# fmt: off
_ALIASES = (
    A("u10", "u", 10), A("v10", "v", 10), A("10u", "u", 10), A("10v", "v", 10),
    A("si10", "wind_speed", 10), A("t2m", "air_temperature", 2), A("2t", "air_temperature", 2),
    A("sh2", "specific_humidity", 2), A("2sh", "specific_humidity", 2),
    A("d2m", "dewpoint", 2), A("2d", "dewpoint", 2),
    A("r2", "relative_humidity", 2, "%", common=True), A("2r", "relative_humidity", 2, "%"),
    A("sp", "surface_pressure"), A("prmsl", "sea_level_pressure"), A("mslma", "sea_level_pressure"),
    A("t", "surface_temperature", whole_cell=True, common=True),
    A("sdswrf", "shortwave_down"), A("dswrf", "shortwave_down"), A("avg_sdswrf", "shortwave_down"),
    A("sdlwrf", "longwave_down"), A("dlwrf", "longwave_down"), A("avg_sdlwrf", "longwave_down"),
    *(A(name, "longwave_up", whole_cell=True) for name in ("sulwrf", "avg_sulwrf")),
    *(A(name, "sensible_heat_flux") for name in ("ishf", "shtfl", "avg_ishf", "msshf", "sshf")),
    *(A(name, "latent_heat_flux") for name in ("slhtf", "lhtfl", "avg_slhtf", "mslhf", "slhf")),
    A("prate", "precipitation"), A("avg_prate", "precipitation"),
    A("tp", "precipitation", units="kg m-2"),
    A("sdwe", "snow_amount"), A("blh", "boundary_layer_height"), A("hpbl", "boundary_layer_height"),
    A("lsm", "land_fraction"), A("siconc", "sea_ice_fraction"),
    A("ci", "sea_ice_fraction", common=True),
)
# fmt: on


def _review(alias: Alias, attrs: Mapping[str, Any]) -> Alias | None:
    if alias.name == "t" and attrs.get("GRIB_typeOfLevel", "surface") != "surface":
        return None
    if "cell_methods" in attrs:  # Then the time bounds give each period.
        return alias
    if alias.name == "tp":
        return replace(alias, doubt=_SUMS)
    if alias.variable == "shortwave_down" and attrs.get("GRIB_stepType") == "avg":
        return replace(alias, caveat=_MEANS)
    return alias


PRODUCT = Product(
    "NCEP",
    _ALIASES,
    marks={"GRIB_centre": "^(kwbc|7)$", "institution": "NCEP|National Centers for Environmental P"},
    review=_review,
)
