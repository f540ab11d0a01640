"""What a Solver solves: one surface, or tiles by name."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from roughflux.errors import InputError
from roughflux.solver.wiring import Options
from roughflux.surface.schemes import Scheme
from roughflux.surface.stores import units_in_state
from roughflux.surface.surface import Surface, as_surface, mapped, numbers
from roughflux.surface.tiles import Reference, Tile

Subject = Surface | dict[str, Tile]


def as_subject(given: Any, tiled: bool = False) -> Subject:
    """A lone Tile is its surface, unless it has more to it or tiles are asked for."""
    if isinstance(given, Tile):
        whole = given.is_rest or (isinstance(given.fraction, int | float) and given.fraction == 1)
        bare = whole and not (tiled or given.inputs or given.references)
        return given.surface if bare else {"tile": given}
    if not isinstance(given, Mapping):
        if tiled:
            raise InputError("per_tile, normalize and blending_height need a mapping of tiles.")
        return as_surface(given)
    if not given or not all(isinstance(tile, Tile) for tile in given.values()):
        raise InputError('Give tiles as {"name": Tile("grassland", fraction=...), ...}.')
    if len(rests := [name for name, tile in given.items() if tile.is_rest]) > 1:
        raise InputError(f'Only one tile can have the fraction "rest"; {rests} all do.')
    return dict(given)


def map_numbers(subject: Subject, function: Callable[[str, str, Any], Any]) -> Subject:
    """The subject with `function(place, argument, value)` for each value but a plain number.

    No two have the same `place`, which says in words where the value stands.
    """
    seen: Counter[str] = Counter()

    def within(owner: str) -> Callable[[str, Any], Any]:
        def apply(argument: str, value: Any) -> Any:
            if isinstance(value, int | float):
                return value
            place = f"{argument} of {owner}"
            seen[place] += 1
            return function(place + f" ({seen[place]})" * (seen[place] > 1), argument, value)

        return apply

    if isinstance(subject, Surface):
        plain = all(isinstance(value, int | float) for value in numbers(subject).values())
        return subject if plain else mapped(subject, within("the surface"))
    return {name: tile.map_named(within(f"tile {name!r}")) for name, tile in subject.items()}


def all_numbers(subject: Subject) -> dict[str, Any]:
    """The values that `map_numbers` visits, by place."""
    found: dict[str, Any] = {}
    map_numbers(subject, lambda place, _, value: found.setdefault(place, value))
    return found


def field_arguments(subject: Subject) -> dict[str, str]:
    """For each field that a tile names, the argument that it stands for."""
    found: dict[str, str] = {}

    def note(_: str, argument: str, value: Any) -> Any:
        if isinstance(value, str):
            found.setdefault(value, argument)
        return value

    map_numbers(subject, note)
    return found


def state_units(subject: Subject, key: str) -> str | None:
    """The units of an array of the state, if its store gives them."""
    surfaces = [subject] if isinstance(subject, Surface) else [t.surface for t in subject.values()]
    own = [entry.formula for surface in surfaces for entry in surface.stores or ()]
    return units_in_state(key.rpartition(".")[2], own)


def summary(
    kind: str, subject: Subject, options: Options, fixed: Mapping[str, Any], outputs: Sequence[str]
) -> str:
    """A few lines on a Solver, whatever the size of its arrays."""
    if isinstance(subject, Surface):
        lines = [f"surface: {_surface(subject)}"]
    else:
        lines = [
            f"tile {name!r}: fraction={_brief(tile.fraction)}, {_surface(tile.surface)}"
            for name, tile in subject.items()
        ]
    chosen = ["time_step"] * bool(options.time_step) + ["boundary", "heights_above", "method"]
    settings = {name: getattr(options, name) for name in chosen}
    lines.append(f"options: {_listed(settings | {'planet': options.planet.name})}")
    lines += [f"inputs: {_listed(fixed)}"] * bool(fixed)
    lines.append(f"outputs: {', '.join(outputs)}")
    return "\n  ".join([f"<{kind}", *lines]) + ">"


def _surface(surface: Surface) -> str:
    shown = ("z0m", "z0h", "displacement", "surface_resistance", "algorithm")
    return _listed({name: getattr(surface, name) for name in shown})


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_brief(value)}" for name, value in values.items())


def _brief(value: Any) -> str:
    if isinstance(value, Reference):
        return " or ".join(map(_brief, value.choices))
    if isinstance(value, Scheme | str):
        return repr(value.name if isinstance(value, Scheme) else value)
    return f"array{np.shape(value)}" if np.ndim(value) else f"{float(value):g}"
