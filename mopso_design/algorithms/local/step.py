"""One step of a descent: the convex subproblem at its center, and the merit of an outcome."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from .approximation import Approximation, reciprocal
from .coordinates import Coordinates, Linearization, Point
from .curvature import Hessian, quasi_newton
from .cuts import cuts
from .fitting import approximate
from .goals import Goal, Scale
from .interior_point import Solution, Subproblem, solve

#: No size changes by more than this factor in one step.
_LARGEST_FACTOR = 4.0
#: Holds still the variables on which nothing depends.
_LEAST_DAMPING = 1e-4
#: The damping would cost the undamped step half of this share of its gain.
_DAMPING_SHARE = 0.35
#: How far inside its inequalities a step aims, along each axis.
_MARGIN = 2e-5
#: What the merit charges for the worst violation, even if its constraint has no multiplier.
_LEAST_PENALTY = 0.2


class Step:
    """Minimises Chebyshev's measure of the objectives inside a box around the center.

    The subproblem's rows are the responses, the cuts, and each equality from its other side.
    A constraint is divided by the sum of its slopes, so that its value is about a distance.

    Args:
        known: Slopes, at the center or else as near to it as there are any, the nearest first.
        nearby: Runs near the center.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        center: Point,
        known: list[Linearization],
        nearby: list[Point],
        goal: Goal,
        scale: Scale,
        radius: float,
    ) -> None:
        self._coordinates, self.center, self._known = coordinates, center, known
        self.goal, self.radius = goal, radius
        m, each = coordinates.n_objectives, np.arange(len(center.y))
        model = approximate(coordinates, center, known[0], nearby)
        further = cuts(coordinates, Linearization(center, model.slopes), known[1:])
        self._is_kinked = np.isin(each, further.responses)
        if center is known[0].point:  # The cuts show what the fitted shape took for curvature.
            plain = reciprocal(coordinates.log_ranges, center.y, model.slopes)
            model = (model + plain)[each + len(each) * self._is_kinked]

        target = scale.middle(goal) if goal.end is None else center.y[:m]
        units, norms = scale.units(target), np.abs(model.slopes).sum(axis=1)
        self._is_goal = each < m if goal.end is None else each == goal.end
        self._is_constraint, self._weights = each >= m, goal.augmentation * (each < m)
        #: The change of the goal's measure that the subproblem counts as 1.
        self._unit = ((self._is_goal + self._weights)[:m] * norms[:m] / units).max() or 1.0
        self._offsets = np.append(target, np.zeros(len(each) - m))
        self._factors = 1 / np.append(units * self._unit, np.where(norms > 0, norms, np.inf)[m:])

        equalities = np.flatnonzero(coordinates.is_equality)
        self._responses = rows = np.concatenate([each, further.responses, equalities])
        self._signs = np.where(np.arange(len(rows)) < len(rows) - len(equalities), 1, -1)
        model = model + further.model + model[equalities]
        self._rows = model.scaled(self._offsets[rows], self._signs * self._factors[rows])

        reach = np.minimum(radius, np.log(_LARGEST_FACTOR) / (coordinates.log_ranges + 1e-9))
        reach, u = np.where(coordinates.movable, reach, 1e-9), center.u
        self._lower = np.minimum(np.maximum(-reach, -u), coordinates.on_grid(u, -1) - u)
        self._upper = np.maximum(np.minimum(reach, 1 - u), coordinates.on_grid(u, 1) - u)
        self._damping = np.full(len(u), _LEAST_DAMPING / len(u))

    def first_guess(self, tolerance: float) -> Solution:
        """The undamped solution, roughly. It gives the multipliers that `solve` and `gain` need."""
        hessian = Hessian.of_diagonal(self._damping)
        return self._solve(self._rows, hessian, _MARGIN, tolerance / 3 / self._unit)

    def solve(self, guess: Solution, tolerance: float) -> tuple[Floats, float]:
        """The step, and the gain that it promises.

        Damping keeps variables that gain little from going to the edge of the box, where they
        would only add to the error. If the center has its own slopes and so do others, a
        quasi-Newton Hessian takes the place of the responses' curvature, as in SQP.
        """
        rows = self._rows
        gain = self._gain(self._predicted(rows, guess.step), guess.multipliers) / self._unit
        damping = self._damping + _DAMPING_SHARE * max(gain, 0) / (guess.step @ guess.step + 1e-12)
        hessian, cost = Hessian.of_diagonal(damping), Hessian.of_diagonal(0 * damping)
        if self._known[0].point is self.center and len(self._known) > 2:
            rows = rows.without_curvature()
            hessian = cost = self._hessian(guess.multipliers, damping)
        step, multipliers = self._solve(rows, hessian, _MARGIN, tolerance / 30 / self._unit)
        step = self._rounded(step)
        gain = self._gain(self._predicted(rows, step), multipliers)
        return step, float(gain - self._unit * step @ cost.times(step) / 2)

    def correction(self, caution: float) -> Floats:
        """The shortest step to feasibility. It aims inside by `caution` times the present miss."""
        is_constraint, n = self._is_constraint[self._responses], len(self._damping)
        miss = self._rows.values[is_constraint].max(initial=_MARGIN)
        rows = self._rows.scaled(0 * self._rows.values, np.where(is_constraint, 1, 1e-3))
        hessian, margin = Hessian.of_diagonal(np.full(n, 1 / (n * miss))), _MARGIN + caution * miss
        return self._rounded(self._solve(rows, hessian, margin, 1e-3 * margin).step)

    def gain(self, y: Floats, multipliers: Floats) -> float:
        """How much better than the center the responses `y` are, as a part of the front's span."""
        return self._gain((y - self._offsets) * self._factors, multipliers)

    def _hessian(self, multipliers: Floats, damping: Floats) -> Hessian:
        """That of the Lagrangian, less what the powers of the sizes and the cuts account for."""
        pull = (multipliers + self._weights) * ~self._is_kinked
        used = np.flatnonzero(np.abs(pull) > 1e-4 * np.abs(pull).max())
        pull, model = pull[used], self._rows[used]
        steps = np.array([point.u - self.center.u for point, _ in self._known])
        powers, factors = model.without_curvature(), pull * self._factors[used]
        gradients = [
            factors @ known.slopes[used] - pull @ powers.gradients(step)
            for known, step in zip(self._known, steps, strict=True)
        ]
        return quasi_newton(pull @ model.curvature + damping, steps, np.array(gradients))

    def _predicted(self, rows: Approximation, step: Floats) -> Floats:
        """Each response's value: the largest of its own row and its cuts."""
        values, is_piece = np.full(len(self._weights), -np.inf), self._signs > 0
        np.maximum.at(values, self._responses[is_piece], rows(step)[is_piece])
        return values

    def _rounded(self, step: Floats) -> Floats:
        """The step with its stepped variables on their values, and feasible if the model can tell.

        All go to the nearest value. Then, one at a time, the variable that helps most goes to
        the value on its other side.
        """
        coordinates, u = self._coordinates, self.center.u
        if not coordinates.stepped.any():
            return step
        near, up, down = (coordinates.on_grid(u + step, shift) - u for shift in (0, 1, -1))
        other, limits = (
            np.where(near < step, up, down),
            self._rows[self._is_constraint[self._responses]],
        )
        values, changes = limits(near), limits.terms(other) - limits.terms(near)
        while (missed := np.maximum(values, 0).sum()) > 0:
            left = np.maximum(values[:, None] + changes, 0).sum(axis=0)
            if left[best := left.argmin()] >= missed * (1 - 1e-9):
                break
            near[best], values, changes[:, best] = other[best], values + changes[:, best], 0
        return near

    def _gain(self, values: Floats, multipliers: Floats) -> float:
        at_center = self._rows.values[: len(values)]
        return (self._merit(at_center, multipliers) - self._merit(values, multipliers)) * self._unit

    def _merit(self, values: Floats, multipliers: Floats) -> float:
        """Midway between the Lagrangian and an exact penalty function.

        The penalty alone would refuse good steps along a curved constraint (the Maratos effect).
        """
        excess = np.where(self._coordinates.is_equality, np.abs(values), np.maximum(values, 0))
        excess *= self._is_constraint
        penalty = (
            values[self._is_goal].max()
            + 2 * np.abs(multipliers) @ excess
            + _LEAST_PENALTY * excess.max()
        )
        return float(self._weights @ values + (multipliers @ values + penalty) / 2)

    def _solve(
        self, rows: Approximation, hessian: Hessian, margin: float, tolerance: float
    ) -> Solution:
        """With a multiplier for each response."""
        responses = self._responses
        is_goal, is_constraint = self._is_goal[responses], self._is_constraint[responses]
        has_margin = is_constraint & ~self._coordinates.is_equality[responses]
        values = rows.values + margin * (has_margin & (self._factors[responses] > 0))
        worst = values + np.maximum(rows.terms(self._lower), rows.terms(self._upper)).sum(axis=1)
        # An objective that is no goal has only its weight: as a constraint, it is always met.
        values = np.where(is_goal | is_constraint, values, values - worst - 1)
        may_bind = ~is_goal & ((worst > 0) | ~is_constraint)
        kept = np.append(np.flatnonzero(is_goal), np.flatnonzero(may_bind))
        problem = Subproblem(
            replace(rows, values=values)[kept],
            int(is_goal.sum()),
            self._weights[responses[kept]],
            hessian,
            self._lower,
            self._upper,
        )
        with np.errstate(all="ignore"):
            step, found = solve(problem, tolerance)
        for bound in (self._lower, self._upper):  # An interior point never quite gets there.
            step = np.where(np.abs(step - bound) < margin / 10, bound, step)
        multipliers = np.bincount(responses[kept], found * self._signs[kept], len(self._weights))
        return Solution(step * self._coordinates.movable, multipliers)
