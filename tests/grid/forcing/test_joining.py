"""No one file speaks for all; and times and places as files really store them."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError
from tests.grid.products import era5, gridded, hours, notes_of, site, wrf

LATER = hours(4, "2020-06-01T04")


@pytest.mark.parametrize("dims", [(), ("lat", "lon")])
def test_each_file_has_its_own_height(opened, dims):
    files = [
        site(times).assign(reference_height=(dims, np.full((1,) * len(dims), z), {"units": "m"}))
        for times, z in ((hours(4), 10.0), (LATER, 3.0))
    ]
    forcing = opened(*files)
    assert_array_equal(forcing.z_wind.values.ravel(), [10] * 4 + [3] * 4)
    assert "reference_height differs between 0.nc and 1.nc" in notes_of(forcing)


def test_coordinates_of_height_that_differ_are_refused(opened):
    files = [
        gridded({"tas": (290, "K")}, times).assign_coords(height=((), z, {"units": "m"}))
        for times, z in ((hours(4), 2.0), (LATER, 1.5))
    ]
    with pytest.raises(InputError, match=r"2 m in .*0\.nc and at 1\.5 m in .*1\.nc"):
        opened(*files)


def test_stale_units_are_reported_in_whichever_file(opened):
    forcing = opened(site(Qair=(8, "g/kg")), site(LATER, Qair=(0.008, "g/kg")))
    assert "In 1.nc, Qair is read in its stated units" in notes_of(forcing)


def test_an_overlap_fills_gaps_and_reports_differences(opened):
    first = site(Tair=([290, 290, np.nan, np.nan], "K"))
    second = site(hours(4, "2020-06-01T02"), Tair=(291, "K"), Wind=(5, "m/s"))
    forcing = opened(first, second)
    assert_array_equal(forcing.air_temperature[:, 0, 0], [290, 290, 291, 291, 291, 291])
    assert_array_equal(forcing.wind_speed[:, 0, 0], [4, 4, 4, 4, 5, 5])
    assert notes_of(forcing).startswith("Wind: the values in 0.nc and 1.nc differ")


@pytest.mark.parametrize(
    "stored",
    [
        lambda days: days.astype("float32"),
        lambda days: days.astype("float32").astype("float64"),
        lambda days: days.round(4),
    ],
)
def test_rounded_times_are_mended(opened, stored):
    days = 7457 + np.arange(1, 49) / 24
    air, sky = (
        gridded(fields, times)
        for fields, times in (
            ({"tas": (290, "K")}, days),
            ({"rlds": (3600 * 300 * np.arange(48.0), "J m-2")}, stored(days)),
        )
    )
    air.time.attrs["units"] = sky.time.attrs["units"] = "days since 2000-01-01"
    forcing = opened(air, sky, accumulation="since_start")
    assert_array_equal(forcing.time, hours(48, "2020-06-01T01"))
    assert_allclose(forcing.longwave_down[1:], 300, rtol=1e-4)


def test_times_that_are_not_round_stay_as_they_are(opened):
    dataset = gridded({"tas": (290, "K")}, np.array([7.0, 3611, 7190], "float32"))
    dataset.time.attrs["units"] = "seconds since 2020-06-01"
    assert_array_equal(opened(dataset).time.dt.second, [7, 11, 50])


def test_times_in_nanoseconds_or_as_dates_in_digits(opened):
    months = hours(3, step="MS")
    dataset = gridded({"t2m": (290, "K")}, months.values.astype("datetime64[ns]").astype("int64"))
    dataset.time.attrs["units"] = "nanoseconds since 1970-01-01"
    assert_array_equal(opened(dataset).time, months)
    digits = gridded({"t2m": (290, "K")}, [20200601, 20200701, 20200801], ("date", "lat", "lon"))
    assert_array_equal(opened(digits).time, months)


@pytest.mark.parametrize("steps_in_a_file", [1, 2, 4])
def test_a_moving_nest_keeps_its_places_at_each_time(opened, steps_in_a_file):
    nest = wrf(hours(4), RAINNC=(1, "mm"), LANDMASK=([0, 0, 0, 1], None))
    nest["XLONG"] = nest.XLONG + xr.DataArray(np.float32([0, 0, 0.5, 1]), dims="Time")
    starts = range(0, 4, steps_in_a_file)
    forcing = opened(*(nest.isel(Time=slice(at, at + steps_in_a_file)) for at in starts))
    assert_array_equal(forcing.coords["XLONG"], nest.XLONG)
    assert_array_equal(forcing.land_fraction[:, 0, 0], [0, 0, 0, 1])
    assert "precipitation" not in forcing and "a grid that moves" in notes_of(forcing)


def ship(dims):
    north, east = np.array([50.0, 51, 52]), np.array([-10.0, -11, -12])
    places = {"lat": (dims[0], north), "lon": (dims[1], east)}
    return xr.Dataset({"t2m": ("time", north + 240, {"units": "K"})} | places, {"time": hours(3)})


def trajectories(count):
    track = ship(("time", "time")).rename_dims(time="obs").reset_index("time").reset_coords()
    return track.expand_dims(trajectory=count)


@pytest.mark.parametrize("track", [ship(("time", "time")), ship(("lat", "lon")), trajectories(1)])
def test_a_track_has_one_dimension(opened, track):
    forcing = opened(track)
    assert dict(forcing.sizes) == {"time": 3}
    assert_array_equal(forcing.coords["lat"], [50, 51, 52])
    assert_array_equal(forcing.air_temperature, [290, 291, 292])


def test_several_tracks_are_not_taken_for_one(opened):
    with pytest.raises(InputError, match="several tracks"):
        opened(trajectories(2))


def test_a_sensor_is_told_from_its_deviation_and_gives_its_height(opened):
    dataset = gridded({"T_MEAN": (10, "degrees_c"), "T_STDDEV": (1, "degrees_c")}, hours(2))
    for array in dataset.values():
        array.attrs |= {"standard_name": "air_temperature", "installed_height": 2.3}
    forcing = opened(dataset)
    assert_allclose([forcing.air_temperature.max(), forcing.z_temperature], [283.15, 2.3])


def test_only_what_is_optional_may_be_on_another_grid(opened):
    def coarse(name):
        return gridded({name: (1, "1")}, hours(), latitude=[50.0, 50.5], longitude=[0.0, 0.5])

    forcing = opened(coarse("swh"), era5())
    assert "Left out: swh" in notes_of(forcing) and forcing.u.shape == (48, 3, 4)
    with pytest.raises(InputError, match="not on the grid"):
        opened(era5(), coarse("lsm"))


@pytest.mark.parametrize("mark", ["roughflux_format", "roughflux_state_format"])
def test_roughfluxs_own_files_are_left_out_by_name(opened, mark):
    own = gridded({"surface_temperature": (300, "K")}, hours()).assign_attrs({mark: 1})
    forcing = opened(era5(), own)
    assert "surface_temperature" not in forcing and mark not in forcing.attrs
    assert "is no forcing" in notes_of(forcing) and "1.nc" in notes_of(forcing)


def test_a_state_alone_is_refused(opened):
    with pytest.raises(InputError, match=r"0\.nc is a state.*--initial-state"):
        opened(site().assign_attrs(roughflux_state_format=1))


def test_derived_fields_still_tell_how_their_files_are_chunked(opened):
    dataset = era5(sp=None, msl=(1e5, "Pa"), sst=(285, "K"), tp=(1e-4, "m"), str=(-1e5, "J m**-2"))
    for array in dataset.values():
        array.encoding = {"chunksizes": (12, 3, 2), "zlib": True}
    forcing = opened(dataset, chunks=False)
    for name in ("surface_pressure", "precipitation", "longwave_up", "shortwave_down"):
        assert tuple(forcing[name].encoding["preferred_chunks"].values()) == (12, 3, 2)
        assert forcing[name].encoding["file_starts"] == (0,)


def test_heights_in_attributes_that_differ_are_refused(opened):
    first, second = site(), site(LATER)
    first.Wind.attrs["height"], second.Wind.attrs["height"] = 10.0, 3.0
    with pytest.raises(InputError, match=r"10 m in .*0\.nc and at 3 m in .*1\.nc"):
        opened(first, second)


def test_time_zones_that_differ_are_refused(opened):
    files = site().assign_attrs(time_zone="UTC"), site(LATER).assign_attrs(time_zone="UTC+8")
    with pytest.raises(InputError, match=r"UTC\+0 in .*0\.nc and UTC\+8 in .*1\.nc"):
        opened(*files)


def test_a_flux_whose_sign_differs_is_left_out(opened):
    downward = site(LATER, Qh=(-90, "W/m2")).assign_attrs(SurfSgn_convention="Mathematical")
    forcing = opened(site(Qh=(90, "W/m2")), downward)
    assert "sensible_heat_flux" not in forcing and "but downward in" in notes_of(forcing)


@pytest.mark.parametrize("times", [(hours(4), LATER), (LATER, hours(4))])
def test_a_file_without_units_does_not_borrow_anothers(opened, times):
    bare = site(times[1], Qair=(0.008, None))
    assert_allclose(opened(site(times[0]), bare).specific_humidity, 0.008)
    with pytest.raises(InputError, match=r"'g/kg' in .*0\.nc, but has no units in .*1\.nc"):
        opened(site(times[0], Qair=(8, "g/kg")), bare)


def test_a_variable_may_change_its_name_within_a_record(opened):
    old = era5(hours(4), strd=None, ssrd=None, msdwlwrf=(300, "W m**-2")).rename(t2m="2t")
    new = era5(LATER, strd=None, ssrd=None, avg_sdlwrf=(310, "W m**-2"))
    forcing = opened(old, new)
    assert_array_equal(forcing.longwave_down[:, 0, 0], [300] * 4 + [310] * 4)
    assert_allclose(forcing.air_temperature[:, 0, 0], 288 + np.arange(8) / 10)
    assert "missing" not in notes_of(forcing)
