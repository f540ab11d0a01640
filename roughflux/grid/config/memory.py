"""Whether a run has state, and what it tells the user of that."""

import re
from collections.abc import Iterable, Mapping

import xarray as xr

from roughflux.errors import InputError
from roughflux.grid.config.choices import Choices
from roughflux.grid.config.settings import Settings
from roughflux.grid.files.times import DAY, duration
from roughflux.grid.mosaic.clock import NoStateError, clock_of
from roughflux.grid.mosaic.streets import has_street
from roughflux.surface.memory import Memory, memory_of
from roughflux.surface.streets import NEEDS_STATE
from roughflux.surface.tiles import Tile
from roughflux.variables import INPUTS, STORE_OUTPUTS

#: s. With longer steps than this, a run has state only if it is asked for.
LONGEST_STEP = 6 * 3600
_SECONDS = {"hour": 3600, "day": DAY, "week": 7 * DAY, "month": 365 / 12 * DAY, "year": 365 * DAY}
_STORES = {
    "heat": "heat in the ground",
    "soil_water": "soil water",
    "canyon": "the street's heat and water",
    "warm_layer": "the water's warm layer",
}


def time_step(
    settings: Settings, choices: Choices, notes: list[str], step_if_single: float | None = None
) -> float | None:
    """The step (s) of a run with state, or None for a run without."""
    solver, output = settings.solver, settings.output
    files = solver.initial_state or output.state
    street = has_street(choices.tiles)
    if solver.prognostic is False:
        if street:
            raise InputError(NEEDS_STATE)
        if files:
            raise InputError("A run without state can neither load nor save one. Drop one option.")
        return None
    results = STORE_OUTPUTS.keys() & set(output.variables or ())
    asked = bool(solver.prognostic or files or solver.spin_up or results or street)
    if not asked and choices.boundary != "energy_balance":
        return None
    try:
        if solver.planet != "earth":
            raise NoStateError(f"the stores are Earth's, and this is {solver.planet.title()}")
        clock = clock_of(choices.forcing, step_if_single)
        if not asked and clock.step > LONGEST_STEP:
            raise NoStateError(f"steps of {duration(clock.step)} miss the day's cycle")
    except NoStateError as reason:
        if street:
            raise InputError(f"There can be no state, as {reason}. {NEEDS_STATE}") from None
        if asked:
            raise InputError(
                f"There can be no state, as {reason}. Run without prognostic, spin_up, a file of "
                "state, or the stores' results."
            ) from None
        notes.append(f"No state, as {reason}: each step is solved on its own.")
        return None
    notes += filter(None, [clock.gaps])
    return clock.step


def without_false_warm_layers(choices: Choices, given: Mapping[str, Tile]) -> dict[str, Tile]:
    """A skin's or the air's temperature, where it stands in for the water's, has warmed already."""
    measured = {"sea_surface_temperature", "lake_temperature"} & set(choices.forcing)
    tiles = dict(choices.tiles)
    for name, tile in tiles.items() if choices.boundary == "energy_balance" else ():
        own = name in given and "surface_temperature" in given[name].inputs
        if tile.surface.water and tile.surface.stores is None and not (measured or own):
            tiles[name] = tile.replace(stores=())
    return tiles


def spin_up_steps(text: str, step: float) -> int:
    """The steps in a period such as "1 year" or "30 days"."""
    match = re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*([a-z]*?)s?\s*", text.lower())
    units = [unit for unit in _SECONDS if match and match[2] in (unit, unit[0], unit[0] + "r")]
    if text.strip().lower() in ("none", "0", ""):
        return 0
    if not match or not units or match[2] == "m" or float(match[1]) * _SECONDS[units[0]] > 1e11:
        raise InputError(
            f"spin_up is {text!r}. Give a number of hours, days, weeks, months or years, such as "
            '"1 year", up to 3000 years.'
        )
    return round(float(match[1]) * _SECONDS[units[0]] / step)


def describe(tiles: Mapping[str, Tile], choices: Choices, step: float | None) -> list[str]:
    """Notes on what the tiles remember, and on what they cannot."""
    memories = list(_memories(tiles, choices.forcing, choices.boundary))
    active = dict.fromkeys(store.name for memory in memories for store in memory.stores)
    replaced = {store: by for memory in memories for store, by in memory.replaced.items()}
    lacking = {store: need for memory in memories for store, need in memory.lacking.items()}
    if "canyon" in active and "precipitation" not in choices.forcing:
        lacking["soil_water"] = "precipitation"
    unwatered = "soil_water" in lacking or ("soil_water" in active and not step)
    if not step:
        return ["There is no soil_wetness, so plants are taken as well watered."] * unwatered
    kept = _listed(active) or "nothing, as all is given"
    notes = [f"Prognostic, in steps of {duration(step)}: the tiles remember {kept}."]
    if replaced:
        notes[0] += f" {', '.join(replaced.values())} as given, in place of {_listed(replaced)}."
    for need in dict.fromkeys(lacking.values()):
        stores = _listed((store for store in lacking if lacking[store] == need), "or")
        watered = " Plants are taken as well watered." * (unwatered and need == "precipitation")
        notes.append(f"There is no {need}, so there is no store of {stores}.{watered}")
    return notes


def _memories(tiles: Mapping[str, Tile], forcing: xr.Dataset, boundary: str) -> Iterable[Memory]:
    shared = {name for name in INPUTS if name in forcing}
    return (memory_of(t.surface, shared | t.inputs.keys(), boundary) for t in tiles.values())


def _listed(stores: Iterable[str], word: str = "and") -> str:
    names = [_STORES.get(name, name) for name in stores]
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
