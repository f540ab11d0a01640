"""A lone tile, shaped by what a site's file says of the site."""

import xarray as xr

from roughflux.errors import unknown
from roughflux.grid.cover.legends import SITE_CLASSES
from roughflux.physics.structure import height_fractions
from roughflux.surface.presets import PRESETS
from roughflux.surface.tiles import Tile


def site_tile(forcing: xr.Dataset, notes: list[str]) -> dict[str, Tile]:
    """The tile of the file's IGBP class; none if it states no class."""
    site = SITE_CLASSES.get(str(forcing.attrs.get("IGBP_veg_short")))
    if not site:
        return {}
    shape, detail = {}, ""
    canopy = forcing.get("canopy_height")
    if canopy is not None and canopy.size == 1 and (height := canopy.values.item()) > 0:
        shape = {key: float(v) for key, v in height_fractions(height)._asdict().items()}
        lengths = " and ".join(f"{key} {value:.3g} m" for key, value in shape.items())
        detail = f", with {lengths} from its canopy_height"
        shape["canopy_height"] = height
    notes.append(f"Surface: {site}, the file's IGBP class{detail}.")
    return {site: Tile(site, fraction=1.0, **shape)}


def preset_tile(surface: str) -> dict[str, Tile]:
    """The tile of the preset that the user named."""
    if surface not in PRESETS:
        raise unknown("surface", surface, PRESETS)
    return {surface: Tile(surface, fraction=1.0)}
