import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import roughflux as rf
from roughflux.errors import InputError
from roughflux.grid.files.table_store import is_table, table_dataset

HEADER = "time,wind_speed (m/s),air_temperature (degC),surface_pressure (Pa)\n"
FIRST, SECOND = "2024-03-02 23:00,3.5,-1.25,99500\n", "2024-03-03 00:00,4.5,2.5,101325\n"
CLEAN = HEADER + FIRST + SECOND
TIMES = pd.to_datetime(["2024-03-02 23:00", "2024-03-03 00:00"])


@pytest.fixture
def write(tmp_path):
    def write(text, name="buoy.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def dated(heading, first, second):
    return heading + HEADER[4:] + first + FIRST[16:] + second + SECOND[16:]


def assert_clean(path):
    forcing = rf.open_forcing(path, chunks=False)
    assert list(forcing.indexes["time"]) == list(TIMES)
    np.testing.assert_allclose(forcing["wind_speed"], [3.5, 4.5])
    np.testing.assert_allclose(forcing["air_temperature"], [271.9, 275.65])
    np.testing.assert_allclose(forcing["surface_pressure"], [99500, 101325])


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "capitals": CLEAN.upper(),
    "words": CLEAN.replace("_", " ").title(),
    "a title": "Buoy 4: time, date and wind, at 3 m\n\n" + CLEAN,
    "a table above": "latitude,longitude,elevation,zone,id\n52.5,13.4,38,GMT,1\n\n" + CLEAN,
    "many notes": "# time, date and more\n" * 300 + CLEAN,
    "a row of units": "time,wind_speed,air_temperature,surface_pressure\n"
    "when,mean wind,air,air\nUTC,m/s,°C,Pa\n" + FIRST + SECOND,
    "units in cells": CLEAN.replace(" (degC)", "").replace("25,9", "25 °C,9").replace(
        "2.5,", "2.5 °C,"
    ),
    "a break in a heading": CLEAN.replace("air_temperature (degC)", '"air_temperature\n(degC)"'),
    "quoted decimal commas": HEADER + '2024-03-02 23:00,"3,5","-1,25",99.500\n'
    '2024-03-03 00:00,"4,5","2,5",101.325\n',
    "mostly text": "a,b,c,d,e," + HEADER + "x,x,x,x,x," + FIRST + "y,y,y,y,y," + SECOND,
    "backwards": HEADER + SECOND + FIRST,
    "offsets": dated("time", "2024-03-02T18:00-05:00", "2024-03-02T20:00-04:00"),
    "offsets by name": dated("time", "2024-03-03 00:00 UTC+1", "2024-03-03 01:00 UTC+1"),
    "an offset in the header": dated("time (UTC+05:30)", "2024-03-03 04:30", "2024-03-03 05:30"),
    "an offset twice": dated("time (UTC+1)", "2024-03-03 00:00+01:00", "2024-03-03 01:00+01:00"),
    "day first": dated("time (DD/MM/YYYY hh:mm)", "02/03/2024 23:00", "03/03/2024 00:00"),
    "month first": dated("Date [mm/dd/yy]", "3/2/24 23:00", "3/3/24 0:00"),
    "another name": dated("Zeitpunkt", "2024-03-02 23:00", "2024-03-03 00:00"),
    "another two": dated("Datum,Uhrzeit", "2024-03-02,23:00", "2024-03-03,00:00"),
    "date and hour": dated("date,hour", "2024-03-02,23", "2024-03-03,0"),
    "date and hhmm": dated("date,time", "20240302,2300", "20240303,0"),
    "short parts": dated("#YY,MM,DD,hh,mm", "2024,03,02,23,00", "2024,03,03,00,00"),
    "spaces": CLEAN.replace(",", "  "),
    "a buoy's text": "#YY MM DD hh mm wind_speed WVHT air_temperature surface_pressure\n"
    "#yr mo dy hr mn m/s m degC hPa\n"
    "2024 03 02 23 00 3.5 MM -1.25 995\n2024 03 03 00 00 4.5 1.2 2.5 1013.25\n",
    "unix": dated("time", "1709420400", "1709424000"),
    "a count": dated("time (hours since 2024-03-02)", "23", "24"),
}  # fmt: skip


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_forcing(write, way):
    assert_clean(write(SAVED[way]))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN + FIRST, "1 repeated rows"),
        (CLEAN + FIRST + FIRST.replace("3.5", ""), "repeated rows"),
        (CLEAN + "2024-03-03 01:00,4.5,2", "line 4 is cut short"),
        (CLEAN + "Total,8,1.25,200825\n", "line 4"),
        (
            dated("year,month,day,hour", "2024,3,2,23", "2024,3,3,0") + "Sum,6,5,99,8,1,2\n",
            "line 4",
        ),
        (dated("time (CET)", "2024-03-02 23:00", "2024-03-03 00:00"), "taken as written"),
        (dated("time", "02/03/2024 23:00", "03/03/2024 00:00"), "unbroken"),
        ("sky," + HEADER + "3/8," + FIRST + "5/8," + SECOND, "'sky' holds text"),
    ],
)
def test_what_was_dropped_or_assumed_is_told_once(write, text, note):
    with pytest.warns(UserWarning, match=note) as told:
        assert_clean(write(text))
    assert sum(note in str(warning.message) for warning in told) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dated("time", "01/02/2024 10:00", "01/02/2024 11:00"), r"'time \(DD/MM/YYYY\)'"),
        (dated("time", "24/03/02 23:00", "24/03/03 00:00"), "year may come first or last"),
        (dated("time", "2024-03-02 23:00", "2024-03-03 01:00+01:00"), "line 2 lacks the offset"),
        (dated("time (moons since then)", "1", "2"), "gives no dates"),
        (CLEAN + FIRST.replace("3.5", "9"), "2024-03-02 23:00:00, and differ in 'wind_speed"),
        (CLEAN.replace("surface_pressure (Pa)", "wind_speed (kt)"), "two columns are named"),
        ("u v air_temperature\n1 2 280\n1   280\n", "line 3: there are fewer cells"),
        ("id tas ts\n   degC K\n1 2 280\n", "2 units below 3 names"),
        (HEADER, "no rows"),
        ("a,b\nc,d\n", "no rows"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cure(write, text, message):
    with pytest.raises(InputError, match=message) as error:
        rf.open_forcing(write(text))
    assert "--day-first" not in str(error.value)


@pytest.mark.parametrize("fill", ["-9999", "-999.0", "", "NaN", "#N/A", "1e20"])
def test_a_fill_is_missing(write, fill):
    wind = table_dataset(write(CLEAN.replace("3.5", fill)))["wind_speed"]
    np.testing.assert_array_equal(wind, [np.nan, 4.5])


def test_a_table_without_times_keeps_the_order_of_its_rows(write):
    path = write("case,soil_wetness (1),wind_speed\nb,0.5,4\na,0.2,3\na,0.2,3\nMean,0.3,3.3\n")
    with pytest.warns(UserWarning, match="line 5"):
        table = table_dataset(path)
    assert table.sizes == {"row": 3}
    assert table["soil_wetness"].values.tolist() == [0.5, 0.2, 0.2]
    assert (table["soil_wetness"].attrs, table["wind_speed"].attrs) == ({"units": "1"}, {})


@pytest.mark.parametrize(("heading", "step"), [("time (s)", 1), ("time", 3600)])
def test_elapsed_seconds_are_not_a_spreadsheets_days(write, heading, step):
    with pytest.warns(UserWarning, match="holds no dates"):
        assert table_dataset(write(dated(heading, "36000", f"{36000 + step}"))).sizes == {"row": 2}


def test_units_in_capitals_keep_their_meaning(write):
    table = table_dataset(write("Q (G/KG),Rain (Mm/H),SW (w m-2),C (mS/cm)\n1,2,3,4\n"))
    assert [table[name].units for name in table] == ["g/kg", "mm/h", "W m-2", "mS/cm"]


def test_a_position_is_one_number_unless_it_moves(write):
    table = table_dataset(write(f"Lat,LON (degW),{HEADER}50,3,{FIRST},3.5,{SECOND}"))
    assert table.coords["Lat"].values.tolist() == 50
    assert table.coords["LON"].values.tolist() == [-3, -3.5]


def test_a_file_that_has_changed_is_read_again(write):
    table_dataset(write(CLEAN.replace("3.5", "13.5")))
    assert_clean(write(CLEAN))


def test_a_table_is_told_by_its_content(write, tmp_path):
    xr.Dataset().to_netcdf(tmp_path / "netcdf.csv")
    (tmp_path / "buoy.csv.gz").write_bytes(gzip.compress(CLEAN.encode()))
    (tmp_path / "wide.txt").write_text(CLEAN, encoding="utf-16")
    write(CLEAN, "buoy")
    write("Data from the buoy.\nDownloaded in 2024, by hand.\n", "README.txt")
    write("<html>Log in</html>", "page.csv")
    tables = sorted(filter(is_table, tmp_path.iterdir()))
    assert [path.name for path in tables] == ["buoy", "buoy.csv.gz", "wide.txt"]
    for path in tables:
        assert table_dataset(path)["wind_speed"].values.tolist() == [3.5, 4.5]
