"""Time stamps, in the spellings of flux networks, loggers and spreadsheets."""

import re
import warnings
from collections.abc import Mapping

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from roughflux.errors import InputError
from roughflux.tables.headings import key

#: Columns that hold a whole stamp, the preferred one first.
STAMPS = (
    "timestamp_start", "timestamp", "date_time", "datetime", "time_stamp", "date/time",
    "timestamp_middle", "timestamp_end", "timestamp_1", "valid_time", "date", "time",
)  # fmt: skip
PARTS = ("year", "month", "day", "doy", "hour", "minute", "second")
TIME_COLUMNS = frozenset(STAMPS + PARTS)
#: Short names are times only where they stand together: "dd" alone is the wind's direction.
SHORT_PARTS = re.compile(
    r" (?P<year>year|yr|yy|yyyy) (?P<month>month|mon|mo|mm) (?P<day>day|dy|dd)"
    r"( (?P<hour>hour|hr|hh)( (?P<minute>minute|min|mn|mm)( (?P<second>second|sec|ss))?)?)? "
)

_MONTH = r"[^\W\d]{3,9}\.?"
#: The start of a cell that is a date.
DATE = re.compile(
    rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d{{4}}|\d\d)|\d{{8}}T\d+"
    rf"|([^\W\d]+, )?(\d\d?[-. ]+{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?, \d{{4}}))(?![\d.])"
)
CLOCK = re.compile(r"\d+:\d+(:[\d.]+)?( ?[AaPp][Mm])?")
OFFSET = r":\d\d(?:\.\d+)? ?(?:UTC|GMT)?[-+](?!00:?00)\d\d?(?::?\d\d)?$"
ZONE = r":\d\d(?:\.\d+)? ?(?:Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)$"
NUMERIC_DATE = r"^(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d{2})(?!\d)"
COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
SPREADSHEET_EPOCH = "1899-12-30"
SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
UNIX_SECONDS = (10**9, 19 * 10**8)  # 2001 to 2030; larger numbers are YYYYMMDDHH


class AmbiguousDates(InputError):
    """Day and month cannot be told apart. A caller that has an option for it may name that."""


def time_columns(names: list[str], row: list[str]) -> dict[str, int]:
    """The position of each of `TIME_COLUMNS`: by its name, or else by what a `row` holds."""
    keys = [re.sub(r"_(utc|gmt|z)$", "", key(name)) for name in names]
    found = {name: keys.index(name) for name in sorted(TIME_COLUMNS.intersection(keys))}
    if match := SHORT_PARTS.search(joined := f" {' '.join(keys)} "):
        parts = [part for part, name in match.groupdict().items() if name]
        found |= {part: joined.count(" ", 1, match.start(part)) for part in parts}
    if found.keys().isdisjoint(STAMPS[:-1]) and "year" not in found:
        cells = dict(enumerate(row[: len(names)]))
        dates = [at for at, cell in cells.items() if DATE.match(cell)]
        if dates and found.get("time") not in dates:
            found = {part: at for part, at in found.items() if at != dates[0]} | {"date": dates[0]}
            if CLOCK.fullmatch(cells.get(dates[0] + 1, "")) and "hour" not in found:
                found.setdefault("time", dates[0] + 1)
    return found


def parse_times(
    columns: Mapping[str, pd.Series],
    unit: str,
    source: str,
    day_first: bool | None,
    notes: list[str],
) -> pd.Series | None:
    """Each row's time (NaT where unreadable), or None if the columns do not tell the date.

    `unit` is what the header says of them, such as "DD/MM/YYYY" or "hours since 2000-01-01".
    """
    columns = {part: column.fillna("").str.strip() for part, column in columns.items()}
    stamp = next((name for name in STAMPS if name in columns and columns[name].any()), None)
    has_parts = "year" in columns and ("doy" in columns or {"month", "day"} <= set(columns))
    if has_parts and (stamp is None or (stamp in ("date", "time") and "hour" in columns)):
        return _from_parts(columns)
    if has_parts and stamp == "time" and not columns["time"].str.match(DATE).any():
        return _from_parts(columns | {"hour": columns["time"]})
    if stamp is None and set(columns) == {"year", "month"}:
        months = _from_parts(columns | {"day": pd.Series("1", columns["year"].index)})
        return months if months.dropna().is_unique else None
    if stamp is None:
        return None
    text, where = columns[stamp], f"{source}, column '{columns[stamp].name}'"
    if " since " in unit:
        return _from_counts(text, unit, where)
    if day_first is None and (stated := re.search(r"(?i)(?:(d)\W?m+|m\W?d+)\W?y", unit)):
        day_first = bool(stated[1])
    clock = columns.get("time", columns.get("hour")) if stamp != "time" else None
    if clock is not None and text.str.contains(r"[ T]0*[1-9]\d?:|:0*[1-9]|\d{9}").any():
        clock = None  # the stamps have a clock of their own
    if clock is not None and clock.str.match(DATE).any():
        text, clock = clock, None
    elif clock is not None and clock.str.contains(":").any():
        dates = text.str.replace(r"[ T]0?0:00(:00)?$", "", regex=True)
        text, clock = (dates + " " + clock).where(dates != "", "").str.strip(), None
    elapsed = re.fullmatch(r"s|sec|seconds|min|minutes|h|hours", unit) and text.str.len().max() < 8
    times = None if elapsed else _from_text(text[text != ""], where, day_first, notes)
    if times is None:
        notes.append(f"{source}: '{stamp}' holds no dates, so the rows are taken in file order.")
        return None
    times = times.reindex(text.index)
    return times if clock is None else _with_clock(times, columns | {"hour": clock})


