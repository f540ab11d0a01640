"""A run's state as a CF NetCDF file: a variable for each name, over tiles and cells."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from roughflux import __version__
from roughflux.errors import InputError
from roughflux.grid.files.cf import clean_coordinate, encode_dates
from roughflux.grid.streaming.plan import Region
from roughflux.kernel.plausibility import FILL
from roughflux.surface.stores import describe_state

#: The global attribute `roughflux_state_format`. Raise it if a name changes its meaning.
FORMAT = 1

State = dict[str, np.ndarray]


@dataclass(frozen=True)
class StateLayout:
    """What the state of a run consists of."""

    #: Each tile's name, with that of its preset if it is known.
    tiles: dict[str, str]
    #: The key of each array, with its tile and its name there.
    keys: dict[str, tuple[Any, str]]
    dtype: np.dtype
    sizes: dict[str, int]
    coords: dict[str, xr.Variable]
    time_step: float

    def write(self, path: Path, blocks: Iterable[tuple[Region, State]], time: np.ndarray) -> None:
        """Save the state of each block of cells. `time` holds the date of the next step."""
        variables = {name: clean_coordinate(name, c) for name, c in self.coords.items()}
        for name, texts in (("name", self.tiles), ("preset", self.tiles.values())):
            about = {"long_name": f"{name} of the tile"}
            variables[f"tile_{name}"] = xr.Variable("tile", np.array(list(texts), object), about)
        seconds, attrs = encode_dates(time, None)
        attrs["long_name"] = "time of the next step"
        variables["time"] = xr.Variable((), seconds[0], attrs, {"_FillValue": None})
        frame = xr.Dataset(variables, attrs=self._provenance(time))
        labels = " ".join(name for name in variables if name not in self.sizes)
        frame.to_netcdf(path, engine="netcdf4")
        tiles = list(self.tiles)
        with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path, "r+") as file:
            for dim in self.sizes.keys() - file.dimensions.keys():
                file.createDimension(dim, self.sizes[dim])
            for name in dict.fromkeys(name for _, name in self.keys.values()):
                variable = file.createVariable(
                    name, self.dtype, ("tile", *self.sizes), fletcher32=True, fill_value=np.nan
                )
                variable.setncatts(describe_state(name) | {"coordinates": labels})
            for region, state in blocks:
                for key, (tile, name) in self.keys.items():
                    file[name][(tiles.index(tile), *map(region.get, self.sizes))] = state[key]

    def _provenance(self, time: np.ndarray) -> dict[str, Any]:
        return {
            "Conventions": "CF-1.11",
            "title": "State of a roughflux run",
            "history": f"roughflux {__version__} run --save-state",
            "roughflux_state_format": np.int32(FORMAT),
            "time_step": self.time_step,
            "next_time": stamp(time[0]),
        }

    def check(self, path: Path) -> None:
        """Raise unless the file is a state of these tiles on this grid."""
        with _saved(path) as file:
            saved = dict(zip(file["tile_name"][:], file["tile_preset"][:], strict=True))
            if saved != self.tiles:
                raise _refusal(path, f"its tiles are {_named(saved)}, not {_named(self.tiles)}")
            own = {n: v for n, v in file.variables.items() if v.dimensions[:1] == ("tile",)}
            own = {n: v for n, v in own.items() if not n.startswith("tile_")}
            for name in sorted(own.keys() ^ {name for _, name in self.keys.values()}):
                how = "has no store for its" if name in own else "needs, and it lacks,"
                raise _refusal(path, f"this run {how} {name}; one of the two has other inputs")
            for variable in own.values():
                sizes = dict(zip(variable.dimensions[1:], variable.shape[1:], strict=True))
                if list(sizes.items()) != list(self.sizes.items()):
                    raise _refusal(path, f"its grid is {sizes}, and this run's is {self.sizes}")
            for name, coord in self.coords.items():
                if coord.dtype.kind in "fiu" and name in file.variables:
                    theirs = file[name][...]
                    alike = theirs.shape == coord.shape
                    if not (alike and np.allclose(theirs, coord.values, 1e-6, 1e-4, True)):
                        raise _refusal(path, f"it is for another grid, whose {name} differs")

    def read(self, path: Path, region: Region) -> State:
        """The state of a block of cells."""
        state = {}
        with _saved(path) as file:
            tiles = list(file["tile_name"][:])
            for key, (tile, name) in self.keys.items():
                values = file[name][(tiles.index(tile), *map(region.get, self.sizes))]
                state[key] = np.array(values, self.dtype)
                if not (np.abs(state[key]) < FILL).all():
                    raise _refusal(path, f"it is damaged: the {name} of {tile} has missing values")
        return state


def header(path: Path) -> tuple[float, str]:
    """A saved state's time step (s), and the date of the step that is to follow it."""
    with _saved(path) as file:
        return float(file.time_step), str(file.next_time)


def stamp(date: Any) -> str:
    text = str(date.astype("datetime64[s]")) if isinstance(date, np.datetime64) else str(date)
    return text.replace("T", " ")


@contextmanager
def _saved(path: Path) -> Iterator[netCDF4.Dataset]:
    """The open file. Whatever is wrong with it becomes a refusal."""
    if not path.is_file():
        raise InputError(f"There is no state {path}. Save one with --save-state.")
    try:
        with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            version = file.__dict__.get("roughflux_state_format")
            if version is None:
                raise _refusal(path, "it is not a state that --save-state wrote")
            if version > FORMAT:
                raise _refusal(path, f"its format, {version}, needs a later roughflux")
            yield file
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise _refusal(path, f"it is damaged ({error})") from None


def _refusal(path: Path, reason: str) -> InputError:
    return InputError(
        f"Cannot start from the state {path}: {reason}. Give one that a run of this grid and these "
        "tiles saved, or start afresh without it."
    )


def _named(tiles: Mapping[str, str]) -> str:
    return ", ".join(n if preset in ("", n) else f"{n} ({preset})" for n, preset in tiles.items())
