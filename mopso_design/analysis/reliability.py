"""What a report says of a search for reliable designs."""

from dataclasses import dataclass

import numpy as np

from ..data.result import Result
from ..fronts.hypervolume import Scale
from ..problem.columns import ObjectiveColumn

#: A cause or a limit with less than this share of the failures is not listed.
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class Price:
    """One objective, with the tolerances and without them.

    Attributes:
        value, mean, std: The recommended design's nominal value, and what its builds give.
        nominal: That of the design on the nominal front which beats it most evenly.
        best, nominal_best: The best values on the two fronts.
    """

    column: ObjectiveColumn
    value: float
    mean: float
    std: float
    nominal: float | None
    best: float
    nominal_best: float | None


@dataclass(frozen=True)
class AsBuilt:
    """On the builds of the recommended design.

    Attributes:
        breaks: The chance of each way to fail, the likeliest first.
        causes: Each uncertain input's share of the failures, the largest first.
        not_counted: The equalities and rules, which are judged on the nominal design.
    """

    target: float
    reliability: float
    lower: float
    upper: float
    breaks: dict[str, float]
    causes: dict[str, float]
    prices: list[Price]
    not_counted: list[str]


def as_built(result: Result, id_: int) -> AsBuilt | None:
    """None unless the result is that of a search for reliable designs."""
    if (found := result.reliability) is None or id_ not in found.ids:
        return None
    schema, own, m = result.schema, found.of(np.array([id_])), len(result.schema.objectives)
    f = result.estimates.y[result.estimates.rows(own.ids)[0], :m]
    best = (result.f * schema.signs).min(axis=0) * schema.signs
    nominal = nominal_best = [None] * m
    if found.nominal_front:
        # A reliable design meets the nominal limits too, so no price is below zero.
        front = np.vstack([found.nominal_front, result.f]) * schema.signs
        gains = (f * schema.signs - front) / Scale.of(front).span
        evenness = gains.min(axis=1) + 1e-3 * gains.sum(axis=1)
        nominal = (front[evenness.argmax()] * schema.signs).tolist()
        nominal_best = (front.min(axis=0) * schema.signs).tolist()
    columns = schema.objectives, f, own.mean[0], own.std[0], nominal, best, nominal_best
    # A report may have added limits of its own, after those of the search.
    rules = [column.rule for column in schema.constraints][: own.breaks.shape[1] - 1]
    failure = 1 - own.value[0]
    return AsBuilt(
        float(found.target or 0),
        float(own.value[0]),
        float(own.lower[0]),
        float(own.upper[0]),
        _largest_first(
            [*rules, "The model runs"], own.breaks[0], max(_LEAST_SHARE * failure, 1e-5)
        ),
        _largest_first(found.names, own.shares[0], _LEAST_SHARE),
        list(map(Price, *columns)),
        [
            c.rule
            for i, c in enumerate(schema.constraints)
            if c.explicit or c.is_equality or i >= len(rules)
        ],
    )


def _largest_first(names: list[str], values: np.ndarray, least: float) -> dict[str, float]:
    return {names[i]: float(values[i]) for i in np.argsort(-values) if values[i] >= least}
