"""The Gaussian processes with which the search predicts designs that have not been run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from ...arrays import Floats, Indices, Mask
from ...problem.schema import Schema
from ...surrogate.gaussian_process import GaussianProcess, Kernel, Posterior, likeliest_kernel
from ...surrogate.inputs import Inputs
from ...surrogate.noisy_process import NoisyKernel, NoisyProcess
from ...surrogate.smoothing import Smoothed, smooth_outputs
from ...surrogate.transforms import clip_outliers
from ..auto.repair import newton_step
from .prospects import LEAST_SHIFT, Prospects, after_runs, prospects

#: An exact output's kernel is tuned on at most so many designs.
_MOST_TUNED = 100
#: For a design whose nearest neighbour failed.
_LOG_CHANCE_NEAR_FAILURE = -8.0
_NEWTON_STEPS = 3


@dataclass(frozen=True, eq=False)
class History:
    """Finished runs, by position in the unit cube.

    Attributes:
        x: The designs that have a result.
        design, y: For each of their runs, its row in `x` and its objectives and constraints.
        failed: The designs that have none.
    """

    x: Floats
    design: Indices
    y: Floats
    failed: Floats


class Kernels:
    """The kernels that suit a history. Tuning is costly, so they serve later histories too."""

    def __init__(self, schema: Schema, inputs: Inputs, history: History) -> None:
        self.inputs, self._history, self._x = inputs, history, inputs(history.x)
        self._outputs = smooth_outputs(schema, self._x, inputs.growth, history.design, history.y)
        self.of_noisy: list[NoisyKernel | None] = [output.kernel for output in self._outputs]
        self._of_exact: dict[int, Kernel] = {}

    def of_exact(self, column: int) -> Kernel:
        if column not in self._of_exact:
            self._of_exact[column] = self._tuned(self._x, _finite(self._outputs[column].mean))
        return self._of_exact[column]

    @cached_property
    def of_failure(self) -> Kernel:
        x, outcomes = _outcomes(self._history.x, self._history.failed)
        return self._tuned(self.inputs(x), outcomes)

    def _tuned(self, x: Floats, y: Floats) -> Kernel:
        rows = np.linspace(0, len(x) - 1, min(len(x), _MOST_TUNED)).astype(int)
        return likeliest_kernel(x[rows], y[rows], self.inputs.growth)


class Model:
    """A process for each objective and constraint, and one for whether the model runs.

    Args:
        outputs: The estimates at the designs `x`.
        rows: The designs that the processes hold.
        avoided: Designs that failed, or gave a penalty value.
    """

    def __init__(
        self,
        schema: Schema,
        kernels: Kernels,
        x: Floats,
        outputs: list[Smoothed],
        rows: Indices,
        avoided: Floats,
    ) -> None:
        self._schema, self._inputs = schema, kernels.inputs
        self._processes: dict[int, Posterior] = {}
        self._held: dict[int, Floats] = {}
        by_name: dict[str, tuple[Posterior, Floats]] = {}
        for j, output in enumerate(outputs):
            if j in schema.explicit:
                continue
            name, own = schema.responses[j].name, rows[~output.apart[rows]]
            if name not in by_name and output.kernel is not None and len(own) > 1:
                z, readings = self._inputs(x[own]), output.readings_of(own)
                by_name[name] = NoisyProcess(output.kernel, z, readings, output.mean[own]), z
            elif name not in by_name:
                z, y = self._inputs(x[rows]), _finite(output.mean[rows])
                by_name[name] = GaussianProcess(kernels.of_exact(j), z, y), z
            self._processes[j], self._held[j] = by_name[name]
        self._tried, self._outcomes = _outcomes(x[rows], avoided[-len(rows) - 50 :])
        self._failure = None
        if len(avoided):
            every = self._inputs(self._tried), self._outcomes
            self._failure = GaussianProcess(kernels.of_failure, *every)
        # Any value within its limits will do for a rule, which every candidate obeys.
        self._ruled = np.append(np.zeros(len(schema.objectives)), np.clip(0, *schema.limits))

    def prospects(self, x: Floats, confidence: float, n_runs: float) -> Prospects:
        """Of new designs, if `n_runs` runs will be made at or near each."""
        z, mean = self._inputs(x), np.tile(self._ruled, (len(x), 1))
        std, scatter = np.zeros((2, *mean.shape))
        for j, process in self._processes.items():
            mean[:, j], std[:, j] = process.estimate(z)
            if isinstance(process, NoisyProcess):
                scatter[:, j] = np.sqrt(process.scatter(mean[:, j]))
        shift, left = after_runs(std, scatter, n_runs)
        shift = np.maximum(shift, LEAST_SHIFT * std)
        found = prospects(self._schema, confidence, x, mean, scatter, left, shift)
        if (failure := self._failure) is not None:
            warped, left = failure.predict(z)
            deviation = np.sqrt(left + failure.kernel.nugget) * failure.deviation
            margin = (failure.warp(np.zeros(1)) - warped[:, 0]) / deviation
            nearest = self._outcomes[cdist(x, self._tried, "sqeuclidean").argmin(axis=1), 0]
            found.log_chance[:] += log_ndtr(margin) + _LOG_CHANCE_NEAR_FAILURE * (nearest > 0)
            found.violation[:] += np.maximum(-margin, 0)
        return found

    def drawn(self, count: int, size: float, rng: Generator) -> "Draws":
        objectives = [
            p.drawn(self._held[j], count, size, rng) if isinstance(p, NoisyProcess) else p
            for j, p in self._processes.items()
            if j < len(self._schema.objectives)
        ]
        return Draws(self._schema.signs, self._inputs, objectives, count)

    def onto_equalities(self, x: Floats, movable: Mask) -> Floats:
        """Positions near `x` at which the equalities are expected to hold."""
        m, ordered = len(self._schema.objectives), self._inputs.ordered
        targets = [
            (self._processes[m + i], np.array(column.lower))
            for i, column in enumerate(self._schema.constraints)
            if column.is_equality and not column.explicit
        ]
        x = x.copy()
        for _ in range(_NEWTON_STEPS if targets and movable.any() else 0):
            fits = [(process.slopes(self._inputs(x)), process.warp(at)) for process, at in targets]
            misses = np.hstack([mean - target for (mean, _), target in fits])
            slopes = np.dstack([slopes[:, : len(ordered)] for (_, slopes), _ in fits])
            x[:, ordered] = newton_step(x[:, ordered], misses, slopes, movable[ordered])
        return x


@dataclass(frozen=True, eq=False)
class Draws:
    """The objectives in `count` possible worlds. In each, the designs that ran are known."""

    signs: Floats
    inputs: Inputs
    objectives: list[Posterior]
    count: int

    def outcomes(self, x: Floats, nodes: Floats) -> Floats:
        """By world, design, node and objective: the value at so many deviations from the median."""
        z, outcomes = self.inputs(x), np.empty((self.count, len(x), len(nodes), len(self.signs)))
        for j, (sign, process) in enumerate(zip(self.signs, self.objectives, strict=True)):
            mean, left = process.predict(z)
            spread = sign * np.sqrt(left)[:, None] * process.deviation * nodes
            outcomes[..., j] = sign * process.warp.inverse(mean.T[:, :, None] + spread)
        return outcomes


def _finite(values: Floats) -> Floats:
    """As one column, with infinite values and penalty values brought near the rest."""
    finite = values[np.isfinite(values)]
    ends = (finite.min(), finite.max()) if len(finite) else (-1e100, 1e100)
    return -clip_outliers(-clip_outliers(np.clip(np.nan_to_num(values), *ends)[:, None]))


def _outcomes(ran: Floats, failed: Floats) -> tuple[Floats, Floats]:
    """Failure as one more constraint, which is met where the model runs."""
    return np.vstack([ran, failed]), np.repeat([-1.0, 1.0], [len(ran), len(failed)])[:, None]
