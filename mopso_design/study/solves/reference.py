"""The reference front."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.random import Generator

from ...algorithms.operators.sampling import latin_hypercube
from ...arrays import Floats, Indices
from ...fronts.coverage import stretches, uncovered
from ...fronts.dominance import nondominated
from ...fronts.table import front_ids
from ...gradient.methods import Slsqp
from ...gradient.model import variable_scales
from ...gradient.optimality import OPTIMAL
from ...gradient.sweep import Sweep
from ...problem.design_problem import DesignProblem
from ..opening import given_designs, initial_of, open_ledger
from ..options import Options
from ..running.evaluator import Evaluator
from .solver_runs import SolverRuns
from .solving import SolvingRun

_RANDOM_DESIGNS = 32
#: Without random designs, the first scales come from this many, this far around the given one.
_NEARBY_DESIGNS, _NEARBY = 6, 0.2
#: Further starts wait until the front has this many points, or all that were asked for.
_FIRST_POINTS = 20
#: The ends share this many further starts: fewer if the space has been searched, or is large.
_FURTHER_STARTS, _FEW_STARTS = 16, 6
#: With more variables than this, a solve takes dozens of iterations. So the sweep starts from
#: the given design, is coarse at first, and tries random starts only for a front this long.
_MANY_VARIABLES, _LONG_FRONT = 30, 50
#: With more variables than this, a random start is seldom of use, and always costly.
_MOST_FOR_RANDOM_STARTS = 100
#: A sweep gives up after this many tries for each point that was asked for.
_TRIES_PER_POINT = 3
#: So many initial designs on a front show that the space has been searched.
_A_FRONT = 5


class ReferenceSweep(SolvingRun):
    """A sweep whose answer holds converged points only.

    The work is ordered so that a budget that ends early leaves a well-spread front. The order does
    not depend on the budget, so a resumed run goes on where it stopped.
    """

    def __init__(self, problem: DesignProblem, options: Options) -> None:
        super().__init__(problem, options)
        self._sweep: Sweep | None = None
        self._initial_ids, self._n_points = np.empty(0, dtype=int), options.n_points
        self.ledger = open_ledger(problem, options)
        self.ledger.note(settings={"algorithm": self.method.name, "n_points": self._n_points})

    def work(self, evaluator: Evaluator) -> str:
        runs = self.runs = SolverRuns(evaluator)
        rng, given = np.random.default_rng(self.ledger.meta["seed"]), given_designs(self.ledger)
        is_large, is_bounded = len(self.moving) > _MANY_VARIABLES, runs.region.cube.is_bounded
        is_local = len(given) > 0 and (is_large or not is_bounded)
        sample = self._near(given[0], rng) if is_local else self._anywhere(rng)
        ids = runs.evaluate(np.vstack([given, sample]))
        self._initial_ids = ids[len(given) - len(initial_of(self.ledger)) : len(given)]
        while runs.none_succeeded:
            runs.evaluate(self._anywhere(rng) if is_bounded else self._near(given[0], rng))
        solver, wanted = self.new_solver(), self._n_points
        known = solver.model.known().distinct()
        home = (known[np.isin(known.id, self._initial_ids)] + known)[:1] if is_local else None
        sweep = self._sweep = Sweep(solver, rng, known[:0] if home else known, home)
        offered = known[np.isin(known.id, self._initial_front())]

        branches = sweep.branches(offered)
        if is_large and isinstance(self.method, Slsqp):
            solver.is_coarse = True
            self._spread(wanted, branches)
            solver.is_coarse = False
            sweep.polish()
        n_first = min(wanted, _FIRST_POINTS)
        tries = (
            chain(branches, sweep.gaps()) if sweep.solutions else self._spread(n_first, branches)
        )
        if n_starts := self._n_further_starts(sweep, len(offered)):
            if home:
                ids = runs.evaluate(self._anywhere(rng))
                sweep.spares = (home + runs.look_up(ids, solver.model.scaling)).distinct()
            if new_part := sweep.further_starts(n_starts):
                # The first points crowd the old part, so they count for less.
                tries = chain(branches, sweep.gaps())
                wanted = max(wanted, int(np.ceil(n_first * (1 + new_part))))
        self._until(wanted, tries)
        for _ in islice(sweep.left_out(), max(wanted // 4, 3)):
            pass
        missed = self._left_out(self._front(), sweep.best_known().id, however_sparse=True)
        return "incomplete" if missed else "completed"

    def _spread(self, n_points: int, branches: Iterator[None]) -> Iterator[None]:
        """Solve for the ends, the first branch and `n_points` in all. Returns the tries to come."""
        assert self._sweep is not None
        list(self._sweep.ends())
        if self._n_points > 2:  # A report's prices come from this solve, at the compromise.
            next(branches, None)
        self._until(n_points, tries := chain(branches, self._sweep.gaps()))
        return tries

    def _until(self, n_points: int, tries: Iterator[None]) -> None:
        assert self._sweep is not None
        for _ in range(_TRIES_PER_POINT * n_points):
            if nondominated(self._sweep.solutions.f).sum() >= n_points or next(tries, True):
                return

    def _n_further_starts(self, sweep: Sweep, n_offered: int) -> int:
        if sweep.spares:
            return _FEW_STARTS if n_offered >= _A_FRONT else _FURTHER_STARTS
        is_possible = (
            self.ledger.region.cube.is_bounded and len(self.moving) <= _MOST_FOR_RANDOM_STARTS
        )
        return _FEW_STARTS * (
            is_possible and (self._n_points >= _LONG_FRONT or not sweep.solutions)
        )

    def _front(self) -> Indices:
        sweep, done = self._sweep, self.ledger.estimates()
        solved = (sweep.solutions + sweep.provisional).id if sweep else done.ids[:0]
        return front_ids(self.problem.schema, done, self._n_points, among=solved)

    def answer(self, status: str) -> dict[str, Any]:
        front, remarks = self._front(), []
        if self._sweep is None or not len(front):
            return {"front": []}
        residuals = {solve.design: solve.kkt_residual for solve in self.solves}
        if count := sum(not residuals[id_] < OPTIMAL for id_ in front.tolist()):
            remarks.append(f"The KKT residual does not confirm {count:,} of the rows; see solves.")
        missed = self._left_out(front, offered := self._initial_front())
        if missed:
            remarks.append(f"Of the initial front, it leaves out {missed}.")
        elif len(offered) > 1:
            remarks.append("It covers the initial front.")
        if status == "incomplete" and not missed:
            missed = self._left_out(front, self._sweep.best_known().id)
            remarks.append(f"Of the best designs that were run, it leaves out {missed}.")
        return {"front": front.tolist(), "remarks": remarks}

    def _anywhere(self, rng: Generator) -> Floats:
        cube, region = self.ledger.region.cube, self.ledger.region
        unit = region.spread(latin_hypercube(cube.levels, _RANDOM_DESIGNS, rng), rng)
        return region.allowed(np.clip(unit, *cube.limits))[1]

    def _near(self, x: Floats, rng: Generator) -> Floats:
        cube, region = self.ledger.region.cube, self.ledger.region
        unit = cube.encode(x[None]).repeat(_NEARBY_DESIGNS, axis=0)
        reach = _NEARBY * variable_scales(cube, x)[self.moving]
        unit[:, self.moving] += reach * rng.uniform(-1, 1, unit[:, self.moving].shape)
        return region.allowed(np.clip(unit, *cube.limits))[1]

    def _initial_front(self) -> Indices:
        done = self.ledger.estimates()
        return front_ids(self.problem.schema, done, among=self._initial_ids)

    def _left_out(self, answer: Indices, ids: Indices, however_sparse: bool = False) -> str:
        """In words, those of the feasible designs `ids` that the answer does not cover."""
        assert self._sweep is not None
        schema, y = self.problem.schema, self.ledger.log.y
        offered = self.runs.responses(ids)
        front = schema.minimized(offered[schema.feasible(offered)])
        missed = uncovered(front, schema.minimized(y[answer]), self._sweep.scale, however_sparse)
        return stretches(front, missed, schema.objectives) if missed.any() else ""
