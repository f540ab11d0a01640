"""The presets that reproduce another code, as arguments of `Surface`."""

from typing import Any

_SEA = {"water": True, "salinity": 35.0, "albedo": 0.055, "emissivity": 0.97}
_COARE = _SEA | {"z0h": "coare", "stability": "coare", "gustiness": 1.2}
_COARE |= {"boundary_layer_height": 600.0}
_COARE_36 = _COARE | {"algorithm": "coare3.6", "z0m": "coare36", "albedo": "sea_at_noon"}

PRESETS: dict[str, dict[str, Any]] = {
    "water": _COARE_36,
    "coare3.5": _COARE | {"algorithm": "coare3.5", "z0m": "coare35"},
    "coare3.6": _COARE_36,
    "ecmwf": _SEA | {"algorithm": "ecmwf", "z0m": "charnock", "z0h": "smooth"},
    "ncar": _SEA | {"algorithm": "ncar", "z0m": "large_yeager", "z0h": "large_yeager"}
    | {"stability": "businger_dyer", "gustiness": 0.0},
}  # fmt: skip

SOURCES = {
    "water": "As coare3.6; set salinity to 0 for a lake",
    "coare3.5": "Edson et al. 2013",
    "coare3.6": "NOAA's COARE 3.6",
    "ecmwf": "Beljaars 1995; ecLand",
    "ncar": "Large and Yeager 2009",
}