def _number(text: pd.Series) -> pd.Series:
    return pd.to_numeric(text.str.replace(",", "."), errors="coerce")


def _from_counts(text: pd.Series, unit: str, where: str) -> pd.Series:
    step, _, origin = unit.partition(" since ")
    try:
        start = pd.to_datetime(origin, utc=True, yearfirst=True).tz_localize(None)
        length = pd.Timedelta(f"1 {step}").total_seconds()
        return start + pd.to_timedelta((_number(text) * length).round(), unit="s")
    except (ValueError, OverflowError):
        raise InputError(
            f"{where}: the unit {unit!r} gives no dates. Use one like 'hours since 2000-01-01'."
        ) from None


def _from_parts(columns: Mapping[str, pd.Series]) -> pd.Series:
    year = _number(columns["year"].str.replace(r"^([12])[., ](\d{3})$", r"\1\2", regex=True))
    year = year.mask(year < 100, year + 1900 + 100 * (year < 70))
    if "doy" in columns:
        days = _number(columns["doy"])
        days = (days // 1 if "hour" in columns else days).where(days.between(0, 368)) - 1
        start = pd.to_datetime({"year": year, "month": 1, "day": 1}, errors="coerce")
        start += pd.to_timedelta((86400 * days).round(), unit="s")
    else:
        date = {"year": year} | {part: _number(columns[part]) for part in ("month", "day")}
        start = pd.to_datetime(date, errors="coerce")
    return _with_clock(start, columns) if "hour" in columns else start


def _with_clock(dates: pd.Series, columns: Mapping[str, pd.Series]) -> pd.Series:
    if columns["hour"].str.contains(":").any():
        return dates + _since_midnight(columns["hour"].where(columns["hour"] != ""))
    hours = _number(columns["hour"])[dates.notna()]
    hours = hours.where(hours.between(0, 240_000) & (hours != 9999))
    # By their share, since a code for a gap may be large too.
    if (hours > 2400).mean() > 0.2:  # written as hhmmss
        hours = hours // 10_000 + hours // 100 % 100 / 60 + hours % 100 / 3600
    elif (hours > 24).mean() > 0.2:  # as hhmm
        hours = hours // 100 + hours % 100 / 60
    hours = hours.where(hours <= 24)
    # A decimal hour holds the minutes already.
    seconds = 3600 * (hours // 1 if "minute" in columns else hours)
    for part, length in (("minute", 60), ("second", 1)):
        if part in columns:
            seconds += length * _number(columns[part]).where(lambda n: n.between(0, 60))
    return dates + pd.to_timedelta(seconds.round(), unit="s")


def _since_midnight(clock: pd.Series) -> pd.Series:
    """Each distinct clock is parsed once, since a long record has few."""
    distinct = pd.Series(clock.dropna().unique())
    # Some countries write 13.30.
    text = "2000-01-01 " + distinct.str.replace(r"^(\d\d?)\.(\d\d)$", r"\1:\2", regex=True)
    return clock.map((_parse(text) - pd.Timestamp("2000-01-01")).set_axis(distinct))


def _from_text(
    text: pd.Series, where: str, day_first: bool | None, notes: list[str]
) -> pd.Series | None:
    typical = text.iloc[len(text) // 2]
    if re.fullmatch(r"\d[.,]\d{1,9}[eE]\+?\d+", typical):
        raise InputError(
            f"{where}: a spreadsheet has rounded the time stamps to {typical}. "
            "Format the column as a whole number and save the original again."
        )
    if re.fullmatch(r"-?[\d., ]+", typical) and not DATE.match(typical):
        return _from_numbers(text, typical)
    if CLOCK.fullmatch(typical):
        return None
    if text.str.contains(OFFSET).any():
        bare = text[text.str.match(DATE) & ~text.str.contains(ZONE)]
        if len(bare):
            raise InputError(
                f"{where}: {bare.iloc[0]!r} on line {bare.index[0]} lacks the offset from UTC "
                "that other times have. Give it to all or to none."
            )
        # To the parser "UTC+1" is an hour west, as in POSIX.
        text = text.str.replace(r" ?(?:UTC|GMT)(?=[-+])", "", regex=True)
    if re.match(NUMERIC_DATE, typical):
        return _from_numeric_dates(text, where, day_first, notes)
    times = _parse(text.str.replace("_", " "))
    if times.isna().mean() > 0.5:
        raise InputError(f"{where}: cannot read {typical!r} as a time. Write YYYY-MM-DD HH:MM.")
    return times


def _from_numbers(text: pd.Series, typical: str) -> pd.Series | None:
    """Stamps such as YYYYMMDDHHMM, a spreadsheet's count of days, or Unix's of seconds."""
    decoration = r"[.,]0{1,2}$|[., ]"
    width = len(re.sub(decoration, "", typical))
    sample = _number(text.iloc[:1000]).dropna()
    if SPREADSHEET_DAYS[0] < sample.median() < SPREADSHEET_DAYS[1]:
        if sample.sort_values().diff().median() > 31:  # more likely the seconds of a day
            return None
        days = _number(text).where(lambda days: days.between(*SPREADSHEET_DAYS))
        return pd.to_datetime(days, unit="D", origin=SPREADSHEET_EPOCH).dt.round("s")
    if UNIX_SECONDS[0] < sample.median() < UNIX_SECONDS[1]:
        if (
            pd.to_datetime(text.iloc[:1000], format="%y%m%d%H%M", errors="coerce").notna().mean()
            > 0.5
        ):
            return None  # They may as well be dates with a short year.
        return pd.to_datetime(_number(text).where(lambda s: s.between(*UNIX_SECONDS)), unit="s")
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
    odd = text[times.isna()]
    odd = odd[odd.str.contains(r"\d\D+\w+\D+\d") & ~odd.str.match(NUMERIC_DATE)]
    if len(odd):
        again = pd.to_datetime(odd, format="mixed", errors="coerce", utc=True)
        times = again if len(odd) == len(text) else times.fillna(again)
    return times.dt.tz_localize(None) + pd.to_timedelta(late.astype(int), unit="D")


def _from_numeric_dates(
    text: pd.Series, where: str, day_first: bool | None, notes: list[str]
) -> pd.Series:
    parts = text.str.extract(NUMERIC_DATE + r"[ ,T]*(.*)")
    first, second, year, clock = (parts[column] for column in parts)
    year = year.where(year.str.len() == 4, year.lt("70").map({True: "20", False: "19"}) + year)
    since_midnight = _since_midnight(clock.where(clock != "", "00:00"))

    def read(day: pd.Series, month: pd.Series) -> pd.Series:
        dates = pd.to_datetime(year + "-" + month + "-" + day, format="%Y-%m-%d", errors="coerce")
        return dates + since_midnight

    readings = {True: read(first, second), False: read(second, first)}
    unread = {order: int(times.isna().sum()) for order, times in readings.items()}
    if day_first is not None:
        if unread[day_first] > unread[not day_first]:
            example = text[readings[day_first].isna() & readings[not day_first].notna()].iloc[0]
            part = "day" if day_first else "month"
            raise InputError(f"{where}: {example!r} cannot have the {part} first.")
        return readings[day_first]
    if parts[2].str.len().max() == 2 and parts[2].nunique() > first.nunique():
        raise InputError(
            f"{where}: in {text.iloc[0]!r} the year may come first or last. Write YYYY-MM-DD HH:MM."
        )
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
        if times.sort_values().diff().max() < pd.Timedelta(days=1)
    ]
    if len(unbroken) == 1:
        order, reason = unbroken[0], "which alone gives an unbroken record"
    elif text.str.match(r"\d+\.").any():
        order, reason = True, "as is usual in dates with dots"
    else:
        example = text[readings[True] != readings[False]].iloc[0]
        raise AmbiguousDates(
            f"{where}: in {example!r} day and month are ambiguous. Write YYYY-MM-DD, or state the "
            "order in the header, as 'time (DD/MM/YYYY)' or 'time (MM/DD/YYYY)'."
        )
    notes.append(
        f"{where}: day and month are ambiguous; the {'day' if order else 'month'} was "
        f"taken to come first, {reason}."
    )
    return readings[order]
