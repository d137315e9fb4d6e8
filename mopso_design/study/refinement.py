"""Refining the rows of a front."""

from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np

from ..arrays import Floats, Indices
from ..data.designs import Designs
from ..data.log import RunLog
from ..data.result import Result
from ..data.solves import CONVERGED
from ..errors import InputError, StorageError
from ..execution.runner import Runner
from ..fronts.table import front_ids
from ..gradient.attempt import Attempt
from ..gradient.model import Frame, least
from ..gradient.solver import Solver
from ..gradient.subproblem import Goal
from ..storage.run_file import StoredRun
from .options import Options
from .solving import ACCURACY, SolvingRun

#: On scaled objectives: a loss that counts as none, and the least gain that is worth a move.
_NO_WORSE, _BETTER = 10 * ACCURACY, 100 * ACCURACY


class Refinement(SolvingRun):
    """One solve from each row of a front, towards designs that dominate it."""

    kind = "refinement"

    def __init__(
        self, runner: Runner, options: Options, step: Any, solver: str, earlier: Result, rows: Any
    ) -> None:
        budget = options.max_evaluations + earlier.n_evaluations
        super().__init__(runner, replace(options, max_evaluations=budget), step, solver)
        schema, done = self.problem.schema, earlier.estimates
        if earlier.schema != schema:
            difference = earlier.schema.difference(schema)
            raise InputError(f"The result is that of another problem: {difference}.")
        if not earlier.success:
            raise InputError("The result has no design to refine.")
        history = self.evaluator.history = RunLog.of(done)
        history.extra_runs = earlier.n_evaluations - history.n_runs
        self.settings = earlier.settings | {"refined": True}
        known = self.evaluator.known().distinct()  # A stand-in gives a solver nothing to follow.
        chosen = _chosen_ids(earlier, rows)
        self._earlier, self._sources = earlier, chosen[np.isin(chosen, known.id)]
        if not len(self._sources):
            raise InputError("Every row to refine holds a stand-in for a failure.")
        self._ids = self._sources.copy()
        self._digest = crc32(done.y.tobytes(), crc32(done.x.tobytes()))
        feasible = known.f[known.feasible]
        front = known.f[np.isin(known.id, [*earlier.front_ids, *self._sources])]
        span, overall = np.ptp(front, axis=0), np.ptp(feasible, axis=0)
        self._frame = Frame(
            front.min(axis=0), np.select([span > 0, overall > 0], [span, overall], 1.0)
        )

    def open(self, wait: float = 0.0) -> None:
        super().open(wait)
        self.note(refines=self._digest, earlier_gradients=self._earlier.n_gradients)

    def resume_from(self, stored: StoredRun) -> list[int]:
        if stored.meta.get("refines", self._digest) != self._digest:
            raise StorageError(
                f"{self.options.run_dir} holds the refinement of another result. Choose another "
                "directory."
            )
        return super().resume_from(stored)

    def work(self) -> None:
        self._ids = self._sources.copy()
        solver, history = self.new_solver(), self.evaluator.history
        for row, id_ in enumerate(self._sources):
            source, frame = self.evaluator.look_up(id_[None], solver.model.scaling), self._frame
            weights = np.full(len(frame.span), solver.augmentation(frame))
            attempt = Attempt(Goal(f"row {id_}", frame, weights, frame.scaled(source.f[0])), source)
            first, runs_before = history.size, history.n_runs
            try:
                try:
                    solver.pursue(attempt)
                    if attempt.may_be_weak:
                        solver.take_free_gains(attempt)
                finally:
                    solution = attempt.design
                    attempt.design = self._best_met(solver, attempt, source, first)
                    self._ids[row], attempt.optimality = attempt.design.id[0], None
                jacobian = solver.derivatives.confirmed(attempt.design, frame)
                attempt.optimality = solver.assess(attempt, jacobian)
                if attempt.status == CONVERGED and attempt.optimality is not None:
                    # It may have been passed over for being worse in an objective's last digit.
                    lead = (frame.scaled(attempt.design.f) - frame.scaled(solution.f)).max()
                    error = max(attempt.optimality.error, lead / 2)
                    attempt.optimality = attempt.optimality._replace(error=error)
            finally:
                self.add_solve(attempt.record(source, history.n_runs - runs_before, attempt.design))

    def answer(self) -> Indices:
        return front_ids(self.problem.schema, self.evaluator.history.finished(), among=self._ids)

    def result(self, status: str) -> Result:
        result, earlier, y = super().result(status), self._earlier, self.evaluator.history.y
        rows = (result.front_ids[:, None] == self._ids).argmax(axis=1)
        gains = self.problem.schema.minimized(y[self._sources[rows]] - y[result.front_ids])
        residuals = np.full(len(self._ids), np.nan)
        residuals[: len(self.solves)] = [solve.kkt_residual for solve in self.solves]
        return replace(
            result,
            n_gradients=result.n_gradients + earlier.n_gradients,
            baseline_id=earlier.baseline_id,
            annotations={
                "source_id": self._sources[rows],
                "gain": (gains / self._frame.span).mean(axis=1) + 0.0,
                "kkt_residual": residuals[rows],
            },
            remarks=(*result.remarks, *self._on_missing(residuals, rows)),
        )

    def _best_met(self, solver: Solver, attempt: Attempt, source: Designs, since: int) -> Designs:
        """The solution if it is no worse than the source. Or else any such design on the way."""
        solved = attempt.design[: int(attempt.status == CONVERGED)]
        for met in (solved, solver.model.known(since)):
            gains = self._frame.scaled(source.f) - self._frame.scaled(met.f)
            if len(met := met[met.feasible & (gains >= -_NO_WORSE).all(axis=1)]):
                best = least(met, attempt.goal.cost(met))
                is_better = ((source.f - best.f) / self._frame.span).sum() > _BETTER
                return best if is_better else source
        return source

    def _on_missing(self, residuals: Floats, rows: Indices) -> list[str]:
        notes = [self.solves[row].note if row < len(self.solves) else "" for row in rows]
        causes = [note.partition(":")[0] or "the run ended first" for note in notes]
        missing = np.array(causes)[np.isnan(residuals[rows])]
        return [
            f"The KKT residual is NaN in {count:,} of the rows, as {cause}."
            for cause, count in zip(*np.unique(missing, return_counts=True), strict=True)
        ]


def _chosen_ids(result: Result, rows: Any) -> Indices:
    """`rows` holds ids or rows that `pick` returned, or is a part of the table."""
    if rows is None:
        return result.front_ids.copy()
    if hasattr(rows, "columns"):
        rows = rows.index
    is_one = np.ndim(rows) == 0 if not isinstance(rows, list | tuple | set) else False
    is_one |= isinstance(getattr(rows, "name", None), int | np.integer)
    ids = [getattr(row, "name", row) for row in ([rows] if is_one else rows)]
    done = result.estimates
    feasible = set(done.ids[done.feasible(result.schema)].tolist())
    for id_ in ids:
        if isinstance(id_, bool) or not isinstance(id_, int | np.integer) or id_ not in feasible:
            raise InputError(
                f"rows holds {id_!r}, which is not the id of a feasible design. Take ids from "
                "result.table.index."
            )
    if not ids:
        raise InputError("rows is empty. Give ids from result.table.index, or leave it out.")
    return np.array(list(dict.fromkeys(ids)), dtype=int)
