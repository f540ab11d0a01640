"""Show an array whose times lie along other dimensions than one, as if they lay along "time"."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np


class Folded:
    """A store's array, with the dimensions in `folded` made into one, the last running fastest.

    A forecast has such a pair: the times at which the runs start, and the steps of each.
    """

    def __init__(self, array: Any, folded: Mapping[str, int]) -> None:
        self._array, self._folded = array, folded
        own = dict(zip(array.dims, array.shape, strict=True))
        rest = {dim: size for dim, size in own.items() if dim not in folded}
        self.dims, self.shape = ("time", *rest), (prod(folded.values()), *rest.values())
        self.dtype, self.attrs = array.dtype, array.attrs

    @property
    def encoding(self) -> dict[str, Any]:
        chunks = dict(zip(self._array.dims, self._array.encoding.get("chunks") or (), strict=False))
        if not chunks:
            return {"chunks": None}
        *outer, inner = self._folded
        runs = prod(chunks.get(dim, 1) for dim in outer)
        steps = runs * self._folded[inner] if runs > 1 else chunks.get(inner, 1)
        return {"chunks": [steps, *(chunks[dim] for dim in self.dims[1:])]}

    def __getitem__(self, key: Any) -> np.ndarray:
        parts = [part for part in (key if isinstance(key, tuple) else (key,)) if part is not ...]
        times, *others = parts + [slice(None)] * (len(self.dims) - len(parts))
        wanted = dict(zip(self.dims[1:], others, strict=True))
        flat = np.arange(self.shape[0])[times]
        places = np.unravel_index(np.atleast_1d(flat), tuple(self._folded.values()))
        picks = {}
        for dim, place in zip(self._folded, places, strict=True):
            if dim in self._array.dims:
                wanted[dim] = slice(int(place.min()), int(place.max()) + 1)
                picks[dim] = place - place.min()
        block = np.asarray(self._array[tuple(wanted[dim] for dim in self._array.dims)])
        left = [dim for dim in self._array.dims if isinstance(wanted[dim], slice)]
        block = np.moveaxis(block, [left.index(dim) for dim in picks], range(len(picks)))
        values = block[tuple(picks.values())]
        return values if np.ndim(flat) else values[0]


def along_time(array: Any, folded: Mapping[str, int]) -> Any:
    """`array` folded, or as it is if it has none of those dimensions."""
    return Folded(array, folded) if any(dim in folded for dim in array.dims) else array
