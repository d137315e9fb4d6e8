"""What a report says of results that scatter."""

from dataclasses import dataclass

import numpy as np

from ..data.confidence import chances
from ..data.result import Result
from ..data.uncertainty import near_miss_rows
from ..problem.columns import Column, ConstraintColumn

#: A 95% interval reaches so many standard errors to each side.
INTERVAL = 1.96
_MOST_LISTED = 10


@dataclass(frozen=True)
class OutputScatter:
    """One output on the front.

    Attributes:
        least, most: The deviation of one reading.
        error: The standard error of the recommended design's estimate.
    """

    column: Column
    least: float
    most: float
    error: float


@dataclass(frozen=True)
class LimitChance:
    """The chance that a true mean meets one limit: for the recommended design, and at least."""

    column: ConstraintColumn
    chance: float
    least: float


@dataclass(frozen=True)
class NearMiss:
    id: int
    chance: float
    objectives: list[float]


@dataclass(frozen=True)
class Scatter:
    """On a run's front and its recommended design.

    Attributes:
        chance, n_runs: That design's chance of meeting all limits together, and its own runs.
        alike: The other rows that cannot be told from it in any objective that scatters.
        near_misses: The likeliest few of `n_near_misses`.
    """

    confidence: float
    outputs: list[OutputScatter]
    limits: list[LimitChance]
    chance: float | None
    n_runs: int | None
    alike: list[int]
    near_misses: list[NearMiss]
    n_near_misses: int


def scatter(result: Result, recommended: int | None) -> Scatter | None:
    """None if the results are taken to be exact."""
    schema, estimates = result.schema, result.estimates
    y, std, deviations, n_runs = estimates.y, estimates.std, estimates.scatter, estimates.n_runs
    if estimates.confidence is None or std is None or deviations is None or n_runs is None:
        return None
    front, m = estimates.rows(result.front_ids), len(schema.objectives)
    rows, joint = near_miss_rows(schema, estimates, front), estimates.chance(schema)
    misses = [
        NearMiss(int(estimates.ids[r]), joint[r], list(y[r, :m])) for r in rows[:_MOST_LISTED]
    ]
    if recommended is None:
        return Scatter(estimates.confidence, [], [], None, None, [], misses, len(rows))
    row = int(estimates.rows(np.array(recommended)))
    outputs = {
        column.name: OutputScatter(column, own.min(), own.max(), error)
        for column, own, error in zip(schema.responses, deviations[front].T, std[row], strict=True)
    }
    each = chances(schema, y, std)
    limits = [
        LimitChance(column, each[row, i], each[front, i].min())
        for i, column in enumerate(schema.constraints)
        if std[front, m + i].any() and not column.is_equality
    ]
    errors = np.hypot(std[front, :m], std[row, :m])
    is_near = (np.abs(y[front, :m] - y[row, :m]) <= INTERVAL * errors) | (errors == 0)
    is_alike = is_near.all(axis=1) & errors.any(axis=1) & (front != row)
    return Scatter(
        estimates.confidence,
        list(outputs.values()),
        sorted(limits, key=lambda limit: limit.chance),
        joint[row],
        int(n_runs[row]),
        result.front_ids[is_alike].tolist(),
        misses,
        len(rows),
    )
