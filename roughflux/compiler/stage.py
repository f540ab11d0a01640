"""A compiled function from named inputs to named outputs, column by column."""

from collections.abc import Mapping

from roughflux.compiler import Term, cache
from roughflux.compiler.codegen import Form, write_stage
from roughflux.compiler.graph import fields_of


def widest_vector() -> int:
    """How many float32 the processor takes in one instruction; where fewer, LLVM splits them."""
    return 16 if "+avx512f" in cache.processor()[1] else 8


class Stage:
    """The expressions `outputs`. A `hot` stage takes more columns at once."""

    def __init__(self, outputs: Mapping[str, Term], *, hot: bool = False) -> None:
        self.inputs = fields_of(outputs.values())
        self.outputs, self.hot = dict(outputs), hot
        self._addresses: dict[Form, int] = {}

    def text(self, form: Form) -> str:
        lanes, copies = (widest_vector(), 2) if self.hot else (8, 1)
        with cache.lock:
            return write_stage(self.inputs, self.outputs, form, lanes, copies)

    def address(self, form: Form) -> int:
        if form not in self._addresses:
            text = self.text(form)
            self._addresses[form] = cache.function_address("stage", text, lambda: text)
        return self._addresses[form]
