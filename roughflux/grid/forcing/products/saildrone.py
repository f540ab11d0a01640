"""Saildrone's tracks. Several sensors share each standard name, and each states its height."""

from roughflux.grid.forcing.product import Alias, Product

A = Alias

# fmt: off
PRODUCT = Product(
    "Saildrone",
    (
        A("UWND_MEAN", "u"), A("VWND_MEAN", "v"), A("TEMP_AIR_MEAN", "air_temperature"),
        A("RH_MEAN", "relative_humidity", units="%"),
        A("BARO_PRES_MEAN", "surface_pressure", units="hPa"),
        *(A(f"TEMP_{sensor}_MEAN", "sea_surface_temperature", units="degC")
          for sensor in ("CTD", "SBE37", "CTD_RBR")),
    ),
    marks={"platform": "Saildrone"},
)
# fmt: on
