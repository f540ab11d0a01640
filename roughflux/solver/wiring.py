"""Joins surfaces, fields and results into a plan for the kernel.

Rows are named by where they belong: "in.<field>" comes with a call, "<k>.<name>" is the k-th
tile's, "sum.<name>" is a mean over the tiles, and "out.<name>" is a result.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from roughflux.compiler.plan import Plan, Value
from roughflux.errors import InputError, unknown
from roughflux.kernel import cells
from roughflux.kernel.program import program
from roughflux.kernel.recipe import Recipe
from roughflux.physics.algorithms import ALGORITHMS
from roughflux.physics.planets import Planet
from roughflux.solver.arrays import as_value
from roughflux.surface.schemes import Scheme, choices
from roughflux.surface.surface import NUMERIC, Surface, numbers
from roughflux.surface.tiles import Reference, Tile
from roughflux.variables import HUMIDITY_FORMS, INPUTS, SKIN_FORMS, WIND_FORMS

#: Of each kind of input, the forms that the kernel takes.
FORMS = tuple(
    tuple(form for form in forms if form[0] in INPUTS)
    for forms in (WIND_FORMS, HUMIDITY_FORMS, SKIN_FORMS)
)
HEIGHTS = ("z_wind", "z_temperature", "z_humidity")
AIR = {"air_temperature", *HEIGHTS, *(name for forms in FORMS[:2] for f in forms for name in f)}


def other_forms(given: Collection[str]) -> set[str]:
    """What `given` stands in for: a wind speed hides the forcing's u and v."""
    hidden: set[str] = set()
    for forms in FORMS:
        if own := [form for form in forms if set(form) & set(given)]:
            hidden.update(*(form for form in forms if form not in own))
    return hidden


@dataclass(frozen=True, kw_only=True)
class Options:
    heights_above: str
    boundary: str
    method: str
    planet: Planet
    outputs: tuple[str, ...]
    per_tile: bool
    normalize: bool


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

    def __post_init__(self) -> None:
        self.plan = Plan(self.width)
        self.plan.uniform |= {f"in.{name}" for name in self.uniform}

    @property
    def fields_read(self) -> set[str]:
        return {row.removeprefix("in.") for row in self.plan.inputs if row.startswith("in.")}

    def wire_surface(self, surface: Surface) -> None:
        """One surface. Fields named like its parameters take their place."""
        rows = self._own_rows("0", numbers(surface))
        rows |= {name: f"in.{name}" for name in self.names if name in INPUTS or name in NUMERIC}
        self._solve(None, surface, rows, self.options.outputs, ())
        self.results = {name: f"out.{name}" for name in self.options.outputs}

    def wire_mosaic(self, tiles: Mapping[str, Tile], *, derive: bool) -> None:
        """Tiles, as far as their means or, with `derive`, to the cell's results."""
        options, blends = self.options, "blending_height" in self.names
        sums = cells.means_needed(options.outputs)
        blended = ("wind_ratio", "temperature_at_height", "humidity_at_height") if blends else ()
        self._weigh(list(tiles.values()), (*(f"sum.{n}" for n in sums), *map(_blend, blended)))

        shared = {name: f"in.{name}" for name in self.names if name in INPUTS}
        rows = {name: self._tile_rows(k, name, tiles[name], shared) for k, name in enumerate(tiles)}
        if blends:
            rows = self._blend(tiles, rows, blended)

        own = (options.outputs if derive else sums) if options.per_tile else ()
        for k, (name, tile) in enumerate(tiles.items()):
            places = {f"out.{output}": f"{k}.out.{output}" for output in own}
            if own:
                self.plan.add_stage(cells.absent_stage(own), places)
            self._solve(name, tile.surface, rows[name] | places, own, sums)

        if derive:
            self.plan.add_stage(cells.cell_stage(options.outputs), {})
        prefix, names = ("out", options.outputs) if derive else ("sum", sums)
        self.results = {name: f"{prefix}.{name}" for name in names}
        for name in own:
            self.results[f"tile_{name}"] = [f"{k}.out.{name}" for k in range(len(tiles))]
        if own:
            self.results["tile_fraction"] = [f"weight.{k}" for k in range(len(tiles))]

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
            self._solve(name, tile.surface, rows[name] | places, (), (*blended, "status"))

        air = dict.fromkeys(HEIGHTS[:1], "in.blending_height")
        air["air_temperature"] = _blend("temperature_at_height")
        air["specific_humidity"] = _blend("humidity_at_height")
        for wind in sorted(self.names & {"u", "v", "wind_speed"}):
            air[wind] = _blend(wind)
            factors = {"a": f"in.{wind}", "b": _blend("wind_ratio"), "product": air[wind]}
            self.plan.add_stage(cells.product_stage(), factors)
        return {name: {n: r for n, r in rows[name].items() if n not in AIR} | air for name in rows}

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
        self.plan.add_stage(cells.first_present_stage(len(rows)), rows | {"value": f"first.{row}"})
        return f"first.{row}"

    def _solve(
        self,
        tile: str | None,
        surface: Surface,
        rows: dict[str, str],
        outputs: tuple[str, ...],
        sums: tuple[str, ...],
    ) -> None:
        options = self.options
        schemes = {name: getattr(surface, name) for name in NUMERIC if name not in rows}
        prescribed = (surface.water or surface.cool_skin) and options.boundary == "energy_balance"
        recipe = Recipe(
            given=frozenset(name for name in rows if not name.startswith(("out.", "sum."))),
            schemes=tuple((n, s.formula) for n, s in schemes.items() if isinstance(s, Scheme)),
            stability=surface.stability,
            algorithm=ALGORITHMS[surface.algorithm](options.planet),
            cool_skin=surface.cool_skin,
            frozen=surface.frozen,
            roughness_sublayer=surface.roughness_sublayer,
            spray=surface.spray,
            boundary="temperature" if prescribed else options.boundary,
            heights_above=options.heights_above,
            method=options.method,
            width=self.width,
            outputs=outputs,
            sums=sums,
        )
        try:
            _check_combination(surface, options)
            stages = program(recipe)
            task = self.plan.add_search(stages, rows)
        except InputError as error:
            if tile is None:
                raise
            raise InputError(f"Tile {tile!r}: {error}") from None
        read = {name: rows[name] for name in stages.guess.inputs}
        self.surfaces.append(Solved(task, tile, recipe, read))


def _blend(name: str) -> str:
    return f"blend.{name}"


def _check_combination(surface: Surface, options: Options) -> None:
    if surface.cool_skin and options.boundary == "flux":
        raise InputError('boundary="flux" solves for the skin itself. Set cool_skin to false.')
    earthly = surface.cool_skin or surface.spray or surface.algorithm != "standard"
    if earthly and options.planet.name != "earth":
        raise InputError(
            "The named sea algorithms, the cool skin and spray hold on Earth alone. "
            f'On {options.planet.name.title()}, try Surface(z0m="charnock", z0h="smooth").'
        )
