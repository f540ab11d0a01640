"""What towers measure, and what the networks and loggers call it."""

import re
from dataclasses import dataclass

from roughflux.tables.headings import key
from roughflux.variables import VARIABLES, Variable


@dataclass(frozen=True)
class Quantity:
    """A variable, its column names with the preferred one first, and the units it comes in.

    Where a file states no unit, the one among `usual_units` that makes the values plausible is
    taken.
    """

    variable: Variable
    aliases: tuple[str, ...]
    usual_units: tuple[str, ...]


def _known(name: str, aliases: str, *usual_units: str) -> Quantity:
    return _own(VARIABLES[name], aliases, *usual_units)


def _own(variable: Variable, aliases: str, *usual_units: str) -> Quantity:
    return Quantity(variable, (variable.name, *aliases.split()), usual_units or (variable.units,))


def _like(model: str, name: str, low: float, high: float) -> Variable:
    return Variable(name, VARIABLES[model].units, name.replace("_", " "), None, low, high)


TEMPERATURE = ("degC", "K")

# "Ts" is the soil's temperature to AmeriFlux, the sonic's to Campbell and the surface's to
# modellers, so it is left for the user to assign.
# fmt: off
QUANTITIES = {quantity.variable.name: quantity for quantity in (
    _known("wind_speed", "ws ws_f wind wnd_spd rslt_wnd_spd windspeed wspd ws_ms wind_spd"),
    _known("u", "wind_e"),
    _known("v", "wind_n"),
    _own(Variable("wind_direction", "degree", "wind direction", None, -180, 360),
         "wd wind_dir wnd_dir_compass winddir wdir"),
    _own(_like("friction_velocity", "friction_velocity", 0, 10), "ustar u* u_star u∗"),
    _own(_like("stress", "stress", -100, 100), "tau qtau"),
    _known("sensible_heat_flux", "h h_f_mds qh hc"),
    _own(_like("sensible_heat_flux", "sonic_heat_flux", -3000, 5000), "hs"),
    _known("latent_heat_flux", "le le_f_mds qle le_wpl"),
    _known("obukhov_length", "mo_length l mol obukhov"),
    _known("air_temperature", "ta ta_f ta_f_mds tair t_air airtc air_temp amb_tmpr t_hmp tc_mean",
           *TEMPERATURE),
    _own(_like("air_temperature", "sonic_temperature", 150, 360), "t_sonic ts_mean", *TEMPERATURE),
    _known("surface_temperature", "t_canopy tsurf radt t_surface", *TEMPERATURE),
    _known("surface_pressure", "pa pa_f pressure air_pressure psurf press amb_press bp",
           "kPa", "hPa", "Pa"),
    _known("specific_humidity", "qair", "kg kg-1", "g kg-1"),
    _known("relative_humidity", "rh rh_hmp", "1", "%"),
    _own(_like("surface_pressure", "vapour_pressure_deficit", -500, 15_000),
         "vpd vpd_f vpd_f_mds vpd_air"),
    _known("shortwave_down", "sw_in sw_in_f sw_in_f_mds swdown sw_down swin rg"),
    _known("longwave_down", "lw_in lw_in_f lw_in_f_mds lwdown lw_down lwin"),
    _known("longwave_up", "lw_out lwup lw_up lwout"),
    _known("leaf_area_index", "lai"),
    _own(Variable("rain", "1", "1 where it rained, else 0", None, 0, 1),
         "p p_f precip precipitation rainf p_rain rain_mm"),
)}
# fmt: on

# AmeriFlux and ICOS add a sensor's position, and Campbell loggers the kind of average.
QUALIFIER = re.compile(r"(_pi)?(_\d+_\d+_(\d+|a)|_\d|_avg|_mean|_tot|_wvt)?$")
FLAG = re.compile(r"qc_(.+)|(.+)_qc|(.+)_ssitc_test((?:_\d+)*)")
_ALIASES = frozenset(alias for quantity in QUANTITIES.values() for alias in quantity.aliases)


def stem(name: str) -> str:
    """A column's key without its qualifier."""
    return QUALIFIER.sub("", key(name), count=1)


def flagged_column(name: str) -> str | None:
    """The key of the column whose quality this column states, if it is a flag."""
    match = FLAG.fullmatch(key(name))
    return "".join(filter(None, match.groups())) if match else None


def is_known(name: str) -> bool:
    """Whether a column is one of the quantities, or the flag of one."""
    name = flagged_column(name) or name
    return key(name) in _ALIASES or stem(name) in _ALIASES
