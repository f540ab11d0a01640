"""The data atmosphere of CLM and ELM. Source: the stream definitions of CDEPS's DATM."""

from roughflux.grid.forcing.product import Alias, Product

A = Alias
_LOWEST = ("ZBOT",)

# fmt: off
PRODUCT = Product(
    "CLM",
    (
        A("WIND", "wind_speed", _LOWEST, common=True), A("TBOT", "air_temperature", _LOWEST),
        A("QBOT", "specific_humidity", _LOWEST), A("RH", "relative_humidity", _LOWEST, "%"),
        A("TDEW", "dewpoint", _LOWEST, common=True),
        A("PSRF", "surface_pressure"), A("PBOT", "surface_pressure"),
        A("FSDS", "shortwave_down"), A("FLDS", "longwave_down"), A("FSA", "shortwave_net"),
        A("PRECTmms", "precipitation", units="mm s-1"),
        # In the model's own history, SNOW is a rate.
        A("RAIN", "precipitation", units="mm s-1", plus={"SNOW": 1}, common=True),
        A("SNOW", "snowfall", units="mm s-1", common=True),
        A("FSH", "sensible_heat_flux", common=True), A("EFLX_LH_TOT", "latent_heat_flux"),
    ),
    marks={"file": "^clmforc"},
)
# fmt: on
