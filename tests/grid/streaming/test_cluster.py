"""Real clusters, on the loopback interface only."""

import os
import socket

import pytest

from roughflux.errors import InputError
from roughflux.grid.streaming.parcel import Parcel
from tests.runs import (
    assert_same_bits,
    local_mpiexec,
    roughflux,
    start,
    wait_for_parts,
    weather,
    write_case,
)

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("case")
    output = 'variables = ["sensible_heat_flux", "stress"]\nper_tile = true'
    config = write_case(folder, weather(90, 30, 40), files=3, output=output)
    roughflux("run", config, "--threads", 1)
    return config, folder / "fluxes.nc"


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_cluster_gives_the_bits_of_one_thread(tmp_path, case, client, name, monkeypatch):
    from roughflux.grid.streaming import writers

    # The workers are other processes, so this holds only the client to writing nothing.
    for writer in (writers.NetcdfWriter, writers.ZarrWriter):
        monkeypatch.delattr(writer, "write")
        monkeypatch.delattr(writer, "assemble")
    monkeypatch.setattr("roughflux.grid.streaming.workers.THREADS_SERVED", 0.5)  # 4 parts a call
    address = client.scheduler.address
    roughflux("run", case[0], "-o", tmp_path / name, "--scheduler", address, "--memory", "1MB")
    assert_same_bits(tmp_path / name, case[1])


def test_a_worker_with_another_version_is_refused(tmp_path, case, client):
    def set_version(version):
        import roughflux

        roughflux.__version__, earlier = version, roughflux.__version__
        return earlier

    worker = next(iter(client.nthreads()))
    earlier = client.run(set_version, "0.0.1", workers=[worker])[worker]
    try:
        arguments = ("-o", tmp_path / "out.nc", "--scheduler", client.scheduler.address)
        assert "has roughflux 0.0.1" in roughflux("run", case[0], *arguments, exit_code=2)
    finally:
        client.run(set_version, earlier, workers=[worker])
    assert not list(tmp_path.iterdir())


def test_a_run_killed_on_a_cluster_resumes_on_a_laptop(tmp_path, case, client):
    output, address = tmp_path / "out.nc", client.scheduler.address
    with start(
        "run", case[0], "-o", output, "--scheduler", address, "--memory", "400kB"
    ) as process:
        wait_for_parts(output, 3, lambda: process.poll() is None)
        process.kill()
    assert "Resuming" in roughflux("run", case[0], "-o", output, "--resume")
    assert_same_bits(output, case[1])


def test_a_run_that_loses_a_worker_gives_the_same_bits(tmp_path, case, client):
    output, address = tmp_path / "out.nc", client.scheduler.address
    victim = psutil.Process(next(iter(client.run(os.getpid).values())))
    with start(
        "run", case[0], "-o", output, "--scheduler", address, "--memory", "400kB"
    ) as process:
        wait_for_parts(output, 3, lambda: process.poll() is None)
        victim.kill()
        printed, _ = process.communicate()
    assert process.returncode == 0, printed
    assert_same_bits(output, case[1])


def test_a_connection_that_breaks_under_a_result_ends_the_run(tmp_path, case, client, monkeypatch):
    async def broken(*_, **__):
        raise distributed.comm.CommClosedError

    monkeypatch.setattr(distributed.Client, "_gather_remote", broken)
    arguments = ("-o", tmp_path / "out.nc", "--scheduler", client.scheduler.address)
    assert "scheduler went away" in roughflux("run", case[0], *arguments, exit_code=2)


def test_an_unreachable_scheduler_is_named(tmp_path, case, monkeypatch):
    monkeypatch.setattr("roughflux.grid.streaming.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        arguments = ("-o", tmp_path / "out.nc", "--scheduler", address)
        printed = roughflux("run", case[0], *arguments, exit_code=2)
    assert f"No dask scheduler answers at {address}" in printed


@pytest.fixture
def mpiexec(monkeypatch):
    return local_mpiexec(monkeypatch)


def test_mpi_gives_the_bits_of_one_thread_and_stays_on_loopback(tmp_path, case, mpiexec):
    output = tmp_path / "out.nc"
    launch = {"before": (mpiexec, "-n", "4")}
    with start("run", case[0], "-o", output, "--memory", "400kB", **launch) as process:
        wait_for_parts(output, 1, lambda: process.poll() is None)
        ranks = psutil.Process(process.pid).children()
        sockets = [each for rank in ranks for each in rank.net_connections()]
        printed, _ = process.communicate(timeout=120)
    assert process.returncode == 0, printed
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert printed.count("Wrote") == 1
    assert "Traceback" not in printed
    assert_same_bits(output, case[1])


def test_too_few_ranks_get_one_message(tmp_path, case, mpiexec):
    with start("run", case[0], "-o", tmp_path / "out.nc", before=(mpiexec, "-n", "2")) as process:
        printed, _ = process.communicate(timeout=120)
    assert process.returncode == 2
    assert printed.count("needs at least 3") == 1


def test_srun_without_mpi_gets_one_message_and_no_run(tmp_path, case, monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "64")
    monkeypatch.setenv("SLURM_PROCID", "63")
    assert roughflux("run", case[0], "-o", tmp_path / "out.nc") == ""
    monkeypatch.setenv("SLURM_PROCID", "0")
    assert "srun --mpi=pmix" in roughflux("run", case[0], "-o", tmp_path / "out.nc", exit_code=2)
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "1")
    assert "Wrote" in roughflux("run", case[0], "-o", tmp_path / "out.nc")


def test_a_worker_that_cannot_see_the_output_or_finds_it_changed_says_so(tmp_path):
    parcel = Parcel.pack("task", tmp_path, [])
    parcel.path.write_bytes(b"other")
    with pytest.raises(InputError, match="changed while"):
        parcel.open()
    parcel.path.unlink()
    with pytest.raises(InputError, match="a disk that all workers see"):
        parcel.open()
