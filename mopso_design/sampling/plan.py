"""What every sampling plan does, and the plan for a model whose results are exact."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..data.design_index import DesignIndex
from ..data.estimates import Estimates, Runs, Source
from ..problem.schema import Schema


@dataclass(frozen=True)
class SamplingPlan:
    """One run for each design, and up to `retries` more while it fails.

    A plan with repeats, tolerances or a coarse model overrides these three methods.
    """

    schema: Schema
    retries: int = 0

    def follow_ups(self, index: DesignIndex, ids: Indices) -> list[int]:
        """Of the designs whose runs `ids` have ended, those that need another run."""
        log, due = index.log, set()
        for id_ in log.failures.keys() & ids.tolist() if self.retries else ():
            tries = index.runs_of(id_)[-self.retries - 1 :]
            has_failed = tries[-1] in log.failures and log.source[tries[-1]] == Source.MODEL
            if has_failed and sum(run in log.failures for run in tries) <= self.retries:
                due.add(tries[-1])
        return sorted(due)

    def responses(self, index: DesignIndex, ids: Indices) -> Floats:
        """The estimated responses of finished designs, for an algorithm that is under way."""
        return np.take(index.log.y, ids, axis=0)

    def estimates(self, runs: Runs) -> Estimates:
        """A row for each design, from which the table is chosen."""
        return runs


def sampling_plan(schema: Schema, options: Mapping[str, Any]) -> SamplingPlan:
    """The plan that a study's stored options call for."""
    return SamplingPlan(schema, options.get("retries", 0))
