"""Each product's names, units, signs, heights and sums."""

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError
from roughflux.grid.forcing.opening import field, open_forcing
from tests.grid.products import (
    era5,
    gridded,
    heights,
    hours,
    notes_of,
    save,
    since_midnight,
    sunshine,
    wrf,
)


def test_era5_is_lazy_float32_and_in_si(opened):
    forcing = opened(era5(str=(-3600 * 60, "J m**-2")))
    assert forcing.u.chunks and forcing.u.dims == ("time", "latitude", "longitude")
    assert forcing.shortwave_down.dtype == forcing.shortwave_down.values.dtype == np.float32
    assert_allclose(forcing.shortwave_down[:, 0, 0], sunshine(hours()), rtol=1e-6)
    assert_allclose(forcing.longwave_up, 380, rtol=1e-6)
    assert heights(forcing) == [10, 2, 2]
    assert forcing.u.standard_name == "eastward_wind"


@pytest.mark.parametrize("alone", [True, False])
def test_era5_heat_flux_is_a_downward_sum_whatever_its_standard_name(opened, alone):
    dataset = era5(sshf=(-360000, "J m**-2"))
    dataset.sshf.attrs["standard_name"] = "surface_upward_sensible_heat_flux"
    forcing = opened(dataset[["sshf"]] if alone else dataset)
    assert_allclose(forcing.sensible_heat_flux, 100, rtol=1e-6)
    assert ("assumed" in notes_of(forcing)) == alone


@pytest.mark.parametrize(
    ("step", "summed"), [("3h", 3600), ("3h", 10800), ("1D", 3600), ("MS", 86400)]
)
@pytest.mark.parametrize(("air", "sky"), [(215, 85), (288, 320), (305, 460)])
def test_era5_sums_do_not_follow_from_the_time_step(opened, step, summed, air, sky):
    dataset = era5(hours(9, step=step), t2m=(air, "K"), strd=(sky * summed, "J m**-2"), ssrd=None)
    assert_allclose(opened(dataset).longwave_down, sky, rtol=1e-6)


@pytest.mark.parametrize("witness", ["strd", "ssrd"])
def test_era5_land_running_sums_are_differenced_across_files(opened, witness):
    times = hours(72)
    dataset = era5(
        times,
        ssrd=(since_midnight(times, sunshine(times) / 10), "J m**-2"),
        strd=(since_midnight(times, 320), "J m**-2") if witness == "strd" else None,
    )
    dataset["ssrd"][:, 1:, 1:] = np.nan  # the sea
    forcing = opened(dataset.isel(valid_time=slice(30)), dataset.isel(valid_time=slice(30, None)))
    shortwave = forcing.shortwave_down[:, 0, 0].values
    assert np.isnan(shortwave[0]) and "missing at 1 time" in notes_of(forcing)
    assert_allclose(shortwave[1:], sunshine(times)[1:] / 10, atol=1e-3)


def test_era5_land_every_third_hour_gives_three_hour_means(opened):
    times = hours(48, "2020-06-01T01")
    sky = 300.0 + np.arange(48)
    dataset = era5(times, strd=(since_midnight(times, sky), "J m**-2"), ssrd=None)
    forcing = opened(dataset.isel(valid_time=slice(2, None, 3)))
    assert_allclose(forcing.longwave_down[:, 0, 0], sky.reshape(-1, 3).mean(1), rtol=1e-5)


def test_sums_that_cannot_be_known_are_refused_until_they_are_set(opened):
    dataset = gridded({"SWdown": (1800 * 500, "J/m2")}, hours(4))
    with pytest.raises(InputError, match=r"0\.nc, 'SWdown'.*accumulation ="):
        opened(dataset)
    assert_allclose(opened(dataset, accumulation="30min").shortwave_down, 500)
    with pytest.raises(InputError, match="'30m' is not understood"):
        opened(dataset, accumulation="30m")
    twelve_hour_sums = era5(strd=(320 * 3600 * (np.arange(48) % 12 + 1), "J m**-2"))
    with pytest.raises(InputError, match="accumulation ="):
        opened(twelve_hour_sums)


