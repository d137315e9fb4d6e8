"""A trust-region descent to one goal: its state after each run, and its next step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .coordinates import Coordinates, Linearization, Point, by_distance
from .goals import Goal, Scale
from .interior_point import Solution
from .moves import Kind, Move, Opens, level_of
from .step import Step

#: The trust region's half-width as a part of each axis, and the factors by which it changes.
_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 0.18, 0.25, 5e-4
_LEAST_FIRST_RADIUS = 0.02
_GROWTH, _SHRINKAGE = 1.5, 0.5
#: A descent has converged when a step promises less than this part of the front's span. At an
#: end the front is flat, so that a small gain may lengthen it much.
_TOLERANCE, _END_TOLERANCE = 6e-3, 1.5e-3
#: Where a front spans decades, it must also be less than this part of the values themselves.
_RELATIVE_TOLERANCE = 1.3e-3
#: The most steps of a descent; the most in a gap or without derivatives; what a failure counts.
_STEPS, _FEW_STEPS, _FAILURE_STEPS = 12, 4, 5
_CORRECTIONS = 4
#: The first correction aims inside the constraints by this part of the miss, and later ones more.
_CAUTION = 0.15
#: A correction that is longer than this gets a Jacobian of its own.
_LONG_CORRECTION = 0.01
#: How many runs shape an approximation.
_NEARBY_RUNS = 12


class Descent(NamedTuple):
    """A descent whose latest design has finished.

    Attributes:
        center, move: From where and how that design was made.
        outcome: None if it failed.
    """

    goal: Goal
    center: Point
    move: Move
    outcome: Point | None = None
    n_steps: int = 0
    n_corrections: int = 0
    has_converged: bool = False

    def after(self, center: Point, move: Move, outcome: Point | None) -> Descent:
        corrects = move.kind is Kind.CORRECTION
        return Descent(
            self.goal,
            center,
            move,
            outcome,
            self.n_steps + (_FAILURE_STEPS if outcome is None else not corrects),
            self.n_corrections + corrects,
            self.has_converged or move.kind is Kind.CONVERGED,
        )

    def is_spent(self, has_derivatives: bool) -> bool:
        is_in_gap = self.goal.first is not self.goal.second
        return self.n_steps >= (_STEPS if has_derivatives and not is_in_gap else _FEW_STEPS)

    @property
    def is_closing(self) -> bool:
        """Whether all that is left to do is to make its last design feasible."""
        return self.move.kind not in (Kind.MIDPOINT, Kind.STEP)

    @property
    def is_over(self) -> bool:
        if not self.is_closing:
            return False
        if self.move.kind is Kind.CORRECTION and (
            self.outcome is None
            or self.n_corrections >= _CORRECTIONS
            or (self.n_corrections > 1 and self.outcome.violation > self.center.violation)
        ):
            return True
        return not (self.outcome or self.center).violation


class Planned(NamedTuple):
    center: Point
    step: Floats
    move: Move


@dataclass(frozen=True)
class Stepper:
    """Plans the steps of descents from what is known at one moment.

    Attributes:
        slopes_near: Linearizations for a center, the nearest first.
        runs: The designs that descents have led to.
        is_late: Whether the budget is about to end, so that descents must close.
    """

    coordinates: Coordinates
    slopes_near: Callable[[Point], list[Linearization]]
    runs: list[Point]
    scale: Scale
    has_derivatives: bool
    is_late: bool

    def first(self, goal: Goal) -> Planned:
        center, way = goal.first, (goal.second.u - goal.first.u) * self.coordinates.movable
        radius = float(np.clip(np.abs(way).max(), _LEAST_FIRST_RADIUS, _LARGEST_RADIUS))
        if goal.second is center:
            planned = self._solved(self._step(center, goal, _FIRST_RADIUS))
        elif not self.has_derivatives:
            planned = self._solved(self._step(center, goal, radius))
        else:  # Between two optimal designs, the midpoint errs only to the second order.
            move = Move(Kind.MIDPOINT, center.id, level=level_of(radius / 2), wants_jacobian=True)
            planned = Planned(center, self.coordinates.on_grid(center.u + way / 2) - center.u, move)
        index = goal.second.id if goal.end is None else goal.end
        return planned._replace(move=planned.move._replace(opens=goal.kind, index=index))

    def next(self, descent: Descent) -> Planned | None:
        """None if the descent has ended at a feasible design."""
        if descent.is_closing:
            step = self._step(descent.outcome or descent.center, descent.goal, _FIRST_RADIUS)
            return self._corrected(step, Kind.CORRECTION, descent.n_corrections + 1)
        step, guess = self._judged(descent)
        kind = Kind.CUT_SHORT
        if not (self.is_late or descent.is_spent(self.has_derivatives)):
            planned, kind = self._solved(step, guess), Kind.CONVERGED
            if planned.move.kind is Kind.STEP and step.radius > _LEAST_RADIUS:
                return planned
        if not step.center.violation:
            return None
        return self._corrected(self._step(step.center, descent.goal, _FIRST_RADIUS), kind, 0)

    def _tolerance(self, goal: Goal) -> float:
        of_span = _END_TOLERANCE if goal.kind is Opens.FAR_END else _TOLERANCE
        return min(of_span, _RELATIVE_TOLERANCE / (self.scale.log_span or 1e-9))

    def _step(self, center: Point, goal: Goal, radius: float, refused: Point | None = None) -> Step:
        options = ~self.coordinates.movable  # Runs with other options say nothing of the slopes.
        alike = (p for p in by_distance(self.runs, center) if (p.u == center.u)[options].all())
        runs = [center, *islice(alike, _NEARBY_RUNS), refused or center]
        nearby, known = list(dict.fromkeys(runs)), self.slopes_near(center)
        return Step(self.coordinates, center, known, nearby, goal, self.scale, radius)

    def _judged(self, descent: Descent) -> tuple[Step, Solution | None]:
        """The subproblem at the latest design, or in a smaller box if the center was better."""
        goal, center, move, outcome = descent[:4]
        length = move.radius
        if outcome is not None:
            length = float(np.abs(outcome.u - center.u).max())
            step = self._step(
                outcome, goal, min(max(move.radius, _GROWTH * length), _LARGEST_RADIUS)
            )
            guess = step.first_guess(self._tolerance(goal))
            if move.kind is Kind.MIDPOINT or step.gain(center.y, guess.multipliers) < 0:
                return step, guess
        return self._step(center, goal, _SHRINKAGE * min(length, move.radius), outcome), None

    def _solved(self, step: Step, guess: Solution | None = None) -> Planned:
        tolerance = self._tolerance(step.goal)
        moved, gain = step.solve(guess or step.first_guess(tolerance), tolerance)
        kind = Kind.STEP if gain >= tolerance else Kind.CONVERGED
        move = Move(kind, step.center.id, level=level_of(step.radius))
        wants_jacobian = self.has_derivatives and kind is Kind.STEP
        return Planned(step.center, moved, move._replace(wants_jacobian=wants_jacobian))

    def _corrected(self, step: Step, kind: Kind, n_before: int) -> Planned:
        moved = step.correction(_CAUTION * 2**n_before)
        wants_jacobian = self.has_derivatives and bool(np.abs(moved).max() > _LONG_CORRECTION)
        return Planned(
            step.center, moved, Move(kind, step.center.id, wants_jacobian=wants_jacobian)
        )
