"""Chunks that are unpacked and packed outside HDF5 are those that netCDF4 reads."""

import h5py
import netCDF4
import numpy as np
import pytest

from roughflux.compiler import byte_planes
from roughflux.grid.files import chunks
from roughflux.grid.files.stores import open_store
from tests.runs import assert_same_bits, load, roughflux, weather, write_case

SHAPE, CHUNK = (9, 70, 101), (4, 33, 50)
KEYS = [
    np.s_[:, :, :],
    np.s_[4:8, 33:66, 0:50],
    np.s_[3:9, 30:70, 49:51],
    np.s_[8, 5:40, 100],
    np.s_[0, 0, 0],
    np.s_[::2, :, 5],
]


def write(path, dtype="f4", steps=SHAPE[0], **settings):
    values = np.random.default_rng(0).uniform(0, 120, SHAPE).astype(dtype)
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in zip("tyx", (None, *SHAPE[1:]), strict=True):
            file.createDimension(dim, size)
        file.createVariable("t", "f8", "t")[:] = np.arange(SHAPE[0])
        settings = {"compression": "zlib", "chunksizes": CHUNK} | settings
        file.createVariable("a", dtype, tuple("tyx"), **settings)[:steps] = values[:steps]
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file["a"][...]


@pytest.mark.parametrize(
    ("settings", "ours"),
    [
        ({}, True),
        ({"dtype": "i2", "complevel": 9}, True),
        ({"dtype": "u1"}, True),
        ({"dtype": "f8", "shuffle": False}, True),
        ({"dtype": ">f8", "endian": "big"}, True),
        ({"fletcher32": True}, False),
        ({"steps": 3}, False),
        ({"chunksizes": (1, 10, 10)}, False),
    ],
)
def test_any_window_is_what_netcdf4_reads(tmp_path, monkeypatch, settings, ours):
    expected, unpacked, unpack = write(tmp_path / "a.nc", **settings), [], chunks.unpack
    monkeypatch.setattr(chunks, "unpack", lambda *a: unpacked.append(1) or unpack(*a))
    with open_store(tmp_path / "a.nc") as store:
        for key in KEYS:
            assert np.array_equal(store["a"][key], expected[key])
    assert bool(unpacked) == ours


def test_a_chunk_that_was_never_written_holds_the_fill_value(tmp_path):
    write(tmp_path / "a.nc", steps=0, fill_value=-9)
    with netCDF4.Dataset(tmp_path / "a.nc", "r+") as file:
        file["a"][8, 0, 0] = 1
    with open_store(tmp_path / "a.nc") as store:
        assert np.unique_counts(store["a"][:, :, :]).counts.tolist() == [np.prod(SHAPE) - 1, 1]


@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
def test_the_shuffle_is_a_transpose_of_the_bytes(dtype):
    values = np.random.default_rng(0).uniform(-3e4, 3e4, 1001).astype(dtype)
    planes = byte_planes.split(values)
    assert np.array_equal(planes, values.view("u1").reshape(1001, -1).T)
    assert np.array_equal(byte_planes.join(planes[:, 7:], values.dtype), values[7:])


def test_a_corrupt_chunk_is_named(tmp_path):
    stored = {"zlib": True, "chunksizes": (8, 30, 40)}
    config, path = write_case(tmp_path, weather(96, 30, 40), encoding=stored), "forcing-0.nc"
    with h5py.File(tmp_path / path) as file:
        place = file["u"].id.get_chunk_info_by_coord((64, 0, 0))
    with open(tmp_path / path, "r+b") as file:
        file.seek(place.byte_offset + place.size // 2)
        file.write(b"\1\2\3\4")
    printed = roughflux("run", config, exit_code=2)
    assert path in printed and "corrupt" in printed and "'u'" in printed


@pytest.mark.parametrize("options", [(), ("--memory", "2MB", "--start", "2001-01-30T03:00")])
def test_a_compressed_result_has_the_bits_of_a_plain_one(tmp_path, options):
    """Files of unlike lengths make parts that share the result's chunks."""
    stored = {"zlib": True, "chunksizes": (7, 11, 40)}
    for name, output in {"plain": "", "packed": "compression = 4"}.items():
        case = {"files": 3, "encoding": stored, "output": f"per_tile = true\n{output}"}
        roughflux("run", write_case(tmp_path / name, weather(50, 30, 40), **case), *options)
    assert_same_bits(tmp_path / "packed/fluxes.nc", tmp_path / "plain/fluxes.nc")
    assert load(tmp_path / "packed/fluxes.nc").stress.encoding["complevel"] == 4
