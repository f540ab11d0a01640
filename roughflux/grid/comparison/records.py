"""The two sides of a comparison, and how a result leads back to its forcing."""

import glob
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.files.coordinates import role
from roughflux.grid.files.formats import listing
from roughflux.grid.files.lazy import pointwise
from roughflux.grid.forcing.opening import open_forcing
from roughflux.grid.pictures.results import open_result

FLUXES = ("sensible_heat_flux", "latent_heat_flux")
FLAGGED = "Values that the reference flags as gap-filled or bad are left out."


@dataclass(frozen=True)
class Record:
    """Heat fluxes in W/m², positive upward."""

    name: str
    fluxes: xr.Dataset
    """Lazy, in the order of time, with a time dimension unless it has no time at all."""
    bounds: np.ndarray | None = None
    """If the values are means: the dates at which each begins and ends, shape (times, 2)."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, dataset: xr.Dataset, name: str, notes: Sequence[str] = ()) -> "Record":
        """The fluxes of a result, or of forcing that has been opened."""
        places = [key for key, array in dataset.data_vars.items() if role(key, array.attrs)]
        dataset = dataset.set_coords(places)
        if "time" in dataset.indexes and not dataset.indexes["time"].is_monotonic_increasing:
            dataset = dataset.sortby("time")
        stated = dataset["time"].attrs.get("bounds") if "time" in dataset.coords else None
        bounds = dataset[stated].values.reshape(-1, 2) if stated in dataset.variables else None
        fluxes = dataset[[key for key in FLUXES if key in dataset]]
        if "time" in fluxes.coords and not fluxes["time"].ndim:
            fluxes = fluxes.expand_dims("time")
        return cls(name, fluxes, bounds, tuple(notes))

    def span(self) -> str:
        """Its first and last time, for a message."""
        dates = self.fluxes["time"].values if self.bounds is None else self.bounds
        ends = (str(date)[:16].replace("T", " ") for date in dates.ravel()[[0, -1]])
        return " to ".join(dict.fromkeys(ends))


def is_result(path: Path) -> bool:
    """Whether a run wrote this file."""
    try:
        with open_result(path) as dataset:
            return "roughflux_format" in dataset.attrs
    except InputError:
        return False


def read_reference(files: Sequence[str], result: xr.Dataset, own: bool) -> Record:
    """The fluxes in anything that can be forcing, less those that a quality flag marks as filled.

    The result's `own` forcing, or files of the same names, are read as its config had them read.
    """
    table = _forcing_table(result)
    names = [Path(name.replace("\\", "/")).name for name in _as_list(table.get("files", []))]
    if not (own or all(any(fnmatch(Path(file).name, name) for name in names) for file in files)):
        table = {}
    options = {key: table[key] for key in ("variables", "units", "accumulation") if key in table}
    forcing = open_forcing(files, chunks=False, **options)
    notes = [note for note in forcing.encoding["notes"] if any(name in note for name in FLUXES)]
    for name in set(FLUXES) & set(forcing):
        flux = forcing[name].variable
        wanted = f"{flux.attrs.get('source_name', name)}_qc".lower()
        for flag in (array for key, array in forcing.items() if str(key).lower() == wanted):
            forcing = forcing.assign({name: pointwise(_if_measured, flux, flag.variable)})
            notes.append(FLAGGED)
    return Record.of(forcing, listing(files, 1), list(dict.fromkeys(notes)))


def _if_measured(flux: np.ndarray, flag: np.ndarray) -> np.ndarray:
    return np.where(flag > 0, np.nan, flux)


def forcing_files(result: xr.Dataset, path: Path) -> list[str]:
    """Where the run found its forcing or, failing that, the same names here or by the result."""
    stated = str(result.attrs.get("roughflux_forcing", "")).splitlines()
    named = _as_list(_forcing_table(result).get("files", []))
    for folder, names in ((Path(), stated), (path.parent, named), (Path(), named)):
        matches = [_matches(folder, name, path) for name in names]
        if matches and all(matches):
            return [file for files in matches for file in files]
    problem = "does not name its forcing"
    if stated or named:
        problem = f"was made from {listing(stated or named)}, which cannot be found"
    raise InputError(
        f"{path} {problem}. Give the forcing, or other fluxes, as REFERENCE:  "
        f"roughflux compare {path} REFERENCE"
    )


def _matches(folder: Path, name: str, result: Path) -> list[str]:
    if (folder / name).exists():
        return [str(folder / name)]
    pattern = glob.escape(str(folder)) / Path(name.replace("\\", "/")).expanduser()
    found = sorted(glob.glob(str(pattern), recursive=True))
    return [file for file in found if Path(file).resolve() != result.resolve()]


def _forcing_table(result: xr.Dataset) -> dict[str, Any]:
    try:
        return tomllib.loads(str(result.attrs.get("roughflux_config", ""))).get("forcing", {})
    except tomllib.TOMLDecodeError:
        return {}


def _as_list(files: str | list[str]) -> list[str]:
    return [files] if isinstance(files, str) else files
