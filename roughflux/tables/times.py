"""Time stamps, in the spellings of flux networks, loggers and spreadsheets."""

import re
import warnings
from collections.abc import Mapping

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from roughflux.errors import InputError

#: Columns that hold a whole stamp, the preferred one first.
STAMPS = (
    "timestamp_start", "timestamp", "date_time", "datetime", "time_stamp", "date/time",
    "timestamp_end", "timestamp_1", "date", "time",
)  # fmt: skip
PARTS = ("year", "month", "day", "doy", "hour", "minute")
TIME_COLUMNS = frozenset(STAMPS + PARTS)

NUMERIC_DATE = r"^(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d{2})(?!\d)"
COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
SPREADSHEET_EPOCH = "1899-12-30"
SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119


def parse_times(
    columns: Mapping[str, pd.Series], source: str, day_first: bool | None, notes: list[str]
) -> pd.Series | None:
    """Each row's time (NaT where unreadable), or None if the columns do not tell the date."""
    stamp = next((name for name in STAMPS if name in columns), None)
    has_parts = "year" in columns and ("doy" in columns or {"month", "day"} <= set(columns))
    if has_parts and (stamp is None or (stamp in ("date", "time") and "hour" in columns)):
        return _from_parts(columns)
    if stamp is None:
        return None
    text = columns[stamp].fillna("").str.strip()
    if stamp == "date" and "time" in columns:
        text = text.str.replace(r"[ T]00:00(:00)?$", "", regex=True)
        text = (text + " " + columns["time"].fillna("").str.strip()).str.strip()
    filled = text[text != ""]
    if filled.empty:
        return None
    times = _from_text(filled, f"{source}, column '{stamp}'", day_first, notes)
    if times is None:
        notes.append(f"{source}: '{stamp}' holds no dates, so the rows are taken in file order.")
        return None
    return times.reindex(text.index)


