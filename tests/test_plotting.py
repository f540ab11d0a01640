import matplotlib
import pytest

from roughflux import plotting
from roughflux.errors import InputError


def test_names_are_never_read_as_mathtext(tmp_path):
    with plotting.figure(tmp_path / "a.svg", 3, 2) as figure:
        figure.suptitle(r"cost $\notacommand{$")
    assert r"cost $\notacommand{$" in (tmp_path / "a.svg").read_text()
    assert matplotlib.rcParams["text.parse_math"]


def test_a_failure_leaves_the_old_picture(tmp_path):
    path = tmp_path / "a.png"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), plotting.figure(path, 3, 2) as figure:
        figure.suptitle(1 / 0)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_only_pictures_are_written(tmp_path):
    with pytest.raises(InputError, match=r"\.png"), plotting.figure(tmp_path / "a.nc", 3, 2):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_letters_that_the_font_lacks_raise_no_warning(tmp_path):
    with plotting.figure(tmp_path / "a.svg", 3, 2) as figure:
        figure.suptitle("水田 वन")
    assert "水田" in (tmp_path / "a.svg").read_text(encoding="utf-8")
