"""Decide which variable of the files is which of roughflux's."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from roughflux.errors import InputError, unknown
from roughflux.grid.files.formats import listing
from roughflux.grid.forcing.evidence import plain
from roughflux.grid.forcing.layout import Entry
from roughflux.grid.forcing.names import ESSENTIAL, KNOWN, MASKS, OTHER_STANDARD_NAMES
from roughflux.grid.forcing.product import Alias
from roughflux.grid.forcing.record import Record, Series
from roughflux.grid.forcing.scan import Kind

# Files label the air's humidity "surface_specific_humidity" too often for that to be trusted.
_BY_STANDARD_NAME = {
    known.standard_name: name
    for name, known in KNOWN.items()
    if known.standard_name and name != "surface_humidity"
} | OTHER_STANDARD_NAMES
_PREFERENCE = {name: rank for rank, name in enumerate(_BY_STANDARD_NAME)}
# A statistic of a variable often carries the variable's own standard name.
_STATISTIC = re.compile(
    r"(^|_)(std|stddev|stdev|sd|err|error|unc|qc|flag|min|max)_|maximum|minimum|deviation|variance",
    re.IGNORECASE,
)
#: What towers, CESM, CORDEX, MERRA-2 and others call net radiation.
_NET_NAMES = r"(r_?n(et)?|net_?(rad|[sl]w)|[sl]w_?net|q_?star|f[sl]ns|r[sl]n?s|[sl]wgnt)([_\d].*)?"
_SEA_MASKS = ("sea_area_fraction", "sea_binary_mask")
_RATIO_AS_HUMIDITY = "mixing_ratio", "specific_humidity"
_LAYERED = ("soil_temperature", "initial_soil_temperature")
# All else in a model's initial state is out of date within hours.
_OF_A_STATE = ("surface_temperature", *MASKS)


def recognise(record: Record, chosen: Mapping[str, str]) -> tuple[dict[str, Alias], list[str]]:
    """The alias behind each of roughflux's names that the record can supply, and notes.

    The user's choice comes first, then roughflux's own name, a product's name, and the CF
    standard name. A choice of "" leaves a variable out.
    """
    found = {target: _chosen(record, target, name) for target, name in chosen.items()}
    claimed = {alias.name for alias in found.values()}
    candidates = [
        (rank, alias)
        for name, series in record.series.items()
        for rank, alias in _candidates(name, series.entry, series.kinds[0])
        if name not in claimed or alias.variable == "precipitation"
    ]
    # Of several initial states, the one that is nearest the record's start is taken.
    candidates.sort(key=lambda pair: (pair[0][0], _age(record, pair[1]), pair[0]))
    notes = []
    for rank, alias in candidates:
        target = alias.variable
        if target in found:
            continue
        rivals = [a.name for other, a in candidates if (other, a.variable) == (rank, target)]
        synonyms = tuple(other for _, other in candidates if _is_synonym(other, alias))
        found[target] = replace(alias, synonyms=synonyms)
        if len(rivals) > 1 and not alias.product:
            found[target] = Alias("", target)
            notes.append(
                f"{listing(rivals)} could each be {target}, so none is used. {cure(alias)}"
            )
    return {target: alias for target, alias in found.items() if alias.name}, notes


def _is_synonym(other: Alias, alias: Alias) -> bool:
    renamed = replace(other, name=alias.name, common=alias.common)
    return bool(alias.product) and other.name != alias.name and renamed == alias


def cure(alias: Alias) -> str:
    """How the user names a variable."""
    return f'Choose with  variables = {{ {alias.variable} = "{alias.name}" }}  under [forcing].'


def is_needed(chosen: Mapping[str, str], kind: Kind) -> bool:
    """Whether a run without these files would fail, or have another surface."""
    vital = {*ESSENTIAL, *MASKS, "sea_ice_fraction", "sea_level_pressure"}
    return any(
        name in chosen.values()
        or any(alias.variable in vital for _, alias in _candidates(name, entry, kind))
        for name, entry in kind.layout.entries.items()
    )


def _age(record: Record, alias: Alias) -> float:
    series = record.series[alias.name]
    if not series.initial:
        return -1
    starts = [
        s.seconds[0] for s in record.series.values() if s.seconds is not None and not s.initial
    ]
    return 0 if series.seconds is None else abs(series.seconds[0] - min(starts, default=0))


def _candidates(name: str, entry: Entry, kind: Kind) -> Iterator[tuple[tuple[int, ...], Alias]]:
    """What a variable may be, each with a rank: the lower, the stronger its claim."""
    for rank, alias in _meanings(name, entry, kind):
        target = alias.variable
        starts_a_store = target.startswith("initial_")
        if alias.product and starts_a_store != kind.initial and target not in _OF_A_STATE:
            continue
        if target in KNOWN and (not entry.levels or target in _LAYERED):
            yield rank, alias


def _meanings(name: str, entry: Entry, kind: Kind) -> Iterator[tuple[tuple[int, ...], Alias]]:
    evidence, attrs = kind.evidence, entry.attrs
    key = evidence.key(name)
    if key in KNOWN:
        # In GRIB, u and v are winds at some other level than 10 m.
        yield (3 if "GRIB_paramId" in attrs else 0,), Alias(name, key)
    elif aliases := evidence.meanings(name, attrs):
        for alias in aliases:
            assert alias.product
            names = [(other.name, other.variable) for other in alias.product.aliases]
            rank = evidence.products.index(alias.product), names.index((alias.name, alias.variable))
            yield (1, *rank), replace(alias, name=name)
    elif not _STATISTIC.search(f"{name}_{attrs.get('cell_methods')}"):
        standard = key in _BY_STANDARD_NAME or key in _SEA_MASKS
        stated = key if standard else str(attrs.get("standard_name")).strip()
        # GRIB calls every temperature "air_temperature", that of the ground too.
        if stated == "air_temperature" and attrs.get("GRIB_typeOfLevel") == "surface":
            stated = "surface_temperature"
        if stated in _BY_STANDARD_NAME:
            yield (2, _PREFERENCE[stated]), Alias(name, _BY_STANDARD_NAME[stated])
        elif stated in _SEA_MASKS:
            yield (2, len(_PREFERENCE)), Alias(name, "land_fraction", scale=-1, offset=1)


def spelling(record: Record, name: str) -> str:
    """A name as the files spell it. In a table, the case of its letters does not count."""
    spelt = (series.kinds[0].evidence.find(name) for series in record.series.values())
    return name if name in record.series else next(filter(None, spelt), name)


def _chosen(record: Record, target: str, name: str) -> Alias:
    """What is known of a product's variable holds when the user picks it, too."""
    if target not in KNOWN:
        swapped = name in KNOWN and f"Write it the other way round: {name} = {target!r}."
        raise InputError(f"Under variables: {swapped or unknown('variable', target, KNOWN)}")
    if not name:
        return Alias("", target)
    if (name := spelling(record, name)) not in record.series:
        error = unknown("variable", name, record.series)
        raise InputError(f"In {listing(record.paths, 1)}, for {target}: {error}")
    series = record.series[name]
    if target.endswith("wave_down") and is_net(name, series):
        raise InputError(f"In {series.file.path}, for {target}: {net_radiation_cure(name)}")
    aliases = series.kinds[0].evidence.meanings(name, series.entry.attrs)
    for alias in aliases:
        if alias.variable == target:
            return replace(alias, name=name, doubt="")
    for alias in aliases[:1]:
        height = alias.height if (alias.variable, target) == _RATIO_AS_HUMIDITY else None
        return Alias(name, target, height, alias.units, period=alias.period, product=alias.product)
    return Alias(name, target)