def test_sums_since_the_start_of_a_run(opened):
    dataset = gridded({"rsds": (np.cumsum([0, 100, 300, 200]) * 3600, "J m-2")}, hours(4))
    flux = opened(dataset, accumulation="since_start").shortwave_down[:, 0, 0]
    assert_allclose(flux, [np.nan, 100, 300, 200], rtol=1e-6)


def test_sums_over_cf_time_bounds(opened):
    dataset = gridded({"rsds": (7200 * 250, "J m-2")}, np.array([2.0, 4.0]))
    dataset.rsds.attrs["cell_methods"] = "time: sum"
    dataset.time.attrs = {"units": "hours since 2000-01-01", "bounds": "bounds"}
    dataset["bounds"] = ("time", "two"), [[0.0, 2], [2, 4]]
    assert_allclose(opened(dataset).shortwave_down, 250, rtol=1e-6)


def test_old_and_new_era5_join_despite_packing_and_expver(tmp_path):
    truth = era5(hours(12), t2m=(np.r_[250:256, 300:306], "K"))[["t2m"]]
    old = truth.isel(valid_time=slice(6)).rename(valid_time="time")
    old = old.assign_coords(latitude=old.latitude.astype("float32"))
    final = xr.DataArray(np.arange(6) < 4, dims="time")
    old = xr.concat([old.where(final), old.where(~final)], "expver").assign_coords(expver=[1, 5])
    new = truth.isel(valid_time=slice(6, None))
    new = new.assign_coords(number=0, expver=("valid_time", np.array(["0001"] * 6, object)))
    for name, dataset, middle in (("b.nc", old.transpose("time", ...), 252), ("a.nc", new, 303)):
        packing = {
            "dtype": "int16",
            "scale_factor": 2e-4,
            "add_offset": middle,
            "_FillValue": -32767,
        }
        save(dataset, tmp_path / name, encoding={"t2m": packing})
    air = open_forcing(tmp_path).air_temperature
    assert_allclose(air, truth.t2m, atol=2e-4)
    assert set(air.coords) == {"time", "latitude", "longitude"}
    assert not {"scale_factor", "add_offset", "_FillValue", "dtype"} & {*air.attrs, *air.encoding}


def test_wrf(opened):
    dataset = wrf(hours(3), XLAND=(2, None), HFX=(50, "W m-2"))
    layers = np.arange(280, 284, dtype="float32")
    dataset["TSLB"] = xr.zeros_like(dataset.T2) + xr.DataArray(layers, dims="soil_layers_stag")
    dataset.TSLB.attrs["units"] = "K"
    forcing = opened(dataset)
    assert_array_equal(forcing.time, hours(3))
    assert_allclose(forcing.specific_humidity, 0.01, rtol=1e-6)
    assert (forcing.u.standard_name, forcing.v.standard_name) == ("x_wind", "y_wind")
    assert forcing.XLAT.dims == forcing.land_fraction.dims == ("south_north", "west_east")
    assert (forcing.land_fraction == 0).all() and (forcing.soil_temperature == 280).all()
    assert (forcing.sensible_heat_flux == 50).all()
    assert heights(forcing) == [10, 2, 2]


@pytest.mark.parametrize(("scheme", "expected"), [(2, 0.5), (4, 2.0)])
def test_noahs_leaf_area_is_spread_over_the_cell(opened, scheme, expected):
    dataset = wrf(hours(2), LAI=(2, "area/area"), VEGFRA=(25, None))
    forcing = opened(dataset.assign_attrs(SF_SURFACE_PHYSICS=scheme))
    assert_allclose(forcing.leaf_area_index, expected)


def test_hrldas_takes_its_times_from_the_file_names(tmp_path):
    dims = "Time", "south_north", "west_east"
    for hour in (1, 0):
        fields = {"T2D": 290 + hour, "Q2D": 0.01, "U2D": 1, "V2D": 1, "PSFC": 1e5}
        dataset = gridded({name: (value, None) for name, value in fields.items()}, [0], dims)
        save(
            dataset.drop_vars(dims), tmp_path / f"202006010{hour}.LDASIN_DOMAIN1", engine="netcdf4"
        )
    forcing = open_forcing(tmp_path)
    assert_array_equal(forcing.time, hours(2))
    assert_array_equal(forcing.air_temperature[:, 0, 0], [290, 291])
    assert_allclose(forcing.specific_humidity, 0.01, rtol=1e-7)
    assert heights(forcing) == [10, 10, 10] and "T2D in K" in notes_of(forcing)


