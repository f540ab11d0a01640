"""What users say of the ground: surfaces, tiles, presets and the names of schemes."""

from roughflux.surface.surface import Surface

__all__ = ["Surface"]
