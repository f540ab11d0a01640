"""`roughflux run`, start-up included, beside netCDF4 reading each variable of its forcing once.

python -m benchmarks.whole_runs                # the records of ../shared/make_forcing.py
python -m benchmarks.whole_runs my.toml        # any config whose forcing is NetCDF
python -m benchmarks.whole_runs --times 10     # also each record ten times over; needs 15 GB

The two take turns, with a warm cache and the files in the system's cache.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.records import measure
from roughflux.grid.config.settings import read_config
from roughflux.grid.files.formats import matching

MAKE_FORCING = Path(__file__).parents[2] / "shared" / "make_forcing.py"


def reading_seconds(paths):
    start = time.perf_counter()
    for path in paths:
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            for variable in file.variables.values():
                variable[...]
    return time.perf_counter() - start


def repeated(config, path, times, folder):
    """A config like this one, whose forcing is the file at `path` so many times, end to end."""
    folder.mkdir()
    for number in range(times):
        with netCDF4.Dataset(shutil.copyfile(path, folder / f"{number:03}.nc"), "r+") as file:
            clock = next(v for v in file.variables.values() if " since " in getattr(v, "units", ""))
            clock[:] += number * len(clock) * (clock[1] - clock[0])
    longer = folder / f"{config.stem} × {times}.toml"
    longer.write_text(config.read_text().replace(path.name, "[0-9]*.nc"))
    return longer


def report(config, folder, turns):
    paths, output = forcing_of(config), folder / "results" / "fluxes.nc"
    command = ["-m", "roughflux", "run", config, "-o", output]
    output.parent.mkdir(exist_ok=True)
    measure(command, output, 1)
    rows = [(*measure(command, output, 1), reading_seconds(paths)) for _ in range(turns)]
    run, memory, read = np.transpose(rows)
    sizes = [sum(path.stat().st_size for path in paths), output.stat().st_size, memory.max()]
    cells = [config.stem, *(f"{size / 1e6:.0f}" for size in sizes)]
    cells += [f"{np.median(seconds):.2f}" for seconds in (run, read)]
    cells += ["{1:.2f} ({0:.2f} to {2:.2f})".format(*np.quantile(run / read, [0, 0.5, 1]))]
    print("|", " | ".join(cells), "|", flush=True)
    output.unlink()


def forcing_of(config):
    return [path for name in read_config(config).forcing_files() for path in matching(name)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("configs", nargs="*", type=Path)
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--times", type=int, help="also run a record of one file so many times")
    parser.add_argument("--folder", help="where to put the files")
    options = parser.parse_args()
    if not (options.configs or MAKE_FORCING.exists()):
        parser.error("../shared/make_forcing.py is absent, so name a config.")

    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder, configs = Path(name), options.configs
        if not configs:
            subprocess.run([sys.executable, MAKE_FORCING, folder], check=True)
            configs = [folder / "week.toml", folder / "europe.toml"]
        print("| record | MB read | MB written | MB of memory | run (s) | read (s) | ratio |")
        print("|---|---|---|---|---|---|---|")
        for config in configs:
            report(config, folder, options.turns)
            if options.times:
                (path,) = forcing_of(config)
                report(repeated(config, path, options.times, folder / "long"), folder, 1)
                shutil.rmtree(folder / "long")


if __name__ == "__main__":
    main()
