"""What sets a surface that is a street apart from the others."""

from collections.abc import Collection, Mapping
from typing import Any

from roughflux.errors import InputError
from roughflux.physics.canyon.form import listed
from roughflux.surface.memory import chosen_by_user
from roughflux.surface.presets import OF_THE_STREET
from roughflux.surface.stores import check_rules
from roughflux.surface.surface import Surface

NEEDS_STATE = (
    "The canyon needs state, as its walls store heat. Use rf.Stepper or a prognostic run; without "
    'state, use the preset "urban".'
)


def street_of(surface: Surface) -> Mapping[str, Any]:
    """The street's numbers; none for another surface."""
    return next((store.parameters for store in surface.stores or () if store.name == "canyon"), {})


def street_layers(surface: Surface) -> int:
    return len(listed(street_of(surface), "building_density"))


def check_street(surface: Surface, inputs: Collection[str], boundary: str, has_state: bool) -> None:
    if not has_state:
        raise InputError(NEEDS_STATE)
    if boundary != "energy_balance":
        raise InputError(
            f'The canyon finds its own temperatures, so it cannot have the boundary "{boundary}". '
            'Set boundary to "energy_balance", or use the preset "urban".'
        )
    for name in sorted(chosen_by_user(surface, inputs) & {*OF_THE_STREET, "canopy_height"}):
        raise InputError(
            f"The canyon works out its {name} from its form and its facets, so that cannot be "
            "given. docs/canyon.md lists what can, such as building_mean_height and roof_albedo."
        )
    check_rules(surface.stores, usual_too=True)
