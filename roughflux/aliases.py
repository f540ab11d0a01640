"""Modules that programs and pickles know by another name than their file's.

Each is imported only when it is asked for.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

ALIASES = {
    "roughflux.grid_solver": "roughflux.grid.mosaic.part_solver",
    "roughflux.presets": "roughflux.surface.presets",
    "roughflux.richardson": "roughflux.solver.richardson",
    "roughflux.schemes": "roughflux.surface.schemes",
    "roughflux.solving": "roughflux.solver.one_call",
    "roughflux.tiles": "roughflux.surface.tiles",
    "roughflux.wiring": "roughflux.solver.wiring",
}


class _Importer:
    """Makes each alias a module that holds the same objects as the one that it stands for."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in ALIASES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        contents = vars(import_module(ALIASES[module.__name__]))
        shared = (name for name in contents if name[:2] != "__" or name in ("__all__", "__doc__"))
        vars(module).update({name: contents[name] for name in shared})


def install() -> None:
    sys.meta_path.append(_Importer())
