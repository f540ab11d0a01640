"""A config: its keys, and the choices made where it is silent."""
