"""One column to SI: settle its unit, drop what is implausible, and read its quality flag."""

import pandas as pd

from roughflux.errors import InputError
from roughflux.tables.headings import key
from roughflux.tables.table import Table
from roughflux.tower.names import Quantity, flagged_column
from roughflux.tower.site_files import is_toa5
from roughflux.units import convert, convertible

#: Above this (K) a record's median temperature is more likely to be in °F than in °C.
HOTTEST_MEDIAN = 318.0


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


def rejected_by_flag(table: Table, column: str) -> pd.Series | None:
    """1 where the file's flag marks the column as filled or bad, else 0; None if it has no flag."""
    rejected = []
    for name in table.frame:
        if flagged_column(name) != key(column):
            continue
        flag = table.frame[name]
        if key(name).endswith("_qc") and not is_toa5(table):
            worst_kept = 0  # FLUXNET and its kin: anything else is gap-filled
        elif flag.max() > 2 or key(name).endswith("_qc"):
            worst_kept = 6  # Foken's grades from 1 to 9
        else:
            worst_kept = 1  # Mauder and Foken's 0, 1 and 2
        rejected.append(flag > worst_kept)
    return pd.concat(rejected, axis=1).any(axis=1).astype(float) if rejected else None
