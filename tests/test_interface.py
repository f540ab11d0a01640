"""The public interface. A line of interface.txt may never go; add one for whatever you export."""

import dataclasses
import inspect
import re
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import get_args

import click
import msgspec

import roughflux as rf
from roughflux.cli import main
from roughflux.coupling.bmi_config import Config
from roughflux.grid.config.settings import FileField, Settings
from roughflux.physics.algorithms import ALGORITHMS
from roughflux.physics.registry import SCHEMES
from roughflux.physics.stability import FAMILIES
from roughflux.surface.presets import PRESETS
from roughflux.variables import DEFAULT_OUTPUTS, INPUTS, OUTPUTS

PHYSICS = (
    "analogies canopy patches planets radiation resistance roughness scalar_roughness "
    "sea_surface spray stability structure sublayer sun thermodynamics warm_layer"
)
MODULES = [
    "",
    ".richardson",
    ".tower",
    *(f".coupling.{host}" for host in ("bmi", "climlab", "climt")),
]
MODULES += [f".physics.{name}" for name in PHYSICS.split()]
#: Public in Python's eyes, but for the package's own use.
INTERNAL = {
    "Branch.__init__",
    "Fluxes.__init__",
    "Tile.map_named",
    "Tile.references",
    "SprayLayer.heat_in_bin",
}


def arguments(name, function):
    """A line for each argument, with its place if it can be given by position."""
    yield name
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name not in ("self", "cls") and not p.name.startswith("_"):
            plain = isinstance(p.default, str | float | int | None)
            default = "" if p.default is p.empty else f" = {p.default!r}" if plain else " = ..."
            yield f"{name}({f'{place}: ' * (p.kind is p.POSITIONAL_OR_KEYWORD)}{p.name}{default})"


def members(name, kind):
    yield name
    if issubclass(kind, Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in kind)
        return
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
    for key in vars(kind):
        if (
            key[0] != "_" or key in ("__init__", "__call__")
        ) and f"{kind.__name__}.{key}" not in INTERNAL:
            value = getattr(kind, key)
            yield from (
                arguments(f"{name}.{key}", value) if inspect.isroutine(value) else [f"{name}.{key}"]
            )


def python_names():
    for module in (import_module(f"roughflux{suffix}") for suffix in MODULES):
        own = [
            n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        for key in getattr(module, "__all__", [name for name in own if name[0] != "_"]):
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            if inspect.isclass(value):
                yield from members(name, value)
            else:
                yield from arguments(name, value) if inspect.isfunction(value) else [name]


def config_keys(kind, prefix):
    if inspect.isclass(kind) and issubclass(kind, msgspec.Struct):
        for field in msgspec.structs.fields(kind):
            yield f"{prefix}{field.encode_name}"
            yield from config_keys(field.type, f"{prefix}{field.encode_name}.")
    for inner in get_args(kind):
        yield from config_keys(inner, prefix)


def interface():
    yield from python_names()
    context = click.Context(main)
    for name in main.list_commands(context):
        yield from (
            f"$ {name} {o}"
            for p in main.get_command(context, name).params
            for o in p.opts + p.secondary_opts
        )
    yield from config_keys(Settings, "config ")
    yield from config_keys(FileField, "config tiles.NAME.VALUE.")
    yield from config_keys(Config, "bmi config ")
    tables = {"input": INPUTS, "output": OUTPUTS, "default output": DEFAULT_OUTPUTS}
    tables |= {"preset": PRESETS, "stability": FAMILIES, "algorithm": ALGORITHMS}
    tables |= {f"{argument} scheme": named for argument, named in SCHEMES.items()}
    yield from (f"{kind} {name}" for kind, table in tables.items() for name in table)


def test_the_interface_is_the_one_that_was_promised():
    promised = set(Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines())
    present = set(interface())
    # An argument that had to be given may since have gained a default.
    relaxed = {re.sub(r" = .*\)$", ")", line) for line in present}
    assert not promised - present - relaxed, "released, so it must keep working"
    assert not present - promised, "new; if it is meant to stay, add it to interface.txt"
    assert {f"roughflux.{name}" for name in rf.__all__} <= promised
