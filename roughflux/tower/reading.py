"""An eddy-covariance record from one file or several, under roughflux's names and in SI."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from roughflux.errors import InputError, unknown
from roughflux.tables.headings import key
from roughflux.tables.table import Table, in_time_order
from roughflux.tower.columns import stated_unit, to_si
from roughflux.tower.flags import as_flag, rejected
from roughflux.tower.names import DOUBTFUL, QUANTITIES, is_known, parse
from roughflux.tower.site_files import holds_means, read_site_file
from roughflux.units import convertible

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_FILTERED = ("wind_speed", "friction_velocity", "sensible_heat_flux", "latent_heat_flux")


def read_tower(
    files: Files,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    day_first: bool | None = None,
) -> pd.DataFrame:
    """Read a site's files, which may hold different periods or different variables.

    `columns` maps roughflux's names to columns that are not recognised, `units` maps either kind
    of name to a unit, and `day_first` settles dates such as 01/02/2020.

    The result is indexed by time where the files tell it. A column `<name>_flagged` is 1 where a
    quality flag marks that variable as filled or bad. `attrs` holds "files", "columns" (where
    each variable came from), "site" (heights that the files state), "means" (the files whose rows
    are days or longer) and "notes".
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    if not paths:
        raise InputError("No files were given.")
    columns, units = dict(columns or {}), {key(name): unit for name, unit in (units or {}).items()}
    for name in columns:
        if name not in QUANTITIES:
            raise unknown("variable", name, QUANTITIES)
    named = set(map(key, columns.values()))

    def wanted(name: str) -> bool:
        subject = flag.subject if (flag := as_flag(name)) else name
        return is_known(subject) or key(name) in named or key(subject) in named

    site: dict[str, float] = {}
    tables = [table for path in paths for table in read_site_file(path, wanted, day_first, site)]
    for column in columns.values():
        if tables and not any(table.find(column) for table in tables):
            raise tables[0].no_column(column)
    in_files = {key(name) for table in tables for name in table.names}
    for name in units.keys() - in_files - QUANTITIES.keys():
        raise unknown("column to give a unit for:", name, in_files | QUANTITIES.keys())

    sources: dict[str, str] = {}
    parts = []
    for table in tables:
        frame = _recognise(table, columns, units, sources)
        if not frame.empty:
            parts.append((table, frame))
        elif len(tables) == 1 or table.frame.columns.empty:
            raise InputError(
                f"{table.path}: no column with values is a variable that roughflux knows. The "
                f"columns are: {table.listing()}. Name them, as in --column wind_speed=NAME."
            )
    if not parts:
        raise InputError(
            f"{', '.join(map(str, paths))}: no measurements were found. A file that only "
            "describes the site must be given together with the file of observations."
        )
    notes = [note for table in tables for note in table.notes]
    record = _join(parts, notes)
    record.attrs = {
        "files": list(map(str, paths)),
        "columns": sources,
        "site": site,
        "means": [str(table.path) for table, _ in parts if holds_means(table)],
        "notes": notes,
    }
    return record


def _recognise(
    table: Table, columns: dict[str, str], units: dict[str, str], sources: dict[str, str]
) -> pd.DataFrame:
    assigned = {name: table.find(column) for name, column in columns.items()}
    found = {}
    for name, quantity in QUANTITIES.items():
        column = assigned[name] if name in assigned else _choose(table, name, assigned.values())
        if column is None or table.frame[column].isna().all():
            continue
        unit = units.get(key(column)) or units.get(name) or stated_unit(table, column)
        if name == "rain":
            amount = table.frame[column]
            found[name], unit = np.sign(amount.where(amount >= 0)), "above zero"
        elif name == "vapour_pressure_deficit" and not (unit := unit or _deficit_unit(table)):
            table.notes.append(
                f"{table.path.name}: '{column}' was not used, since its unit is ambiguous: it "
                f"comes in Pa, hPa and kPa. State it: --unit {column}=hPa."
            )
            continue
        else:
            if name == "leaf_area_index":
                unit = "1"  # whatever the spelling of m²/m²
            found[name], unit = to_si(table, column, quantity, unit)
        sources[name] = f"{column} ({unit})"
        # EddyPro and AmeriFlux flag u* through the stress.
        flagged = rejected(table, column, also="tau" if name == "friction_velocity" else "")
        if flagged is not None:
            found[f"{name}_flagged"] = flagged
        elif name in _FILTERED and parse(column).is_filled:
            table.notes.append(
                f"{table.path.name}: '{column}' is gap-filled, and no flag says where, so filled "
                "rows pass for measurements. Give the file with its flags, or the unfilled column."
            )
    return pd.DataFrame(found)


