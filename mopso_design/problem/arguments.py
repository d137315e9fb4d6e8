"""Designs as a user's functions receive them: dicts of named values."""

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from ..arrays import Floats
from .columns import VariableColumn


class Arguments:
    """Packs rows of variables into dicts.

    Args:
        entries: The entries of each argument, which take up `columns` in turn.

    Attributes:
        spans: The columns of each argument.
    """

    def __init__(self, columns: Sequence[VariableColumn], entries: Mapping[str, Sized]):
        self._columns, self.spans, stop = columns, dict[str, slice](), 0
        for name in entries:
            self.spans[name] = slice(stop, stop := stop + len(entries[name]))

    def array(self, name: str, x: Floats) -> Any:
        """One argument in its own type, with a design to a row."""
        column = self._columns[self.spans[name].start]
        values = x[:, self.spans[name].start if column.name == name else self.spans[name]]
        if column.kind == "choice":
            return np.array(column.choices, dtype=object)[values.astype(int)]
        return values.astype(np.int64) if column.kind == "integer" else values.copy()

    def each(self, name: str, x: Floats) -> Any:
        """The same for one design at a time, where a scalar is one of Python's own."""
        values = self.array(name, x)
        return values.tolist() if values.ndim == 1 else values

    def dicts(self, x: Floats) -> list[dict[str, Any]]:
        """One dict for each design."""
        rows = zip(*(self.each(name, x) for name in self.spans), strict=True)
        return [dict(zip(self.spans, row, strict=True)) for row in rows]
