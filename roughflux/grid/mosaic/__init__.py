"""Tiles tied to a forcing Dataset, and solved over it."""

from roughflux.grid.mosaic.datasets import mosaic

__all__ = ["mosaic"]
