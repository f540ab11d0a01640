"""ecLand's forcing (met), climate (surfclim) and initial state (surfinit)."""

from dataclasses import replace

import numpy as np

from roughflux.grid.files.lazy import pointwise
from roughflux.grid.forcing.product import Alias, Draft
from roughflux.grid.forcing.products import alma

A = Alias
# Wilting point and field capacity (m³/m³) of the soil types 1 to 6 (Balsamo et al. 2009).
_WILTING = np.array([np.nan, 0.059, 0.151, 0.133, 0.279, 0.335, 0.267, np.nan])
_CAPACITY = np.array([np.nan, 0.242, 0.346, 0.382, 0.448, 0.541, 0.662, np.nan])
#: The thickness (m) of the three layers that make the top metre, of the usual four.
_LAYERS = (0.07, 0.21, 0.72)


def _at_its_level(alias: Alias) -> Alias:
    level = "zuv" if alias.variable in ("u", "v", "wind_speed") else "zphista"
    return replace(alias, height=(level,)) if alias.height else alias


def _add_wetness(draft: Draft) -> None:
    water, soil = draft.fields.get("SoilMoist"), draft.fields.get("sotype")
    if water is None or soil is None or "initial_soil_temperature" not in draft.fields:
        return
    if water.attrs.get("units") == "m3/m3" and water.sizes.get("nlevs") == len(_LAYERS) + 1:
        layers = [water.isel(nlevs=level) for level in range(len(_LAYERS))]
        attrs = {"units": "1", "source_name": "SoilMoist"}
        draft.fields["initial_soil_wetness"] = pointwise(_wetness, soil, *layers, **attrs)


def _wetness(soil: np.ndarray, *layers: np.ndarray) -> np.ndarray:
    kind = np.nan_to_num(soil).round().clip(0, len(_WILTING) - 1).astype(int)
    water = sum(depth * layer for depth, layer in zip(_LAYERS, layers, strict=True))
    return np.clip((water - _WILTING[kind]) / (_CAPACITY[kind] - _WILTING[kind]), 0, 1)


PRODUCT = replace(
    alma.PRODUCT,
    name="ecLand",
    aliases=(
        *map(_at_its_level, alma.PRODUCT.aliases),
        A("landsea", "land_fraction"),
        A("SoilTemp", "initial_soil_temperature"),
        A("SWE", "initial_snow_amount"),
    ),
    marks={"modelID": "ecland|tessel", "dataset_name": "ECMWF OSM", "file": "^surf(clim|init)"},
    initial_marks={"file": "^surfinit"},
    heights_above="roughness",
    finish=_add_wetness,
)
