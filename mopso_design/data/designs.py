"""A batch of evaluated designs, as the algorithms see it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask


@dataclass(frozen=True, slots=True, eq=False)
class Designs:
    """Evaluated designs, one to a row. Index it like an array; join two with ``+``.

    Attributes:
        id: The evaluation's number. A design proposed again has the same one.
        x: Position in the unit cube.
        f: Objectives, all to be minimised. Infinite if the run failed.
        violation: Sum of the scaled violations: zero if feasible, infinite if the run failed.
        g: Scaled inequalities, met where at most zero. NaN if the run failed.
        h: Scaled equalities, met near zero. NaN if the run failed.
    """

    id: Indices
    x: Floats
    f: Floats
    violation: Floats
    g: Floats
    h: Floats

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, rows: Indices | Mask | slice) -> Designs:
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i":  # Faster than indexing.
            return Designs(*[array.take(rows, axis=0) for array in self._arrays()])
        return Designs(*[array[rows] for array in self._arrays()])

    def __add__(self, other: Designs) -> Designs:
        pairs = zip(self._arrays(), other._arrays(), strict=True)
        return Designs(*[np.concatenate(pair) for pair in pairs])

    @property
    def feasible(self) -> Mask:
        return self.violation == 0

    @property
    def failed(self) -> Mask:
        return np.isinf(self.violation)

    def replaced(self, where: Mask, other: Designs) -> Designs:
        """These designs, with the rows of `other` where `where` is true."""
        return (self + other)[np.arange(len(self)) + len(self) * where]

    def distinct(self) -> Designs:
        """The first occurrence of each design that did not fail."""
        first = np.sort(np.unique(self.id, return_index=True)[1])
        return self[first[~self.failed[first]]]

    def _arrays(self) -> tuple[Floats, ...]:
        return self.id, self.x, self.f, self.violation, self.g, self.h
