"""Convert recognised variables to roughflux's units and signs."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.lazy import pointwise, rescale
from roughflux.grid.files.times import DAY, usual_step
from roughflux.grid.forcing import accumulation
from roughflux.grid.forcing.accumulation import Period
from roughflux.grid.forcing.names import JOULES, KNOWN, RATE, WATER
from roughflux.grid.forcing.product import EACH_STEP, ECMWF, SINCE_START, Alias
from roughflux.grid.forcing.recognition import is_documented, spelling, standard_name
from roughflux.grid.forcing.record import Record, Series
from roughflux.grid.forcing.samples import first_maps, sample
from roughflux.tables.toml import toml_key
from roughflux.units import MISTAKES, conversion, convert, convertible
from roughflux.variables import FLUX

# For percent and g/kg, by their scale to SI: the most that a value already in SI would be.
_MOST_IN_SI = {("1", 0.01): 1.1, ("kg kg-1", 0.001): 0.05}
_FILES_LOOKED_AT = 64
#: The units of what a rate adds up to.
_SUMS = {FLUX: JOULES, RATE: WATER}
_PER_STEP = re.compile(r"\s*(/|per)\s*(time[ _]?)?step$|\s+(time[ _]?)?step-1$", re.IGNORECASE)
_FALLING = ("precipitation", "snowfall")
#: Packing and interpolation leave these a little below 0.
_NEVER_NEGATIVE = ("wind_speed", "leaf_area_index", "soil_wetness", "significant_wave_height")
_FROM_BOUNDS = "from the time bounds"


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
    values = first_maps(variable).values
    largest = values[np.isfinite(values)].max(initial=0)
    if not 0 < largest <= most:
        return ""
    return (
        f"{name} is read in its stated units, {stated!r}, though it reaches only {largest:.3g}. "
        f"If it has been converted already, set its units to {target!r}."
    )


def _by_file(series: Series) -> Iterator[tuple[str, xr.Variable]]:
    """The part that each file holds, with the file's name if there are several."""
    if not series.timeline or len(series.timeline.starts) == 1:
        yield "", series.variable
        return
    spans = list(pairwise([*series.timeline.starts, len(series.timeline.seconds)]))
    for at in np.unique(np.linspace(0, len(spans) - 1, _FILES_LOOKED_AT).astype(int)):
        file = series.timeline.file_at(spans[at][0])
        yield f"In {file.path.name}, ", series.variable.isel(time=slice(*spans[at]))


def _signed_scale(alias: Alias, attrs: Mapping) -> float:
    """A heat flux that calls itself downward is turned, whichever product's name it borrows.

    "Upward" is not trusted likewise: ERA5 labels its downward fluxes so.
    """
    downward = str(attrs.get("standard_name")).startswith("surface_downward_")
    downward |= str(attrs.get("positive")).lower() == "down"
    return -abs(alias.scale) if downward and alias.variable.endswith("_heat_flux") else alias.scale


def _require_one_meaning(alias: Alias, series: Series) -> None:
    """Refuse files that would each be read in another way, were they given alone."""
    usual = alias.units or KNOWN[alias.variable].units
    labels, signs = {}, {}
    for kind in series.kinds:
        attrs = kind.layout.entries[alias.name].attrs
        labels[units_of(attrs)] = kind.first.path
        known = (
            a for a in kind.evidence.meanings(alias.name, attrs) if a.variable == alias.variable
        )
        signs[_signed_scale(next(known, alias), attrs) > 0] = kind.first.path
    if len(signs) > 1:
        raise InputError(
            f"it counts upward in {signs[True]} but downward in {signs[False]}. Run them apart."
        )
    set_by_user = units_of(series.variable.attrs) != units_of(series.entry.attrs)
    for units, path in labels.items() if "" in labels and not set_by_user else ():
        if units and not (convertible(units, usual) and conversion(units, usual) == (1, 0)):
            raise InputError(
                f"it is in {units!r} in {path}, but has no units in {labels['']}. Give it a units "
                "attribute there too."
            )


def _floored(slack: float, values: np.ndarray) -> np.ndarray:
    return np.where((values < 0) & (values >= -slack), 0, values)


def _weighted_sum(weights: list[float], *parts: np.ndarray) -> np.ndarray:
    return np.asarray(sum(weight * part for weight, part in zip(weights, parts, strict=True)))


def _within(low: float, high: float, values: np.ndarray) -> np.ndarray:
    """Packing leaves amounts of water a little below 0; what lies further out is missing."""
    return np.where((values < low) | (values > high), np.nan, np.maximum(values, 0))


