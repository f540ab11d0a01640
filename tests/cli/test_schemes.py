from click.testing import CliRunner

from roughflux.cli import main
from roughflux.physics.registry import SCHEMES
from roughflux.physics.stability import FAMILIES
from roughflux.surface.presets import MODIS_CLASSES, PRESETS


def test_every_scheme_and_preset_is_listed_with_its_reference_and_range():
    result = CliRunner().invoke(main, ["schemes"])
    assert result.exit_code == 0
    assert len(MODIS_CLASSES) == 20 and set(MODIS_CLASSES) < set(PRESETS)
    for name in (*FAMILIES, *PRESETS, *(name for named in SCHEMES.values() for name in named)):
        assert f"\n  {name} " in result.output
    assert "Gryanik et al. 2020. Range: -2 < z/L < 100" in result.output


def test_an_unknown_command_suggests_the_nearest():
    result = CliRunner().invoke(main, ["shemes"])
    assert result.exit_code == 2 and "Did you mean 'schemes'" in result.output
