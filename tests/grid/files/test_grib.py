"""GRIB gives what its NetCDF twin would."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from roughflux import InputError, open_forcing
from roughflux.grid.files.formats import find_files
from roughflux.grid.files.stores import open_store
from tests.grid.files.messages import BOX, MAP, eccodes, era5_day, message, ncep, summed, written
from tests.grid.products import hours, notes_of

#: Water over a period, by its numbers: some versions of ecCodes rename it as its keys are set.
OVER_TIME = {"productDefinitionTemplateNumber": 8, "parameterCategory": 1}


def stored(path):
    """Every variable that the file's stores hold."""
    found = {}
    for part in find_files(path)[0]:
        with open_store(part) as store:
            found |= {name: store[name] for name in store.names}
    return found


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return written(tmp_path_factory.mktemp("grib") / "download", era5_day())


def test_analyses_and_forecasts_meet_at_their_valid_times(day):
    forcing = open_forcing(day)
    assert_array_equal(forcing.time, hours(24))
    assert_array_equal(forcing.latitude, [52, 51, 50])
    assert_array_equal(forcing.longitude, [-2, -1, 0, 1])
    assert_allclose(forcing.air_temperature, 280 + np.arange(24)[:, None, None] + MAP)
    assert_allclose(forcing.longwave_down[:, 0, 0], 300 + np.arange(24), rtol=1e-6)
    assert set(forcing.encoding["files"]) == {str(day)}
    assert list(day.parent.iterdir()) == [day]
    assert stored(day)["t2m"].encoding["chunks"] == (1, 3, 4)


def test_a_read_decodes_only_its_own_messages(day, monkeypatch):
    forcing, handles = open_forcing(day, chunks=False), []
    new = eccodes.codes_new_from_message
    monkeypatch.setattr(
        eccodes, "codes_new_from_message", lambda *a, **k: handles.append(1) or new(*a, **k)
    )
    assert_allclose(forcing.air_temperature[[5, 9], 1, 2], [291, 295])
    assert len(handles) == 2


def test_threads_and_other_processes_read_it(day):
    air = open_forcing(day, chunks=False).air_temperature
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda t: float(air[t, 0, 0]), range(24))) == list(range(280, 304))
    code = "import pickle, sys; print(float(pickle.load(sys.stdin.buffer)[3, 2, 3]))"
    assert (
        float(subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(air))) == 294
    )


@pytest.mark.parametrize("origin", ["l5", "od"])
@pytest.mark.parametrize("labelled_hourly", [False, True])
def test_running_sums_are_differenced_whatever_their_label(tmp_path, origin, labelled_hourly):
    fields = []
    for run in ("2020-06-01", "2020-06-02"):
        for step in range(1, 25):
            first = step - 1 if labelled_hourly else 0
            fields.append(
                summed("strd", 3600 * np.sum(301 + np.arange(step)), run, first, step, origin)
            )
            fields.append(message("2t", 285, run, step=step))
    forcing = open_forcing(written(tmp_path / "land.grib", *fields))
    assert_allclose(forcing.longwave_down[:, 0, 0], np.tile(301 + np.arange(24), 2), rtol=1e-5)


def test_a_forecast_with_a_file_for_each_step_is_differenced_across_them(tmp_path):
    sums = {"centre": "ecmf", "productDefinitionTemplateNumber": 8, "stepType": "accum"}
    for k in range(4):
        total = 3 * 3600 * np.sum(300 + 10 * np.arange(k))
        longwave = ncep("t", total, **sums, paramId=175, stepRange=f"0-{3 * k}")
        written(tmp_path / f"{k}.grib2", longwave, ncep("2t", 285, centre="ecmf", step=3 * k))
    assert_allclose(open_forcing(tmp_path).longwave_down[1:, 0, 0], [300, 310, 320], rtol=1e-5)


def test_nceps_means_since_the_last_six_hours_become_those_of_each_step(tmp_path):
    flux = 300 + 5 * np.arange(9)
    longwave = OVER_TIME | {"parameterCategory": 5, "parameterNumber": 192, "stepType": "avg"}
    for step in range(1, 10):
        first = (step - 1) // 6 * 6
        mean = ncep("t", flux[first:step].mean(), **longwave, stepRange=f"{first}-{step}")
        written(tmp_path / f"f{step:03}", mean, ncep("2t", 285, step=step))
    assert_allclose(open_forcing(tmp_path).longwave_down[:, 0, 0], flux, rtol=1e-5)


def test_namesakes_are_told_apart_and_the_surface_keeps_the_name(tmp_path):
    aloft = ncep("t", 250, typeOfLevel="isobaricInhPa", level=500)
    path = written(
        tmp_path / "gfs.grib2",
        aloft,
        ncep("t", 281, typeOfLevel="heightAboveGround", level=80),
        ncep("t", 290, typeOfLevel="surface"),
        ncep("t", 2, **OVER_TIME, parameterNumber=7, stepType="avg", stepRange="0-3"),
        ncep("prate", 1),
    )
    found = stored(path)
    expected = {"t": 290, "t_isobaricInhPa_500": 250, "t_heightAboveGround_80": 281}
    for name, value in (expected | {"prate": 1, "prate_avg": 2}).items():
        assert_allclose(found[name], value)
    assert found["t"].attrs.items() >= {"GRIB_typeOfLevel": "surface", "units": "K"}.items()
    assert found["prate_avg"].attrs["cell_methods"] == "time: mean"
    assert np.ptp(found["time_bounds"].values) == 3 * 3600
    assert "t" not in stored(written(tmp_path / "aloft.grib2", aloft))


