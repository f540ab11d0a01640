"""Fit a map's land and water to the forcing's own land-sea mask."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from roughflux.grid.cover.cover_map import Shares
from roughflux.grid.cover.legends import DEFAULT_LAND
from roughflux.grid.files.regrid import Cut


def apply_mask(
    shares: Shares,
    forcing: xr.Dataset,
    is_water: Callable[[str], bool],
    areas: Callable[[], dict[str, float]],
) -> list[str]:
    """Scale the land's and the water's classes to the mask, in place, and return a note.

    `areas` gives each tile's area on the forcing's whole grid, before any box is cut from it.
    That may be costly, so it is called only where it matters.
    """
    mask = forcing["land_fraction"].variable.compute()
    nothing = xr.zeros_like(mask, np.float32)
    water = sorted(filter(is_water, shares))
    land = sorted(shares.keys() - water)
    dry, wet = (sum((shares[tile] for tile in group), nothing) for group in (land, water))
    target = mask.clip(0, 1).astype(np.float32)
    note = "Land and water are scaled to the forcing's land-sea mask."
    if _is_binary(forcing) and (water or ((mask == 0).any() and any(map(is_water, areas())))):
        # A mask of ones and zeros knows less about lakes and coasts than the map does.
        target = target.where(dry + wet == 0)
        note = "The forcing's land-sea mask fills the cells in which the map has no class."
    if target.isnull().all():
        return []
    commonest = DEFAULT_LAND
    if ((dry == 0) & (target > 0)).any():
        on_land = {tile: area for tile, area in areas().items() if not is_water(tile)}
        commonest = max(on_land, key=on_land.__getitem__, default=DEFAULT_LAND)
    for group, total, wanted, filler in (
        (land, dry, target, commonest),
        (water, wet, 1 - target, "water"),
    ):
        factor = (wanted / total.where(total > 0)).fillna(1)
        shares |= {tile: shares[tile] * factor for tile in group}
        shares[filler] = shares.get(filler, nothing) + wanted.where(total == 0).fillna(0)
    for tile in [tile for tile, share in shares.items() if not share.any()]:
        del shares[tile]
    return [note]


def _is_binary(forcing: xr.Dataset) -> bool:
    cut = Cut.of(forcing)
    whole = cut.whole if cut and "land_fraction" in cut.whole else forcing
    return bool(np.isin(whole["land_fraction"].values, (0, 1)).all())
