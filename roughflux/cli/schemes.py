"""`roughflux schemes`: what a Surface or a config can name."""

import inspect
import sys
from collections.abc import Iterator
from textwrap import fill

import click

from roughflux.physics.algorithms import ALGORITHMS
from roughflux.physics.planets import PLANETS
from roughflux.physics.registry import SCHEMES, Formula
from roughflux.physics.stability import FAMILIES
from roughflux.surface.memory import own_balance
from roughflux.surface.presets import PRESETS, SOURCES
from roughflux.surface.schemes import Scheme
from roughflux.surface.stores import STORES
from roughflux.surface.surface import Surface


@click.command("schemes")
def command() -> None:
    """List every scheme and preset, with its reference and range."""
    for title, entries in _sections():
        click.secho(title, bold=True)
        for name, text in entries.items():
            click.echo(fill(text, 100, initial_indent=f"  {name:23}", subsequent_indent=" " * 25))
        click.echo()


def _sections() -> Iterator[tuple[str, dict[str, str]]]:
    families = {
        name: f"{family.reference}. Range: {family.fitted[0]:g} < z/L < {family.fitted[1]:g}."
        for name, family in FAMILIES.items()
    }
    yield "stability", families
    for argument, named in SCHEMES.items():
        title = "z0h and z0q" if argument == "z0h" else argument
        yield title, {name: _describe(formula) for name, formula in named.items()}
    yield (
        "stores",
        {name: _summary(sys.modules[s.advance.__module__]) for name, s in STORES.items()},
    )
    yield "algorithm", {name: _summary(kind) for name, kind in ALGORITHMS.items()}
    planets = {n: f"g {p.gravity} m/s², R {p.gas_constant} J/kg/K." for n, p in PLANETS.items()}
    yield "planet", planets
    yield "Presets (each has the ranges of its schemes)", {n: _preset(n) for n in PRESETS}


def _summary(described: object) -> str:
    return (inspect.getdoc(described) or "").partition("\n")[0]


def _describe(formula: Formula) -> str:
    _, word, span = (inspect.getdoc(formula) or "").partition("Range: ")
    return f"{_summary(formula)} {word}{span}"


def _preset(name: str) -> str:
    surface = Surface.preset(name)
    if own_balance(surface):
        return f"A street canyon in layers, with state; see docs/canyon.md. {SOURCES[name]}."
    lengths = {"z0m": surface.z0m, "z0h": surface.z0h, "displacement": surface.displacement}
    shown = (
        f"{k} {v.name}" if isinstance(v, Scheme) else f"{k} {v:g} m" for k, v in lengths.items()
    )
    return f"{', '.join(shown)}. {SOURCES[name]}."
