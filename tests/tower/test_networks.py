"""The names and flags of each network, and what they do to an estimate."""

import numpy as np
import pandas as pd
import pytest

from roughflux.errors import InputError
from roughflux.tower import Mast, analyse_mast, analyse_tower, read_tower
from tests.tower.synthetic import SITE, ameriflux, mast_record, tower_record


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        pd.DataFrame(table).to_csv(tmp_path / "site.csv", index=False)
        return read_tower(tmp_path / "site.csv", **options)

    return read


@pytest.mark.parametrize(
    "names",
    [
        [f"WS_1_{level}_1" for level in range(1, 13)],
        ["WS_1_2_1", "WS_1_10_1", "WS_2_1_1"],
        ["WS_1_1_2", "WS_1_1_10"],
        ["WS_PI_F_1_1_1", "WS_1_2_1"],
        ["WS_1_1_1", "WS_PI_F_1_1_1", "WS_F"],
        ["WS_T1_35_1", "WS_T1_4_1"],
    ],
)
def test_the_highest_sensor_is_taken_and_then_the_unfilled(read, names):
    table = {name: [1 + at] for at, name in reversed(list(enumerate(names)))}
    assert read(table)["wind_speed"].tolist() == [1]


@pytest.mark.parametrize(
    ("column", "flag", "values", "expected"),
    [
        ("USTAR_1_1_1", "TAU_SSITC_TEST_1_1_1", [0, 1, 2], [0, 0, 1]),
        ("USTAR", "TAU_SSITC_TEST_1_1_1", [0, 1, 2], [0, 0, 1]),
        ("USTAR_1_2_1", "TAU_SSITC_TEST", [0, 1, 2], [0, 0, 1]),
        ("H_PI_1_1_1", "H_SSITC_TEST_PI_1_1_1", [0, 1, 2], [0, 0, 1]),
        ("USTAR_1_1_1", "TAU_SSITC_TEST_1_2_1", [0, 1, 2], None),
        ("H_F_MDS", "H_F_MDS_QC", [0, 1, 3], [0, 1, 1]),
        ("H", "H_F_MDS_QC", [0, 1, 3], None),
        ("H_f", "H_fqc", [0, 1, 3], [0, 1, 1]),
        ("WS_f", "WS_fqcOK", [1, 0, 1], [0, 1, 0]),
        ("H_f", "H_orig", [1, np.nan, 1], [0, 1, 0]),
        ("Ustar", "Ustar_flag", [0, 1, 2], [0, 1, 1]),
        ("Ustar", "Ustar_flag", [1, 1, 1], None),
        ("H", "qc_H", [1, 4, 5], [0, 0, 1]),
        ("H", "qc_H", [5, 6, 7], [0, 0, 1]),
        ("H", "qc_H", [0, 2, 9], [0, 1, 1]),
    ],
)
def test_a_flag_follows_its_sensor_and_its_scale(read, column, flag, values, expected):
    flagged = read({column: [1, 1, 1], flag: values}).filter(like="_flagged")
    assert (None if flagged.empty else flagged.iloc[:, 0].tolist()) == expected


def test_all_of_eddypros_grades_tell_its_scale(read):
    table = {"H": [1, 1], "qc_H": [2, 5], "LE": [1, 1], "qc_LE": [1, 5]}
    assert "1 to 5" in read(table).attrs["notes"][0]
    assert read(table | {"qc_LE": [1, 8]})["sensible_heat_flux_flagged"].tolist() == [0, 0]


@pytest.mark.parametrize(("flag", "good", "bad"), [("fqc", 0, 3), ("fqcOK", 1, 0)])
def test_filled_rows_do_not_reach_z0m(read, flag, good, bad):
    table = ameriflux(tower_record(rows=200, z0m=0.1)).rename(columns={"WS": "WS_f", "H": "H_f"})
    filled = np.arange(200) % 3 > 0
    table.loc[filled, "WS_f"] *= 1.25
    assert "no flag says where" in read(table).attrs["notes"][0]
    table[f"WS_{flag}"] = table[f"H_{flag}"] = np.where(filled, bad, good)
    assert analyse_tower(read(table), **SITE).z0m.value == pytest.approx(0.1, rel=1e-3)


