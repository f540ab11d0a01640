import os
import re
import subprocess
import sys
from pathlib import Path

import bmi_tester
import numpy as np
import pytest
from pytest import approx
from standard_names.standardname import is_valid_name

import roughflux as rf
from roughflux.coupling import bmi_config
from roughflux.coupling.bmi import SurfaceLayer
from roughflux.errors import InputError

CONFIG = """\
shape = [2, 3]
spacing = [100, 50.0]
time_step = 1800

[surface]
z0m = 0.05

[inputs]
wind_speed = 5
air_temperature = 290.0
specific_humidity = 0.008
surface_pressure = 1e5
surface_temperature = 293.0
z_wind = 10
"""
HEAT = "land_surface__upward_component_of_sensible_heat_energy_flux"
SKIN = "land_surface__temperature"


def started(folder, text=CONFIG, encoding="utf-8"):
    (folder / "bmi.toml").write_text(text, encoding=encoding)
    model = SurfaceLayer()
    model.initialize(str(folder / "bmi.toml"))
    return model


def test_bmi_tester_passes(tmp_path):
    started(tmp_path)
    command = "roughflux.coupling.bmi:SurfaceLayer --root-dir . --config-file bmi.toml"
    # bmi-tester's fixtures lie above its tests, where pytest no longer looks by itself.
    options = f"-p no:cacheprovider --confcutdir='{Path(bmi_tester.__file__).parent}'"
    result = subprocess.run(
        [sys.executable, "-m", "bmi_tester", *command.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_ADDOPTS": options},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert sum(map(int, re.findall(r"(\d+) passed", result.stdout))) > 100


def test_names_follow_the_grammar_of_standard_names():
    names = bmi_config.INPUT_NAMES | bmi_config.OUTPUT_NAMES | bmi_config.ENERGY_BALANCE_NAMES
    assert [name for name in names.values() if not is_valid_name(name)] == []


def test_an_update_solves_the_values_that_were_set(tmp_path):
    model = started(tmp_path)
    pointer = model.get_value_ptr(HEAT)
    skin = np.linspace(285, 300, 6)
    model.set_value(SKIN, skin.reshape(2, 3))
    model.set_value_at_indices("land_surface_wind__speed", np.array([4]), np.array([2.0]))
    model.update()
    expected = rf.solve(
        rf.Surface(z0m=0.05),
        wind_speed=np.array([5, 5, 5, 5, 2, 5.0]),
        air_temperature=290.0,
        specific_humidity=0.008,
        surface_pressure=1e5,
        surface_temperature=skin,
        z_wind=10.0,
    ).sensible_heat_flux
    assert model.get_value(HEAT, np.empty(6)) == approx(expected)
    assert pointer == approx(expected)
    assert model.get_value_at_indices(HEAT, np.empty(1), np.array([4])) == approx(expected[4])
    assert model.get_current_time() == 1800
    assert model.get_grid_spacing(0, np.empty(2)).tolist() == [100, 50]


def test_the_energy_balance_returns_the_skin_temperature(tmp_path):
    text = CONFIG.replace(
        "surface_temperature = 293.0", "shortwave_down = 600\nlongwave_down = 350"
    )
    text = 'boundary = "energy_balance"\n' + text.replace("z0m = 0.05", 'preset = "grassland"')
    model = started(tmp_path, text)
    assert SKIN in model.get_output_var_names()
    spent = (
        HEAT,
        HEAT.replace("sensible", "latent"),
        "soil__downward_component_of_heat_energy_flux",
    )
    radiation = model.get_value_ptr("land_surface_radiation~net__energy_flux")
    assert sum(map(model.get_value_ptr, spent)) == approx(radiation, abs=0.01)


def test_a_masked_value_is_flagged(tmp_path):
    model = started(tmp_path)
    model.set_value(SKIN, np.ma.array(np.full(6, 293.0), mask=[1, 0, 0, 0, 0, 0]))
    model.update_until(60)
    assert (model.get_value_ptr("model__status_flag") & 3).tolist() == [1, 0, 0, 0, 0, 0]


def test_a_config_from_windows_reads_alike(tmp_path):
    windows = started(tmp_path, CONFIG.replace("\n", "\r\n"), "utf-16")
    assert windows.get_value_ptr(HEAT).tolist() == started(tmp_path).get_value_ptr(HEAT).tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("time_step", "timestep", "Did you mean 'time_step'"),
        ("wind_speed", "windspeed", "Did you mean 'wind_speed'"),
        ("z0m =", "zom =", "Did you mean 'z0m'"),
        ("z0m = 0.05", "preset = 3", "Unknown surface"),
        ("z0m = 0.05", "z0m = [0.1, 0.2]", "z0m"),
        ("z0m = 0.05", "", "needs a preset"),
        ("1e5", "1000", "hPa"),
        ("1e5", '"1e5"', "surface_pressure.*one number"),
        ("290.0", "290,0", "not valid TOML.*line 10"),
        ("[2, 3]", "[6]", "as many"),
        ("specific_humidity = 0.008", "", "humidity"),
        ("z_wind = 10", "z_wind = 10\nsoil_temperature = 280", "no use of soil_temperature"),
    ],
)
def test_a_bad_config_is_explained(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"(?s)bmi\.toml.*{message}"):
        started(tmp_path, CONFIG.replace(old, new))


def test_misuse_is_explained(tmp_path):
    with pytest.raises(InputError, match="initialize"):
        SurfaceLayer().update()
    model = started(tmp_path)
    with pytest.raises(InputError, match="is an output"):
        model.set_value(HEAT, np.zeros(6))
    with pytest.raises(InputError, match="5 values to 6"):
        model.set_value(SKIN, np.zeros(5))
    with pytest.raises(InputError, match="clock"):
        model.update_until(-1)


@pytest.mark.parametrize(
    ("extra", "host"), [("bmi", "bmipy"), ("climt", "sympl"), ("climlab", "climlab")]
)
def test_a_missing_extra_says_how_to_install_it(monkeypatch, extra, host):
    monkeypatch.setitem(sys.modules, host, None)
    monkeypatch.delitem(sys.modules, f"roughflux.coupling.{extra}", raising=False)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        __import__(f"roughflux.coupling.{extra}")


def test_a_supersaturated_node_is_reported_and_solved(tmp_path):
    model, other = started(tmp_path), started(tmp_path)
    humidity = bmi_config.INPUT_NAMES["specific_humidity"]
    model.set_value_at_indices(humidity, np.array([0]), np.array([0.03]))
    with pytest.warns(RuntimeWarning, match="saturated"):
        model.update()
    assert list(model.get_value_ptr("model__status_flag")[:2]) == [rf.Status.OUT_OF_RANGE, 0]
    assert np.isfinite(model.get_value_ptr(HEAT)).all()
    assert model.get_value_ptr(humidity)[0] == 0.03
    assert not other.get_value_ptr("model__status_flag").any()  # nothing is shared
