"""Land-cover legends: the tile that each class number becomes."""

from roughflux.surface.presets import MODIS_CLASSES

# fmt: off
_URBAN = dict.fromkeys([*range(31, 42), *range(51, 62)], "urban")  # WRF's kinds of city

#: Numbers as in WRF's LANDUSE.TBL. A USGS class takes the nearest MODIS preset.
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
