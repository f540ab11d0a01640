"""From NumPy formulas to vector machine code, and its run over arrays. It knows no meteorology."""

from typing import Any, TypeAlias

#: A number, or the symbol that stands for one in every column.
Term: TypeAlias = Any
