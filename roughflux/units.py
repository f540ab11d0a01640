"""Units as files spell them: cf-units behind a table of aliases."""

import re
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from roughflux.errors import InputError

if TYPE_CHECKING:
    from cf_units import Unit

# Spellings that UDUNITS rejects or, worse, reads as something else: to it "mb" is a millibarn,
# "C" a coulomb, "kt" a kilotonne and "ms-1" per millisecond. Keys are lower case, without spaces
# or underscores.
_SPELLINGS = {
    "degC": "c °c ºc oc degc deg.c degreec degreesc degreecelsius degreescelsius celsius "
    "degcelsius centigrade degreescentigrade",
    "degF": "f °f degf degreef degreesf degreesfahrenheit fahrenheit",
    "K": "k °k degk deg.k degreek degreesk degreekelvin degreeskelvin degkelvin kelvin",
    "hPa": "mb mbar mbars millibar millibars hpa",
    "kPa": "kpa",
    "Pa": "pa pascal pascals",
    "m s-1": "ms-1 m/s m/sec mps meterspersecond metrespersecond",
    "km h-1": "kmh-1 km/h kmh kph km/hr",
    "mile h-1": "mph",
    "knot": "kt kts kn knots",
    "W m-2": "wm-2 w/m2",
    "J m-2": "jm-2 j/m2",
    "kg m-2 s-1": "kgm-2s-1 kg/m2/s kg/m2s",
    "kg m-2": "kgm-2",
    "m": "mofwaterequivalent mwaterequivalent mw.e. mwe",
    "mm": "mmh2o",
    "mm s-1": "mms-1 mmh2o/s mmh2o/sec",
    "mm h-1": "mmh-1",
    "mm day-1": "mmday-1 mmd-1",
    "kg kg-1": "kgkg-1",
    "g kg-1": "gkg-1",
    "1": "(0-1) 0-1 [0-1] - fraction frac dimensionless unitless area/area m2m-2 m3m-3",
    "%": "percent percents percentage pct %rh",
    "1e-3": "psu ppt",
    "degrees_north": "degreeslatitude degreesnorth degreenorth degreesn degn °n",
    "degrees_east": "degreeslongitude degreeseast degreeeast degreese dege °e",
    "degree": "deg",
}
_ALIASES = {spelling: unit for unit, text in _SPELLINGS.items() for spelling in text.split()}
_PLAIN = str.maketrans("⁻−¹²³·", "--123 ", "{}^")

# A depth of liquid water stands for its mass per area, at 1000 kg/m³.
_WATER_DENSITY = "1000 kg m-3"


class Mistake(NamedTuple):
    """Units that people give in place of SI: as a file would spell them, and in words."""

    units: str
    words: str
    scale: float
    offset: float = 0.0

    def mended(self, values: Any) -> Any:
        return values * self.scale + self.offset


#: For each SI unit, the likely mistakes, the likeliest first.
MISTAKES = {
    "K": (Mistake("degC", "°C", 1, 273.15),),
    "Pa": (Mistake("hPa", "hPa", 100), Mistake("kPa", "kPa", 1000)),
    "kg kg-1": (Mistake("g kg-1", "g/kg", 1e-3),),
    "1": (Mistake("%", "percent", 0.01),),
    "W m-2": (Mistake("J m-2", "J/m² summed over an hour", 1 / 3600),),
    "kg m-2 s-1": (Mistake("mm h-1", "mm/h", 1 / 3600),),
}


def convert(values: Any, source_units: str, target_units: str) -> Any:
    """`values` (a number or any kind of array) in `target_units`.

    Float32 stays float32, lazy arrays stay lazy, and `values` itself comes back if the units are
    the same. Raises InputError if a unit is unknown or the two measure different things.
    """
    scale, offset = conversion(source_units, target_units)
    if scale != 1:
        values = values * scale
    return values + offset if offset else values


@cache
def conversion(source_units: str, target_units: str) -> tuple[float, float]:
    """The scale and offset for which target = source × scale + offset."""
    source, target = _parse(source_units), _parse(target_units)
    if not _measure_alike(source, target) and target in map(_parse, ("kg m-2 s-1", "kg m-2")):
        source = source * _parse(_WATER_DENSITY)
    if not _measure_alike(source, target):
        raise InputError(f"The units {source_units!r} cannot be converted to {target_units!r}.")
    offset, far = source.convert(np.array([0.0, 1e6]), target)
    # Rounding removes the last-digit noise of UDUNITS, so that equal units give exactly (1, 0).
    return float(f"{(far - offset) / 1e6:.14g}"), float(f"{offset:.14g}")


def convertible(source_units: str, target_units: str) -> bool:
    """Whether `convert` accepts this pair."""
    try:
        conversion(source_units, target_units)
    except InputError:
        return False
    return True


def _measure_alike(source: "Unit", target: "Unit") -> bool:
    # UDUNITS also "converts" a unit to its reciprocal, such as s/m to m/s.
    if not source.is_convertible(target) or source.is_time_reference():
        return False
    return bool((source / target).is_dimensionless())


def _parse(text: str) -> "Unit":
    from cf_units import Unit, suppress_errors

    plain = str(text).translate(_PLAIN).replace("**", "").strip()
    plain = _ALIASES.get(re.sub(r"[\s_]+", "", plain).lower(), plain)
    try:
        with suppress_errors():
            unit = Unit(plain)
    except ValueError:
        unit = None
    if unit is None or unit.is_unknown() or unit.is_no_unit():
        raise InputError(
            f"The units {text!r} are not understood. Spell them like 'm s-1', 'degC' or 'hPa'."
        )
    return unit
