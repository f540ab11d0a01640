import csv
import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from roughflux.grid.files.table_store import table_dataset
from roughflux.grid.streaming import task, writers
from roughflux.grid.streaming.csv_result import write_csv
from roughflux.grid.streaming.metadata import Array, Layout
from tests.runs import TILES, load, roughflux, weather, write_case

OUTPUT = 'variables = ["sensible_heat_flux", "stress"]\nper_tile = true'


def as_text(frame, **results):
    arrays = {
        name: Array(dims, values.shape, values.dtype, {"units": "K"})
        for name, (dims, values) in results.items()
    }
    file = io.BytesIO()
    write_csv(file, Layout(frame, arrays), {name: pair[1] for name, pair in results.items()})
    return file.getvalue().decode()


def read(source):
    return pd.read_csv(source, comment="#")


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_every_number_comes_back_to_the_bit(dtype):
    values = np.frombuffer(np.random.default_rng(0).bytes(200_000), dtype).copy()
    values[:6] = 0.1, 0, np.nan, np.inf, -np.inf, 273.15
    text = as_text(xr.Dataset(), t=(("case",), values))
    assert "case (1),t (K)\n1,0.1\n2,0.0\n3,\n4,inf\n5,-inf\n6,273.15\n" in text
    cells = [line.split(",")[1] or "nan" for line in text.splitlines()[-len(values) :]]
    np.testing.assert_array_equal(np.array(cells, float).astype(dtype), values)


def test_each_tile_and_layer_is_a_column():
    frame = xr.Dataset({"tile_name": ("tile", ["a", "b"])})
    values = np.arange(12.0).reshape(2, 2, 3, 1)
    table = read(io.StringIO(as_text(frame, t=(("tile", "layer", "case", "y"), values))))
    assert list(table)[1:] == [f"t_{tile}_layer_{n} (K)" for tile in "ab" for n in (1, 2)]
    assert table["t_b_layer_1 (K)"].tolist() == [6, 7, 8]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_users_text_is_no_formula_and_no_row(delimiter):
    nasty = '=1+1,@A1; -2+3\t+4,"open\r\n=5 #é\u2028,"=6"'
    labels = {"tile_name": ("tile", [nasty]), "station": ("station", [nasty, "-A1"])}
    frame = xr.Dataset(labels, attrs={"title": nasty})
    text = as_text(frame, t=(("tile", "station"), np.array([[1.0, 2.0]])))
    rows = list(csv.reader(io.StringIO(text), delimiter=delimiter))
    assert len(rows) == len(text.splitlines())
    assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]
    table = read(io.StringIO(text))
    assert table.iloc[:, 1].tolist() == [1, 2]
    assert "#é" in table.columns[1]


def test_a_sites_csv_holds_what_its_netcdf_does(tmp_path):
    config = write_case(tmp_path, weather(rows=1, columns=1), output=OUTPUT)
    config.write_text('title = "Our site"\n' + config.read_text())
    roughflux("run", config)
    roughflux("run", config, "-o", tmp_path / "out.csv")
    table, expected = read(tmp_path / "out.csv"), load(tmp_path / "fluxes.nc").squeeze()
    assert table["time"][1] == "2001-01-30T01:00:00"
    assert (table["lat (degrees_north)"] == 50).all()
    for heading, values in {
        "stress (Pa)": expected["stress"],
        "tile_sensible_heat_flux_smooth (W m-2)": expected["tile_sensible_heat_flux"][1],
    }.items():
        np.testing.assert_array_equal(table[heading].astype("float32"), values)
    assert "# title: Our site\n" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert table_dataset(tmp_path / "out.csv").attrs["roughflux_format"] == 1


def test_daily_means_keep_their_calendar(tmp_path):
    forcing = weather(steps=4 * 32, rows=1, columns=1, step="6h", calendar="360_day")
    config = write_case(tmp_path, forcing, output=f'{OUTPUT}\nmean = "daily"')
    roughflux("run", config, "-o", tmp_path / "out.csv")
    day = read(tmp_path / "out.csv").iloc[30]
    stamps = ["2001-02-30T12:00:00", "2001-02-30T00:00:00", "2001-03-01T00:00:00"]
    assert day[["time", "time_start", "time_end", "time_steps (1)"]].tolist() == [*stamps, 4]


def test_a_grid_is_refused_before_any_solving(tmp_path, monkeypatch):
    monkeypatch.delattr(task, "do_part")
    config = write_case(tmp_path, weather(rows=1), output=OUTPUT)
    assert "48 time × 8 lon" in roughflux("run", config, "-o", tmp_path / "out.csv", exit_code=2)
    assert not list(tmp_path.glob("out*"))


def test_a_full_disk_keeps_the_earlier_file_and_the_run_resumes(tmp_path, monkeypatch):
    def fill_disk(file, *_):
        file.write(b"time,")
        raise OSError("No space left on device")

    output = tmp_path / "out.csv"
    output.write_text("earlier")
    config = write_case(tmp_path, weather(rows=1, columns=1), output=OUTPUT)
    with monkeypatch.context() as patch:
        patch.setattr(writers, "write_csv", fill_disk)
        assert "--resume" in roughflux("run", config, "-o", output, exit_code=2)
    assert output.read_text() == "earlier"
    assert "Resuming" in roughflux("run", config, "-o", output, "--resume")
    assert read(output)["stress (Pa)"].count() == 48
    assert list(tmp_path.glob("out*")) == [output]


def test_csv_forcing_gives_the_fluxes_of_netcdf_and_is_not_overwritten(tmp_path):
    forcing = weather(rows=1, columns=1, dtype="float64").squeeze(drop=True).drop_vars("trees")
    tiles = TILES.replace('"trees"', "0.25")
    config = write_case(tmp_path, forcing, tiles=tiles, output=OUTPUT)
    roughflux("run", config)
    headings = {name: f"{name} ({forcing[name].units})" for name in forcing}
    forcing.to_pandas().rename(columns=headings).to_csv(tmp_path / "in.csv", sep=";", decimal=",")
    config.write_text(config.read_text().replace("forcing-*.nc", "in.csv"))
    assert "overwrite" in roughflux("run", config, "-o", tmp_path / "in.csv", exit_code=2)
    roughflux("run", config, "-o", tmp_path / "out.csv")
    expected = load(tmp_path / "fluxes.nc")["stress"]
    np.testing.assert_allclose(read(tmp_path / "out.csv")["stress (Pa)"], expected, rtol=1e-6)
