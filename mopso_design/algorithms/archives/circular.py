"""Circular crowded sorting (HTL-MOPSO, section 3.2)."""

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...compiled import kernel
from ...fronts.dominance import nondominated
from ..operators.scaling import from_ideal


def by_circular_crowding(f: Floats, capacity: int, normalize: bool = True) -> Indices:
    """Keep the non-dominated rows, removing in turn the one closest to its two neighbours."""
    front = np.flatnonzero(nondominated(f))
    if len(front) <= capacity:
        return front
    member = np.ones(len(front), dtype=bool)
    neighbors = np.full((len(front), 2), -1)
    _thin(from_ideal(f[front], normalize), capacity, member, neighbors, np.empty(len(front)))
    return front[member]


@kernel
def _thin(f: Floats, capacity: int, member: Mask, neighbors: Indices, distance: Floats) -> None:
    removed = -1  # Every row starts with -1 as its neighbours, so the first pass is step 1.
    for _ in range(len(f) - capacity):
        for row in range(len(f)):
            if member[row] and (neighbors[row, 0] == removed or neighbors[row, 1] == removed):
                distance[row] = _two_nearest(f, row, member, neighbors[row])  # Step 3
        removed = int(distance.argmin())  # Step 2
        member[removed], distance[removed] = False, np.inf


@kernel
def _two_nearest(f: Floats, row: int, member: Mask, neighbors: Indices) -> float:
    """Note the two nearest members in `neighbors`, and return their mean distance."""
    first = second = np.inf
    for other in range(len(f)):
        if member[other] and other != row:
            squared = 0.0
            for j in range(f.shape[1]):
                squared += (f[row, j] - f[other, j]) ** 2
            if squared < first:
                second, neighbors[1] = first, neighbors[0]
                first, neighbors[0] = squared, other
            elif squared < second:
                second, neighbors[1] = squared, other
    return float(first**0.5 + second**0.5) / 2
