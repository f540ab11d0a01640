"""roughflux against AeroBulk's Fortran, through conda-forge's aerobulk-python, on one thread.

python -m benchmarks.fortran PYTHON

PYTHON is the interpreter of an environment that has aerobulk-python. It needs one of its own,
with Python 3.10. Without the argument, this interpreter is tried.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import roughflux as rf
from benchmarks.workloads import THREE_FLUXES, best_times, rough_saturation, sea_columns

SIZE, TURNS = 100_000, 5
#: Each preset, and AeroBulk's name for it.
ALGORITHMS = {"coare3.6": "coare3p6", "ecmwf": "ecmwf", "ncar": "ncar"}

# Six iterations are aerobulk-python's default. Its check of the inputs' ranges is left out.
PEER = """
import sys, timeit
import numpy as np
from aerobulk.flux import noskin_np

folder, algorithm = sys.argv[1:]
inputs = np.load(folder + "/inputs.npy")
call = lambda: noskin_np(*inputs, algorithm, 10, 10, 6, False)
latent, sensible, stress = call()[:3]
np.savez(folder + "/peer.npz", seconds=timeit.timeit(call, number=1), fluxes=[-sensible, -latent, stress])
"""  # noqa: E501


def weather():
    air = sea_columns(SIZE)
    temperature, humidity = air["air_temperature"], air.pop("relative_humidity")
    return air | {"specific_humidity": humidity * rough_saturation(temperature)}


def compare(python, folder, preset, air):
    """Each code's least seconds, and the median relative difference of the worst flux."""
    ours = partial(rf.solve, preset, **air, outputs=THREE_FLUXES)
    turns = []
    for _ in range(TURNS):
        command = [python, "-c", PEER, folder, ALGORITHMS[preset]]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        with np.load(Path(folder, "peer.npz")) as peer:
            turns.append([*best_times(ours, rounds=2), peer["seconds"]])
            theirs = peer["fluxes"]
    fluxes = np.array([ours()[name] for name in THREE_FLUXES])
    return *np.min(turns, axis=0), np.median(np.abs(fluxes / theirs - 1), axis=1).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("python", nargs="?", default=sys.executable)
    python = parser.parse_args().python
    if subprocess.run([python, "-c", "import aerobulk"], capture_output=True).returncode:
        sys.exit(f"{python} has no aerobulk-python. Name an interpreter that has it.")

    air = weather()
    names = ["surface_temperature", "air_temperature", "specific_humidity", "wind_speed"]
    print("| preset | ns a column | aerobulk-python | times as fast | median difference |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        inputs = [*(air[name] for name in names), np.zeros(SIZE), air["surface_pressure"]]
        np.save(Path(folder, "inputs.npy"), inputs)
        for preset in ALGORITHMS:
            ours, peer, miss = compare(python, folder, preset, air)
            each = " | ".join(f"{1e9 * seconds / SIZE:.0f}" for seconds in (ours, peer))
            print(f"| `{preset}` | {each} | {peer / ours:.0f} | {miss:.2%} |", flush=True)


if __name__ == "__main__":
    main()
