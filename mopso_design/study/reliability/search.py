"""A search for reliable designs: which runs are perturbed builds, and which are rows."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from ...algorithms.operators.sampling import latin_hypercube
from ...arrays import Floats, Indices
from ...data.result import design_frame
from ...fronts.table import front_ids
from ...surrogate.gaussian_process import one_thread
from ...tolerances.assessment import assessed, only_reliable
from ...tolerances.inputs import Tolerances
from ...tolerances.model import BuildModel, Builds
from ...tolerances.search import ReliableFront
from ..ledger import Ledger

if TYPE_CHECKING:
    import pandas as pd

#: The surrogate could not hold many more runs, so the search ends after so many.
MOST_RUNS = 600
#: The shares of the runs for the first sample, and at most for the nominal runs of the rows.
_FIRST_SHARE, _ROWS_SHARE = 0.18, 0.42
#: The rounds of learning and of rows. After the third of learning, a few rows make a first table.
_LEARNING_ROUNDS, _ROW_ROUNDS, _EARLY_ROWS = 7, 3, 0.1
_MOST_STARTS = 200


class ReliableSearch:
    """The source of designs for ``reliability=``. Each round follows from the log alone.

    After a first sample of builds, it runs builds of the designs that may lie on the reliable
    front, where the surrogate is least sure whether they fail. It ends with the nominal runs of
    the designs that the surrogate then takes to be reliable.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._log, self._region = ledger, ledger.log, ledger.region
        self._tolerances = Tolerances.stored(ledger.schema, ledger.meta)
        self._target = ledger.meta["options"]["reliability"]
        self._kernels: dict[Any, Any] = {}
        #: What is left of the round: designs, and the scores of their builds unless they are rows.
        self._round: tuple[Floats, Floats | None] = self._log.x[:0], None
        self.ending: str | None = None

    def ask(self, count: int | None) -> Indices:
        ledger, first = self._ledger, self._log.size
        n_spent = first - ledger.meta["reliable_start"]
        n_planned = min(n_spent + ledger.remaining, MOST_RUNS)
        if n_spent >= n_planned:
            self.ending = "completed" if ledger.remaining else None
            return np.empty(0, dtype=int)
        if not len(self._round[0]):
            with one_thread():
                self._round = self._next_round(n_spent, n_planned)
        x, scores = self._round
        self._round = x[count or len(x) :], None if scores is None else scores[count or len(x) :]
        if scores is None:
            ledger.claim(x[:count])
        else:
            builds = self._tolerances.builds(x[:count], scores[:count])
            ledger.claim_under(x[:count], self._tolerances.conditions(builds))
        return np.arange(first, self._log.size)

    def front(self) -> None:
        return None

    def answer(self) -> dict[str, Any]:
        """The notes that name the table's rows, and give their reliability."""
        ledger, estimates = self._ledger, self._ledger.estimates()
        found, model = assessed(ledger.schema, self._log, ledger.meta, estimates, self._kernels)
        size = ledger.meta["settings"]["front_size"]
        front = front_ids(ledger.schema, only_reliable(estimates, found), size)
        if model is not None and len(front):
            with one_thread():
                nominal = self._front_on(model, self._rng()).nominal()
            found = replace(found, nominal_front=nominal.tolist())
        return {"front": front.tolist(), "reliability": found.to_json()}

    def _next_round(self, n_spent: int, n_planned: int) -> tuple[Floats, Floats | None]:
        log, options, rng = self._log, self._ledger.options, self._rng()
        builds, n_left = Builds.of(log, self._tolerances), n_planned - n_spent
        width = len(self._region.cube.free) + len(self._tolerances.other_inputs)
        n_first = min(max(round(_FIRST_SHARE * n_planned), 2 * width + 2), n_planned // 3 + 1)
        if n_spent < n_first or not builds.can_show(self._tolerances):
            return self._spread_builds(min(max(n_first - n_spent, width + 2), n_left), rng)
        model = BuildModel(self._tolerances, builds, options.noisy, kernels=self._kernels)
        front = self._front_on(model, rng)
        n_rows = max(min(round(_ROWS_SHARE * n_planned), 3 * options.front_size // 2), 1)
        n_rows = min(n_rows, 10) if len(self._ledger.schema.objectives) == 1 else n_rows
        n_learning, n_early = n_planned - n_first - n_rows, int(_EARLY_ROWS * n_rows)
        n_run = len(log.nominal(np.arange(log.size - n_spent, log.size)))
        if n_left <= n_rows - min(n_run, n_early):
            count = min(options.batch_size or -(-n_rows // _ROW_ROUNDS), n_left)
        else:
            count = n_early - n_run if n_spent - n_first > 0.4 * n_learning else 0
        if count > 0 and len(x := front.rows(count, self._held(), self._ledger.is_new)):
            return x, None
        size = options.batch_size or max(-(-n_learning // _LEARNING_ROUNDS), 1)
        n_before_rows = n_left - n_rows + min(n_run, n_early)
        return front.builds(min(size, n_before_rows if n_before_rows > 0 else n_left))

    def _held(self) -> Floats:
        """The designs that are, or may become, rows."""
        log = self._log
        done = log.done_ids()
        feasible = done[self._ledger.schema.feasible(log.y[done])]
        return log.x[np.append(feasible, log.nominal(log.pending_ids()))]

    def _spread_builds(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """Designs all over the region, with other inputs all over the range that matters."""
        region, tolerances = self._region, self._tolerances
        unit = region.spread(latin_hypercube(region.cube.levels, count, rng), rng)
        reach = [
            max(ndtri(self._target), 2) if c.kind == "input" else 1 for c in tolerances.columns
        ]
        scores = (2 * latin_hypercube(np.zeros(len(tolerances), int), count, rng) - 1) * reach
        return region.allowed(unit)[1], scores

    def _front_on(self, model: BuildModel, rng: Generator) -> ReliableFront:
        x = self._log.x[self._log.state[: self._log.size].nonzero()[0][-_MOST_STARTS:]]
        start = np.vstack(
            [self._region.cube.encode(x), rng.random((48, len(self._region.cube.free)))]
        )
        return ReliableFront(model, self._region, self._target, start, rng)

    def _rng(self) -> Generator:
        return np.random.default_rng([self._ledger.meta["seed"], self._log.size])


def builds_frame(ledger: Ledger, ids: Indices) -> pd.DataFrame:
    """Runs as they are to be made: with their perturbed values, and the other uncertain inputs."""
    schema, log, tolerances = (
        ledger.schema,
        ledger.log,
        Tolerances.stored(ledger.schema, ledger.meta),
    )
    conditions = [log.conditions.get(id_, {}) for id_ in ids.tolist()]
    x, others = np.hsplit(tolerances.as_run(log.x[ids], conditions), [len(schema.variables)])
    inputs = dict(zip(tolerances.other_inputs, others.T, strict=True))
    return design_frame(schema, ids, schema.filled(x), extra=inputs)
