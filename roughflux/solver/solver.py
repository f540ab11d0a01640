"""`Solver` prepares a surface or a mosaic once, and then solves it as often as it is called."""

import copy
import math
import threading
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from numbers import Integral
from typing import Any

import numpy as np

from roughflux.compiler.plan import Value
from roughflux.errors import InputError, unknown
from roughflux.fluxes import Fluxes, Labels
from roughflux.physics.planets import EARTH, PLANETS, Planet
from roughflux.solver import arrays, checks
from roughflux.solver.alignment import Alignment, align
from roughflux.solver.quantities import Units
from roughflux.solver.repeats import Repeat, allocate, by_row, result_shape
from roughflux.solver.subject import (
    Subject,
    all_numbers,
    as_subject,
    field_arguments,
    map_numbers,
    summary,
)
from roughflux.solver.wiring import FORMS, Options, Wiring
from roughflux.surface.surface import NUMERIC, Surface
from roughflux.surface.tiles import Tile
from roughflux.variables import DEFAULT_OUTPUTS, INPUTS, OUTPUTS, STORE_OUTPUTS

CHOICES = {
    "heights_above": ("ground", "roughness"),
    "boundary": ("temperature", "energy_balance", "flux"),
    "method": ("newton", "fixed_point"),
}


class Solver:
    """A surface, a `Tile`, or a mapping of names to tiles, ready for a model's time steps.

    The arguments are those of `solve`. Inputs given here hold for every call, unless a call gives
    them again. For tiles, `per_tile` adds each tile's results, `normalize` scales the fractions to
    sum to 1, and `blending_height` (m) makes the tiles share their air at that height.

    DataArrays are paired by their dimensions' names, and pandas objects by their indexes; labels
    that differ are refused. The results are plain arrays, with the axes of the first input that
    has the most dimensions, and then any others. `Fluxes.to_dataset` puts the labels back.

    The first call raises for an argument that is wrong throughout; later ones only flag columns.
    A Solver can be pickled, shared between threads, and used after a fork.
    """

    # These serve for pickles that lack them.
    _own: Alignment = Alignment()
    _units: Units = Units()

    def __init__(
        self,
        surface: Surface | str | Tile | Mapping[str, Tile],
        *,
        heights_above: str = "ground",
        boundary: str = "temperature",
        method: str = "newton",
        outputs: Iterable[str] | None = None,
        threads: int = 1,
        planet: Planet | str = EARTH,
        per_tile: bool = False,
        normalize: bool = False,
        blending_height: Any = None,
        convert_units: bool = False,
        **inputs: Any,
    ) -> None:
        chosen = {"heights_above": heights_above, "boundary": boundary, "method": method}
        for name, value in chosen.items():
            if value not in CHOICES[name]:
                raise unknown(name, value, CHOICES[name])
        if not isinstance(planet, Planet) and str(planet).lower() not in PLANETS:
            raise unknown("planet", planet, PLANETS)
        if not isinstance(threads, Integral) or threads < 1:
            raise InputError(f"threads must be a whole number from 1, not {threads!r}.")
        self._options: Options = Options(
            **chosen,
            planet=planet if isinstance(planet, Planet) else PLANETS[planet.lower()],
            outputs=self._output_names(outputs),
            per_tile=per_tile,
            normalize=normalize,
        )
        if not isinstance(convert_units, bool | np.bool_):
            raise InputError(f"convert_units must be True or False, not {convert_units!r}.")
        subject = as_subject(surface, tiled=per_tile or normalize or blending_height is not None)
        named = field_arguments(subject)
        own = NUMERIC if isinstance(subject, Surface) else (*named, "blending_height")
        self._known: set[str] = {*INPUTS, *own}
        self._units = Units(self._options.planet, bool(convert_units), named)
        self._threads: int = int(threads)
        self._hold(subject, inputs | {"blending_height": blending_height})
        self._first_call: bool = True
        self._start()

    def _hold(self, subject: Subject, inputs: Mapping[str, Any]) -> None:
        """Keep what serves every call: in SI, and with its labelled arrays on common axes."""
        tiles = tuple(subject) if self._options.per_tile else ()  # type: ignore[arg-type]
        self._own = own = align({**inputs, **all_numbers(subject)}, Alignment(Labels(tiles=tiles)))

        def plain(place: str, argument: str, value: Any) -> Any:
            return own.arranged(place, self._units.in_si(argument, value, place))

        self._subject: Subject = map_numbers(subject, plain)
        values = self._values(inputs)
        self._fixed: dict[str, Value] = {n: own.arranged(n, v) for n, v in values.items()}

    def __repr__(self) -> str:
        return summary(type(self).__name__, self._subject, self._options, self._fixed, self.outputs)

    def _output_names(self, outputs: Iterable[str] | None) -> tuple[str, ...]:
        names = named_outputs(outputs)
        for name in names:
            if name not in OUTPUTS:
                raise unknown("output", name, OUTPUTS)
            if name in STORE_OUTPUTS:
                raise InputError(
                    f"{name} is the result of a store, so it needs state: "
                    "use rf.Stepper, or set prognostic to true."
                )
        return names

    def _start(self) -> None:
        self._wirings: dict[tuple, Wiring] = {}
        self._local = threading.local()

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_wirings", "_local")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start()

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the results, with `status` last."""
        return self._options.outputs

    def __call__(self, *, out: Mapping[str, np.ndarray] | None = None, **fields: Any) -> Fluxes:
        """Solve once. Results that have an array in `out` are written there."""
        repeat = getattr(self._local, "repeat", None)
        if repeat is not None and (fluxes := repeat(fields, out)) is not None:
            return fluxes
        return self._call(fields, out)

    def _call(
        self,
        fields: Mapping[str, Any],
        out: Mapping[str, np.ndarray] | None,
        state: MutableMapping[str, Any] | None = None,
        stepped: bool = False,
    ) -> Fluxes:
        """A call that is not like the one before."""
        settled = not any(self._raises)
        plain = state is None and arrays.PLAIN.issuperset(map(type, fields.values()))
        if plain and not self._own.labels.dims:
            alignment = self._own
        else:
            alignment = align(fields, self._own, state, stepped)
        labels, out = alignment.labels, out or {}
        carried: Any = alignment.plain_state(state)
        results, wiring, shape = self._run(fields, out, True, carried, stepped, alignment)
        steady, self._local.shape = getattr(self._local, "shape", shape) == shape, shape
        if state is not None and carried is not state:
            state.update(alignment.labelled_state(carried))
        elif settled and steady and not stepped and Repeat.suits(fields, math.prod(shape)):
            self._local.repeat = Repeat(wiring, fields, self._fixed, shape, labels)
        if not shape:
            results = {name: a if name in out else a[()] for name, a in results.items()}
        return Fluxes(results, _labels=labels)

    def for_numba(self, *names: str) -> Callable[[np.ndarray, np.ndarray], None]:
        """A function `step(fields, results)` that can be called inside `numba.njit` code.

        Both are float64 arrays. `fields` has a row for each of `names`, and `results` one for each
        of `outputs`; each row is one number, or one for every column. Bad columns are only flagged.
        """
        from roughflux.compiler.jitted import jitted  # Numba takes half a second to import

        wiring = self._wiring(self._fixed | self._values(dict.fromkeys(names, np.empty(0))))
        inputs = wiring.inputs(self._fixed)
        rows = [f"out.{name}" for name in self.outputs]
        return jitted(wiring.plan, inputs, [f"in.{name}" for name in names], rows)

    def needs(self, names: Iterable[str]) -> set[str]:
        """Of the fields that you have, those that a call reads. It raises if one is lacking.

        A mapping gives each name a value of the kind that calls will pass; else that is float64.
        Such calls then use what is prepared here.
        """
        usable = {name for name in names if name in self._known}
        for forms in FORMS[:2]:
            best = next((form for form in forms if set(form) <= usable), None)
            usable -= {name for form in forms if best and form != best for name in form}
        kinds = names if isinstance(names, Mapping) else dict.fromkeys(usable, np.empty(0))
        values = self._values({name: kinds[name] for name in usable})
        wiring = self._wiring(self._fixed | values)
        needed = wiring.fields_read & usable
        key = _kinds(self._fixed | {name: values[name] for name in needed})
        if key[1] == wiring.width:
            self._wirings.setdefault((*key, True), wiring)
        return needed

    @property
    def _raises(self) -> tuple[bool, bool]:
        """Whether this call raises for wrong units, and for impossible fractions."""
        return self._first_call, self._first_call

    def _values(self, fields: Mapping[str, Any]) -> dict[str, Value]:
        given = {name: value for name, value in fields.items() if value is not None}
        for name in given:
            if name not in self._known:
                raise unknown("input", name, self._known)
        return {
            name: arrays.as_value(name, self._units.in_si(name, v)) for name, v in given.items()
        }

    def _prepare(
        self, fields: Mapping[str, Any], derive: bool, alignment: Alignment | None
    ) -> tuple[dict[str, Value], Wiring]:
        """A call's values and its wiring, with all their arrays on the axes of the result."""
        given = self._values(fields)
        values = self._fixed | given
        wiring = self._wiring(values, derive)
        if alignment is None or not alignment.labels.dims:
            return values, wiring
        wiring = copy.copy(wiring)
        wiring.constants = alignment.held(wiring.constants)
        given = {name: alignment.arranged(name, value) for name, value in given.items()}
        return alignment.held(self._fixed) | given, wiring

    def _wiring(self, values: Mapping[str, Value], derive: bool = True) -> Wiring:
        """The wiring for calls whose values are of these kinds."""
        key = (*_kinds(values), derive)
        if key not in self._wirings:
            wiring = Wiring(self._options, *key[:3])
            if isinstance(self._subject, Surface):
                wiring.wire_surface(self._subject)
            else:
                wiring.wire_mosaic(self._subject, derive=derive)
            self._wirings[key] = wiring
        return self._wirings[key]

    def _run(
        self,
        fields: Mapping[str, Any],
        out: Mapping[str, np.ndarray],
        derive: bool,
        state: MutableMapping[str, Any] | None = None,
        stepped: bool = False,
        alignment: Alignment | None = None,
    ) -> tuple[dict[str, np.ndarray], Wiring, tuple[int, ...]]:
        """Solve. If `stepped`, the first axis is time, through which `state` is carried."""
        values, wiring = self._prepare(fields, derive, alignment)
        dtype = arrays.result_type(values)
        shape = wiring.shape(values)
        carried: dict[str, np.ndarray] = {}
        if self._options.time_step:
            carried, shape = arrays.fit_state(state, wiring.states, shape, stepped)
        for name, array in out.items():
            if name not in wiring.results:
                raise unknown("result in out", name, wiring.results)
            arrays.check_target(name, array, result_shape(wiring.results[name], shape))
        fresh = allocate(wiring, shape, dtype if derive else arrays.FLOAT64, skip=out)
        results = {name: out[name] if name in out else fresh[name] for name in wiring.results}

        inputs = wiring.inputs(values) | carried
        targets = by_row(wiring, results) | carried
        tallies = wiring.plan.run(inputs, targets, shape, self._threads, stepped=stepped)
        if tallies["marked"].any():
            self._explain(wiring, inputs, tallies, shape)
        if tallies["solved"].any():
            self._first_call = False
        return results, wiring, shape

    def _explain(
        self, wiring: Wiring, inputs: Mapping[str, Value], tallies: np.ndarray, shape: tuple
    ) -> None:
        for_units, for_fractions = self._raises
        if for_fractions and wiring.fractions:
            task, rows = wiring.fractions
            if tallies[task]["marked"]:
                shares = [np.broadcast_to(inputs.get(row, 0.0), shape) for row in rows]
                has_rest = any(tile.is_rest for tile in self._subject.values())  # type: ignore[union-attr]
                raise checks.fraction_error(shares, has_rest, self._options.normalize)
        for solved in wiring.surfaces if for_units else ():
            if tallies[solved.task]["marked"] > tallies[solved.task]["solved"]:
                read = {name: inputs[row] for name, row in solved.rows.items() if row in inputs}
                checks.explain_invalid(solved.tile, solved.recipe, read)


def _kinds(values: Mapping[str, Value]) -> tuple[frozenset[str], int, frozenset[str]]:
    """All of a call that shapes its wiring: the names, the floats' width, and the plain numbers."""
    # Numbers for the weather are compiled as arrays, or each mix of the two would compile anew.
    uniform = (n for n, v in values.items() if isinstance(v, float) and not arrays.is_weather(n))
    return frozenset(values), 8 * arrays.result_type(values).itemsize, frozenset(uniform)


def named_outputs(outputs: Iterable[str] | None) -> tuple[str, ...]:
    """Each name once, with `status` last."""
    if outputs is None or isinstance(outputs, str):
        outputs = DEFAULT_OUTPUTS if outputs is None else [outputs]
    return (*(name for name in dict.fromkeys(outputs) if name != "status"), "status")
