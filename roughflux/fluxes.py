"""The results of a solve, and the labels of their axes."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from roughflux.errors import InputError, unknown
from roughflux.variables import OUTPUTS, leading_dimension

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Labels:
    """What is known of an array's last axes. Any before them have no names."""

    dims: tuple[Hashable, ...] = ()
    shape: tuple[int, ...] = ()
    #: For each axis, a pandas Index or None.
    indexes: tuple[Any, ...] = ()
    #: xarray's coordinates, as Datasets without data. With none, the labels came from pandas.
    coordinates: tuple[Any, ...] = ()
    #: The names along the leading axis of the results by tile.
    tiles: tuple[str, ...] = ()

    def on_dataset(self, dataset: Any) -> Any:
        """An xarray object with those of the coordinates that lie on its dimensions."""
        import xarray as xr

        for source in reversed(self.coordinates):
            absent = [dim for dim in source.dims if dim not in dataset.dims]
            # One array may be a slice at one time, and another run through time.
            sliced = [dim for dim in dataset.dims if dim not in source.dims]
            fitting = source.drop_dims(absent).drop_vars(sliced, errors="ignore")
            dataset = dataset.assign_coords(fitting.coords)
        for dim, index in zip(self.dims, self.indexes, strict=True):
            if index is None or dim in dataset.coords or dim not in dataset.dims:
                continue
            stacked = index.nlevels > 1 and xr.Coordinates.from_pandas_multiindex(index, dim)
            dataset = dataset.assign_coords(stacked or {dim: index.rename(dim)})
        return dataset

    def on_array(self, array: np.ndarray) -> Any:
        """A DataArray, Series or DataFrame, for any time; or `array`, if an axis has no name."""
        if not 0 < array.ndim <= len(self.dims):
            return array
        if self.coordinates:
            import xarray as xr

            labelled = self.on_dataset(xr.DataArray(array, dims=self.dims[-array.ndim :]))
            return labelled.drop_vars([n for n, coord in labelled.coords.items() if not coord.ndim])
        import pandas as pd

        kind = pd.Series if array.ndim == 1 else pd.DataFrame
        return kind(array, *self.indexes[-array.ndim :])


NO_LABELS = Labels()


class Fluxes(Mapping[str, Any]):
    """Results by name: `fluxes.stress` or `fluxes["stress"]`."""

    __slots__ = ("_block", "_labels", "_results", "_rows")

    def __init__(
        self,
        results: Mapping[str, Any],
        _rows: Mapping[str, int] = {},
        _block: Any = None,
        _labels: Labels = NO_LABELS,
    ) -> None:
        # A time step leaves most results as rows of one block, to be picked out only if wanted.
        self._results, self._rows, self._block = results, _rows, _block
        self._labels = _labels

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # pandas makes a table only of what passes for a dict. A real one would have to pick out
        # every result at every time step.
        return dict

    def __reduce__(self) -> tuple:
        return Fluxes, (self._results, self._rows, self._block, self._labels)

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """A pickle may hold the slots, and no labels."""
        slots = state[1]
        Fluxes.__init__(self, slots["_results"], slots["_rows"], slots["_block"])

    def to_dataset(self, dims: Sequence[Hashable] | None = None) -> "xr.Dataset":
        """The results with their units, on the dimensions and coordinates of labelled inputs.

        `dims` names the axes that have no labels; by default they are dim_0, dim_1 and so on.
        """
        import xarray as xr

        labels = self._labels
        unnamed = min(map(np.ndim, self.values())) - len(labels.dims)
        if dims is None:
            dims = [f"dim_{axis}" for axis in range(unnamed)]
        dims = [dims] if isinstance(dims, str) else dims
        if len(dims) != unnamed:
            raise InputError(f"dims must name the {unnamed} axes without labels, not {len(dims)}.")
        axes = (*dims, *labels.dims)
        variables = {
            name: (
                axes if np.ndim(a) == len(axes) else (leading_dimension(name), *axes),
                a,
                attributes(name),
            )
            for name, a in self.items()
        }
        tiles = {"tile": list(labels.tiles)} if labels.tiles else {}
        return labels.on_dataset(xr.Dataset(variables, tiles))

    def to_dataframe(self) -> "pd.DataFrame":
        """A table with a row for each column of air, indexed as the labelled inputs were."""
        import pandas as pd

        if any(np.ndim(result) > 1 for result in self.values()) or self._labels.tiles:
            dataset = self.to_dataset()
            return dataset.to_dataframe(dataset[max(self, key=lambda n: np.ndim(self[n]))].dims)
        index = next(iter(self._labels.indexes), None)
        return pd.DataFrame({name: np.atleast_1d(a) for name, a in self.items()}, index)

    def __getitem__(self, name: str) -> Any:
        if name in self._rows:
            return self._block[self._rows[name]]
        if name in self._results:
            return self._results[name]
        if name in OUTPUTS:
            raise KeyError(f"{name} was not computed. Name it in outputs=[...].")
        raise KeyError(str(unknown("result", name, self)))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __iter__(self) -> Iterator[str]:
        return iter((*self._rows, *self._results))

    def __len__(self) -> int:
        return len(self._rows) + len(self._results)

    def __dir__(self) -> list[str]:
        return [*dir(type(self)), *self]

    def __repr__(self) -> str:
        return "Fluxes(\n" + "".join(f"    {k}={v!s},\n" for k, v in self.items()) + ")"


def attributes(name: str) -> dict[str, str]:
    """CF's attributes for a result. That of a user's own store has none."""
    if (variable := OUTPUTS.get(name.removeprefix("tile_"))) is None:
        return {}
    standard = {"standard_name": variable.standard_name} if variable.standard_name else {}
    return {"long_name": variable.long_name, "units": variable.units, **standard}
