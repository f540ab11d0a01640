"""The TOML config: its tables and keys, and reading it as people save it."""

import glob
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import msgspec

from roughflux.errors import InputError, unknown
from roughflux.files import read_text, real_path, refuse_overwrite
from roughflux.grid.cover.land_cover import LandCover
from roughflux.tables.toml import read_toml, toml_key, toml_value

Height = Annotated[float, msgspec.Meta(gt=0, le=1e5)]


class Table(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A table of the config."""


class ForcingTable(Table, frozen=True):
    """[forcing]"""

    files: str | list[str]
    variables: dict[str, str] = {}
    units: dict[str, str] = {}
    accumulation: str | float | None = None
    z_wind: Height | None = None
    z_temperature: Height | None = None
    z_humidity: Height | None = None
    heights_above: Literal["roughness", "ground"] | None = None
    start: Any = None
    end: Any = None
    bbox: tuple[float, float, float, float] | None = None
    time_zone: Annotated[float, msgspec.Meta(ge=-12, le=14)] | None = None


class SolverTable(Table, frozen=True):
    """[solver]"""

    boundary: Literal["temperature", "energy_balance", "flux"] | None = None
    method: Literal["newton", "fixed_point"] = "newton"
    planet: Literal["earth", "mars", "titan"] = "earth"
    normalize: bool = False
    blending_height: Height | None = None
    prognostic: bool | None = None
    spin_up: str | None = None
    initial_state: str | None = None


class OutputTable(Table, frozen=True):
    """[output]"""

    path: str | None = None
    variables: Annotated[list[str], msgspec.Meta(min_length=1)] | None = None
    per_tile: bool = False
    precision: Literal["float32", "float64"] | None = None
    compression: Annotated[int, msgspec.Meta(ge=0, le=9)] = 0
    mean: Literal["daily", "monthly"] | None = None
    state: str | None = None


class FileField(Table, frozen=True):
    """A tile's value that comes from a file of its own."""

    file: str
    variable: str
    units: str | None = None


class Settings(Table, frozen=True):
    """The whole config."""

    forcing: ForcingTable
    title: str | None = None
    solver: SolverTable = SolverTable()
    tiles: dict[str, dict[str, Any]] = {}
    land_cover: LandCover | None = None
    output: OutputTable = OutputTable()


@dataclass(frozen=True)
class Config:
    """Settings, with where they came from."""

    settings: Settings
    text: str
    path: Path | None = None
    surface: str | None = None
    """The preset asked for on the command line, in a run without a config."""

    @property
    def folder(self) -> Path:
        """What the config's paths are relative to."""
        return (self.path.parent if self.path else Path()).absolute()

    def overridden(self, table: str, **values: Any) -> "Config":
        """The config with those of `values` that are not None in place of a table's own."""
        given = {key: value for key, value in values.items() if value is not None}
        changed = msgspec.structs.replace(getattr(self.settings, table), **given)
        return replace(self, settings=msgspec.structs.replace(self.settings, **{table: changed}))

    def locate(self, name: str) -> Path:
        """A path of the config, be it written with / or with Windows' backslashes."""
        if (self.folder / name).exists():
            return self.folder / name
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def forcing_files(self) -> list[str]:
        """The forcing's paths and patterns."""
        files = self.settings.forcing.files
        return [self.pattern(name) for name in ([files] if isinstance(files, str) else files)]

    def output_path(self, override: Path | None = None) -> Path:
        """Where the result goes."""
        if override is not None:
            output = override.expanduser()
        elif self.settings.output.path is not None:
            output = self.locate(self.settings.output.path)
        else:
            also = ', or add  path = "fluxes.nc"  under [output]' if self.path else ""
            raise InputError(f"Say where the result goes: give  -o fluxes.nc{also}.")
        for pattern in self.forcing_files():
            # Of a folder of forcing, only the files count; those are checked once they are known.
            matches = glob.glob(pattern, recursive=True) or [pattern]
            refuse_overwrite(output, [name for name in matches if not Path(name).is_dir()])
        # Write through a link, so that the result lands on the disk that the link points to.
        return real_path(output) if output.is_symlink() else output

    def essentials(self) -> dict[str, Any]:
        """The settings that shape the result, by dotted name, in a form that JSON keeps.

        Defaults are left out, so that a key added in a later version changes nothing. So are the
        forcing's paths, because its values are compared instead.
        """
        flat = dict(_leaves(msgspec.to_builtins(self.settings))) | {"--surface": self.surface}
        ignored = ("forcing.files", "output.path", "output.state", "solver.initial_state")
        return {k: toml_value(v) for k, v in flat.items() if k not in ignored and v is not None}

    def pattern(self, name: str) -> str:
        """As `locate`, for a path that may be a glob. Brackets in the folder's name stay plain."""
        path = self.locate(name)
        if path.exists() or not path.is_relative_to(self.folder):
            return str(path)
        return str(glob.escape(str(self.folder)) / path.relative_to(self.folder))


def read_config(path: str | Path) -> Config:
    """Read and check a config file."""
    content = read_toml(path)
    try:
        return Config(_settings(content), read_text(path), Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def config_for(files: Sequence[str], surface: str | None = None) -> Config:
    """A config that names the forcing, and leaves every choice open."""
    text = f"[forcing]\nfiles = {toml_value(list(files))}\n"
    return Config(Settings(ForcingTable(list(files))), text, surface=surface)


def convert(content: dict[str, Any], table: type[Any], where: str = "") -> Any:
    """`content` as a `table`, or an InputError that names the key at fault."""
    _check_keys(content, table, where)
    try:
        return msgspec.convert(content, table)
    except msgspec.ValidationError as error:
        problem, _, location = str(error).partition(" - at `$")
        for code, word in _WORDS.items():
            problem = re.sub(rf"\b{code}\b", word, problem)
        key = (where + location.rstrip("`")).strip(".")
        raise InputError(f"{key}: {problem.replace('`', '')}.") from None


_WORDS = {
    r" \| null": "",
    "str": "text in quotes",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


def _settings(content: dict[str, Any]) -> Settings:
    tiles = content.get("tiles", {})
    if not (isinstance(tiles, dict) and all(isinstance(tile, dict) for tile in tiles.values())):
        raise InputError("Each tile needs a table of its own, headed [tiles.NAME].")
    settings = convert(content, Settings)
    if settings.tiles and settings.land_cover is not None:
        raise InputError("[tiles] and [land_cover] both say what covers the ground. Keep one.")
    return settings


def _check_keys(content: dict[str, Any], table: type[Any], where: str) -> None:
    fields = {field.encode_name: field for field in msgspec.structs.fields(table)}
    place = f"in [{where}]" if where else "at the top of the config"
    for key, value in content.items():
        if key not in fields:
            homes = [name for name, kind in _tables().items() if key in kind.__struct_fields__]
            if homes and table in (Settings, *_tables().values()):
                raise InputError(f"'{key}' stands {place}. Move it under [{homes[0]}].")
            raise InputError(f"{place.capitalize()}: {unknown('key', key, fields)}")
        kinds = (fields[key].type, *get_args(fields[key].type))
        choices = [item for kind in kinds if get_origin(kind) is Literal for item in get_args(kind)]
        if choices and value not in choices:
            raise InputError(f"{place.capitalize()}: {unknown(key, value, choices)}")
        if table is Settings and key in _tables() and isinstance(value, dict):
            _check_keys(value, _tables()[key], key)
    for key, field in fields.items():
        if field.required and key not in content:
            raise InputError(f"'{key}' is missing {place}. Add it.")


def _tables() -> dict[str, type[msgspec.Struct]]:
    return {
        "forcing": ForcingTable,
        "solver": SolverTable,
        "output": OutputTable,
        "land_cover": LandCover,
    }


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{toml_key(key)}.")
        else:
            yield prefix + toml_key(key), value
