"""Running designs that are all known beforehand: a user's list, or a sample."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.estimates import within_bounds
from ..data.result import Result
from ..errors import StorageError, check_count, check_name, warn
from ..execution.runner import Runner
from ..fronts.table import front_ids
from ..inputs.given import tidied
from ..inputs.listed import listed_designs
from ..problem.design_problem import DesignProblem
from ..sampling.experiment_plans import METHODS, planned_designs
from .ledger import Ledger
from .opening import open_ledger
from .options import Options, Scope
from .problems import runner_for
from .running.evaluator import Evaluator
from .running.session import carry_out
from .settings import settled
from .telling import listed

#: Given the ledger and the designs that it already holds, returns those to add.
Planner = Callable[[Ledger, Floats], Floats]
_MOST_SAMPLED = 1_000_000


def run_listed(problem: Any, designs: Any, given: dict[str, Any]) -> Result:
    """A resumed list may have grown, but it must begin with the stored designs."""
    options = settled(given, Scope.EXPERIMENT)
    with runner_for(problem, options) as runner:
        x = _as_run(designs, runner.problem)

        def further(ledger: Ledger, stored: Floats) -> Floats:
            if not np.array_equal(x[: len(stored)], stored, equal_nan=True):
                raise StorageError(
                    f"The designs differ from the {len(stored):,} in {options.run_dir}. Give the "
                    "same ones, with any new ones after them, or choose another directory."
                )
            return x[len(stored) :]

        return _run(runner, options, {"algorithm": "evaluate"}, further, hints=x)


def run_sample(problem: Any, n: int, method: str, given: dict[str, Any]) -> Result:
    """A resumed sample may be given a larger `n`."""
    check_count("n", n, 1, _MOST_SAMPLED)
    check_name("method", method, METHODS)
    options = settled(given, Scope.EXPERIMENT)
    with runner_for(problem, options) as runner:

        def further(ledger: Ledger, stored: Floats) -> Floats:
            if n <= ledger.meta.get("settings", {}).get("n", 0):
                return stored[:0]
            seed, base = ledger.meta["seed"], runner.problem.baseline
            return planned_designs(ledger.region, n, method, seed, base, stored)

        return _run(runner, options, {"algorithm": "sample", "method": method, "n": n}, further)


def _as_run(designs: Any, problem: DesignProblem) -> Floats:
    """Only round-off is tidied. A design that the problem does not allow draws a warning."""
    schema, region = problem.schema, problem.region
    x = region.cube.written(tidied(listed_designs(designs, schema), problem, "designs"))
    if len(rows := np.flatnonzero(~(within_bounds(schema, x) & region.permits(x)))):
        warn(
            f"Design {listed(rows.tolist())} lies outside the bounds or breaks a rule. It is run "
            "as it was given, and counts as infeasible."
        )
    return x


def _run(
    runner: Runner,
    options: Options,
    settings: dict[str, Any],
    further: Planner,
    hints: Floats | None = None,
) -> Result:
    with closing(ledger := open_ledger(runner.problem, options, hints=hints)):
        log, before = ledger.log, ledger.meta.get("settings", settings)
        for name in ("algorithm", "method"):
            if before.get(name) != settings.get(name):
                raise StorageError(
                    f"{options.run_dir} was made with {before.get(name)!r}, not "
                    f"{settings.get(name)!r}. Give the same again, or choose another directory."
                )
        spans = ledger.meta.get("planned", [])  # The ids between them are retries.
        stored = np.vstack([log.x[:0], *(log.x[first:end] for first, end in spans)])
        if len(x := further(ledger, stored)):
            spans = [*spans, [log.size, log.size + len(x)]]
            ledger.add(x)
        ledger.note(settings=settings | {"front_size": None}, planned=spans)
        ledger.budget = log.n_runs + log.n_pending  # What the progress bar counts up to.
        evaluator = Evaluator(ledger, runner)

        def work() -> str:
            ledger.budget = log.n_runs + log.size * (ledger.options.retries + 2)  # Never reached.
            evaluator.run(np.arange(log.size))
            return (log.n_pending and evaluator.stop_reason) or "completed"

        def answer(_: str) -> dict[str, Any]:
            return {"front": front_ids(ledger.schema, ledger.estimates()).tolist()}

        return carry_out(evaluator, work, answer)
