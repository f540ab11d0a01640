"""From surfaces and arrays to results: the kernel's front door, and the checks on its inputs."""

from roughflux.solver.solver import Solver
from roughflux.solver.stepper import Stepper

__all__ = ["Solver", "Stepper"]
