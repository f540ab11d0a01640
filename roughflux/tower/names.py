"""What towers measure, and what the networks and loggers call it."""

import re
from dataclasses import dataclass
from functools import lru_cache
from math import inf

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
    _known("wind_speed", "ws wind wnd_spd rslt_wnd_spd windspeed wspd wind_spd"),
    _known("u", "wind_e"),
    _known("v", "wind_n"),
    _own(Variable("wind_direction", "degree", "wind direction", None, -180, 360),
         "wd wind_dir wnd_dir_compass winddir wdir"),
    _own(_like("friction_velocity", "friction_velocity", 0, 10), "ustar u* u_star u∗ ust"),
    _own(_like("stress", "stress", -100, 100), "tau qtau"),
    _known("sensible_heat_flux", "h qh hc"),
    _own(_like("sensible_heat_flux", "sonic_heat_flux", -3000, 5000), "hs"),
    _known("latent_heat_flux", "le qle le_wpl"),
    _known("obukhov_length", "mo_length l mol obukhov"),
    _known("air_temperature", "ta tair t_air airtc air_temp amb_tmpr t_hmp tc_mean",
           *TEMPERATURE),
    _own(_like("air_temperature", "sonic_temperature", 150, 360), "t_sonic ts_mean", *TEMPERATURE),
    _known("surface_temperature", "t_canopy tsurf radt t_surface", *TEMPERATURE),
    _known("surface_pressure", "pa pressure air_pressure psurf press amb_press bp patm",
           "kPa", "hPa", "Pa"),
    _known("specific_humidity", "qair", "kg kg-1", "g kg-1"),
    _known("relative_humidity", "rh rh_hmp", "1", "%"),
    _own(_like("surface_pressure", "vapour_pressure_deficit", -500, 15_000),
         "vpd vpd_air"),
    _known("shortwave_down", "sw_in swdown sw_down swin rg"),
    _known("longwave_down", "lw_in lwdown lw_down lwin"),
    _known("longwave_up", "lw_out lwup lw_up lwout"),
    _known("leaf_area_index", "lai"),
    _own(Variable("rain", "1", "1 where it rained, else 0", None, 0, 1),
         "p precip precipitation rainf p_rain prec prcp ppt rainfall"),
)}
# fmt: on

#: Names that mean something else in other files, so that the values must bear them out.
DOUBTFUL = {"surface_pressure": "p", "sensible_heat_flux": "sh", "wind_speed": "u"}

_SI_OF = {a: each.variable.units for each in QUANTITIES.values() for a in each.aliases}
_SI_OF |= {"sh": VARIABLES["sensible_heat_flux"].units}
# fmt: off
_UNITS_IN_NAMES = {
    "m s-1": {"ms": "m/s", "mps": "m/s", "mph": "mph", "kph": "km/h", "kmh": "km/h",
              "kts": "knot", "knots": "knot"},
    "Pa": {"mbar": "hPa", "mb": "hPa", "hpa": "hPa", "kpa": "kPa", "pa": "Pa", "mmhg": "mmHg",
           "inhg": "inHg"},
    "K": {"c": "degC", "degc": "degC", "degf": "degF", "k": "K"},
    "W m-2": {"wm2": "W/m2"},
    "1": {"mm": "mm", "pct": "%"},
}
# fmt: on
_UNIT_WORDS = "|".join(word for units in _UNITS_IN_NAMES.values() for word in units)
_QUALIFIER = re.compile(
    r"_(?:(?P<across>\d+)_(?P<down>\d+)_(?P<replicate>\d+|a)"  # AmeriFlux and ICOS
    r"|(?P<layer>\d)"
    r"|[a-z]+\d+_(?P<height>\d+(?:\.\d+)?)(?:\+\d+)?_\d+"  # Swiss FluxNet
    r"|(?P<mark>f|mds|gapfilled|orig)"
    r"|pi|ep"  # from the site's team, or from EddyPro
    r"|avg|mean|tot|(?:s_|u_|d1_|du_)?wvt"  # Campbell's kinds of average
    rf"|(?P<unit>{_UNIT_WORDS}))$"
)
#: The position that a name without one stands for.
TOP = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Name:
    """A column's name taken apart, as WS_PI_F_1_2_1 or BP_mbar_Avg."""

    stem: str
    position: tuple[float, float, float] | None = None
    """Which mast, which level from the top, and which of the sensors there."""
    marks: frozenset[str] = frozenset()
    unit: str = ""

    @property
    def is_filled(self) -> bool:
        return bool(self.marks & {"f", "gapfilled"})

    @property
    def rank(self) -> tuple[float, ...]:
        """Least for the best of a variable's columns: the highest, and then the unfilled."""
        across, down, replicate = self.position or (1, 1, 0)
        return across, down, "orig" in self.marks, self.is_filled, replicate


@lru_cache(maxsize=4096)
def parse(heading: str) -> Name:
    """Take qualifiers off the end of a heading, until what is left is a known name."""
    stem, position, marks, unit = key(heading), None, set(), ""
    while stem not in _SI_OF and len(stem) < 100 and (match := _QUALIFIER.search(stem)):
        stem, unit = stem[: match.start()], match["unit"] or unit
        marks |= {match["mark"]} - {None}
        if match["across"]:
            replicate = inf if match["replicate"] == "a" else float(match["replicate"])
            position = (float(match["across"]), float(match["down"]), replicate)
        elif match["layer"] or match["height"]:
            position = (1.0, float(match["layer"] or f"-{match['height']}"), 1.0)
    if unit and stem in _SI_OF:
        units = _UNITS_IN_NAMES.get("Pa" if stem == "p" and unit != "mm" else _SI_OF[stem], {})
        if unit not in units:
            return Name(key(heading))
        return Name(stem, position, frozenset(marks), units[unit])
    return Name(stem, position, frozenset(marks))


def is_known(heading: str) -> bool:
    """Whether a column is one of the quantities."""
    return parse(heading).stem in _SI_OF
