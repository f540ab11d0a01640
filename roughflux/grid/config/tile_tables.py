"""The tiles that a config describes, with the fields that they take from other files."""

from pathlib import Path
from typing import Any

import msgspec
import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.config.settings import Config, FileField, convert
from roughflux.grid.cover.land_cover import land_cover_tiles
from roughflux.grid.files.formats import matching
from roughflux.grid.forcing.opening import field, open_forcing
from roughflux.surface.tiles import Tile
from roughflux.tables.toml import toml_key


def tiles_of(config: Config, forcing: xr.Dataset) -> tuple[dict[str, Tile], list[Path], list[str]]:
    """The config's tiles, if it has any; the files that they draw on; and notes for the user."""
    reader, cover = _Reader(config), config.settings.land_cover
    tables = cover.tiles if cover else config.settings.tiles
    resolved: dict[str, Any] = {}
    for name, table in tables.items():
        try:
            resolved[name] = reader.values(table) if cover else reader.tile(table)
        except InputError as error:
            where = f"{'land_cover.' * bool(cover)}tiles.{toml_key(name)}"
            raise InputError(f"{config.path}, [{where}]: {error}") from None
    if cover is None:
        return resolved, reader.files, reader.notes
    cover = msgspec.structs.replace(cover, tiles=resolved)
    tiles, notes = land_cover_tiles(cover, forcing, config.folder)
    maps = matching(config.pattern(cover.file)) if cover.file else []
    return tiles, reader.files + maps, reader.notes + notes


class _Reader:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.files: list[Path] = []
        self.notes: list[str] = []

    def values(self, table: dict[str, Any]) -> dict[str, Any]:
        return {key: self._value(key, value) for key, value in table.items()}

    def tile(self, table: dict[str, Any]) -> Tile:
        values = self.values(table)
        if "fraction" not in values and len(self.config.settings.tiles) > 1:
            raise InputError(
                "'fraction' is missing. Give a number, a variable's name, "
                '{ file = "cover.nc", variable = "forest" } or "rest".'
            )
        return Tile(values.pop("surface", None), **{"fraction": 1.0} | values)

    def _value(self, key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._value(key, item) for item in value]
        if isinstance(value, dict) and value.keys() & {"file", "variable"}:
            return self._read(convert(value, FileField, key))
        if isinstance(value, dict):
            return self.values(value)
        if not isinstance(value, str | int | float):
            raise InputError(f"{key} is a date or a time. Give a number, or a name in quotes.")
        return value

    def _read(self, source: FileField) -> xr.DataArray:
        units = {source.variable: source.units} if source.units else None
        dataset = open_forcing(self.config.pattern(source.file), units=units, chunks=False)
        self.files += map(Path, dataset.encoding["files"])
        self.notes += [f"{source.file}: {note}" for note in dataset.encoding["notes"]]
        return field(dataset, source.variable).assign_attrs(source_file=source.file)
