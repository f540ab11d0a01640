"""What a store is made of."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from roughflux.physics import Real

#: Takes its arguments by name, as a scheme does, and returns values by name.
Formulas = Callable[..., Mapping[str, Real]]


@dataclass(frozen=True, eq=False)
class Description:
    """The many numbers of a store that a surface takes by their bare names, as a street's."""

    defaults: Mapping[str, Any]
    arguments: Collection[str]
    #: From the numbers held and the user's changes to the numbers, each a number or a map.
    configure: Callable[[Mapping[str, Any], Mapping[str, Any]], dict[str, Any]]
    #: From the numbers to what must be true of them, under the message for when it is not.
    rules: Callable[[Mapping[str, Real]], Mapping[str, Real]]


@dataclass(frozen=True, kw_only=True)
class Store:
    """Something that a surface remembers, as plain NumPy formulas. See docs/adding-a-scheme.md.

    A surface's stores `supply` in their order and `advance` in the reverse, and each sees what
    those before it have returned.
    """

    name: str
    #: From the weather to the first state. The names that it returns are the state's.
    start: Formulas
    #: From the state and the weather to inputs of the solve, or numbers of the surface.
    supply: Formulas | None = None
    #: From all those, `time_step` and the solve's results to the next state, and other results.
    advance: Formulas
    #: The units of the state, for a file that holds it.
    units: Mapping[str, str] = field(default_factory=dict, hash=False)
    #: The results that come unless `outputs` says otherwise.
    results: tuple[str, ...] = ()
    #: The store is left out where one of these is given,
    replaced_by: tuple[str, ...] = ()
    #: or where, of any of these groups of inputs, none is given,
    needs: tuple[tuple[str, ...], ...] = ()
    #: or where no scheme of the surface takes this argument,
    feeds: str | None = None
    #: or under another boundary than these.
    boundaries: tuple[str, ...] = ("energy_balance", "temperature", "flux")
    #: Arguments of its formulas that are themselves made by a formula, which they thus share.
    parts: Mapping[str, Callable[..., Any]] = field(default_factory=dict, hash=False)
    description: Description | None = None
    #: It closes the energy balance itself, and supplies all that the solve knows of the surface.
    whole_surface: bool = False
