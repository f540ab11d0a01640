import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from pytest import approx

from roughflux.cli import main
from roughflux.grid.comparison import compare as reading
from tests.grid.products import era5, hours, save
from tests.runs import load, roughflux, weather, write_case

H, LE = "sensible_heat_flux", "latent_heat_flux"


def fluxes(steps=72, seed=0, rows=3, columns=4, step="1h"):
    """As a run writes them."""
    shape, random = (steps, rows, columns), np.random.default_rng(seed)
    about = {"units": "W m-2"}
    return xr.Dataset(
        {name: (("time", "lat", "lon"), random.normal(80, 50, shape), about) for name in (H, LE)},
        {
            "time": hours(steps, step=step),
            "lat": 50.2 - 0.1 * np.arange(rows),
            "lon": -0.2 + 0.1 * np.arange(columns),
        },
        {"roughflux_format": 1},
    )


def curvilinear(data):
    north, east = xr.broadcast(data.lat, data.lon)
    places = {"XLAT": (north + east / 7).variable, "XLONG": east.variable}
    return data.assign_coords(places).drop_vars(["lat", "lon"]).rename(lat="y", lon="x")


def daily(data):
    means = data.resample(time="D").mean()
    days = means.time.values
    means["time_bounds"] = ("time", "bounds"), np.stack([days, days + np.timedelta64(1, "D")], 1)
    noon = ("time", days + np.timedelta64(12, "h"), {"bounds": "time_bounds"})
    means = means.assign_coords(time=noon).assign_attrs(data.attrs)
    means.time.encoding["units"] = "hours since 2020-01-01"
    return means


def expected(result, reference):
    a, b = np.ravel(result), np.ravel(reference)
    a, b = a[np.isfinite(a + b)], b[np.isfinite(a + b)]
    scores = {"bias": np.mean(a - b), "rmse": np.sqrt(np.mean((a - b) ** 2)), "n": len(a)}
    return approx(scores | {"r": np.corrcoef(a, b)[0, 1], "mae": np.mean(abs(a - b))}, 1e-4)


def scores(*arguments):
    done = CliRunner().invoke(
        main, ["compare", "--json", *map(str, arguments)], catch_exceptions=False
    )
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(reading, "PART_SIZE", 100)


def test_era5s_own_fluxes_are_paired_by_time_and_place():
    result, truth = fluxes(), fluxes(seed=1)
    sums = {
        name: (-3600 * truth[key].values, "J m**-2") for name, key in (("sshf", H), ("slhf", LE))
    }
    forcing = era5(hours(72), **sums)
    forcing = forcing.assign_coords(longitude=forcing.longitude % 360).sortby(
        ["latitude", "longitude"]
    )
    save(
        forcing.isel(valid_time=slice(60)), "era5.nc", encoding={"sshf": {"chunksizes": (25, 2, 2)}}
    )
    result[H][20, 1, 1] = np.nan
    cut = {"lat": slice(1, None), "lon": slice(1, None)}
    save(result.isel(time=slice(10, None), **cut), "out.nc")
    shared = cut | {"time": slice(10, 60)}
    assert scores("out.nc", "era5.nc") == {
        n: expected(result[n][shared], truth[n][shared]) for n in (H, LE)
    }


@pytest.mark.parametrize(
    "arrange",
    [curvilinear, lambda data: data.stack(station=["lat", "lon"]).reset_index("station")],
)
def test_part_of_an_irregular_grid_against_another_result(arrange):
    result, truth = fluxes(), fluxes(seed=1)
    arrange(result.isel(lon=[3, 2])).to_zarr("out.zarr", consolidated=False)
    save(arrange(truth), "other.nc")
    assert scores("out.zarr", "other.nc")[H] == expected(result[H][..., 2:], truth[H][..., 2:])


def test_a_track_counts_only_where_both_are_in_one_place():
    result, truth = (fluxes(seed=seed).isel(lat=0, lon=0, drop=True) for seed in (0, 1))
    course = np.linspace(0, 7, 72)
    for data, name, east in ((result, "out.nc", course), (truth, "ship.nc", course.clip(0, 3))):
        save(data.assign_coords(lat=("time", course), lon=("time", east)), name)
    assert scores("out.nc", "ship.nc")[H] == expected(result[H][:31], truth[H][:31])


@pytest.mark.parametrize("order", [1, -1])
def test_means_are_compared_with_means_of_nearly_whole_periods(order):
    means, steps = daily(fluxes()), fluxes(seed=1)
    steps[H][:2, 0], steps[H][24:30, 1] = np.nan, np.nan
    truth = steps[H].resample(time="D").mean()
    truth[1, 1] = np.nan
    files = save(means, "means.nc"), save(steps, "steps.nc")
    assert scores(*files[::order])[H] == expected(*(means[H], truth)[::order])


def test_a_towers_table_without_its_filled_values():
    result, truth = (fluxes(seed=seed, step="30min").isel(lat=0, lon=0) for seed in (0, 1))
    flag = np.arange(72) % 3
    stamps = truth.time.dt.strftime("%Y%m%d%H%M")
    table = {"TIMESTAMP_START": stamps, "H_F_MDS": truth[H], "H_F_MDS_QC": flag, "LE_F_MDS": -9999}
    pd.DataFrame(table)[::-1].to_csv("FLX.csv", index=False)
    save(result, "out.nc")
    assert scores("out.nc", "FLX.csv")[H] == expected(result[H][::3], truth[H][::3])


