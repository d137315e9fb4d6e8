"""Which point of the front to go for next: the ends, and then the widest gaps."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats
from .coordinates import Point
from .moves import Opens

#: The weight of all objectives beside a goal, which keeps its solution from being dominated. The
#: first descent to an end has more, so that it stays among sensible designs.
_AUGMENTATION, _FIRST_AUGMENTATION = 3e-3, 0.1
#: An end on which k tries were spent gets another once this times k squared goals were tried.
_END_PACE = 2
#: The least span of a front: in logarithms, and as a part of an objective's change across the cube.
_LEAST_LOG_SPAN, _LEAST_SPAN = 0.1, 0.01


class Goal(NamedTuple):
    """What a descent is after.

    With an `end`, the least value of that objective, from the design `first`. Otherwise the point
    of the true front that lies beyond the middle of two designs, which may be one and the same.
    """

    kind: Opens
    first: Point
    second: Point
    end: int | None = None

    @property
    def key(self) -> tuple[Opens, frozenset[int], int | None]:
        return self.kind, frozenset([self.first.id, self.second.id]), self.end

    @property
    def augmentation(self) -> float:
        return _FIRST_AUGMENTATION if self.kind is Opens.END else _AUGMENTATION


class Scale:
    """Measures objectives so that the designs `f` span 1 in each.

    Where the variables are sizes, an objective of one sign is taken by its logarithm, as such a
    front often spans decades.

    Args:
        reach: About how much each objective changes across the cube.

    Attributes:
        log_span: The narrowest span in logarithms, or zero if there is none.
    """

    def __init__(self, f: Floats, reach: Floats, are_sizes: bool) -> None:
        self._signs = np.sign(f[0]) * (np.sign(f) == np.sign(f[0])).all(axis=0) * are_sizes
        self._is_log, self._spans = self._signs != 0, np.ones(f.shape[1])
        least = np.where(self._is_log, _LEAST_LOG_SPAN, _LEAST_SPAN * reach)
        spans = np.maximum(np.ptp(self(f), axis=0), least)
        self._spans = np.where(spans > 0, spans, 1.0)
        self.log_span = float(min(self._spans[self._is_log], default=0))

    def __call__(self, f: Floats) -> Floats:
        logs = self._signs * np.log(np.maximum(self._signs * f, 1e-300))
        return np.asarray(np.where(self._is_log, logs, f) / self._spans)

    def middle(self, goal: Goal) -> Floats:
        a, b = goal.first.y[: len(self._spans)], goal.second.y[: len(self._spans)]
        is_geometric = self._is_log & (a * b > 0)
        return np.where(is_geometric, np.sign(a) * np.sqrt(np.abs(a * b)), (a + b) / 2)

    def units(self, f: Floats) -> Floats:
        """The change in each objective, at `f`, that measures 1."""
        return np.asarray(self._spans * np.where(self._is_log & (f != 0), np.abs(f), 1))


class Agenda:
    """The goals that were tried, and the designs that are known to be as good as they get."""

    def __init__(self, n_objectives: int) -> None:
        self._n_objectives = n_objectives
        #: How far the latest descent to each end has come.
        self.ends: dict[int, Point] = {}
        self._opened_ends: set[int | None] = set()
        self.clear()

    def clear(self) -> None:
        """New slopes make every goal worth another try."""
        self._tried: dict[object, Goal] = {}
        self._settled: set[int] = set()
        self._spent_on_ends = np.zeros(self._n_objectives)

    def opened(self, goal: Goal) -> None:
        self._tried[goal.key] = goal
        self._opened_ends.add(goal.end)
        self.charge(goal, 1.0)

    def charge(self, goal: Goal, tries: float) -> None:
        if goal.end is not None:
            self._spent_on_ends[goal.end] += tries

    def reached(self, goal: Goal, *points: Point | None) -> None:
        """Note that a descent has converged to these points."""
        for point in filter(None, points):
            self._settled.add(point.id)
            if goal.end is not None:
                again = goal._replace(first=point, second=point)
                self._tried[again.key] = again

    def goals(
        self,
        members: list[Point],
        scale: Scale,
        under_way: list[Goal],
        busy: set[int],
        care: float,
    ) -> Iterator[Goal]:
        """New goals on the front `members`: first ends, then the one furthest from all others.

        Args:
            busy: The designs that a descent is still improving.
            care: How many times more it is worth to improve a design than to fill a gap.
        """
        tried = self._tried | {goal.key: goal for goal in under_way}
        f = np.array([point.y[: self._n_objectives] for point in members])
        for end, row in enumerate(f.argmin(axis=0).tolist()):
            kind = Opens.FAR_END if end in self._opened_ends else Opens.END
            start = members[row]
            if (reached := self.ends.get(end)) and (
                start.violation or reached.y[end] < f[row, end]
            ):
                start = reached  # It could not be made feasible, and so never joined the front.
            goal = Goal(kind, start, start, end)
            is_due = len(members) < 3 or len(tried) >= _END_PACE * self._spent_on_ends[end] ** 2
            if is_due and goal.key not in tried and all(end != other.end for other in under_way):
                yield goal
        if self._n_objectives == 1:
            return

        scaled, is_settled = scale(f), np.array([p.id in self._settled for p in members])
        pairs = [(i, i) for i, p in enumerate(members) if not (is_settled[i] or p.id in busy)]
        pairs += [(max(pair), min(pair)) for pair in _neighbors(scaled)]  # From the newer one.
        goals = [(Goal(Opens.GAP, members[i], members[j]), i, j) for i, j in pairs]
        if not (goals := [entry for entry in goals if entry[0].key not in tried]):
            return
        first, second = np.array([entry[1:] for entry in goals]).T
        middles = (scaled[first] + scaled[second]) / 2
        aimed_at = [scale.middle(goal) for goal in tried.values() if goal.end is None]
        covered = scale(np.vstack([*aimed_at, f[is_settled], f[f.argmin(axis=0)]]))
        apart, worth = cdist(middles, covered).min(axis=1), np.where(first == second, care, 1.0)
        for _ in goals:
            row = int(((apart + 1e-3) * worth).argmax())
            yield goals[row][0]
            apart, worth[row] = np.minimum(apart, cdist(middles, middles[[row]])[:, 0]), -1


def _neighbors(scaled: Floats) -> list[tuple[int, int]]:
    """The pairs of rows to whose middle no third row is nearer: the edges of Gabriel's graph."""
    count, m = scaled.shape
    if m == 2:
        order = np.argsort(scaled[:, 0]).tolist()
        return list(pairwise(order))
    squares, pairs = cdist(scaled, scaled, "sqeuclidean"), []
    for i in range(count):
        is_edge = (squares[i] + squares[i + 1 :]).min(axis=1) >= squares[i, i + 1 :]
        pairs += [(i, j) for j in (i + 1 + np.flatnonzero(is_edge)).tolist()]
    return pairs
