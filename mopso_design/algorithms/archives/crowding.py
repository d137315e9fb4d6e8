"""Archive rules by NSGA-II's crowding distance."""

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...compiled import kernel
from ...fronts.dominance import nondominated

#: Bits that say how a newcomer compares with a member in at least one objective.
_BETTER, _WORSE = 1, 2


def crowding_distance(f: Floats) -> Floats:
    """The gap between each row's neighbours, summed over the objectives; infinite at their ends."""
    columns, distance = np.ascontiguousarray(f.T, dtype=float), np.empty(len(f))
    if len(f):
        _crowding(columns, columns.argsort(kind="stable").astype(np.uint32), len(f), distance)
    return distance


def by_crowding_at_once(f: Floats, capacity: int) -> Indices:
    """NSGA-II's crowded sorting: rank once, and keep the least crowded."""
    front = np.flatnonzero(nondominated(f))
    return np.sort(front[np.argsort(-crowding_distance(f[front]), kind="stable")[:capacity]])


def by_crowding(f: Floats, capacity: int) -> Indices:
    """AgMOPSO's Algorithm 4: admit rows one by one, evicting the most crowded when full."""
    return _admit_in_turn(np.ascontiguousarray(f.T, dtype=float), capacity)


@kernel
def admit(columns: Floats, new: int, member: Mask, signs: Indices) -> int:
    """Let row `new` in unless a member is as good, and drop the members that it dominates.

    Returns the change in size. `columns` has a row per objective, and `signs` is working space.
    The loops have no early exit, so that they compile to vector instructions.
    """
    for old in range(new):
        signs[old] = 0 if member[old] else _BETTER | _WORSE
    for j in range(len(columns)):
        value = columns[j, new]
        for old in range(new):
            signs[old] |= _BETTER * (value < columns[j, old]) | _WORSE * (value > columns[j, old])
    as_good = dominated = 0
    for old in range(new):
        as_good += not signs[old] & _BETTER
        dominated += signs[old] == _BETTER
    if as_good:
        return 0
    if dominated:
        for old in range(new):
            member[old] &= signs[old] != _BETTER
    member[new] = True
    return 1 - dominated


@kernel
def _admit_in_turn(columns: Floats, capacity: int) -> Indices:
    """The first `size` entries of each row of `order` are the members, by that objective."""
    count = columns.shape[1]
    member, signs = np.zeros(count, dtype=np.bool_), np.empty(count, dtype=np.int8)
    # Unsigned, so that the compiled code need not allow for negative indices.
    order, size, distance = np.empty(columns.shape, dtype=np.uint32), 0, np.empty(count)
    for new in range(count):
        change = admit(columns, new, member, signs)
        if not member[new]:
            continue
        if change < 1:
            _close_gaps(order, size, member)
        size += change
        for j in range(len(columns)):
            place = size - 1
            while place > 0 and columns[j, order[j, place - 1]] > columns[j, new]:
                order[j, place] = order[j, place - 1]
                place -= 1
            order[j, place] = new
        if size > capacity:
            _crowding(columns, order, size, distance)
            worst, least = new, distance[new]
            for place in range(size):
                row = order[0, place]
                if distance[row] <= least and (distance[row] < least or row < worst):
                    worst, least = row, distance[row]  # Of equals, the oldest goes.
            member[worst] = False
            _close_gaps(order, size, member)
            size -= 1
    return np.nonzero(member)[0]


@kernel
def _close_gaps(order: Indices, size: int, member: Mask) -> None:
    for j in range(len(order)):
        kept = np.uint64(0)
        for place in range(size):
            order[j, kept] = row = order[j, place]
            kept += np.uint64(member[row])


@kernel
def _crowding(columns: Floats, order: Indices, size: int, distance: Floats) -> None:
    """Fill in the crowding `distance` of the first `size` rows in `order`, among themselves."""
    distance[:] = 0.0
    for j in range(len(columns)):
        first, last = order[j, 0], order[j, size - 1]
        span = columns[j, last] - columns[j, first] or 1.0
        for place in range(size - 2):
            gap = columns[j, order[j, place + 2]] - columns[j, order[j, place]]
            distance[order[j, place + 1]] += gap / span
        distance[first] = distance[last] = np.inf
