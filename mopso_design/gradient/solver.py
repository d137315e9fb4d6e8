"""One solve: as many passes of a method as it takes to converge."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Mask
from ..data.designs import Designs
from ..data.solves import CONVERGED
from .attempt import Attempt
from .boundaries import Boundary
from .curvature import Curvature
from .derivatives import Derivatives
from .differences import Jacobian
from .methods import INFEASIBLE, SINGULAR, STALLED, TOO_LONG, Method
from .model import Frame, stacked
from .optimality import OPTIMAL, Optimality, optimality
from .subproblem import AUGMENTATION, Blocked, Goal, MetPlateau, NoDerivatives, Stalled, Subproblem

#: The first step's length in each pass, as a part of the box. A pass that stops short of the
#: optimum has usually misjudged the curvature, so the next one starts with another.
_STRIDES = (0.7, 2.0, 0.2, 0.7)
#: A pass that ends this much worse than a design on its way has jumped out of a narrow valley.
#: The next one goes back there, with this part of the stride.
_OVERSHOOT, _CAUTION = 3e-3, 0.01
#: The tolerance of a coarse solve. It is not started again after a pass of this many iterations.
_COARSE, _REAL_PASS = 1e-4, 8
#: A coarse solve for an end that runs into failing designs settles for this part of its way.
_RETREAT = 0.25
_MOST_CUTS = 20
#: What may be left to gain at a boundary that is found by trial, on the front's scale.
_BOUNDARY_GAP = 3e-4
#: Noise beyond this part of an objective's range leaves nothing to solve for.
_TOO_NOISY = 0.05
#: A Jacobian that was taken this near a solution is used as the solution's.
_NEAR = 1e-4
#: Another design replaces a solution if it gains this much, and loses in no objective.
_FREE_GAIN = 1e-3
#: The least gain that a line search looks for, and the most line searches.
_FREE_STEP, _FREE_MOVES = 5e-3, 3
BLOCKED = "blocked by failed runs"


class Solver:
    """Solves subproblems of one model.

    Args:
        accuracy: The method's tolerance, unless the noise calls for a wider one.
        on_solve: Given each solve, and again if it changes. Without it, no run is spent on checks.

    Attributes:
        is_coarse: Whether solves stop early, and leave out free gains and the edges of failures.
    """

    def __init__(
        self,
        derivatives: Derivatives,
        method: Method,
        accuracy: float,
        on_solve: Callable[[Attempt], None] | None = None,
    ) -> None:
        self.derivatives, self.model, self.method = derivatives, derivatives.model, method
        self._accuracy, self._on_solve, self.is_coarse = accuracy, on_solve, False
        #: The constraints that have shown a plateau. They are met by trial, not by their slopes.
        self._flat: Mask = np.zeros(len(self.model.is_rule), dtype=bool)
        self._curvature, self._n_failures = Curvature(derivatives), 0

    def noise(self, frame: Frame) -> float:
        """The largest noise in the scaled objectives."""
        return float((self.derivatives.differences.noise[: len(frame.span)] / frame.span).max())

    def augmentation(self, frame: Frame) -> float:
        """The least weight on an objective that the noise in the others does not drown."""
        return float(np.clip(10 * self.noise(frame), AUGMENTATION, 0.03))

    def solve(self, goal: Goal, start: Designs, move: Floats | None = None) -> Attempt | None:
        """The solve from `start`, or from there plus `move`, if it converges."""
        with self.recording(attempt := Attempt(goal, start)):
            if move is not None:
                attempt.start = attempt.design = self.model.run(start, move[None], True)
            self.pursue(attempt)
        return attempt if attempt.status == CONVERGED else None

    def with_free_gains(self, solved: Attempt) -> Attempt:
        """A solution after `take_free_gains`, which is a solve of its own if it is called for."""
        if solved.may_be_weak and not self.is_coarse:
            solved = replace(solved, goal=replace(solved.goal, aim="free gain"), iterations=0)
            with self.recording(solved):
                self.take_free_gains(solved)
        return solved

    def add_local_model(self, solved: Attempt) -> None:
        """Give an optimal design what its prices need."""
        if solved.optimality is not None:
            solved.local_model = self._curvature.local_model(solved.design, solved.optimality)

    @contextmanager
    def recording(self, attempt: Attempt) -> Iterator[None]:
        """Charge the attempt with the runs inside and report it, also if the run ends midway."""
        before = self.model.runs.log.n_runs
        try:
            yield
        finally:
            attempt.model_runs += self.model.runs.log.n_runs - before
            if self._on_solve is not None:
                self._on_solve(attempt)

    def pursue(self, attempt: Attempt) -> None:
        """Solve from the attempt's design, and set its status."""
        frame = attempt.goal.frame
        if attempt.design.failed[0]:
            attempt.status = "start failed"
            return
        self.derivatives.differences.accuracy = _COARSE if self.is_coarse else self._accuracy
        # If solves keep failing, the noise may be greater here than where it was measured.
        self.derivatives.prepare(attempt.design, frame, afresh=self._n_failures in (2, 5, 20))
        try:
            status = self._within_cuts(attempt)
            if status == BLOCKED and self.is_coarse and attempt.goal.offset is None:
                status = self._short_of_failures(attempt)
        except NoDerivatives:
            status = "no derivatives"
        if self.noise(frame) > _TOO_NOISY:
            status = "too noisy"
        elif status == CONVERGED and attempt.optimality and np.isnan(attempt.optimality.residual):
            status = CONVERGED if len(self.model.moving) < attempt.design.x.shape[1] else "no slope"
        attempt.status = status
        self._n_failures = 0 if status == CONVERGED else self._n_failures + 1

    def assess(self, attempt: Attempt, jacobian: Jacobian | None) -> Optimality | None:
        """The optimality of the attempt's design."""
        if jacobian is None:
            return None
        differences = self.derivatives.differences
        is_flat = self._flat | (differences.is_flat & ~jacobian.matrix.any(axis=1))
        frame, cuts = attempt.goal.frame, attempt.cuts
        return optimality(
            self.model, attempt.design, jacobian, frame, differences.noise, is_flat, cuts
        )

    def take_free_gains(self, attempt: Attempt) -> None:
        """Minimise the objectives' sum while none rises. Small weights can miss such a gain."""
        frame, start = attempt.goal.frame, attempt.design
        goal = Goal("", frame, np.ones(len(frame.span)), frame.scaled(start.f[0]), is_capped=True)
        further = Attempt(goal, start, cuts=list(attempt.cuts))
        with suppress(NoDerivatives):
            is_solved = self._within_cuts(further) == CONVERGED
            if is_solved and goal.cost(start) - goal.cost(further.design) > _FREE_GAIN:
                attempt.design, attempt.cuts = further.design, further.cuts
                attempt.optimality = further.optimality
        attempt.iterations += further.iterations
        # The method gives up at a kink beyond which another objective rises. Bisection does not.
        for _ in range(_FREE_MOVES):
            if not attempt.may_be_weak or not (moved := self._free_move(attempt)):
                return
            attempt.design = moved
            self._check(attempt, moved)

    def _free_move(self, attempt: Attempt) -> Designs | None:
        """The furthest design along the free gain that is feasible and no worse, if any is."""
        assert attempt.optimality is not None
        assert attempt.optimality.free_gain is not None
        start, frame, way = attempt.design, attempt.goal.frame, attempt.optimality.free_gain
        best, reached, too_far, length = None, 0.0, np.inf, _FREE_STEP
        while too_far - reached > _FREE_STEP / 2 and length < 2:
            tried = self.model.run(start, length * way[None])
            gains = (start.f - tried.f) / frame.span
            if tried.feasible[0] and gains.min() >= -self._accuracy and gains.sum() > length / 2:
                best, reached = tried, length
            elif best is None:
                break
            else:
                too_far = length
            length = min(4 * reached, (reached + too_far) / 2)
        return best

    def _short_of_failures(self, attempt: Attempt) -> str:
        """Solve for a point before the failing designs. Finding their edge takes far more runs."""
        goal, start, model = attempt.goal, attempt.start, self.model
        way = model.position(attempt.design) - model.position(start)
        f = goal.frame.scaled(start.f + _RETREAT * (attempt.design.f - start.f))[0]
        weights = np.full(len(f), self.augmentation(goal.frame))
        nearer = Attempt(
            Goal("", goal.frame, weights, f), model.run(start, _RETREAT * way[None], True)
        )
        status = self._within_cuts(nearer)
        attempt.design, attempt.optimality = nearer.design, nearer.optimality
        attempt.iterations += nearer.iterations
        return status

    def _within_cuts(self, attempt: Attempt) -> str:
        """Solve without the flat constraints, and cut off where they or the model's runs fail."""
        cuts = attempt.cuts
        for _ in range(_MOST_CUTS):
            try:
                status, outside = self._descend(attempt), None
            except Blocked as block:
                attempt.design, outside = block.args
                status = CONVERGED if self._on_solve and not self.is_coarse else BLOCKED
            if status != CONVERGED or not (self._flat.any() or cuts or outside):
                return status
            boundary, end = Boundary(self.model, self._flat), attempt.design
            if outside is not None:
                cuts += boundary.wall(end, outside, cuts)
            elif boundary.passes(end)[0]:
                if not (loose := [cut for cut in cuts if boundary.is_loose(cut, end)]):
                    return CONVERGED
                # The boundary curves away from these planes. They follow it to the solution.
                cuts[:] = [boundary.followed(cut, end) if cut in loose else cut for cut in cuts]
            elif (inside := boundary.anchor(end, cuts)) is None:
                return INFEASIBLE
            else:
                cuts.append(cut := boundary.cut(inside, end))
                attempt.design, attempt.optimality = cut.design, None
                gap = attempt.cost - attempt.goal.cost(end)[0] - 2 * self.noise(attempt.goal.frame)
                if cut.design.feasible[0] and gap < _BOUNDARY_GAP:
                    self._check(attempt, cut.design)
                    return CONVERGED
        return TOO_LONG if outside is None else BLOCKED

    def _descend(self, attempt: Attempt) -> str:
        """Run the method, and start it again for as long as it stops short and that helps."""
        cost, has_margin, caution = attempt.goal.cost, True, 0.5 if self.is_coarse else 1.0
        previous = attempt.cost if attempt.goal.is_capped else np.inf
        for count, stride in enumerate(_STRIDES):
            if self.derivatives.differences.is_stale_at(attempt.design):
                self.derivatives.prepare(attempt.design, attempt.goal.frame)
            problem, status = self._one_pass(attempt, stride * caution, has_margin)
            end, best, is_rough = problem.here, problem.best, self.derivatives.is_rough
            tolerance = 5 * problem.noise + max(10 * problem.tolerance, 1e-4)
            lead = -np.inf if not best or end.failed[0] else (cost(end) - cost(best))[0]
            if best and lead > tolerance + _OVERSHOOT and problem.meets_constraints(end):
                attempt.design, caution = best, caution * _CAUTION
                continue
            if status == CONVERGED and problem.meets_constraints(end) and not is_rough:
                best = end
            elif not best or abs(lead) > tolerance:
                may_restart = (is_rough or problem.may_need_a_fresh_start) and count <= is_rough
                if attempt.goal.is_capped or not may_restart:
                    return status if status != CONVERGED else INFEASIBLE
                attempt.design, has_margin = problem.differentiated, not problem.is_out_by_a_margin
                continue
            attempt.design = best
            if self._on_solve is None:
                return CONVERGED if is_rough else status
            # A pass that broke down may be on the front, and yet far from its goal.
            is_optimal = self._check(attempt, problem.differentiated)
            has_broken_down = status in (INFEASIBLE, SINGULAR)
            is_enough = is_optimal or (self.is_coarse and problem.iterations >= _REAL_PASS)
            if is_enough and not has_broken_down:
                return CONVERGED
            if previous - attempt.cost < tolerance:  # A kink, in the model or in its noise.
                return status if has_broken_down and not is_optimal else CONVERGED
            previous = attempt.cost
        return STALLED

    def _check(self, attempt: Attempt, differentiated: Designs) -> bool:
        """Assess the attempt's design. Returns whether it is as optimal as can be told."""
        if self._on_solve is None:
            return False
        design, frame = attempt.design, attempt.goal.frame
        is_near = np.abs(differentiated.x - design.x).max() < _NEAR
        is_stale = self.derivatives.differences.is_stale_at(design)
        beside = differentiated if is_near else design
        jacobian = None if is_stale else self.derivatives.measured(beside, frame)
        if is_stale or (jacobian and jacobian.is_differenced and not self._has_slopes(jacobian)):
            jacobian = self.derivatives.confirmed(design, frame)
        found = attempt.optimality = self.assess(attempt, jacobian)
        return found is not None and not found.residual > OPTIMAL / 2 + 2 * found.error

    def _one_pass(
        self, attempt: Attempt, stride: float, has_margin: bool
    ) -> tuple[Subproblem, str]:
        skipped = np.zeros_like(self._flat)
        while True:
            problem = Subproblem(
                self.derivatives,
                attempt.goal,
                attempt.design,
                self._flat,
                skipped,
                attempt.cuts,
                stride,
                has_margin,
                self.is_coarse,
            )
            try:
                problem.note_progress()
                z, status = self.method.minimize(problem)
                problem.consider(problem.design(z))
            except Stalled:
                status = STALLED
            except MetPlateau as met:
                rows, attempt.design = met.args[0], problem.here
                self._flat |= rows & self._is_constant(problem.here)
                skipped = skipped | rows
                continue
            finally:
                attempt.iterations += problem.iterations
            return problem, status

    def _has_slopes(self, jacobian: Jacobian) -> bool:
        """Whether each objective has one, or is known to be flat. If not, rounding may hide it."""
        m = len(self.model.schema.objectives)
        return bool(
            (jacobian.matrix[:m].any(axis=1) | self.derivatives.differences.is_flat[:m]).all()
        )

    def _is_constant(self, design: Designs) -> Mask:
        """The responses that have the same value at other designs, unlike at a stationary point."""
        known, model = self.model.known(), self.model
        is_apart = (known.x[:, model.moving] != model.position(design)).all(axis=1)
        return np.asarray((stacked(known[is_apart]) == stacked(design)).any(axis=0))
