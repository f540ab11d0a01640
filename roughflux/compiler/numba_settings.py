"""Keeps a user's settings for Numba out of the driver, which is cached for every later run."""

import os
import subprocess
import sys
from pathlib import Path

#: These do not change the code, or are part of the cache's key.
HARMLESS = tuple(
    f"NUMBA_{name}" for name in ("CACHE_", "CPU_", "CUDA_", "NUM_THREADS", "THREADING_LAYER")
)
#: Numba's defaults for what programs also set in `numba.config`.
DEFAULTS = {"DISABLE_JIT": 0, "BOUNDSCHECK": 0, "OPT": 3, "LOOP_VECTORIZE": 1}
SCRIPT = "from roughflux.compiler.driver import driver_text; print(driver_text())"


def standard_driver_text() -> str:
    """The driver as Numba's defaults compile it.

    Numba fixes some settings as it is imported, so under any others this takes a new process.
    """
    settings = {n for n in os.environ if n.startswith("NUMBA_") and not n.startswith(HARMLESS)}
    if not settings and not Path(".numba_config.yaml").exists():
        from numba import config  # Numba takes half a second to import

        if all((getattr(config, name) or 0) == usual for name, usual in DEFAULTS.items()):
            from roughflux.compiler.driver import driver_text

            return driver_text()

    here = Path(__file__).resolve().parent
    environment = {name: value for name, value in os.environ.items() if name not in settings}
    paths = [str(here.parents[1]), *sys.path]
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, paths))
    done = subprocess.run(
        [sys.executable, "-P", "-c", SCRIPT],
        env=environment, cwd=here, stdin=subprocess.DEVNULL, capture_output=True, text=True,
    )  # fmt: skip
    if done.returncode:
        raise RuntimeError(
            "The driver could not be compiled apart from your settings for Numba. Run once "
            f"without them, which fills the cache.\n{done.stderr}"
        )
    return done.stdout
