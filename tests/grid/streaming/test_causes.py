"""The summary names what is behind each unsolved column."""

import numpy as np

from roughflux import Status
from tests.runs import load, roughflux, weather, write_case


def test_each_cause_is_named(tmp_path):
    forcing = weather(4).rename(air_temperature="t2m")
    forcing["t2m"][0, 0, :3] = np.nan
    forcing["surface_pressure"][1, 0, :2] = 950.0
    forcing["specific_humidity"][2, 0, :5] = 0.06
    printed = roughflux("run", write_case(tmp_path, forcing))
    assert "for t2m (air_temperature): 3" in printed
    assert "for surface_pressure outside 20000 to 120000: 2" in printed
    assert "for specific_humidity far above saturation at t2m (air_temperature): 5" in printed
    assert ((load(tmp_path / "fluxes.nc").status & Status.INVALID) != 0).sum() == 7


def test_an_upward_longwave_of_zero_is_named(tmp_path):
    forcing = weather(4)
    emitted = 5.67e-8 * forcing["surface_temperature"] ** 4
    forcing["longwave_up"] = emitted.assign_attrs(units="W m-2")
    forcing["longwave_down"] = (0.8 * emitted).assign_attrs(units="W m-2")
    forcing["longwave_up"][1, 0, :4] = 0.0
    printed = roughflux("run", write_case(tmp_path, forcing.drop_vars("surface_temperature")))
    assert "for longwave_up beyond what a surface emits: 4" in printed


def test_a_run_that_solves_nothing_is_an_error(tmp_path):
    forcing = weather(4)
    forcing["surface_temperature"][:] = np.nan
    printed = roughflux("run", write_case(tmp_path, forcing), exit_code=2)
    assert "None of the 192 columns" in printed and "surface_temperature" in printed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["config.toml", "forcing-0.nc"]