def _choose(table: Table, name: str, taken: Iterable[str | None]) -> str | None:
    """The column for a variable: the first alias that has values, and of it the top sensor."""
    for alias in (*QUANTITIES[name].aliases, DOUBTFUL.get(name)):
        matches = [
            column
            for column in table.frame
            if parse(column).stem == alias and column not in taken and table.frame[column].count()
            if _meaning(table, column) in (name, None)
        ]
        if not matches:
            continue
        first, *others = sorted(matches, key=lambda column: (parse(column).rank, key(column)))
        if others and key(others[0]) == key(first):
            raise InputError(
                f"{table.path}: both '{first}' and '{others[0]}' could be {name}. "
                f"Choose one: --column {name}={first}."
            )
        if others := [other for other in others if parse(other).marks <= parse(first).marks]:
            table.notes.append(
                f"{table.path.name}: {name} is '{first}', not {', '.join(others)}. "
                f"To choose another: --column {name}=NAME."
            )
        return first
    return None


def _meaning(table: Table, column: str) -> str | None:
    """The variable behind one of the `DOUBTFUL` names, or "" for none; None for other names."""
    stem, values = parse(column).stem, table.frame[column]
    if stem == "p":  # rain to the flux networks, and pressure to most others
        pressure = convertible(stated_unit(table, column), "Pa") or values.median() > 40
        return "surface_pressure" if pressure else "rain"
    if stem == "u":  # a component, unless it stands alone and is never negative
        alone = not any(parse(name).stem == "v" for name in table.names)
        return "wind_speed" if alone and values.min() >= 0 else "u"
    if stem == "sh":  # heat stored in the air to the networks, and specific humidity to some
        unit = stated_unit(table, column)
        is_flux = convertible(unit, "W m-2") if unit else values.min() < 0 or values.max() > 50
        is_stored = table.has("timestamp_start") or table.has("timestamp_end")
        return "sensible_heat_flux" if is_flux and not is_stored else ""
    return None


def _deficit_unit(table: Table) -> str:
    """The values cannot tell hPa from kPa, so the file's format must."""
    if table.has("timestamp_start") or table.has("timestamp_end") or table.has("vpd_f"):
        return "hPa"
    return "kPa" if table.has("tair", "pressure", "wind", "ustar") else ""


def _join(parts: list[tuple[Table, pd.DataFrame]], notes: list[str]) -> pd.DataFrame:
    parts = [(table, in_time_order(frame, table.path, notes)) for table, frame in parts]
    if len(parts) == 1:
        return parts[0][1]
    for table, frame in parts:
        if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.has_duplicates:
            raise InputError(
                f"{table.path}: files are joined by time, so each row needs a time of its own. "
                "Add a TIMESTAMP column, or give this file alone."
            )
    by_time = pd.concat([frame for _, frame in parts]).groupby(level=0)
    record = by_time.first()
    if len(record) == sum(len(frame) for _, frame in parts):
        return record
    clash = ~np.isclose(by_time.min(), by_time.max(), rtol=1e-5, atol=1e-6, equal_nan=True)
    if clash.any():
        row, at = np.argwhere(clash)[0]
        name, time = record.columns[at], record.index[row]
        holders = [
            str(table.path) for table, frame in parts if name in frame and time in frame.index
        ]
        raise InputError(
            f"{' and '.join(holders)} give different values of {name} at {time}. Give one site "
            f"at a time, or name the column to use: --column {name.removesuffix('_flagged')}=NAME."
        )
    if len({table.has("timestamp_start") for table, _ in parts}) > 1:
        notes.append(
            "The files were joined by their time stamps. TIMESTAMP_START marks the start of a "
            "period, but most loggers mark its end: check that the files agree."
        )
    return record
