"""The slopes that the local search has, and the runs that it needs for more."""

from collections.abc import Callable
from itertools import islice

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Mask
from ..protocol import SearchSpace
from .coordinates import Coordinates, Linearization, Point, by_distance
from .derivatives import Derivatives
from .differences import Differences
from .moves import Kind, Move, Proposal

#: How many linearizations give a center its cuts and its Hessian.
_NEARBY = 25
#: Differences are taken only if so many runs are then left to use them.
LEAST_STEPS = 20
#: Bounds the memory of one set of differences. Beyond 1,024 variables, they move in groups.
_MOST_ENTRIES = 2**20
_MOST_OPTIONS = 24

IsNew = Callable[[Floats], Mask]


class Slopes:
    """The model's derivatives if they pass their check, and else sets of finite differences.

    Args:
        points: The designs that a move may name, by id.
    """

    def __init__(
        self, space: SearchSpace, coordinates: Coordinates, points: dict[int, Point]
    ) -> None:
        self._space, self._coordinates, self._points = space, coordinates, points
        self.derivatives = Derivatives(space, coordinates)
        #: By the id of their center, the latest last.
        self.differences: dict[int, Differences] = {}

    def near(self, center: Point, count: int = _NEARBY) -> list[Linearization]:
        """The nearest first."""
        if self.derivatives.are_right:
            found = map(self.derivatives.at, by_distance(self.derivatives.points, center))
            return list(islice(filter(None, found), count))
        centers = by_distance([each.center for each in self.differences.values()], center)
        return [self.differences[point.id].linearization() for point in centers[:count]]

    def record(self, move: Move, outcome: Point | None) -> None:
        """Take in a check or a difference."""
        if move.kind is Kind.CHECK:
            self.derivatives.record_check(self._points[move.center], move.index, outcome)
        else:
            self.differences[move.center] = differences = self._differences_for(move)
            differences.finished[move.index] = outcome

    def unfinished(self, start: Point, pending: list[Move], is_new: IsNew) -> list[Proposal] | None:
        """What the check or the latest differences must still run. None once all is finished."""
        if self.derivatives.are_right is None:
            checks = [self._points[move.center] for move in pending if move.kind is Kind.CHECK]
            center = self.derivatives.center or [*checks, start][0]
            if (wanted := self.derivatives.outstanding(center, is_new)) or checks:
                return wanted
        if not self.derivatives.are_right:
            begun = [move for move in pending if move.kind is Kind.DIFFERENCE]
            if begun:
                return self._differences_for(begun[-1]).outstanding(is_new)
            if self.differences:
                return next(reversed(self.differences.values())).outstanding(is_new) or None
        return None

    def new_differences(
        self, members: list[Point], scaled: Floats, runs_left: int, is_new: IsNew
    ) -> list[Proposal]:
        """At the one of `members` that is far from all slopes, and near the knee of the front.

        Args:
            scaled: Their objectives, each spanning about 1.
        """
        count = min(int(self._coordinates.movable.sum()), _MOST_ENTRIES // len(members[0].u))
        if runs_left < count + LEAST_STEPS:
            count = 0 if self.differences else min(count, runs_left // 2)
        worth = np.prod(scaled.max(axis=0) + 0.2 - scaled, axis=1)
        if measured := [each.center.u for each in self.differences.values()]:
            worth *= cdist([point.u for point in members], measured).min(axis=1)
        center = members[int(worth.argmax())]
        return Differences(self._space, self._coordinates, center, count).outstanding(is_new)

    def other_options(self, is_new: IsNew) -> list[Proposal]:
        """Where slopes were last measured, try the discrete values of which they tell nothing."""
        space, levels = self._space, self._space.levels
        center = [self.derivatives.center, *(each.center for each in self.differences.values())][-1]
        if center is None or not levels.any():
            return []
        is_blind = space.categorical.copy()
        if self.derivatives.are_right:  # OpenMDAO has no derivatives by discrete inputs.
            is_blind |= (levels > 0) & ~self.near(center, 1)[0].slopes.any(axis=0)
        beside, found = np.vstack([space.shifted(center.x[None], k) for k in (1, -1)]), []
        for axis in np.flatnonzero(is_blind):
            values = beside[:, axis]
            if space.categorical[axis]:
                values = (np.arange(levels[axis]) + 0.5) / levels[axis]
            found += [np.where(np.arange(len(levels)) == axis, v, center.x) for v in values]
        if not found:
            return []
        x = space.allowed(np.array(found[:_MOST_OPTIONS]))
        return [(position, Move(Kind.SPARE, center.id)) for position in x[is_new(x)]]

    def _differences_for(self, move: Move) -> Differences:
        return self.differences.get(move.center) or Differences(
            self._space, self._coordinates, self._points[move.center], move.follows
        )
