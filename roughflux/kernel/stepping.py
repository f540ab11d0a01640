"""The stages of a surface that remembers: its stores, on either side of its solve.

`before` checks what the stores read, and works out what they supply. The solve takes that like any
other input, so surfaces with different stores share its code. `after` advances the state, whose
rows are named "state.<name>", and leaves it alone in a column that was not solved.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from roughflux.compiler import cache
from roughflux.compiler.graph import every, field, fields_of, make, some
from roughflux.compiler.layout import MARK
from roughflux.compiler.plan import Search
from roughflux.compiler.stage import Stage, Traced, remembered
from roughflux.errors import InputError
from roughflux.kernel.column import Column
from roughflux.kernel.plausibility import VERDICT, is_fill, plausible
from roughflux.kernel.program import delivered, program
from roughflux.kernel.recipe import OPTIONAL, Recipe, arguments, is_ours
from roughflux.kernel.results import is_result
from roughflux.physics import Real
from roughflux.physics.stores.store import Formulas, Store
from roughflux.status import Status
from roughflux.variables import INPUTS, STORE_OUTPUTS, STORE_PROPERTIES, unnumbered

#: What a state starts from in a column that lacks this weather.
TYPICAL = {
    "air_temperature": 283.0, "relative_humidity": 0.7, "dewpoint": 278.0,
    "specific_humidity": 0.005, "surface_pressure": 1e5,
}  # fmt: skip


@dataclass(frozen=True)
class Stepping:
    search: Search
    #: From the weather to the first state.
    start: Stage
    states: tuple[str, ...]
    #: The results that these stores have.
    results: frozenset[str]


def stepping(recipe: Recipe, stores: tuple[Store, ...]) -> Stepping:
    """A user's store is traced anew each time, as a value that it reads may have changed."""
    formulas = (f for s in stores for f in (s.start, s.supply, s.advance, *s.parts.values()))
    ours = all(map(is_ours, filter(None, formulas)))
    with cache.lock:
        return (_stepping if ours else _stepping.__wrapped__)(recipe, stores)


class _Scope:
    """What a store's formulas can ask for. `values` holds what formulas before have returned."""

    def __init__(self, recipe: Recipe, values: Mapping[str, Real] = {}, solved: bool = False):
        self.recipe, self.values, self.solved = recipe, dict(values), solved
        self.state: dict[str, Real] = {}
        self.advanced: dict[str, Real] = {}

    def call(self, store: Store, formula: Formulas) -> dict[str, Real]:
        try:
            returned = self._apply(store, formula)
        except InputError as error:
            raise InputError(f"The store '{store.name}': {error}") from error
        if not isinstance(returned, Mapping):
            raise InputError(f"Each formula of the store '{store.name}' must return a dict.")
        return {name: value + 0.0 for name, value in returned.items()}

    def _apply(self, store: Store, formula: Callable[..., Any]) -> Any:
        column = Column(_with_supplied(self.recipe, self.values), self.recipe.width, self.values)
        given = {}
        for name, required in arguments(formula).items():
            find = self._source(column, store, name)
            if find:
                given[name] = find()
            elif required:
                raise InputError(f"It needs {name}, which was not given.")
        return formula(**given)

    def _source(self, column: Column, store: Store, name: str) -> Callable[[], Real] | None:
        given = column.recipe.given
        if name in store.parts:
            return lambda: self._apply(store, store.parts[name])
        if name == "parameters":
            own = sorted(other for other in given if other.startswith(f"{store.name}."))
            return lambda: {other.partition(".")[2]: column.read(other) for other in own}
        wholes = {"state": self.state, "supplied": self.values}
        if name in wholes:
            return lambda: wholes[name]
        if name == "heights_above_ground":
            return lambda: column.above_ground
        for values in (self.advanced, self.state):
            if name in values:
                return lambda: values[name]
        if f"{store.name}.{name}" in given and not (name in given and name in INPUTS):
            return lambda: column.read(f"{store.name}.{name}")
        if self.solved and is_result(name):
            return lambda: field(f"out.{name}", column.width)
        if name in column.offer and name not in self.values:
            return column.offer[name]
        if name in given or column.recipe.scheme(name):
            return lambda: column.parameter(name)
        of_schemes = sorted(other for other in given if other.endswith(f".{name}"))
        return (lambda: column.read(of_schemes[0])) if of_schemes and name in INPUTS else None


def _with_supplied(recipe: Recipe, supplied: Collection[str]) -> Recipe:
    schemes = tuple(pair for pair in recipe.schemes if pair[0] not in supplied)
    names = frozenset(supplied)
    return replace(recipe, given=recipe.given | names, supplied=names, schemes=schemes)


@lru_cache(maxsize=64)
def _stepping(recipe: Recipe, stores: tuple[Store, ...]) -> Stepping:
    stages, facts = remembered((recipe, stores), lambda: _traced(recipe, stores))
    search = replace(_search(recipe, **facts["solve"]), before=stages["before"])
    search = replace(search, after=stages.get("after"))
    return Stepping(search, stages["start"], tuple(facts["states"]), frozenset(facts["results"]))


