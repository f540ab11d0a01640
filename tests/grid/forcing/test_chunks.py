"""A run unpacks each compressed chunk once."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from roughflux.grid.files.stores import Store
from roughflux.grid.streaming import plan, run
from tests.grid.products import gridded, hours, save, sunshine
from tests.runs import roughflux

SHAPE = 72, 12, 16
TIMES = hours(SHAPE[0], "2020-06-01T01")
WEATHER = {
    "u10": (3, "m s-1"),
    "v10": (4, "m s-1"),
    "t2m": (268, "K"),
    "d2m": (265, "K"),
    "sp": (1e5, "Pa"),
}
SKY = {
    "ssrd": (3600 * sunshine(TIMES), "J m-2"),
    "strd": (3600 * 250, "J m-2"),
}
RAIN = {"tp": (1e-4, "m")}
#: Each of these goes into the temperatures or the fractions of several tiles.
ICY_COAST = {"skt": (269, "K"), "sst": (272.5, "K"), "siconc": (0.3, "1"), "lsm": (0.4, "1")}


@pytest.fixture
def windows(monkeypatch):
    """The windows that are asked of any store once a run is prepared, with their variables."""
    asked, array_of, prepare = [], Store.__getitem__, run.prepare

    class Watched:
        def __init__(self, name, array):
            self.name, self.array = name, array

        def __getattr__(self, attribute):
            return getattr(self.array, attribute)

        def __getitem__(self, key):
            asked.append((self.name, key))
            return self.array[key]

    def prepared(*arguments):
        job = prepare(*arguments)
        monkeypatch.setattr(Store, "__getitem__", lambda s, name: Watched(name, array_of(s, name)))
        return job

    monkeypatch.setattr(run, "prepare", prepared)
    return asked


def chunks_in(window, chunk):
    places = (np.arange(size)[part] for size, part in zip(SHAPE, window, strict=True))
    return product(*(np.unique(at // length) for at, length in zip(places, chunk, strict=True)))


@pytest.mark.parametrize("chunk", [(72, 4, 4), (24, 6, 8), (1, 12, 16)], ids=str)
@pytest.mark.parametrize(
    ("fields", "flag"),
    [(SKY | RAIN, "--prognostic"), (SKY, "--no-prognostic"), (ICY_COAST, "--no-prognostic")],
    ids=["state", "no state", "derived fields"],
)
def test_each_chunk_is_read_once(tmp_path, monkeypatch, windows, chunk, fields, flag):
    monkeypatch.setattr(plan, "FEWEST_COLUMNS", 1000)
    grid = {"latitude": 50 + np.arange(SHAPE[1]) / 4, "longitude": np.arange(SHAPE[2]) / 4}
    forcing = gridded(WEATHER | fields, TIMES, **grid)
    packed = {name: {"zlib": True, "chunksizes": chunk} for name in forcing}
    path = save(forcing, tmp_path / "era5.nc", encoding=packed)
    roughflux("run", path, "-o", tmp_path / "fluxes.nc", flag, "--threads", 2)
    every = Counter(chunks_in((slice(None),) * 3, chunk))
    for name in set(forcing) - {"lsm"}:
        own = [window for variable, window in windows if variable == name]
        assert len(own) > 1, "the run has several parts"
        assert Counter(at for window in own for at in chunks_in(window, chunk)) == every, name
