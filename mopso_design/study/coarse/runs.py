"""The runs of a coarse model. They have a ledger of their own, so none can pass for a fine run."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from ...arrays import Floats, Indices
from ...data.result import Result
from ...errors import InputError
from ...inputs.given import loaded
from ...problem.design_problem import DesignProblem
from ..known import known_designs
from ..options import Scope
from ..problems import is_openmdao_problem, runner_for
from ..running.evaluator import Evaluator
from ..running.resuming import check_model_unchanged, settle_last_stop
from ..settings import settled
from ..study import Study
from .columns import SharedColumns

#: The coarse model runs as the fine one does.
_SHARED = ("workers", "executor", "timeout", "fail_on", "case_template", "keep_cases", "resume")
#: The coarse model's own search has so many runs for each variable, within a share of the budget.
_RUNS_PER_VARIABLE, _SEARCH_SHARE, _MOST_SEARCHED = 20, 0.25, 300


class CoarseResults:
    """Results that were given, and to which none can be added.

    Attributes:
        x, y: The designs, with their variables in the fine model's order, and their responses.
        cost: What one more run would cost, in fine runs. It is 0 if none can be made.
    """

    cost = 0.0

    def __init__(self, columns: SharedColumns, x: Floats, y: Floats) -> None:
        self.columns, self.x, self.y = columns, x, y


class CoarseModel(CoarseResults):
    """A model that can be run. A row's index in `x` and `y` is its id."""

    def __init__(
        self, columns: SharedColumns, study: Study, own: Evaluator, fine: Evaluator
    ) -> None:
        self.columns, self._study, self._evaluator = columns, study, own
        self.cost, self._is_checked = fine.ledger.options.coarse_cost or 0.0, False
        own.after_outcome.append(lambda _: own.stop(fine.stop_reason) if fine.stop_reason else None)
        self._fine, self._ledger, self._searched = fine, study.ledger, study.ledger.budget
        self._read()

    def find(self, x: Floats) -> Indices:
        """The id of each design, or -1 if it was never given out."""
        return self._ledger.index.find(x[:, np.argsort(self.columns.order)])

    def run(self, x: Floats) -> Indices:
        """Run those of these designs that are new. Returns the ids of all."""
        self._ledger.budget = self._evaluator.log.size + 2 * len(x) + 1
        return self._finish(self._ledger.claim(x[:, np.argsort(self.columns.order)]))

    def search(self) -> bool:
        """Run a batch of the model's own search. Returns whether there was one."""
        self._ledger.budget = self._searched
        pending = self._evaluator.log.pending_ids()
        return len(self._finish(pending if len(pending) else self._study.propose())) > 0

    def _finish(self, ids: Indices) -> Indices:
        evaluator, ledger = self._evaluator, self._ledger
        try:
            if (
                not self._is_checked
                and ledger.store is not None
                and ledger.store.stored is not None
            ):
                check_model_unchanged(evaluator, f"{ledger.store.path} was written")
                settle_last_stop(evaluator)
            ledger.note(fingerprint=evaluator.model.fingerprint())
            self._is_checked = True
            evaluator.run(np.union1d(ids, evaluator.log.pending_ids()))
        except Exception as error:
            error.add_note("That was the coarse model.")
            raise
        finally:
            ledger.save()
            self._read()
        if evaluator.stop_reason:
            self._fine.stop(evaluator.stop_reason)
        return ids

    def _read(self) -> None:
        log = self._evaluator.log
        self.x, self.y = log.x[: log.size, self.columns.order], log.y[: log.size]


@contextmanager
def open_coarse(study: Study, evaluator: Evaluator) -> Iterator[CoarseResults]:
    """What the option ``coarse`` holds, checked against the fine problem. Nothing is run yet."""
    ledger, given = study.ledger, loaded(study.ledger.options.coarse)
    schema, ruled = ledger.schema, ledger.region.rules.places
    if study.auto is None:
        raise InputError("Only the algorithm auto can use a coarse model. Leave out algorithm.")
    if isinstance(given, Result):
        columns, estimates = SharedColumns(schema, given.schema, ruled), given.estimates
        yield CoarseResults(columns, estimates.x[:, columns.order], estimates.y)
    elif isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        rows: Any = known_designs(given, study.problem)
        yield CoarseResults(SharedColumns(schema, schema, ruled), rows.x, rows.y)
    else:
        _check_runnable(given, ledger.options.coarse_cost)
        options = settled(_options_of_coarse(study), Scope.OPTIMIZE)
        with ExitStack() as stack:
            runner = stack.enter_context(runner_for(given, options))
            columns = SharedColumns(schema, runner.problem.schema, ruled)
            own = Study.for_model(runner.problem, options)
            stack.enter_context(closing(own.ledger))
            running = Evaluator(own.ledger, runner, evaluator.signals)
            stack.enter_context(closing(running.dispatcher))
            yield CoarseModel(columns, own, running, evaluator)
            own.ledger.note(status="completed")
            own.ledger.save()


def _check_runnable(given: Any, cost: float | None) -> None:
    if not (isinstance(given, DesignProblem) or is_openmdao_problem(given) or callable(given)):
        raise InputError(f"coarse must be a problem, or the results of one, not {given!r:.80}.")
    if cost is None:
        raise InputError("Give coarse_cost too: a coarse run's cost in fine runs, such as 0.05.")
    if (mpi := sys.modules.get("mpi4py.MPI")) and mpi.COMM_WORLD.size > 1:
        raise InputError("Under MPI, run the coarse model first, and give its result as coarse.")


def _options_of_coarse(study: Study) -> dict[str, Any]:
    ledger, fine = study.ledger, study.ledger.options
    wanted = min(_RUNS_PER_VARIABLE * (len(ledger.region.cube.free) + 1), _MOST_SEARCHED)
    affordable = int(_SEARCH_SHARE * ledger.budget / (fine.coarse_cost or 1))
    # A resumed study keeps this size, whatever its budget is now.
    n_runs = ledger.meta.get("coarse_search") or max(min(wanted, affordable), 1)
    ledger.note(coarse_search=n_runs)
    return {name: getattr(fine, name) for name in _SHARED} | {
        "max_evaluations": n_runs,
        "batch_size": max(min(n_runs // 25, 4), fine.workers),
        "seed": ledger.meta["seed"] + 1,
        "run_dir": fine.run_dir and fine.run_dir / "coarse",
        "case_dir": fine.case_dir and fine.case_dir.with_name(f"{fine.case_dir.name}-coarse"),
    }
