"""Covering a front with solutions."""

from collections.abc import Iterator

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
from .model import Frame, least
from .solver import Solver
from .subproblem import Goal

#: Solutions closer than this, on scaled objectives, are the same point.
_SAME = 1e-3
_CANDIDATE_OFFSETS = 4000
#: A thorough sweep shares this many starts among the ends: a missed end loses a whole branch.
_STARTS_FOR_THE_ENDS = 16
#: For each end, once the space has been searched.
_FEW_STARTS = 3
_RESCALINGS = 4
_DISCRETE_STEPS = 12
#: Branches of a front are this far apart, and at least this many times its usual spacing.
_BRANCH_GAP, _BRANCH_SPACINGS = 0.03, 3

#: A design, and a move from it that has yet to be run.
Start = tuple[Designs, Floats | None]


class Sweep:
    """Finds the front's ends, and then solves wherever the front is least well known.

    Along the diagonal through any offset, the solutions so far bound the front from above, and
    their optimality bounds it from below. The next offset is the one with the widest gap between
    the two. That spends solves where the front is, whatever its shape or dimension.

    Each generator yields after every solution that it has tried for.

    Args:
        spares: Starts to try besides the best designs known. After a swarm there is no need.
        home: The start while nothing is feasible, if not the design that misses by least.
    """

    def __init__(
        self, solver: Solver, rng: Generator, spares: Designs, home: Designs | None = None
    ) -> None:
        self._solver, self._model, self._rng = solver, solver.model, rng
        self._spares, self._home = spares, home
        self._offsets = self._candidate_offsets(len(self._model.schema.objectives))
        known = self._model.known().distinct()
        self._leaders, self._n_seen = known[:0], 0
        self.solutions = known[:0]
        #: Solutions that the tries under way may yet better.
        self.provisional = known[:0]
        typical = np.median(known.f, axis=0) - known.f.min(axis=0)
        self.frame = Frame(known.f.min(axis=0), np.where(typical > 0, typical, spans(known.f)))
        if not len(spares) and home is None:
            self._rescale(known.f[known.feasible])

    def ends(self, after_a_swarm: bool = False) -> Iterator[None]:
        """Minimise each objective, and scale the front by what that gives."""
        names = [column.name for column in self._model.schema.objectives]
        ends = {f"best {name}": row for name, row in zip(names, np.eye(len(names)), strict=True)}
        if len(names) > 2:  # Such a front also has corners where all objectives but one are best.
            ends |= {f"best but for {name}": 1 - ends[f"best {name}"] for name in names}
        n_starts = max(0 if after_a_swarm else _STARTS_FOR_THE_ENDS // len(ends), _FEW_STARTS)
        n_starts = n_starts if len(self._spares) else 1
        for _ in range(_RESCALINGS):
            self.provisional += self.solutions
            self.solutions, before = self.solutions[:0], self.frame.span
            for aim, wanted in ends.items():
                weights = np.maximum(wanted, self._solver.augmentation(self.frame))
                self._solve(Goal(aim, self.frame, weights), n_starts)
                yield
            self._rescale(self.best_known().f[self._leaders.feasible])
            # On a scale that wild designs have stretched, a solver stops far too early. On one
            # that is far too small, the weight on the other objectives is too great.
            if ((self.frame.span > before / 3) & (self.frame.span < 30 * before)).all():
                break
            n_starts = min(n_starts, _FEW_STARTS)
        self.provisional = self.solutions[:0]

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
        patience = np.full(len(offsets), np.inf)
        while True:
            for point in self.frame.scaled(self.solutions.f[n_seen:]):
                ceiling = np.minimum(ceiling, (point - offsets).max(axis=1))
            n_seen, gaps = len(self.solutions), np.minimum(ceiling - floor, patience)
            if gaps.max() < self._same:
                return
            offset = offsets[gaps.argmax()]
            if self._solve(self._towards("gap", offset), 1):
                t = (self.frame.scaled(self.solutions.f) - offset).max(axis=1).min()
                floor = np.maximum(floor, t - (offsets - offset).max(axis=1))
            else:  # A failure proves nothing about the front. It only makes its vicinity wait.
                patience = np.minimum(patience, np.ptp(offsets - offset, axis=1))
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
        """To the solutions and the feasible designs `f`, whose far-off ones do not count."""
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

    def _towards(self, aim: str, offset: Floats) -> Goal:
        weights = np.full(len(offset), self._solver.augmentation(self.frame))
        return Goal(aim, self.frame, weights, offset)

    def _solve_from(self, design: Designs) -> None:
        goal = self._towards("branch", self.frame.scaled(design.f[0]))
        if solved := self._solver.solve(goal, design):
            self._add(solved)

    def _solve(self, goal: Goal, n_starts: int) -> bool:
        """Try starts until one leads to a new point that is no worse than any design seen."""
        known, best, earlier = self.best_known(), None, self.provisional
        leader = least(known, goal.cost(known))
        to_beat = goal.cost(leader)[0] + self._same if leader.feasible[0] else np.inf
        for tried, start in enumerate(self._starts(leader, goal.offset, n_starts + 1), start=1):
            solved = self._solver.solve(goal, *start)
            if solved and (best is None or solved.cost < best.cost):
                best, self.provisional = solved, earlier + solved.design
            is_settled = (
                best and best.cost <= to_beat and (goal.offset is None or self._is_new(best.design))
            )
            if tried >= n_starts and is_settled:
                break
        if best is not None:
            self._add(self._over_discrete_steps(best) if len(self._spares) else best)
        self.provisional = earlier
        return best is not None

    def _over_discrete_steps(self, best: Attempt) -> Attempt:
        """Solve again with a discrete variable one value on, for as long as that gains."""
        for _ in range(_DISCRETE_STEPS):
            beside = self._model.neighbours(best.design)
            promise = self._promise(best, beside)
            if promise.min(initial=0) > -self._same:
                break
            solved = self._solver.solve(best.goal, least(beside, promise))
            if solved is None or solved.cost > best.cost - self._same / 10:
                break
            best = solved
        return best

    def _promise(self, solved: Attempt, beside: Designs) -> Floats:
        """The change in the Lagrangian, which counts the room gained at limits, or else in f."""
        found, y = solved.optimality and solved.optimality.multipliers, self._model.runs.log.y
        if found is None or found.basis.shape[1] > 1:
            goal = solved.goal
            weights = goal.weights if goal.offset is None else np.ones(len(goal.weights))
            return (beside.f - solved.design.f) / self.frame.span @ weights
        is_response = (found.places >= 0) & (found.places < self._model.schema.n_judged)
        changes = (y[beside.id] - y[solved.design.id])[:, found.places[is_response]]
        return np.nan_to_num(changes * (found.basis[:, 0] * found.factors)[is_response]).sum(axis=1)

    def _add(self, solved: Attempt) -> None:
        if self._is_new(solved.design) and self._is_new(
            design := self._solver.strengthened(solved)
        ):
            self.solutions += design

    def _is_new(self, design: Designs) -> bool:
        distances = np.abs(self.frame.scaled(self.solutions.f) - self.frame.scaled(design.f))
        return not (distances.max(axis=1) < self._same).any()

    def _starts(self, leader: Designs, offset: Floats | None, n_spares: int) -> Iterator[Start]:
        if offset is not None and len(self.solutions) > 1:
            # Between the nearest solutions: close to the answer, and off any stationary end.
            apart = np.ptp(self.frame.scaled(self.solutions.f) - offset, axis=1)
            nearest = self.solutions[np.argsort(apart)[: len(offset)]]
            closeness = 1 / (np.sort(apart)[: len(offset)] + _SAME)
            between = np.average(nearest.x - nearest.x[0], axis=0, weights=closeness)
            yield nearest[:1], between[self._model.moving]
        if self._home is None or leader.feasible[0]:
            yield leader, None
        if self._home is not None:
            yield self._home, None
        for row in self._rng.permutation(len(self._spares))[:n_spares]:
            yield self._spares[row : row + 1], None
