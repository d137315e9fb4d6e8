"""The reference front."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import Generator

from ..algorithms.operators.sampling import latin_hypercube
from ..arrays import Floats, Indices
from ..fronts.coverage import stretches, uncovered
from ..fronts.dominance import nondominated
from ..fronts.table import front_ids
from ..gradient.optimality import OPTIMAL
from ..gradient.sweep import Sweep
from ..problem.design_problem import DesignProblem
from .evaluator import Evaluator
from .opening import given_designs, initial_of, open_ledger
from .options import Options
from .solver_runs import SolverRuns
from .solving import SolvingRun

_RANDOM_STARTS = 32
#: With more variables than this, a start at random is seldom of use, and always costly.
_MOST_FOR_RANDOM_STARTS = 100
#: Without random starts, the scales come from this many designs, this far around the given one.
_NEARBY_DESIGNS, _NEARBY = 10, 0.2
#: A sweep gives up after this many tries for each point that was asked for.
_TRIES_PER_POINT = 3
#: So many initial designs on a front show that the space has been searched.
_A_FRONT = 5


class ReferenceSweep(SolvingRun):
    """A sweep whose answer holds converged points only."""

    def __init__(self, problem: DesignProblem, options: Options) -> None:
        super().__init__(problem, options)
        self._sweep: Sweep | None = None
        self._initial_ids, self._n_points = np.empty(0, dtype=int), options.n_points
        self.ledger = open_ledger(problem, options)
        self.ledger.note(settings={"algorithm": self.method.name, "n_points": self._n_points})

    def work(self, evaluator: Evaluator) -> str:
        runs = self.runs = SolverRuns(evaluator)
        rng, given = np.random.default_rng(self.ledger.meta["seed"]), given_designs(self.ledger)
        is_large = len(self.moving) > _MOST_FOR_RANDOM_STARTS
        is_local = len(given) and (is_large or not runs.region.cube.is_bounded)
        centre = given[0] if is_local else None
        ids = runs.evaluate(np.vstack([given, self._sample(centre, rng)]))
        self._initial_ids = ids[len(given) - len(initial_of(self.ledger)) : len(given)]
        while runs.none_succeeded:
            runs.evaluate(self._sample(centre, rng))
        solver = self.new_solver()
        known = solver.model.known().distinct()
        if is_local:
            spares = known[np.isin(known.id, self._initial_ids)]
            sweep = self._sweep = Sweep(solver, rng, spares[:0], home=(spares + known)[:1])
        else:
            sweep = self._sweep = Sweep(solver, rng, spares=known)
        offered, wanted = known[np.isin(known.id, self._initial_front())], self._n_points

        for _ in sweep.ends(after_a_swarm=len(offered) >= _A_FRONT):
            pass
        self._until_enough(sweep.branches(offered))
        self._until_enough(sweep.gaps())
        for _ in islice(sweep.left_out(), max(wanted // 4, 3)):
            pass
        missed = self._left_out(self._front(), sweep.best_known().id, however_sparse=True)
        return "incomplete" if missed else "completed"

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

    def _sample(self, centre: Floats | None, rng: Generator) -> Floats:
        """Designs all over the allowed region, or near one."""
        cube, region = self.ledger.region.cube, self.ledger.region
        if centre is None:
            unit = region.spread(latin_hypercube(cube.levels, _RANDOM_STARTS, rng), rng)
        else:
            unit = cube.encode(centre[None]).repeat(_NEARBY_DESIGNS, axis=0)
            unit[:, self.moving] += rng.uniform(-_NEARBY, _NEARBY, unit[:, self.moving].shape)
        return region.allowed(np.clip(unit, *cube.limits))[1]

    def _until_enough(self, tries: Iterator[None]) -> None:
        assert self._sweep is not None
        wanted = self._n_points
        for _ in range(_TRIES_PER_POINT * wanted):
            if nondominated(self._sweep.solutions.f).sum() >= wanted or next(tries, True):
                return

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
