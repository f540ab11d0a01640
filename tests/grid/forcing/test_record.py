"""Many files, in any order and any state of repair."""

import pickle
import zipfile
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError
from roughflux.grid.files.formats import check_netcdf
from roughflux.grid.files.stores import keep_open
from roughflux.grid.forcing.opening import open_forcing
from tests.grid.products import LONGITUDE, gridded, hours, notes_of, save

AIR = (270 + np.arange(144, dtype="float32") / 4).reshape(12, 3, 4)
CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@pytest.fixture
def whole():
    return gridded({"t2m": (AIR, "K"), "sp": (AIR * 350, "Pa")}, hours(12))


@pytest.fixture
def thirds(whole, tmp_path):
    """Three files whose names run against their times."""
    parts = (whole.isel(time=slice(start, start + 4)) for start in (0, 4, 8))
    return [save(part, tmp_path / f"{name}.nc") for name, part in zip("cba", parts, strict=True)]


@pytest.mark.parametrize("chunks", [None, False, {"time": 5}])
@pytest.mark.parametrize(
    "key",
    [
        (slice(None),),
        (slice(3, 9), 1),
        (slice(None, None, -5), slice(1, None), [3, 0]),
        ([11, 0, 0, 5],),
        (7, 2, 3),
        (slice(0, 0),),
    ],
)
def test_any_part_of_many_files_reads_right(thirds, chunks, key):
    forcing = pickle.loads(pickle.dumps(open_forcing(thirds, chunks=chunks)))
    assert_array_equal(forcing.air_temperature[key], xr.DataArray(AIR)[key])


def test_a_part_is_read_from_its_own_files_and_none_stays_open(thirds):
    forcing = open_forcing(thirds, chunks=False)
    assert forcing.air_temperature.encoding["file_starts"] == (0, 4, 8)
    thirds[0].unlink()
    with keep_open():
        assert_array_equal(forcing.isel(time=slice(4, 12)).load().air_temperature, AIR[4:])
    assert not [file for file in psutil.Process().open_files() if file.path.endswith(".nc")]
    with pytest.raises(InputError, match=r"c\.nc"):
        forcing.load()


def test_threads_read_the_same_files_at_once(thirds):
    air = open_forcing(thirds, chunks=False).air_temperature

    def read(step):
        with keep_open():
            return air[step % 12].values

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(read, range(120))), np.tile(AIR, (10, 1, 1)))


def test_files_may_differ_in_units_names_and_orientation(whole, tmp_path):
    save(whole.isel(time=slice(6)), tmp_path / "a.nc")
    late = whole.isel(time=slice(6, None), lat=slice(None, None, -1))
    late["t2m"] = (late.t2m - 273.15).assign_attrs(units="degC")
    late = late.assign_coords(lon=(LONGITUDE % 360).astype("float32")).sortby("lon")
    late = late.rename(lat="latitude", lon="longitude", time="valid_time")
    save(late.transpose("longitude", ...), tmp_path / "b.nc")
    assert_allclose(open_forcing(tmp_path / "*.nc").air_temperature, AIR, rtol=1e-6)


