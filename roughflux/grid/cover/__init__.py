"""Tiles from a map of land cover, and the water among them."""
