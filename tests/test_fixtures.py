"""What earlier versions wrote must stay usable."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import roughflux as rf
from roughflux.cli import main
from tests.runs import load, roughflux

FIXTURES = Path(__file__).parent / "fixtures"
FOLDERS = sorted(FIXTURES.glob("format-*"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: folder.name)
def folder(request, tmp_path):
    """A copy, with `fresh.nc` computed from its config by this version."""
    folder = shutil.copytree(request.param, tmp_path / "copy", copy_function=shutil.copy)
    roughflux("run", folder / "config.toml", "-o", folder / "fresh.nc")
    return folder


def agree(path, other, tolerance):
    first, second = load(path), load(other)
    return all(
        np.allclose(first[name], second[name], rtol=tolerance, atol=tolerance, equal_nan=True)
        for name in first
    )


def test_an_earlier_config_gives_a_result_of_the_same_form(folder):
    old, new = load(folder / "result.nc"), load(folder / "fresh.nc")
    for name, variable in old.variables.items():
        assert new[name].dims == variable.dims
        assert new[name].attrs.get("units") == variable.attrs.get("units")
    # The physics may be refined, but the same config must go on meaning the same surfaces.
    np.testing.assert_allclose(new.sensible_heat_flux, old.sensible_heat_flux, rtol=0.02, atol=0.5)


def test_an_earlier_result_can_be_plotted(folder):
    roughflux("plot", folder / "result.nc", "-o", folder / "result.png")
    assert (folder / "result.png").read_bytes().startswith(b"\x89PNG")


def test_an_earlier_interrupted_run_resumes_unless_the_results_have_changed(folder):
    outcome = CliRunner().invoke(main, ["run", str(folder / "config.toml"), "--resume"])
    if outcome.exit_code == 0:
        assert "Resuming: 3 of 6 parts" in outcome.output
        assert agree(folder / "fluxes.nc", folder / "fresh.nc", 1e-4)
    else:
        assert "the results have changed" in outcome.output
        assert not agree(folder / "result.nc", folder / "fresh.nc", 1e-7)


def test_an_earlier_saved_state_carries_on_as_the_whole_run_did(tmp_path):
    folder, rest = FIXTURES / "format-2", tmp_path / "rest.nc"
    state = ("--initial-state", folder / "state.nc", "--start", "2001-03-25")
    assert "afresh" not in roughflux("run", folder / "config.toml", "-o", rest, *state)
    new = load(rest)
    old = load(folder / "result.nc").sel(time=new.time)
    for name in ("sensible_heat_flux", "soil_water", "snow_amount"):
        np.testing.assert_allclose(new[name], old[name], rtol=0.02, atol=0.5)


def test_an_earlier_table_of_results_opens():
    path = FIXTURES / "format-2" / "site.csv"
    table = pd.read_csv(path, comment="#")
    with rf.open_forcing(path) as opened:
        np.testing.assert_allclose(opened.surface_temperature, table["surface_temperature (K)"])