def _from_parts(columns: Mapping[str, pd.Series]) -> pd.Series:
    part = {
        name: pd.to_numeric(columns[name].str.replace(",", "."), errors="coerce")
        for name in PARTS
        if name in columns
    }
    hours = part.get("hour", 0 * part["year"])
    if "hour" in columns and columns["hour"].str.contains(":").any():
        clock = columns["hour"].str.extract(r"(\d+):(\d+)").astype(float)
        hours = clock[0] + clock[1] / 60
    elif hours.max() > 24:  # written as hhmm
        hours = hours // 100 + hours % 100 / 60
    if "doy" in part:
        start = pd.to_datetime({"year": part["year"], "month": 1, "day": 1}, errors="coerce")
        hours = hours + 24 * ((part["doy"] // 1 if "hour" in part else part["doy"]) - 1)
    else:
        start = pd.to_datetime({name: part[name] for name in PARTS[:3]}, errors="coerce")
    return start + pd.to_timedelta((3600 * hours + 60 * part.get("minute", 0)).round(), unit="s")


def _from_text(
    text: pd.Series, where: str, day_first: bool | None, notes: list[str]
) -> pd.Series | None:
    typical = text.iloc[len(text) // 2]
    if re.fullmatch(r"\d[.,]\d{1,9}[eE]\+?\d+", typical):
        raise InputError(
            f"{where}: a spreadsheet has rounded the time stamps to {typical}. "
            "Format the column as a whole number and save the original again."
        )
    if re.fullmatch(r"[\d., ]+", typical) and not re.match(NUMERIC_DATE, typical):
        return _from_numbers(text, typical)
    if re.fullmatch(r"\d+:\d+(:\d+)?( ?[AaPp][Mm])?", typical):
        return None
    if re.match(NUMERIC_DATE, typical):
        return _from_numeric_dates(text, where, day_first, notes)
    times = _parse(text)
    if times.isna().mean() > 0.5:
        raise InputError(f"{where}: cannot read {typical!r} as a time. Write YYYY-MM-DD HH:MM.")
    return times


def _from_numbers(text: pd.Series, typical: str) -> pd.Series | None:
    """Stamps such as YYYYMMDDHHMM, or a spreadsheet's count of days."""
    decoration = r"[.,]0{1,2}$|[., ]"
    width = len(re.sub(decoration, "", typical))
    days = pd.to_numeric(text.iloc[:1000].str.replace(",", "."), errors="coerce").median()
    if SPREADSHEET_DAYS[0] < days < SPREADSHEET_DAYS[1]:
        days = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        days = days.where(days.between(*SPREADSHEET_DAYS))
        return pd.to_datetime(days, unit="D", origin=SPREADSHEET_EPOCH).dt.round("s")
    if width not in COMPACT or not typical.startswith(("19", "20")):
        return None
    digits = text if typical.isdigit() else text.str.replace(decoration, "", regex=True)
    return pd.to_datetime(digits, format=COMPACT[width], errors="coerce")


def _parse(text: pd.Series) -> pd.Series:
    """Stamps that leave no doubt about day and month. Zones are brought to UTC."""
    typical = text.iloc[len(text) // 2]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # advice on dayfirst, which the caller has settled
        guess = guess_datetime_format(typical)
    late = text.str.contains(" 24:00", regex=False)  # loggers' name for midnight
    text = text.str.replace(" 24:00", " 00:00")
    times = pd.to_datetime(text, format=guess or "ISO8601", errors="coerce", utc=True)
    # Spreadsheets drop the clock at midnight, and loggers the fraction of a whole second.
    odd = times.isna() & text.str.contains(r"\d\D+\w+\D+\d") & ~text.str.match(NUMERIC_DATE)
    if odd.any():
        again = pd.to_datetime(text[odd], format="mixed", errors="coerce", utc=True)
        times = again.reindex(text.index) if odd.all() else times.fillna(again)
    return times.dt.tz_localize(None) + pd.to_timedelta(late.astype(int), unit="D")


def _from_numeric_dates(
    text: pd.Series, where: str, day_first: bool | None, notes: list[str]
) -> pd.Series:
    parts = text.str.extract(NUMERIC_DATE + r"[ ,T]*(.*)")
    first, second, year, clock = (parts[column] for column in parts)
    year = year.where(year.str.len() == 4, year.lt("70").map({True: "20", False: "19"}) + year)
    clock = clock.where(clock != "", "00:00")

    def read(day: pd.Series, month: pd.Series) -> pd.Series:
        # Parsed apart, since a long record has few distinct dates and fewer clocks.
        dates = pd.to_datetime(year + "-" + month + "-" + day, format="%Y-%m-%d", errors="coerce")
        clocks = pd.Series(clock.dropna().unique())
        since_midnight = _parse("2000-01-01 " + clocks) - pd.Timestamp("2000-01-01")
        return dates + clock.map(since_midnight.set_axis(clocks))

    readings = {True: read(first, second), False: read(second, first)}
    unread = {order: int(times.isna().sum()) for order, times in readings.items()}
    if day_first is not None:
        if unread[day_first] > unread[not day_first]:
            example = text[readings[day_first].isna() & readings[not day_first].notna()].iloc[0]
            order = "day" if day_first else "month"
            raise InputError(f"{where}: {example!r} cannot have the {order} first.")
        return readings[day_first]
    if min(unread.values()) > parts[0].isna().sum() and (
        (readings[True].isna() & readings[False].notna()).any()
        and (readings[False].isna() & readings[True].notna()).any()
    ):
        raise InputError(
            f"{where}: some dates have the day first and some the month. Write YYYY-MM-DD HH:MM."
        )
    if unread[True] != unread[False] or readings[True].equals(readings[False]):
        return readings[unread[True] <= unread[False]]
    unbroken = [
        order
        for order, times in readings.items()
        if times.sort_values().diff().max() < pd.Timedelta(hours=12)
    ]
    if len(unbroken) != 1:
        example = text[readings[True] != readings[False]].iloc[0]
        raise InputError(
            f"{where}: in {example!r} day and month are ambiguous. "
            "Give --day-first or --month-first (in Python, day_first=True or False)."
        )
    notes.append(
        f"{where}: day and month are ambiguous; the {'day' if unbroken[0] else 'month'} was "
        "taken to come first, which alone gives an unbroken record."
    )
    return readings[unbroken[0]]
