"""`solve`: the fluxes of one surface, from numbers, arrays or DataArrays."""

import sys
from collections.abc import Iterable
from typing import Any

from roughflux.physics.planets import EARTH, Planet
from roughflux.solver.solver import Solver
from roughflux.solver.subject import all_numbers, as_subject
from roughflux.surface.surface import Surface, as_surface
from roughflux.surface.tiles import Tile


def solve(
    surface: Surface | str | Tile,
    *,
    heights_above: str = "ground",
    boundary: str = "temperature",
    method: str = "newton",
    outputs: Iterable[str] | None = None,
    threads: int = 1,
    planet: Planet | str = EARTH,
    convert_units: bool = False,
    **inputs: Any,
) -> Any:
    """Solve the Monin-Obukhov equations for every column, and return `Fluxes`.

    All is in SI units, and numbers and arrays broadcast. DataArrays in give a Dataset out.
    A bad column is flagged in `status` and is NaN; an argument that is wrong throughout raises.

    Args:
        surface: A `Surface`, the name of a preset, or a lone `Tile`.
        heights_above: With "ground" the profile sees z − d. With "roughness" it sees z + z0m,
            as land models treat 10 m and 2 m forcing.
        boundary: What is known at the surface: its "temperature", its "energy_balance" (give
            `shortwave_down` and `longwave_down`), or its "flux" (give `sensible_heat_flux`).
        method: "newton", or "fixed_point", which is slower and may not converge.
        outputs: The results to compute. `status` always comes too.
        threads: How many threads share the columns. The results do not depend on it.
        planet: "earth", "mars", "titan" or a `Planet`.
        convert_units: Convert labelled arrays by their `units`. Without it, other units than SI
            give a warning, unless the values cannot be SI. Pint's quantities are always converted.
        **inputs: `wind_speed` or `u` and `v`; `air_temperature`; `specific_humidity`,
            `relative_humidity` (0 to 1) or `dewpoint`; `surface_pressure`; `surface_temperature`;
            `z_wind`, and `z_temperature` and `z_humidity` where they differ from the one before.
            docs/solving.md lists the others.
    """
    subject = as_subject(surface if isinstance(surface, Tile) else as_surface(surface))
    options: dict[str, Any] = {
        "heights_above": heights_above, "boundary": boundary, "method": method,
        "outputs": outputs, "threads": threads, "planet": planet, "convert_units": convert_units,
    }  # fmt: skip
    if xarray := sys.modules.get("xarray"):
        values = [*inputs.values(), *all_numbers(subject).values()]
        if any(isinstance(value, getattr(xarray, "DataArray", ())) for value in values):
            from roughflux.solver.labelled import solve_labelled

            return solve_labelled(subject, options, inputs)
    return Solver(subject, **options)(**inputs)
