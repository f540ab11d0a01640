"""Quality flags: which column each one speaks of, and which of its values mean filled or bad."""

import re
from typing import NamedTuple

import pandas as pd

from roughflux.tables.headings import key
from roughflux.tables.table import Table
from roughflux.tower.names import TOP, Name, parse
from roughflux.tower.site_files import holds_means, is_toa5

_FLAG = re.compile(
    r"(?P<prefix>qcf?)_(?P<named>.+)"
    r"|(?P<before>.+)_(?P<suffix>f?qc(?:ok)?|ssitc_test|flag)(?P<after>(?:_pi|_\d+|_a)*)"
)
_GRADES = ("qc_", "qcf_", "ssitc_test")
#: A day or month is rejected if less than this share of it was measured or well filled.
LEAST_GOOD_SHARE = 0.5


class Flag(NamedTuple):
    """The key of the column that a flag speaks of, and the word that makes it a flag."""

    subject: str
    style: str


def as_flag(heading: str) -> Flag | None:
    """What a heading such as H_QC, qc_H, H_fqc or H_SSITC_TEST_1_1_1 means, if it is a flag's."""
    if not (match := _FLAG.fullmatch(key(heading))):
        return None
    if match["prefix"]:
        return Flag(match["named"], f"{match['prefix']}_")
    filled = "_f" if match["suffix"].startswith("fqc") else ""
    style = match["suffix"].replace("fqc", "qc") if "ok" in match["suffix"] else match["suffix"]
    return Flag(match["before"] + filled + match["after"], style)


def rejected(table: Table, column: str, also: str = "") -> pd.Series | None:
    """1 where the file marks a column as filled or bad, else 0; None if it cannot tell.

    The flags of the stem `also` count too, if they are of the same sensor.
    """
    name, marks = parse(column), []
    for heading in table.frame:
        flag = as_flag(heading)
        other = parse(flag.subject if flag else heading)
        if flag and other.stem in (name.stem, also) and _speaks_of(other, flag.style, name):
            marks.append(_bad_rows(table, heading, flag.style))
        elif not flag and name.is_filled and _is_unfilled_form(other, name):
            marks.append(table.frame[heading].isna() & table.frame[column].notna())
    known = [rows for rows in marks if rows is not None]
    return pd.concat(known, axis=1).any(axis=1).astype(float) if known else None


def _same_sensor(one: Name, other: Name) -> bool:
    return (one.position or TOP) == (other.position or TOP)


def _is_unfilled_form(other: Name, name: Name) -> bool:
    return other.stem == name.stem and not other.is_filled and _same_sensor(other, name)


def _speaks_of(subject: Name, style: str, name: Name) -> bool:
    everywhere = subject.position is None and style in _GRADES
    return (everywhere or _same_sensor(subject, name)) and subject.marks <= name.marks


def _bad_rows(table: Table, heading: str, style: str) -> pd.Series | None:
    flag = table.frame[heading]
    if style == "qcok":  # La Thuile: 1 for measured or well filled
        return flag < LEAST_GOOD_SHARE
    if style in _GRADES:
        return flag > _worst_grade_kept(table, style)
    if style == "qc" and is_toa5(table):
        return flag > 6
    if style == "qc" and holds_means(table) and flag.max() <= 1:
        return flag < LEAST_GOOD_SHARE
    if style == "flag" and flag.min() != 0:
        table.notes.append(f"{table.path.name}: '{heading}' is never 0, so it was not understood.")
        return None
    return flag > 0  # FLUXNET, REddyProc and their kin: anything else is gap-filled


def _worst_grade_kept(table: Table, style: str) -> int:
    """EddyPro does not say which of its three scales it used, so the grades must."""
    alike = [name for name in table.frame if (flag := as_flag(name)) and flag.style == style]
    grades = table.frame[alike].stack().dropna()
    if grades.max() <= 2 or (grades.min() == 0 and not grades.between(3, 8).any()):
        return 1  # Mauder and Foken's 0, 1 and 2
    if grades.max() > 5 or is_toa5(table):
        return 6  # Foken's 1 to 9
    note = (
        f"{table.path.name}: no grade is above 5, so they were taken as Göckede's 1 to 5, of which "
        "5 is bad. If they are Foken's 1 to 9, all are good: give --keep-flagged."
    )
    if grades.max() == 5 and note not in table.notes:
        table.notes.append(note)
    return 4
