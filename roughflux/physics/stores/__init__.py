"""What a surface remembers from one step to the next: a file a store."""

from roughflux.physics.stores import heat, leaves, snow, soil_water, warm_layer
from roughflux.physics.stores.store import Store

#: The stores that a `Surface` or a config can name.
STORES: dict[str, Store] = {
    module.STORE.name: module.STORE for module in (leaves, soil_water, snow, heat, warm_layer)
}


def describe_state(name: str) -> dict[str, str]:
    """The attributes of one array of a state. A number at the end of its name is a layer's."""
    kind = name.rstrip("0123456789").removesuffix("_")
    units = next((STORES[s].units[kind] for s in STORES if kind in STORES[s].units), "1")
    return {"long_name": name.replace("_", " "), "units": units}
