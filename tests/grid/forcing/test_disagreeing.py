"""Files that disagree with each other, or say one thing twice."""

import netCDF4
import numpy as np
import pytest

import roughflux as rf
from roughflux.errors import InputError
from roughflux.physics.planets import TITAN
from tests.grid.products import notes_of, save
from tests.runs import load, roughflux, weather

HEADER = "wind_speed (m/s),air_temperature (K),surface_pressure (Pa),specific_humidity (kg/kg)\n"


def test_two_tables_without_times_are_not_taken_for_one(tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + "3,290,100000,0.005\n4,290,100000,0.005\n")
    (tmp_path / "b.csv").write_text(HEADER + "8,280,100000,0.003\n9,280,100000,0.003\n")
    with pytest.raises(InputError, match="no times to put them in order"):
        rf.open_forcing(tmp_path / "*.csv")


def test_a_third_map_without_a_time_is_compared_too(opened):
    one = weather(1).isel(time=0, drop=True)
    with pytest.raises(InputError, match=r"2\.nc both hold"):
        opened(one, one, one.assign(air_temperature=one.air_temperature.copy() + 1))


@pytest.mark.parametrize("size", [6, 70])
def test_a_map_that_differs_between_dated_files_changes_with_time(opened, size):
    record, about = weather(6, size, size), {"units": "K"}
    dims = record.air_temperature.dims[1:]
    days = [
        record.isel(time=slice(2 * k, 2 * k + 2)).assign(
            sea_surface_temperature=(dims, np.full((size, size), 285.0 + k), about)
        )
        for k in range(3)
    ]
    forcing = opened(*days)
    sea = forcing.sea_surface_temperature[:, 3, 3]
    assert sea.values.tolist() == [
        285,
        285,
        286,
        286,
        287,
        287,
    ]
    assert "changing with time" in notes_of(forcing)


@pytest.mark.parametrize("offset", ["+10:00", "UTC+10", " +1000"])
def test_a_zone_in_the_units_and_in_an_attribute_counts_once(tmp_path, offset):
    path = save(weather(4).assign_attrs(time_zone="UTC+10"), tmp_path / "local.nc")
    with netCDF4.Dataset(path, "r+") as file:
        file["time"].units = f"hours since 2020-01-01 00:00:00 {offset}"
        file["time"][:] = range(4)
    forcing = rf.open_forcing(path)
    assert forcing.time.values[0] == np.datetime64("2019-12-31T14:00")
    assert forcing.attrs["time_zone"] == 0


def test_a_result_in_local_time_says_so(tmp_path):
    path = save(weather(4).assign_attrs(time_zone="UTC+10"), tmp_path / "local.nc")
    roughflux("run", path, "--surface", "grassland", "-o", tmp_path / "out.nc")
    assert load(tmp_path / "out.nc").attrs["time_zone"] == 10


def test_a_coordinate_named_like_a_result_is_the_cause(tmp_path):
    forcing = weather(4)
    forcing.coords["status"] = forcing.air_temperature.dims[1], np.arange(6)
    path = save(forcing, tmp_path / "in.nc")
    printed = roughflux("run", path, "--surface", "grassland", "-o", tmp_path / "o.nc", exit_code=2)
    assert "coordinate named 'status'" in printed


def test_a_vapour_pressure_is_not_taken_for_waters_on_titan(tmp_path):
    (tmp_path / "titan.csv").write_text(
        "wind_speed (m/s),air_temperature (K),surface_pressure (Pa),vapour_pressure (Pa),"
        "surface_temperature (K)\n1,93,146700,7000,94\n2,93,146700,7000,94\n"
    )
    forcing = rf.open_forcing(tmp_path / "titan.csv")
    with pytest.raises(InputError, match="On another planet"):
        rf.mosaic(forcing, {"ground": rf.Tile(z0m=0.01)}, z_wind=10.0, planet=TITAN)
    with pytest.raises(InputError, match="On another planet"):
        rf.mosaic(forcing, {"ground": rf.Tile(z0m=0.01)}, z_wind=10.0, planet="Titan")


def test_a_mosaic_takes_its_planet_by_name():
    forcing, tiles = weather(2), {"ground": rf.Tile(z0m=0.01)}
    named, usual = (rf.mosaic(forcing, tiles, z_wind=10.0, **p) for p in ({"planet": "Earth"}, {}))
    np.testing.assert_array_equal(named.sensible_heat_flux, usual.sensible_heat_flux)
