import shutil
import tomllib
import warnings
from collections import Counter

import netCDF4
import numpy as np
import pytest
import xarray as xr

import roughflux as rf
from roughflux.variables import OUTPUTS
from tests.runs import TILES, assert_same_bits, load, roughflux, weather, write_case

HEIGHTS = {"z_wind": 10.0, "z_temperature": 2.0}


def in_memory(forcing, **options):
    tiles = {name: rf.Tile(**table) for name, table in tomllib.loads(TILES)["tiles"].items()}
    return rf.mosaic(forcing, tiles, **HEIGHTS, **options)


def cf_findings(path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".txt")
    passed, crashed = ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, "strict", output_filename=str(report)
    )
    return "" if passed and not crashed else report.read_text()


def test_the_file_holds_the_mosaic_its_config_and_the_version(tmp_path):
    forcing = weather()
    forcing.air_temperature[5, 1, 1] = np.nan
    forcing.u[6, 2, 2] = 9.96921e36
    config = write_case(tmp_path, forcing, files=3, output="per_tile = true")
    printed = roughflux("run", config, "--memory", "300kB")
    result, expected = load(tmp_path / "fluxes.nc"), in_memory(forcing, per_tile=True)
    assert set(result) == set(expected)
    for name in set(expected) - {"tile_fraction"}:
        np.testing.assert_array_equal(result[name], expected[name], name, strict=True)
    np.testing.assert_array_equal(result.tile_fraction[0], forcing.trees)
    np.testing.assert_array_equal(result.time, forcing.time)
    assert result.tile_name.values.tolist() == ["rough", "smooth"]
    assert result.attrs["roughflux_config"] == config.read_text()
    assert result.attrs["roughflux_version"] == rf.__version__
    assert result.stress.isnull().sum() == 2
    assert "2,304 columns, 2 tiles" in printed
    assert ["MISSING", "2"] in [line.split()[:2] for line in printed.splitlines()]
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize("output", ["", 'mean = "daily"', "compression = 1"])
def test_threads_memory_and_format_do_not_change_a_bit(tmp_path, output):
    chunked = {"zlib": True, "chunksizes": (5, 4, 3)}
    config = write_case(tmp_path, files=3, output=f"per_tile = true\n{output}", encoding=chunked)
    roughflux("run", config, "--threads", 1)
    for name, memory in [("b.nc", "400kB"), ("c.zarr", "3MB")]:
        roughflux("run", config, "-o", tmp_path / name, "--threads", 3, "--memory", memory)
        assert_same_bits(tmp_path / name, tmp_path / "fluxes.nc")


@pytest.mark.parametrize(
    "reshape",
    [
        lambda forcing: forcing.isel(time=0, drop=True),
        lambda forcing: forcing.isel(lat=0, lon=0),
        lambda forcing: forcing.isel(time=0, lat=0, lon=0, drop=True),
        lambda forcing: forcing.transpose("lon", "lat", "time"),
        lambda forcing: forcing.assign(u=forcing.u.expand_dims(member=[1, 2], axis=1)),
        lambda forcing: forcing.assign(trees=forcing.trees * (forcing.time.dt.hour / 24)),
    ],
    ids=["map", "site", "point", "time last", "ensemble", "moving fractions"],
)
@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_any_dimensions_run(tmp_path, reshape, suffix):
    forcing = reshape(weather(steps=6))
    config = write_case(tmp_path, forcing, output='per_tile = true\nvariables = ["stress"]')
    roughflux("run", config, "-o", tmp_path / f"out{suffix}", "--memory", "30kB")
    result, expected = load(tmp_path / f"out{suffix}"), in_memory(forcing, per_tile=True)
    for name in ("stress", "tile_stress", "tile_fraction"):
        stored = result[name].variable.set_dims(expected[name].sizes)
        np.testing.assert_array_equal(stored, expected[name])


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_means_average_the_fluxes_and_derive_the_rest(tmp_path, calendar):
    forcing = weather(steps=30, step="6h", dtype="float64", calendar=calendar)
    forcing.air_temperature[2, 0, 0] = np.nan
    config = write_case(tmp_path, forcing, files=2, output='mean = "monthly"\nper_tile = true')
    roughflux("run", config, "--memory", "500kB")
    result = load(tmp_path / "fluxes.nc")
    steps = in_memory(forcing, per_tile=True)
    for name in ("sensible_heat_flux", "stress_u", "surface_temperature", "tile_latent_heat_flux"):
        expected = steps[name].resample(time="MS").mean(skipna=False).transpose(*steps[name].dims)
        np.testing.assert_allclose(result[name], expected, rtol=1e-12, atol=1e-12)
        assert result[name].attrs["cell_methods"] == "time: mean"
    stress = np.hypot(result.stress_u, result.stress_v)
    np.testing.assert_allclose(result.stress, stress, rtol=1e-9)
    density = in_memory(forcing, outputs=["air_density"]).air_density.resample(time="MS").mean()
    np.testing.assert_allclose(result.friction_velocity**2, stress / density.values, rtol=1e-9)
    assert "derived" in result.friction_velocity.attrs["cell_methods"]
    assert result.status[0, 0, 0] & rf.Status.MISSING
    assert not result.status[1, 0, 0] & rf.Status.MISSING
    assert result.time_steps.values.tolist() == ([8, 22] if calendar == "standard" else [4, 26])
    assert str(result.time_bounds.values[0, 1]).startswith("2001-02-01")


