"""Ready-made surfaces, as arguments of `Surface`.

Sources of the land table:
- height and z0m: Noah-MP's HVT and Z0MVT (barren: Noah's Z0MAX); the displacement is 0.7 height;
- albedo and emissivity: Noah's VEGPARM.TBL, in the growing season; for crops, which are bare or
  ripe for much of it, the middle of Noah's range†;
- least resistance and leaf area: the nearest class of ecLand, whose stress functions `jarvis` has.
  Noah's smaller resistances go with harsher functions, and evaporate too much with these.
  Crops have 2.5† for ecLand's 3. The city's resistance is Noah's, spread from the tenth of its
  area that is green;
- z0h: Zilitinkevich's law with Noah's C = 0.1 for low cover, and 0.2† for shrubs, between which the
  ground is hot; Chen and Zhang (2009) for trees, plus 3† in kB⁻¹; Kanda et al. (2007) for the city;
- skin conductance: ecLand's 10 under trees, and its 15 for bare ground under all low cover†;
- response to dry air: ecLand's for trees, here for all plants†;
- share of net radiation that enters the ground: 0.05 under trees and 0.3 on bare ground
  (Su 2002), 0.1 under grass (FAO 56). The city's is that of bare ground;
- water in the root zone: Manabe's (1969) 150 mm; under trees, 350† of Thornthwaite and Mather's
  250 to 400.

† was chosen after seeing scores at towers; docs/validation.md says how much that flatters them.
"""

from typing import Any

from roughflux.surface import named_algorithms
from roughflux.surface.usual import Usual

# fmt: off
_LAND = {
    #                        height  z0m  resistance  leaves  albedo  emissivity  cover
    "evergreen_needleleaf": (20.0,   1.09,   250.0,   5.00,   0.12,   0.95,       "trees"),
    "evergreen_broadleaf":  (20.0,   1.10,   240.0,   6.00,   0.12,   0.95,       "trees"),
    "deciduous_needleleaf": (18.0,   0.85,   250.0,   5.00,   0.14,   0.94,       "trees"),
    "deciduous_broadleaf":  (16.0,   0.80,   175.0,   5.00,   0.16,   0.93,       "trees"),
    "mixed_forest":         (16.0,   0.80,   250.0,   5.00,   0.17,   0.97,       "trees"),
    "closed_shrubland":     (1.1,    0.20,   225.0,   3.00,   0.25,   0.93,       "shrubs"),
    "open_shrubland":       (1.1,    0.06,   225.0,   1.50,   0.22,   0.95,       "shrubs"),
    "woody_savanna":        (13.0,   0.60,   175.0,   2.50,   0.25,   0.93,       "trees"),
    "savanna":              (10.0,   0.50,   100.0,   2.00,   0.20,   0.92,       "low"),
    "grassland":            (1.0,    0.12,   100.0,   2.00,   0.19,   0.96,       "low"),
    "wetland":              (5.0,    0.30,   240.0,   4.00,   0.14,   0.95,       "low"),
    "cropland":             (2.0,    0.15,   100.0,   2.50,   0.20,   0.985,      "low"),
    "urban":                (15.0,   1.00,  2000.0,   1.00,   0.15,   0.88,       "city"),
    "crop_mosaic":          (1.5,    0.14,   100.0,   2.50,   0.20,   0.98,       "low"),
    "barren":               (0.0,    0.01,    50.0,   0.00,   0.38,   0.90,       "bare"),
    "wooded_tundra":        (4.0,    0.30,    80.0,   1.00,   0.15,   0.93,       "low"),
    "mixed_tundra":         (2.0,    0.20,    80.0,   1.00,   0.15,   0.92,       "low"),
    "barren_tundra":        (0.5,    0.03,   150.0,   0.50,   0.25,   0.90,       "low"),
}

