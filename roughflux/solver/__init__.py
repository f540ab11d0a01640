"""From surfaces and arrays to results: the kernel's front door, and the checks on its inputs."""

from roughflux.solver.solver import Solver

__all__ = ["Solver"]
