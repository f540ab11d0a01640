"""The presets that reproduce another code, as arguments of `Surface`."""

from typing import Any

_SEA = {"water": True, "salinity": 35.0, "albedo": 0.055, "emissivity": 0.97}
_COARE = _SEA | {"z0h": "coare", "stability": "coare", "gustiness": 1.2}
_COARE |= {"boundary_layer_height": 600.0}
_COARE_36 = _COARE | {"algorithm": "coare3.6", "z0m": "coare36", "albedo": "sea_at_noon"}
_WRF_WAVES = {"scheme": "charnock", "alpha": 0.0185, "viscosity": 1.5e-5}
_WRF_WAVES |= {"maximum": 2.85e-3, "calm": 0.0}

PRESETS: dict[str, dict[str, Any]] = {
    "water": _COARE_36,
    "coare3.5": _COARE | {"algorithm": "coare3.5", "z0m": "coare35"},
    "coare3.6": _COARE_36,
    "ecmwf": _SEA | {"algorithm": "ecmwf", "z0m": "charnock", "z0h": "smooth"},
    "ncar": _SEA | {"algorithm": "ncar", "z0m": "large_yeager", "z0h": "large_yeager"}
    | {"stability": "businger_dyer", "gustiness": 0.0},
    "coare3.0": _COARE | {"algorithm": "coare3.0", "z0m": "coare30", "z0h": "coare30"}
    | {"stability": "coare3.0", "gustiness": 1.25},
    "andreas": _SEA | {"algorithm": "andreas", "z0m": "andreas", "z0h": "liu_katsaros_businger"}
    | {"stability": "andreas", "gustiness": 0.0},
    "wrf": {"algorithm": "wrf", "z0m": 0.1, "z0h": "carlson_boland", "stability": "wrf"},
    "wrf_sea": _SEA | {"algorithm": "wrf_sea", "z0m": _WRF_WAVES, "stability": "wrf"}
    | {"z0h": {"scheme": "coare30", "maximum": 1e-4}},
}  # fmt: skip

SOURCES = {
    "water": "As coare3.6; set salinity to 0 for a lake",
    "coare3.5": "Edson et al. 2013",
    "coare3.6": "NOAA's COARE 3.6",
    "ecmwf": "Beljaars 1995; ecLand",
    "ncar": "Large and Yeager 2009",
    "coare3.0": "Fairall et al. 2003, as in AeroBulk",
    "andreas": "Andreas et al. 2015, as in AeroBulk",
    "wrf": "WRF's revised MM5 layer over land (Jiménez et al. 2012); give it your z0m",
    "wrf_sea": "WRF's revised MM5 layer over water",
}
