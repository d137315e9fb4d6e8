"""One scalarised subproblem, in the form that a nonlinear programming solver takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from ..arrays import Floats, Mask
from ..data.designs import Designs
from .axes import Axes
from .boundaries import Cut
from .derivatives import Derivatives
from .differences import Jacobian
from .model import Frame, stacked

#: The weight on every objective that keeps a solution from being weakly dominated.
AUGMENTATION = 1e-3
#: A solve on a rough model is over when this many iterations in a row gain less than the noise,
#: or than this. A smooth model gets more iterations, as only a kink slows it for good.
_PATIENCE, _CREEP = 3, 1e-5
#: Unit normals that leave less than this, over their number, outside the span of the others add no
#: constraint. Curved equalities that imply each other are dependent only where they hold exactly.
_DEPENDENT = 1e-3
_WIDEST_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise ``t + weights @ f`` subject to ``f <= offset + t``, on scaled objectives.

    This is the scalarisation of Pascoletti and Serafini. Unlike a weighted sum alone, it reaches
    the concave parts of a front. Without `offset`, t is zero.

    Attributes:
        aim: What the solve is for, in words.
        is_capped: Whether t is zero in spite of an offset.
    """

    aim: str
    frame: Frame
    weights: Floats
    offset: Floats | None = None
    is_capped: bool = False

    def t(self, designs: Designs) -> Floats:
        if self.offset is None or self.is_capped:
            return np.zeros(len(designs))
        return (self.frame.scaled(designs.f) - self.offset).max(axis=1)

    def cost(self, designs: Designs) -> Floats:
        return self.frame.scaled(designs.f) @ self.weights + self.t(designs)


class NoDerivatives(Exception):
    """The model, or every run beside a design, has failed."""


class Stalled(Exception):
    """The noise hides any further gain."""


class Blocked(Exception):
    """Step after step leads to designs that fail. The arguments: the last that ran, and one."""


class MetPlateau(Exception):
    """Constraints at or beyond their limits have no slope. The argument says which."""


