"""Decide which variable of the files is which of roughflux's, from the table of variables."""

from collections.abc import Iterator, Mapping

from roughflux.errors import InputError, unknown
from roughflux.grid.files.formats import listing
from roughflux.grid.forcing.names import ALIASES, FORCING_ONLY, OTHER_STANDARD_NAMES, Alias
from roughflux.grid.forcing.record import Record, Series
from roughflux.variables import HUMIDITY_FORMS, INPUTS

KNOWN = {name: known for name, known in (INPUTS | FORCING_ONLY).items() if name != "latitude"}
#: The variables whose height each of the three heights is.
MEASURED_AT = {
    "z_wind": ("u", "wind_speed"),
    "z_temperature": ("air_temperature",),
    "z_humidity": tuple(name for (name,) in HUMIDITY_FORMS),
}

_BY_NAME = {alias.name: alias for aliases in ALIASES.values() for alias in aliases}
# Files label the air's humidity "surface_specific_humidity" too often for that to be trusted.
_BY_STANDARD_NAME = OTHER_STANDARD_NAMES | {
    known.standard_name: name
    for name, known in KNOWN.items()
    if known.standard_name and name != "surface_humidity"
}
_GRID_RELATIVE = {alias.name for product in ("WRF", "HRLDAS") for alias in ALIASES[product]}


def recognise(record: Record, chosen: Mapping[str, str]) -> tuple[dict[str, Alias], list[str]]:
    """The alias behind each of roughflux's names that the record can supply, and notes.

    The user's choice comes first, then roughflux's own name, a product's name, and the CF
    standard name. A choice of "" leaves a variable out.
    """
    for target, name in chosen.items():
        if target not in KNOWN:
            swapped = name in KNOWN and f"Write it the other way round: {name} = {target!r}."
            error = unknown("variable", target, KNOWN)
            raise InputError(f"Under variables: {swapped or error}")
        if name and name not in record.series:
            error = unknown("variable", name, record.series)
            raise InputError(f"In {listing(record.paths, 1)}, for {target}: {error}")
    found = {target: _chosen(target, name) for target, name in chosen.items() if name}
    claimed = set(chosen.values())
    for alias in _by_name(record):
        if alias.variable not in chosen and alias.name not in claimed:
            found.setdefault(alias.variable, alias)

    notes = []
    for target, names in _by_standard_name(record, claimed).items():
        if target in found or target in chosen:
            continue
        if len(names) == 1:
            found[target] = Alias(names[0], target)
        else:
            notes.append(
                f"{listing(names)} could each be {target}, so none is used. "
                f'Choose with  variables = {{ {target} = "{names[0]}" }}  under [forcing].'
            )
    return found, notes


def _chosen(target: str, name: str) -> Alias:
    """What is known of a product's variable holds when the user picks it, too."""
    alias = _BY_NAME.get(name)
    if alias and alias.variable == target:
        return alias
    if alias and (alias.variable, target) == ("mixing_ratio", "specific_humidity"):
        return Alias(name, target, alias.height)
    return Alias(name, target, units=alias.units if alias else None)


def _by_name(record: Record) -> Iterator[Alias]:
    own = (Alias(name, name) for name in KNOWN)
    for alias in (*own, *_BY_NAME.values()):
        if alias.name in record.series and _at_surface(record.series[alias.name], alias.variable):
            yield alias


def _by_standard_name(record: Record, claimed: set[str]) -> dict[str, list[str]]:
    candidates: dict[str, list[str]] = {}
    for name, series in record.series.items():
        attrs = series.variable.attrs
        target = _BY_STANDARD_NAME.get(str(attrs.get("standard_name")))
        extreme = any(word in str(attrs.get("cell_methods")) for word in ("maximum", "minimum"))
        taken = name in claimed or name in _BY_NAME or name in KNOWN
        if target and not taken and not extreme and _at_surface(series, target):
            candidates.setdefault(target, []).append(name)
    return candidates


def _at_surface(series: Series, target: str) -> bool:
    return not series.entry.levels or target == "soil_temperature"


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
    """Whether the name alone tells the units."""
    return alias.name == alias.variable or alias.name in _BY_NAME


def is_ecmwf(alias: Alias) -> bool:
    return any(alias.name == other.name for other in ALIASES["ERA5"])


def standard_name(alias: Alias, attrs: Mapping) -> str | None:
    """The variable's CF name; x_wind and y_wind for winds along the axes of a model's grid."""
    along_grid = alias.name in _GRID_RELATIVE or attrs.get("standard_name") in ("x_wind", "y_wind")
    if along_grid and alias.variable in ("u", "v"):
        return "x_wind" if alias.variable == "u" else "y_wind"
    return KNOWN[alias.variable].standard_name
