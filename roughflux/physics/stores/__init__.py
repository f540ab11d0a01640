"""What a surface remembers from one step to the next: a file a store."""

from roughflux.physics.stores import heat, leaves, snow, soil_water, warm_layer
from roughflux.physics.stores.store import Store

#: The stores that a `Surface` or a config can name.
STORES: dict[str, Store] = {
    module.STORE.name: module.STORE for module in (leaves, soil_water, snow, heat, warm_layer)
}
