"""A surrogate that has been tested on designs left out of it, and what it says of sensitivity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats, Indices, Mask
from ..data.estimates import Estimates
from ..problem.columns import Column
from ..problem.schema import Schema
from ..surrogate.gaussian_process import one_thread
from ..surrogate.inputs import DesignInputs
from ..surrogate.surrogate import Surrogate
from ..surrogate.transforms import clip_outliers
from .sampling import evenly
from .scatter import INTERVAL

#: An output needs so many values, and so many more than there are variables, to be modelled.
FEWEST_DESIGNS, _SPARE_DESIGNS = 6, 2
#: An output counts as predictable if this much of its variance is explained in left-out designs.
GOOD_FIT = 0.7
_LEAST_WIDENING = 0.7
_FOLDS, _MOST_TUNING, _MOST_CONSIDERED = 3, 200, 5000
#: A design may lie beyond the runs by this share of their range, and still count as among them.
_MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class OutputModel:
    """The surrogate of one output, and how well it predicted the designs that were left out.

    Attributes:
        surrogate: None if the output is constant.
        widening: The factor on the surrogate's own error bars that makes them hold.
        coverage: The share of left-out values within their 95% intervals.
        explained: As `r2`, but on the model's own scale if that is better, such as a logarithm.
    """

    column: Column
    values: Floats
    surrogate: Surrogate | None = None
    widening: float = 1.0
    rmse: float = 0.0
    r2: float = 1.0
    coverage: float = 1.0
    explained: float = 1.0

    @property
    def is_predictable(self) -> bool:
        return self.explained >= GOOD_FIT

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        if self.surrogate is None:
            return np.full(len(x), self.values[0]), np.zeros(len(x))
        mean, std = self.surrogate.predict(x)
        return mean[:, 0], self.widening * std[:, 0]


class ResponseSurface:
    """Models of some responses, from the designs in `estimates` that gave a result.

    Args:
        indices: Which of the schema's responses to model.
        most: Of more designs than this, only so many are used, which lie far apart.
        quick: Whether one fit serves both to test and to predict. That is a fifth of the work.

    Attributes:
        x: The designs that were used.
        models: One for each response that has enough values.
        lower, upper: The range of each variable in `x`.
    """

    def __init__(
        self,
        schema: Schema,
        estimates: Estimates,
        indices: Sequence[int],
        most: int,
        quick: bool = False,
    ) -> None:
        self.schema, self.failed_x = schema, estimates.x[estimates.failed]
        rows = np.flatnonzero(np.isfinite(estimates.y[:, list(indices)]).any(axis=1))
        rows = evenly(rows, _MOST_CONSIDERED)
        self._inputs = DesignInputs(schema, estimates.x[rows])
        rows = rows[_far_apart(self._inputs(estimates.x[rows]), most, 0.02 if quick else 1e-4)]
        self.x, self.models = estimates.x[rows], []
        self.lower = np.fmin.reduce(self.x, initial=np.inf)
        self.upper = np.fmax.reduce(self.x, initial=-np.inf)
        self.varying = np.flatnonzero(self.lower < self.upper)
        self.fewest = max(FEWEST_DESIGNS, len(self.varying) + _SPARE_DESIGNS)
        for index in indices:
            own = rows[np.isfinite(estimates.y[rows, index])]
            if len(own) >= self.fewest:
                data = Estimates(estimates.ids[own], estimates.x[own], estimates.y[own])
                with one_thread():
                    self.models.append(_validated(schema, data, index, quick))

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The expected values and their standard errors, with a column for each of `models`."""
        # A positive variable may be modelled by its logarithm, which ends at zero.
        x = np.where(self.lower > 0, np.maximum(x, np.minimum(self.lower, 1e99) / 100), x)
        pieces = np.array_split(x, 1 + len(x) // 5000)
        both = [np.hstack([model.predict(piece) for piece in pieces]) for model in self.models]
        return np.transpose(both)[:, 0], np.transpose(both)[:, 1]

    def beyond_range(self, x: Floats) -> Mask:
        """By design and variable, which values lie beyond those of the runs."""
        margin = max(_MARGIN, 1.5 / len(self.x)) * np.maximum(self.upper - self.lower, 0)
        beyond = np.zeros(x.shape, dtype=bool)
        for index, (column, values) in enumerate(zip(self.schema.variables, x.T, strict=True)):
            low, high = self.lower[index] - margin[index], self.upper[index] + margin[index]
            if column.log and 0 < self.lower[index] <= self.upper[index]:
                factor = (self.upper[index] / self.lower[index]) ** max(_MARGIN, 1.5 / len(self.x))
                low, high = self.lower[index] / factor, self.upper[index] * factor
            beyond[:, index] = (values < low) | (values > high)
            if column.kind == "choice":
                beyond[:, index] = ~np.isin(values, self.x[:, index]) & ~np.isnan(values)
        return beyond

    def neighbourhood(self, x: Floats) -> tuple[Mask, Mask]:
        """Which designs lie in a gap between the runs, and which lie nearest to one that failed."""
        known = self._inputs(self.x)
        spacing = (cdist(known, known) + np.diag(np.full(len(known), np.inf))).min(axis=1).max()
        inside = self._inputs(np.clip(x, self.lower, np.maximum(self.upper, self.lower)))
        gaps = cdist(inside, known).min(axis=1)
        with np.errstate(all="ignore"):
            failed = self._inputs(evenly(self.failed_x, _MOST_CONSIDERED))
        return gaps > 2 * spacing, cdist(inside, failed).min(axis=1, initial=np.inf) < gaps

    def spanning(self, unit: Floats) -> Floats:
        """The designs at positions from 0 to 1 along the range of each variable in the runs."""
        x = np.tile(self.x[0], (len(unit), 1))
        for index in self.varying:
            column, seen = self.schema.variables[index], self.x[:, index]
            lower, upper, along = self.lower[index], self.upper[index], unit[:, index]
            if column.kind == "choice":
                options = np.unique(seen[~np.isnan(seen)])
                x[:, index] = options[
                    np.minimum(along * len(options), len(options) - 1).astype(int)
                ]
            elif column.kind == "integer" and not column.log:
                x[:, index] = np.minimum(lower + np.floor(along * (upper - lower + 1)), upper)
            elif column.log and lower > 0:
                x[:, index] = lower * (upper / lower) ** along
            else:
                x[:, index] = lower + along * (upper - lower)
        return x

    def total_indices(self, n_samples: int) -> Floats:
        """Sobol's total indices by variable and model, with Jansen's (1999) estimator.

        They are NaN for an output that is not predictable. `n_samples` is a power of two.
        """
        from scipy.stats import qmc

        width = self.x.shape[1]
        a, b = map(self.spanning, np.hsplit(qmc.Sobol(2 * width, seed=0).random(n_samples), 2))
        indices = np.zeros((width, len(self.models)))
        for j, model in enumerate(self.models):
            if not model.is_predictable:
                indices[:, j] = np.nan
            elif model.surrogate is not None:
                # A wild guess in a corner without runs would otherwise make most of the variance.
                reach = (
                    model.values.min() - np.ptp(model.values),
                    model.values.max() + np.ptp(model.values),
                )
                at_a = model.predict(a)[0].clip(*reach)
                for i in self.varying:
                    changed = model.predict(np.where(np.arange(width) == i, b, a))[0].clip(*reach)
                    indices[i, j] = np.square(changed - at_a).mean() / (2 * at_a.var() + 1e-300)
        return np.minimum(indices, 1)

    @cached_property
    def dependent(self) -> list[int]:
        """The variables that follow from earlier ones, whose effects cannot be told apart."""
        return dependent_columns(self.x)


def dependent_columns(x: Floats) -> list[int]:
    """The columns whose ranks are mostly explained by those of the independent ones before them."""
    import pandas as pd

    ranks = pd.DataFrame(x).rank().to_numpy()
    ranks = np.nan_to_num(ranks - np.nansum(ranks, 0) / np.maximum(np.isfinite(ranks).sum(0), 1))
    independent: list[int] = []
    dependent: list[int] = []
    for index in np.flatnonzero(ranks.any(axis=0)).tolist():
        own, others = ranks[:, index], ranks[:, independent]
        left = own - others @ np.linalg.lstsq(others, own, rcond=None)[0] if independent else own
        freedom = max(len(x) - 1 - len(independent), 1) / (len(x) - 1)
        is_dependent = left @ left / freedom < (1 - GOOD_FIT) * (own @ own)
        (dependent if is_dependent else independent).append(index)
    return dependent


def _far_apart(x: Floats, most: int, least_gap: float) -> Indices:
    """Near-copies would predict each other, and so flatter the test."""
    chosen, gaps = [0][: len(x)], np.full(len(x), np.inf)
    while 0 < len(chosen) < most:
        gaps = np.minimum(gaps, np.square(x - x[chosen[-1]]).sum(axis=1))
        if gaps.max() < least_gap**2:
            break
        chosen.append(int(gaps.argmax()))
    return np.array(chosen, dtype=int)


def _validated(schema: Schema, data: Estimates, index: int, quick: bool) -> OutputModel:
    """Each design is predicted from all the others, with a kernel that was tuned without it.

    A kernel that had seen the design could explain noise by chance.
    """
    y, order = data.y[:, index], np.arange(len(data))
    model = OutputModel(schema.responses[index], y)
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        return model
    may_tune, clipped = order < _MOST_TUNING, clip_outliers(y[:, None])[:, 0]
    misses, stds, warped_misses = [], [], []
    whole = None if quick else Surrogate(schema, [index], (False, True)).fit(data, may_tune)
    kinds = [whole is not None and whole.processes[0].kernel.is_smooth]
    for fold in range(_FOLDS)[-1 if quick and len(y) >= 10 * _FOLDS else 0 :]:
        left_out = order % _FOLDS == fold
        surrogate = Surrogate(schema, [index], kinds).fit(data, tuned_on=may_tune & ~left_out)
        process = surrogate.processes[0]
        warped, errors = process.warp(clipped), process.left_out_errors()[:, 0]
        mean, std = process.warp.unwarped(warped - errors, process.left_out_deviations()[:, 0])
        misses += [(y - mean)[left_out]]
        stds += [std[left_out]]
        warped_misses += [errors[left_out] / (warped.std() + 1e-300)]
    miss = np.concatenate(misses)
    scores = np.abs(miss) / (np.concatenate(stds) + 1e-300)
    # The coverage too is tested on designs that had no part in the widening.
    folds = [np.arange(len(scores)) % 5 == fold for fold in range(5)]
    covered = sum((scores[own] <= INTERVAL * _widening(scores[~own])).sum() for own in folds)
    r2 = 1 - float(np.square(miss).mean() / y.var())
    return replace(
        model,
        surrogate=whole or surrogate,
        widening=_widening(scores),
        rmse=float(np.sqrt(np.square(miss).mean())),
        r2=r2,
        coverage=float(covered / len(scores)),
        explained=max(r2, 1 - float(np.square(np.concatenate(warped_misses)).mean())),
    )


def _widening(scores: Floats) -> float:
    """The factor that brings 95% of the misses, given in deviations, within their intervals."""
    # The quantile of a few values is too low more often than not, and so is a small factor.
    share = min(0.95 * (1 + 1.5 / len(scores)), 1)
    return max(float(np.quantile(scores, share) / INTERVAL), _LEAST_WIDENING)
