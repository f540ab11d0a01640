"""One surface's part in a mosaic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from roughflux.errors import InputError, unknown
from roughflux.surface.schemes import Scheme, choices
from roughflux.surface.stores import DESCRIBED, routed
from roughflux.surface.surface import ARGUMENTS, NUMERIC, Surface, as_surface, mapped, numbers
from roughflux.variables import INPUTS

REST = "rest"


class FractionError(InputError):
    """The tiles' fractions are impossible. The worst cell is at `index`, and sums to `total`."""

    def __init__(self, message: str, index: tuple[int, ...] = (), total: float = 0.0) -> None:
        super().__init__(message)
        self.index, self.total = index, total


@dataclass(frozen=True, eq=False)
class Reference:
    """A value that comes with the forcing: in each column, the first of `choices` that is there."""

    choices: tuple[Any, ...]


class Tile:
    """A surface, the `fraction` of each cell that it covers, and whatever else is its own.

    `surface` is a `Surface` or a preset's name; without one, give `z0m`. The other keywords are
    arguments of `Surface`, which override it, or inputs of `solve`, such as the tile's own
    `surface_temperature`. Each value may be a number, an array, the name of a field of the forcing,
    or a list of names, of which each column takes the first that is not missing.
    `fraction` may also be "rest"; a lone tile needs none.
    """

    def __init__(
        self, surface: Surface | str | None = None, *, fraction: Any = 1.0, **overrides: Any
    ):
        for name in overrides:
            if name not in ARGUMENTS and name not in INPUTS and name not in DESCRIBED:
                raise unknown("argument of a tile", name, {*ARGUMENTS, *INPUTS, *DESCRIBED})
        given = {name: value for name, value in overrides.items() if value is not None}
        own = {n: _parsed(n, v) if n in NUMERIC else v for n, v in given.items() if n in ARGUMENTS}
        if isinstance(own.get("stores"), list | tuple):
            own["stores"] = [_parsed("", s) if isinstance(s, Mapping) else s for s in own["stores"]]
        for name in (name for name in given if name in DESCRIBED):  # a list is of layers
            listed = isinstance(value := given[name], list | tuple)
            own[name] = list(map(_reference, value)) if listed else _reference(value)
        if surface is None and "z0m" not in own:
            raise InputError('A tile needs a surface, such as "grassland", or at least z0m.')
        self.surface = Surface(**routed(own, None)) if surface is None else as_surface(surface, own)
        self.inputs = {name: _reference(value) for name, value in given.items() if name in INPUTS}
        self.is_rest = isinstance(fraction, str) and fraction == REST
        self.fraction = fraction if self.is_rest else _reference(fraction)

    def __repr__(self) -> str:
        return f"Tile({self.surface!r}, fraction={self.fraction!r}, **{self.inputs!r})"

    def replace(self, **changes: Any) -> "Tile":
        """The tile with another fraction, or with other arguments."""
        return Tile(self.surface, **({"fraction": self.fraction} | self.inputs | changes))

    def map_named(self, function: Callable[[str, Any], Any]) -> "Tile":
        """The tile with `function(argument, value)` in place of each number, array and name."""

        def apply(name: str, value: Any) -> Any:
            if not isinstance(value, Reference):
                return _reference(function(name, value))
            results = [function(name, choice) for choice in value.choices]
            return _reference(results[0]) if len(results) == 1 else Reference(tuple(results))

        tile = Tile(mapped(self.surface, apply), fraction=REST)
        tile.inputs = {name: apply(name, value) for name, value in self.inputs.items()}
        if not self.is_rest:
            tile.is_rest, tile.fraction = False, apply("fraction", self.fraction)
        return tile

    @property
    def references(self) -> set[str]:
        """The names of the fields that this tile refers to."""
        values = [self.fraction, *self.inputs.values(), *numbers(self.surface).values()]
        named = (c for value in values if isinstance(value, Reference) for c in value.choices)
        return {choice for choice in named if isinstance(choice, str)}


def _reference(value: Any) -> Any:
    if isinstance(value, str):
        return Reference((value,))
    listed = isinstance(value, list | tuple)
    if listed and any(isinstance(choice, str) or hasattr(choice, "dims") for choice in value):
        return Reference(tuple(value))
    return value


def _parsed(argument: str, value: Any) -> Any:
    """A tile's value for an argument of Surface, in which a name may be a scheme's or a field's."""
    if isinstance(value, Mapping):
        return {
            key: given if key in ("scheme", "store") else _reference(given)
            for key, given in value.items()
        }
    if isinstance(value, Scheme) or (isinstance(value, str) and value in choices(argument)):
        return value
    return _reference(value)
