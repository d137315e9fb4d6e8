"""Which variables matter for each objective, as far as a surrogate of the runs can tell."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from .sampling import evenly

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
    schema, done = result.schema, result.estimates
    f = schema.minimized(done.y)
    rows = evenly(np.flatnonzero(np.isfinite(f).all(axis=1)), _MOST_CONSIDERED)
    if len(rows) < _FEWEST_DESIGNS or not schema.variables:
        return None
    x, variable, growth = _inputs(result, rows)
    if not 0 < _DESIGNS_PER_INPUT * x.shape[1] <= _MOST_DESIGNS:
        return None
    chosen = _far_apart(x)
    if len(chosen) < max(_FEWEST_DESIGNS, _DESIGNS_PER_INPUT * x.shape[1]):
        return None
    n_variables = len(schema.variables)
    return [_importance(x[chosen], y, variable, n_variables, growth) for y in f[rows[chosen]].T]


def _inputs(result: Result, rows: Indices) -> tuple[Floats, Indices, Floats]:
    """The inputs that vary, from 0 to 1; the variable behind each; and its `Kernel.growth`."""
    columns, inputs = result.schema.variables, []
    for place, values in enumerate(result.schema.filled(result.estimates.x[rows]).T):
        column = columns[place]
        if not np.isfinite(values).all() or not (span := np.ptp(values)):
            continue
        if column.kind == "choice" and not column.ordered:
            inputs += [((values == option) / 2, place, 0.0) for option in np.unique(values)]
        elif column.log and values.min() > 0:
            logarithms = np.log(values / values.min())
            inputs.append((logarithms / logarithms.max(), place, 0.0))
        else:
            growth = span / max(values.min(), 1e-4 * span) if values.min() > 0 else 0.0
            inputs.append(((values - values.min()) / span, place, growth))
    x, variable, growths = ([entry[i] for entry in inputs] for i in range(3))
    return np.reshape(x, (-1, len(rows))).T, np.array(variable), np.array(growths)


def _far_apart(x: Floats) -> Indices:
    """Near-copies would predict each other, and so flatter the fit."""
    chosen, gaps = [0], np.full(len(x), np.inf)
    while len(chosen) < _MOST_DESIGNS:
        gaps = np.minimum(gaps, np.square(x - x[chosen[-1]]).sum(axis=1))
        if gaps.max() < 0.02**2:
            break
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def _importance(
    x: Floats, y: Floats, variable: Indices, n_variables: int, growth: Floats
) -> Importance:
    from ..surrogate.gaussian_process import GaussianProcess, likeliest_kernel
    from ..surrogate.transforms import clip_outliers

    y = clip_outliers(y[:, None])
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        return Importance(0.0, None)
    # The kernel never sees the designs that judge it, or it could explain noise by chance.
    left_out = np.arange(len(x)) % 3 == 2
    process = GaussianProcess(likeliest_kernel(x[~left_out], y[~left_out], growth), x, y)
    warped = process.warp(y)
    fit = 1 - float(np.square(process.left_out_errors()[left_out]).mean() / warped.var())
    if fit < _GOOD_FIT:
        return Importance(max(fit, 0.0), None)
    rng, changes = np.random.default_rng(0), np.zeros(n_variables)
    others = np.concatenate([rng.permutation(len(x)) for _ in range(_SHUFFLES)])
    before = np.tile(process.predict(x)[0], (_SHUFFLES, 1))
    for place in np.unique(variable):
        shuffled = np.where(variable == place, x[others], np.tile(x, (_SHUFFLES, 1)))
        changes[place] = np.square(process.predict(shuffled)[0] - before).mean()
    return Importance(fit, changes / changes.sum())
