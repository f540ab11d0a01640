"""Gather scattered cells into the few rectangles that are worth reading from a file."""

import numpy as np


def groups(keys: np.ndarray) -> list[np.ndarray]:
    """For each distinct key, the positions that hold it, in order."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else []


def span(index: np.ndarray) -> slice:
    """The shortest slice that holds all these positions."""
    return slice(int(index.min()), int(index.max()) + 1)
