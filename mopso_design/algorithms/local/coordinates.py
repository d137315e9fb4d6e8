"""Designs as the local models see them: sizes by their logarithms, and all responses in a row."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.designs import Designs
from ..protocol import SearchSpace

_RULE_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Point:
    """A design that ran.

    Attributes:
        x, u: Its position in the unit cube, and in `Coordinates`.
        y: The objectives, the inequalities, the equalities, and then the rules' margins.
    """

    id: int
    x: Floats
    u: Floats
    y: Floats
    violation: float


class Linearization(NamedTuple):
    """The slopes of every response at a point, by response and variable."""

    point: Point
    slopes: Floats


def by_distance(points: list[Point], center: Point) -> list[Point]:
    offsets = np.reshape([point.u for point in points], (-1, len(center.u))) - center.u
    return [points[row] for row in np.argsort(np.square(offsets).sum(axis=1), kind="stable")]


class Coordinates:
    """Each axis runs from 0 to 1, evenly in the logarithm if its variable is positive.

    Attributes:
        log_ranges: The logarithm of upper over lower bound, or zero if the axis is linear.
        are_sizes: Whether most variables are positive.
        is_equality, is_rule: For each response.
    """

    def __init__(self, space: SearchSpace) -> None:
        self._space, n = space, space.n_variables
        self.movable = ~space.categorical
        self.stepped = self.movable & (space.levels > 0)
        growth = np.zeros(n) if space.growth is None else space.growth
        self._is_warped, self._growth = growth > 0, np.where(growth > 0, growth, 1.0)
        self.log_ranges = np.log1p(growth) + space.log_ranges
        # A stepped variable's bounds lie half a cell inside the cube.
        self._inset = np.where(self.stepped, 0.5 / np.maximum(space.levels, 2), 0.0)
        known, rules = space.known, space.rule_margins(np.full((1, n), 0.5))
        counts = [part.shape[1] for part in (known.f, known.g, known.h, *rules)]
        self.n_objectives = space.n_objectives
        self.are_sizes = bool(np.mean(self.log_ranges > 0) > 0.5)
        self.is_equality = np.repeat([False, False, True, False, True], counts)
        self.is_rule = np.repeat([False, False, False, True, True], counts)

    def point(self, design: Designs) -> Point | None:
        """None if the design failed, or has a response that no model could fit."""
        y = np.concatenate([design.f[0], design.g[0], design.h[0], self._rules(design.x)[0]])
        if not np.isfinite(y).all():
            return None
        x = design.x[0]
        return Point(int(design.id[0]), x, self.from_cube(x), y, float(design.violation[0]))

    def with_rules(self, point: Point, slopes: Floats) -> Linearization:
        """With the rules' own slopes, which cost no run and which allowed runs cannot give."""
        if self.is_rule.any():
            u = point.u
            ends = np.where(u < 0.5, self.beside(u, _RULE_STEP), self.beside(u, -_RULE_STEP))
            each, moved = np.arange(len(u)), self.to_cube(ends)
            values = [
                self._rules(np.where(axes[:, None] == each, moved, point.x))
                for axes in np.split(each, each[256::256])  # In parts, to bound the memory.
            ]
            with np.errstate(all="ignore"):
                found = (np.vstack(values) - point.y[self.is_rule]).T / (ends - u)
            slopes[self.is_rule] = np.nan_to_num(found, posinf=0, neginf=0) * self.movable
        return Linearization(point, slopes)

    def from_cube(self, x: Floats) -> Floats:
        x = np.clip((x - self._inset) / (1 - 2 * self._inset), 0, 1)
        return np.where(self._is_warped, np.log1p(self._growth * x) / np.log1p(self._growth), x)

    def to_cube(self, u: Floats) -> Floats:
        x = np.where(self._is_warped, np.expm1(u * np.log1p(self._growth)) / self._growth, u)
        return np.asarray(self._inset + np.clip(x, 0, 1) * (1 - 2 * self._inset))

    def rates(self, u: Floats) -> Floats:
        """The derivative of `to_cube`."""
        logs = np.log1p(self._growth)
        rates = np.where(self._is_warped, logs * np.exp(u * logs) / self._growth, 1.0)
        return np.asarray(rates * (1 - 2 * self._inset))

    def on_grid(self, u: Floats, shift: int = 0) -> Floats:
        """With each stepped variable at its nearest value, or `shift` values further."""
        if not self.stepped.any():
            return u
        moved = self.from_cube(self._space.shifted(self.to_cube(u)[None], shift)[0])
        return np.where(self.stepped, moved, u)

    def beside(self, u: Floats, step: Floats | float) -> Floats:
        """With `step` added to each continuous variable, and each other at its next value."""
        return np.where(self.stepped, self.on_grid(u, 1 if np.max(step) > 0 else -1), u + step)

    def _rules(self, x: Floats) -> Floats:
        return np.hstack(self._space.rule_margins(x))
