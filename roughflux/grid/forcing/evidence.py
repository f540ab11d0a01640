"""Tell which product a file is, from its attributes, its name and the names of its variables."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from roughflux.grid.forcing.product import Alias, Product, is_marked
from roughflux.grid.forcing.products import PRODUCTS
from roughflux.grid.forcing.timeline import File

#: So many of a product's names prove it, where nothing else does.
_ENOUGH_NAMES = 3


def plain(name: str) -> str:
    """A heading of a table, without the case and spacing that people vary."""
    return re.sub(r"[\s-]+", "_", name.strip()).casefold()


@dataclass(frozen=True)
class Evidence:
    """What one file shows of its origin."""

    attrs: Mapping[str, Any]
    """The global attributes, and the file's name as "file"."""
    names: Mapping[str, str]
    """Its variables by `key`."""
    any_case: bool
    products: tuple[Product, ...] = ()
    """All products, the likeliest first."""
    proven: bool = False
    """Whether the likeliest is more than a guess."""

    def key(self, name: str) -> str:
        return plain(name) if self.any_case else name

    def find(self, name: str) -> str | None:
        """The file's own spelling of a name, if it holds that variable."""
        return self.names.get(self.key(name))

    def meanings(self, name: str, attrs: Mapping[str, Any]) -> list[Alias]:
        """What a variable is, according to the likeliest product that knows its name."""
        about = {**self.attrs, **attrs}
        # A file that was merged from two products still has each variable's own marks.
        ranked = sorted(self.products, key=lambda product: not is_marked(product.marks, attrs))
        for product in ranked:
            certain = product is ranked[0] and (self.proven or is_marked(product.marks, attrs))
            reviewed = [
                product.review(alias, about)
                for alias in _index(product, self.any_case).get(self.key(name), ())
                if certain or not alias.common
            ]
            if aliases := [replace(alias, product=product) for alias in reviewed if alias]:
                return aliases
        return []


@cache
def _index(product: Product, any_case: bool) -> dict[str, list[Alias]]:
    index = defaultdict(list)
    for alias in product.aliases:
        index[plain(alias.name) if any_case else alias.name].append(alias)
    return index


def weigh(files: list[File]) -> list[Evidence]:
    """The evidence in each file. Where a file leaves a doubt, the others' names settle it."""
    unranked = []
    for file in files:
        any_case = file.layout.attrs.get("source_format") == "table"
        names = {plain(name) if any_case else name: name for name in file.layout.entries}
        unranked.append(Evidence(file.layout.attrs | {"file": file.path.name}, names, any_case))
    held = [{product: _held(product, one) for product in PRODUCTS} for one in unranked]
    in_all = {product: len(set().union(*(own[product] for own in held))) for product in PRODUCTS}
    weighed = []
    for one, own in zip(unranked, held, strict=True):
        scores = {p: (is_marked(p.marks, one.attrs), len(own[p]), in_all[p]) for p in PRODUCTS}
        ranked = tuple(sorted(PRODUCTS, key=scores.__getitem__, reverse=True))
        marked, _, count = scores[ranked[0]]
        weighed.append(replace(one, products=ranked, proven=marked or count >= _ENOUGH_NAMES))
    return weighed


def _held(product: Product, evidence: Evidence) -> set[str]:
    return {found for name in _vocabulary(product.aliases) if (found := evidence.find(name))}


def _vocabulary(aliases: Collection[Alias]) -> Iterator[str]:
    for alias in aliases:
        yield alias.name
        if isinstance(alias.height, tuple):
            yield from alias.height


def is_initial_state(file: File, evidence: Evidence) -> bool:
    """Whether a file is what a product's model starts from, and not weather."""
    product = evidence.products[0]
    if len(file) > 1 or not product.initial_marks:
        return False
    held = {alias.variable for alias in product.aliases if evidence.find(alias.name)}
    unmarked = "initial_soil_temperature" in held and "air_temperature" not in held
    return unmarked or is_marked(product.initial_marks, evidence.attrs)
