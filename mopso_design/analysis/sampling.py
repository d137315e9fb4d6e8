"""Choosing which evaluations to show when there are too many for all."""

import numpy as np

from ..arrays import Indices
from ..data.result import Result

#: A run begins with a sample of the whole space, which shows how much each output can vary.
FIRST_DESIGNS = 32


def evenly(rows: Indices, most: int) -> Indices:
    """At most `most` of `rows`, evenly spaced, with the first and the last."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def rows_off_front(result: Result) -> dict[str, Indices]:
    """The rows of the history that are not in the Pareto table, by the reason.

    "dominated" includes the feasible designs that a front of limited size had no room for.
    """
    estimates = result.estimates
    failed, feasible = estimates.failed, estimates.feasible(result.schema)
    return {
        "dominated": np.flatnonzero(feasible & ~np.isin(estimates.ids, result.front_ids)),
        "infeasible": np.flatnonzero(~feasible & ~failed),
        "failed": np.flatnonzero(failed),
    }
