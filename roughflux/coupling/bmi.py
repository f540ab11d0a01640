"""The solver behind the CSDMS Basic Model Interface, version 2."""

from math import prod
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from roughflux import Solver, Surface
from roughflux.coupling.bmi_config import (
    ENERGY_BALANCE_NAMES,
    INPUT_NAMES,
    OUTPUT_NAMES,
    Config,
    read_config,
)
from roughflux.coupling.column import held_humidity
from roughflux.errors import InputError, missing_extra, unknown
from roughflux.surface.surface import ARGUMENTS
from roughflux.variables import VARIABLES

try:
    from bmipy import Bmi
except ImportError as error:
    raise missing_extra("bmi", "The BMI class") from error

__all__ = ["SurfaceLayer"]


class SurfaceLayer(Bmi):
    """Fluxes on one uniform grid. There is no state: each update solves the present inputs."""

    _time: float

    def __init__(self) -> None:
        self.finalize()

    def initialize(self, config_file: str) -> None:
        self.finalize()
        config = read_config(config_file)
        size = prod(config.shape)
        inputs: dict[str, Any] = {
            name: np.full(size, float(value)) for name, value in config.inputs.items()
        }
        names = OUTPUT_NAMES | (ENERGY_BALANCE_NAMES if config.boundary == "energy_balance" else {})
        names = {name: standard for name, standard in names.items() if name not in inputs}
        try:
            self._solver = Solver(
                _surface(config),
                boundary=config.boundary,
                heights_above=config.heights_above,
                outputs=list(names),
            )
            if unused := inputs.keys() - self._solver.needs(inputs):
                raise InputError(
                    f"This surface and boundary make no use of {', '.join(sorted(unused))}. "
                    "Remove that from [inputs]."
                )
            fluxes = self._solve(inputs)
        except InputError as error:
            raise InputError(f"{config_file}: {error}") from None
        self._config, self._inputs = config, inputs
        self._outputs = {name: np.array(fluxes[name]) for name in names}
        # Fortran and C frameworks know no 16-bit integers.
        self._outputs["status"] = self._outputs["status"].astype(np.int32)
        self._names = {INPUT_NAMES[name]: name for name in inputs}
        self._names |= {standard: name for name, standard in names.items()}

    def _solve(self, inputs: dict[str, Any]) -> dict[str, Any]:
        if "specific_humidity" not in inputs:
            return dict(self._solver(**inputs))
        vapour, flags = held_humidity(
            inputs["specific_humidity"], inputs["air_temperature"], inputs["surface_pressure"]
        )
        inputs = inputs | {"specific_humidity": vapour}
        fluxes = self._solver(**inputs)
        return {**fluxes, "status": fluxes.status | flags}

    def update(self) -> None:
        self.update_until(self._time + self.get_time_step())

    def update_until(self, time: float) -> None:
        self._require_start()
        if not time >= self._time:
            raise InputError(f"Cannot go to time {time} s: the clock is at {self._time} s.")
        fluxes = self._solve(self._inputs)
        for name, values in self._outputs.items():
            values[:] = fluxes[name]
        self._time = float(time)

    def finalize(self) -> None:
        self._time = 0.0
        self._names, self._inputs, self._outputs = {}, {}, {}

    def _require_start(self) -> None:
        if not self._names:
            raise InputError("The model is not running. Call initialize(config_file) first.")

    def _settings(self, grid: int = 0) -> Config:
        self._require_start()
        if grid != 0:
            raise InputError(f"There is no grid {grid}. Every variable is on grid 0.")
        return self._config

    def _own_name(self, name: str) -> str:
        self._require_start()
        if name not in self._names:
            raise unknown("variable", name, self._names)
        return self._names[name]

    def get_component_name(self) -> str:
        return "roughflux"

    def get_input_item_count(self) -> int:
        return len(self._inputs)

    def get_output_item_count(self) -> int:
        return len(self._outputs)

    # bmipy annotates these two as tuples of exactly one name.
    def get_input_var_names(self) -> tuple:
        return tuple(name for name, own in self._names.items() if own in self._inputs)

    def get_output_var_names(self) -> tuple:
        return tuple(name for name, own in self._names.items() if own in self._outputs)

    def get_var_grid(self, name: str) -> int:
        self._own_name(name)
        return 0

    def get_var_type(self, name: str) -> str:
        return str(self.get_value_ptr(name).dtype)

    def get_var_units(self, name: str) -> str:
        return VARIABLES[self._own_name(name)].units

    def get_var_itemsize(self, name: str) -> int:
        return self.get_value_ptr(name).itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self.get_value_ptr(name).nbytes

    def get_var_location(self, name: str) -> str:
        self._own_name(name)
        return "node"

    def get_current_time(self) -> float:
        return self._time

    def get_start_time(self) -> float:
        return 0.0

    def get_end_time(self) -> float:
        return self._settings().end_time

    def get_time_units(self) -> str:
        return "s"

    def get_time_step(self) -> float:
        return self._settings().time_step

    def get_value_ptr(self, name: str) -> NDArray:
        return (self._inputs | self._outputs)[self._own_name(name)]

    def get_value(self, name: str, dest: NDArray) -> NDArray:
        dest[...] = _fitted(name, self.get_value_ptr(name), dest.size).reshape(dest.shape)
        return dest

    def get_value_at_indices(self, name: str, dest: NDArray, inds: NDArray) -> NDArray:
        dest[:] = self.get_value_ptr(name)[inds]
        return dest

    def _input(self, name: str) -> NDArray:
        if self._own_name(name) not in self._inputs:
            raise InputError(f"{name} is an output, and cannot be set.")
        return self.get_value_ptr(name)

    def set_value(self, name: str, src: NDArray) -> None:
        values = self._input(name)
        values[:] = _fitted(name, _numbers(src), values.size)

    def set_value_at_indices(self, name: str, inds: NDArray, src: NDArray) -> None:
        self._input(name)[inds] = _fitted(name, _numbers(src), np.size(inds))

    def get_grid_type(self, grid: int) -> str:
        self._settings(grid)
        return "uniform_rectilinear"

    def get_grid_rank(self, grid: int) -> int:
        return len(self._settings(grid).shape)

    def get_grid_size(self, grid: int) -> int:
        return prod(self._settings(grid).shape)

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    def get_grid_shape(self, grid: int, shape: NDArray) -> NDArray:
        shape[:] = self._settings(grid).shape
        return shape

    def get_grid_spacing(self, grid: int, spacing: NDArray) -> NDArray:
        spacing[:] = self._settings(grid).spacing
        return spacing

    def get_grid_origin(self, grid: int, origin: NDArray) -> NDArray:
        origin[:] = self._settings(grid).origin
        return origin

    def _for_other_grids(self, *arguments: object, **keywords: object) -> NoReturn:
        """The standard defines these for other kinds of grid, and asks that they raise."""
        raise NotImplementedError("A uniform rectilinear grid has only shape, spacing and origin.")

    get_grid_x = get_grid_y = get_grid_z = _for_other_grids
    get_grid_edge_count = get_grid_face_count = get_grid_edge_nodes = _for_other_grids
    get_grid_face_edges = get_grid_face_nodes = get_grid_nodes_per_face = _for_other_grids


def _surface(config: Config) -> Surface:
    if isinstance(config.surface, str):
        return Surface.preset(config.surface)
    arguments = dict(config.surface)
    for name in arguments.keys() - {"preset", *ARGUMENTS}:
        raise unknown("key under [surface]", name, {"preset", *ARGUMENTS})
    if "preset" in arguments:
        return Surface.preset(str(arguments.pop("preset")), **arguments)
    if "z0m" not in arguments:
        raise InputError('[surface] needs a preset, such as "grassland", or at least z0m.')
    return Surface(**arguments)


def _numbers(values: NDArray) -> NDArray:
    """Flat, with NaN where `values` is masked."""
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).reshape(-1)


def _fitted(name: str, values: NDArray, size: int) -> NDArray:
    if values.size != size:
        raise InputError(f"{name}: cannot copy {values.size} values to {size} places.")
    return values
