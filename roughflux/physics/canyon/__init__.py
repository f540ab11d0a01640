"""A multi-layer street canyon. docs/canyon.md describes it, and `store` ties it together."""