def test_of_two_sums_up_to_one_time_the_shorter_is_used(tmp_path):
    sums = OVER_TIME | {"parameterNumber": 8, "stepType": "accum"}
    fields = [ncep("t", 9 - first, **sums, stepRange=f"{first}-9") for first in (0, 6)]
    found = stored(written(tmp_path / "a.grib2", *fields))
    assert_allclose(found["tp"], 3)
    assert np.ptp(found["time_bounds"].values) == 3 * 3600


def test_overlapping_forecasts_give_the_latest_and_say_so(tmp_path):
    fields = [
        ncep("2t", 280 + run, f"2020-06-01 {run:02}:00", step=step)
        for run in (6, 0)
        for step in (0, 6, 12)
    ]
    forcing = open_forcing(written(tmp_path / "a.grib2", *fields))
    assert_allclose(forcing.air_temperature[:, 0, 0], [280, 286, 286, 286])
    assert "forecasts overlap" in notes_of(forcing)


def test_a_repeated_message_is_harmless_unless_it_differs(tmp_path):
    twice = written(tmp_path / "a.grib", message("2t", 280), message("2t", 280))
    assert_allclose(open_forcing(twice).air_temperature, 280)
    spread = written(tmp_path / "b.grib", message("2t", 280), message("2t", 0.4))
    with pytest.raises(InputError, match=r"b\.grib holds different values of 't2m'"):
        open_forcing(spread).load()


def test_members_of_an_ensemble_are_a_dimension(tmp_path):
    fields = [
        message("2t", 280 + number + 10 * step, step=step, number=number)
        for step, number in [(0, 2), (0, 0), (1, 2), (0, 1), (1, 0)]
    ]
    air = open_forcing(written(tmp_path / "a.grib", *fields)).air_temperature
    assert air.dims == ("time", "number", "latitude", "longitude")
    assert_allclose(air[..., 0, 0], [[280, 281, 282], [290, np.nan, 292]])


@pytest.mark.parametrize("make", [message, ncep])
def test_a_bitmap_gives_nan_and_9999_is_a_value(tmp_path, make):
    values = np.where(MAP % 5 == 0, np.nan, 9998 + MAP)
    assert_allclose(stored(written(tmp_path / "a", make("sp", values)))["sp"][0], values)


@pytest.mark.parametrize(
    ("keys", "listed"),
    [
        ({}, MAP),
        ({"jPointsAreConsecutive": 1}, MAP.T),
        ({"alternativeRowScanning": 1}, [MAP[0], MAP[1, ::-1], MAP[2]]),
        (
            {
                "iScansNegatively": 1,
                "longitudeOfFirstGridPointInDegrees": 1.0,
                "longitudeOfLastGridPointInDegrees": 358.0,
            },
            MAP[:, ::-1],
        ),
        (
            {
                "jScansPositively": 1,
                "latitudeOfFirstGridPointInDegrees": 50.0,
                "latitudeOfLastGridPointInDegrees": 52.0,
            },
            MAP[::-1],
        ),
    ],
)
def test_each_value_lands_on_its_point_in_any_order_of_scanning(tmp_path, keys, listed):
    forcing = open_forcing(written(tmp_path / "a", ncep("2t", np.add(280, listed), **keys)))
    air = forcing.air_temperature.sel(latitude=[52, 51, 50], longitude=[-2, -1, 0, 1])
    assert_allclose(air[0], 280 + MAP)


@pytest.mark.parametrize("edition", [1, 2])
def test_gaussian_grids_have_the_latitudes_of_gauss(tmp_path, edition):
    gauss = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(64)[0]))[::-1]
    for kind, dims in (("regular", ("latitude", "longitude")), ("reduced", ("values",))):
        sample = (
            f"regular_gg_sfc_grib{edition}"
            if kind == "regular"
            else f"reduced_gg_pl_32_grib{edition}"
        )
        raw = message("2t", 280, sample=sample, grid={})
        forcing = open_forcing(written(tmp_path / kind, raw))
        assert forcing.air_temperature.dims == ("time", *dims)
        assert_allclose(list(dict.fromkeys(forcing.latitude.values)), gauss, atol=1e-6)
        assert forcing.longitude[0] == 0 and 350 < forcing.longitude.max() < 360


