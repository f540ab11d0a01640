"""Imports run one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import roughflux

PACKAGE = Path(roughflux.__file__).parent
#: A part may import those on later lines, and none on its own.
ORDER = """
    __main__
    cli
    grid.demo grid.benchmark
    grid.streaming
    grid.config
    grid.cover
    grid.mosaic grid.comparison
    grid.forcing
    grid.pictures
    grid.files tower coupling
    tables
    solver
    surface
    kernel
    compiler physics
"""
RANKS = {part: k for k, line in enumerate(ORDER.splitlines()) for part in line.split()}
ROOT = max(RANKS.values()) + 1


def imports():
    """For each module but the package's front door, the package's modules that it imports."""
    names = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    del names["__init__"]
    found = {}
    for name, path in names.items():
        wanted = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    is_module = inner.removeprefix("roughflux.") in names
                    wanted.add(inner if is_module else node.module)
            elif isinstance(node, ast.Import):
                wanted |= {alias.name for alias in node.names}
        found[name] = {m.removeprefix("roughflux.") for m in wanted if m.startswith("roughflux.")}
    return found


def part_of(module):
    """None for the modules of the root."""
    return next((part for part in RANKS if f"{module}.".startswith(f"{part}.")), None)


def test_every_folder_has_its_place_in_the_order():
    loose = [m for m in imports() if not part_of(m) and not (PACKAGE / f"{m}.py").is_file()]
    assert loose == ["grid"]


def test_no_part_imports_one_above_it_or_beside_it():
    for module, imported in imports().items():
        own = part_of(module)
        for part in set(map(part_of, imported)) - {own}:
            assert RANKS.get(part, ROOT) > RANKS.get(own, ROOT), f"{module} imports {part}"
            if own.startswith("grid"):
                assert part not in ("tower", "coupling"), f"{module} imports {part}"


def test_the_compiler_knows_no_meteorology():
    used = {name for m, names in imports().items() if part_of(m) == "compiler" for name in names}
    assert {name for name in used if part_of(name) != "compiler"} == {"errors"}


def test_no_folder_is_crowded():
    assert len(list(PACKAGE.glob("*.py"))) <= 10
    for package in PACKAGE.rglob("__init__.py"):
        assert len(list(package.parent.glob("*.py"))) <= 24, package.parent


def test_there_are_no_cycles():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)
