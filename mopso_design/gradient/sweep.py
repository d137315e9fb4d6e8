"""Covering a front with solutions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.cluster.hierarchy import fclusterdata

from ..algorithms.operators.scaling import spans
from ..arrays import Floats
from ..data.designs import Designs
from ..fronts.coverage import leads, spacing, uncovered
from ..fronts.dominance import nondominated
from ..fronts.hypervolume import Scale
from ..fronts.outliers import without_outliers
from .attempt import Attempt
from .axes import Axes
from .model import Frame, least
from .solver import Solver
from .subproblem import Goal

#: Solutions closer than this, on scaled objectives, are the same point.
_SAME = 1e-3
_CANDIDATE_OFFSETS = 4000
#: An end that gains this much on the earlier solutions changes the front.
_BETTER_END = 0.01
#: The fewest starts for each end, where further ones are tried at all.
_FEWEST_STARTS = 3
_RESCALINGS = 4
_DISCRETE_STEPS = 12
#: Branches of a front are this far apart, and at least this many times its usual spacing.
_BRANCH_GAP, _BRANCH_SPACINGS = 0.03, 3

#: A design, and a move from it that has yet to be run.
Start = tuple[Designs, Floats | None]


def _typical_frame(designs: Designs) -> Frame:
    """A scale for the objectives that a few wild designs cannot stretch."""
    best = designs.f.min(axis=0)
    typical = np.median(designs.f, axis=0) - best
    return Frame(best, np.where(typical > 0, typical, spans(designs.f)))


def _is_alike(assumed: Frame, found: Frame) -> bool:
    """Whether ends that were solved for on an assumed scale hold on the one that was found.

    On a scale that wild designs have stretched, a solver stops far too early. On one that is far
    too small, the weight on the other objectives is too great.
    """
    return bool(((found.span > assumed.span / 3) & (found.span < 30 * assumed.span)).all())


class Sweep:
    """Finds the front's ends, and then solves wherever the front is least well known.

    Along the diagonal through any offset, the solutions so far bound the front from above, and
    their optimality bounds it from below. The next offset is the one with the widest gap between
    the two. That spends solves where the front is, whatever its shape or dimension.

    Each generator yields after every solution that it has tried for.

    Args:
        spares: Starts to try besides the best designs known. After a swarm there is no need.
        home: The user's design, if solves are to start there while nothing is feasible.
    """

    def __init__(
        self, solver: Solver, rng: Generator, spares: Designs, home: Designs | None = None
    ) -> None:
        self._solver, self._model, self._rng = solver, solver.model, rng
        self.spares, self._home = spares, home
        self._offsets = self._candidate_offsets(len(self._model.schema.objectives))
        known = self._model.known().distinct()
        self._leaders, self._n_seen = known[:0], 0
        self._goals: dict[int, Goal] = {}
        self._has_missed_an_end = False
        self.solutions = known[:0]
        #: Converged designs that the solves in progress may replace.
        self.provisional = known[:0]
        self.frame = _typical_frame(known)
        if not len(spares) and home is None:
            self._rescale(known.f[known.feasible])

    def ends(self) -> Iterator[None]:
        """Minimise each objective from one start, and scale the front by what that gives."""
        if self._solver.is_coarse and (m := len(self.frame.span)) > 1:
            # From the middle of the front, the way to each end is short.
            self._solve(Goal("middle", self.frame, np.full(m, 1 / m)))
        earlier = self.solutions
        for _ in range(_RESCALINGS):
            self.provisional += self.solutions
            self.solutions, before = self.solutions[:0], self.frame
            for goal in self._end_goals(self.frame):
                self._has_missed_an_end |= not self._solve(goal)
                yield
            self._rescale(self.best_known().f[self._leaders.feasible])
            if _is_alike(before, self.frame):
                break
        for row in range(len(earlier)):
            self.solutions += earlier[row : row + self._is_new(earlier[row : row + 1])]
        self.solutions = self.solutions[nondominated(self.solutions.f)]
        self.provisional = self.solutions[:0]

    def further_starts(self, n_starts: int) -> float:
        """Share more starts among the ends, as a missed end loses a whole branch.

        Returns the part of the front's extent that is new, which is zero if no end gains.
        """
        # The front so far may be a small part of the true one, so its scale will not do at first.
        before, frame = self.frame, _typical_frame(self.spares)
        is_better = self._finds_better_ends(frame, n_starts)
        if not _is_alike(frame, self.frame):
            is_better |= self._finds_better_ends(self.frame, 0)
        return max(1 - (before.span / self.frame.span).min(), _BETTER_END) if is_better else 0.0

    def branches(self, front: Designs) -> Iterator[None]:
        """Solve from the compromise of a front, and of each of its branches, largest first."""
        if len(front) < 2:
            return
        f = Scale.of(front.f)(front.f)
        gap = max(_BRANCH_GAP, _BRANCH_SPACINGS * spacing(f))
        pieces = fclusterdata(f, gap, "distance", "chebyshev")
        kinds = np.column_stack([pieces, np.delete(front.x, self._model.moving, axis=1)])
        _, branch, sizes = np.unique(kinds, axis=0, return_inverse=True, return_counts=True)
        compromise = f.max(axis=1).argmin()
        groups = [np.flatnonzero(branch.ravel() == b) for b in np.argsort(-sizes, kind="stable")]
        middles = [
            rows[np.abs(f[rows] - f[rows].mean(axis=0)).max(axis=1).argmin()]
            for rows in groups
            if compromise not in rows
        ]
        for row in [compromise, *middles]:
            self._solve_from(front[row : row + 1])
            yield

    def gaps(self) -> Iterator[None]:
        """Solve one subproblem after another, until no gap is left."""
        m = len(self.frame.span)
        if m == 1 or not len(self.solutions):
            return
        offsets = self._offsets
        floor = (-offsets).max(axis=1)  # No design is better than the ideal point.
        ceiling, n_seen = np.full(len(offsets), np.inf), 0
        priority = np.full(len(offsets), np.inf)
        while True:
            for point in self.frame.scaled(self.solutions.f[n_seen:]):
                ceiling = np.minimum(ceiling, (point - offsets).max(axis=1))
            n_seen, gaps = len(self.solutions), np.minimum(ceiling - floor, priority)
            if gaps.max() < self._same:
                return
            offset = offsets[gaps.argmax()]
            if self._solve(self._towards("gap", offset)):
                t = (self.frame.scaled(self.solutions.f) - offset).max(axis=1).min()
                floor = np.maximum(floor, t - (offsets - offset).max(axis=1))
            else:  # A failure proves nothing about the front, so nearby offsets are only put off.
                priority = np.minimum(priority, np.ptp(offsets - offset, axis=1))
            yield

    def left_out(self) -> Iterator[None]:
        """Solve from each feasible design that the solutions do not cover, furthest ahead first."""
        tried = self.solutions.f[:0]
        while len(front := self.best_known()[self._leaders.feasible]):
            solved = self.solutions.f[nondominated(self.solutions.f)]
            f = self.frame.scaled(front.f)
            is_open = uncovered(front.f, solved, self.scale, however_sparse=True)
            if not (is_open := is_open & (leads(f, self.frame.scaled(tried)) > _BRANCH_GAP)).any():
                return
            start = least(front[is_open], -leads(f, self.frame.scaled(solved))[is_open])
            tried = np.vstack([tried, start.f])
            self._solve_from(start)
            yield

    def polish(self) -> None:
        """Solve for each solution again from where it is, as after a coarse sweep."""
        for id_ in self.solutions.id[::-1]:  # The ends come last, as they can take longest.
            is_it = self.solutions.id == id_
            goal = replace(self._goals[id_], aim="polish")
            if solved := self._solver.solve(goal, self.solutions[is_it]):
                self.solutions = self.solutions[~is_it]
                self._add(solved)
        if self._has_missed_an_end and self.solutions:
            list(self.ends())

    @property
    def scale(self) -> Scale:
        """The frame, widened to take in every solution."""
        f = self.solutions.f[nondominated(self.solutions.f)]
        span = np.maximum(np.ptp(f, axis=0), self.frame.span) if len(f) else self.frame.span
        return Scale(self.frame.ideal, self.frame.ideal + span)

    def best_known(self) -> Designs:
        """The front of all the designs run or, if none is feasible, the nearest miss."""
        pool = (self._leaders + self._model.known(self._n_seen)).distinct()
        feasible, self._n_seen = pool[pool.feasible], self._model.runs.log.size
        nearest = pool[np.argsort(pool.violation, kind="stable")[:1]]
        self._leaders = feasible[nondominated(feasible.f)] if len(feasible) else nearest
        return self._leaders

    @property
    def _same(self) -> float:
        return max(_SAME, 3 * self._solver.noise(self.frame))

    def _rescale(self, f: Floats) -> None:
        """Fit the frame to the solutions and the feasible designs `f`, without outliers."""
        if len(f):
            front = f[nondominated(f)]
            front = np.vstack([self.solutions.f, front[without_outliers(front)]])
            span = np.ptp(front[nondominated(front)], axis=0)
            # Objectives that do not conflict, or only by their noise, keep their earlier scale.
            usable = span > max(1e-6, 10 * self._solver.noise(self.frame)) * self.frame.span
            self.frame = Frame(f.min(axis=0), np.where(usable, span, self.frame.span))

    def _candidate_offsets(self, m: int) -> Floats:
        """Points on the lower faces of the front's box: one for each diagonal through it."""
        offsets = self._rng.random((_CANDIDATE_OFFSETS, m))
        offsets[np.arange(len(offsets)), self._rng.integers(m, size=len(offsets))] = 0
        return offsets

    def _finds_better_ends(self, frame: Frame, n_starts: int) -> bool:
        goals, is_better, margin = self._end_goals(frame), False, max(_BETTER_END, self._same)
        for goal in goals:
            if best := self._best_solve(goal, max(n_starts // len(goals), _FEWEST_STARTS)):
                gains = (self.solutions.f - best.design.f) / self.frame.span
                dominates = (gains.min(axis=1) > -self._same) & (gains.max(axis=1) > margin)
                if dominates.any() or (gains @ (goal.weights == 1) > margin).all():
                    self._add(best)
                    is_better = True
        if is_better:
            self._rescale(self.best_known().f[self._leaders.feasible])
            list(self.ends())
        return is_better

    def _end_goals(self, frame: Frame) -> list[Goal]:
        names = [column.name for column in self._model.schema.objectives]
        ends = {f"best {name}": row for name, row in zip(names, np.eye(len(names)), strict=True)}
        if len(names) > 2:  # Such a front also has corners where all objectives but one are best.
            ends |= {f"best but for {name}": 1 - ends[f"best {name}"] for name in names}
        least_weight = self._solver.augmentation(frame)
        return [Goal(aim, frame, np.maximum(row, least_weight)) for aim, row in ends.items()]

    def _towards(self, aim: str, offset: Floats) -> Goal:
        weights = np.full(len(offset), self._solver.augmentation(self.frame))
        return Goal(aim, self.frame, weights, offset)

    def _solve_from(self, design: Designs) -> None:
        goal = self._towards("branch", self.frame.scaled(design.f[0]))
        if solved := self._solver.solve(goal, design):
            self._add(solved)

    def _solve(self, goal: Goal) -> bool:
        if best := self._best_solve(goal, 1):
            self._add(best)
        return best is not None

    def _best_solve(self, goal: Goal, n_starts: int) -> Attempt | None:
        """Try starts until one leads to a new point that is no worse than any design seen."""
        known, best, earlier = self.best_known(), None, self.provisional
        leader = least(known, goal.cost(known))
        to_beat = goal.cost(leader)[0] + self._same if leader.feasible[0] else np.inf
        is_one_try = self._solver.is_coarse and leader.feasible[0]
        for tried, start in enumerate(self._starts(leader, goal.offset, n_starts + 1), start=1):
            solved = self._solver.solve(goal, *start)
            if solved and (best is None or solved.cost < best.cost):
                best, self.provisional = solved, earlier + solved.design
            is_settled = (
                best and best.cost <= to_beat and (goal.offset is None or self._is_new(best.design))
            )
            if (tried >= n_starts and is_settled) or is_one_try:
                break
        if best and (self.spares or self._home):
            best = self._over_discrete_steps(best)
        self.provisional = earlier
        return best

    def _over_discrete_steps(self, best: Attempt) -> Attempt:
        """Solve again with a discrete variable one value on, for as long as that gains."""
        for _ in range(_DISCRETE_STEPS):
            beside = self._model.neighbours(best.design)
            changes = self._expected_change(best, beside)
            if changes.min(initial=0) > -self._same:
                break
            solved = self._solver.solve(best.goal, least(beside, changes))
            if solved is None or solved.cost > best.cost - self._same / 10:
                break
            best = solved
        return best

    def _expected_change(self, solved: Attempt, beside: Designs) -> Floats:
        """The change in the Lagrangian, which counts the room gained at limits, or else in f."""
        found, y = solved.optimality and solved.optimality.multipliers, self._model.runs.log.y
        if found is None or found.basis.shape[1] > 1:
            goal = solved.goal
            weights = goal.weights if goal.offset is None else np.ones(len(goal.weights))
            return (beside.f - solved.design.f) / self.frame.span @ weights
        is_response = (found.columns >= 0) & (found.columns < self._model.schema.n_judged)
        changes = (y[beside.id] - y[solved.design.id])[:, found.columns[is_response]]
        return np.nan_to_num(changes * (found.basis[:, 0] * found.factors)[is_response]).sum(axis=1)

    def _add(self, solved: Attempt) -> None:
        if self._is_new(solved.design):
            earlier, self.provisional = self.provisional, self.provisional + solved.design
            solved, self.provisional = self._solver.with_free_gains(solved), earlier
            self._goals[solved.design.id[0]] = solved.goal
            self.solutions += solved.design[: int(self._is_new(solved.design))]
        with self._solver.recording(solved):
            self._solver.add_local_model(solved)

    def _is_new(self, design: Designs) -> bool:
        distances = np.abs(self.frame.scaled(self.solutions.f) - self.frame.scaled(design.f))
        return not (distances.max(axis=1) < self._same).any()

    def _starts(self, leader: Designs, offset: Floats | None, n_spares: int) -> Iterator[Start]:
        if offset is not None and len(self.solutions) > 1:
            # Between the nearest solutions: close to the answer, and off any stationary end.
            apart = np.ptp(self.frame.scaled(self.solutions.f) - offset, axis=1)
            nearest = self.solutions[np.argsort(apart)[: len(offset)]]
            closeness = 1 / (np.sort(apart)[: len(offset)] + _SAME)
            axes = Axes(self._model, nearest[:1], 1.0)
            z = axes.coordinates((nearest.x - nearest.x[0])[:, self._model.moving])
            yield nearest[:1], axes.move(np.average(z, axis=0, weights=closeness))
        if self._home is None or leader.feasible[0]:
            yield leader, None
        if self._home is not None:
            yield self._home, None
        for row in self._rng.permutation(len(self.spares))[:n_spares]:
            yield self.spares[row : row + 1], None
