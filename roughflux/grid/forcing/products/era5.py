"""ERA5, ERA5-Land, CAMS and ECMWF's forecasts, as the CDS, cfgrib and cdo name them.

Sources: the ERA5 and ERA5-Land data documentation, and ECMWF's parameter database.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from roughflux.grid.forcing.names import JOULES
from roughflux.grid.forcing.product import ECMWF, Alias, Draft, Product

A = Alias
_ENERGY: dict[str, Any] = {"units": JOULES, "period": ECMWF}
_DEPTH: dict[str, Any] = {"units": "m", "period": ECMWF}

# fmt: off
# ECMWF counts every vertical flux as positive downward, whatever its standard_name says.
_ALIASES = (
    A("u10", "u", 10), A("v10", "v", 10), A("si10", "wind_speed", 10),
    A("t2m", "air_temperature", 2), A("d2m", "dewpoint", 2),
    A("sp", "surface_pressure"), A("msl", "sea_level_pressure"),
    A("skt", "surface_temperature", whole_cell=True), A("sst", "sea_surface_temperature"),
    A("lmlt", "lake_temperature"), A("licd", "lake_ice_depth"), A("stl1", "soil_temperature"),
    A("avg_sdswrf", "shortwave_down"), A("msdwswrf", "shortwave_down"),
    A("avg_sdlwrf", "longwave_down"), A("msdwlwrf", "longwave_down"),
    *(A(name, "longwave_net", whole_cell=True) for name in ("avg_snlwrf", "msnlwrf")),
    A("avg_snswrf", "shortwave_net"), A("msnswrf", "shortwave_net"),
    A("ssrd", "shortwave_down", **_ENERGY), A("strd", "longwave_down", **_ENERGY),
    A("ssr", "shortwave_net", **_ENERGY), A("str", "longwave_net", whole_cell=True, **_ENERGY),
    A("avg_ishf", "sensible_heat_flux", scale=-1), A("msshf", "sensible_heat_flux", scale=-1),
    A("avg_slhtf", "latent_heat_flux", scale=-1), A("mslhf", "latent_heat_flux", scale=-1),
    A("sshf", "sensible_heat_flux", scale=-1, **_ENERGY),
    A("slhf", "latent_heat_flux", scale=-1, **_ENERGY),
    A("ishf", "sensible_heat_flux", scale=-1),
    A("avg_tprate", "precipitation"), A("mtpr", "precipitation"),
    A("tp", "precipitation", **_DEPTH), A("lsp", "precipitation", plus={"cp": 1}, **_DEPTH),
    A("avg_tsrwe", "snowfall"), A("msr", "snowfall"), A("sf", "snowfall", common=True, **_DEPTH),
    A("sd", "snow_amount", units="m", common=True),
    A("blh", "boundary_layer_height"), A("swh", "significant_wave_height"),
    A("lsm", "land_fraction"), A("siconc", "sea_ice_fraction"),
)

#: The numbers in table 128, which cdo uses as names where it knows no others.
_CODES = {
    "siconc": 31, "sst": 34, "sp": 134, "stl1": 139, "sd": 141, "sf": 144, "sshf": 146,
    "slhf": 147, "msl": 151, "blh": 159, "u10": 165, "v10": 166, "t2m": 167, "d2m": 168,
    "ssrd": 169, "lsm": 172, "strd": 175, "ssr": 176, "str": 177, "si10": 207, "tp": 228,
    "ishf": 231, "skt": 235,
}
#: GRIB's short names where they differ, and those of cdo's own table for ECMWF.
_SHORT_NAMES = {
    "u10": ("10u", "U10M"), "v10": ("10v", "V10M"), "si10": ("10si",), "t2m": ("2t",),
    "d2m": ("2d",), "siconc": ("ci", "CI"), "sst": ("SSTK",),
}
# fmt: on
#: ECMWF, and the centres that make its regional reanalyses.
_DOWNWARD = ("ecmf", "98", "eswi", "enmi")


def _spellings(alias: Alias) -> Iterator[Alias]:
    yield alias
    if alias.name in _CODES:
        yield replace(alias, name=f"var{_CODES[alias.name]}", common=False)
        for name in (*_SHORT_NAMES.get(alias.name, ()), alias.name.upper()):
            yield replace(alias, name=name, common=not name[0].isdigit())


def _review(alias: Alias, attrs: Mapping[str, Any]) -> Alias | None:
    if alias.name.startswith("var") and str(attrs.get("table", 128)) != "128":
        return None
    if alias.scale < 0 and (centre := str(attrs.get("GRIB_centre", "ecmf"))) not in _DOWNWARD:
        doubt = f"it is not known whether the centre {centre!r} counts it upward or downward"
        return replace(alias, scale=1, doubt=doubt)
    return alias


def _finish(draft: Draft) -> None:
    """ECMWF's cover of sea ice is missing over land, so it can serve as a mask."""
    if "sea_ice_fraction" in draft.fields:
        draft.fields["sea_ice_fraction"].attrs["at_sea_only"] = "yes"


PRODUCT = Product(
    "ERA5",
    tuple(spelling for alias in _ALIASES for spelling in _spellings(alias)),
    marks={
        "GRIB_centre": "^(ecmf|98)$",
        "institution": "European Centre for Medium",
        "history": "grib_to_netcdf",
    },
    time_stamp="end",
    review=_review,
    finish=_finish,
)
