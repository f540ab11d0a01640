"""The heights at which the weather was measured."""

from collections.abc import Mapping

import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.lazy import rescale
from roughflux.grid.forcing.alignment import TimeAxis, compare_repeats
from roughflux.grid.forcing.names import KNOWN, MEASURED_AT
from roughflux.grid.forcing.product import Alias
from roughflux.grid.forcing.recognition import spelling
from roughflux.grid.forcing.record import Record
from roughflux.grid.forcing.standardise import units_of
from roughflux.units import conversion

#: A tower's height above the ground. It also serves weather under other names than ALMA's.
_OF_A_TOWER = "reference_height"


def stated_heights(
    record: Record, found: Mapping[str, Alias], axis: TimeAxis, given: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """The heights that a coordinate, a field or the product's documentation gives.

    Those that are measured from the ground have the attribute heights_above = "ground".
    """
    aliases = {
        name: next((found[target] for target in measured if target in found), None)
        for name, measured in MEASURED_AT.items()
    }
    scalars = {n: _scalar(record, alias.name) for n, alias in aliases.items() if alias}
    heights = {}
    for name, alias in aliases.items():
        if alias is None or name in given:
            continue
        attrs = {"units": "m", "long_name": KNOWN[name].long_name}
        stated = scalars[name]
        # A scalar coordinate spreads to every variable when xarray merges files, so the 2 m of
        # the temperature may well sit on a 10 m wind, or the reverse.
        spread = scalars.get("z_wind") == scalars.get("z_temperature")
        if spread and alias.height in (2, 10) and (stated == 10) != (alias.height == 10):
            stated = None
        height = stated or alias.height or ()
        if not isinstance(height, tuple):
            heights[name] = xr.Variable((), float(height), attrs)
            continue
        spelt = (spelling(record, field) for field in (*height, _OF_A_TOWER))
        if source := next((field for field in spelt if field in record.series), None):
            series = record.series[source]
            axis.remark(source, compare_repeats(source, series))
            variable = axis.align(source, series, constant_if_single=True)
            # ecLand gives its heights the units "-".
            units = units_of(variable.attrs).strip("-") or "m"
            heights[name] = rescale(variable, *conversion(units, "m"))
            own = source != spelling(record, _OF_A_TOWER)
            datum = alias.product.heights_above if alias.product and own else "ground"
            heights[name].attrs = attrs | {"source_name": source, "heights_above": datum}
    return heights


def _scalar(record: Record, name: str) -> float | None:
    """The height that a variable's own coordinate or attribute gives, in all its files."""
    stated = {
        height: kind.first.path
        for kind in record.series[name].kinds
        if (height := kind.layout.entries[name].height)
    }
    if len(stated) > 1:
        which = " and ".join(f"at {height:g} m in {path}" for height, path in stated.items())
        raise InputError(f"'{name}' is {which}. Run the files apart.")
    return next(iter(stated), None)
