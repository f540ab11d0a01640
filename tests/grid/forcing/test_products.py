"""A product is told from all the evidence, and then says what its variables mean."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError
from roughflux.grid.forcing.names import KNOWN
from roughflux.grid.forcing.opening import open_forcing
from roughflux.grid.forcing.products import PRODUCTS
from tests.grid.products import era5, gridded, heights, hours, notes_of, site, static, wrf

POINT = {"latitude": [45.0], "longitude": [124.0]}
WEATHER = "air_temperature", "surface_pressure", "shortwave_down", "longwave_down"


@pytest.mark.parametrize("product", PRODUCTS, ids=lambda product: product.name)
def test_each_product_names_known_variables_and_has_a_row_in_the_manual(product, request):
    meanings = [(alias.name, alias.variable) for alias in product.aliases]
    assert len(set(meanings)) == len(meanings)
    assert {variable for _, variable in meanings} <= {*KNOWN, "shortwave_net"}
    manual = (request.config.rootpath / "docs" / "forcing.md").read_text(encoding="utf-8")
    firsts = [line.split("|")[1] for line in manual.splitlines() if line.startswith("|")]
    assert any(product.name in cell for cell in firsts)


@pytest.mark.parametrize("on_the_variable", [False, True])
@pytest.mark.parametrize(("centre", "upward"), [("ecmf", -200), ("kwbc", 200), ("rjtd", None)])
def test_a_heat_flux_has_the_sign_of_its_centre(opened, centre, upward, on_the_variable):
    dataset = era5(ishf=(200, "W m**-2"))
    (dataset.ishf if on_the_variable else dataset).attrs["GRIB_centre"] = centre
    forcing = opened(dataset)
    assert_allclose(forcing.longwave_down, 320, rtol=1e-6)
    if upward is None:
        assert "sensible_heat_flux" not in forcing and "'rjtd'" in notes_of(forcing)
    else:
        assert_allclose(forcing.sensible_heat_flux, upward)


@pytest.mark.parametrize(("convention", "upward"), [("Traditional", 50), ("Mathematical", -50)])
def test_alma_has_two_conventions_for_signs(opened, convention, upward):
    dataset = site(Qh=(50, "W/m2")).assign_attrs(SurfSgn_convention=convention)
    assert_allclose(opened(dataset).sensible_heat_flux, upward)


@pytest.mark.parametrize(
    "names",
    [
        "var165 var166 var167 var168 var134 var169 var175",
        "10u 10v 2t 2d sp ssrd strd",
        "U10M V10M T2M D2M SP SSRD STRD",
    ],
)
def test_what_cdo_makes_of_ecmwfs_grib(opened, names):
    plain = era5()
    converted = plain.rename(dict(zip(plain, names.split(), strict=True))).drop_attrs()
    expected = opened(plain).load()
    forcing = opened(converted)
    for name in ("u", "dewpoint", *WEATHER):
        assert_array_equal(forcing[name], expected[name])


@pytest.mark.parametrize("centre", ["kwbc", "edzw"])
def test_the_t_of_the_surface_is_the_skin_and_never_the_air(opened, centre):
    dataset = gridded({"t": (300, "K"), "sp": (1e5, "Pa")}, hours(2))
    dataset.t.attrs |= {"standard_name": "air_temperature", "GRIB_typeOfLevel": "surface"}
    forcing = opened(dataset.assign_attrs(GRIB_centre=centre))
    assert "air_temperature" not in forcing and (forcing.surface_temperature == 300).all()


def test_a_common_word_counts_only_in_its_products_files(opened):
    forcing = opened(site(pres=(3, "1"), sd=(0.4, "m"), t=(1, "K"), SST=(0, "K")))
    assert {"pres", "sd", "t", "SST"} <= set(forcing)
    assert not {"snow_amount", "surface_temperature", "sea_surface_temperature"} & set(forcing)


def test_products_may_be_mixed(opened):
    dataset = era5(t2m=None, tas=(290, "K"), TSK=(295, "K"), Qh=(40, "W/m2"), sshf=None)
    forcing = opened(dataset)
    found = (forcing[n] for n in ("air_temperature", "surface_temperature", "sensible_heat_flux"))
    assert [float(array.max()) for array in found] == [290, 295, 40]
    assert_allclose(forcing.longwave_down, 320, rtol=1e-6)


def test_clm(opened):
    fields = {"TBOT": (290, "K"), "RH": (50, "%"), "WIND": (3, "m/s"), "PSRF": (1e5, "Pa")}
    fields |= {"FSDS": (1, "W/m2"), "FLDS": (300, "W/m2"), "ZBOT": (30, "m")}
    forcing = opened(gridded(fields | {"PRECTmms": (1e-4, "mm H2O / sec")}, hours(3)))
    assert heights(forcing) == [30, 30, 30] and set(WEATHER) <= set(forcing)
    assert_allclose([forcing.precipitation.max(), forcing.relative_humidity.max()], [1e-4, 0.5])


def summa(ids):
    values = {"windspd": 3, "airtemp": 290, "spechum": 0.008, "airpres": 1e5, "SWRadAtm": 100}
    values |= {"LWRadAtm": 300, "pptrate": 1e-4}
    fields = {name: (("time", "hru"), np.full((3, 2), float(v))) for name, v in values.items()}
    return xr.Dataset(fields | {"hruId": ("hru", ids)}, {"time": hours(3)})


def test_summa_keeps_its_ids_and_pairs_its_files_by_them(opened):
    ids = [2**53 + 1, 17]
    attributes = xr.Dataset({"hruId": ("hru", ids[::-1]), "mHeight": ("hru", [5.0, 30.0])})
    forcing = opened(summa(ids), attributes)
    assert forcing.coords["hruId"].values.tolist() == ids
    assert_array_equal(forcing.z_wind, [30, 5])
    assert forcing.z_wind.heights_above == "ground" and forcing.time_stamp == "end"
    assert {"wind_speed", "specific_humidity", "precipitation", *WEATHER} <= set(forcing)


def test_vic(opened):
    fields = {"tas": (20, "C"), "vp": (1, "kPa"), "pres": (100, "kPa"), "wind": (2, "m/s")}
    fields |= {"dswrf": (1, "W/m2"), "dlwrf": (300, "W/m2"), "prcp": (1.08, "mm/step")}
    forcing = opened(gridded(fields, hours(8, step="3h")))
    assert_allclose(forcing.specific_humidity, 0.622 / (100 - 0.378), rtol=1e-3)
    assert_allclose(forcing.precipitation, 1e-4, rtol=1e-6)
    assert {"wind_speed", *WEATHER} <= set(forcing)


def test_a_deficit_is_a_form_of_humidity_and_needs_its_units(opened):
    changes = {"Tair": (293.15, "K"), "Qair": None}  # Saturation is then 23.39 hPa.
    forcing = opened(site(VPD=(13.39, "hPa"), **changes))
    assert_allclose(forcing.specific_humidity, 0.622 / (100 - 0.378), rtol=1e-2)
    dry = opened(site(VPD=(13.39, "hPa"), Psurf=None, **changes))
    assert_allclose(dry.relative_humidity, 10 / 23.39, rtol=1e-2)
    with pytest.raises(InputError, match=r"'VPD'.*no units"):
        opened(site(VPD=(1.3, None), **changes))


def test_a_variable_may_be_named_by_its_standard_name(opened):
    fields = {"air_pressure": (1e5, "Pascal"), "eastward_wind": (1, "m/s")}
    fields |= {"surface_downwelling_longwave_flux_in_air": (300, "W/m2")}
    forcing = opened(gridded(fields | {"precipitation_flux": (1e-4, "kg/m2/s")}, hours(2)))
    assert {"surface_pressure", "u", "longwave_down", "precipitation"} <= set(forcing)


def test_a_tables_names_count_in_any_case(tmp_path):
    path = tmp_path / "site.csv"
    path.write_text(
        "time,AIR_TEMPERATURE (degC),wind (m/s),Air_Pressure (hPa),rh (%),Precipitation (mm)\n"
        "2020-06-01 00:00,10,3,1000,50,0.18\n2020-06-01 00:30,10,3,1000,50,0\n"
    )
    first = open_forcing(path).isel(time=0)
    names = "air_temperature", "wind_speed", "surface_pressure", "relative_humidity"
    assert_allclose([first[name] for name in names], [283.15, 3, 1e5, 0.5])
    assert_allclose(first.precipitation, 1e-4)


@pytest.mark.parametrize(
    ("levels", "datum"),
    [
        ({"reference_height_v": 6, "reference_height_t": 3, "reference_height_q": 3}, "ground"),
        ({"zuv": 6, "zphista": 3}, "roughness"),
    ],
)
def test_heights_come_from_the_fields_that_hold_them(opened, levels, datum):
    forcing = opened(site(), static({name: (z, "-") for name, z in levels.items()}, **POINT))
    assert heights(forcing) == [6, 3, 3] and forcing.z_wind.heights_above == datum


@pytest.mark.parametrize("name", ["ssr", "SWnet", "Rs_net"])
def test_net_radiation_is_refused_as_net(opened, name):
    dataset = era5(ssrd=None, **{name: (1e5, "J m**-2")})
    dataset[name].attrs["long_name"] = "net solar radiation"
    assert "shortwave_down" not in opened(dataset)
    with pytest.raises(InputError, match=f"'{name}' is net radiation"):
        opened(dataset, variables={"shortwave_down": name})


@pytest.mark.parametrize(
    ("changes", "sea"),
    [
        ({"sst": (np.array([[285, 285, 285, np.nan]]), "K")}, [1, 1, 1, 0]),
        ({"lsm": (np.array([[0, 0.3, 0.7, 1]]), "1")}, [1, 1, 0, 0]),
    ],
)
def test_the_pressure_at_sea_level_serves_at_sea_only(opened, changes, sea):
    forcing = opened(era5(sp=None, msl=(101000, "Pa"), **changes))
    assert_array_equal(forcing.surface_pressure[0, 0], np.where(sea, 101000, np.nan))
    assert "msl, the pressure at sea level" in notes_of(forcing)


@pytest.mark.parametrize("marked", [True, False])
def test_wrfinput_starts_the_stores_and_gives_no_record(opened, marked):
    state = wrf(hours(1, "2015-09-25"), LAI=(3, "m2/m2"), SNOW=(12, "kg/m^2"), SEAICE=(0, None))
    state["TSLB"] = xr.zeros_like(state.TSK) + xr.DataArray([281.0, 285], dims="soil_layers_stag")
    state = state.assign_attrs(saved_as="wrfinput_d01") if marked else state.drop_vars("T2")
    forcing = opened(wrf(hours(3)).drop_vars("TSK"), state)
    assert_array_equal(forcing.time, hours(3))
    assert not {"soil_temperature", "snow_amount", "leaf_area_index"} & set(forcing)
    for name, value in [("initial_soil_temperature", 281), ("initial_snow_amount", 12)]:
        assert "time" not in forcing[name].dims and (forcing[name] == value).all()
    assert (forcing.surface_temperature == 293).all()


def test_eclands_initial_state(opened):
    state = static({"AvgSurfT": (288, "K"), "SWE": (5, "kg/m2")}, **POINT)
    for name, layers, units in [
        ("SoilTemp", [291, 289, 287, 285], "K"),
        ("SoilMoist", [0.2485, 0.2485, 0.2485, 0.4], "m3/m3"),  # midway, for a medium soil
    ]:
        state[name] = ("nlevs", "lat", "lon"), np.reshape(layers, (4, 1, 1)), {"units": units}
    state["time"] = "time", [0.0], {"units": "seconds"}
    forcing = opened(site(), state, static({"sotype": (2, "-")}, **POINT))
    initial = [forcing[f"initial_{n}"] for n in ("soil_temperature", "soil_wetness", "snow_amount")]
    assert_allclose(np.ravel(initial), [291, 0.5, 5], rtol=1e-5)
    assert not {"soil_temperature", "snow_amount"} & set(forcing)


@pytest.mark.parametrize(
    ("attrs", "zone", "stamp"),
    [
        ({}, None, None),
        ({"time_is": "local standard time, start of the half-hour"}, 8, "start"),
        ({"title": "PLUMBER2: forcing"}, 8, "start"),
        ({"time_shown_in": "UTC", "local_utc_offset_hours": 10.0}, 0, "end"),
        ({"time_shown_in": "local", "local_utc_offset_hours": 9.5}, 9.5, "end"),
        ({"time_zone": "UTC-03:30", "time_stamp": "middle of period"}, -3.5, "middle"),
        ({"time_zone": "Europe/Paris", "time_stamp": "unknown"}, None, None),
    ],
)
def test_the_clock_is_stated_where_the_file_says(opened, attrs, zone, stamp):
    stated = opened(site().assign_attrs(attrs)).attrs
    assert (stated.get("time_zone"), stated.get("time_stamp")) == (zone, stamp)


def test_era5_is_stamped_at_the_end_and_wrf_holds_instants(opened):
    assert opened(era5()).time_stamp == "end"
    assert "time_stamp" not in opened(wrf(hours(2), SWDOWN=(1, "W m-2"))).attrs


@pytest.mark.parametrize("name", ["Rnet", "Rn", "NETRAD_1_1_1", "FSNS", "rsns", "LWGNT", "SW_NET"])
def test_net_radiation_is_known_by_its_usual_names(opened, name):
    with pytest.raises(InputError, match=f"'{name}' is net radiation"):
        opened(site(SWdown=None, **{name: (100, "W/m2")}), variables={"shortwave_down": name})
