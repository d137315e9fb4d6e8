"""A search: the loop that asks a study for designs and has the model run them."""

import math
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from ..algorithms.auto.plan import Plan
from ..algorithms.auto.settings import FEW_RUNS, MANY_VARIABLES
from ..algorithms.local.moves import wants_jacobian
from ..arrays import Indices
from ..data.result import Result
from ..errors import warn
from ..problem.model import Model
from .ledger import Ledger
from .opening import given_designs
from .running.evaluator import Evaluator
from .running.session import carry_out
from .solves.linear import needing_derivatives, planes_from_derivatives
from .solves.solver_runs import RunEnded, SolverRuns
from .study import Study
from .view import SearchView

#: With gradients, the swarm has the budget up to the first fraction and after the second.
_GRADIENT_PHASE = (0.25, 0.75)
#: With fewer runs than this for each variable, a surrogate learns too little to rival gradients.
_RUNS_TO_LEARN = 4
#: Asynchronous workers should wait for proposals for no more than this share of their time.
_WAITING_SHARE = 0.02
#: Batches that keep no more than this share of the workers busy get a warning.
_TOO_FEW_BUSY = 0.75


def search(study: Study, evaluator: Evaluator) -> Result:
    """Run the model on a study's designs until the study ends or is stopped."""

    def answer(_: str) -> dict[str, Any]:
        remarks = _on_derivatives(ledger := study.ledger)
        if ledger.meta.get("uncertain") and not ledger.options.reliability:
            remarks.append("The uncertain inputs were held at nominal: reliability= was not given.")
        return study.answer() | {"remarks": remarks}

    if study.ledger.options.coarse is None:
        return carry_out(evaluator, partial(_work, study, evaluator, lambda: None), answer)
    from .coarse.runs import open_coarse
    from .coarse.search import CoarseSearch  # Loads SciPy's optimisers.

    with open_coarse(study, evaluator) as coarse:
        use_coarse = CoarseSearch(study, evaluator, coarse).work
        return carry_out(evaluator, partial(_work, study, evaluator, use_coarse), answer)


def _work(study: Study, evaluator: Evaluator, use_coarse: Callable[[], None]) -> str:
    log = evaluator.log
    try:
        _find_linear_constraints(study, evaluator)
        wants_gradients = not study.ledger.options.reliability and _wants_gradients(
            study, evaluator.model
        )
        plan = _plan(study, wants_gradients and _offer_derivatives(study, evaluator))
        if not _streams(study):  # Finish what the last stop left undone, with its retries.
            is_latest = log.details["batch"][: log.size] == log.n_batches - 1
            evaluator.run(np.flatnonzero(log.is_pending(slice(log.size)) | is_latest))
        if not study.ledger.options.reliability:
            _warn_of_idle_workers(study, plan, evaluator.dispatcher.n_workers)
        use_coarse()
        _sweep_midway(study, evaluator, wants_gradients and not (plan and plan.is_local))
    except RunEnded as ending:
        return str(ending)
    _loop(study, evaluator)
    if study.ledger.options.gradients and study.ledger.meta.get("derivatives") is False:
        warn(_on_derivatives(study.ledger)[0])
    return evaluator.stop_reason or study.ending or "max_evaluations"


def _on_derivatives(ledger: Ledger) -> list[str]:
    """What the result's message says of the model's derivatives, if the search checked them."""
    if (are_right := ledger.meta.get("derivatives")) is None:
        return []
    if are_right:
        count = sum(matrix is not None for matrix in ledger.log.jacobians.values())
        return [f"The search used the model's derivatives: {count:,} Jacobians."]
    return [
        "The search did not use the model's derivatives, because they are missing or disagree "
        "with finite differences. Problem.check_totals shows where."
    ]


def _loop(study: Study, evaluator: Evaluator, until: float = math.inf) -> None:
    """Ask and run, until `until` model runs are spent."""
    if _streams(study):
        evaluator.stream(_Reserve(study, evaluator, until).ask)
    while not evaluator.stop_reason and evaluator.log.n_runs < until:
        if not len(ids := study.propose()):
            return
        evaluator.run(ids)


def _streams(study: Study) -> bool:
    return study.ledger.options.asynchronous and study.auto is not None


def _find_linear_constraints(study: Study, evaluator: Evaluator) -> None:
    ledger = study.ledger
    if "planes" not in ledger.meta and (columns := needing_derivatives(study.problem)):
        center = ledger.region.allowed(np.full((1, len(ledger.region.cube.free)), 0.5))[1]
        start = np.vstack([given_designs(ledger), center])[0]
        planes = planes_from_derivatives(SolverRuns(evaluator), columns, start, ledger.meta["seed"])
        study.restart(planes=planes)


