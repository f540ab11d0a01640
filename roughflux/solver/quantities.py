"""Arrays that say what units they are in: when to believe them, and how to reach SI."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roughflux.errors import InputError
from roughflux.kernel.recipe import plausible_range
from roughflux.physics.algorithms import ALGORITHMS
from roughflux.physics.planets import EARTH, Planet
from roughflux.solver.arrays import PLAIN, as_value, is_pandas, is_xarray, warn
from roughflux.units import conversion, convert, convertible
from roughflux.variables import INPUTS, VARIABLES, Variable

#: The arguments that are no variables.
OTHERS = {
    "fraction": Variable("fraction", "1", "share of the cell", None, 0, 1.001),
    "blending_height": INPUTS["z_diagnostic"],
    "time_step": Variable("time_step", "s", "time step", None, 0, np.inf),
}
#: A scheme's own number is in whichever of these measures the same thing as its label.
SI = (
    *("1", "m", "s", "K", "Pa", "m s-1", "s m-1", "m s-2", "m2 s-1", "m-1", "s-1", "Pa-1"),
    *("W m-2", "kg m-2", "kg m-3", "J m-2 K-1"),
)
#: As libraries of quantities spell the units that are no products of powers.
SPELLINGS = {"1": "", "1e-3": "g/kg", "degrees_north": "degree"}
#: The attributes that may hold an array's units.
LABELS = ("units", "Units", "UNITS", "unit", "Unit")
#: Salinity and latitude are often called dimensionless, and are then in their usual units.
USUAL = ("1e-3", "degrees_north")


@dataclass(frozen=True)
class Units:
    """Reads the units of a Solver's arguments. `fields` has the argument that a name stands for."""

    planet: Planet = EARTH
    convert: bool = False
    fields: Mapping[str, str] = field(default_factory=dict)

    def in_si(self, name: str, value: Any, place: str | None = None) -> Any:
        """`value` itself or, if it may need converting, its bare numbers. Lazy ones stay lazy."""
        if type(value) in PLAIN:
            return value
        argument = name if name in VARIABLES else self.fields.get(name, name)
        variable = VARIABLES.get(argument) or OTHERS.get(argument)
        return self._read(value, argument, variable, place or name)

    def of_state(self, key: str, value: Any, units: str | None) -> Any:
        """The same for an array of a state, which its store keeps in `units`. Labels are kept."""
        name = key.rpartition(".")[2]
        known = VARIABLES.get("surface_temperature" if "_temperature" in name else name)
        variable = known if known and known.units == units else Variable(name, units or "", name)
        data = self._read(value, name, variable if units else None, f"The state's {key}")
        return value if data is value else _with_labels_of(value, data)

    def _read(self, value: Any, argument: str, variable: Variable | None, place: str) -> Any:
        if isinstance(value, list | tuple) and not PLAIN.issuperset(map(type, value)):
            return [self._read(entry, argument, variable, place) for entry in value]
        data = value.data if is_xarray(value) else value
        if hasattr(type(data), "m_as") or hasattr(type(data), "to_value"):
            return _magnitude(place, data, variable)
        if not (label := _label(value)):
            return value
        target = variable.units if variable else next((u for u in SI if convertible(label, u)), "")
        if not target or label == target or (target in USUAL and _same(label, "1")):
            return value
        if not convertible(label, target):
            problem = f"{place} is labelled {label!r}, which cannot be converted to {target!r}"
            cure = "If they are, correct or remove the label; if not, convert them yourself."
            if self.convert:
                raise InputError(f"{problem}. Are its values in {target!r}? {cure}")
            warn(f"{problem}. Its values are taken to be in {target!r}. {cure}")
            return value
        if _same(label, target):
            return value
        data = data if hasattr(data, "dask") else as_value(place, data)
        if self.convert:
            return convert(data, label, target)
        return _Doubt(place, label, target, *self._range(argument, variable)).settled(data)

    def _range(self, argument: str, variable: Variable | None) -> tuple[float, float]:
        if argument in INPUTS:
            return plausible_range(argument, ALGORITHMS["standard"](self.planet))
        return (variable.low, variable.high) if variable else (-np.inf, np.inf)


