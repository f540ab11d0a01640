from pathlib import Path

import pytest

from roughflux import InputError
from roughflux.grid.config.settings import read_config

CONFIG = """\
title = "Hyytiälä"
[forcing]
files = 'era5\\*.nc'
z_wind = 10
[tiles.grass]
surface = "grassland"
[output]
path = 'out\\fluxes.nc'
"""
FORCING = '[forcing]\nfiles = "a.nc"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_config_saved_on_windows_means_the_same(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes(CONFIG.replace("\n", "\r\n").encode(encoding))
    config = read_config(tmp_path / "a.toml")
    assert config.settings.title == "Hyytiälä"
    assert config.settings.forcing.z_wind == 10
    assert list(map(Path, config.forcing_files())) == [tmp_path / "era5" / "*.nc"]
    assert config.output_path() == tmp_path / "out" / "fluxes.nc"


def test_an_old_code_page_is_taken_in_comments_and_never_guessed_in_values(tmp_path):
    (tmp_path / "a.toml").write_bytes(f"# 20 °C\n{FORCING}".encode("cp1252"))
    assert read_config(tmp_path / "a.toml").settings.forcing.files == "a.nc"
    (tmp_path / "a.toml").write_bytes(f'title = "Тайга"\n{FORCING}'.encode("cp1251"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_config(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORCING + "z_wnd = 10", r"In \[forcing\].*'z_wnd'. Did you mean 'z_wind'"),
        (FORCING + "[ouput]", "Did you mean 'output'"),
        (FORCING + "[Output]", "Did you mean 'output'"),
        (FORCING + "normalize = true", r"Move it under \[solver\]"),
        ('files = "a.nc"', r"Move it under \[forcing\]"),
        (FORCING + 'z_wind = "10 m"', "forcing.z_wind: Expected a number, got text"),
        (FORCING + "z_wind = -2", r"forcing.z_wind: Expected a number > 0"),
        (FORCING + "z_wind = nan", r"forcing.z_wind"),
        (FORCING + '[output]\nmean = "day"', "Did you mean 'daily'"),
        (FORCING + '[output]\nper_tile = "yes"', "output.per_tile: Expected true or false"),
        (FORCING + "[output]\ncompression = true", "output.compression: Expected a whole number"),
        (FORCING + "[tiles]\nz0m = 1", r"\[tiles.NAME\]"),
        (FORCING + "[[tiles]]\nz0m = 1", r"\[tiles.NAME\]"),
        (FORCING + '[tiles.a]\n[land_cover]\nfile = "a"\nvariable = "b"', "Keep one"),
        ("[forcing]\nz_wind = 10", r"'files' is missing in \[forcing\]"),
        ("", "'forcing' is missing"),
    ],
)
def test_a_mistake_is_named_with_its_cure(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=rf"a\.toml.*{message}"):
        read_config(tmp_path / "a.toml")


def test_comments_defaults_and_paths_are_not_essential(tmp_path):
    def essentials(text):
        (tmp_path / "a.toml").write_text(text)
        return read_config(tmp_path / "a.toml").essentials()

    plain = essentials(FORCING + "z_wind = 10.0")
    moved = '[forcing]\nfiles = "b.nc"\nz_wind = 10 # m\n[output]\npath = "c.nc"\nper_tile = false'
    assert essentials(moved) == plain
    assert essentials(FORCING + "z_wind = 10.5") != plain
