"""Checking chosen designs with fresh repeats."""

from contextlib import closing
from typing import Any

import numpy as np

from ...arrays import Floats, Indices
from ...data.estimates import DETAILS, NONE, Runs, Source, State
from ...data.log import RunLog
from ...data.result import Result
from ...errors import InputError, check_count
from ..ledger import Ledger
from ..opening import open_ledger
from ..options import Scope
from ..problems import runner_for
from ..running.evaluator import Evaluator
from ..running.session import carry_out
from ..settings import settled
from ..telling import listed


def confirmation(
    problem: Any, result: Result, ids: Indices, runs: int, given: dict[str, Any]
) -> Result:
    """Run each of these designs `runs` times. Its first run keeps its id in `result`."""
    check_count("runs", runs, 2)
    inherited = {"seed": result.seed, "confidence": result.estimates.confidence}
    options = settled(given if given.get("resume") else inherited | given, Scope.CONFIRM)
    ids = np.sort(ids)
    rows = result.estimates.rows(ids)
    x = result.estimates.x[rows]
    with runner_for(problem, options) as runner:
        if result.schema != (schema := runner.problem.schema):
            difference = result.schema.difference(schema)
            raise InputError(
                f"The result is that of another problem: {difference}. Pass the problem that gave "
                "this result."
            )
        log = _pending(ids, x, np.full_like(result.estimates.y[rows], np.nan))
        with closing(ledger := open_ledger(runner.problem, options, hints=x, log=log)):
            ledger.budget = len(ids) * runs * (options.retries + 1) + ledger.log.n_runs
            ledger.note(settings={"algorithm": "confirmation", "front_size": None, "runs": runs})
            ledger.note(nominal_inputs=result.settings.get("nominal_inputs"))
            evaluator = Evaluator(ledger, runner)
            return carry_out(
                evaluator, lambda: _work(evaluator, x, runs), lambda _: _answer(ledger)
            )


def _pending(ids: Indices, x: Floats, y: Floats) -> RunLog:
    details = np.array((State.PENDING, Source.MODEL, 0, NONE, np.nan), dtype=DETAILS)
    log = RunLog.of(Runs(ids, x, y, details=details), [])
    log.unsaved += ids.tolist()
    return log


def _work(evaluator: Evaluator, x: Floats, runs: int) -> str:
    """The designs take turns, so that a drift or an early stop treats them all alike."""
    ledger, index = evaluator.ledger, evaluator.ledger.index
    evaluator.run(ledger.log.pending_ids())
    n_given = np.array([0 if id_ < 0 else len(index.runs_of(id_)) for id_ in index.find(x)])
    turns = [x[n_given <= turn] for turn in range(n_given.min(), runs)]
    for designs in turns if ledger.options.retries or not turns else [np.vstack(turns)]:
        if not evaluator.stop_reason:
            evaluator.run(ledger.add(designs))
    return evaluator.stop_reason or "completed"


def _answer(ledger: Ledger) -> dict[str, Any]:
    """The table has every design that holds, also one that now looks dominated."""
    estimates, schema = ledger.estimates(), ledger.schema
    holds, chance = estimates.feasible(schema), estimates.chance(schema)
    breaks = ~estimates.failed & (chance <= 1 - ledger.options.confidence)
    verdicts = {
        "A limit is broken by design {}.": breaks,
        "It takes more runs to judge design {}.": ~(holds | breaks | estimates.failed),
    }
    remarks = [t.format(listed(estimates.ids[m].tolist())) for t, m in verdicts.items() if m.any()]
    order = np.argsort(schema.minimized(estimates.y[holds])[:, 0], kind="stable")
    return {"front": estimates.ids[holds][order].tolist(), "remarks": remarks}
