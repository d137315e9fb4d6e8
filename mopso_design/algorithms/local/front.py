"""The best designs so far, and how much a new one adds to them."""

import numpy as np

from ...arrays import Floats
from ..archives.contribution import by_contribution
from .coordinates import Point
from .goals import Scale

_CAPACITY = 300
#: Filling a gap counts for little, since any search can do that.
_FILLING = 0.2


class Front:
    """The feasible designs that no other dominates, or else the one that violates least."""

    def __init__(self, n_objectives: int, are_sizes: bool) -> None:
        self._are_sizes = are_sizes
        self.members: list[Point] = []
        self.f = np.empty((0, n_objectives))
        self.violation = np.inf

    def admits(self, f: Floats, violation: float) -> bool:
        if violation or self.violation:
            return violation < self.violation
        return not (self.f <= f).all(axis=1).any()

    def add(self, point: Point) -> float:
        """Take in a design that the front admits. Returns its gain, from 0 to 1.

        That is about the hypervolume that it adds: its lead by the additive epsilon indicator,
        times the share of the front that it passes.
        """
        f, gain, kept = point.y[: self.f.shape[1]], 1.0, np.empty(0, dtype=int)
        if point.violation:
            gain = 1 - point.violation / self.violation
        elif not self.violation:
            scale = Scale(np.vstack([self.f, f]), 0 * f, self._are_sizes)
            lead = (scale(self.f) - scale(f)).max(axis=1).min()
            kept = np.flatnonzero((self.f < f).any(axis=1))
            passed = len(self.f) - len(kept) + (f < self.f.min(axis=0)).any()
            gain = lead * min(passed / len(self.f) + _FILLING * lead, 1.0)
        self.members = [*(self.members[row] for row in kept), point]
        self.f, self.violation = np.vstack([self.f[kept], f]), point.violation
        if len(self.f) > _CAPACITY:
            kept = np.sort(by_contribution(self.f, _CAPACITY * 4 // 5))
            self.members, self.f = [self.members[row] for row in kept], self.f[kept]
        return gain
