"""Runs under real Slurm, and on a dask cluster, over four hosts made on this machine.

python -m benchmarks.cluster                # every check, then the costs
python -m benchmarks.cluster costs dask     # only those whose names hold one of these words

It needs Linux, root, roughflux's test extra, and Debian's slurm-wlm, munge and iproute2, whose
services need not run. The hosts are network namespaces on a bridge with no outside link. They, the
bridge and every process live in namespaces that end with this script.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import msgspec
import numpy as np
import psutil

from roughflux.compiler.cache import cache_folder
from roughflux.grid.benchmark.record import CONFIG, write_record
from roughflux.grid.streaming.checkpoint import Manifest
from tests.runs import assert_same_bits, finished_parts, weather, write_case
from tests.seasons import on_a_map

ROOT = Path(__file__).resolve().parents[1]
HOSTS = {name: f"10.77.0.{k}" for k, name in enumerate(("head", "node1", "node2", "node3"), 1)}
SCHEDULER = f"tcp://{HOSTS['head']}:8786"
PATIENCE = 240
#: The script asks for 32 tasks on a node, which is more than one machine can play.
SBATCH = ("sbatch", "--parsable", "--ntasks-per-node=2")
SLURM_CONF = """\
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthInfo=cred_expire=10
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/%n
SlurmdPidFile=/run/slurm/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SlurmdTimeout=20
ReturnToService=2
NodeName=node[1-3] CPUs=32 RealMemory=70000
PartitionName=all Nodes=ALL Default=YES
"""
TILES = """
[tiles.wood]
surface = "mixed_forest"
fraction = "trees"

[tiles.field]
surface = "cropland"
fraction = "rest"
"""


def sh(*command, check=True):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=PATIENCE)
    assert not (check and done.returncode), f"{command}: {done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def on(host, *command):
    """A command as it is run on a host, with that host's network and name."""
    named = ("unshare", "--uts", "sh", "-c", 'hostname "$0" && exec "$@"', host)
    return ["ip", "netns", "exec", host, *named, *map(str, command)]


def spawn(host, log, *command, **options):
    with open(log, "a") as file:
        return psutil.Popen(on(host, *command), stdout=file, stderr=file, **options)


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)


def make_hosts():
    """This process is in a network of its own, which gets the bridge."""
    sh("mount", "-t", "tmpfs", "none", "/run")
    names = "".join(f"{address} {host}\n" for host, address in HOSTS.items())
    lookups = "passwd: files\ngroup: files\nhosts: files\n"
    for name, text in {"hosts": f"127.0.0.1 localhost\n{names}", "nsswitch.conf": lookups}.items():
        Path("/run", name).write_text(text)
        sh("mount", "--bind", f"/run/{name}", f"/etc/{name}")
    sh("ip", "link", "add", "switch", "up", "type", "bridge")
    for host, address in HOSTS.items():
        sh("ip", "netns", "add", host)
        sh(*f"ip link add {host} up master switch type veth peer name eth0 netns {host}".split())
        sh("ip", "-n", host, "address", "add", f"{address}/24", "dev", "eth0")
        for device in ("lo", "eth0"):
            sh("ip", "-n", host, "link", "set", device, "up")


@contextmanager
def cut_off(host):
    """The host's packets vanish, as behind a dead switch. It still sees the disk."""
    sh("ip", "link", "set", host, "nomaster")
    try:
        yield
    finally:
        sh("ip", "link", "set", host, "master", "switch")