def test_a_result_can_be_made_smaller(tmp_path):
    forcing = weather(dtype="float64")
    output = 'variables = ["stress"]\nprecision = "float32"\ncompression = 4'
    roughflux("run", write_case(tmp_path, forcing, output=output))
    result = load(tmp_path / "fluxes.nc")
    assert set(result) == {"stress", "status"}
    assert result.stress.encoding["complevel"] == 4
    expected = in_memory(forcing).stress.astype("float32")
    np.testing.assert_array_equal(result.stress, expected, strict=True)


@pytest.mark.parametrize(
    ("calendar", "output"),
    [
        ("standard", f"per_tile = true\nvariables = {[n for n in OUTPUTS if '_2m' in n]}"),
        ("standard", "per_tile = true"),
        ("noleap", 'per_tile = true\nmean = "daily"\ncompression = 1'),
    ],
)
def test_the_result_follows_the_cf_conventions(tmp_path, calendar, output):
    packed = {"dtype": "int32", "scale_factor": 1e-4, "_FillValue": -1}
    roughflux(
        "run", write_case(tmp_path, weather(calendar=calendar), output=output, encoding=packed)
    )
    assert cf_findings(tmp_path / "fluxes.nc") == ""
    with netCDF4.Dataset(tmp_path / "fluxes.nc") as file:
        assert not any("scale_factor" in array.ncattrs() for array in file.variables.values())
        flags = dict(
            zip(file["status"].flag_meanings.split(), file["status"].flag_masks, strict=True)
        )
    assert flags["limited"] == 8


def test_an_ensemble_on_a_bare_grid_follows_the_cf_conventions(tmp_path):
    forcing = weather(steps=3).drop_vars(["lat", "lon"]).rename(lat="row", lon="column")
    forcing["u"] = forcing.u.expand_dims(member=[1, 2], axis=1)
    roughflux("run", write_case(tmp_path, forcing, output="per_tile = true"))
    assert cf_findings(tmp_path / "fluxes.nc") == ""


def test_tiles_take_fields_from_other_files(tmp_path):
    forcing = weather()
    cover = xr.Dataset({"wood": 100 * forcing.trees, "z0": xr.full_like(forcing.trees, 80.0)})
    cover.wood.attrs, cover.z0.attrs = {"units": "%"}, {}
    folder = tmp_path / "run [1]"
    tiles = TILES.replace('"trees"', "{ file = 'maps\\cover.nc', variable = 'wood' }").replace(
        "z0m = 0.8", "z0m = { file = 'maps/cover.nc', variable = 'z0', units = 'cm' }"
    )
    config = write_case(folder, forcing, tiles=tiles)
    (folder / "maps").mkdir()
    cover.isel(lat=slice(None, None, -1)).to_netcdf(folder / "maps" / "cover.nc")
    roughflux("run", config)
    np.testing.assert_allclose(load(folder / "fluxes.nc").stress, in_memory(forcing).stress, 1e-4)
    assert "overwrite" in roughflux("run", config, "-o", folder / "maps/cover.nc", exit_code=2)


def test_forcing_alone_runs_and_the_choices_are_printed(tmp_path):
    write_case(tmp_path, files=2)
    files = sorted(tmp_path.glob("forcing-*.nc"))
    printed = roughflux("run", *files, "-o", tmp_path / "out.nc", "--surface", "barren")
    result, forcing = load(tmp_path / "out.nc"), weather()
    assert "Boundary: temperature" in printed
    assert "wind at 10 m (assumed" in printed
    assert "barren" in result.attrs["roughflux_notes"]
    warmer = (forcing.surface_temperature - forcing.air_temperature).values
    assert (result.sensible_heat_flux.values[warmer > 0.5] > 0).all()


@pytest.mark.parametrize("step", [0, 2])
def test_a_part_that_is_bad_throughout_is_flagged_like_any_column(tmp_path, step):
    forcing = weather(steps=3, rows=100, columns=100)
    forcing.air_temperature[step] = 0.0
    roughflux("run", write_case(tmp_path, forcing), "--memory", "5MB")
    invalid = load(tmp_path / "fluxes.nc").status & rf.Status.INVALID > 0
    assert invalid[step].all()
    assert invalid.sum() == 100 * 100


