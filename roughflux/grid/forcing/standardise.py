"""Convert recognised variables to roughflux's units and signs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.files import toml_key
from roughflux.grid.files.lazy import rescale
from roughflux.grid.forcing import accumulation
from roughflux.grid.forcing.accumulation import Period
from roughflux.grid.forcing.names import JOULES, Alias
from roughflux.grid.forcing.recognition import KNOWN, is_documented, is_ecmwf, standard_name
from roughflux.grid.forcing.record import Record, Series
from roughflux.units import MISTAKES, conversion, convert, convertible
from roughflux.variables import FLUX

# For percent and g/kg, by their scale to SI: the most that a value already in SI would be.
_MOST_IN_SI = {("1", 0.01): 1.1, ("kg kg-1", 0.001): 0.05}
_VALUES_LOOKED_AT = 100_000


def units_of(attrs: Mapping) -> str:
    """The units that a file states; empty if it has none, or a word for none."""
    units = str(attrs.get("units", "")).strip()
    return "" if units.lower() in ("none", "unknown", "n/a", "~", "category") else units


def units_cure(name: object, example: str) -> str:
    return f'Add  units = {{ {toml_key(str(name))} = "{example}" }}  under [forcing].'


def stale_units(name: object, variable: xr.Variable, target: str) -> str:
    """A remark if values labelled percent or g/kg look converted already; else empty.

    No range check can catch that, as the result is merely small. Dask arrays are not looked at.
    """
    stated = units_of(variable.attrs)
    if variable.chunks or not variable.size or not convertible(stated, target):
        return ""
    most = _MOST_IN_SI.get((target, conversion(stated, target)[0]))
    if most is None:
        return ""
    steps = 1 + _VALUES_LOOKED_AT * variable.sizes.get("time", 1) // variable.size
    values = variable.isel(time=slice(steps), missing_dims="ignore").values
    largest = values[np.isfinite(values)].max(initial=0)
    if not 0 < largest <= most:
        return ""
    return (
        f"{name} is read in its stated units, {stated!r}, though it reaches only {largest:.3g}. "
        f"If it has been converted already, set its units to {target!r}."
    )


def _signed_scale(alias: Alias, series: Series) -> float:
    """A heat flux that calls itself downward is turned, whichever product's name it borrows.

    "Upward" is not trusted likewise: ERA5 labels its downward fluxes so.
    """
    stated = str(series.variable.attrs.get("standard_name"))
    downward = alias.variable.endswith("_heat_flux") and stated.startswith("surface_downward_")
    return -abs(alias.scale) if downward else alias.scale


class Standardiser:
    """Converts the variables of one record, and keeps what it had to assume or infer."""

    def __init__(self, record: Record, found: Mapping[str, Alias], period: Period | None) -> None:
        self.record, self.found, self.period = record, found, period
        self.assumed: list[str] = []
        self.doubts: list[str] = []
        self.sums: dict[str, list[str]] = {}
        self._ecmwf: tuple[Period, str] | None = None

    def __call__(self, alias: Alias) -> Series:
        series, known = self.record.series[alias.name], KNOWN[alias.variable]
        try:
            converted = self._in_si(alias, series)
        except InputError as error:
            raise InputError(
                f"In {series.file.path}, '{alias.name}' ({alias.variable}): {error}"
            ) from None
        variable = rescale(converted.variable, _signed_scale(alias, series), alias.offset)
        for level in series.entry.levels if alias.variable == "soil_temperature" else ():
            depths = self.record.coords.get(level)
            top = 0 if depths is None else int(np.abs(depths.values).argmin())
            variable = variable.isel({level: top}, missing_dims="ignore")
        stated = series.variable.attrs
        attrs = {
            "units": known.units,
            "long_name": known.long_name,
            "standard_name": standard_name(alias, stated),
            "grid_mapping": stated.get("grid_mapping"),
            "source_name": alias.name,
            "source_units": units_of(stated),
        }
        variable.attrs = {key: value for key, value in attrs.items() if value}
        return replace(converted, variable=variable)

    def _units(self, alias: Alias) -> str:
        stated = units_of(self.record.series[alias.name].variable.attrs)
        return stated or alias.units or KNOWN[alias.variable].units

    def _scaled(self, alias: Alias, units: str) -> Series:
        series = self.record.series[alias.name]
        try:
            factors = conversion(self._units(alias), units)
        except InputError as error:
            raise InputError(f"{error} If mislabelled: {units_cure(alias.name, units)}") from None
        return replace(series, variable=rescale(series.variable, *factors))

    def _is_sum(self, alias: Alias) -> bool:
        return KNOWN[alias.variable].units == FLUX and convertible(self._units(alias), JOULES)

    def _in_si(self, alias: Alias, series: Series) -> Series:
        target = KNOWN[alias.variable].units
        if not units_of(series.variable.attrs):
            self._check_assumed_units(alias, series)
        elif doubt := stale_units(alias.name, series.variable, target):
            self.doubts.append(doubt)
        if not self._is_sum(alias):
            return self._scaled(alias, target)
        period, reason = self._period(alias, series)
        flux, unknowable = accumulation.mean_flux(self._scaled(alias, JOULES), period)
        remark = f"{accumulation.describe(period)} ({reason})"
        if unknowable:
            remark += f"; missing at {unknowable} time(s) that lack the step before"
        self.sums.setdefault(remark, []).append(alias.name)
        return flux

    def _check_assumed_units(self, alias: Alias, series: Series) -> None:
        known, units = KNOWN[alias.variable], self._units(alias)
        values = np.empty(0) if self._is_sum(alias) else accumulation.sample(series.variable)

        def fits(in_si: np.ndarray) -> bool:
            converted = in_si * alias.scale + alias.offset
            return bool(((converted >= known.low) & (converted <= known.high)).any())

        if len(values) and not fits(convert(values, units, known.units)):
            mistakes = MISTAKES.get(known.units, ())
            likely = next((m.units for m in mistakes if fits(m.mended(values))), None)
            raise InputError(
                f"it has no units attribute, and values from {values.min():g} to {values.max():g} "
                f"{f'look like {likely}' if likely else f'cannot be in {units}'}. "
                + units_cure(alias.name, likely or "...")
            )
        if known.units != "1" and not is_documented(alias):
            raise InputError(f"it has no units attribute. {units_cure(alias.name, units)}")
        if units != "1" or alias.variable == "relative_humidity":
            self.assumed.append(f"{alias.name} in {units}")

    def _period(self, alias: Alias, series: Series) -> tuple[Period, str]:
        if self.period is not None:
            return self.period, "as set"
        if stated := accumulation.stated_period(series):
            return stated, "from the time bounds"
        if not is_ecmwf(alias):
            raise InputError(
                f"it is in {self._units(alias)}, and the file does not say over what time it was "
                f"summed. {accumulation.CURE}"
            )
        if self._ecmwf is None:
            sums = {
                target: self._scaled(other, JOULES)
                for target, other in self.found.items()
                if is_ecmwf(other) and self._is_sum(other)
            }
            air = self.found.get("air_temperature")
            self._ecmwf = accumulation.ecmwf_period(sums, self._scaled(air, "K") if air else None)
        return self._ecmwf