@pytest.mark.parametrize("hemisphere", [1, -1])
def test_a_lambert_grid_is_the_same_from_any_corner(tmp_path, hemisphere):
    def read(name, values, latitude, longitude, **scanning):
        grid = {"gridType": "lambert", "Ni": 4, "Nj": 3, "shapeOfTheEarth": 6}
        grid |= {
            f"{key}InDegrees": hemisphere * at
            for key, at in [("Latin1", 30.0), ("Latin2", 60.0), ("LaD", 30.0)]
        }
        grid |= {"LoVInDegrees": 262.0, "DxInMetres": 50000.0, "DyInMetres": 50000.0}
        grid |= {"latitudeOfFirstGridPointInDegrees": latitude}
        grid |= {"longitudeOfFirstGridPointInDegrees": longitude}
        raw = ncep("2t", 280 + values, grid=grid | scanning)
        return open_forcing(written(tmp_path / name, raw)).air_temperature[0]

    usual = read("a", MAP, hemisphere * 40.0, 250.0, jScansPositively=1)  # placed by ecCodes
    corner = float(usual.latitude[-1, -1]), float(usual.longitude[-1, -1])
    turned = read("b", MAP[::-1, ::-1], *corner, jScansPositively=0, iScansNegatively=1)[::-1, ::-1]
    assert_allclose(turned, usual)
    assert_allclose(turned.latitude, usual.latitude, atol=1e-5)
    assert_allclose(turned.longitude, usual.longitude, atol=1e-5)


def test_waves_on_another_grid_are_left_out_with_a_note(tmp_path):
    coarse = BOX | {"Ni": 2, "Nj": 2}
    path = written(tmp_path / "a", message("swh", 2, grid=coarse), message("2t", 280))
    assert stored(path)["swh"].shape == (1, 2, 2)
    forcing = open_forcing(path)
    assert forcing.air_temperature.shape == (1, 3, 4)
    assert "swh" in notes_of(forcing)


def test_spherical_harmonics_are_left_out_with_a_note(tmp_path):
    spectral = eccodes.codes_get_message(eccodes.codes_grib_new_from_samples("sh_ml_grib2"))
    forcing = open_forcing(written(tmp_path / "a", spectral, message("2t", 280)))
    assert "left out, as the grid (sh)" in notes_of(forcing)
    with pytest.raises(InputError, match="Regrid it"):
        open_forcing(written(tmp_path / "b", spectral))


def test_both_winds_of_one_message_are_read(tmp_path):
    u, v = ncep("10u", 3 + MAP), ncep("10v", -MAP)
    product = 16
    while v[product + 4] != 4:
        product += int.from_bytes(v[product : product + 4])
    body = u[16:-4] + v[product:]
    found = stored(written(tmp_path / "nam", u[:8], (16 + len(body)).to_bytes(8), body))
    assert_allclose(found["u10"][0], 3 + MAP)
    assert_allclose(found["v10"][0], -MAP)


def test_a_message_too_long_for_edition_1_to_count_is_read(tmp_path):
    grid = BOX | {"Ni": 2100, "Nj": 2100}
    large = message("2t", 280 + np.arange(2100**2) % 7, grid=grid, bitsPerValue=32)
    assert len(large) > 2**24
    found = stored(written(tmp_path / "a", large, message("sp", 1e5)))
    assert_allclose(found["t2m"][0, -1, -2:], [285, 286])
    assert_allclose(found["sp"], 1e5)


def test_padding_and_bulletin_headings_are_passed_over(tmp_path):
    heading = b"\x01\r\r\n001\r\r\nHTXA98 ECMF 010000\r\r\n"
    path = written(
        tmp_path / "a", heading, message("2t", 280), bytes(2000), heading, ncep("sp", 1e5)
    )
    assert {"t2m", "sp"} <= stored(path).keys()


@pytest.mark.parametrize("make", [message, ncep])
def test_a_file_that_is_cut_or_spliced_anywhere_is_refused_quietly(tmp_path, make, capfd):
    whole = make("2t", 280 + MAP)
    for length in range(1, len(whole)):
        for after in (b"", whole):
            if length > 7 or not after:
                path = written(tmp_path / f"{length}{len(after)}", whole, whole[:length], after)
                with pytest.raises(InputError, match=r"Cannot read .* Download"):
                    open_forcing(path)
    assert not capfd.readouterr().err


def test_without_eccodes_the_error_names_the_extra(tmp_path, monkeypatch):
    path = written(tmp_path / "a.grib", message("2t", 280))
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(ImportError, match=r"a\.grib is GRIB.*'grib' extra"):
        open_forcing(path)


@pytest.mark.parametrize("name", ["era5.grib", "hrrr.t01z.wrfsfcf01.grib2"])
def test_real_files_give_what_eccodes_lists(data, name):
    path = data / "downloads" / name
    air = open_forcing(path, chunks=False).air_temperature[0]
    with open(path, "rb") as file:
        while eccodes.codes_get(handle := eccodes.codes_grib_new_from_file(file), "paramId") != 167:
            eccodes.codes_release(handle)
    for ours, key in ((air, "values"), (air.latitude, "latitudes"), (air.longitude, "longitudes")):
        listed = ours.broadcast_like(air).values.ravel()
        assert_allclose(listed, eccodes.codes_get_array(handle, key), rtol=1e-6)
