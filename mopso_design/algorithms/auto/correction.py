"""Forecasts of a fine model from many runs of a coarse one, and a few of its own.

Each fine output is a line through the coarse one, plus a Gaussian process of what that misses: the
recursive form (Le Gratiet and Garnier, 2014) of Kennedy and O'Hagan's (2000) co-Kriging.
"""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Mask
from ...data.designs import Designs
from ...fronts.dominance import nondominated
from ...surrogate.gaussian_process import GaussianProcess, Kernel, likeliest_kernel
from ...surrogate.transforms import Warp, clip_outliers
from ..protocol import SearchSpace
from .acquisition import Acquisition
from .forecast import Forecaster, Kernels
from .swarm import Swarm

#: A coarse output that is correlated less than this with the fine one is not used.
LEAST_CORRELATION = 0.5
_SWARM_SIZE, _STEP = 30, 1e-3
#: The coarse model has done the exploring, so only this share of an objective's error counts.
_EXPLORATION = 0.3


class _Corrected:
    """One fine output, with what a `Forecaster` reads of a `GaussianProcess`.

    Args:
        coarse, column: The process of the coarse output, and its column there.
        x, y: The fine runs.
        kernel: That of the difference, if it is already known.

    Attributes:
        coarse_values: What the coarse model is expected to give at `x`.
    """

    deviation = np.ones(1)

    def __init__(
        self, coarse: GaussianProcess, column: int, x: Floats, y: Floats, kernel: Kernel | None
    ) -> None:
        self._coarse, self._column = coarse, column
        own = Warp(coarse.warp.center[[column]], coarse.warp.scale[[column]])
        warped = coarse.predict(x)[0][:, column]
        self.coarse_values = own.inverse(warped)
        # With these weights, the line is fitted on the warped scale, where errors are of one size.
        weights = np.exp(2 * (own.log_slope(self.coarse_values) + np.log(own.scale)))
        (spread, joint), (_, fine_spread) = np.cov(self.coarse_values, y, aweights=weights, ddof=0)
        is_flat = np.ptp(self.coarse_values) <= 1e-9 * np.abs(self.coarse_values).max() + 1e-100
        self._is_used = not is_flat and joint > LEAST_CORRELATION * np.sqrt(spread * fine_spread)
        if self._is_used:
            slope = joint / spread
            offset = np.average(y - slope * self.coarse_values, weights=weights)
            self.warp = Warp(offset + slope * own.center, slope * own.scale)
            y = self.warp(y) - warped
        self._size = np.var(y + warped * self._is_used) + 1e-300
        self.fitted = kernel or likeliest_kernel(x, y[:, None], coarse.kernel.growth)
        self._rest = GaussianProcess(self.fitted, x, y[:, None])
        if not self._is_used:
            self.warp = self._rest.warp
        self.kernel = replace(self.fitted, nugget=0.0)  # It is already in the variances.
        # The line and the mean were fitted to the same few runs, which hides part of the error.
        self._inflation = len(x) / max(len(x) - 3, 1)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        mean, of_coarse, of_rest = self._parts(x)
        return mean[:, None], of_coarse + of_rest + 1e-100

    def doubts(self, x: Floats) -> Floats:
        """The variance that a coarse run would remove and the rest, as shares of the output's."""
        return np.array(self._parts(x)[1:]) / self._size * self._is_used

    def _parts(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        if not self._is_used:
            mean, left = self._rest.predict(x)
            return mean[:, 0], 0 * left, (left + self.fitted.nugget) * self._rest.deviation**2
        mean, left = self._coarse.predict(x)
        difference, error = self._rest.estimate(x)
        variance = self._coarse.deviation[self._column] ** 2
        rough = self._coarse.kernel.nugget * variance
        return (
            mean[:, self._column] + difference,
            left * variance,
            self._inflation * error**2 + rough,
        )


class _Equalities:
    """Corrected equalities, unwarped and taken as certain, as a `Forecaster` reads them."""

    def __init__(self, outputs: list[_Corrected]) -> None:
        self._outputs, self.deviation = outputs, np.ones(len(outputs))

    def warp(self, values: Floats) -> Floats:
        return values

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        return _expected(self._outputs, x), np.zeros(len(x))

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        mean, steps = _expected(self._outputs, x), _STEP * np.eye(x.shape[1])
        ahead = np.stack([_expected(self._outputs, x + step) for step in steps], axis=1)
        return mean, (ahead - mean[:, None]) / _STEP


def _expected(outputs: list[_Corrected], x: Floats) -> Floats:
    return np.hstack([output.warp.inverse(output.predict(x)[0]) for output in outputs])


class CorrectedForecaster(Forecaster):
    """What the fine model is expected to give. Both sets of designs have the same columns.

    Args:
        earlier: A forecaster of the same fine designs, whose kernels of the differences are kept.
    """

    def __init__(
        self,
        kernels: Kernels,
        coarse: Designs,
        fine: Designs,
        earlier: "CorrectedForecaster | None" = None,
    ) -> None:
        # The fine model has the last word on where runs fail.
        super().__init__(kernels, fine[fine.failed] + coarse)
        ran, self._fine, m = fine[~fine.failed], fine, fine.f.shape[1]
        x, y = self._inputs(ran.x), clip_outliers(np.hstack([ran.f, ran.g, ran.h]))
        processes = [*self._objectives, *(process for process, _ in self._constraints)]
        groups = [(p, g) for p, (g, _) in zip(processes, kernels.of_outputs, strict=False)]
        n_plain = m + ran.g.shape[1]
        if self._equalities is not None:
            groups.append((self._equalities, np.arange(n_plain, y.shape[1])))
        located = {j: (p, column) for p, group in groups for column, j in enumerate(group.tolist())}
        self._outputs: list[Any] = [
            _Corrected(*located[j], x, y[:, j], earlier._outputs[j].fitted if earlier else None)
            for j in range(y.shape[1])
        ]
        failure = self._constraints[len(kernels.of_outputs) - m :]
        self._objectives = self._outputs[:m]
        self._constraints = [(output, 1) for output in self._outputs[m:n_plain]] + failure
        self._known = np.vstack([ran.x, coarse.x[~coarse.failed]])
        expected = _expected(self._outputs[:m], self._inputs(self._known))[..., None]
        least, most = expected.min(axis=0), expected.max(axis=0)
        best, second = np.sort(y[:, :m, None], axis=0)[:2]
        is_bound = second - best <= 1e-9 * (most - least)  # As `Forecaster` takes it.
        self._range = np.where(is_bound, best, 2 * least - most), 2 * most - least
        for output in self._objectives:
            output.deviation = np.array([_EXPLORATION])
        if self._equalities is not None:
            self._equalities = cast(GaussianProcess, _Equalities(self._outputs[n_plain:]))

    @property
    def coarse_values(self) -> Floats:
        """What the coarse model is expected to give for each fine design that did not fail."""
        return np.column_stack([output.coarse_values for output in self._outputs])

    def suits_coarse(self, x: Floats, cost: float) -> Mask:
        """Where a coarse run would remove more variance for its cost than a fine run."""
        of_coarse, of_rest = np.sum(
            [each.doubts(self._inputs(x)) for each in self._outputs], axis=0
        )
        return np.asarray(of_coarse > cost * (of_coarse + of_rest))

    def pick(self, space: SearchSpace, count: int, rng: Generator) -> Floats:
        """The positions that promise to add most to the fine model's front."""
        expected = replace(self.forecast(self._known).designs, id=np.arange(len(self._known)))
        front = self._fine.f[self._fine.feasible]
        acquisition = Acquisition(
            self,
            Swarm(space, expected, _SWARM_SIZE),
            lambda x: space.allowed(self.onto_equalities(x, space.levels == 0)),
            self._fine.x,
            rng,
        )
        return acquisition.pick(count, front[nondominated(front)], self._known[:0])
