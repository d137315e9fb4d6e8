"""The archive rule of ``auto``: whole fronts first, then whatever adds most to the last one."""

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...compiled import kernel
from ...data.designs import Designs
from ...fronts.dominance import pareto_ranks
from ..operators.scaling import from_ideal


def fittest(pool: Designs, count: int) -> Designs:
    """The `count` best feasible designs, or else those that violate least."""
    feasible = pool[pool.feasible]
    if len(feasible) > count:
        return feasible[by_contribution(feasible.f, count)]
    return pool[np.argsort(pool.violation, kind="stable")[:count]]


def by_contribution(f: Floats, capacity: int) -> Indices:
    """Keep `capacity` rows, best front first. Dominated rows stay while there is room."""
    ranks = pareto_ranks(f)
    order = np.argsort(ranks, kind="stable")
    if len(f) <= capacity:
        return order
    cut = ranks[order[capacity]]
    whole, last = order[ranks[order] < cut], np.flatnonzero(ranks == cut)
    last = last[np.argsort(f[last, 0], kind="stable")]
    member, gain = np.ones(len(last), dtype=bool), np.empty(len(last))
    excess = len(whole) + len(last) - capacity
    if f.shape[1] == 2:
        links = np.stack([np.arange(len(last)) - 1, np.arange(len(last)) + 1])
        _thin_by_area(f[last], excess, member, links, gain)
    else:
        points = from_ideal(f[last])
        pinned = np.isin(np.arange(len(last)), points.argmin(axis=0))
        _thin_by_shift(points.T.copy(), excess, member, pinned, np.full(len(last), -1), gain)
    return np.concatenate([whole, last[member]])


@kernel
def _thin_by_area(f: Floats, excess: int, member: Mask, links: Indices, gain: Floats) -> None:
    """Remove in turn the row that alone dominates the least area. `f` is sorted."""
    for row in range(len(f)):
        gain[row] = _area(f, row, links[0, row], links[1, row])
    for _ in range(excess):
        worst = gain.argmin()
        member[worst], gain[worst] = False, np.inf
        before, after = links[0, worst], links[1, worst]
        if before >= 0:
            links[1, before] = after
            gain[before] = _area(f, before, links[0, before], after)
        if after < len(f):
            links[0, after] = before
            gain[after] = _area(f, after, before, links[1, after])


@kernel
def _area(f: Floats, row: int, before: int, after: int) -> float:
    if before < 0 or after >= len(f):
        return 1e308
    return float(min((f[after, 0] - f[row, 0]) * (f[before, 1] - f[row, 1]), 1e307))


@kernel
def _thin_by_shift(
    f: Floats, excess: int, member: Mask, pinned: Mask, nearest: Indices, gain: Floats
) -> None:
    """Remove in turn the row that another comes closest to dominating. `f` is transposed.

    This is shift-based density estimation (Li, Yang and Liu, 2014). Unlike a plain distance, it
    presses towards the front even when nearly all rows are non-dominated.
    """
    shifted = np.empty(len(member))
    removed = -1  # So is every row's nearest at first: the first pass measures them all.
    for _ in range(excess):
        for row in range(len(shifted)):
            if member[row] and nearest[row] == removed:
                shifted[:] = 0.0
                for j in range(len(f)):
                    own = f[j, row]
                    for other in range(len(shifted)):
                        shifted[other] += max(f[j, other] - own, 0.0) ** 2
                gain[row] = 1e300
                for other in range(len(shifted)):
                    if shifted[other] < gain[row] and member[other] and other != row:
                        gain[row], nearest[row] = shifted[other], other
                gain[row] += 1e3 * pinned[row]
        removed = int(gain.argmin())
        member[removed], gain[removed] = False, np.inf
