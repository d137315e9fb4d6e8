"""Refining the rows of a front."""

from dataclasses import replace
from typing import Any
from zlib import crc32

import numpy as np

from ...arrays import Floats, Indices
from ...data.designs import Designs
from ...data.log import RunLog
from ...data.result import Result
from ...data.solves import CONVERGED, plain
from ...errors import InputError, StorageError
from ...fronts.penalties import without_a_penalty
from ...fronts.table import front_ids
from ...gradient.attempt import Attempt
from ...gradient.model import Frame, least
from ...gradient.solver import Solver
from ...gradient.subproblem import Goal
from ...problem.design_problem import DesignProblem
from ...storage.run_file import read_meta
from ..opening import check_rules_unchanged, open_ledger
from ..options import Options
from ..running.evaluator import Evaluator
from ..running.resuming import check_model_unchanged
from .solver_runs import SolverRuns
from .solving import ACCURACY, SolvingRun

#: On scaled objectives: a loss that counts as none, and the least gain that is worth a move.
_NO_WORSE, _BETTER = 10 * ACCURACY, 100 * ACCURACY


class Refinement(SolvingRun):
    """One solve from each row of a front, towards designs that dominate it."""

    keeps_every_design = True

    def __init__(
        self, problem: DesignProblem, options: Options, earlier: Result, rows: Any
    ) -> None:
        super().__init__(problem, options)
        done, chosen = earlier.estimates, chosen_ids(earlier, rows) if earlier.success else None
        if earlier.schema != problem.schema:
            difference = earlier.schema.difference(problem.schema)
            raise InputError(
                f"The result is that of another problem: {difference}. Pass the problem that gave "
                "this result."
            )
        if done.confidence is not None:
            raise InputError("refine needs exact results. To check estimates, use confirm.")
        if earlier.reliability is not None:
            raise InputError(
                "refine would push reliable designs back onto their limits. To improve them, "
                "resume the search with a larger max_evaluations."
            )
        if chosen is None:
            raise InputError(
                "The result has no design to refine. Look at result.least_violating to see why "
                "nothing is feasible."
            )
        # A penalty value gives a solver nothing to follow.
        self._sources = chosen[without_a_penalty(earlier.schema, done.y)[done.rows(chosen)]]
        if not len(self._sources):
            raise InputError("Every row to refine holds a penalty value in place of a result.")
        self._earlier, self._ids = earlier, self._sources.copy()
        self._frame = Frame(np.zeros(earlier.f.shape[1]), np.ones(earlier.f.shape[1]))
        digest = crc32(done.y.tobytes(), crc32(done.x.tobytes()))
        if options.run_dir and read_meta(options.run_dir).get("refines", digest) != digest:
            raise StorageError(
                f"{options.run_dir} holds the refinement of another result. Choose another "
                "directory."
            )
        log = RunLog.of(earlier.runs, [])
        check_rules_unchanged(problem, log, "the result was made")
        log.spend("extra", cost=earlier.n_evaluations - log.n_runs)
        log.unsaved += earlier.runs.ids.tolist()
        given = {"trust_outputs": earlier.schema.trusted} | dict(options.given)
        options = replace(
            options, seed=earlier.seed or 0, trust_outputs=given["trust_outputs"] or ()
        )
        self.ledger = open_ledger(problem, options, hints=done.x, log=log)
        self.ledger.budget += earlier.n_evaluations
        baseline = earlier.baseline_id
        self.ledger.note(
            refines=digest,
            nominal_inputs=earlier.settings.get("nominal_inputs"),
            earlier_gradients=earlier.n_gradients,
            settings=earlier.settings | {"refined": True},
            baseline=None if baseline is None else plain(log.x[baseline]),
        )

    def work(self, evaluator: Evaluator) -> str:
        if not any(entry.purpose == "check" for entry in self.ledger.log.journal):
            check_model_unchanged(evaluator, "the result was made", cost=1)
        runs = self.runs = SolverRuns(evaluator, int(self._earlier.runs.ids[-1]) + 1)
        known = runs.look_up(runs.done_ids(), runs.new_scaling()).distinct()
        front = known.f[np.isin(known.id, [*self._earlier.front_ids, *self._sources])]
        span, overall = np.ptp(front, axis=0), np.ptp(known.f[known.feasible], axis=0)
        frame = Frame(front.min(axis=0), np.select([span > 0, overall > 0], [span, overall], 1.0))
        solver, self._frame = self.new_solver(), frame
        for row, id_ in enumerate(self._sources):
            source = runs.look_up(id_[None], solver.model.scaling)
            weights = np.full(len(frame.span), solver.augmentation(frame))
            attempt = Attempt(Goal(f"row {id_}", frame, weights, frame.scaled(source.f[0])), source)
            first = runs.size
            with solver.recording(attempt):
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
                solver.add_local_model(attempt)
        return "completed"

    def answer(self, status: str) -> dict[str, Any]:
        schema, y = self.ledger.schema, self.ledger.log.y
        front = front_ids(schema, self.ledger.estimates(), among=self._ids)
        rows = (front[:, None] == self._ids).argmax(axis=1)
        gains = schema.minimized(y[self._sources[rows]] - y[front]) / self._frame.span
        residuals = np.full(len(self._ids), np.nan)
        residuals[: len(self.solves)] = [solve.kkt_residual for solve in self.solves]
        annotations = {
            "source_id": self._sources[rows].tolist(),
            "gain": plain(gains.mean(axis=1) + 0.0),
            "kkt_residual": plain(residuals[rows]),
        }
        remarks = self._on_missing(residuals, rows)
        return {"front": front.tolist(), "annotations": annotations, "remarks": remarks}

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


def chosen_ids(result: Result, rows: Any, any_design: bool = False) -> Indices:
    """`rows` holds ids or rows that `pick` returned, or is a part of the table."""
    if rows is None:
        return result.front_ids.copy()
    if hasattr(rows, "columns"):
        rows = rows.index
    is_one = np.ndim(rows) == 0 if not isinstance(rows, list | tuple | set) else False
    is_one |= isinstance(getattr(rows, "name", None), int | np.integer)
    ids = [getattr(row, "name", row) for row in ([rows] if is_one else rows)]
    done = result.estimates
    feasible = set(done.ids[~done.failed if any_design else done.feasible(result.schema)].tolist())
    for id_ in ids:
        if isinstance(id_, bool) or not isinstance(id_, int | np.integer) or id_ not in feasible:
            raise InputError(
                f"rows holds {id_!r}, which is not the id of a {'' if any_design else 'feasible '}"
                "design. Take ids from result.table.index."
            )
    if not ids:
        raise InputError("rows is empty. Give ids from result.table.index, or leave it out.")
    return np.array(list(dict.fromkeys(ids)), dtype=int)