@pytest.mark.parametrize("stamps", [[20140601, 20140602, 20140603], [201406, 201407, 201408]])
def test_means_of_days_are_read_but_give_no_z0m(read, stamps):
    weather = {"WS_F": 3, "USTAR": 0.4, "TA_F": 9, "H_F_MDS": 20, "H_F_MDS_QC": [1, 0.9, 0.1]}
    record = read({"TIMESTAMP": stamps} | weather)
    assert record["sensible_heat_flux_flagged"].tolist() == [0, 0, 1]
    with pytest.raises(InputError, match="daily means cannot give z0m"):
        analyse_tower(record, z_sensor=3, keep_flagged=True)


@pytest.mark.parametrize(
    "row",
    [
        {"WS": 5, "U": 4.9, "V": 0, "TA_EP": 10, "PA_EP": 70.1, "RH_EP": 50},
        {"WS_PI_F": 5, "TA_PI_F_1_1_1": 10, "PA_PI_F": 70.1, "RH_PI_F_1_1_A": 50},
        {"WS_ms_S_WVT": 5, "WS_ms_Max": 9, "AirTC_Avg": 10, "BP_mbar_Avg": 701, "RH": 50},
        {"WS_kph_Avg": 18, "Tair_degF": 50, "BP_mmHg_Avg": 525.793, "RH_Avg": 50},
        {"U": 5, "Tair_f": 10, "P": 701, "RH": 50},
    ],
)
def test_qualified_names_are_read_in_their_units(read, row):
    names = ["wind_speed", "air_temperature", "surface_pressure", "relative_humidity"]
    assert read([row])[names].iloc[0].tolist() == pytest.approx([5, 283.15, 70100, 0.5])


def test_a_name_with_two_meanings_must_be_borne_out(read):
    assert list(read({"U": [3, 4], "SH": [-9, 80]})) == ["wind_speed", "sensible_heat_flux"]
    assert list(read({"U": [-3, 4], "SH": [5, 8]})) == ["u"]
    assert list(read({"TIMESTAMP_START": [202001010000], "WS": 3, "SH": -9})) == ["wind_speed"]


def test_a_second_row_of_names_is_not_units(tmp_path):
    header = "TIMESTAMP_MIDDLE,LE_f,PREC_TOT_T1_25+20_1\n"
    (tmp_path / "site.csv").write_text(2 * header + "2022-07-01 00:15:00,3.5,0.1\n")
    assert read_tower(tmp_path / "site.csv").loc["2022-07-01 00:15"].tolist() == [3.5, 1]


def test_a_filter_that_cannot_act_says_so(read):
    table = ameriflux(tower_record(rows=48))
    notes = " ".join(analyse_tower(read(table), **SITE).notes)
    assert "rainy rows were kept" in notes and "No quality flags" in notes
    table = table.assign(Prec=[0.2, np.nan] + [0] * 46, H_QC=0)
    result = analyse_tower(read(table), **SITE)
    assert result.removed["rain"] == 1
    assert result.notes == ["Rain is missing in 1 usable rows, which were taken as dry."]


def test_a_masts_wind_aloft_is_the_whole_records_mean():
    wind, _, length, _ = mast_record([10, 20, 40, 80], rows=200)
    wind.iloc[::10] = 0
    truth = wind.pop(80).mean()
    wind.iloc[1, 2] = 0  # a stalled cup is no calm
    result = analyse_mast(
        Mast(wind, obukhov_length=length), stability="businger_dyer", at_heights=[80], min_wind=8
    )
    assert result.n < 100
    assert result.wind_at[80].value == pytest.approx(truth, rel=1e-4)


def test_a_towers_wind_aloft_is_the_whole_records_mean():
    record = tower_record(rows=200)
    result = analyse_tower(record, **SITE, at_heights=[30], min_ustar=0.6)
    assert result.n < 150
    assert result.wind_at[30].value == pytest.approx(record["wind_speed"].mean())


def test_real_files(data):
    svartberget = sorted(data.glob("towers/Svartberget_*"))
    weather = pd.read_csv(svartberget[1], sep=";")
    wet = (weather["Prec"] > 0) & pd.read_csv(svartberget[0], sep=";")["SH"].notna()
    assert analyse_tower(svartberget, z_sensor=34.5, displacement=14).removed["rain"] == wet.sum()
    davos = read_tower(data / "towers/CH-DAV_2022.07.diive.csv")
    assert davos["surface_pressure"].iloc[0] == pytest.approx(83682.84)
    mast = analyse_mast(data / "towers/bReeze_winddata.csv", at_heights=[40])
    assert mast.wind_at[40].value == pytest.approx(4.47, abs=0.03)
