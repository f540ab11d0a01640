"""Pairs labelled arrays by their labels, and lays them on the axes of the result."""

from collections.abc import Hashable, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from roughflux.errors import InputError
from roughflux.fluxes import Labels
from roughflux.solver.arrays import PLAIN, as_value, is_pandas, is_xarray, warn

Dims = tuple[Hashable, ...]
HELD = "what the Solver was made with"


@dataclass(frozen=True)
class Alignment:
    """How some arrays lie on the axes that `labels` names."""

    labels: Labels = field(default_factory=Labels)
    #: The dimensions of each labelled array, as it was given.
    dims: Mapping[str, Dims] = field(default_factory=dict)
    #: One array that had to be turned, and one without labels. Both together are ambiguous.
    turned: str | None = None
    plain: str | None = None
    #: Whether the first dimension is time, which a state lacks.
    timed: bool = False

    def arranged(self, name: str, value: Any) -> Any:
        """The array of this name on the common axes, without its labels."""
        if name not in self.dims:
            return value
        return _laid(as_value(name, value), self.dims[name], self.labels.dims)

    def held(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The same for the values that the Solver holds, which lie on axes of its own."""
        own, common = self.dims.get(HELD, ()), self.labels.dims
        if _trails(own, common):
            return dict(values)
        return {n: _laid(v, own, common) if np.size(v) != 1 else v for n, v in values.items()}

    def plain_state(self, state: Any) -> Any:
        """A state that a step can write to. It is `state` itself if nothing has labels."""
        if not self.labels.dims or not isinstance(state, MutableMapping):
            return state
        plain = dict(state)
        for key, array in state.items():
            if (name := _in_state(key)) in self.dims:
                space = self.labels.dims[self.timed :]
                plain[key] = _laid(as_value(name, array), self.dims[name], space).copy()
        return plain

    def labelled_state(self, state: Mapping[str, np.ndarray]) -> dict[str, Any]:
        return {key: self.labels.on_array(array) for key, array in state.items()}


class _Axis(NamedTuple):
    owner: str
    size: int
    labels: Any


def align(
    fields: Mapping[str, Any], own: Alignment, state: Any = None, stepped: bool = False
) -> Alignment:
    """That of a call's `fields` and `state`, and of the arrays that the Solver holds.

    The axes are those of the first array with the most dimensions, and then any others. If
    `stepped`, time comes first.
    """
    kept = {_in_state(k): v for k, v in state.items()} if isinstance(state, Mapping) else {}
    values = {**fields, **kept}
    parts = {n: v for n, v in values.items() if type(v) not in PLAIN and _has_axes(v)}
    if own.labels.dims:
        parts[HELD] = own.labels
    ranks = {n: len(s) for n, v in values.items() if n not in parts and (s := _plain_shape(v))}
    plain = next(iter(ranks), own.plain)
    if not parts:
        return own if plain == own.plain else Alignment(own.labels, plain=plain)

    axes, dims, coordinates = _joined(parts)
    compare_coordinates(parts)
    order = tuple(axes)
    timed = stepped and all(ranks[name] <= len(order) for name in ranks.keys() & fields)
    if timed:
        time = _time(axes, dims, fields)
        order = (time, *(dim for dim in order if dim != time))
    turned = next((name for name in dims if not _trails(dims[name], order)), own.turned)
    if turned and plain:
        raise InputError(
            f"{plain} is a plain array, so its axes are ambiguous: the labelled arrays do not all "
            f"lie on {order} ({turned} does not). Give it labels too."
        )
    shape, indexes = tuple(axes[d].size for d in order), tuple(axes[d].labels for d in order)
    labels = replace(own.labels, dims=order, shape=shape, indexes=indexes, coordinates=coordinates)
    return Alignment(labels, dims, turned, plain, timed)


def _joined(parts: Mapping[str, Any]) -> tuple[dict[Hashable, _Axis], dict[str, Dims], tuple]:
    """Every axis, each part's dimensions, and xarray's coordinates."""
    described = {name: _labels(part) for name, part in parts.items()}
    named = {n for n, part in parts.items() if is_xarray(part) or described[n].coordinates}
    axes: dict[Hashable, _Axis] = {}
    dims: dict[str, Dims] = {}
    coordinates: list[Any] = []
    for name in sorted(parts, key=lambda name: (name not in named, -len(described[name].dims))):
        labels = described[name]
        dims[name] = labels.dims if name in named or not axes else _matched(name, labels, axes)
        before = dict(axes)
        for dim, size, index in zip(dims[name], labels.shape, labels.indexes, strict=True):
            known = axes.setdefault(dim, _Axis(name, size, index))
            comparable = index is not None and known.labels is not None
            if size != known.size or (comparable and not index.equals(known.labels)):
                raise _mismatch(name, known.owner, f"their labels along {dim!r} differ")
            if known.labels is None and index is not None:
                axes[dim] = _Axis(name, size, index)
        if name in named and any(axes[dim] is not before.get(dim) for dim in axes):
            coordinates += labels.coordinates or [_coordinates(parts[name])]
    return axes, dims, tuple(coordinates)


def compare_coordinates(parts: Mapping[str, Any]) -> None:
    """Warn if coordinates that are no index, as a map of latitude, differ. xarray drops them."""
    seen: dict[tuple, tuple[str, Any]] = {}
    for owner, part in parts.items():
        for holder in part.coordinates if isinstance(part, Labels) else [part]:
            for name, values in _unindexed(holder).items():
                first, known = seen.setdefault(
                    (name, frozenset(values.sizes.items())), (owner, values)
                )
                if known is not values and _differ(known, values):
                    warn(
                        f"{owner} and {first} differ in their coordinate {name!r}, but are paired "
                        "by position, as it is no index. Put them in one order, or drop it."
                    )


def _unindexed(holder: Any) -> dict[Hashable, Any]:
    """The coordinates in memory that lie along an axis without an index."""
    if not hasattr(holder, "xindexes") or len(holder.coords) == len(holder.xindexes):
        return {}
    bare = set(holder.dims) - set(holder.xindexes)
    variables = holder.coords.variables.items()
    return {name: v for name, v in variables if bare & set(v.dims) and v.chunks is None}


def _differ(one: Any, other: Any) -> bool:
    first, second = one.values, other.transpose(*one.dims).values
    if first.dtype.kind == second.dtype.kind == "f":
        return not np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True)
    return not one.equals(other.transpose(*one.dims))


def _matched(name: str, labels: Labels, axes: Mapping[Hashable, _Axis]) -> Dims:
    """pandas need not name its axes, so each is the one of its name or else of its labels."""
    found: list[Hashable] = []
    for own, index in reversed(list(zip(labels.dims, labels.indexes, strict=True))):
        free = [dim for dim in reversed(list(axes)) if dim not in found]
        alike = [dim for dim in free if index.equals(axes[dim].labels)]
        choices = [own] if index.name in free else alike or (free if len(axes) == 1 else [])
        if not choices:
            owner = next(iter(axes.values())).owner
            raise _mismatch(name, owner, f"no axis has the labels of its {own!r}")
        found.append(choices[0])
    return tuple(reversed(found))


def _mismatch(name: str, other: str, reason: str) -> InputError:
    return InputError(
        f"{name} and {other} are not on one grid: {reason}. Bring them to the same labels in the "
        "same order, for instance with reindex_like; or pass .values to pair them by position."
    )


def _time(axes: Mapping[Hashable, _Axis], dims: Mapping[str, Dims], weather: Mapping) -> Hashable:
    """The dimension of time: by its name or its labels, or else the first that is the weather's."""
    in_state = {dim for name in dims.keys() - {HELD, *weather} for dim in dims[name]}
    free = [dim for dim in axes if dim not in in_state]
    for dim in free:
        if str(dim).lower().endswith("time") or hasattr(axes[dim].labels, "year"):
            return dim
    for dim in free:
        if dim not in dims.get(HELD, ()):
            return dim
    raise InputError(
        "`run` needs weather with a dimension of time, which the state and the surface lack; they "
        f"have all of {tuple(axes)}. For one step, call the Stepper. `start` takes one time only."
    )


def _labels(part: Any) -> Labels:
    """Those of one array. Its coordinates, which are slow to gather, are left out."""
    if isinstance(part, Labels):
        return part
    if is_xarray(part):
        indexes = getattr(part, "indexes", {})
        return Labels(part.dims, part.shape, tuple(indexes.get(dim) for dim in part.dims))
    names = [axis.name for axis in part.axes]
    if None in names or len(set(names)) < len(names):
        names = ["index", "columns"][: part.ndim]
    return Labels(tuple(names), part.shape, tuple(part.axes))


def _coordinates(array: Any) -> Any:
    import xarray as xr

    return array.coords.to_dataset() if hasattr(array, "coords") else xr.Dataset()


def _has_axes(value: Any) -> bool:
    return (is_xarray(value) or is_pandas(value)) and value.ndim > 0


def _plain_shape(value: Any) -> tuple[int, ...]:
    """Nothing for a value that is the same in every column."""
    shape = (len(value),) if isinstance(value, list | tuple) else getattr(value, "shape", ())
    return shape if any(length != 1 for length in shape) else ()


def _in_state(key: str) -> str:
    return f"The state's {key}"


def _trails(dims: Dims, order: Dims) -> bool:
    """Whether NumPy's broadcasting pairs an array on `dims` as its labels do."""
    return dims == order[len(order) - len(dims) :]


def _laid(array: Any, dims: Dims, order: Dims) -> np.ndarray:
    """A view on the axes `order`, of length 1 along those that it lacks."""
    turned = array.transpose([dims.index(dim) for dim in order if dim in dims])
    return turned[tuple(slice(None) if dim in dims else np.newaxis for dim in order)]
