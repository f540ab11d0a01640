"""Turbulent exchange of momentum, heat and water between a surface and the air."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roughflux import aliases
from roughflux.errors import InputError
from roughflux.fluxes import Fluxes
from roughflux.physics.planets import EARTH, MARS, TITAN, Planet
from roughflux.physics.stability import Stability
from roughflux.physics.stores.store import Store
from roughflux.solver.one_call import solve
from roughflux.solver.solver import Solver
from roughflux.solver.stepper import Stepper
from roughflux.status import Status
from roughflux.surface.surface import Surface
from roughflux.surface.tiles import Tile

if TYPE_CHECKING:
    from roughflux.grid.forcing.opening import open_forcing
    from roughflux.grid.mosaic.datasets import mosaic

__version__ = "0.1.0"
__all__ = [
    "EARTH",
    "MARS",
    "TITAN",
    "Fluxes",
    "InputError",
    "Planet",
    "Solver",
    "Stability",
    "Status",
    "Stepper",
    "Store",
    "Surface",
    "Tile",
    "mosaic",
    "open_forcing",
    "solve",
]

aliases.install()

#: These need xarray, which is imported on first use.
_ON_FIRST_USE = {"mosaic": "roughflux.grid.mosaic", "open_forcing": "roughflux.grid.forcing"}


def __getattr__(name: str) -> Any:
    if name in ("tower", "richardson"):
        return import_module(f"roughflux.{name}")
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'roughflux' has no attribute {name!r}")
    return getattr(import_module(_ON_FIRST_USE[name]), name)
