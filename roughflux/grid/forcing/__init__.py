"""Forcing as people have it, turned into one lazy Dataset in SI under roughflux's names."""

from roughflux.grid.forcing.opening import open_forcing

__all__ = ["open_forcing"]
