"""What makes a command start sooner."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from types import ModuleType


@contextmanager
def importing() -> Iterator[None]:
    """For the import of the grid's modules, which leaves many objects and no garbage."""
    collecting, first = gc.isenabled(), "xarray" not in sys.modules
    gc.disable()
    try:
        if first:
            _put_off_array_libraries()
        yield
    finally:
        if first:
            gc.freeze()  # No later collection, nor that at exit, need look at them.
        if collecting:
            gc.enable()


class _StandIn(type):
    """For a library's class of arrays, of which there are none until the library is imported."""

    def __instancecheck__(cls, instance: object) -> bool:
        real = getattr(sys.modules.get(cls.__module__), cls.__name__, cls)
        return real is not cls and isinstance(instance, real)


def _put_off_array_libraries() -> None:
    """xarray spends half a second importing these, only to learn that an array is none of theirs.

    It looks each class up once, so it is shown a stand-in, which answers as the real one would.
    """
    import numpy as np
    import xarray as xr

    classes = {"dask.array": "Array"} | ({"pint": "Quantity"} if find_spec("pint") else {})
    absent = {module: name for module, name in classes.items() if module not in sys.modules}
    for module, name in absent.items():
        sys.modules[module] = ModuleType(module)
        stand_in = _StandIn(name, (), {"__module__": module})
        vars(sys.modules[module]).update({name: stand_in, "__version__": "0"})
    try:
        xr.Variable((), np.zeros(())).to_numpy()
    finally:
        for module in absent:
            del sys.modules[module]
