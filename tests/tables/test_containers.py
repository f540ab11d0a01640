import gzip
import sys
import tempfile
import zipfile
from datetime import datetime

import pytest

from roughflux.errors import InputError
from roughflux.grid.files.table_store import table_dataset
from roughflux.tables import containers
from roughflux.tower import read_mast, read_tower

WIND = "TIMESTAMP_START,WS,USTAR\n202003132330,3.5,0.4\n202003140000,4.5,0.5\n"
HEAT = "TIMESTAMP_START,H\n202003132330,20\n202003140000,30\n"


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_gzip_is_told_by_its_content(tmp_path):
    (tmp_path / "site.csv").write_bytes(gzip.compress(WIND.encode("utf-16")))
    assert read_tower(tmp_path / "site.csv")["wind_speed"].tolist() == [3.5, 4.5]


def test_the_tables_of_a_zip_are_joined_and_stay_in_the_temporary_folder(tmp_path, monkeypatch):
    (scratch := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    files = {"../../wind.csv": WIND, "heat.csv": HEAT, "__MACOSX/._heat.csv": "\0\5"}
    record = read_tower(zipped(tmp_path / "site.zip", files | {"README.txt": "H is heat, in W"}))
    assert record.to_numpy().tolist() == [[3.5, 0.4, 20], [4.5, 0.5, 30]]
    forcing = table_dataset(tmp_path / "site.zip").to_pandas()
    assert forcing.to_numpy().tolist() == record.to_numpy().tolist()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a", "b", "site.zip"]


def test_of_a_networks_download_the_measured_half_hours_are_read(tmp_path):
    other = WIND.replace("3.5", "9")
    files = {
        "FLX_ERAI_HH_1.csv": other,
        "FLX_FULLSET_DD_1.csv": other,
        "FLX_FULLSET_HH_1.csv": WIND,
    }
    assert read_tower(zipped(tmp_path / "site.zip", files))["wind_speed"].tolist() == [3.5, 4.5]


def test_a_workbook_with_a_page_of_notes(tmp_path):
    rows = [
        ["Our mast"],
        ["time", "WS_10m\n(km/h)", "WS_20m"],
        [datetime(2020, 3, 13, 23, 29, 59, 999_000), 18, "5,5"],
        [datetime(2020, 3, 14), 36, "11,5"],
    ]
    path = workbook(tmp_path / "mast.xlsx", notes=[["Saved on"], ["time 2023-02-13"]], data=rows)
    wind = read_mast(path).wind_speed
    assert wind.to_numpy().ravel() == pytest.approx([5, 5.5, 10, 11.5])
    assert list(wind.index) == [datetime(2020, 3, 13, 23, 30), datetime(2020, 3, 14)]
    assert table_dataset(path)["WS_10m"].values.tolist() == [18, 36]
    with pytest.raises(InputError, match=r"several tables \(one, two\)"):
        read_mast(workbook(path, one=rows, two=rows))


def test_without_openpyxl_the_extra_is_named(tmp_path, monkeypatch):
    path = zipped(tmp_path / "site.xlsx", {"xl/workbook.xml": ""})
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="'xlsx' extra"):
        read_tower(path)


def test_what_unpacks_past_the_limits_is_refused(tmp_path, monkeypatch):
    huge = b"0" * 2 * containers.SMALL
    (tmp_path / "site.gz").write_bytes(gzip.compress(huge))
    zipped(tmp_path / "site.zip", {"site.csv": huge})
    zipped(tmp_path / "site.xlsx", {"xl/workbook.xml": huge})
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="1 GB or 200 times its own size"):
            read_tower(path)
    monkeypatch.setattr(containers, "MOST_CELLS", 100)
    with pytest.raises(InputError, match="more than 100 cells"):
        read_tower(workbook(tmp_path / "long.xlsx", data=[[1] * 20] * 6))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(WIND.encode())[:-12], "cannot be unpacked"),
        (b"PK\x03\x04 and no more", "cannot be unpacked"),
        (gzip.compress(gzip.compress(WIND.encode())), "packed twice"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx or CSV"),
    ],
    ids=["cut gzip", "cut zip", "nested", "xls"],
)
def test_what_cannot_be_unpacked_is_one_message(tmp_path, content, message):
    (tmp_path / "site").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_tower(tmp_path / "site")
