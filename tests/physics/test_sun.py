"""The sun, against Reda and Andreas (2004) and the almanac."""

import numpy as np
import pytest
from pytest import approx

from roughflux.physics import sun


@pytest.mark.parametrize(
    ("time", "place", "zenith"),
    [
        ("2003-10-17T19:30:30", (39.742476, -105.1786), 50.127),
        ("2004-01-01T02:00", (-37.7306, 145.0145), 15.478),
    ],
)
def test_the_zenith_angle(time, place, zenith):
    at = sun.position(time)
    cosine = sun.zenith_cosine(*place, at["sun_latitude"], at["sun_longitude"])
    assert np.degrees(np.arccos(cosine)) == approx(zenith, abs=2e-3)


def test_the_sun_is_nearest_in_january():
    distances = sun.position(["2020-01-05", "2020-07-04"])["sun_distance"]
    assert distances == approx([0.98324, 1.01669], abs=1e-4)


def test_the_diffuse_share():
    assert sun.diffuse_share(0.5 * 1361 * 0.6, 0.6) == approx(0.65915)
    assert sun.diffuse_share(np.array([0.1, 0.9]) * 1361, 1.0) == approx([0.991, 0.165])
    assert sun.diffuse_share(77.0, np.array([0.04, -0.3])) == approx([1, 1])
