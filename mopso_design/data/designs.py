"""A batch of evaluated designs, as the algorithms see it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask


@dataclass(frozen=True, slots=True, eq=False)
class Designs:
    """Designs with their results, as an algorithm sees them. Each array has a row for each design.

    Index it like an array, and join two with ``+``.

    Attributes
    ----------
    id : numpy.ndarray
        The run's id. A design that is proposed again keeps its id.
    x : numpy.ndarray
        The position in the unit cube.
    f : numpy.ndarray
        The objectives, all to be minimised. They are infinite if the run failed.
    violation : numpy.ndarray
        The sum of the scaled violations: zero if feasible, and infinite if the run failed.
    g : numpy.ndarray
        The scaled inequalities, which are met where at most zero. They are NaN if the run failed.
    h : numpy.ndarray
        The scaled equalities, which are met near zero. They are NaN if the run failed.

    Examples
    --------
    >>> def feasible_ones(swarm: md.Designs, children: md.Designs) -> md.Designs:
    ...     both = swarm + children
    ...     return both[both.violation == 0]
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
