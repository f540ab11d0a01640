"""Joins surfaces, fields and results into a plan for the kernel.

Rows are named by where they belong: "in.<field>" comes with a call, "<k>.<name>" is the k-th
tile's, "sum.<name>" is a mean over the tiles, "out.<name>" is a result, and "state.<key>" is kept
from step to step.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from roughflux.compiler.plan import Plan, Search, Value
from roughflux.compiler.stage import Stage
from roughflux.errors import InputError, unknown
from roughflux.kernel import cells
from roughflux.kernel.program import program
from roughflux.kernel.recipe import Recipe
from roughflux.kernel.results import is_result
from roughflux.kernel.stepping import stepping
from roughflux.physics.algorithms import ALGORITHMS
from roughflux.physics.planets import Planet
from roughflux.solver.arrays import as_value, common_shape
from roughflux.surface.memory import Memory, boundary_of, chosen_by_user, memory_of, own_balance
from roughflux.surface.schemes import Scheme, choices
from roughflux.surface.streets import check_street, street_layers
from roughflux.surface.surface import NUMERIC, Surface, numbers
from roughflux.surface.tiles import Reference, Tile
from roughflux.variables import (
    HUMIDITY_FORMS,
    INPUTS,
    LAYERED,
    OUTPUTS,
    SKIN_FORMS,
    WIND_FORMS,
    numbered,
)

#: Of each kind of input, the forms that the kernel takes.
FORMS = tuple(
    tuple(form for form in forms if form[0] in INPUTS)
    for forms in (WIND_FORMS, HUMIDITY_FORMS, SKIN_FORMS)
)
VELOCITIES = ("u", "v", "wind_speed", "current_u", "current_v")
HEIGHTS = ("z_wind", "z_temperature", "z_humidity")
AIR = {"air_temperature", *HEIGHTS, *(name for forms in FORMS[:2] for f in forms for name in f)}


def other_forms(given: Collection[str]) -> set[str]:
    """What `given` stands in for: a wind speed hides the forcing's u and v."""
    hidden: set[str] = set()
    for forms in FORMS:
        if own := [form for form in forms if set(form) & set(given)]:
            hidden.update(*(form for form in forms if form not in own))
    return hidden


def flat_outputs(outputs: Iterable[str], layers: int) -> tuple[str, ...]:
    """The results, with one for each layer of those that have layers."""
    lists = (numbered(name, layers) if name in LAYERED else [name] for name in outputs)
    return tuple(name for names in lists for name in names)


@dataclass(frozen=True, kw_only=True)
class Options:
    heights_above: str
    boundary: str
    method: str
    planet: Planet
    outputs: tuple[str, ...]
    per_tile: bool
    normalize: bool
    #: s. With one, the surfaces have their stores.
    time_step: float | None = None
    #: Whether the stores add their usual results to `outputs`.
    store_results: bool = False


@dataclass(frozen=True)
class Solved:
    """One surface's task in a plan, for explaining what went wrong with it."""

    task: int
    tile: str | None
    recipe: Recipe
    rows: dict[str, str]