def test_gldas_has_one_time_a_file(opened):
    def granule(minutes):
        fields = {
            "Tair_f_inst": (280 + minutes / 180, "K"),
            "Wind_f_inst": (2, "m s-1"),
            "Qh_tavg": (40, "W m-2"),
            "AvgSurfT_inst": (285, "K"),
        }
        dataset = gridded(fields, np.array([float(minutes)]))
        dataset.time.attrs["units"] = "minutes since 2000-01-01 03:00:00"
        dataset["Tair_f_inst"][0, 0, 0] = -9999
        dataset.Tair_f_inst.attrs["missing_value"] = np.float32(-9999)
        return dataset

    forcing = opened(granule(180), granule(0))
    assert_array_equal(forcing.time, hours(2, "2000-01-01T03", "3h"))
    assert_array_equal(forcing.air_temperature[:, 0, :2], [[np.nan, 280], [np.nan, 281]])
    assert (forcing.sensible_heat_flux == 40).all() and "z_wind" not in forcing


def test_merra2_land_forcing_has_instants_and_means_half_an_hour_apart(opened):
    def collection(fields, start):
        dataset = gridded(fields, np.arange(4, dtype="int32") * 60)
        dataset.time.attrs["units"] = f"minutes since 2020-06-01 {start}"
        return dataset

    instant = {
        "TLML": (290, "K"),
        "QLML": (0.01, "kg kg-1"),
        "SPEEDLML": (5, "m s-1"),
        "HLML": ([60, 61, 62, 63], "m"),
    }
    mean = {"SWGDN": ([100, 200, 300, 400], "W m-2"), "LWGAB": (300, "W m-2")}
    constant = collection({"FROCEAN": (0.25, "1")}, "00:00:00").isel(time=[0])
    forcing = opened(collection(instant, "00:00:00"), collection(mean, "00:30:00"), constant)
    assert_allclose(forcing.shortwave_down[:, 0, 0], [100, 150, 250, 350])
    assert_array_equal(forcing.z_wind[:, 0, 0], [60, 61, 62, 63])
    assert (forcing.land_fraction == 0.75).all()
    assert "interpolated" in notes_of(forcing) and "absorbed" in notes_of(forcing)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian", "standard"])
def test_cmip_has_a_file_and_a_height_for_each_variable(opened, calendar):
    times = xr.date_range("2500-02-27", periods=4, calendar=calendar, use_cftime=True)
    files = [
        gridded({name: value}, times).assign_coords(height=((), height, {"units": "m"}))
        for name, value, height in [
            ("tas", (290, "K"), 1.5),
            ("hurs", (80, "%"), 1.5),
            ("uas", (1, "m s-1"), 10.0),
            ("vas", (1, "m s-1"), 10.0),
            ("sfcWind", (6, "m s-1"), 10.0),
        ]
    ]
    land = gridded({"sftlf": (30, "%")}, [0]).isel(time=0, drop=True)
    forcing = opened(*files, land)
    assert list(forcing.time.values) == list(times)
    assert isinstance(forcing.time.values[0], cftime.datetime)
    assert heights(forcing) == [10, 1.5, 1.5]
    assert_allclose([forcing.relative_humidity.max(), forcing.land_fraction.max()], [0.8, 0.3])
    assert "u" not in forcing and (forcing.wind_speed == 6).all()  # daily means


@pytest.mark.parametrize("height", [2.0, 10.0])
def test_one_height_left_by_a_merge_is_not_taken_for_both(opened, height):
    merged = gridded({"tas": (290, "K"), "sfcWind": (5, "m s-1")}, hours(2))
    forcing = opened(merged.assign_coords(height=((), height, {"units": "m"})))
    assert (forcing.z_wind, forcing.z_temperature) == (10, 2)


