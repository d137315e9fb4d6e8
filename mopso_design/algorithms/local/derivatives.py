"""Slopes from the model's own Jacobians, if those pass a check."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Mask
from ..protocol import SearchSpace
from .coordinates import Coordinates, Linearization, Point
from .moves import Kind, Move, Proposal

#: The check's step is this part of each axis.
_STEP, _DIRECTIONS = 5e-4, 2
#: The disagreement that the check allows, as a part of the change that a response should show.
_TOLERANCE = 0.03
_ENTRIES_KEPT = 2**23


class Derivatives:
    """The model's Jacobians, and the check that they are right.

    Many models declare no partials, or only some, and then return zeros without an error. So the
    first Jacobians are compared with central differences along random directions. Check 2k is one
    step along direction k and has the Jacobian, and check 2k + 1 is two steps along it.

    Attributes:
        center: Where the check starts.
        are_right: None until the check is over.
        points: The designs for which a Jacobian was asked.
    """

    def __init__(self, space: SearchSpace, coordinates: Coordinates) -> None:
        self._space, self._coordinates = space, coordinates
        self.center: Point | None = None
        self.are_right = None if space.jacobian and not space.levels.all() else False
        self.points: list[Point] = []
        self._checks: dict[int, Point | None] = {}
        size = len(coordinates.is_rule) * space.n_variables
        self.at = lru_cache(max(_ENTRIES_KEPT // size, 4))(self._at)

    def outstanding(self, center: Point, is_new: Callable[[Floats], Mask]) -> list[Proposal]:
        """The checks that are neither finished nor pending."""
        rng, shape = np.random.default_rng(center.id), (_DIRECTIONS, len(center.u))
        signs = rng.choice([-1.0, 1.0], shape)
        signs = np.where(np.abs(center.u - 0.5) > 0.49, np.sign(0.5 - center.u), signs)
        directions = signs * rng.uniform(0.5, 1, shape) * (self._space.levels == 0)
        steps = (directions[:, None] * [[_STEP], [2 * _STEP]]).reshape(-1, shape[1])
        x = self._space.allowed(self._coordinates.to_cube(center.u + steps))
        return [
            (x[i], Move(Kind.CHECK, center.id, index=i, wants_jacobian=i % 2 == 0))
            for i in np.flatnonzero(is_new(x)).tolist()
            if i not in self._checks
        ]

    def record_check(self, center: Point, index: int, outcome: Point | None) -> None:
        self.center, self._checks[index] = center, outcome
        if self.are_right is None and len(self._checks) == 2 * _DIRECTIONS:
            pairs = [(self._checks[2 * k], self._checks[2 * k + 1]) for k in range(_DIRECTIONS)]
            results = [self._agree(center, near, far) for near, far in pairs if near and far]
            self.are_right = bool(results) and all(results)

    def _agree(self, center: Point, near: Point, far: Point) -> bool:
        if (known := self.at(near)) is None:
            return False
        step, change = far.u - center.u, far.y - center.y
        allowed = _TOLERANCE * np.linalg.norm(known.slopes * step, axis=1)
        # The second difference covers a kink, a slope that is truly zero, and a solver's noise.
        allowed += 2 * np.abs(far.y - 2 * near.y + center.y) + 1e-9 * np.abs(center.y)
        is_close = np.abs(change - known.slopes @ step) <= allowed
        return bool(is_close[~self._coordinates.is_rule].all())

    def _at(self, point: Point) -> Linearization | None:
        """None if the model gave no finite Jacobian there."""
        coordinates = self._coordinates
        jacobian = self._space.jacobian(point.id) if self._space.jacobian else None
        if jacobian is None or not np.isfinite(jacobian).all():
            return None
        slopes = np.zeros((len(point.y), len(point.u)))
        slopes[~coordinates.is_rule] = jacobian * coordinates.rates(point.u) * coordinates.movable
        return coordinates.with_rules(point, slopes)
