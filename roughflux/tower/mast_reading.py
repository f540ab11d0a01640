"""A mast's file: a column for each level, or a row for each level with a column of heights."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from roughflux.errors import InputError, unknown
from roughflux.tables.headings import key
from roughflux.tables.table import Table, in_time_order, only_table
from roughflux.tower.columns import stated_unit, to_si
from roughflux.tower.names import QUANTITIES, parse
from roughflux.tower.site_files import read_site_file
from roughflux.units import convert, convertible

WIND, TEMPERATURE, LENGTH = "wind_speed", "air_temperature", "obukhov_length"
WORDS = {
    WIND: {"u", "v", "ws", "wind", "speed", "spd", "wspd", "windspeed", "ff", "vel", "velocity"},
    TEMPERATURE: {"t", "ta", "tair", "temp", "temperature", "airtc"},
}
#: Words that leave a column the mean of its level. Any other ("max", "dir", "soil") rules it out.
HARMLESS = {"", "avg", "ave", "average", "mean", "air", "at", "agl", "ms", "mps", "c", "degc", "k"}
BOOMS = {"a", "b", "n", "e", "s", "w", "ne", "nw", "se", "sw", "wvt"}
HEIGHT = re.compile(r"(\d+(?:[.,p]\d+)?)[ _]?(cm|ft|m(?:et(?:er|re)s?)?)(?=[nsew]{0,2}(?![a-z/]))")
METRES = {"cm": 0.01, "ft": 0.3048}
LONG_FORM = {
    "height": {"height", "z", "height_m", "z_m"},
    WIND: {*QUANTITIES[WIND].aliases, *WORDS[WIND], "u_ms", "wind_speed_ms"},
    TEMPERATURE: {*QUANTITIES[TEMPERATURE].aliases, *WORDS[TEMPERATURE]},
    LENGTH: set(QUANTITIES[LENGTH].aliases),
}


@dataclass(frozen=True)
class Mast:
    """Profiles in SI: a row for each time, and a column for each height (m above the ground)."""

    wind_speed: pd.DataFrame
    air_temperature: pd.DataFrame | None = None
    obukhov_length: pd.Series | None = None
    source: str = "the mast"
    notes: list[str] = field(default_factory=list)


def read_mast(
    file: str | os.PathLike[str],
    *,
    winds: Mapping[str, float] | None = None,
    temperatures: Mapping[str, float] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    day_first: bool | None = None,
) -> Mast:
    """Read a mast's file, taking heights from names like WS_10m or from a column of heights.

    `winds` and `temperatures` map columns to heights (m) where the names do not tell them.
    `columns` names the column of "obukhov_length" and, in a file with a row for each level, of
    "height", "wind_speed" and "air_temperature". `units` and `day_first` are as in `read_tower`.
    """
    given = {WIND: dict(winds or {}), TEMPERATURE: dict(temperatures or {})}
    columns = dict(columns or {})
    for name in columns.keys() - LONG_FORM.keys():
        raise unknown("variable", name, LONG_FORM)
    named = [*given[WIND], *given[TEMPERATURE], *columns.values()]
    keys = set(map(key, named)).union(*LONG_FORM.values())

    def wanted(name: str) -> bool:
        return key(name) in keys or parse(name).stem in keys or _level(name) is not None

    path = Path(file)
    table = only_table(read_site_file(path, wanted, day_first, {}) or [Table(path, [])], path)
    table.frame = table.frame.dropna(how="all", axis=1)
    for name in named:
        if table.find(name) is None:
            raise table.no_column(name)
    stated = {key(name): unit for name, unit in (units or {}).items()}
    for name in stated.keys() - set(map(key, table.names)) - LONG_FORM.keys():
        raise unknown("column to give a unit for:", name, [*table.names, *LONG_FORM])

    def unit_of(column: str, name: str) -> str:
        return stated.get(key(column)) or stated.get(name) or stated_unit(table, column)

    def read(column: str, name: str) -> pd.Series:
        return to_si(table, column, QUANTITIES[name], unit_of(column, name))[0]

    def single(name: str) -> str | None:
        if name in columns:
            return table.find(columns[name])
        unplaced = [column for column in table.frame if parse(column).position is None]
        return next((c for c in unplaced if {key(c), parse(c).stem} & LONG_FORM[name]), None)

    table.frame = in_time_order(table.frame, table.path, table.notes)
    length = read(column, LENGTH) if (column := single(LENGTH)) else None
    if (height := single("height")) and single(WIND) and not given[WIND]:
        unit = unit_of(height, "height") or "m"
        if not convertible(unit, "m"):
            raise InputError(f"{table.path}: '{height}' is in {unit!r}. State --unit height=m.")
        heights = convert(table.frame[height], unit, "m")
        profile = _profile_labels(heights)
        levels = {
            name: read(column, name).groupby([profile, heights.to_numpy()]).mean().unstack()
            for name in WORDS
            if (column := single(name))
        }
        if length is not None:
            length = length.groupby(profile).first().reindex(levels[WIND].index)
    else:
        levels = {}
        for name in WORDS:
            by_name = {table.find(c) or c: z for c, z in given[name].items()}
            if by_name := by_name or _heights_in_names(table, name):
                levels[name] = _by_height({c: read(c, name) for c in by_name}, by_name, table)
    if WIND not in levels or levels[WIND].shape[1] < 2:
        raise InputError(
            f"{table.path}: wind at two heights or more is needed. The columns are: "
            f"{table.listing()}. Name them like WS_10m, or give each as --wind NAME=HEIGHT."
        )
    return Mast(levels[WIND], levels.get(TEMPERATURE), length, str(file), table.notes)


def _level(name: str) -> tuple[str, float, bool] | None:
    """The variable and height in a name such as v1_40m_avg, and whether the height had a unit."""
    text = key(name)
    if match := HEIGHT.search(text):
        scale = METRES.get(match[2], 1.0)
    elif len(numbers := list(re.finditer(r"(\d+(?:[.,p]\d+)?)", text))) == 1:
        match, scale = numbers[0], 0.0
    else:
        return None
    words = set(re.split(r"[^a-z]+", f"{text[: match.start()]} {text[match.end() :]}"))
    words -= HARMLESS | BOOMS
    for variable, allowed in WORDS.items():
        if (words and words <= allowed) or (not words and variable == WIND and text == match[0]):
            if not words and not scale:
                return None
            return variable, float(re.sub("[,p]", ".", match[1])) * (scale or 1), scale > 0
    return None


def _heights_in_names(table: Table, variable: str) -> dict[str, float]:
    levels = {name: level for name in table.frame if (level := _level(name))}
    levels = {name: level for name, level in levels.items() if level[0] == variable}
    certain = {name: level[1] for name, level in levels.items() if level[2]}
    heights = certain or {name: level[1] for name, level in levels.items()}
    option = "--wind" if variable == WIND else "--temperature"
    if {"u", "v"} <= {re.split("[^a-z]", key(name))[0] for name in heights}:
        raise InputError(
            f"{table.path}: {', '.join(heights)} look like components of the wind. "
            "Give columns of its speed, each as --wind NAME=HEIGHT."
        )
    if len(heights) > 1 and not certain:
        ordered = sorted(set(heights.values()))
        if ordered[0] <= 1 and np.all(np.diff(ordered) == 1):
            doubt = (
                f"{table.path}: the numbers in {', '.join(heights)} may count sensors and not "
                f"metres. Give each height as {option} NAME=HEIGHT."
            )
            if variable == WIND:
                raise InputError(doubt)
            table.notes.append(doubt)
            return {}
        table.notes.append(f"The numbers in {', '.join(heights)} were taken as heights in metres.")
    return heights


def _by_height(
    values: dict[str, pd.Series], heights: dict[str, float], table: Table
) -> pd.DataFrame:
    frame, levels = pd.DataFrame(values), {}
    for height in sorted(set(heights.values())):
        names = [name for name in heights if heights[name] == height]
        # A stalled cup must spoil its level, not halve it.
        levels[height] = frame[names].mean(axis=1, skipna=False).where(frame[names].all(axis=1), 0)
        if len(names) > 1:
            table.notes.append(f"{' and '.join(names)} were averaged, being at {height:g} m.")
    return pd.DataFrame(levels)


def _profile_labels(heights: pd.Series) -> pd.Index:
    """Rows belong together by their time or else by how often their height has come before."""
    if isinstance(heights.index, pd.DatetimeIndex) and heights.index.has_duplicates:
        return heights.index
    return pd.Index(heights.groupby(heights.to_numpy()).cumcount())
