"""Periods of sums and means that the files hide, and precipitation as a rate."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError
from tests.grid.products import era5, gridded, hours, notes_of, since_midnight, site, sunshine, wrf

SHOWERS = np.tile([0, 0, 1e-4, 3e-4, 0, 0, 0, 2e-4], 6)  # kg m-2 s-1, for 48 hours


def era5_land(times, **changes):
    sums = {"ssrd": sunshine(times), "strd": 330}
    sums = {name: (since_midnight(times, flux), "J m**-2") for name, flux in sums.items()}
    return era5(times, **sums | changes)


@pytest.mark.parametrize("stamp", ["0h", "690min", "12h"])
@pytest.mark.parametrize("air", [278, 288])
def test_daily_means_of_running_sums_are_asked_about(opened, stamp, air):
    days = era5_land(hours(96), t2m=(air, "K")).resample(valid_time="1D").mean()
    with pytest.raises(InputError, match="accumulation ="):
        opened(days.assign_coords(valid_time=days.valid_time + pd.Timedelta(stamp)))


def test_era5_land_at_midnight_is_the_days_sum(opened):
    midnights = era5_land(hours(96, "2020-06-01T01")).isel(valid_time=slice(23, None, 24))
    assert_allclose(opened(midnights).longwave_down, 330, rtol=1e-6)


@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize(("first", "last"), [(9, 15), (2, 5), (17, 23)])
def test_some_hours_of_era5_land_are_differenced(opened, first, last, days):
    times = hours(24 * days + 1)[1:]
    kept = (times.hour >= first) & (times.hour <= last)
    sky = opened(era5_land(times).isel(valid_time=kept)).longwave_down[:, 0, 0]
    assert_allclose(sky, np.where(times[kept].hour == first, np.nan, 330), rtol=1e-5)


def test_a_record_may_not_change_from_era5_to_era5_land(opened):
    with pytest.raises(InputError, match=r"over 1 h in .*0\.nc, but .*since 00 UTC in .*1\.nc"):
        opened(era5(hours(72)), era5_land(hours(48, "2020-06-04")))


def summed_by_cdo(lengths, sky=332):
    """Sums of so many hours, whose bounds are the first and the last of those hours."""
    ends = np.cumsum(lengths)
    bounds = np.c_[ends - lengths, ends - 1].astype(float)
    fields = {"t2m": (288, "K"), "strd": (3600.0 * sky * np.array(lengths), "J m**-2")}
    dataset = gridded(fields, bounds.mean(axis=1)).assign(bnds=(("time", "two"), bounds))
    dataset.time.attrs = {"units": "hours since 2020-01-01", "bounds": "bnds"}
    dataset.strd.attrs["cell_methods"] = "time: sum"
    return dataset


@pytest.mark.parametrize("lengths", [[24], [24, 24, 24], [24, 24, 10], [744, 696], [6, 6]])
def test_cdos_bounds_lack_one_step(opened, lengths):
    assert_allclose(opened(summed_by_cdo(lengths)).longwave_down, 332, rtol=1e-6)


def test_bounds_are_not_believed_if_no_sky_gives_the_result(opened):
    with pytest.raises(InputError, match="accumulation ="):
        opened(summed_by_cdo([24, 24], sky=332 * 12.5))


def test_a_flux_without_units_is_not_taken_for_a_sum(opened):
    with pytest.raises(InputError, match=r"look like W m-2\. Add  units = \{ ssrd"):
        opened(era5(ssrd=(sunshine(hours()), None)))


def test_one_monthly_mean_has_its_sums_stamped_six_hours_later(opened):
    month = era5(hours(1), strd=(86400 * 320, "J m**-2"), ssrd=(86400 * 200, "J m**-2"))
    sums = month[["ssrd", "strd"]].assign_coords(valid_time=hours(1, "2020-06-01T06"))
    forcing = opened(month.drop_vars(["ssrd", "strd"]), sums)
    assert_allclose([forcing.shortwave_down.min(), forcing.longwave_down.min()], [200, 320])


@pytest.mark.parametrize(
    "average",
    [
        lambda hourly: hourly.resample(valid_time="1D").mean(),
        lambda hourly: hourly.resample(valid_time="MS").mean(),
        lambda hourly: hourly.mean("valid_time"),
    ],
)
def test_means_of_the_winds_components_are_doubted(opened, average):
    hourly = era5(ssrd=None, strd=None)
    assert "mean wind_speed" not in notes_of(opened(hourly))
    assert "mean wind_speed" in notes_of(opened(average(hourly)))
    forcing = opened(average(era5(ssrd=None, strd=None, si10=(7, "m s**-1"))))
    assert "u" not in forcing and "mean wind_speed" not in notes_of(forcing)


def test_a_months_mean_is_asked_about_its_sums_and_its_wind_at_once(opened):
    with pytest.raises(InputError, match=r"(?s)accumulation =.*mean wind_speed"):
        opened(era5(strd=None).resample(valid_time="MS").mean())


def forecasts(steps, running, valid_time=True):
    """Runs 12 h apart as cfgrib lays them out. The air warms by 0.1 K an hour."""
    runs, steps = hours(3, step="12h"), np.array(steps)
    hour = 12 * np.arange(3)[:, None] + steps
    energy = 3600.0 * (300 + hour)
    fields = {
        "t2m": (285 + hour / 10, "K"),
        "strd": (np.cumsum(energy * (steps > 0), axis=1) if running else energy, "J m**-2"),
    }
    dataset = xr.Dataset(
        {n: (("time", "step"), values, {"units": u}) for n, (values, u) in fields.items()},
        {"time": runs, "step": ("step", steps, {"units": "hours"})},
    ).expand_dims(point=2, axis=-1)
    if valid_time:
        valid = runs.values[:, None] + steps * np.timedelta64(1, "h")
        dataset = dataset.assign_coords(valid_time=(("time", "step"), valid))
    return dataset


@pytest.mark.parametrize("order", [("time", "step"), ("step", "time")])
@pytest.mark.parametrize("valid_time", [True, False])
@pytest.mark.parametrize("running", [True, False])
@pytest.mark.parametrize("last", [12, 18])
def test_forecasts_are_read_by_valid_time(opened, last, running, valid_time, order):
    forcing = opened(forecasts(range(1, last + 1), running, valid_time).transpose(*order, ...))
    hour = np.arange(1, 25 + last)
    assert_array_equal(forcing.time, hours(25 + last)[1:])
    assert_allclose(forcing.air_temperature[:, 1], 285 + hour / 10)
    assert_allclose(forcing.longwave_down[:, 0], 300 + hour)


def test_a_forecasts_step_zero_yields_to_the_run_before(opened):
    sky = opened(forecasts(range(13), running=True)).longwave_down[:, 0]
    assert_allclose(sky, [np.nan, *(300 + np.arange(1, 37))])


def test_means_that_run_on_are_taken_apart(opened):
    dataset = gridded({"dswrf": ([100, 150, 200, 50], "W m-2")}, np.array([1.0, 2, 3, 4]))
    dataset["bnds"] = ("time", "two"), [[0.0, 1], [0, 2], [0, 3], [3, 4]]
    dataset.time.attrs = {"units": "hours since 2020-01-01", "bounds": "bnds"}
    dataset.dswrf.attrs["cell_methods"] = "time: mean"
    assert_allclose(opened(dataset).shortwave_down[:, 0, 0], [100, 200, 300, 50], rtol=1e-6)


@pytest.mark.parametrize("radiation", [True, False])
@pytest.mark.parametrize("running", [True, False])
def test_era5s_precipitation(opened, running, radiation):
    times = hours(48, "2020-06-01T01")
    metres = (since_midnight(times, SHOWERS) if running else 3600 * SHOWERS) / 1000
    water = {"tp": (metres, "m"), "sf": (metres / 4, "m of water equivalent")}
    water |= {"sd": (0.05, "m of water equivalent")}
    dataset = (era5_land if running else era5)(times, **water)
    forcing = opened(dataset if radiation else dataset.drop_vars(["ssrd", "strd"]))
    assert_allclose(forcing.precipitation[:, 0, 0], SHOWERS, atol=1e-9)
    assert_allclose(forcing.snowfall[:, 0, 0], SHOWERS / 4, atol=1e-9)
    assert_allclose(forcing.snow_amount, 50)
    assert "rain_rate" not in forcing and forcing.tp.units == "m"


def test_wrfs_precipitation_runs_on_through_its_buckets(opened):
    total = 7 + 3600 * np.cumsum(SHOWERS)
    fields = {"RAINC": (total / 4, "mm"), "SNOWNC": (total / 2, "mm")}
    fields |= {"RAINNC": (0.75 * total % 5, "mm"), "I_RAINNC": (0.75 * total // 5, None)}
    forcing = opened(wrf(hours(), **fields).assign_attrs(BUCKET_MM=5.0))
    assert_allclose(forcing.precipitation[:, 0, 0], SHOWERS, atol=1e-8)
    assert_allclose(forcing.snowfall[:, 0, 0], SHOWERS / 2, atol=1e-8)


@pytest.mark.parametrize(
    ("shares", "units"),
    [
        ({"Precip": 1, "Snowf": 0.25}, "kg/m2/s"),
        ({"Rainf": 0.75, "Snowf": 0.25}, "kg/m2/s"),
        ({"rain_rate": 0.75, "snowfall": 0.25}, "kg m-2 s-1"),
        ({"RAINRATE": 1, "snowfall": 0.25}, "mm s^-1"),
        ({"Rainf_f_tavg": 1, "Rainf_tavg": 0.75, "Snowf_tavg": 0.25}, "kg m-2 s-1"),
        ({"PRECTOT": 1, "PRECSNO": 0.25}, "kg m-2 s-1"),
        ({"pr": 86400, "prsn": 21600}, "mm/day"),
        ({"precipitation": 3600, "snowfall": 900}, "mm"),
    ],
)
def test_precipitation_is_all_the_water_and_snowfall_a_part(opened, shares, units):
    forcing = opened(site(hours(), **{n: (share * SHOWERS, units) for n, share in shares.items()}))
    assert_allclose(forcing.precipitation[:, 0, 0], SHOWERS, rtol=1e-6)
    assert_allclose(forcing.snowfall[:, 0, 0], SHOWERS / 4, rtol=1e-6)
    if "Rainf" in shares:
        assert_allclose(forcing.rain_rate[:, 0, 0], 0.75 * SHOWERS, rtol=1e-6)


@pytest.mark.parametrize(
    "fault",
    [
        (3600 * np.cumsum(SHOWERS), "mm"),
        (3600 * SHOWERS, "kg/m2/s"),
        (3600 * SHOWERS, None),
        (SHOWERS, "K"),
        (-9999, "kg/m2/s"),
    ],
)
def test_doubtful_precipitation_is_left_out_and_stops_nothing(opened, fault):
    forcing = opened(site(hours(), Precip=fault))
    assert "precipitation" not in forcing and "air_temperature" in forcing
    assert "precipitation is left out" in notes_of(forcing) and "'Precip'" in notes_of(forcing)


@pytest.mark.parametrize("hour", [2, 4, 20, 23])
def test_one_hour_of_each_day_of_era5_land_is_asked_about(opened, hour):
    with pytest.raises(InputError, match="accumulation ="):
        opened(era5_land(hours(96, "2020-06-01T01")).isel(valid_time=slice(hour - 1, None, 24)))


def test_sums_over_four_hours_are_not_taken_for_the_ensembles_three(opened):
    with pytest.raises(InputError, match="accumulation ="):
        opened(era5(hours(12, step="4h"), ssrd=None, strd=(4 * 3600 * 320, "J m**-2")))


@pytest.mark.parametrize(
    ("time", "history", "doubted"),
    [
        ("2018-05-16T11:30", "", True),
        ("2018-05-31T23", "cdo monmean in.nc out.nc", True),
        ("2018-05-31T23", "", False),
    ],
)
def test_a_lone_mean_shows_by_its_stamp_or_its_history(opened, time, history, doubted):
    forcing = opened(era5(hours(1, time), ssrd=None, strd=None).assign_attrs(history=history))
    assert ("mean wind_speed" in notes_of(forcing)) == doubted