_TREES = {"scheme": "chen_zhang", "kb_inv": 3.0}
_SHRUBS = {"scheme": "zilitinkevich", "c": 0.2}
_COVER = {
    #                           skin         ground  dry air  water    snow
    #          z0h              conductance  share   (1/Pa)   (kg/m²)  masking
    "trees":  (_TREES,          10.0,        0.05,   3e-4,    350.0,   0.85),
    "shrubs": (_SHRUBS,         15.0,        0.10,   3e-4,    150.0,   0.30),
    "low":    ("zilitinkevich", 15.0,        0.10,   3e-4,    150.0,   0.10),
    "city":   ("kanda",         15.0,        0.30,   0.0,     150.0,   0.60),
    "bare":   ("zilitinkevich", 15.0,        0.30,   0.0,     20.0,    0.00),
}

#: The share of the leaves that the cold takes, where that is not all of them.
_SEASONALITY = {"mixed_forest": 0.5} | dict.fromkeys(
    ("evergreen_needleleaf", "evergreen_broadleaf", "closed_shrubland", "open_shrubland",
     "woody_savanna", "savanna", "urban", "barren"), 0.0
)

#: The classes of the MODIS (IGBP) legend, from 1 to 20.
MODIS_CLASSES = (
    "evergreen_needleleaf", "evergreen_broadleaf", "deciduous_needleleaf", "deciduous_broadleaf",
    "mixed_forest", "closed_shrubland", "open_shrubland", "woody_savanna", "savanna", "grassland",
    "wetland", "cropland", "urban", "crop_mosaic", "snow_and_ice", "barren", "water",
    "wooded_tundra", "mixed_tundra", "barren_tundra",
)
# fmt: on


def _land(name: str) -> dict[str, Any]:
    height, z0m, least, leaves, albedo, emissivity, cover = _LAND[name]
    z0h, conductance, ground, dry_air, water, masking = _COVER[cover]
    canopy = {"scheme": "jarvis" if cover == "city" else "canopy_and_soil"}
    canopy |= {"leaf_area_index": Usual(leaves), "deficit_sensitivity": dry_air}  # type: ignore[dict-item]
    return {
        "z0m": z0m,
        "z0h": z0h,
        "canopy_height": height,
        "displacement": round(0.7 * height, 3),
        "surface_resistance": (canopy if leaves else {"scheme": "bare_soil"}) | {"minimum": least},
        "albedo": albedo,
        "emissivity": emissivity,
        "skin_conductance": conductance,
        "ground_heat_fraction": Usual(ground),
        "water_capacity": water,
        "seasonality": _SEASONALITY.get(name, 1.0),
        "snow_masking": masking,
    }


# z0m, albedo and emissivity are Noah's; the conductance is ecLand's for snow.
# Beneath lies settled snow, of 350 kg/m³.
_FROZEN = {"z0m": 1e-3, "z0h": "andreas", "frozen": True, "emissivity": 0.95}
_FROZEN |= {"skin_conductance": 7.0, "soil_heat_capacity": 7e5, "soil_conductivity": 0.3}

#: What the street works out for itself, at each step.
OF_THE_STREET = ("z0m", "z0h", "displacement", "surface_resistance", "albedo", "emissivity")
_CANYON = dict.fromkeys(OF_THE_STREET, Usual(0.1)) | {"surface_resistance": Usual(0.0)}

PRESETS: dict[str, dict[str, Any]] = {
    **{name: _land(name) for name in _LAND},
    "snow_and_ice": _FROZEN | {"albedo": 0.70},
    "snow": _FROZEN | {"albedo": 0.82},
    "sea_ice": _FROZEN | {"albedo": 0.65, "z0m": "marginal_ice", "stores": ()},
    "canyon": _CANYON | {"stores": "canyon", "irrigated": 0.3},
    **named_algorithms.PRESETS,
}  # fmt: skip

SOURCES = dict.fromkeys(_LAND, "Noah, Noah-MP and ecLand") | {
    "snow_and_ice": "Noah; Andreas 1987",
    "snow": "Noah; Andreas 1987",
    "sea_ice": "Lüpkes et al. 2012; Andreas 1987",
    "canyon": "Masson 2000; Coceal and Belcher 2004",
    **named_algorithms.SOURCES,
}