def _sweep_midway(study: Study, evaluator: Evaluator, is_wanted: bool) -> None:
    """``gradients=True`` where there is no local search: the swarm, and then a sweep of SLSQP."""
    ledger = study.ledger
    stage, budget = ledger.meta.get("stage") or (None, None)
    if stage and not (is_wanted and budget == ledger.budget):  # Another budget starts them over.
        study.restart(stage=(stage := None))
    if not is_wanted:
        return
    first, last = (round(share * ledger.budget) for share in _GRADIENT_PHASE)
    if stage is None:
        _loop(study, evaluator, until=first)
        if evaluator.stop_reason or study.ending:
            return
        study.restart(stage=["gradients", ledger.budget])
    if ledger.meta["stage"][0] == "gradients":
        from .solves.polishing import polish_front

        runs = SolverRuns(evaluator, ledger.meta["search_start"])
        polish_front(runs, np.random.default_rng([ledger.meta["seed"], 1]), until=last)
        study.restart(stage=["swarm", ledger.budget])


def _plan(study: Study, has_derivatives: bool = False) -> Plan | None:
    """The sizes that ``auto`` will work with, if it is the algorithm."""
    view = SearchView(study.ledger)
    scaling = view.new_scaling() if has_derivatives else None
    return None if study.auto is None else study.auto.plan(view.space(derivatives_by=scaling))


def _wants_gradients(study: Study, model: Model) -> bool:
    """Whether the user asks for gradients and they pay, or else whether ``auto`` chooses them."""
    ledger, levels = study.ledger, study.ledger.region.cube.levels
    if ledger.options.gradients is None:
        has_many = (levels == 0).sum() >= MANY_VARIABLES and not ledger.options.noisy
        return bool(study.auto and has_many and model.has_coded_derivatives)
    if not ledger.options.gradients or levels.all():
        return False
    is_scarce = len(levels) < MANY_VARIABLES and _RUNS_TO_LEARN * len(levels) <= ledger.budget
    if not (is_scarce and ledger.budget <= FEW_RUNS and (plan := _plan(study)) and plan.screens):
        return True
    warn(
        f"gradients=True has no effect: {ledger.budget} runs go further with the surrogate alone. "
        "Use refine() on the result, or give surrogate=False or a larger budget."
    )
    return False


def _offer_derivatives(study: Study, evaluator: Evaluator) -> bool:
    """Let ``auto`` have the Jacobians that it asks for, if the model has any that cost no runs."""
    model, log = evaluator.model, evaluator.log
    if study.auto is None or type(model).jacobian is Model.jacobian or model.runs_per_jacobian:
        return False

    def rows(ids: list[int]) -> tuple[int, ...]:
        return tuple(np.flatnonzero(wants_jacobian(log.details["move"][ids])).tolist())

    evaluator.dispatcher.jacobian_rows = rows
    study.offer_derivatives()
    return True


def _warn_of_idle_workers(study: Study, plan: Plan | None, n_workers: int) -> None:
    """The batch cannot follow the workers, because a seed gives one result for any number."""
    if n_workers == 1 or study.ledger.remaining <= 1 or _streams(study) or not plan:
        return
    size = plan.batch_size
    filled = size + -size % n_workers
    if size <= _TOO_FEW_BUSY * filled:
        warn(
            f"With batches of {size}, {n_workers} workers will be idle {1 - size / filled:.0%} "
            f"of the time. Give batch_size={filled}, or asynchronous=True."
        )


class _Reserve:
    """Asks for the free workers' designs, and for some in reserve if a proposal takes long."""

    def __init__(self, study: Study, evaluator: Evaluator, until: float) -> None:
        self._study, self._evaluator, self._until = study, evaluator, until
        self._n_ahead, self._n_in_reserve = 1, 0

    def ask(self, n_free: int, n_waiting: int) -> Indices:
        log, n_workers = self._evaluator.log, self._evaluator.dispatcher.n_workers
        is_stocked = not n_free and n_waiting >= self._n_in_reserve
        if is_stocked or log.n_runs + log.n_pending >= self._until:
            return np.empty(0, dtype=int)
        started = perf_counter()
        ids = self._study.propose(max(n_free, self._n_ahead))
        seconds = log.details["seconds"][max(log.size - 10 * n_workers, 0) : log.size]
        if (seconds > 0).any():
            in_runs = (perf_counter() - started) / seconds[seconds > 0].mean()
            wanted = in_runs * max(1 / _WAITING_SHARE, 4 * n_workers)
            self._n_ahead = min(math.ceil(wanted), max(2 * n_workers, 12))
            # Enough for the workers that come free during a proposal, should it take twice as long.
            used_up = max(round(2 * in_runs * n_workers), self._n_in_reserve * 3 // 4)
            self._n_in_reserve = min(used_up, self._n_ahead)
        return ids
