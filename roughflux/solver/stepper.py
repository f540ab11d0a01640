"""`Stepper`: a `Solver` whose surfaces remember."""

import math
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import replace
from numbers import Real as Number
from typing import Any, NoReturn

import numpy as np

from roughflux.errors import InputError
from roughflux.fluxes import Fluxes
from roughflux.solver import arrays
from roughflux.solver.alignment import align
from roughflux.solver.solver import Solver, named_outputs
from roughflux.solver.subject import state_units
from roughflux.solver.wiring import Wiring
from roughflux.surface.stores import DESCRIBED
from roughflux.surface.surface import Surface, as_surface
from roughflux.surface.tiles import Tile

State = MutableMapping[str, Any]


class Stepper(Solver):
    """A surface, or a mapping of names to `Tile`s, with stores of heat, water, leaves and snow.

    `time_step` is in seconds. The other arguments are those of `Solver`, but the boundary is the
    energy balance unless you say otherwise. The state is yours: a dict of arrays, named like
    "soil_water" or, for a tile, "forest.soil_water", which you may change, copy or save. Under
    labelled weather or a labelled surface, its arrays are labelled too.
    """

    def __init__(
        self,
        surface: Surface | str | Tile | Mapping[str, Tile],
        time_step: float,
        *,
        boundary: str = "energy_balance",
        outputs: Iterable[str] | None = None,
        **arguments: Any,
    ) -> None:
        described = {name: arguments.pop(name) for name in list(arguments) if name in DESCRIBED}
        if described:
            surface = (
                surface.replace(**described)
                if isinstance(surface, Tile)
                else as_surface(surface, described)
            )
        super().__init__(surface, boundary=boundary, outputs=outputs, **arguments)
        if self._options.planet.name != "earth":
            raise InputError("The stores are Earth's. On another planet, use rf.Solver.")
        seconds = _seconds(self._units.in_si("time_step", time_step))
        self._options = replace(self._options, time_step=seconds, store_results=outputs is None)

    def _output_names(self, outputs: Iterable[str] | None) -> tuple[str, ...]:
        return named_outputs(outputs)  # The first call knows the stores, and checks the names.

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the results. Those of the stores join them once the inputs are known."""
        return next(reversed(self._wirings.values())).outputs if self._wirings else super().outputs

    def start(self, **weather: Any) -> dict[str, Any]:
        """A state that suits this weather: one step's inputs or, better, a day's means."""
        alignment = align(weather, self._own)
        values, wiring = self._prepare(weather, True, alignment)
        return alignment.labelled_state(first_state(wiring, values, wiring.shape(values)))

    def __call__(  # type: ignore[override]
        self, state: State, /, *, out: Mapping[str, np.ndarray] | None = None, **weather: Any
    ) -> Fluxes:
        """Take one step, which advances `state`. A column that is not solved keeps its own."""
        _unshare(state, weather)
        repeat = getattr(self._local, "repeat", None)
        ready = repeat is not None and _copied(state, repeat.state)
        if repeat is not None and ready and (fluxes := repeat(weather, out)) is not None:
            _copied(repeat.state, state)
            return fluxes
        self._read_units(state)
        return self._call(weather, out, state)

    def run(self, state: State, /, **record: Any) -> Fluxes:
        """Take a step for each index along the first axis of the weather, in compiled code.

        Of labelled weather, that axis is the dimension of time, wherever it stands.
        """
        if not any(np.ndim(value) for value in record.values()):
            raise InputError("`run` needs weather whose first axis is time. For one step, call it.")
        _unshare(state, record)
        self._read_units(state)
        return self._call(record, None, state, stepped=True)

    def _read_units(self, state: Any) -> None:
        """An array that the caller has put in the state may say what units it is in."""
        for key, array in list(state.items()) if isinstance(state, MutableMapping) else ():
            if type(array) not in arrays.PLAIN:
                state[key] = self._units.of_state(key, array, state_units(self._subject, key))

    def for_numba(self, *names: str) -> NoReturn:
        raise InputError("Numba code can call a Solver, but not a Stepper.")


def first_state(wiring: Wiring, values: Mapping[str, Any], shape: tuple) -> dict[str, np.ndarray]:
    dtype = arrays.FLOAT32 if wiring.width == 32 else arrays.FLOAT64
    state = {key: np.empty(shape, dtype) for key in wiring.states}
    if state:
        wiring.start.run(wiring.inputs(values), {f"state.{k}": a for k, a in state.items()}, shape)
    return state


def _unshare(state: Any, weather: Mapping[str, Any]) -> None:
    """An array that stands in the state twice, or is also an input, must not be advanced itself."""
    seen = set(map(id, weather.values()))
    for key, array in list(state.items()) if isinstance(state, MutableMapping) else ():
        if id(array) in seen and type(array) is np.ndarray:
            state[key] = np.array(array)
        seen.add(id(array))


def _copied(source: Any, target: Any) -> bool:
    """Copy one state's arrays into another's, if they are alike."""
    if type(source) is not dict or source.keys() != target.keys():
        return False
    for key, room in target.items():
        if not arrays.can_carry(source[key], room.shape):
            return False
        room[...] = source[key]
    return True


def _seconds(time_step: Any) -> float:
    if getattr(time_step, "shape", None) == () and not hasattr(time_step, "total_seconds"):
        time_step = np.asarray(time_step)[()]
    if hasattr(time_step, "total_seconds"):
        time_step = time_step.total_seconds()
    elif isinstance(time_step, np.timedelta64):
        time_step = time_step / np.timedelta64(1, "s")
    if isinstance(time_step, bool) or not isinstance(time_step, Number):
        raise InputError(f"time_step must be a number of seconds, not {time_step!r}.")
    if not 0 < float(time_step) < math.inf:
        raise InputError(f"time_step is {time_step}; it must be a positive number of seconds.")
    return float(time_step)