def test_standard_names_are_used_only_where_they_are_unambiguous_and_near_the_surface(opened):
    dataset = gridded(
        {"a": (15, "deg C"), "b": (990, "mb"), "c": (1, "kt"), "d": (2, "kt")}, hours(2)
    )
    dataset["u"] = dataset.c.expand_dims(pressure_level=[850.0], axis=1)
    names = ["air_temperature", "surface_air_pressure", "wind_speed", "wind_speed", "eastward_wind"]
    for name, standard_name in zip("abcdu", names, strict=True):
        dataset[name].attrs = dataset[name].attrs | {"standard_name": standard_name}
    forcing = opened(dataset)
    assert_allclose(forcing.air_temperature, 288.15)
    assert_allclose(forcing.surface_pressure, 99000)
    assert not {"wind_speed", "u"} & set(forcing) and "c, d could each be" in notes_of(forcing)
    assert_allclose(opened(dataset, variables={"wind_speed": "d"}).wind_speed, 2 * 1852 / 3600)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sp": (1000, None)}, r"look like hPa\. Add  units = \{ sp = \"hPa\" \}"),
        ({"t2m": (15, None)}, "look like degC"),
        ({"t2m": (290, "m")}, r"'t2m'.*cannot be converted"),
    ],
)
def test_wrong_or_absent_units_name_the_file_and_the_cure(opened, change, message):
    with pytest.raises(InputError, match=rf"0\.nc.*{message}"):
        opened(era5(**change))


def test_settings_name_and_mend_variables(opened):
    dataset = era5(sp=(1000, None), ground=(20, None), blh=(500, "m"))
    with pytest.raises(InputError, match=r"'ground'.*no units"):
        opened(dataset, variables={"wind_speed": "ground"}, units={"sp": "hPa"})
    forcing = opened(
        dataset,
        variables={"surface_temperature": "ground", "boundary_layer_height": ""},
        units={"sp": "hPa", "surface_temperature": "degC"},
    )
    assert_allclose(forcing.surface_temperature, 293.15)
    assert_allclose(forcing.surface_pressure, 1e5)
    assert "boundary_layer_height" not in forcing and "blh" in forcing


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": {"air_temperatur": "t2m"}}, "Did you mean 'air_temperature'"),
        ({"variables": {"t2m": "air_temperature"}}, "other way round"),
        ({"variables": {"air_temperature": "t2"}}, "Did you mean 't2m'"),
        ({"units": {"spp": "hPa"}}, "Did you mean 'sp'"),
    ],
)
def test_mistyped_settings_get_a_suggestion(opened, options, message):
    with pytest.raises(InputError, match=message):
        opened(era5(), **options)


def test_a_field_is_found_by_either_name_and_converted(opened):
    forcing = opened(era5(trees=(40, "%"), pond=(10, "degC")), chunks=False)
    assert field(forcing, "t2m").name == "air_temperature"
    assert_allclose(field(forcing, "trees", like="fraction"), 0.4)
    assert_allclose(field(forcing, "pond", like="surface_temperature"), 283.15)
    with pytest.raises(InputError, match="'pond' for z0m"):
        field(forcing, "pond", like="z0m")
    with pytest.raises(InputError, match="Did you mean 'trees'"):
        field(forcing, "tree")


def test_real_files_agree_with_a_plain_reading(data):
    london = data / "gridded/era5_old_london"
    with netCDF4.Dataset(next(london.glob("*.nc"))) as file:
        assert_allclose(open_forcing(london).sensible_heat_flux, -file["sshf"][:] / 3600, atol=1e-3)
    path = data / "gridded/wrf_d01_allvars_cropped.nc"
    forcing = open_forcing(path)
    with netCDF4.Dataset(path) as file:
        assert_allclose(forcing.specific_humidity, file["Q2"][:] / (1 + file["Q2"][:]), rtol=1e-6)
    assert_array_equal(forcing.time, hours(4, "2005-09-21", "3h"))
    preston = open_forcing(data / "towers/AU-Preston_clean_observations_v1.nc")
    assert "specific_humidity" in preston and "surface_humidity" not in preston


@pytest.mark.parametrize(("direction", "expected"), [("upward", 40.0), ("downward", -40.0)])
def test_a_heat_flux_that_calls_itself_downward_is_turned(direction, expected, tmp_path):
    attrs = {"units": "W m-2", "standard_name": f"surface_{direction}_sensible_heat_flux"}
    xr.Dataset({"hfss": ("x", [40.0], attrs)}).to_netcdf(tmp_path / "flux.nc")
    assert open_forcing(tmp_path / "flux.nc").sensible_heat_flux.values[0] == expected
