"""Released module names, and the pickles that hold them."""

import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import roughflux as rf
from roughflux.aliases import ALIASES


@pytest.mark.parametrize("alias", ALIASES)
def test_an_alias_holds_the_same_objects_as_its_module(alias):
    old, new = vars(import_module(alias)), vars(import_module(ALIASES[alias]))
    assert all(old[name] is value for name, value in new.items() if name[0] != "_")


@pytest.mark.parametrize("path", sorted((Path(__file__).parent / "fixtures/pickles").iterdir()))
def test_released_pickles_load_and_work(path):
    saved = pickle.loads(path.read_bytes())
    air = saved["air"]
    assert saved["surface"].stability.stable.beta_h == 6.0
    assert np.isfinite(rf.solve(saved["surface"], z_wind=10.0, **air).stress).all()
    assert saved["tile"].is_rest and saved["tile"].references == {"sst", "skt"}
    again = saved["solver"](**air)
    for name in ("sensible_heat_flux", "stress"):
        np.testing.assert_allclose(again[name], saved["fluxes"][name], rtol=1e-9)
        np.testing.assert_array_equal(saved["repeated"][name], saved["fluxes"][name])