def _search(recipe: Recipe, supplied: list[str], outputs: list[str], sums: list[str]) -> Search:
    solve = _with_supplied(recipe, supplied)
    given = solve.given | {VERDICT}
    return program(replace(solve, given=given, outputs=tuple(outputs), sums=tuple(sums)))


def _traced(recipe: Recipe, stores: tuple[Store, ...]) -> Traced:
    first = _first_state(recipe, stores)
    # What is given wins: an input stands in for the state of its name.
    imposed = {name for name in first if name in INPUTS and name in recipe.given}
    states = tuple(name for name in first if name not in imposed)
    state = {n: field(n if n in imposed else f"state.{n}", recipe.width) for n in first}

    before = _Scope(recipe)
    before.state = state
    for store in stores:
        before.values |= before.call(store, store.supply) if store.supply else {}
    rows = {name: field(f"supplied.{name}", recipe.width) for name in before.values}

    after = _Scope(recipe, rows, solved=True)
    after.state = state
    for store in reversed(stores):
        after.advanced |= after.call(store, store.advance)
    known = rows | state | after.advanced | {name: state[name] for name in imposed}
    if forgotten := [name for name in states if name not in after.advanced]:
        raise InputError(f"No store's `advance` returns the next value of {forgotten[0]}.")
    own = replace(
        recipe,
        outputs=tuple(n for n in recipe.outputs if n in after.advanced or not is_result(n)),
        sums=tuple(n for n in recipe.sums if n in after.advanced or not is_result(n)),
    )
    outputs = _after(own, known, {name: after.advanced[name] for name in states})

    read = fields_of(outputs.values())
    wanted = [name for name in recipe.outputs if name not in own.outputs]
    wanted += [name.removeprefix("out.") for name in read if name.startswith("out.")]
    solve = {
        "supplied": list(before.values),
        "outputs": list(dict.fromkeys([*wanted, "status"])),
        "sums": [name for name in recipe.sums if name not in own.sums],
    }
    search = _search(recipe, **solve)
    stages = search.guess, search.lower, search.upper, search.careful
    used = {name for stage in stages for name in stage.inputs} | set(read)
    supplied = {f"supplied.{n}": v for n, v in before.values.items() if f"supplied.{n}" in used}
    rules = [before.call(store, store.description.rules) for store in stores if store.description]
    kept = every(holds for tests in rules for holds in tests.values())
    supplied[VERDICT] = _verdict(recipe, [*fields_of(supplied.values()), *read], kept)
    traced = {
        "start": Stage({f"state.{name}": first[name] for name in states}),
        "before": Stage(supplied, hot=True),
    } | ({"after": Stage(outputs, hot=True)} if outputs else {})
    results = sorted(known.keys() | (STORE_OUTPUTS.keys() & recipe.given))
    return traced, {"solve": solve, "states": states, "results": results}


def _first_state(recipe: Recipe, stores: tuple[Store, ...]) -> dict[str, Real]:
    stand_ins = TYPICAL | dict.fromkeys(OPTIONAL, np.nan)
    weather = {
        name: np.where(plausible(recipe, name), field(name, recipe.width), typical)
        for name, typical in stand_ins.items()
        if name in recipe.given
    }
    scope = _Scope(recipe, weather)
    first: dict[str, Real] = {}
    for store in stores:
        first |= scope.call(store, store.start)
    return {
        name: make("where", np.abs(value) < np.inf, value, 0.0) for name, value in first.items()
    }


def _verdict(recipe: Recipe, read: list[str], rules_kept: Real) -> Real:
    inputs = sorted({n for n in read if not n.startswith(("out.", "sum.", "supplied.", "weight"))})
    needed = (name for name in inputs if name not in OPTIONAL and not name.startswith("state."))
    good = every(plausible(recipe, name) for name in inputs) & rules_kept
    missing = some(is_fill(field(name, recipe.width)) for name in needed)
    return make("where", good, 0.0, make("where", missing, np.nan, 1.0))


def _after(own: Recipe, known: Mapping[str, Real], following: Mapping[str, Real]) -> dict:
    """The stores' results, and the next state."""
    status = field("out.status", own.width)
    solved = (status != float(Status.MISSING)) & (status != float(Status.INVALID))

    def result(name: str) -> Real:
        kind, _, bare = name.rpartition(".")
        value = known.get(bare)
        if value is None and bare in own.given:
            value = field(bare, own.width)
        if kind == "area":
            return float(value is not None)
        lacking = np.nan if unnumbered(name) in STORE_PROPERTIES else 0.0
        return lacking if value is None else value

    values = {n: make("where", solved, result(n), np.nan) for n in (*own.outputs, *own.sums)}
    outputs = delivered(own, values)
    del outputs[MARK]
    sound = solved & every(np.abs(value) < np.inf for value in following.values())
    for name, value in following.items():
        outputs[f"state.{name}"] = make("where", sound, value, field(f"state.{name}", own.width))
    return outputs
