"""Bytes written past HDF5, as the NetCDF library reads them back."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, product

import netCDF4
import numpy as np
import pytest

from roughflux.errors import InputError
from roughflux.grid.streaming.overwriting import find_rooms


def laid_out(path, *, filled=True):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None)
        file.createDimension("x", 11)
        flux = file.createVariable("flux", "f4", ("time", "x"), chunksizes=(4, 5))
        flux[0 if filled else 8 : 10] = np.zeros((10 if filled else 2, 11))
        file.createVariable("status", "i2", ())[...] = 0
    return path


@pytest.mark.parametrize(
    ("times", "places"),
    [([0, 4, 8, 10], [0, 5, 10, 11]), ([0, 1, 3, 9, 10], [0, 2, 7, 11]), ([0, 10], [0, 11])],
    ids=["a chunk each", "sharing chunks", "all at once"],
)
def test_parts_from_many_threads_make_the_whole(tmp_path, times, places):
    path, whole = laid_out(tmp_path / "result.nc"), np.arange(1.0, 111).reshape(10, 11)
    rooms = find_rooms(path, ["flux", "status"])

    def write(name, window, values):
        with path.open("r+b") as file:
            rooms[name].write(file, window, values)

    windows = product(*([slice(*ends) for ends in pairwise(edges)] for edges in (times, places)))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda window: write("flux", window, whole[window]), windows))
    write("status", (), np.array(260))

    with netCDF4.Dataset(path) as file:
        np.testing.assert_array_equal(file["flux"][...], whole)
        assert file["status"][...] == 260


def test_a_chunk_without_room_is_never_written(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        find_rooms(laid_out(tmp_path / "result.nc", filled=False), ["flux"])
