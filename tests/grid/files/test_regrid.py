import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError
from roughflux.grid.cover import overlap
from roughflux.grid.files.coordinates import GridMismatch
from roughflux.grid.files.regrid import match_grid
from tests.grid.products import LATITUDE, LONGITUDE, gridded, hours

VALUES = np.arange(12.0).reshape(3, 4)
EAST, NORTH = np.meshgrid(LONGITUDE, LATITUDE)


@pytest.fixture
def forcing():
    axes = {"latitude": LATITUDE.astype("float32"), "longitude": LONGITUDE.astype("float32")}
    return gridded({"air_temperature": (290, "K")}, hours(2), **axes)


@pytest.fixture
def cover():
    return xr.DataArray(VALUES, {"lat": LATITUDE, "lon": LONGITUDE}, attrs={"units": "%"})


@pytest.mark.parametrize(
    "disguise",
    [
        lambda cover: cover.sortby("lat").assign_coords(lon=cover.lon % 360).sortby("lon"),
        lambda cover: cover.assign_coords(lon=np.float32(cover.lon % 360)),
        lambda cover: cover.rename(lat="latitude", lon="longitude").T,
        lambda cover: cover.expand_dims(time=hours(1, "1999-01-01"), band=[1]),
        lambda cover: cover.rename(lat="row", lon="column")[::-1],
        lambda cover: cover.reindex(lon=[-0.3, *LONGITUDE, 0.2]),
        lambda cover: cover.drop_vars(["lat", "lon"]).rename(lat="row", lon="column"),
        lambda cover: xr.DataArray(
            VALUES,
            {"XLAT": (("y", "x"), NORTH), "XLONG": (("y", "x"), EAST)},
            ("y", "x"),
            attrs=cover.attrs,
        )[::-1],
    ],
)
def test_the_same_grid_is_matched_in_any_disguise(forcing, cover, disguise):
    matched = match_grid(disguise(cover), forcing, "cover")
    assert_array_equal(matched.transpose("lat", "lon"), VALUES)
    assert_array_equal(matched.lat, forcing.lat)
    assert matched.units == "%"


@pytest.mark.parametrize(
    "change",
    [
        lambda cover: cover.assign_coords(lat=cover.lat + 0.01),
        lambda cover: cover[:, :3],
        lambda cover: cover.reindex(lon=np.arange(-4, 3) / 20, method="nearest"),
        lambda cover: cover.drop_vars(["lat", "lon"])[:, :3],
        lambda cover: cover.assign_coords(lat=[1e3, 2e3, 3e3]).rename(lat="row", lon="column"),
        lambda cover: cover.expand_dims(time=hours(2, "1999-01-01")),
    ],
)
def test_another_grid_is_never_intersected(forcing, cover, change):
    with pytest.raises(InputError, match="cover is not on the forcing's grid"):
        match_grid(change(cover), forcing, "cover")


def test_a_global_map_is_cropped_across_its_seam(forcing):
    east = np.arange(3600) / 10
    cover = xr.DataArray(np.broadcast_to(east, (3, 3600)), {"lat": LATITUDE, "lon": east})
    assert_allclose(match_grid(cover, forcing, "cover")[0], [359.8, 359.9, 0, 0.1])


def test_a_new_dimension_and_the_forcings_times_are_kept(forcing, cover):
    members = xr.DataArray([0.1, 0.2], {"member": [0.1, 0.2]})
    assert match_grid(members, forcing, "z0m").equals(members)
    longer = cover.expand_dims(time=hours(5, "2020-05-31T23"))
    assert_array_equal(match_grid(longer, forcing, "cover").time, forcing.time)


def average(values, source, target):
    def place(north, east):
        dims = [("y", "x")] * 2 if np.ndim(north) == 2 else ["y", "x"]
        return xr.Variable(dims[0], north), xr.Variable(dims[1], east)

    weights = overlap.Overlap(place(*source), place(*target))
    variable, total, area = xr.Variable(("y", "x"), values), *np.zeros((2, *weights.shape))
    for block in weights.blocks(variable):
        part = block.read(variable)
        total[block.cells] += block.total(part)
        area[block.cells] += block.total(np.ones(part.shape))
    return total / area


def test_overlap_conserves_the_global_mean_across_both_seams(monkeypatch):
    monkeypatch.setattr(overlap, "_VALUES_IN_A_BLOCK", 500)
    source = np.arange(88.0, -90, -4), np.arange(-178.0, 180, 4)
    target = np.arange(-85.0, 90, 10), np.arange(0.0, 360, 15)
    values = np.random.default_rng(0).random((45, 90))
    result = average(values, source, target)

    def mean(field, latitude):
        return np.average(field.mean(1), weights=np.cos(np.radians(latitude)))

    assert mean(result, target[0]) == pytest.approx(mean(values, source[0]), rel=1e-12)


def test_overlap_weights_by_area_on_the_sphere():
    source = np.array([15.0, 45, 75]), np.array([350.0, 0, 10])
    values = np.array([[1, 1, 0], [0, 0, 0], [0, 0, 0]])
    result = average(values, source, (np.array([30.0, 90]), np.array([-5.0, 5])))
    assert_allclose(result[0], np.array([1, 0.5]) * 0.5 / np.sin(np.radians(60)))


def test_a_rotated_grid_is_sampled_and_a_site_takes_its_cell():
    axis = np.arange(-4.995, 5, 0.01)
    east_half = np.broadcast_to(axis > 0, (1000, 1000))
    i, j = np.indices((2, 2))
    diamonds = (i + j - 1.0), (j - i + 0.0)
    result = average(east_half, (axis, axis), diamonds)
    assert_allclose(result, [[0.5, 1], [0, 0.5]], atol=0.07)
    assert average(east_half, (axis, axis), (np.array([1.001]), np.array([0.002]))) == 1


def test_a_map_must_cover_the_forcing():
    with pytest.raises(GridMismatch, match=r"leaves out 3 of the forcing's 12 cells"):
        average(VALUES, (LATITUDE, LONGITUDE), (LATITUDE, LONGITUDE + 0.1))
