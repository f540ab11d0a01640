"""Land-cover legends: the tile that each class number becomes."""

from roughflux.surface.presets import MODIS_CLASSES

#: In a legend, the tile of a class that means "no data".
NO_TILE = ""
#: The tile of land about which nothing is known.
DEFAULT_LAND = "grassland"

# fmt: off
_URBAN = dict.fromkeys([*range(31, 42), *range(51, 62)], "urban")  # WRF's kinds of city

_ESA_CCI = {
    "cropland": (10, 11, 12, 20), "crop_mosaic": (30, 40), "evergreen_broadleaf": (50,),
    "deciduous_broadleaf": (60, 61), "evergreen_needleleaf": (70, 71, 72),
    "deciduous_needleleaf": (80, 81, 82), "mixed_forest": (90,), "woody_savanna": (62, 100),
    "savanna": (110,), "closed_shrubland": (120, 121, 122), "grassland": (130,),
    "barren_tundra": (140,), "barren": (150, 151, 152, 153, 200, 201, 202),
    "wetland": (160, 170, 180), "urban": (190,), "water": (210,), "snow_and_ice": (220,),
    NO_TILE: (0, 255),
}

#: Each class takes the nearest preset. MODIS and USGS are numbered as in WRF's LANDUSE.TBL.
LEGENDS: dict[str, dict[int, str]] = {
    "modis": dict(enumerate(MODIS_CLASSES, start=1)) | {0: "water", 21: "lake"} | _URBAN,
    "usgs": {
        1: "urban", 2: "cropland", 3: "cropland", 4: "cropland", 5: "crop_mosaic",
        6: "crop_mosaic", 7: "grassland", 8: "closed_shrubland", 9: "open_shrubland",
        10: "savanna", 11: "deciduous_broadleaf", 12: "deciduous_needleleaf",
        13: "evergreen_broadleaf", 14: "evergreen_needleleaf", 15: "mixed_forest", 16: "water",
        17: "wetland", 18: "wetland", 19: "barren", 20: "mixed_tundra", 21: "wooded_tundra",
        22: "mixed_tundra", 23: "barren_tundra", 24: "snow_and_ice", 25: "barren", 26: "barren",
        27: "barren", 28: "lake",
    } | _URBAN,
    # Its classes are bytes, which turn negative in a file that has lost the mark _Unsigned.
    "esa_cci": {
        number: tile
        for tile, codes in _ESA_CCI.items()
        for code in codes
        for number in (code, code - 256 * (code > 127))
    },
}

#: The types of low and of high vegetation, tvl and tvh, as in ecLand's susveg_mod.F90.
ECMWF_TYPES = {
    1: "cropland", 2: "grassland", 3: "evergreen_needleleaf", 4: "deciduous_needleleaf",
    5: "deciduous_broadleaf", 6: "evergreen_broadleaf", 7: "grassland", 8: "barren",
    9: "mixed_tundra", 10: "cropland", 11: "open_shrubland", 12: "snow_and_ice", 13: "wetland",
    14: "lake", 15: "water", 16: "closed_shrubland", 17: "open_shrubland", 18: "mixed_forest",
    19: "mixed_forest", 20: "wetland",
}

#: The legend that WRF's attribute MMINLU names.
WRF_LEGENDS = {"USGS": "usgs", "MODIFIED_IGBP_MODIS_NOAH": "modis", "MODIS": "modis"}

#: The IGBP abbreviations that flux towers use.
SITE_CLASSES = dict(zip(
    ["ENF", "EBF", "DNF", "DBF", "MF", "CSH", "OSH", "WSA", "SAV", "GRA", "WET", "CRO", "URB",
     "CVM", "SNO", "BSV", "WAT"],
    MODIS_CLASSES, strict=False,
))
# fmt: on
