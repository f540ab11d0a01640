"""Runs on a file system whose locks fail, played by a C library that stands in for `flock`."""

import os
import shutil
import subprocess
import sys

import pytest

from roughflux.cli import _places
from roughflux.grid.files.locks import refuses_locks
from tests.runs import assert_same_bits, roughflux, start, write_case

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is for Linux")

#: Fails for the files in a folder named "mount". It reaches HDF5 as it does Python.
FLOCK = r"""
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>
int flock(int file, int operation) {
    char link[64], path[4096] = "";
    sprintf(link, "/proc/self/fd/%d", file);
    if (readlink(link, path, 4095) < 0 || !strstr(path, "/mount/"))
        return syscall(SYS_flock, file, operation);
    errno = atoi(getenv("FLOCK_ERRNO"));
    return -1;
}
"""


@pytest.fixture
def lockless(tmp_path, monkeypatch):
    """A function that gives the environment in which locks fail with some errno."""
    compiler = shutil.which("cc") or pytest.skip("there is no C compiler")
    library = tmp_path / "flock.so"
    build = [compiler, "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(build, input=FLOCK, text=True, check=True)
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    return lambda errno: {"LD_PRELOAD": str(library), "FLOCK_ERRNO": str(errno)}


def printed_by(*arguments, env):
    with start(*arguments, env=os.environ | env) as process:
        printed, _ = process.communicate()
    assert process.returncode == 0, printed
    return printed


def test_a_run_warns_and_gives_the_same_bits(tmp_path, lockless):
    config = write_case(tmp_path / "mount")
    roughflux("run", config, "-o", tmp_path / "expected.nc")
    assert printed_by("run", config, env=lockless(524)).count("has no locks") == 1
    assert_same_bits(config.with_name("fluxes.nc"), tmp_path / "expected.nc")
    assert not config.with_name("fluxes.nc.partial").exists()


def test_forcing_is_read_where_only_the_config_names_the_mount(tmp_path, lockless):
    config = tmp_path / "config.toml"
    config.write_text(write_case(tmp_path / "mount").read_text().replace("forcing-", "mount/f"))
    printed = printed_by("run", config, env=lockless(37))  # ENOLCK
    assert "Wrote" in printed and "locks" not in printed


def test_a_script_that_cannot_read_for_lack_of_locks_is_told_the_cure(tmp_path, lockless):
    path = write_case(tmp_path / "mount").with_name("forcing-0.nc")
    code = "import sys, netCDF4, roughflux; roughflux.open_forcing(sys.argv[1])"
    command, env = [sys.executable, "-c", code, path], os.environ | lockless(524)
    assert b"HDF5_USE_FILE_LOCKING" in subprocess.run(command, env=env, capture_output=True).stderr
    subprocess.run(command, env=env | {"HDF5_USE_FILE_LOCKING": "FALSE"}, check=True)


def test_workers_may_lack_the_locks_that_the_client_has(tmp_path, lockless):
    distributed = pytest.importorskip("distributed")
    config = write_case(tmp_path / "mount")
    local = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with distributed.LocalCluster(None, 1, 1, host="127.0.0.1", env=lockless(524), **local) as dask:
        assert "Wrote" in roughflux("run", config, "--scheduler", dask.scheduler_address)


def test_the_compile_cache_takes_no_lock(tmp_path, lockless):
    code = (
        "from roughflux.compiler.cache import function_address;"
        "function_address('f', '', lambda: 'define void @f() { ret void }')"
    )
    cache = {"ROUGHFLUX_CACHE_DIR": str(tmp_path / "mount")}
    subprocess.run([sys.executable, "-c", code], env=os.environ | lockless(524) | cache, check=True)
    assert len(list(tmp_path.glob("mount/f-*.bin"))) == 1


def test_a_lock_that_is_held_is_not_one_that_is_refused(tmp_path):
    import fcntl

    with (tmp_path / "file").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert not refuses_locks(tmp_path / "file")


def test_any_text_may_stand_among_the_arguments(tmp_path):
    (tmp_path / "odd.toml").write_text('title = "a\\u0000b"\nnames = ["", "~nobody-here/x", "["]')
    places = list(_places([str(tmp_path / "odd.toml"), "x" * 5000, "--output=/far/out.nc"]))
    assert "/far/out.nc" in map(str, places)
    assert not any(map(refuses_locks, places))
