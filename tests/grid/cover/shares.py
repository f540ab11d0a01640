import numpy as np
from numpy.testing import assert_allclose


def check(tiles, atol=1e-6, **expected):
    assert set(tiles) == set(expected)
    for name, share in expected.items():
        fraction = tiles[name].fraction.values
        assert_allclose(fraction, np.broadcast_to(share, fraction.shape), atol=atol)
