"""Slopes from forward differences, for models without derivatives."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...arrays import Floats, Mask
from ..protocol import SearchSpace
from .coordinates import Coordinates, Linearization, Point
from .moves import Kind, Move, Proposal

#: As a part of an axis: long enough for outputs that are printed with six digits. A size may change
#: by the second number, if that is longer, since a long step biases all powers alike.
_STEP, _SIZE_STEP = 2e-3, 0.02


class Differences:
    """The `count` runs that give the slopes at one center.

    Each moves one variable. If there are fewer runs than variables, each moves a group of
    neighbors, which then share a slope. Run `count + i` is on the other side, in case i failed.
    """

    def __init__(
        self, space: SearchSpace, coordinates: Coordinates, center: Point, count: int
    ) -> None:
        self._allowed, self._coordinates = space.allowed, coordinates
        self.center, self._count = center, count
        self.finished: dict[int, Point | None] = {}
        self._fitted: tuple[int, Linearization] | None = None

    def outstanding(self, is_new: Callable[[Floats], Mask]) -> list[Proposal]:
        """The runs that are neither finished nor pending."""
        count, finished = self._count, self.finished
        tries = [i + count if finished.get(i, self.center) is None else i for i in range(count)]
        if not (wanted := [i for i in tries if i not in finished]):
            return []
        x = self._positions[wanted]
        has_moved = np.abs(x - self.center.x).max(axis=1) > 1e-9
        return [
            (x[row], Move(Kind.DIFFERENCE, self.center.id, count, wanted[row]))
            for row in np.flatnonzero(is_new(x) & has_moved)
        ]

    def linearization(self) -> Linearization:
        """From the runs that have finished. A variable that none of them moved has no slope."""
        if self._fitted is None or self._fitted[0] < len(self.finished):
            center = self.center
            ran = [center, *filter(None, self.finished.values())]
            steps = np.array([point.u - center.u for point in ran])
            changes = np.array([point.y - center.y for point in ran])
            steps[np.abs(steps) < 1e-12] = 0
            lengths = np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300
            steps, changes = steps / lengths, changes / lengths
            if np.count_nonzero(steps, axis=0).max() <= 1:
                slopes = changes.T @ steps
            else:  # Rules have moved other variables too.
                slopes = np.linalg.lstsq(steps, changes, rcond=1e-3)[0].T
            self._fitted = len(self.finished), self._coordinates.with_rules(center, slopes)
        return self._fitted[1]

    @cached_property
    def _positions(self) -> Floats:
        """First on the side where the bounds and the rules leave more room, then on the other."""
        coordinates, (x, u) = self._coordinates, (self.center.x, self.center.u)
        group = (np.cumsum(coordinates.movable) - 1) * self._count // coordinates.movable.sum()
        moves = (np.arange(self._count)[:, None] == group) & coordinates.movable
        ranges = coordinates.log_ranges
        lengths = np.where(ranges > 1, np.maximum(_SIZE_STEP / np.maximum(ranges, 1), _STEP), _STEP)
        up, down = (
            self._allowed(np.where(moves, coordinates.to_cube(coordinates.beside(u, step)), x))
            for step in (lengths, -lengths)
        )
        above, below = (np.abs((side - x) * moves).sum(axis=1) for side in (up, down))
        is_up = (above >= 0.7 * below)[:, None]
        return np.vstack([np.where(is_up, up, down), np.where(is_up, down, up)])