class Subproblem:
    """Minimise ``objective(z)`` with ``constraints(z)`` at most zero, or zero for the last ones.

    z is the move from the start on `Axes`, followed by t. Each constraint is scaled so that one
    `tolerance` suits them all, and an inequality is tightened by as much, which keeps the solution
    strictly inside its limit.

    Args:
        flat: The constraints that are left to the caller.
        skipped: Others without a slope at the start, which are left out in the hope that they hold.
        stride: See `Axes`.
        has_margin: Whether to tighten the inequalities.
        is_coarse: Whether to give up soon after runs begin to fail.

    Attributes:
        best: The iterate of least cost that meets the constraints, if there is one.
        differentiated: The latest iterate with a Jacobian.
        noise: The noise in the objective.
    """

    def __init__(
        self,
        derivatives: Derivatives,
        goal: Goal,
        start: Designs,
        flat: Mask,
        skipped: Mask,
        cuts: Sequence[Cut],
        stride: float,
        has_margin: bool,
        is_coarse: bool,
    ) -> None:
        self._derivatives, self._model, self._goal = derivatives, derivatives.model, goal
        model, self._flat, self._ignored = self._model, flat, flat | skipped
        self._origin = self._asked = model.position(start)
        self.here = self.differentiated = start
        self.best: Designs | None = None
        #: The last design that failed since the latest iterate, and how many in a row had one.
        self._failed: Designs | None = None
        self._n_blocked = self._n_failed = 0
        self._is_coarse, accuracy = is_coarse, derivatives.differences.accuracy
        self._previous, self._idle, self.iterations = (np.inf, np.inf), 0, 0
        self._jacobian = self._differentiate()
        self._values = stacked(start)[0]

        m, noise = len(goal.weights), derivatives.differences.noise
        self.noise = float((noise[:m] / goal.frame.span).max())
        self.tolerance = max(accuracy, min(self.noise / 10, _WIDEST_TOLERANCE))
        floor = max(accuracy, self.tolerance / 10)
        allowed = np.maximum(2 * noise, floor * model.sizes(goal.frame))
        slopes = np.linalg.norm(self._jacobian.matrix[model.equalities], axis=1)
        allowed[model.equalities] = np.minimum(
            np.maximum(2 * noise[model.equalities], floor * slopes), model.tolerances / 2
        )
        self._allowed = np.maximum(allowed, 1e-100)
        self._gain = self.tolerance / self._allowed
        self._limits = np.where(model.inequalities & has_margin, -allowed, 0.0)
        if goal.is_capped:  # The start may be too near its limits to leave room for a margin.
            self._limits = (
                np.minimum(np.maximum(self._limits, self._values), 0) * model.inequalities
            )
        has_t = goal.offset is not None and not goal.is_capped
        if goal.offset is not None:
            self._limits[:m] = goal.frame.ideal + goal.offset * goal.frame.span
        self._by_t = np.pad(goal.frame.span * has_t, (0, len(allowed) - m))
        self._used = ~self._ignored & ((np.arange(len(allowed)) >= m) | (goal.offset is not None))
        # An equality that cannot leave its tolerance within the box has only round-off for slopes.
        self._used[model.equalities] &= slopes > model.tolerances
        self._normals = np.array([cut.normal for cut in cuts]).reshape(-1, len(self._origin))
        self._clearances = np.array([cut.clearance(self._origin) for cut in cuts])

        self.start = np.append(0 * self._origin, goal.t(start))
        self._axes = Axes(model, start, stride, self._objective_slopes(start))
        self.lower = np.append(
            self._axes.coordinates(model.lower - self._origin), -np.inf if has_t else 0
        )
        self.upper = np.append(self._axes.coordinates(model.upper - self._origin), np.inf)

    @property
    def n_inequalities(self) -> int:
        return len(self._normals) + int((self._used & ~self._model.equalities).sum())

    @property
    def n_equalities(self) -> int:
        return int((self._used & self._model.equalities).sum())

    @property
    def is_out_by_a_margin(self) -> bool:
        """Whether the latest iterate is on the limits but not inside, as if there were no room."""
        excess = (self._values / self._allowed)[self._used & self._model.inequalities]
        return bool(-0.5 < excess.max(initial=-1) < 2)

    @property
    def may_need_a_fresh_start(self) -> bool:
        """Whether what this subproblem assumed may be what kept it from a feasible solution."""
        broken = self._model.broken(self.differentiated)[0]
        return self.is_out_by_a_margin or bool((broken & ~self._used & ~self._flat).any())

    def drop_redundant(self) -> None:
        """Leave out what the equalities imply. An active-set method needs independent normals."""
        model, (matrix, noise, gain, *_) = self._model, self._jacobian
        if not len(rows := np.flatnonzero(self._used & model.equalities)):
            return
        lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)
        least = np.minimum(_DEPENDENT / len(rows) + 5 * noise * np.linalg.norm(gain) / lengths, 0.5)
        triangle, order = qr((matrix[rows] / lengths[rows, None]).T, mode="r", pivoting=True)
        self._used[rows], diagonal = False, np.abs(np.diag(triangle))
        rows = rows[order[: len(diagonal)]]
        rows = rows[diagonal > least[rows]]
        self._used[rows] = True
        if not len(others := np.flatnonzero(self._used & model.inequalities)):
            return
        mixes = np.linalg.lstsq(matrix[rows].T, matrix[others].T, rcond=None)[0].T
        outside = np.linalg.norm(matrix[others] - mixes @ matrix[rows], axis=1) / lengths[others]
        is_held = np.abs(self._values[others] - mixes @ self._values[rows]) < self._allowed[others]
        is_held &= (outside < least[others]) & mixes.any(axis=1)
        # Where they hold an inequality at its limit, their own tolerance must give the margin.
        for row, mix in zip(others[is_held], mixes[is_held], strict=True):
            self._limits[rows] -= 5 * self._allowed[row] * mix / (mix @ mix)
            self._used[row] = False

    def objective(self, z: Floats) -> float:
        """NaN where the model fails, as are the constraints."""
        goal = self._goal
        return z[-1] + goal.weights @ goal.frame.scaled(self._at(z)[: len(goal.weights)])

    def gradient(self, z: Floats) -> Floats:
        weights = self._goal.weights / self._goal.frame.span
        return np.append(weights @ self._slopes(z)[: len(weights)] * self._axes.rates(z[:-1]), 1.0)

    def constraints(self, z: Floats) -> Floats:
        values = (self._at(z) - self._limits - z[-1] * self._by_t) * self._gain
        cuts = self._normals @ self._axes.move(z[:-1]) - self._clearances
        return np.concatenate([cuts, values[self._used]])

    def jacobian(self, z: Floats) -> Floats:
        used, n_cuts = self._used, len(self._normals)
        matrix = np.zeros((n_cuts + used.sum(), len(z)))
        matrix[:n_cuts, :-1] = self._normals
        matrix[n_cuts:, :-1] = self._slopes(z)[used] * self._gain[used, None]
        matrix[:, :-1] *= self._axes.rates(z[:-1])
        matrix[n_cuts:, -1] = -(self._by_t * self._gain)[used]
        return matrix

    def design(self, z: Floats) -> Designs:
        self._at(z)
        return self.here

    def consider(self, design: Designs) -> None:
        """Let a design be the `best`, if it is."""
        cost = self._goal.cost
        if self.meets_constraints(design) and (not self.best or cost(design) <= cost(self.best)):
            self.best = design

    def meets_constraints(self, design: Designs) -> bool:
        """Whether a design is feasible but for the flat constraints."""
        m = len(self._goal.weights)
        if self._goal.is_capped and (design.f > self._limits[:m] + self._allowed[:m]).any():
            return False
        if design.failed[0] or not self._flat.any():
            return bool(design.feasible[0])
        return not (self._model.broken(design)[0] & ~self._flat).any()

    def _objective_slopes(self, start: Designs) -> Floats:
        """The size of the slopes along each axis, weighted as at a likely solution."""
        goal = self._goal
        slopes = np.abs(self._jacobian.matrix[: len(goal.weights)]) / goal.frame.span[:, None]
        if goal.offset is None:
            return goal.weights @ slopes
        # At a solution the objectives pull equally hard, so the steeper one has less weight.
        shares = 1 / (np.linalg.norm(slopes * self._model.variable_scales(start), axis=1) + 1e-12)
        return (goal.weights + shares / shares.sum()) @ slopes

    def _at(self, z: Floats) -> Floats:
        model = self._model
        asked = np.clip(self._origin + self._axes.move(z[:-1]), model.lower, model.upper)
        if not np.isfinite(asked).all():
            raise NoDerivatives
        if not np.array_equal(asked, self._asked):
            base = self.differentiated
            move = (asked - model.position(base))[None]
            self.here, self._asked = model.run(base, move, for_gradient=True), asked
            self._failed = self.here if self.here.failed[0] else self._failed
            self._n_failed += int(self.here.failed[0])
            if self._is_coarse and self._n_failed > _PATIENCE + self.iterations / 2:
                raise Blocked(base, self.here)
            self._values = np.where(self.here.failed, np.nan, stacked(self.here)[0])
            if model.has_rules and not self.here.failed[0]:
                # The run was moved into the region. Extrapolate to the point that was asked for.
                self._values += self._jacobian.matrix @ (asked - model.position(self.here))
                self._values[model.is_rule] = model.rule_values(base, move)[0]
        return self._values

    def _slopes(self, z: Floats) -> Floats:
        self._at(z)
        if self.here is not self.differentiated:
            self._n_blocked = 0 if self._failed is None else self._n_blocked + 1
            if self.here.failed[0]:
                raise Blocked(self.differentiated, self.here)
            if self._n_blocked >= _PATIENCE:
                raise Blocked(self.here, self._failed)
            self._failed = None
            self._jacobian, self.differentiated = self._differentiate(), self.here
            self.iterations += 1
            self.note_progress()
        return self._jacobian.matrix

    def _differentiate(self) -> Jacobian:
        jacobian = None if self.here.failed[0] else self._derivatives.jacobian(self.here)
        if jacobian is None:
            raise NoDerivatives
        return jacobian

    def note_progress(self) -> None:
        """Look at an iterate that has just been differentiated, the start among them."""
        model, here = self._model, self.here
        has_room = np.where(model.equalities, False, stacked(here)[0] < -self._allowed)
        is_level = (model.inequalities | model.equalities) & ~self._jacobian.matrix.any(axis=1)
        if (plateau := is_level & ~has_room & ~self._ignored).any():
            raise MetPlateau(plateau)
        self.consider(here)
        cost, violation = self._goal.cost(here)[0], here.violation[0]
        has_moved = abs(cost - self._previous[0]) > 2 * self.noise + max(self.tolerance, _CREEP)
        self._idle = 0 if has_moved or violation < self._previous[1] / 2 else self._idle + 1
        self._previous = cost, violation
        patience = _PATIENCE if self._derivatives.is_rough else 3 * _PATIENCE + len(self._origin)
        if self._idle >= patience:
            raise Stalled
