"""What every sampling plan does, and the plan for a model whose results are exact."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Indices
from ..data.design_index import DesignIndex
from ..data.estimates import Estimates, Runs, Source
from ..data.log import RunLog
from ..problem.schema import Schema
from .pooling import Groups, may_repeat, pooled


@dataclass(frozen=True)
class SamplingPlan:
    """One run for each design, and up to `retries` more while it fails.

    A plan with repeats, tolerances or a coarse model overrides these three methods.
    """

    schema: Schema
    retries: int = 0
    #: Whether an earlier plan of the study had the model repeat designs.
    had_repeats: bool = field(default=False, kw_only=True)

    def follow_ups(self, index: DesignIndex, ids: Indices) -> list[int]:
        """Of the designs whose runs `ids` have ended, those that need another run."""
        log, due = index.log, set()
        for id_ in log.failures.keys() & ids.tolist() if self.retries else ():
            tries = index.runs_of(id_)[-self.retries - 1 :]
            has_failed = tries[-1] in log.failures and log.source[tries[-1]] == Source.MODEL
            if has_failed and sum(run in log.failures for run in tries) <= self.retries:
                due.add(tries[-1])
        return sorted(due)

    def builds_to_retry(self, log: RunLog, ids: Indices) -> list[int]:
        """Of the perturbed runs among `ids`, those that failed and have tries left."""
        due = []
        for id_ in sorted(log.failures.keys() & ids.tolist()) if self.retries else ():
            if "variables" in (own := log.conditions.get(id_, {})):
                same = [run for run, each in log.conditions.items() if each == own]
                tries = [run for run in same if np.array_equal(log.x[run], log.x[id_], True)]
                due += [id_] * (len(tries) <= self.retries and tries[-1] == id_)
        return due

    def responses(self, index: DesignIndex, ids: Indices) -> Floats:
        """The estimated responses of finished designs, for an algorithm that is under way."""
        log = index.log
        y = np.take(log.y, ids, axis=0)
        for row in np.flatnonzero(log.source[ids] >= Source.KNOWN) if log.n_free else ():
            runs = [run for run in index.runs_of(ids[row]) if not np.isnan(log.y[run, 0])]
            if len(runs) > 1 and ids[row] in runs:
                y[row] = log.y[runs].mean(axis=0)
        return y

    def estimates(self, runs: Runs) -> Estimates:
        """A row for each design, from which the table is chosen. Repeats are pooled."""
        is_possible = self.had_repeats or runs.details["source"].any()  # As from known=.
        if not (is_possible and may_repeat(runs.x)):
            return runs
        groups = Groups.of(runs)
        if np.array_equal(runs.y, runs.y[groups.first[groups.of_run]], equal_nan=True):
            return runs
        return pooled(runs, groups)
