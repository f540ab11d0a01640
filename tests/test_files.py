import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from roughflux import InputError
from roughflux.files import atomic_write, read_text, refuse_overwrite
from roughflux.tables.toml import read_toml, toml_key, toml_value

TEXT = "site = 'Hyytiälä'  # 20 °C\nheight = 2\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_binary_or_absent_file_is_named(tmp_path):
    (tmp_path / "a.nc").write_bytes(b"CDF\x01\0\0\0\0\0\0\0\x0a")
    with pytest.raises(InputError, match=r"a\.nc is not text"):
        read_text(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"Cannot read .*b\.toml"):
        read_text(tmp_path / "b.toml")


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    path = tmp_path / "a.txt"
    with atomic_write(path) as temporary:
        temporary.write_text("whole")
    with pytest.raises(RuntimeError), atomic_write(path) as temporary:
        temporary.write_text("ha")
        raise RuntimeError
    assert path.read_text() == "whole"
    assert list(tmp_path.iterdir()) == [path]


def test_an_input_is_protected_under_any_name(tmp_path):
    source = tmp_path / "store" / "in.nc"
    source.parent.mkdir()
    source.touch()
    (tmp_path / "soft.nc").symlink_to(source)
    (tmp_path / "hard.nc").hardlink_to(source)
    for name in ("store/in.nc", "store/../store/in.nc", "soft.nc", "hard.nc", "store"):
        with pytest.raises(InputError, match="would overwrite the input"):
            refuse_overwrite(tmp_path / name, [source])
    refuse_overwrite(tmp_path / "store" / "out.nc", [source])


@given(
    st.text(),
    st.recursive(
        st.text() | st.booleans() | st.integers() | st.floats(allow_nan=False),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
        max_leaves=5,
    ),
)
def test_toml_reads_back_what_was_quoted(key, value):
    assert tomllib.loads(f"{toml_key(key)} = {toml_value(value)}") == {key: value}


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        (r'files = "C:\Users\me\era5.nc"', "single quotes"),
        (r'files = ["a.nc", "data\new.nc"]', "single quotes"),
        (r'fraction = { file = "maps\trees.nc" }', "single quotes"),
        ("files = “era5.nc”", "curly quotes"),
        ("z0m\u00a0= 0.1", "invisible character"),
        ("z0m = 0,1", "with a point"),
        ("z0m = .1", "both sides"),
        ("per_tile = True", "small letters"),
        ("surface = grassland", "between quotes"),
    ],
)
def test_a_slip_in_toml_gets_its_cure(tmp_path, line, cure):
    (tmp_path / "a.toml").write_text(f"[table]\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=rf"(?s)a\.toml.*{cure}"):
        read_toml(tmp_path / "a.toml")


@pytest.mark.parametrize("depth", [40, 2000, 100_000])
@pytest.mark.parametrize(
    "nested",
    [
        lambda depth: "a = " + "[" * depth + "]" * depth,
        lambda depth: "a = " + "{b = " * depth + "1" + "}" * depth,
        lambda depth: "[" + "a." * depth + "a]",
        lambda depth: '"a" . ' * depth + "a = 1",
        lambda depth: "x = {" + "a." * depth + "a = 1}",
    ],
)
def test_toml_nested_past_the_limit_is_refused(tmp_path, nested, depth):
    (tmp_path / "a.toml").write_text(nested(depth))
    with pytest.raises(InputError, match="more than 32 deep"):
        read_toml(tmp_path / "a.toml")


def test_an_output_in_a_loop_of_links_is_refused(tmp_path):
    (tmp_path / "a.nc").symlink_to("b.nc")
    (tmp_path / "b.nc").symlink_to("a.nc")
    for output in ("a.nc", "a.nc/fluxes.nc"):
        with pytest.raises(InputError, match="loop of symbolic links"):
            refuse_overwrite(tmp_path / output, [])


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("start = 2020-06-02T06:00+02", "date in quotes"),
        ("start = 02.06.2020", "year first"),
        ("bbox = -10 35 5 45", "square brackets"),
        ("bbox = -10,35,5,45", "square brackets"),
        ("bbox = (-10, 35, 5, 45)", "square brackets"),
    ],
)
def test_a_date_or_a_list_as_people_type_it_gets_its_cure(tmp_path, line, cure):
    (tmp_path / "a.toml").write_text(line)
    with pytest.raises(InputError, match=cure):
        read_toml(tmp_path / "a.toml")
