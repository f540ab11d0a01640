"""Inputs that the files imply rather than hold."""

import operator
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from roughflux.grid.files.lazy import pointwise
from roughflux.grid.forcing.names import KNOWN
from roughflux.grid.forcing.product import Draft
from roughflux.physics.planets import EARTH
from roughflux.physics.thermodynamics import specific_humidity

#: The comment on a humidity that does not hold on another planet.
ON_EARTH = "from the vapour pressure of water in Earth's air"


def add_derived(draft: Draft, chosen: Mapping[str, str]) -> None:
    """Add the inputs that follow from other variables, unless the user has left them out."""
    fields = draft.fields
    if "longwave_up" not in fields and {"longwave_down", "longwave_net"} <= fields.keys():
        down, net = fields["longwave_down"], fields["longwave_net"]
        source = f"{down.attrs['source_name']} - {net.attrs['source_name']}"
        _add(fields, "longwave_up", operator.sub, down, net, source_name=source, source_units=None)
        if "cell_methods" in net.attrs:
            fields["longwave_up"].attrs["cell_methods"] = net.attrs["cell_methods"]
    if "rain_rate" in fields and "precipitation" not in {*fields, *chosen}:
        parts = [fields[name] for name in ("rain_rate", "snowfall") if name in fields]
        source = " + ".join(part.attrs["source_name"] for part in parts)
        _add(fields, "precipitation", _total, *parts, source_name=source)
    _add_pressure_at_sea(draft)
    _add_humidity(fields)
    _share_ice_over_the_sea(draft)


def _add(
    fields: dict[str, xr.Variable],
    name: str,
    function: Callable,
    *operands: xr.Variable,
    **more: str | None,
) -> None:
    """Add a variable that has the source of its first operand."""
    known = KNOWN[name]
    names = {"long_name": known.long_name, "standard_name": known.standard_name}
    attrs = operands[0].attrs | names | {"units": known.units, "cell_methods": None} | more
    attrs = {key: value for key, value in attrs.items() if value}
    fields[name] = pointwise(function, *operands, **attrs)


def _total(*parts: np.ndarray) -> np.ndarray:
    return np.asarray(sum(parts))


def _add_humidity(fields: dict[str, xr.Variable]) -> None:
    air = fields.get("air_temperature")
    if "mixing_ratio" in fields:
        ratio = fields.pop("mixing_ratio")
        _add(fields, "specific_humidity", _from_ratio, ratio, comment="from the mixing ratio")
    if "vapour_pressure_deficit" in fields and air is not None:
        _add(fields, "vapour_pressure", _from_deficit, fields.pop("vapour_pressure_deficit"), air)
    if "vapour_pressure" in fields and "surface_pressure" in fields:
        vapour, pressure = fields.pop("vapour_pressure"), fields["surface_pressure"]
        _add(fields, "specific_humidity", specific_humidity, vapour, pressure, comment=ON_EARTH)
    elif "vapour_pressure" in fields and air is not None:
        vapour = fields.pop("vapour_pressure")
        _add(fields, "relative_humidity", _saturation_ratio, vapour, air, comment=ON_EARTH)


def _from_ratio(mixing_ratio: np.ndarray) -> np.ndarray:
    return mixing_ratio / (1 + mixing_ratio)


def _from_deficit(deficit: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    return np.asarray(EARTH.saturation_pressure(temperature) - deficit)


def _saturation_ratio(vapour_pressure: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    return np.asarray(vapour_pressure / EARTH.saturation_pressure(temperature))


def _add_pressure_at_sea(draft: Draft) -> None:
    """At sea, the pressure at sea level is that at the surface."""
    fields = draft.fields
    if "surface_pressure" in fields or "sea_level_pressure" not in fields:
        return
    for witness, at_sea in (("sea_surface_temperature", _if_given), ("land_fraction", _if_wet)):
        if witness in fields:
            pressure = fields["sea_level_pressure"]
            _add(fields, "surface_pressure", at_sea, pressure, fields[witness], at_sea_only="yes")
            draft.notes.append(
                f"There is no surface pressure, so {pressure.attrs['source_name']}, the pressure "
                f"at sea level, stands in where {fields[witness].attrs['source_name']} shows sea. "
                "Other cells will be missing: for those, download the surface pressure (ERA5's sp)."
            )
            return


def _if_given(pressure: np.ndarray, sea_temperature: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(sea_temperature), np.nan, pressure)


def _if_wet(pressure: np.ndarray, land: np.ndarray) -> np.ndarray:
    return np.where(land < 0.5, pressure, np.nan)


def _share_ice_over_the_sea(draft: Draft) -> None:
    """`sea_ice_fraction` is a share of the sea, whatever it is a share of in the files."""
    fields = draft.fields
    ice = fields.get("sea_ice_fraction")
    if ice is not None and "cell_methods" in ice.attrs and "land_fraction" in fields:
        others = [fields[name] for name in ("land_fraction", "lake_fraction") if name in fields]
        _add(fields, "sea_ice_fraction", _of_the_sea, ice, *others)
        draft.notes.append(
            f"{ice.attrs['source_name']} is a share of the whole cell, so it is divided by the "
            "sea's share."
        )


def _of_the_sea(ice: np.ndarray, *others: np.ndarray) -> np.ndarray:
    sea = 1 - _total(*others)
    return np.where(sea > 1e-6, np.minimum(ice / sea, 1), 0)
