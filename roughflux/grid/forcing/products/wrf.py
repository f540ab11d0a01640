"""WRF's history files, and the initial state in wrfinput. Source: WRF's Registry."""

import operator
from functools import partial

import numpy as np

from roughflux.grid.files.lazy import pointwise, rescale
from roughflux.grid.forcing.product import SINCE_START, Alias, Draft, Product

A = Alias
# With bucket_mm set, RAINC and RAINNC are emptied when full, and I_RAINC and I_RAINNC count that.
_RAIN: dict[str, float | str] = {
    "RAINC": 1,
    "RAINSH": 1,
    "I_RAINC": "BUCKET_MM",
    "I_RAINNC": "BUCKET_MM",
}

# fmt: off
# SST is left out: it is filler in land cells, and TSK equals it in the others.
_ALIASES = (
    A("U10", "u", 10), A("V10", "v", 10), A("T2", "air_temperature", 2),
    A("Q2", "mixing_ratio", 2), A("PSFC", "surface_pressure"),
    A("TSK", "surface_temperature", whole_cell=True),
    A("SWDOWN", "shortwave_down"), A("GLW", "longwave_down"), A("GSW", "shortwave_net"),
    A("TSLB", "soil_temperature"), A("HFX", "sensible_heat_flux"), A("LH", "latent_heat_flux"),
    A("PBLH", "boundary_layer_height"), A("LAI", "leaf_area_index"),
    A("LANDMASK", "land_fraction"), A("XLAND", "land_fraction", scale=-1, offset=2),
    A("SEAICE", "sea_ice_fraction"),
    A("RAINNC", "precipitation", units="mm", plus=_RAIN, period=SINCE_START),
    A("SNOWNC", "snowfall", units="mm", plus={"GRAUPELNC": 1, "HAILNC": 1}, period=SINCE_START),
    A("SNOW", "snow_amount", common=True),
    A("TSLB", "initial_soil_temperature"), A("SNOW", "initial_snow_amount"),
)
# fmt: on


def _spread_leaves(draft: Draft) -> None:
    """The LAI of the Noah scheme is that of the green part of a cell, not of the whole."""
    fields = draft.fields
    leaves, noah = fields.get("leaf_area_index"), draft.attrs.get("SF_SURFACE_PHYSICS") == 2
    if noah and leaves is not None and "VEGFRA" in fields and leaves.attrs["source_name"] == "LAI":
        green = rescale(fields["VEGFRA"], 0.01)
        fields["leaf_area_index"] = pointwise(operator.mul, leaves, green, **leaves.attrs)
        draft.notes.append("LAI is multiplied by VEGFRA, the share of each cell that is green.")


def _restore_the_sea(draft: Draft) -> None:
    """While a cell has sea ice, WRF calls it land, of the class of ice."""
    ice = draft.fields.get("sea_ice_fraction")
    if ice is None or ice.attrs["source_name"] != "SEAICE":
        return
    usgs = str(draft.attrs.get("MMINLU")).strip() == "USGS"
    water = float(draft.attrs.get("ISWATER", 16 if usgs else 17))
    for name, at_sea in (("land_fraction", 0.0), ("LU_INDEX", water), ("IVGTYP", water)):
        if (variable := draft.fields.get(name)) is not None:
            cover = ice if "time" in variable.dims else ice.isel(time=0, missing_dims="ignore")
            draft.fields[name] = pointwise(
                partial(_under_ice, at_sea), variable, cover, **variable.attrs
            )


def _under_ice(at_sea: float, values: np.ndarray, cover: np.ndarray) -> np.ndarray:
    return np.where(cover > 0, at_sea, values)


def _finish(draft: Draft) -> None:
    _spread_leaves(draft)
    _restore_the_sea(draft)


PRODUCT = Product(
    "WRF",
    _ALIASES,
    marks={"TITLE": r"OUTPUT FROM.*(WRF|REAL_EM|GEOGRID|CONSOLIDATE)", "file": "^wrf(out|input)"},
    initial_marks={"TITLE": "REAL_EM|CONSOLIDATE_GRIB", "file": "^wrfinput|^HRLDAS_setup"},
    winds_along_grid=True,
    finish=_finish,
)
