"""Zip archives as the CDS sends them, and as nobody should."""

import os
import pickle
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xarray as xr

from roughflux import InputError, open_forcing
from roughflux.grid.files import archives
from tests.grid.products import era5, hours, notes_of, save


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder, weather = tmp_path_factory.mktemp("plain"), era5()
    sums = ["ssrd", "strd"]
    return [
        save(weather.drop_vars(sums), folder / "instant.nc"),
        save(weather[sums], folder / "accum.nc", format="NETCDF3_64BIT"),
    ]


@pytest.mark.parametrize("name", ["download.zip", "download.nc", "download", "download.csv"])
def test_an_archive_gives_what_its_members_do_whatever_its_suffix(tmp_path, plain, name):
    members = {f"data/{path.name}": path.read_bytes() for path in plain}
    path = zipped(tmp_path / name, members | {"README": "Hello", "__MACOSX/._accum.nc": "x"})
    forcing = open_forcing(path)
    xr.testing.assert_identical(forcing, open_forcing(plain))
    assert f"left out of {path}: README." in notes_of(forcing)
    assert set(forcing.encoding["files"]) == {str(path)}


def test_a_folder_of_archives_is_one_record_though_the_members_share_a_name(tmp_path):
    (folder := tmp_path / "months").mkdir()
    for day in (1, 2):
        member = save(era5(hours(24, f"2020-06-0{day}")), tmp_path / "member")
        zipped(folder / f"{day}.zip", {"data_0.nc": member.read_bytes()})
    whole = open_forcing(save(era5(), tmp_path / "whole.nc"))
    xr.testing.assert_identical(open_forcing(folder), whole)


def test_members_may_be_grib(tmp_path):
    from tests.grid.files.messages import era5_day, written

    unzipped = written(tmp_path / "data.grib", era5_day())
    path = zipped(tmp_path / "a.zip", {"data.grib": unzipped.read_bytes()})
    xr.testing.assert_identical(open_forcing(path), open_forcing(unzipped))


def test_another_process_unpacks_for_itself_and_leaves_nothing_behind(tmp_path, plain):
    (temporary := tmp_path / "a" / "b").mkdir(parents=True)
    names = "../../escaped.nc", f"{tmp_path}/absolute.nc"
    path = zipped(tmp_path / "a.zip", dict(zip(names, map(Path.read_bytes, plain), strict=True)))
    code = (
        "import os, pickle, sys; forcing = pickle.load(sys.stdin.buffer).load();"
        "print(round(float(forcing.longwave_down.mean())), len(os.listdir(os.environ['TMPDIR'])))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        input=pickle.dumps(open_forcing(path, chunks=False)),
        env=os.environ | {"TMPDIR": str(temporary)},
    )
    assert printed.split() == [b"320", b"1"]
    assert set(tmp_path.rglob("*")) == {path, temporary, temporary.parent}


def test_members_that_were_deleted_to_make_room_are_unpacked_again(tmp_path, plain, monkeypatch):
    monkeypatch.setattr(archives, "_KEPT_BYTES", 0)
    monkeypatch.setattr(archives, "_KEPT_MEMBERS", 1)
    path = zipped(tmp_path / "a.zip", {path.name: path.read_bytes() for path in plain})
    xr.testing.assert_identical(open_forcing(path, chunks=False), open_forcing(plain))
    copy = archives.on_disk(archives.members(path, 0)[0][0])
    assert list(copy.parent.iterdir()) == [copy]


def stating(path, size):
    """The archive, with its one member's size misstated."""
    raw = bytearray(path.read_bytes())
    struct.pack_into("<I", raw, raw.rindex(b"PK\x01\x02") + 24, size)
    path.write_bytes(raw)
    return path


def test_an_archive_past_a_limit_is_refused(tmp_path, plain):
    member = {"data.nc": plain[0].read_bytes()}
    inner = zipped(tmp_path / "inner.zip", member).read_bytes()
    for path, cause in [
        (stating(zipped(tmp_path / "a", member), 4 * 10**9), "too large.*limit is 32 GB"),
        (stating(zipped(tmp_path / "b", member), 10_000), "data.nc in .*truncated or corrupt"),
        (zipped(tmp_path / "c", {"data.nc": inner}), "data.nc in .*within an archive"),
        (zipped(tmp_path / "d", dict.fromkeys(map(str, range(1001)), "")), "more than 1,000"),
        (zipped(tmp_path / "e", {f"{n:060000}": "" for n in range(40)}), "more than 1,000"),
        (zipped(tmp_path / "f", member, zipfile.ZIP_BZIP2), "data.nc in .*than deflate"),
    ]:
        with pytest.raises(InputError, match=cause):
            open_forcing(path)


def test_a_fault_names_the_archive_and_the_member(tmp_path, plain):
    for number, content in enumerate([b"<html>", *(path.read_bytes()[:-900] for path in plain)]):
        path = zipped(tmp_path / f"{number}.zip", {"data_0.nc": content})
        with pytest.raises(InputError, match=rf"data_0\.nc in .*{number}\.zip: it is"):
            open_forcing(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match=r"2\.zip: the zip archive is truncated"):
        open_forcing(path)
    with pytest.raises(InputError, match=r"holds no NetCDF, GRIB or CSV file: it has notes\.pdf"):
        open_forcing(zipped(tmp_path / "other.zip", {"notes.pdf": "%PDF"}))
