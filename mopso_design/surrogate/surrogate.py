"""A model of a model, in the user's units."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from ..arrays import Floats, Mask
from ..data.estimates import Estimates
from ..problem.schema import Schema
from .gaussian_process import GaussianProcess, Posterior, likeliest_kernel
from .inputs import DesignInputs
from .noisy_process import NoisyProcess, Readings, likeliest_noisy_kernel
from .transforms import clip_outliers


class Surrogate:
    """A Gaussian process for each response.

    Args:
        columns: The responses to model, by default all.
        kinds: The values of `Kernel.is_smooth` to choose from, for exact results.

    Attributes:
        inputs: Turns designs into the processes' inputs.
        processes: One for each of `columns`.

    Examples:
        >>> mean, std = Surrogate(schema).fit(estimates).predict(x)  # doctest: +SKIP
    """

    inputs: DesignInputs
    processes: list[Posterior]

    def __init__(
        self, schema: Schema, columns: Sequence[int] | None = None, kinds: Sequence[bool] = (False,)
    ) -> None:
        self._schema, self._kinds = schema, kinds
        self.columns = list(range(len(schema.responses)) if columns is None else columns)

    def fit(self, estimates: Estimates, tuned_on: Mask | None = None) -> Self:
        """Learn from designs, each with the noise that `estimates.std` gives it.

        A value that is not finite is left out. At least two must remain in each column.

        Args:
            tuned_on: Which rows may tune the kernels. The others can then judge the fit fairly.
        """
        self.inputs, self.processes = DesignInputs(self._schema, estimates.x), []
        x, growth = self.inputs(estimates.x), self.inputs.growth
        errors = np.zeros_like(estimates.y) if estimates.std is None else estimates.std
        may_tune = np.ones(len(x), dtype=bool) if tuned_on is None else tuned_on
        for y, std in zip(estimates.y.T[self.columns], errors.T[self.columns], strict=True):
            rows = np.isfinite(y) & np.isfinite(std)
            z, values, tuning = x[rows], clip_outliers(y[rows, None]), may_tune[rows]
            if std[rows].any():
                readings = Readings(values[:, 0], np.ones(len(z)), np.zeros(len(z)), std[rows])
                noisy = likeliest_noisy_kernel(z[tuning], readings.of(tuning), growth)
                self.processes.append(NoisyProcess.settled(noisy, z, readings))
            else:
                seen = z[tuning], values[tuning]
                exact, *others = (likeliest_kernel(*seen, growth, kind) for kind in self._kinds)
                if others:
                    exact = min(exact, *others, key=lambda k: GaussianProcess(k, *seen).cost)
                self.processes.append(GaussianProcess(exact, z, values))
        return self

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The true means at designs `x`, and their standard errors: a column for each process."""
        z = self.inputs(x)
        mean, std = zip(*(process.estimate(z) for process in self.processes), strict=True)
        return np.column_stack(mean), np.column_stack(std)
