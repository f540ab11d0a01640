"""What a folder stands for, and files that cannot be opened."""

import os
import subprocess
import sys
import zipfile

import pytest
from numpy.testing import assert_allclose

from roughflux import InputError, open_forcing
from tests.grid.products import era5, notes_of, save

TABLE = "time,air_temperature (degC)\n2020-06-01 00:00,3\n2020-06-01 01:00,4\n"


def test_a_folder_gives_one_kind_of_file_and_names_the_rest(tmp_path):
    (tmp_path / "README").write_text("GRIB and NetCDF, 2020\n1, 2, 3\n4, 5, 6\n")
    (tmp_path / "config.toml").write_text("[forcing]\n")
    with pytest.raises(InputError, match="holds no NetCDF"):
        open_forcing(tmp_path)
    (tmp_path / "site.csv").write_text(TABLE)
    assert_allclose(open_forcing(tmp_path).air_temperature, [276.15, 277.15])
    save(era5(), tmp_path / "era5.nc")
    with zipfile.ZipFile(tmp_path / "era5.zip", "w") as archive:
        archive.write(tmp_path / "era5.nc", "era5.nc")
    forcing = open_forcing(tmp_path)
    assert forcing.encoding["files"] == [str(tmp_path / "era5.nc")]
    assert "README, config.toml, era5.zip, site.csv." in notes_of(forcing)


def test_a_zipped_table_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("series.csv", TABLE)
    assert_allclose(open_forcing(tmp_path / "download.zip").air_temperature, [276.15, 277.15])


def test_a_file_that_is_being_written_is_called_locked_not_corrupt(tmp_path):
    if "HDF5_USE_FILE_LOCKING" in os.environ:
        pytest.skip("HDF5's locks are not as by default")
    path = save(era5(), tmp_path / "a.nc")
    code = "import netCDF4, sys; file = netCDF4.Dataset(sys.argv[1], 'a'); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match=r"a\.nc: it is locked.*open for writing"):
            open_forcing(path)
        writer.communicate(b"\n")
    assert open_forcing(path).sizes["time"] == 48
