"""Choosing the designs to return: the subset of a front with the most hypervolume."""

import heapq

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Indices
from .gains import WeightedVolumes
from .gaps import Gaps
from .hypervolume import REFERENCE_POINT
from .outliers import HUGE, compress_extremes, without_outliers
from .round_off import true_front, without_round_off

#: Beyond three objectives, filtering and scoring grow too dear for more candidates than this.
_MOST_CANDIDATES = 8000
_POLISHING_PASSES = 12
_WEIGHT_OF_WHOLE = 0.1


def best_subset(f: Floats, count: int) -> Indices:
    """At most `count` non-dominated rows of `f`, each objective's best among them."""
    if f.shape[1] <= 3 or len(f) <= _MOST_CANDIDATES:
        return _best_of_all(f, count)
    # A search improves, so its latest designs are the likely ones. Any earlier design that
    # dominates a chosen one then takes its place.
    likely = np.union1d(_extremes(f), np.arange(len(f) - _MOST_CANDIDATES, len(f)))
    chosen = likely[_best_of_all(f[likely], count)]
    chosen = np.unique([_best_dominator(f, row) for row in chosen])
    return chosen[true_front(f[chosen])]


def _best_of_all(f: Floats, count: int) -> Indices:
    front = true_front(f)
    return front[_select(f[front], count)]


def _extremes(f: Floats) -> Indices:
    """A row that is best in each objective."""
    return np.unique(f.argmin(axis=0))


def _best_dominator(f: Floats, row: int) -> int:
    rivals = np.flatnonzero(f[:, 0] <= f[row, 0])
    for objective in range(1, f.shape[1]):
        rivals = rivals[f[rivals, objective] <= f[row, objective]]
    return int(rivals[np.lexsort(f[rivals].T)[0]])


def _select(front: Floats, count: int) -> Indices:
    if len(front) <= count:
        return np.arange(len(front))
    front = compress_extremes(without_round_off(front))
    front = front[:, np.ptp(front, axis=0) > 0]
    chosen = _extremes(front)[:count].tolist()
    n_pinned = len(chosen)
    # Far-off designs may be only just non-dominated, or be a true stretch such as the other
    # gauges. So the bulk of the front sets the main scale, and the whole front a second one.
    whole = (front - front.min(axis=0)) / np.ptp(front, axis=0)
    bulk = whole[without_outliers(front)].max(axis=0)
    points = whole / np.where(bulk > 1 / HUGE, bulk, 1.0)
    scalings = {1.0: points}
    if (points >= REFERENCE_POINT).any():  # These have no hypervolume on the main scale.
        scalings[_WEIGHT_OF_WHOLE] = whole
    volume = WeightedVolumes(scalings, REFERENCE_POINT)
    gaps = Gaps.of(front, bulk, count)
    for row in chosen:
        volume.add(row)
    _add_greedily(volume, chosen, len(front), count)
    _polish(volume, chosen, n_pinned, points)
    if len(gaps.across_widest(chosen)):
        _close_gaps(volume, chosen, n_pinned, gaps)
        _polish(volume, chosen, n_pinned, points, gaps)
    return np.sort(chosen)


def _add_greedily(volume: WeightedVolumes, chosen: list[int], n_points: int, count: int) -> None:
    """Gains only shrink, so a stale one is an upper bound and few need recomputing."""
    rows = np.setdiff1d(np.arange(n_points), chosen)
    heap = list(zip((-volume.gains(rows)).tolist(), rows.tolist(), strict=True))
    heapq.heapify(heap)
    while len(chosen) < count:
        best: tuple[float, int] | None = None
        fresh: list[tuple[float, int]] = []
        while heap and (best is None or heap[0][0] < best[0]):
            rows = np.array([heapq.heappop(heap)[1] for _ in range(min(len(heap), 32))])
            batch = list(zip((-volume.gains(rows)).tolist(), rows.tolist(), strict=True))
            fresh += batch
            best = min(batch if best is None else [best, *batch])
        assert best is not None
        for entry in fresh:
            if entry != best:
                heapq.heappush(heap, entry)
        chosen.append(best[1])
        volume.add(best[1])


def _close_gaps(volume: WeightedVolumes, chosen: list[int], n_pinned: int, gaps: Gaps) -> None:
    """Put rows into the gaps, in place of those that add least. At most half are changed."""
    count = len(chosen)
    while len(chosen) < count + (count - n_pinned) // 2 and len(rows := gaps.across_widest(chosen)):
        chosen.append(int(rows[volume.gains(rows).argmax()]))
        volume.add(chosen[-1])
    # What a row adds only grows as others leave, so a stale value is a lower bound.
    heap = [((False, 0.0), row) for row in sorted(chosen[n_pinned:])]
    while len(chosen) > count:
        row = heapq.heappop(heap)[1]
        others = [other for other in chosen if other != row]
        volume.remove(row)
        worth = gaps.needs(row, others), float(volume.gains(np.array([row]))[0])
        if heap and worth > heap[0][0]:
            volume.add(row)
            heapq.heappush(heap, (worth, row))
        else:
            chosen.remove(row)


def _polish(
    volume: WeightedVolumes,
    chosen: list[int],
    n_pinned: int,
    points: Floats,
    gaps: Gaps | None = None,
) -> None:
    """Move each chosen point to the best place near it: greedy choice leaves uneven gaps."""
    tree = KDTree(points)
    reach = int(np.clip(len(points) // len(chosen), 8, 256))
    for _ in range(_POLISHING_PASSES):
        before = list(chosen)
        nearby = tree.query(points[chosen], k=list(range(1, min(reach, len(points)) + 1)))[1]
        for place in range(n_pinned, len(chosen)):
            volume.remove(chosen[place])
            rows = nearby[place]
            gains = volume.gains(rows)
            if gaps is not None and gains.max() > gains[0]:
                gains *= gaps.may_replace(rows[0], chosen[:place] + chosen[place + 1 :], rows)
            if gains.max() > gains[0] and rows[gains.argmax()] not in chosen:
                chosen[place] = int(rows[gains.argmax()])
            volume.add(chosen[place])
        if chosen == before:
            return