@dataclass
class Wiring:
    """The plan for calls that give the fields `names`, in floats of `width` bits."""

    options: Options
    names: frozenset[str]
    width: int
    #: Those of `names` that will be plain numbers in every such call.
    uniform: frozenset[str]
    #: The values of the rows that are not fields.
    constants: dict[str, Value] = field(default_factory=dict)
    #: Each result's row or, for a result by tile, its rows.
    results: dict[str, str | list[str]] = field(default_factory=dict)
    surfaces: list[Solved] = field(default_factory=list)
    #: The task that checks the fractions, and their rows.
    fractions: tuple[int, list[str]] | None = None
    #: For each tile, or for None if there is one surface, what it remembers.
    memories: dict[str | None, Memory] = field(default_factory=dict)
    #: The key of each array of the state, with its tile and its name there.
    states: dict[str, tuple[str | None, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        #: The plan of a call, and that which makes the first state.
        self.plan, self.start = Plan(self.width), Plan(self.width)
        self._firsts: dict[str, tuple[Stage, dict[str, str]]] = {}
        self._store_results: set[str] = set()
        if self.options.time_step:
            self._row("time_step", self.options.time_step)
        self.plan.uniform |= {f"in.{name}" for name in self.uniform}

    @property
    def fields_read(self) -> set[str]:
        rows = (*self.plan.inputs, *self.start.inputs)
        return {row.removeprefix("in.") for row in rows if row.startswith("in.")}

    def inputs(self, values: Mapping[str, Any]) -> dict[str, Value]:
        """The value of each row that comes from outside, in a call with these `values`."""
        return self.constants | {f"in.{name}": value for name, value in values.items()}

    def shape(self, values: Mapping[str, Value]) -> tuple[int, ...]:
        """That of such a call's columns."""
        own = ((row.rpartition(".")[2], value) for row, value in self.constants.items())
        return common_shape([*values.items(), *own])

    def wire_surface(self, surface: Surface) -> None:
        """One surface. Fields named like its parameters take their place."""
        rows = self._own_rows("0", numbers(surface))
        rows |= {name: f"in.{name}" for name in self.names if name in INPUTS or name in NUMERIC}
        outputs = self._outputs({None: (surface, self.names)})
        self._solve(None, surface, rows, outputs, (), inputs=self.names)
        self.results = self._cell_rows()
        self._require_results(outputs)

    def wire_mosaic(self, tiles: Mapping[str, Tile], *, derive: bool) -> None:
        """Tiles, as far as their means or, with `derive`, to the cell's results."""
        options, blends = self.options, "blending_height" in self.names
        common = self.names & INPUTS.keys()
        inputs = {name: common | tile.inputs.keys() for name, tile in tiles.items()}
        outputs = self._outputs({name: (tiles[name].surface, inputs[name]) for name in tiles})
        sums = cells.means_needed(outputs)
        blended = ("wind_ratio", "temperature_at_height", "humidity_at_height") if blends else ()
        self._weigh(list(tiles.values()), (*(f"sum.{n}" for n in sums), *map(_blend, blended)))

        shared = {name: f"in.{name}" for name in self.names if name in INPUTS}
        rows = {name: self._tile_rows(k, name, tiles[name], shared) for k, name in enumerate(tiles)}
        if blends:
            rows = self._blend(tiles, rows, blended)

        own = (outputs if derive else sums) if options.per_tile else ()
        own = tuple(name for name in own if not derive or name in self.outputs)
        for k, (name, tile) in enumerate(tiles.items()):
            places = {f"out.{output}": f"{k}.out.{output}" for output in own}
            if own:
                self.plan.add_stage(cells.absent_stage(own), places)
            self._solve(name, tile.surface, rows[name] | places, own, sums, inputs=inputs[name])
        self._require_results(outputs)

        if derive:
            self.plan.add_stage(cells.cell_stage(outputs), {})
        self.results = self._cell_rows() if derive else {name: f"sum.{name}" for name in sums}
        for name in own:
            self.results[f"tile_{name}"] = [f"{k}.out.{name}" for k in range(len(tiles))]
        if own:
            self.results["tile_fraction"] = [f"weight.{k}" for k in range(len(tiles))]

    def _outputs(self, surfaces: Mapping[Any, tuple[Surface, Collection[str]]]) -> tuple[str, ...]:
        """Find what each surface remembers, given its inputs; return the `flat_outputs`."""
        options = self.options
        if options.time_step:
            for tile, (surface, inputs) in surfaces.items():
                self.memories[tile] = memory_of(surface, inputs, options.boundary)
        usual = [n for m in self.memories.values() for n in m.results if options.store_results]
        self.outputs = (*dict.fromkeys([*options.outputs[:-1], *sorted(usual)]), "status")
        layered = [name for name in self.outputs if name in LAYERED]
        counts = {street_layers(surface) for surface, _ in surfaces.values()} - {0}
        if layered and len(counts) != 1:
            raise InputError(
                f"{layered[0]} needs a tile of the preset canyon, and one number of layers in all."
            )
        self.layers = counts.pop() if layered else 0
        return flat_outputs(self.outputs, self.layers)

    def _cell_rows(self) -> dict[str, str | list[str]]:
        return {
            name: numbered(f"out.{name}", self.layers) if name in LAYERED else f"out.{name}"
            for name in self.outputs
        }

    def _require_results(self, outputs: tuple[str, ...]) -> None:
        for name in outputs:
            if name not in self._store_results and not is_result(name):
                if name not in OUTPUTS:
                    raise unknown("output", name, {*OUTPUTS, *self._store_results})
                lacks = {need for m in self.memories.values() for need in m.lacking.values()}
                cure = f"There is no {' or '.join(sorted(lacks))}. " if lacks else ""
                raise InputError(
                    f"{name} is the result of a store that no surface here has. {cure}"
                    "Take it out of the outputs, or see docs/memory.md for what each store needs."
                )

    def _weigh(self, tiles: list[Tile], sums: tuple[str, ...]) -> None:
        rest = next((k for k, tile in enumerate(tiles) if tile.is_rest), None)
        rows = {
            f"fraction.{k}": self._row(f"{k}.fraction", tile.fraction)
            for k, tile in enumerate(tiles)
            if k != rest
        }
        stage = cells.fraction_stage(len(tiles), rest, self.options.normalize, sums)
        self.fractions = self.plan.add_stage(stage, rows), list(rows.values())

    def _tile_rows(self, k: int, name: str, tile: Tile, shared: dict[str, str]) -> dict[str, str]:
        hidden = other_forms(tile.inputs)
        shared = {given: row for given, row in shared.items() if given not in hidden}
        try:
            rows = self._own_rows(str(k), numbers(tile.surface)) | shared
            return rows | self._own_rows(f"{k}.in", tile.inputs) | {"weight": f"weight.{k}"}
        except InputError as error:
            raise InputError(f"Tile {name!r}: {error}") from None

    def _blend(
        self, tiles: Mapping[str, Tile], rows: dict[str, dict[str, str]], blended: tuple[str, ...]
    ) -> dict[str, dict[str, str]]:
        """Carry the air to the blending height along the tiles' mean profile; return their rows."""
        places = {f"sum.{name}": _blend(name) for name in blended}
        places["z_diagnostic"] = "in.blending_height"
        for name, tile in tiles.items():
            if own := sorted(tile.inputs.keys() & AIR):
                raise InputError(
                    f"Tile {name!r} has its own {own[0]}, but at a blending height the tiles share "
                    "their air. Remove one of the two."
                )
            self._solve(
                name,
                tile.surface,
                rows[name] | places,
                (),
                (*blended, "status"),
                inputs=rows[name].keys() & INPUTS.keys(),
                advance=False,
            )

        air = dict.fromkeys(HEIGHTS[:1], "in.blending_height")
        air["air_temperature"] = _blend("temperature_at_height")
        air["specific_humidity"] = _blend("humidity_at_height")
        air |= {wind: f"in.{wind}" for wind in self.names & {"u", "v", "wind_speed"}}
        rows = {name: {n: r for n, r in rows[name].items() if n not in AIR} | air for name in rows}
        # The profile is that of the wind over the water, so a current is scaled with it.
        speeds = {row for own in rows.values() for n, row in own.items() if n in VELOCITIES}
        for row in sorted(speeds):
            factors = {"a": row, "b": _blend("wind_ratio"), "product": _blend(row)}
            self.plan.add_stage(cells.product_stage(), factors)
        return {
            name: {n: _blend(row) if n in VELOCITIES else row for n, row in own.items()}
            for name, own in rows.items()
        }

    def _own_rows(self, prefix: str, values: Mapping[str, Any]) -> dict[str, str]:
        return {name: self._row(f"{prefix}.{name}", value) for name, value in values.items()}

    def _row(self, row: str, value: Any) -> str:
        """The row that holds a number, an array or a reference."""
        argument = row.rpartition(".")[2]
        if not isinstance(value, Reference):
            self.constants[row] = as_value(argument, value)
            if isinstance(self.constants[row], float):
                self.plan.uniform.add(row)
            return row
        rows = {}
        for k, choice in enumerate(value.choices):
            if isinstance(choice, str) and choice not in self.names:
                raise unknown(f"field for {argument}:", choice, [*self.names, *choices(argument)])
            named = isinstance(choice, str)
            rows[f"choice.{k}"] = f"in.{choice}" if named else self._row(f"{k}.{row}", choice)
        if len(rows) == 1:
            return rows["choice.0"]
        first = cells.first_present_stage(len(rows)), rows | {"value": f"first.{row}"}
        self.plan.add_stage(*self._firsts.setdefault(f"first.{row}", first))
        return f"first.{row}"

    def _solve(
        self,
        tile: str | None,
        surface: Surface,
        rows: dict[str, str],
        outputs: tuple[str, ...],
        sums: tuple[str, ...],
        *,
        inputs: Collection[str],
        advance: bool = True,
    ) -> None:
        options = self.options
        schemes = {name: getattr(surface, name) for name in NUMERIC if name not in rows}
        rows = rows | {"time_step": "time_step"} if options.time_step else rows
        recipe = Recipe(
            given=frozenset(name for name in rows if not name.startswith(("out.", "sum."))),
            schemes=tuple((n, s.formula) for n, s in schemes.items() if isinstance(s, Scheme)),
            stability=surface.stability,
            algorithm=ALGORITHMS[surface.algorithm](options.planet),
            cool_skin=surface.cool_skin,
            frozen=surface.frozen,
            roughness_sublayer=surface.roughness_sublayer,
            spray=surface.spray,
            fixed_ground_share="ground_heat_fraction" in chosen_by_user(surface, inputs),
            boundary=boundary_of(surface, options.boundary),
            heights_above=options.heights_above,
            method=options.method,
            width=self.width,
            outputs=outputs,
            sums=sums,
        )
        try:
            _check_combination(surface, options, inputs)
            if options.time_step:
                stages, rows = self._remember(tile, recipe, rows, advance)
            else:
                stages = program(recipe)
            task = self.plan.add_search(stages, rows)
        except InputError as error:
            if tile is None:
                raise
            raise InputError(f"Tile {tile!r}: {error}") from None
        names = [*stages.guess.inputs, *(stages.before.inputs if stages.before else ())]
        read = {name: rows[name] for name in names if name in rows}
        self.surfaces.append(Solved(task, tile, recipe, read))

    def _remember(
        self, tile: str | None, recipe: Recipe, rows: dict[str, str], advance: bool
    ) -> tuple[Search, dict[str, str]]:
        """A surface's stages with its stores, and their rows. Note how its state starts."""
        steps = stepping(recipe, self.memories[tile].stores)
        keys = {name: name if tile is None else f"{tile}.{name}" for name in steps.states}
        rows = rows | {f"state.{name}": f"state.{key}" for name, key in keys.items()}
        # With a blending height a tile comes twice, first under the forcing's own air.
        if not self.states.keys() >= set(keys.values()):
            self.states |= {key: (tile, name) for name, key in keys.items()}
            for row in (rows[name] for name in steps.start.inputs if rows[name] in self._firsts):
                self.start.add_stage(*self._firsts[row])
            self.start.add_stage(steps.start, rows)
        self._store_results |= steps.results
        search = steps.search if advance else replace(steps.search, after=None)
        return search, rows


def _blend(name: str) -> str:
    return f"blend.{name}"


def _check_combination(surface: Surface, options: Options, inputs: Collection[str]) -> None:
    if own_balance(surface):
        check_street(surface, inputs, options.boundary, has_state=bool(options.time_step))
    if surface.cool_skin and options.boundary == "flux":
        raise InputError('boundary="flux" solves for the skin itself. Set cool_skin to false.')
    earthly = surface.cool_skin or surface.spray or surface.algorithm != "standard"
    if earthly and options.planet.name != "earth":
        raise InputError(
            "The named sea algorithms, the cool skin and spray hold on Earth alone. "
            f'On {options.planet.name.title()}, try Surface(z0m="charnock", z0h="smooth").'
        )
