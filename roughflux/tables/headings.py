"""A column's heading: its name, and the unit that stands in brackets after it or in a row below."""

import re
import unicodedata

_BRACKETED = re.compile(r"(.+?)([\s_]*)(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")
_UNITS_THAT_BEGIN_WITH_A_DIGIT = re.compile(r"1|1e-\d|0 ?- ?1|1 ?/.+")
#: A header in capitals changes its units too, though "Mm" is no megametre in a weather record.
_SYMBOLS = {
    symbol.lower(): symbol
    for symbol in ("kg", "g", "km", "m", "cm", "mm", "s", "h", "hr", "d", "day", "W", "J", "MJ")
}
_NO_UNIT = ("-", "--", "#", "none", "avg", "smp")


def name_and_unit(heading: str) -> tuple[str, str]:
    """The parts of "wind (m/s)". A height, as in "wind (10 m)", or an index is part of the name."""
    heading = unicodedata.normalize("NFKC", heading).strip().strip("\ufeff\u200b")
    if not (match := _BRACKETED.fullmatch(heading)):
        return heading, ""
    name, gap, unit = match[1], match[2], (match[3] or match[4] or "").strip()
    is_index = unit.isdigit() and not gap and bool(match[3])  # a logger's array: T(1), T(2)
    if unit[:1].isdigit() and (is_index or not _UNITS_THAT_BEGIN_WITH_A_DIGIT.fullmatch(unit)):
        return heading, ""
    return name, unit


def key(heading: str) -> str:
    """A column's name without its unit, letter case or choice of separator."""
    return re.sub(r"[\s_-]+", "_", name_and_unit(heading)[0].lower())


def plain_unit(text: str) -> str:
    """A unit without its brackets, from EddyPro's spelling too, or "" if `text` gives none."""
    unit = re.sub(r"^\(([^()]*)\)$", r"\1", text.strip("[] "))
    if re.fullmatch(r"([A-Za-zμ]+[+-]\d)+", unit) and "+" in unit:  # as in [kg+1m-1s-2]
        unit = " ".join(re.findall(r"[A-Za-zμ]+[+-]\d", unit)).replace("+", "")
    if re.fullmatch(r"deg(rees?)?([_ ]?(from[_ ]north|n))?|decimal degrees|°|o", unit.lower()):
        return "degree"
    words = re.findall("[A-Za-z]+", unit)
    if words and all(word.lower() in _SYMBOLS for word in words):
        return re.sub("[A-Za-z]+", lambda word: _SYMBOLS[word[0].lower()], unit)
    return "" if unit.lower() in _NO_UNIT else unit
