"""Which variables are behind the columns that were not solved."""

from collections.abc import Mapping

import numpy as np

from roughflux.kernel.plausibility import FILL, air_can_hold, sky_can_emit
from roughflux.physics.constants import STEFAN_BOLTZMANN
from roughflux.physics.planets import Planet
from roughflux.physics.thermodynamics import vapour_pressure
from roughflux.status import Status
from roughflux.variables import VARIABLES

UNSOLVED = Status.MISSING | Status.INVALID
_OTHERS = {
    Status.MISSING: "a tile's fraction or one of its numbers",
    Status.INVALID: "a sensor inside the roughness (see z_wind), or one of a tile's numbers",
}


def count_causes(
    status: np.ndarray,
    fields: Mapping[str, np.ndarray],
    about: Mapping[str, tuple[str, str]],
    planet: Planet,
) -> dict[str, int]:
    """For keys such as "MISSING t2m", the number of columns with that flag and that cause.

    `about` has each field's argument and its label. A field that is also bad in solved columns,
    as a sea's temperature is over land, is blamed only where nothing else is at fault.
    """
    solved = (status & UNSOLVED.value) == 0
    counts = {}
    for flag, faults in ((Status.MISSING, _missing), (Status.INVALID, _invalid)):
        flagged = (status & flag.value) != 0
        if not flagged.any():
            continue
        with np.errstate(all="ignore"):
            found = {label: bad for label, bad in faults(fields, about, planet) if bad.any()}
        harmless = {label for label, bad in found.items() if (bad & solved).any()}
        left = flagged.copy()
        for label in sorted(found, key=harmless.__contains__):
            if count := np.count_nonzero(found[label] & (left if label in harmless else flagged)):
                counts[f"{flag.name} {label}"] = int(count)
                left &= ~found[label]
        if left.any():
            counts[f"{flag.name} {_OTHERS[flag]}"] = int(np.count_nonzero(left))
    return counts


Faults = list[tuple[str, np.ndarray]]


def _missing(fields: Mapping[str, np.ndarray], about: Mapping[str, tuple], _: Planet) -> Faults:
    return [(about[name][1], ~(np.abs(a) < FILL) & ~np.isinf(a)) for name, a in fields.items()]


def _invalid(
    fields: Mapping[str, np.ndarray], about: Mapping[str, tuple], planet: Planet
) -> Faults:
    faults, good = [], {}
    for name, values in fields.items():
        argument, label = about[name]
        if argument in VARIABLES:
            variable = VARIABLES[argument]
            low, high = variable.low, variable.high
            if variable.units == "K":
                low, high = planet.temperature_range
            elif argument == "surface_pressure":
                low, high = planet.pressure_range
            within = (values >= low) & (values <= high)
            faults.append((f"{label} outside {low:g} to {high:g}", ~within & ~np.isnan(values)))
            good[argument] = label, np.where(within, values, np.nan)
    if "longwave_up" in good:
        label, values = good["longwave_up"]
        low, high = (STEFAN_BOLTZMANN * limit**4 for limit in planet.temperature_range)
        faults.append((f"{label} beyond what a surface emits", (values < low) | (values > high)))
    if "air_temperature" not in good:
        return faults
    air_label, air = good["air_temperature"]
    for form in good.keys() & {"dewpoint", "specific_humidity"}:
        label, values = good[form]
        vapour = planet.saturation_pressure(values) if form == "dewpoint" else None
        if vapour is None:
            vapour = vapour_pressure(values, good.get("surface_pressure", ("", 1e5))[1], planet)
        held = air_can_hold(vapour, planet.saturation_pressure(air)) | np.isnan(vapour + air)
        faults.append((f"{label} far above saturation at {air_label}", ~held))
    if "longwave_down" in good:
        label, values = good["longwave_down"]
        possible = sky_can_emit(values, air) | np.isnan(values + air)
        faults.append((f"{label} too low for any sky", ~possible))
    return faults


def described(flag: Status, counts: Mapping[str, int]) -> list[str]:
    """A phrase for each cause of a flag, the commonest first."""
    prefix = f"{flag.name} "
    own = sorted((-count, key) for key, count in counts.items() if key.startswith(prefix))
    return [f"{key.removeprefix(prefix)}: {-count:,}" for count, key in own]