def test_a_flux_file_of_plumber2_takes_the_cell_that_holds_it():
    result, truth = fluxes(), fluxes(seed=1).isel(lat=[0], lon=[0])
    tower = truth.rename({H: "Qh", LE: "Qle"}).drop_attrs(deep=False)
    tower["Qh_qc"] = (
        xr.zeros_like(tower.Qh).where(tower.time.dt.hour < 12, 2).drop_attrs(deep=False)
    )
    save(tower.assign_coords(lat=[50.06], lon=[359.96]), "Flux.nc")
    found, morning = scores(save(result, "out.nc"), "Flux.nc"), result.time.dt.hour < 12
    assert found[H] == expected(result[H][morning, 1, 2], truth[H][morning])
    assert found[LE]["n"] == 72


def test_what_is_undefined_is_null():
    truth = fluxes(seed=1)
    truth[H][:], truth[LE][:] = 0.1, np.nan
    found = scores(save(fluxes(), "out.nc"), save(truth, "other.nc"))
    assert found[H]["r"] is None
    assert found[LE] == {"bias": None, "rmse": None, "r": None, "mae": None, "n": 0}


def test_a_run_leads_back_to_its_forcing_even_when_moved(tmp_path):
    forcing = weather()
    forcing["observed"] = (10 * forcing.u).assign_attrs(units="W m-2")
    config = write_case(tmp_path / "a", forcing, files=2)
    named = f'variables = {{ {H} = "observed" }}\nz_wind'
    config.write_text(config.read_text().replace("z_wind", named))
    roughflux("run", config)
    result = (tmp_path / "a").rename(tmp_path / "b") / "fluxes.nc"
    right = {H: expected(load(result)[H], forcing.observed)}
    assert scores(result) == right
    alone = result.rename("fluxes.nc")
    assert "as REFERENCE" in roughflux("compare", alone, exit_code=2)
    assert scores(alone, "b/forcing-0.nc", "b/forcing-1.nc") == right


def test_daily_means_as_csv_name_their_forcing(tmp_path):
    truth = fluxes().isel(lat=0, lon=0).drop_attrs(deep=False)
    save(truth, "site.nc")
    days = [
        f"2020-06-0{d}T12:00:00,2020-06-0{d}T00:00:00,2020-06-0{d + 1}T00:00:00,{d}"
        for d in (1, 2, 3)
    ]
    notes = ["# roughflux_format: 1", f"# roughflux_forcing: {tmp_path / 'site.nc'}"]
    header = f"time,time_start,time_end,{H} (W m-2)"
    (tmp_path / "out.csv").write_text("\n".join([*notes, header, *days]))
    assert scores("out.csv") == {H: expected([1, 2, 3], truth[H].resample(time="D").mean())}
    assert "Drew" in roughflux("plot", "out.csv")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda d: d.assign_coords(time=hours(72, "2021-03-01")),
            ["2020-06-03 23:00", "2021-03-01"],
        ),
        (lambda d: d.assign_coords(lat=d.lat + 5), ["no cell in common", "50.2", "55.2"]),
        (lambda d: d.isel(lon=[0, 2]), ["different grids"]),
        (lambda d: d.isel(lat=0, lon=0).assign_coords(lat=50.4), ["22 km apart"]),
        (lambda d: d.isel(lat=0, lon=0, drop=True), ["--bbox"]),
        (lambda d: d.expand_dims(member=2), ["'member'"]),
        (lambda d: d.resample(time="D").mean().assign_attrs(d.attrs), ["steps of 1 d"]),
        (lambda d: d.convert_calendar("noleap"), ["noleap calendar"]),
        (lambda d: d.drop_vars("time"), ["no dates"]),
        (lambda d: d.where(False), ["never both have a value"]),
        (lambda d: era5(), ["holds no sensible_heat_flux"]),
    ],
)
def test_what_cannot_be_paired_is_refused(change, words):
    files = save(fluxes(), "out.nc"), save(change(fluxes()), "other.nc")
    message = roughflux("compare", *files, exit_code=2)
    assert [word for word in words if word not in message] == []


def test_another_time_zone_is_noticed_and_the_day_is_drawn(tmp_path):
    result = fluxes(96)
    result[H] += 400 * np.cos(np.pi * (result.time.dt.hour - 12) / 12).clip(0)
    save(result, "out.nc")
    save(result.assign_coords(time=result.time + np.timedelta64(5, "h")), "$local$.nc")
    assert "h later" in roughflux("compare", "out.nc", "$local$.nc", "--plot", "day.svg")
    text = (tmp_path / "day.svg").read_text()
    assert "Mean day of sensible heat flux" in text and "$local$" in text
    assert "Warning" not in roughflux(
        "compare", save(daily(result), "d.nc"), "out.nc", "--plot", "d.png"
    )


def test_memory_is_a_fraction_of_the_files(monkeypatch):
    monkeypatch.setattr(reading, "PART_SIZE", 20_000)
    large = fluxes(800, rows=60, columns=60)[[H]]
    scores(save(fluxes(), "small.nc"), "small.nc")  # Imports are not to count.
    save(large, "out.nc")
    tracemalloc.start()
    found = scores("out.nc", "out.nc")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found[H]["n"] == large[H].size
    assert peak < large.nbytes / 4