@dataclass(frozen=True)
class _Doubt:
    """A label that may be stale, on values that are plausible in SI from `low` to `high`."""

    place: str
    label: str
    target: str
    low: float
    high: float

    def settled(self, data: Any) -> Any:
        """`data`, converted only if it cannot be SI."""
        if not hasattr(data, "dask"):
            return self._judged(data)
        low, high = convert(np.array([self.low, self.high]), self.label, self.target)
        if low > self.high or high < self.low:  # no value can be both, so each chunk can tell
            return data.map_blocks(
                self._judged, meta=np.empty((0,) * data.ndim, np.result_type(data.dtype, 1.0))
            )
        self._warn(" unless those of its first chunk cannot be")
        first = data.blocks[(0,) * data.ndim].ravel()
        verdict = first.map_blocks(self._cannot_be_si, chunks=(1,), dtype=bool)[0]
        return np.where(verdict, convert(data, self.label, self.target), data)

    def _judged(self, values: Any) -> Any:
        if self._cannot_be_si(values):
            return convert(values, self.label, self.target)
        if np.isfinite(values).any():
            self._warn()
        return values

    def _cannot_be_si(self, values: Any) -> np.ndarray:
        """Whether most values make sense only by the label. A zero that stays zero has no say."""
        given = np.asarray(values, dtype=float)
        converted = convert(given, self.label, self.target)
        as_si, by_label = ((x >= self.low) & (x <= self.high) for x in (given, converted))
        return np.atleast_1d(np.sum(by_label & ~as_si) > np.sum(as_si & (given != converted)))

    def _warn(self, unless: str = "") -> None:
        warn(
            f"{self.place} is labelled {self.label!r}, but its values are taken to be in "
            f"{self.target!r}{unless}. If the label is right, pass convert_units=True. If they are "
            f"SI already, correct or remove the label: attrs['units'] = {self.target!r}."
        )


def _label(value: Any) -> str:
    """The units that an array says it is in, or nothing."""
    attrs = getattr(value, "attrs", None)
    if isinstance(attrs, Mapping):
        label = next((attrs[key] for key in LABELS if key in attrs), None)
    else:
        label = getattr(value, "units", None)
    if isinstance(label, bytes):
        return label.decode(errors="replace").strip()
    return "" if label is None else str(label).strip()


def _with_labels_of(value: Any, data: Any) -> Any:
    if is_xarray(value):
        labelled = value.copy(data=data)
        labelled.attrs = {}
        return labelled
    return type(value)(data, *value.axes) if is_pandas(value) else data


def _same(label: str, target: str) -> bool:
    return convertible(label, target) and conversion(label, target) == (1, 0)


def _magnitude(place: str, quantity: Any, variable: Variable | None) -> Any:
    """The numbers of a quantity of pint, unyt or astropy, whose units cannot be stale."""
    read = getattr(quantity, "m_as", None) or quantity.to_value
    units = getattr(quantity, "units", None) or getattr(quantity, "unit", "")
    targets = [variable.units] if variable else list(SI)
    if targets[0] in USUAL and str(units) in ("", "dimensionless"):
        targets = ["1"]
    readings = [(target, target) for target in targets]
    if targets == ["kg m-2 s-1"]:
        readings.append(("m s-1", "kg m-2 s-1"))  # a depth of water in a time
    for reading, target in readings:
        spelt = SPELLINGS.get(reading, re.sub(r"(-?\d+)", r"**\1", reading).replace(" ", "*"))
        try:
            return convert(read(spelt), reading, target)
        except Exception:  # each library has errors of its own, with no common base
            continue
    needed = repr(variable.units) if variable else "SI"
    raise InputError(
        f"{place} is in {units}, which cannot be converted to {needed}. "
        "Correct its units, or pass plain numbers in SI."
    )
