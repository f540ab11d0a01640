"""A compiled function from named inputs to named outputs, column by column."""

import hashlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache as once
from types import FunctionType
from typing import Any

from roughflux.compiler import Term, cache
from roughflux.compiler.codegen import Form, write_stage
from roughflux.compiler.graph import fields_of


def widest_vector() -> int:
    """How many float32 the processor takes in one instruction; where fewer, LLVM splits them."""
    return 16 if "+avx512f" in cache.processor()[1] else 8


class Stage:
    """The expressions `outputs`. A `hot` stage takes more columns at once."""

    def __init__(self, outputs: Mapping[str, Term], *, hot: bool = False) -> None:
        self.inputs, self.outputs, self.hot = fields_of(outputs.values()), list(outputs), hot
        self._expressions: Callable[[], Mapping[str, Term]] = dict(outputs).copy
        self._identity: str | None = None
        self._addresses: dict[Form, int] = {}

    def text(self, form: Form) -> str:
        lanes, copies = (widest_vector(), 2) if self.hot else (8, 1)
        with cache.lock:
            return write_stage(self.inputs, self._expressions(), form, lanes, copies)

    def address(self, form: Form) -> int:
        if form not in self._addresses:
            text = once(lambda: self.text(form))
            shape = [form.storage, form.listed, sorted(form.uniform), widest_vector()]
            identity = self._identity and f"{self._identity} {shape}"
            digest = cache.noted(identity, lambda: hashlib.sha256(text().encode()).hexdigest())
            self._addresses[form] = cache.function_address("stage", digest, text)
        return self._addresses[form]


Traced = tuple[dict[str, Stage], Any]


def remembered(arguments: object, trace: Callable[[], Traced]) -> Traced:
    """The stages that `trace` makes of these `arguments`, and its other facts, which fit in JSON.

    Tracing takes far longer than loading. So if the arguments are all the package's own, the
    stages' outlines are noted in the cache, and `trace` is called only for code that is not there.
    """
    identity = _spelled(arguments)
    traced = once(trace)

    def outline() -> list:
        with cache.lock:
            stages, facts = traced()
        return [{key: [s.inputs, s.outputs, s.hot] for key, s in stages.items()}, facts]

    def restored(key: str, inputs: list[str], outputs: list[str], hot: bool) -> Stage:
        stage = Stage({}, hot=hot)
        stage.inputs, stage.outputs = inputs, outputs
        stage._expressions = lambda: traced()[0][key]._expressions()
        stage._identity = identity and f"{identity} {key}"
        return stage

    outlines, facts = cache.noted(identity, outline)
    return {key: restored(key, *rest) for key, rest in outlines.items()}, facts


def _spelled(value: Any) -> str | None:
    """A text that is the same for equal values in any process; None if they hold a user's code."""
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if isinstance(value, type | FunctionType):
        module, name = value.__module__, value.__qualname__
        ours = module.startswith("roughflux.") and getattr(sys.modules.get(module), name, None)
        return f"{module}.{name}" if ours is value else None
    if isinstance(value, tuple | list):
        parts = list(map(_spelled, value))
    elif isinstance(value, frozenset | dict):
        parts = list(map(_spelled, sorted(value.items() if isinstance(value, dict) else value)))
    elif is_dataclass(value):
        parts = [_spelled(type(value)), *(_spelled(getattr(value, f.name)) for f in fields(value))]
    else:
        return None
    return None if None in parts else f"({', '.join(map(str, parts))})"
