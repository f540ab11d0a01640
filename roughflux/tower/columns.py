"""One column to SI: settle its unit, and drop what is implausible."""

import pandas as pd

from roughflux.errors import InputError
from roughflux.tables.table import Table
from roughflux.tower.names import Quantity, parse
from roughflux.units import convert, convertible

#: Above this (K) a record's median temperature is more likely to be in °F than in °C.
HOTTEST_MEDIAN = 318.0


def stated_unit(table: Table, column: str) -> str:
    """The unit in a column's header or in its name, as in BP_mbar_Avg; "" if there is none."""
    return table.units[column] or parse(column).unit


def to_si(table: Table, column: str, quantity: Quantity, unit: str) -> tuple[pd.Series, str]:
    """The column in SI and the unit that it was in. Without `unit`, the values must tell it."""
    variable, raw = quantity.variable, table.frame[column]
    cure = f"State its unit: --unit {column}=UNIT (in Python, units={{{column!r}: ...}})."
    typical = raw.quantile([0.25, 0.75]).to_numpy()

    def fits(candidate: str) -> bool:
        low, high = convert(typical, candidate, variable.units)
        if variable.name == "relative_humidity" and high < 0.012:
            return False
        if not unit and variable.name == "air_temperature" and low + high > 2 * HOTTEST_MEDIAN:
            return False
        return bool(variable.low <= low and high <= variable.high)

    if unit and not convertible(unit, variable.units):
        raise InputError(
            f"{table.path}: '{column}' is in {unit!r}, which is not a known unit of "
            f"{variable.long_name}. {cure}"
        )
    candidates = (unit,) if unit else quantity.usual_units
    found = next(filter(fits, candidates), None)
    if found is None:
        raise InputError(
            f"{table.path}: '{column}' lies mostly between {typical[0]:.6g} and {typical[1]:.6g}, "
            f"which is implausible for {variable.long_name} in {' or '.join(candidates)}. {cure}"
        )
    values = convert(raw, found, variable.units)
    implausible = (values < variable.low) | (values > variable.high)
    if implausible.any():
        table.notes.append(
            f"{table.path.name}: {implausible.sum()} values of '{column}' are implausible "
            f"(such as {raw[implausible].iloc[0]:.6g} {found}) and count as missing."
        )
    return values.mask(implausible), found