@cache
def start_slurm():
    for folder in ("/run/munge", "/run/slurm/state", *(f"/run/slurm/{host}" for host in HOSTS)):
        os.makedirs(folder)
    Path(os.environ["SLURM_CONF"]).write_text(SLURM_CONF)
    Path("cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # It must be named, but is not used.
    sh("mungekey", "--create", "--keyfile=/run/munge/key")
    files = [f"--{kind}-file=/run/munge/{kind}" for kind in ("key", "pid", "log", "seed")]
    sh("munged", "--force", *files)
    spawn("head", "slurmctld.log", "slurmctld", "-D")
    for node in list(HOSTS)[1:]:
        spawn(node, f"{node}.log", "slurmd", "-D")


def slurm(*command, check=True):
    return sh(*on("head", *command), check=check).strip()


class Job:
    """configs/slurm.sh, submitted when all the nodes are free."""

    def __init__(self, config, *flags):
        start_slurm()
        until(lambda: slurm("sinfo", "-ho", "%D %t", check=False) == "3 idle", "idle nodes")
        self.number = slurm(*SBATCH, ROOT / "configs" / "slurm.sh", config, *flags)

    def field(self, name):
        return slurm("squeue", "-h", "--states=all", "-j", self.number, "-O", name)

    def log(self):
        return Path(f"slurm-{self.number}.out").read_text()

    def ranks(self):
        found = {}
        for process in psutil.process_iter(["environ"]):
            told = process.info["environ"] or {}
            if told.get("SLURM_JOB_ID") == self.number and "PMI_RANK" in told:
                found[int(told["PMI_RANK"])] = process
        return found

    def alive(self):
        return self.field("State") in ("PENDING", "RUNNING", "COMPLETING")

    def ends(self, state):
        until(lambda: not self.alive() and not time.sleep(0.5), "the job's end")
        assert self.field("State") == state, self.field("State") + self.log()
        assert "Traceback" not in self.log(), self.log()
        return self.log()


class Case:
    """A record of about a hundred small parts, and what one thread makes of it."""

    def __init__(self, name):
        self.name, self.folder = name, Path(name).absolute()
        if name == "plain":
            self.config = write_case(self.folder, weather(240, 30, 40), files=3)
            self.flags = ["--memory", "400kB"]
        else:
            self.config = write_case(self.folder, on_a_map(480, 30, 40), files=3, tiles=TILES)
            self.flags = ["--memory", "2MB"]
        sh("roughflux", "run", self.config, "--threads", 1, *self.saving("one"))

    def saving(self, name):
        state = ["--save-state", self.folder / f"{name}-state.nc"] * (self.name == "state")
        return ["-o", self.folder / f"{name}.nc", *state]

    def arguments(self, name):
        return [self.config, *self.flags, *self.saving(name)]

    def under_way(self, name):
        until(lambda: finished_parts(self.folder / f"{name}.nc") >= 20, "twenty parts")

    def agrees(self, name):
        for suffix in [".nc", "-state.nc"][: 1 + (self.name == "state")]:
            assert_same_bits(self.folder / f"{name}{suffix}", self.folder / f"one{suffix}")
        assert not (self.folder / f"{name}.nc.partial").exists()


case_named = cache(Case)


def resumed(log):
    assert "Resuming" in log and "Resuming: 0" not in log, log
    return next(line for line in log.splitlines() if "Resuming" in line)


def slurm_as_documented():
    os.makedirs("documented/era5")
    write_record(Path("documented/era5"), (48, 46, 90), 3)
    config = shutil.copy(ROOT / "configs" / "era5_monthly.toml", "documented")
    Path(config).write_text(Path(config).read_text().replace('["sst", "skt"]', '"skt"'))
    Job(config).ends("COMPLETED")
    sh("roughflux", "run", config, "--threads", 1, "-o", "documented/one.zarr")
    assert_same_bits(Path("documented/monthly.zarr"), Path("documented/one.zarr"))


def slurm_without_mpi():
    start_slurm()
    printed = slurm("srun", "-N3", "-n6", "roughflux", "run", "any.toml", check=False)
    assert printed.count("Error") == printed.count("srun --mpi=pmix") == 1, printed


def slurm_benchmark():
    start_slurm()
    command = ("srun", "--mpi=pmi2", "-N3", "-n4", "-o", "benchmark.json", "-e", "benchmark.log")
    slurm(*command, "roughflux", "benchmark", "--json")
    assert json.loads(Path("benchmark.json").read_text())["threads"] == 2


def slurm_time_limit(case):
    job = Job(*case.arguments("limit"))
    case.under_way("limit")
    for rank, process in job.ranks().items():
        if rank > 1:  # The workers are held, so that the limit comes first. Slurm wakes them.
            process.suspend()
    slurm("scontrol", "update", f"JobId={job.number}", "TimeLimit=1")
    assert "parts are kept" in job.ends("TIMEOUT"), job.log()
    log = Job(*case.arguments("limit")).ends("COMPLETED")
    case.agrees("limit")
    return resumed(log)


def slurm_killed_rank(case):
    job = Job(*case.arguments("rank"))
    case.under_way("rank")
    job.ranks()[3].kill()
    job.ends("FAILED")
    log = Job(*case.arguments("rank")).ends("COMPLETED")
    case.agrees("rank")
    return resumed(log)


def slurm_node_cut_off(case):
    job = Job(*case.arguments("node"))
    case.under_way("node")
    with cut_off(job.ranks()[3].environ()["SLURMD_NODENAME"]):
        until(lambda: job.field("RestartCnt") == "1", "Slurm to requeue the job")
        log = job.ends("COMPLETED")
    case.agrees("node")
    return "requeued; " + (resumed(log) if "Resuming" in log else log)


@contextmanager
def dask_cluster(threads=1):
    """Yields the scheduler and the workers. These start in another folder than the client."""

    def start(host, *command):
        quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--host", HOSTS[host])
        return spawn(host, log, "dask", *command, *quiet, cwd="/run")

    log, nodes = Path("dask.log"), list(HOSTS)[1:]
    log.write_text("")
    processes = [start("head", "scheduler")]
    processes += [
        start(n, "worker", SCHEDULER, f"--nthreads={threads}", "--no-nanny") for n in nodes
    ]
    try:
        until(lambda: log.read_text().count("Registered to") == len(nodes), "the workers")
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@contextmanager
def dask_run(*arguments, code=0):
    log = Path("client.log")
    log.write_text("")
    client = spawn("head", log, "roughflux", "run", *arguments, "--scheduler", SCHEDULER)
    yield client
    assert client.wait(PATIENCE) == code and "Traceback" not in log.read_text(), log.read_text()


def dask_killed_worker(case):
    with dask_cluster() as (_, worker, *_), dask_run(*case.arguments("worker")) as client:
        case.under_way("worker")
        worker.kill()
        assert client.poll() is None
    case.agrees("worker")
    return "went on"


def dask_host_cut_off(case):
    with dask_cluster(), dask_run(*case.arguments("host")) as client:
        case.under_way("host")
        with cut_off("node2"):
            started = time.monotonic()
            client.wait(PATIENCE)
    case.agrees("host")
    return f"went on, and ended {time.monotonic() - started:.0f} s later"


def dask_killed_scheduler(case):
    with dask_cluster() as (scheduler, *_), dask_run(*case.arguments("lost"), code=2):
        case.under_way("lost")
        scheduler.kill()
    log = sh("roughflux", "run", *case.arguments("lost"), "--resume")
    case.agrees("lost")
    return "on threads; " + resumed(log)


def dask_benchmark():
    with dask_cluster():
        return "\n" + sh(*on("head", "roughflux", "benchmark", "--scheduler", SCHEDULER))


def cost_of(processes, config, output, *flags):
    """A row of the table: processor time and traffic before, during and after a run's parts."""

    def sample():
        links = psutil.net_io_counters(pernic=True)
        seconds = [sum(process.cpu_times()[:2]) for process in (client, *processes)]
        sent = sum(links[host].bytes_recv for host in HOSTS)
        return np.array([seconds[0], seconds[1], sum(seconds[2:]), sent])

    manifest = Path(f"{output}.partial/run.json")
    with dask_run(config, "-o", output, *flags) as client:
        until(manifest.exists, "the plan")
        first = sample()
        parts = len(msgspec.json.decode(manifest.read_bytes(), type=Manifest).plan)
        until(lambda: finished_parts(Path(output)) == parts or not manifest.exists(), "the parts")
        last = sample()
        until(lambda: not manifest.exists(), "the result")
        joining = (sample() - last)[2]
    own, scheduler, workers, sent = (last - first) / parts
    each = f"{1e3 * workers:.0f} | {1e3 * scheduler:.1f} | {1e3 * own:.1f} | {sent / 1e3:.1f}"
    return f"| {output} | {parts} | {each} | {first[0]:.1f} | {1e3 * joining / parts:.1f} |"


def costs():
    """Processor times, which other work on the machine disturbs less than it does the clock."""
    os.mkdir("era5")
    write_record(Path("era5"), (48, 181, 360), 12)
    Path("era5/hourly.toml").write_text(CONFIG.replace('mean = "daily"', ""))
    plain, state = case_named("plain"), case_named("state")
    runs = [
        (plain.config, "tiny-parts.nc", "--memory", "100kB"),
        (state.config, "tiny-parts-with-state.nc", "--memory", "1MB"),
        ("era5/config.toml", "daily.nc"),
        ("era5/hourly.toml", "hourly.nc"),
        ("era5/hourly.toml", "hourly.zarr"),
    ]
    with dask_cluster() as processes:
        with dask_run("era5/hourly.toml", "-o", "warm.zarr", "--end", "2020-06-04"):
            pass  # The workers import their libraries.
        rows = [cost_of(processes, *run) for run in runs]
    with dask_cluster(threads=16) as processes:  # Seeming large, it gets six parts in a call.
        rows += [cost_of(processes, plain.config, "tiny-parts-48-threads.nc", "--memory", "500kB")]
    head = "| result | parts | worker, ms a part | scheduler | client | network, kB a part "
    return "\n".join(["", f"{head}| client's start, s | joining, ms a part |", *rows])


def main(words):
    make_hosts()
    failed = 0
    for check in (
        slurm_as_documented, slurm_without_mpi, slurm_time_limit, slurm_killed_rank,
        slurm_node_cut_off, slurm_benchmark,
        dask_killed_worker, dask_host_cut_off, dask_killed_scheduler, dask_benchmark, costs,
    ):  # fmt: skip
        for names in [["plain"], ["state"]] if check.__code__.co_argcount else [[]]:
            title = "_".join([check.__name__, *names])
            if not words or any(word in title for word in words):
                try:
                    print(f"ok    {title}  {check(*map(case_named, names)) or ''}", flush=True)
                except Exception as error:
                    failed += 1
                    print(f"FAIL  {title}  {error!r:.4000}".replace("\\n", "\n"), flush=True)
    return failed


def isolated(words):
    """Run this script again as the first process of new namespaces, in a new folder."""
    tools = [str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"]
    folder = tempfile.mkdtemp(prefix="roughflux-cluster-")
    environment = os.environ | {
        "PATH": os.pathsep.join(tools),
        "PYTHONPATH": str(ROOT),
        "ROUGHFLUX_CACHE_DIR": str(cache_folder().absolute()),
        "SLURM_CONF": f"{folder}/slurm.conf",
        "TMPDIR": folder,
        "UCX_TLS": "self,tcp",  # or MPI would find the memory that the hosts share
    }
    needed = ("ip", "unshare", "slurmd", "slurmctld", "munged", "dask", "roughflux")
    if os.geteuid() or not all(shutil.which(name, path=environment["PATH"]) for name in needed):
        os.rmdir(folder)
        sys.exit(__doc__)
    apart = ("unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child")
    # The shell stays as the first process, to reap the orphans of Slurm's daemons.
    inner = ("sh", "-c", '"$@"; exit', "-", sys.executable, "-m", "benchmarks.cluster", "--inside")
    code = subprocess.run([*apart, *inner, *words], cwd=folder, env=environment).returncode
    if code:
        sys.exit(f"The logs are in {folder}.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"] and os.getppid() == 1:
        sys.exit(main(sys.argv[2:]))
    isolated(sys.argv[1:])
