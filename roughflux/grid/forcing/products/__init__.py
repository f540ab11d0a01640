"""What each product's variables mean. Every module here defines a `PRODUCT`, and is found."""

from importlib import import_module
from pkgutil import iter_modules

from roughflux.grid.forcing.product import Product

#: In the order of their files' names, which decides where the evidence is equal.
PRODUCTS: tuple[Product, ...] = tuple(
    import_module(f"{__name__}.{name}").PRODUCT
    for name in sorted(module.name for module in iter_modules(__path__))
)