def is_net(name: str, series: Series) -> bool:
    """Whether a variable is net radiation, by its product or by what it calls itself."""
    attrs = series.entry.attrs
    known = [alias.variable for alias in series.kinds[0].evidence.meanings(name, attrs)]
    words = known or [name, *(str(attrs.get(key)) for key in ("standard_name", "long_name"))]
    if not known and re.fullmatch(_NET_NAMES, plain(name)):
        return True
    radiation = r"(?=.*(short|long|solar|thermal|radia|^[sl]w|_[sl]w))"
    return any(re.match(rf"{radiation}(.*_)?net(_|$)", plain(text)) for text in words)


def net_radiation_cure(name: str) -> str:
    return (
        f"'{name}' is net radiation, from which the surface's own part has been taken already, so "
        "it cannot stand for the downward radiation. Download that (ERA5's is ssrd and strd)."
    )


def keep_one_form(
    found: dict[str, Alias], chosen: Mapping[str, str], forms: tuple[tuple[str, ...], ...]
) -> None:
    """Of several ways to give one thing, keep the user's choice, or else the first."""
    complete = [form for form in forms if all(name in found for name in form)]
    complete.sort(key=lambda form: not any(name in chosen for name in form))
    for form in forms if complete else ():
        if form != complete[0]:
            for name in form:
                found.pop(name, None)


def is_documented(alias: Alias) -> bool:
    """Whether the name alone tells the units. Those of a deficit vary too much for that."""
    named = alias.product is not None or plain(alias.name) == alias.variable
    return named and alias.variable != "vapour_pressure_deficit"


def standard_name(alias: Alias, attrs: Mapping) -> str | None:
    """The variable's CF name; x_wind and y_wind for winds along the axes of a model's grid."""
    along_grid = (
        (alias.product is not None and alias.product.winds_along_grid)
        or attrs.get("standard_name") in ("x_wind", "y_wind")
        or (attrs.get("GRIB_uvRelativeToGrid") == 1 and attrs.get("GRIB_gridType") != "regular_ll")
    )
    if along_grid and alias.variable in ("u", "v"):
        return "x_wind" if alias.variable == "u" else "y_wind"
    return KNOWN[alias.variable].standard_name
