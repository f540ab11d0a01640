import numpy as np
import pytest

from roughflux import InputError
from roughflux.units import convert


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (20, "deg C", "K", 293.15),
        (20, "C", "K", 293.15),
        (20, "°C", "K", 293.15),
        (20, "degrees_C", "K", 293.15),
        (20, "degrees_c", "K", 293.15),
        (290, "degrees K", "K", 290),
        (290, "Degrees_Kelvin", "K", 290),
        (50, "percentage", "1", 0.5),
        (0.002, "m of water equivalent", "kg m-2", 2),
        (86.4, "mm day-1", "kg m-2 s-1", 1e-3),
        (212, "deg F", "K", 373.15),
        (293.15, "K", "degC", 20),
        (1000, "mb", "Pa", 1e5),
        (100, "kPa", "Pa", 1e5),
        (3, "ms-1", "m s-1", 3),
        (3, "m s**-1", "m s-1", 3),
        (3600, "kt", "m s-1", 1852),
        (36, "km/h", "m s-1", 10),
        (5, "W m{-2}", "W m-2", 5),
        (5, "W/m^2", "W m-2", 5),
        (5, "W m⁻²", "W m-2", 5),
        (8.64, "MJ m-2 day-1", "W m-2", 100),
        (0.5, "(0 - 1)", "1", 0.5),
        (50, "%", "1", 0.5),
        (8, "g/kg", "kg kg-1", 0.008),
        (3.6, "mm/hr", "kg m-2 s-1", 1e-3),
        (2, "mm s^-1", "kg m-2 s-1", 2),
        (50, "degrees N", "degrees_north", 50),
        (50, "deg", "degrees_north", 50),
        (35, "psu", "1e-3", 35),
    ],
)
def test_units_as_files_spell_them(value, source, target, expected):
    assert convert(value, source, target) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("source", "target"),
    [("J m-2", "W m-2"), ("s m-1", "m s-1"), ("", "K"), ("unknown", "K"), ("bananas", "m")],
)
def test_units_that_do_not_fit_are_refused(source, target):
    with pytest.raises(InputError, match="units"):
        convert(1.0, source, target)


def test_float32_stays_float32_and_equal_units_make_no_copy():
    values = np.ones(3, np.float32)
    assert convert(values, "degC", "K").dtype == np.float32
    assert convert(values, "W/m2", "W m-2") is values
