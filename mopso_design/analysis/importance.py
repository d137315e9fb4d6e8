"""Which variables matter for each objective, as far as a surrogate of the runs can tell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.estimates import Estimates
from ..data.result import Result
from ..sampling.pooling import Groups, pooled
from ..surrogate.transforms import clip_outliers
from .sampling import evenly

if TYPE_CHECKING:
    from ..surrogate.surrogate import Surrogate

#: The surrogate is fitted to so many designs that lie far apart, out of at most so many.
_MOST_DESIGNS, _MOST_CONSIDERED = 100, 2000
#: It needs at least so many designs, and so many for each input.
_FEWEST_DESIGNS, _DESIGNS_PER_INPUT = 15, 2
#: It is believed if it explains this much of the variance of designs that were left out of it.
_GOOD_FIT = 0.8
_SHUFFLES = 4


@dataclass(frozen=True, eq=False)
class Importance:
    """For one objective.

    Attributes:
        fit: The share of the variance of left-out designs that the surrogate explains.
        shares: Each variable's part in the objective's changes. None if the fit is too poor.
    """

    fit: float
    shares: Floats | None


def importances(result: Result) -> list[Importance] | None:
    """Permutation importance (Breiman, 2001), or None if there are too few designs to tell."""
    from ..surrogate.inputs import DesignInputs  # The surrogate loads SciPy's optimisers.
    from ..surrogate.surrogate import Surrogate

    schema, done = result.schema, result.estimates
    if done.confidence is not None:  # Its estimates came from a surrogate, and would flatter one.
        done = pooled(runs := result.runs.valid(), Groups.of(runs))
    rows = evenly(np.flatnonzero(np.isfinite(schema.minimized(done.y)).all(1)), _MOST_CONSIDERED)
    if len(rows) < _FEWEST_DESIGNS or not schema.variables:
        return None
    inputs = DesignInputs(schema, done.x[rows])(done.x[rows])
    if not 0 < _DESIGNS_PER_INPUT * inputs.shape[1] <= _MOST_DESIGNS:
        return None
    rows = rows[_far_apart(inputs)]
    if len(rows) < max(_FEWEST_DESIGNS, _DESIGNS_PER_INPUT * inputs.shape[1]):
        return None
    # The kernels never see the designs that judge them, or they could explain noise by chance.
    chosen = Estimates(done.ids[rows], done.x[rows], done.y[rows])
    left_out = np.arange(len(rows)) % 3 == 2
    surrogate = Surrogate(schema, range(len(schema.objectives))).fit(chosen, tuned_on=~left_out)
    return [_importance(surrogate, j, chosen, left_out) for j in surrogate.columns]


def _far_apart(x: Floats) -> Indices:
    """Near-copies would predict each other, and so flatter the fit."""
    chosen, gaps = [0], np.full(len(x), np.inf)
    while len(chosen) < _MOST_DESIGNS:
        gaps = np.minimum(gaps, np.square(x - x[chosen[-1]]).sum(axis=1))
        if gaps.max() < 0.02**2:
            break
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def _importance(surrogate: Surrogate, column: int, chosen: Estimates, left_out: Mask) -> Importance:
    x, y, process = chosen.x, clip_outliers(chosen.y[:, [column]]), surrogate.processes[column]
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        return Importance(0.0, None)
    fit = 1 - float(np.square(process.left_out_errors()[left_out]).mean() / process.warp(y).var())
    if fit < _GOOD_FIT:
        return Importance(max(fit, 0.0), None)
    rng, changes = np.random.default_rng(0), np.zeros(x.shape[1])
    others = x[np.concatenate([rng.permutation(len(x)) for _ in range(_SHUFFLES)])]
    x = np.tile(x, (_SHUFFLES, 1))
    before = process.predict(surrogate.inputs(x))[0]
    for variable in np.flatnonzero((x != others).any(axis=0)):
        shuffled = np.where(np.arange(x.shape[1]) == variable, others, x)
        changes[variable] = np.square(
            process.predict(surrogate.inputs(shuffled))[0] - before
        ).mean()
    return Importance(fit, changes / changes.sum())