class Standardiser:
    """Converts the variables of one record, and keeps what it had to assume or infer."""

    def __init__(
        self, record: Record, found: Mapping[str, Alias], period: float | str | None
    ) -> None:
        self.record, self.found, self.period = record, found, period
        self.assumed: list[str] = []
        self.doubts: list[str] = []
        self.sums: dict[str, list[str]] = {}
        self.summed: set[str] = set()
        """The variables, by roughflux's names, that were sums."""
        self._ecmwf: tuple[Period, str] | None = None

    def __call__(self, alias: Alias) -> Series:
        series, known = self.record.series[alias.name], KNOWN[alias.variable]
        parts = self._parts(alias)
        try:
            converted = self._in_si(alias, parts)
        except InputError as error:
            raise InputError(
                f"In {series.file.path}, '{alias.name}' ({alias.variable}): {error}"
            ) from None
        variable = rescale(
            converted.variable, _signed_scale(alias, series.variable.attrs), alias.offset
        )
        for level in series.entry.levels if alias.variable.endswith("soil_temperature") else ():
            depths = self.record.coords.get(level)
            top = 0 if depths is None else int(np.abs(depths.values).argmin())
            variable = variable.isel({level: top}, missing_dims="ignore")
        if alias.variable in (*_FALLING, "snow_amount") or alias.variable.startswith("initial_"):
            variable = pointwise(partial(_within, known.low, known.high), variable)
        elif alias.variable in _NEVER_NEGATIVE:
            variable = pointwise(partial(_floored, 1e-3 * known.high), variable)
        stated = series.variable.attrs
        attrs = {
            "units": known.units,
            "long_name": known.long_name,
            "standard_name": standard_name(alias, stated),
            "cell_methods": "area: mean" if alias.whole_cell else None,
            "grid_mapping": stated.get("grid_mapping"),
            "source_name": " + ".join([alias.name, *parts]),
            "source_units": units_of(stated),
        }
        variable.attrs = {key: value for key, value in attrs.items() if value}
        return replace(converted, variable=variable)

    def _parts(self, alias: Alias) -> dict[str, float]:
        """The variables that are added to this one, and the factor of each."""
        parts = {}
        for name, factor in alias.plus.items():
            if (name := spelling(self.record, name)) in self.record.series:
                attrs = self.record.series[name].file.layout.attrs
                parts[name] = float(attrs.get(factor, 0) if isinstance(factor, str) else factor)
        return {name: factor for name, factor in parts.items() if factor > 0}

    def _units(self, alias: Alias) -> str:
        stated = units_of(self.record.series[alias.name].variable.attrs)
        return _PER_STEP.sub("", stated) or alias.units or KNOWN[alias.variable].units

    def _scaled(self, alias: Alias, units: str) -> Series:
        series = self.record.series[alias.name]
        try:
            factors = conversion(self._units(alias), units)
        except InputError as error:
            raise InputError(f"{error} If mislabelled: {units_cure(alias.name, units)}") from None
        return replace(series, variable=rescale(series.variable, *factors))

    def _sum_units(self, alias: Alias) -> str | None:
        """The SI units of the variable as a sum over time; None if it is none."""
        units = _SUMS.get(KNOWN[alias.variable].units)
        return units if units and convertible(self._units(alias), units) else None

    def _in_si(self, alias: Alias, parts: Mapping[str, float]) -> Series:
        series, target = self.record.series[alias.name], KNOWN[alias.variable].units
        _require_one_meaning(alias, series)
        if not units_of(series.variable.attrs):
            self._check_assumed_units(alias, series)
        elif any(units == target for units, _ in _MOST_IN_SI):
            doubts = (
                where + doubt
                for where, piece in _by_file(series)
                if (doubt := stale_units(alias.name, piece, target))
            )
            self.doubts += [doubt] if (doubt := next(doubts, "")) else []
        summed = self._sum_units(alias)
        converted = self._scaled(alias, summed or target)
        if parts:
            others = [self._scaled(replace(alias, name=name), summed or target) for name in parts]
            for name, other in zip(parts, others, strict=True):
                if not other.has_times_of(series) or other.variable.sizes != series.variable.sizes:
                    raise InputError(
                        f"'{name}' must be added to it, but has other times or points."
                    )
            add = partial(_weighted_sum, [1.0, *parts.values()])
            total = pointwise(add, converted.variable, *(other.variable for other in others))
            converted = replace(converted, variable=total)
        if summed:
            converted = self._as_rate(alias, converted)
        elif target in _SUMS and (sums := accumulation.running_means_as_sums(converted)):
            converted = accumulation.mean_rate(sums, SINCE_START, water=target == RATE)[0]
            remark = "means that run on from step to step, turned into each step's own"
            self.sums.setdefault(remark, []).append(alias.name)
        if alias.variable in _FALLING:
            self._check_rate(alias, converted)
        return converted

    def _as_rate(self, alias: Alias, sums: Series) -> Series:
        water = KNOWN[alias.variable].units == RATE
        period, reason = self._period(alias, sums, water)
        rate, unknowable = accumulation.mean_rate(sums, period, water)
        remark = f"{accumulation.describe(period)} ({reason})"
        if unknowable:
            remark += f"; missing at {unknowable} time(s) that lack the step before"
        checked = alias.variable == "longwave_down" and reason == _FROM_BOUNDS
        if checked and accumulation.is_incredible(rate, self._air()):
            raise InputError(f"if it was {remark}, no sky gives that longwave. {accumulation.CURE}")
        self.sums.setdefault(remark, []).append(alias.name)
        self.summed.add(alias.variable)
        return rate

    def _check_rate(self, alias: Alias, rate: Series) -> None:
        values, known = sample(rate.variable), KNOWN[alias.variable]
        stated = units_of(self.record.series[alias.name].variable.attrs)
        # Without units, millimetres could pass for a rate; no rain keeps up 18 mm/h for long.
        too_much = len(values) and values.mean() > (known.high / 4 if stated else 0.005)
        if too_much or (values < known.low).sum() > 0.1 * len(values):
            raise InputError(
                f"rates from {values.min():.3g} to {values.max():.3g} {RATE} are not credible. "
                f"If it is mislabelled: {units_cure(alias.name, 'mm')}"
            )

    def _check_assumed_units(self, alias: Alias, series: Series) -> None:
        known, units = KNOWN[alias.variable], self._units(alias)
        if self._sum_units(alias):
            self._require_joules(alias)
        elif len(values := sample(series.variable)):

            def fits(in_si: np.ndarray) -> bool:
                converted = in_si * alias.scale + alias.offset
                return bool(((converted >= known.low) & (converted <= known.high)).any())

            if not fits(convert(values, units, known.units)):
                mistakes = MISTAKES.get(known.units, ())
                likely = next((m.units for m in mistakes if fits(m.mended(values))), None)
                raise _no_units(alias, values, likely, units)
        if known.units != "1" and not is_documented(alias):
            raise InputError(f"it has no units attribute. {units_cure(alias.name, units)}")
        if units != "1" or alias.variable == "relative_humidity":
            self.assumed.append(f"{alias.name} in {units}")

    def _require_joules(self, alias: Alias) -> None:
        """Refuse energy without units whose size is that of a flux, and not of its sum."""
        variable = self.record.series[alias.name].variable
        if self._sum_units(alias) == JOULES and not units_of(variable.attrs):
            values = sample(variable)
            if 0 < np.abs(values).max(initial=0) < KNOWN["shortwave_down"].high:
                raise _no_units(alias, values, FLUX, JOULES)

    def _air(self) -> Series | None:
        air = self.found.get("air_temperature")
        return self._scaled(air, "K") if air else None

    def _period(self, alias: Alias, sums: Series, water: bool) -> tuple[Period, str]:
        stated = units_of(self.record.series[alias.name].variable.attrs)
        each_step = alias.period == EACH_STEP or _PER_STEP.search(stated)
        if alias.period == SINCE_START:
            return SINCE_START, "by its product's rule; taken as 0 at the first time"
        if self.period is not None and not each_step:
            return self.period, "as set"
        bounded = accumulation.stated_period(self.record.series[alias.name])
        if bounded is not None:
            return bounded, _FROM_BOUNDS
        if alias.period == ECMWF and not each_step:
            return self._ecmwf_period(sums, water)
        step = 0.0 if sums.seconds is None else usual_step(sums.seconds)
        if 0 < step < 28 * DAY and (each_step or (water and not accumulation.only_grows(sums))):
            return step, "each step"
        raise InputError(
            f"it is in {self._units(alias)}, and the file does not say over what time it was "
            f"summed. {accumulation.CURE}"
        )

    def _ecmwf_period(self, series: Series, water: bool) -> tuple[Period, str]:
        energy = {
            target: other
            for target, other in self.found.items()
            if other.period == ECMWF and self._sum_units(other) == JOULES
        }
        radiation = [energy[name] for name in ("longwave_down", "shortwave_down") if name in energy]
        # Radiation is a witness for precipitation only if the two were downloaded together.
        if water and not any(series.has_times_of(self.record.series[a.name]) for a in radiation):
            return accumulation.ecmwf_water_period(series)
        if self._ecmwf is None:
            for other in radiation:
                self._require_joules(other)
            sums = {target: self._scaled(other, JOULES) for target, other in energy.items()}
            self._ecmwf = accumulation.ecmwf_period(sums, self._air())
            if "longwave_down" in sums:
                self._require_one_period(sums, self._ecmwf[0])
        return self._ecmwf

    def _require_one_period(self, sums: Mapping[str, Series], period: Period) -> None:
        """Refuse a record that begins as one of ECMWF's products and ends as another."""
        timeline = sums["longwave_down"].timeline
        if not timeline or not (start := timeline.starts[-1]):
            return
        try:
            last = accumulation.ecmwf_period(sums, self._air(), start)[0]
        except InputError:
            return  # The last file may be too short to show anything.
        if last != period and len(timeline.seconds) - start > 1:
            raise InputError(
                f"it is {accumulation.describe(period)} in {timeline.file_at(0).path}, but "
                f"{accumulation.describe(last)} in {timeline.file_at(start).path}. Run them apart."
            )


def _no_units(alias: Alias, values: np.ndarray, likely: str | None, assumed: str) -> InputError:
    return InputError(
        f"'{alias.name}' has no units attribute, and values from {values.min():g} to "
        f"{values.max():g} {f'look like {likely}' if likely else f'cannot be in {assumed}'}. "
        + units_cure(alias.name, likely or "...")
    )
