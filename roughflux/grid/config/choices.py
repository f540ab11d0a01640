"""Fill in what the user left open: the tiles, the boundary condition and the heights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from roughflux.errors import InputError, unknown
from roughflux.grid.cover.land_cover import LandCover, has_own_map, land_cover_tiles
from roughflux.grid.cover.legends import DEFAULT_LAND
from roughflux.grid.cover.masks import tiles_by_masks, tiles_by_sea_temperature
from roughflux.grid.cover.site import preset_tile, site_tile
from roughflux.grid.cover.water import with_water_temperatures
from roughflux.grid.files.coordinates import geography
from roughflux.grid.files.formats import listing
from roughflux.grid.forcing.gathering import unrecognised
from roughflux.grid.forcing.names import KNOWN, MEASURED_AT
from roughflux.grid.forcing.recognition import net_radiation_cure
from roughflux.grid.mosaic.streets import MARKS, has_street
from roughflux.surface.tiles import Tile

Has = Callable[[str], bool]
#: A description of what is needed, and the sets of inputs that would each do.
Needs = dict[str, tuple[tuple[str, ...], ...]]

_ADVICE = "Choose another with --surface, or give [tiles] or [land_cover] in a config."
_WEATHER: Needs = {
    "wind: u and v, or wind_speed": (("u", "v"), ("wind_speed",)),
    "air_temperature": (("air_temperature",),),
    "humidity: specific_humidity, dewpoint or relative_humidity": (
        ("specific_humidity",),
        ("dewpoint",),
        ("relative_humidity",),
    ),
    "surface_pressure": (("surface_pressure",),),
}
_SKIN = ("surface_temperature",), ("longwave_up", "longwave_down")
_RADIATION = "shortwave_down", "longwave_down"
_FLUXES = "sensible_heat_flux", "latent_heat_flux"
_AT_THE_SURFACE: dict[str | None, Needs] = {
    "temperature": {"surface_temperature, or longwave_up and longwave_down": _SKIN},
    "energy_balance": {f"{name}, for the energy balance": ((name,),) for name in _RADIATION},
    "flux": {"sensible_heat_flux, for the boundary 'flux'": (("sensible_heat_flux",),)},
    None: {
        "surface_temperature, or shortwave_down and longwave_down to solve for it": (
            *_SKIN,
            _RADIATION,
        )
    },
}
_WATER: Needs = {
    "the water's temperature: sea_surface_temperature or surface_temperature": (
        *_SKIN,
        ("sea_surface_temperature",),
        ("lake_temperature",),
    )
}


@dataclass(frozen=True)
class Choices:
    """What `mosaic` needs. `heights` lacks those that are fields of the forcing."""

    forcing: xr.Dataset
    tiles: dict[str, Tile]
    boundary: str
    heights: dict[str, float]
    heights_above: str
    notes: list[str]


def choose(
    forcing: xr.Dataset,
    *,
    surface: str | None = None,
    tiles: Mapping[str, Tile] | None = None,
    boundary: str | None = None,
    z_wind: float | None = None,
    z_temperature: float | None = None,
    z_humidity: float | None = None,
    heights_above: str | None = None,
) -> Choices:
    """Choose whatever is None, with a note for each choice, or say all that the forcing lacks."""
    if boundary not in _AT_THE_SURFACE:
        raise unknown("boundary", boundary, filter(None, _AT_THE_SURFACE))
    notes: list[str] = []
    if tiles is None:
        tiles = preset_tile(surface) if surface else _default_tiles(forcing, notes)
    forcing = _with_pressure_at_sea(forcing, tiles, notes)
    if boundary is None and has_street(tiles):
        boundary = "energy_balance"
        notes.append("Boundary: energy_balance, as the canyon finds its own temperatures.")
    if lacks := lacking(forcing, tiles, boundary):
        raise _too_little(forcing, lacks)
    boundary = boundary or _boundary(forcing, tiles, notes)
    if boundary != "flux":
        forcing = _with_constant_skins(forcing, tiles, boundary, notes)
        tiles = with_water_temperatures(tiles, forcing, boundary, notes)
        named = {name for tile in tiles.values() for name in tile.references}
        forcing = forcing.drop_vars(set(_FLUXES) - named, errors="ignore")

    given = dict(zip(MEASURED_AT, (z_wind, z_temperature, z_humidity), strict=True))
    heights_above = heights_above or _datum(forcing)
    forcing, heights, phrases = _heights(forcing, given)
    datum = "the ground" if heights_above == "ground" else "each tile's roughness elements"
    notes.append(f"Heights above {datum}: {', '.join(phrases)}.")
    return Choices(forcing, dict(tiles), boundary, heights, heights_above, notes)


def lacking(forcing: xr.Dataset, tiles: Mapping[str, Tile], boundary: str | None) -> list[str]:
    """A line for each thing that some tile needs, and has neither itself nor from the forcing."""
    all_water = all(tile.surface.water for tile in tiles.values())
    lacks = []
    for tile in tiles.values():
        needs = _WEATHER | _AT_THE_SURFACE[boundary]
        if tile.surface.water and boundary != "flux":
            # Beside land under the energy balance, the air stands in for a missing temperature.
            needs = _WEATHER | (_WATER if all_water or boundary == "temperature" else {})
        has = _has(forcing, tile)
        lacks += [
            what for what, ways in needs.items() if not any(all(map(has, way)) for way in ways)
        ]
    return list(dict.fromkeys(lacks))


def _has(forcing: xr.Dataset, tile: Tile) -> Has:
    return lambda name: name in forcing or name in tile.inputs


def _too_little(forcing: xr.Dataset, lacks: list[str]) -> InputError:
    files = listing(forcing.encoding.get("files", ["the forcing"]), 1)
    found = [name for name in KNOWN if name in forcing and name not in MEASURED_AT]
    others = unrecognised(forcing)
    lines = [f"There is too little in {files} to compute fluxes. It lacks:"]
    lines += [f"  - {lack}" for lack in lacks]
    lines.append(f"Recognised: {', '.join(found) or 'nothing'}.")
    if others:
        lines.append(f"Not recognised: {listing(others, 12)}.")
    if any("wave_down" in lack for lack in lacks):
        lines += [net_radiation_cure(name) for name in others if "net" in forcing[name].attrs][:1]
    if "surface_pressure" in lacks and "sea_level_pressure" in forcing:
        source = forcing["sea_level_pressure"].attrs["source_name"]
        lines.append(f"'{source}' is at sea level, and serves only where the surface is the sea.")
    if "roughflux_format" in forcing.attrs:
        lines.append(f"{files} is a result of roughflux, and is no forcing.")
    telling = ("could each be", "Left out: ", " is left out. ", "is no forcing")
    lines += [n for n in forcing.encoding.get("notes", ()) if any(t in n for t in telling)]
    lines.append(
        "Add the files that hold the rest, or name it under [forcing] in a config, as in  "
        'variables = { surface_pressure = "NAME" }.  `roughflux inspect` prints a config.'
    )
    return InputError("\n".join(lines))


def _default_tiles(forcing: xr.Dataset, notes: list[str]) -> dict[str, Tile]:
    place = geography(forcing.coords.variables)
    # A map is read at its first time, which tells nothing of where a moving grid is later.
    if has_own_map(forcing) and not (place and "time" in place[0].dims):
        tiles, more = land_cover_tiles(LandCover(), forcing, Path())
        notes += more
        return tiles
    if site := site_tile(forcing, notes):
        return site
    if tiles := tiles_by_masks(forcing, _ADVICE, notes):
        return tiles
    if "sea_surface_temperature" in forcing:
        land = {DEFAULT_LAND: Tile(DEFAULT_LAND, fraction=1.0)}
        solvable = (
            not lacking(forcing, land, None) and "at_sea_only" not in forcing.surface_pressure.attrs
        )
        return tiles_by_sea_temperature(forcing, solvable, _ADVICE, notes)
    street = " It describes a street, which --surface canyon takes." * (MARKS[0] in forcing)
    notes.append(
        f"Surface: {DEFAULT_LAND} everywhere, as the forcing does not say. {_ADVICE}{street}"
    )
    return preset_tile(DEFAULT_LAND)


def _with_pressure_at_sea(
    forcing: xr.Dataset, tiles: Mapping[str, Tile], notes: list[str]
) -> xr.Dataset:
    """If only the tiles show that it is all sea, the pressure at sea level serves everywhere."""
    if "surface_pressure" in forcing or "sea_level_pressure" not in forcing:
        return forcing
    if not all(tile.surface.water and np.any(tile.surface.salinity) for tile in tiles.values()):
        return forcing
    pressure = forcing["sea_level_pressure"]
    notes.append(
        f"There is no surface pressure, so {pressure.attrs['source_name']}, the pressure at sea "
        "level, stands in for it."
    )
    return forcing.assign(surface_pressure=pressure)


def _is_constant(forcing: xr.Dataset, name: str) -> bool:
    return name in forcing and "held_constant" in forcing[name].attrs


def _with_constant_skins(
    forcing: xr.Dataset, tiles: Mapping[str, Tile], boundary: str, notes: list[str]
) -> xr.Dataset:
    """Say which temperatures are held constant, and drop one that the energy balance replaces."""
    for name in ("surface_temperature", "sea_surface_temperature"):
        if not _is_constant(forcing, name):
            continue
        source = forcing[name].attrs["source_name"]
        named = any({name, source} & tile.references for tile in tiles.values())
        solid = not all(tile.surface.water for tile in tiles.values())
        if name == "surface_temperature" and boundary == "energy_balance" and solid and not named:
            forcing = forcing.drop_vars(name)
            notes.append(
                f"{source} is given for one time only, as an initial state is, so it is not used. "
                'To hold it for the whole record, set  boundary = "temperature"  under [solver].'
            )
        else:
            notes.append(f"{source} is given for one time only, and is held for the whole record.")
    return forcing


def _boundary(forcing: xr.Dataset, tiles: Mapping[str, Tile], notes: list[str]) -> str:
    solid = [_has(forcing, tile) for tile in tiles.values() if not tile.surface.water]
    radiation = all(has(name) for has in solid for name in _RADIATION)
    own = all("surface_temperature" in t.inputs for t in tiles.values() if not t.surface.water)
    if radiation and not own and _is_constant(forcing, "surface_temperature"):
        notes.append("Boundary: energy_balance, as there is radiation but no record of the skin.")
        return "energy_balance"
    if all(has("surface_temperature") for has in solid) and not lacking(
        forcing, tiles, "temperature"
    ):
        note = "Boundary: temperature, as the surface temperature is given."
        if solid and radiation and "surface_temperature" in forcing:
            note += (
                " Nothing then limits evaporation to the energy at hand;  "
                'boundary = "energy_balance"  under [solver] does, and gives each tile its own '
                "temperature."
            )
        notes.append(note)
        return "temperature"
    if radiation:
        notes.append("Boundary: energy_balance, as there is radiation but no surface temperature.")
        return "energy_balance"
    if lacks := lacking(forcing, tiles, "temperature"):
        raise _too_little(forcing, lacks)
    notes.append("Boundary: temperature, from the upward longwave.")
    return "temperature"


def _datum(forcing: xr.Dataset) -> str:
    attrs = forcing["z_wind"].attrs if "z_wind" in forcing else {}
    return str(attrs.get("heights_above", "roughness"))


def _heights(
    forcing: xr.Dataset, given: Mapping[str, float | None]
) -> tuple[xr.Dataset, dict[str, float], list[str]]:
    """The forcing with only the heights that are fields, the others, and a phrase for each."""
    stated: dict[str, float | str] = {}
    for name in given:
        if name in forcing:
            height = forcing[name]
            stated[name] = height.values.item() if height.size == 1 else name
    # Humidity that was measured beside the temperature moves with it.
    if given["z_temperature"] and stated.get("z_humidity") == stated.get("z_temperature"):
        stated.pop("z_humidity", None)
    usual = {} if given["z_wind"] or "z_wind" in stated else {"z_wind": 10.0, "z_temperature": 2.0}
    heights, phrases = {}, []
    for name, value in given.items():
        chosen = value or stated.get(name) or usual.get(name)
        label = name.removeprefix("z_")
        if isinstance(chosen, str):
            phrases.append(f"{label} at {forcing[name].attrs.get('source_name', name)}")
            continue
        if chosen is None:
            phrases.append(f"{label} at the same height")
        else:
            heights[name] = float(chosen)
            assumed = "" if value or name in stated else f" (assumed: set {name})"
            phrases.append(f"{label} at {chosen:g} m{assumed}")
        forcing = forcing.drop_vars(name, errors="ignore")
    return forcing, heights, phrases
