import os

from click.testing import CliRunner

from roughflux.cli import main
from roughflux.compiler.cache import cache_folder
from tests.runs import start, write_case


def test_after_compiling_a_run_compiles_nothing_and_leaves_the_cache_alone(tmp_path):
    config, cache = write_case(tmp_path, output='mean = "daily"'), tmp_path / "cache"
    environment = os.environ | {"ROUGHFLUX_CACHE_DIR": str(cache)}
    printed, _ = start("compile", config, env=environment).communicate()
    assert "Compiling" in printed
    assert f"into {cache}" in printed
    assert not (tmp_path / "fluxes.nc").exists()
    kernels = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    cache.chmod(0o555)
    printed, _ = start("run", config, env=environment).communicate()
    cache.chmod(0o755)
    assert "Wrote" in printed
    assert "Compiling" not in printed
    assert {path: path.stat().st_mtime_ns for path in cache.iterdir()} == kernels


def test_without_a_config_it_compiles_what_all_runs_share():
    result = CliRunner().invoke(main, ["compile"])
    assert result.exit_code == 0 and "Give a config" in result.output
    assert any(cache_folder().glob("drive-*"))
