"""The terms in which a file of `products/` says what a product's variables mean."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

#: Periods of sums: all since a run began, each step's own, or one of ECMWF's, which go unstated.
SINCE_START, EACH_STEP, ECMWF = "since_start", "each_step", "ecmwf"


@dataclass(frozen=True)
class Alias:
    """A product's name for a variable, with what the product's documentation says about it."""

    name: str
    variable: str
    """One of `names.KNOWN`. Any other word only keeps the name from being mistaken."""
    height: float | tuple[str, ...] | None = None
    """In m, or the names of the fields that may hold it."""
    units: str | None = None
    """Assumed if the file gives none; by default the variable's own."""
    scale: float = 1
    offset: float = 0
    """variable = scale × value + offset, after the units are converted."""
    plus: Mapping[str, float | str] = field(default_factory=dict, hash=False)
    """What is added to the value where present, each times a number or a global attribute."""
    period: str | None = None
    """Over what time it is summed, if its units are those of a sum."""
    whole_cell: bool = False
    """A temperature is the mean of land, ice and water; a cover of ice is a share of them all."""
    common: bool = False
    """The name means other things elsewhere, so counts only in a file that is the product's."""
    caveat: str = ""
    doubt: str = ""
    """Why the variable is left out, unless the user names it."""
    product: "Product | None" = field(default=None, repr=False)
    """Filled in when the name is recognised."""
    synonyms: "tuple[Alias, ...]" = field(default=(), repr=False)
    """Likewise: the product's other names for the same thing, if the files have those too."""


@dataclass
class Draft:
    """The forcing before it is assembled, for a product to put right."""

    fields: dict[str, xr.Variable]
    """Under roughflux's names where recognised, else under the files' own."""
    attrs: Mapping[str, Any]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Product:
    """What a family of files has in common."""

    name: str
    aliases: tuple[Alias, ...]
    """Where a file has two names for one variable, the earlier is taken."""
    marks: Mapping[str, str] = field(default_factory=dict)
    """Attributes, or "file" for the file's name, each with a pattern that proves the product."""
    initial_marks: Mapping[str, str] = field(default_factory=dict)
    """Likewise for its files of an initial state."""
    time_stamp: str | None = None
    """Which part of the period of its mean radiation a time marks: "start", "middle" or "end"."""
    local_time: bool = False
    """Whether its times are local standard time."""
    heights_above: str = "roughness"
    """From where its fields of heights are measured."""
    winds_along_grid: bool = False
    review: Callable[[Alias, Mapping[str, Any]], Alias | None] = lambda alias, attrs: alias
    """An alias as the attributes of a variable and its file amend it; None if they deny it."""
    finish: Callable[[Draft], None] = lambda draft: None
    """Whatever else the product needs. It is called if any of its names was recognised."""


def is_marked(marks: Mapping[str, str], attrs: Mapping[str, Any]) -> bool:
    """Whether any of the attributes matches its pattern."""
    return any(
        key in attrs and re.search(pattern, str(attrs[key]), re.IGNORECASE)
        for key, pattern in marks.items()
    )
