"""Results at other heights meet the sensors, and a calm sea is smooth."""

import numpy as np
import pytest
from pytest import approx

import roughflux as rf
from roughflux import Status
from tests.columns import random_air

NAMES = ["temperature_2m", "humidity_2m", "wind_10m", "z0m"]


def wild(surface):
    """Columns with the wind at 10 m or above, and the rest at 2 m."""
    air = random_air(100_000) | {"z_temperature": 2.0}
    air["z_wind"] = np.where(np.arange(100_000) % 2, 10.0, 30.0)
    air["surface_temperature"] = np.clip(air["surface_temperature"], 271.0, 310.0)
    return air, rf.solve(surface, **air, outputs=NAMES)


@pytest.mark.parametrize("surface", ["coare3.6", rf.Surface(z0m=3.0)], ids=["sea", "inside z0m"])
def test_a_diagnostic_at_a_sensors_height_is_that_sensors_value(surface):
    air, f = wild(surface)
    assert np.abs(f.temperature_2m - air["air_temperature"]).max() < 1e-5
    assert np.abs(f.humidity_2m - air["specific_humidity"]).max() < 1e-8
    assert np.abs(f.wind_10m - air["wind_speed"])[1::2].max() < 1e-5


def test_a_calm_sea_is_smooth():
    air, f = wild("coare3.6")
    assert f.z0m[air["wind_speed"] < 5].max() < 3e-3
    f = rf.solve(
        "coare3.6", wind_speed=0.3, z_wind=30.0, air_temperature=291.0, z_temperature=2.0,
        surface_temperature=284.0, specific_humidity=0.005, surface_pressure=1e5, outputs=NAMES,
    )  # fmt: skip
    assert (f.temperature_2m, f.humidity_2m) == approx((291, 0.005)) and f.z0m < 2e-3
    assert f.status & Status.LIMITED


def test_humidity_carried_up_from_dry_air_stops_at_zero():
    f = rf.solve(
        "coare3.6", wind_speed=5.0, z_wind=10.0, air_temperature=295.0, z_temperature=0.5,
        surface_temperature=300.0, specific_humidity=1e-4, surface_pressure=1e5, outputs=NAMES,
    )  # fmt: skip
    assert f.humidity_2m == 0