def test_each_value_is_read_once_after_the_trial(tmp_path, monkeypatch):
    from roughflux.grid.forcing import record

    counts, read_part = Counter(), record.read_part

    def counting(file, name, wanted):
        values, units = read_part(file, name, wanted)
        counts[name] += values.size
        return values, units

    monkeypatch.setattr(record, "read_part", counting)
    config = write_case(tmp_path, weather(steps=12, rows=100, columns=120), files=2)
    roughflux("run", config, "--threads", 1)
    assert 12 * 12000 <= counts["u"] == counts["surface_temperature"] <= 13 * 12000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop_vars("surface_pressure"), "surface_pressure"),
        (
            lambda f: f.assign(
                surface_pressure=f.surface_pressure.copy(data=f.surface_pressure / 100)
            ),
            "hPa",
        ),
        (lambda f: f.assign(trees=f.trees + 0.5), "sum to 1.5"),
        (lambda f: f.drop_vars("trees"), "'trees'"),
    ],
    ids=["missing", "wrong unit", "fractions", "no map"],
)
def test_bad_forcing_gets_one_message_and_leaves_the_earlier_result(tmp_path, change, message):
    config = write_case(tmp_path, change(weather()))
    (tmp_path / "fluxes.nc").write_text("earlier")
    before = set(tmp_path.iterdir())
    printed = roughflux("run", config, exit_code=2)
    assert printed.count("Error:") == 1
    assert message in printed.partition("Error:")[2]
    assert set(tmp_path.iterdir()) == before
    assert (tmp_path / "fluxes.nc").read_text() == "earlier"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("z0m = 0.8", "z0mm = 0.8", "[tiles.rough]"),
        ("z0m = 0.8", "z0m = 2001-01-01", "date"),
        ("z0m = 0.8", "z0m = true", "z0m"),
        ("z0m = 0.8", "z0m = { file = 'a.nc' }", "'variable' is missing"),
        ("z0m = 0.8", "z0m = { file = 'a.nc', variable = 'z' }", "a.nc"),
        ("z0m = 0.8", 'surface = "grasland"', "Did you mean 'grassland'"),
        ('fraction = "trees"', "", "'fraction' is missing"),
        ("[output]", '[output]\nvariables = ["stres"]', "Did you mean 'stress'"),
        ('path = "fluxes.nc"', "", "-o fluxes.nc"),
        ("fluxes.nc", "fluxes.txt", "must end in .nc"),
        ("fluxes.nc", "forcing-0.nc", "would overwrite the input"),
        ("forcing-*", "absent-*", "No file matches"),
    ],
)
def test_a_bad_config_gets_one_message_and_writes_nothing(tmp_path, old, new, message):
    config = write_case(tmp_path)
    config.write_text(config.read_text().replace(old, new))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in roughflux("run", config, exit_code=2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_zarr_result_replaces_only_a_zarr_store(tmp_path):
    config, output = write_case(tmp_path), tmp_path / "out.zarr"
    output.mkdir()
    (output / "thesis.tex").touch()
    assert "not an earlier result" in roughflux("run", config, "-o", output, exit_code=2)
    shutil.rmtree(output)
    xr.Dataset({"old": 1}).to_zarr(output, zarr_format=2)
    roughflux("run", config, "-o", output)
    assert "old" not in load(output)


def test_a_small_disk_is_warned_of(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "Warning: this run needs" in roughflux("run", write_case(tmp_path))


def test_a_mosaic_tracks_the_heat_flux_of_wrf(tmp_path, data):
    """A plain converged solver, over dry ground and with gusts from 1000 m, gets 0.98 and 26."""
    source = data / "gridded" / "wrf_d01_allvars_cropped.nc"
    (tmp_path / "wrf.toml").write_text(
        f"[forcing]\nfiles = '{source}'\nheights_above = 'ground'\n"
        "variables = { boundary_layer_height = '' }\n"
        "[tiles.grass]\nfraction = 0.7\nz0m = 0.1\nz0h = { scheme = 'constant_kb', kb_inv = 2.0 }\n"
        "surface_resistance = inf\n"
        "[tiles.bare]\nfraction = 'rest'\nsurface = 'barren'\n"
        "[output]\npath = 'out.nc'\nper_tile = true\n"
    )
    roughflux("run", tmp_path / "wrf.toml")
    assert cf_findings(tmp_path / "out.nc") == ""
    assert load(tmp_path / "out.nc").stress_u.standard_name == "surface_downward_x_stress"
    ours = load(tmp_path / "out.nc").tile_sensible_heat_flux.values[0, 1:].ravel()
    with netCDF4.Dataset(source) as file:
        theirs = file["HFX"][1:].ravel()
    assert np.corrcoef(ours, theirs)[0, 1] > 0.975
    assert np.sqrt(np.mean((ours - theirs) ** 2)) == pytest.approx(26, abs=0.5)