def test_variables_may_be_split_differently_over_files_and_zarr(whole, tmp_path):
    pytest.importorskip("zarr")
    whole["sp"][0, 0, 0] = np.nan
    packing = {"dtype": "int16", "scale_factor": 1.0, "add_offset": 1e5, "_FillValue": -32768}
    whole[["sp"]].to_zarr(tmp_path / "sp.zarr", consolidated=False, encoding={"sp": packing})
    for step in range(12):
        save(whole[["t2m"]].isel(time=step), tmp_path / f"t{step}.nc")
    (tmp_path / "README.txt").write_text("About these files")
    forcing = open_forcing(tmp_path)
    assert_array_equal(forcing.air_temperature, AIR)
    assert_allclose(forcing.surface_pressure, whole.sp, atol=0.51)
    assert "README.txt" in notes_of(forcing)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda late: late.assign_coords(lon=late.lon + 0.05), r"b\.nc is not on the grid of"),
        (lambda late: late.isel(lon=slice(3)), r"b\.nc is not on the grid of"),
        (lambda late: late.reindex(lon=[*LONGITUDE, 0.2]), r"b\.nc is not on the grid of"),
        (lambda late: late.convert_calendar("noleap"), "calendars differ"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(whole, tmp_path, change, message):
    save(whole.isel(time=slice(6)), tmp_path / "a.nc")
    save(change(whole.isel(time=slice(6, None))), tmp_path / "b.nc")
    with pytest.raises(InputError, match=message):
        open_forcing(tmp_path)


def test_grids_without_geography_must_share_their_names(whole, tmp_path):
    save(whole[["t2m"]], tmp_path / "a.nc")
    save(whole[["sp"]].drop_vars(["lat", "lon"]).rename(lat="y", lon="x"), tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"'sp' in .*b\.nc has the dimensions"):
        open_forcing(tmp_path)


def test_overlaps_are_reported_and_the_earlier_file_is_used(whole, tmp_path):
    save(whole.isel(time=slice(7)), tmp_path / "b.nc")
    whole["t2m"][6] = 0
    save(whole.isel(time=slice(6, None)), tmp_path / "a.nc")
    forcing = open_forcing(tmp_path)
    assert_array_equal(forcing.air_temperature, AIR)
    assert "2020-06-01 06:00 in b.nc and again in a.nc" in notes_of(forcing)


def test_a_second_copy_is_noted_but_a_second_run_is_refused(whole, tmp_path):
    save(whole, tmp_path / "a.nc")
    save(whole, tmp_path / "b.nc")
    assert "12 repeated" in notes_of(open_forcing(tmp_path))
    whole["t2m"] += 1
    save(whole, tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"a\.nc and .*b\.nc hold different values of 't2m'"):
        open_forcing(tmp_path)


def test_files_without_times_are_not_silently_reduced_to_one(whole, tmp_path):
    for step in (0, 1):
        save(whole.isel(time=step, drop=True), tmp_path / f"{step}.nc")
    with pytest.raises(InputError, match="no times"):
        open_forcing(tmp_path)


def test_missing_times_are_reported(whole, thirds, tmp_path):
    gap = open_forcing([thirds[0], thirds[2]])
    assert "from 2020-06-01 03:00 to 2020-06-01 08:00" in notes_of(gap)
    air = save(whole[["t2m"]], tmp_path / "air.nc")
    forcing = open_forcing([air, save(whole[["sp"]].drop_isel(time=[5]), tmp_path / "sp.nc")])
    assert_array_equal(forcing.surface_pressure.isnull().all(["lat", "lon"]), np.arange(12) == 5)
    assert "sp: missing at 1 of 12 times, the first 2020-06-01 05:00" in notes_of(forcing)


def test_fill_values_of_every_kind_become_nan(tmp_path):
    path = save(gridded({}, hours(5)), tmp_path / "a.nc")
    with netCDF4.Dataset(path, "a") as file:
        air = file.createVariable("t2m", ">f4", ("time",), endian="big")
        air.set_auto_mask(False)
        air[:4] = [290, np.nan, 1e20, -5]  # The last is never written, so holds 9.97e36.
        air.units, air.valid_min = "K", np.float32(0)
        air.setncattr("missing_value", 1e20)
    assert_array_equal(open_forcing(path).air_temperature, [290, *[np.nan] * 4])


@pytest.mark.parametrize("kind", [*CLASSIC, "NETCDF4"])
@pytest.mark.parametrize("records", [0, 1, 2])
def test_a_file_that_lacks_even_a_few_bytes_is_named(tmp_path, kind, records):
    path = tmp_path / "cut.nc"
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.title = "odd"
        file.createDimension("step", None)
        file.createDimension("x", 3)
        file.createVariable("fixed", "f8", ("x",))[:] = 1
        for number in range(records):
            file.createVariable(f"v{number}", "i2", ("step", "x"))[:5] = np.ones((5, 3))
    content = path.read_bytes()
    assert (open_forcing(path).fixed == 1).all()
    for size in (len(content) - 4, 30, 0):
        path.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"cut\.nc: .*(truncated|cut short|empty)"):
            open_forcing(path)


def test_a_file_truncated_after_it_was_opened_is_named(whole, tmp_path):
    path = save(whole, tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    forcing = open_forcing(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"a\.nc: it is truncated"):
        forcing.load()


def test_a_corrupt_chunk_is_named_when_it_is_read(tmp_path):
    noise = np.random.default_rng(0).normal(290, 3, (2000, 3, 4))
    dataset = gridded({"t2m": (noise, "K")}, hours(2000))
    path = save(dataset, tmp_path / "a.nc", encoding={"t2m": {"zlib": True}})
    content = bytearray(path.read_bytes())
    content[-20000:-19000] = bytes(1000)
    path.write_bytes(content)
    forcing = open_forcing(path)
    with pytest.raises(InputError, match=r"a\.nc: it is truncated or corrupt"):
        forcing.load()


def test_what_is_not_netcdf_is_named_for_what_it_is(tmp_path):
    path = tmp_path / "download.nc"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data.nc", "")
    for content, kind in [(path.read_bytes(), "zip"), (b"GRIB", "GRIB"), (b"\n<html>", "web page")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=rf"download\.nc is not NetCDF.*{kind}"):
            check_netcdf(path)
    with pytest.raises(InputError, match="No file matches"):
        open_forcing(tmp_path / "*.nc4")
