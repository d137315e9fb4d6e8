"""What Gaussian processes expect of designs, which serves to rank them before they are run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from ...arrays import Floats, Indices, Mask
from ...data.designs import Designs
from ...surrogate.gaussian_process import GaussianProcess, Kernel, likeliest_kernel
from ...surrogate.inputs import Inputs
from ...surrogate.transforms import clip_outliers
from ..protocol import SearchSpace
from .improvement import MEDIAN, NODES
from .repair import newton_step

#: A kernel is fitted to at most so many designs, or four for each variable, and so many outputs.
_MOST_FITTED, _MOST_SHARING = 100, 12
#: So many constraints may have a kernel of their own: the first number over the budget, at most.
_KERNEL_RUNS, _MOST_KERNELS = 1200, 8
#: A run that fails teaches nothing of the outputs, so its risk counts as that of so many limits.
_FAILURE_WEIGHT = 4
#: For a design whose nearest neighbour failed.
_LOG_CHANCE_NEAR_FAILURE = -8.0
#: An equality counts as within reach of repair when it is missed by this part of its deviation.
_NEWTON_STEPS, _NEAR = 3, 0.002


def _outputs(ran: Designs) -> Floats:
    return clip_outliers(np.hstack([ran.f, ran.g]))


def _outcomes(designs: Designs) -> Floats:
    """Failure as one more constraint, which is met where the model runs."""
    return np.where(designs.failed, 1.0, -1.0)[:, None]


class Kernels:
    """The kernels that suit `training`. They are costly, so none is fitted until it is used."""

    def __init__(self, space: SearchSpace, training: Designs) -> None:
        self.inputs = Inputs(space.levels, space.categorical, space.growth)
        self._n_own = min(_KERNEL_RUNS // (space.budget - space.n_free), _MOST_KERNELS)
        most = min(max(_MOST_FITTED, 4 * space.n_variables), len(training))
        self._training = training[np.linspace(0, len(training) - 1, most).astype(int)]

    @cached_property
    def of_outputs(self) -> list[tuple[Indices, Kernel]]:
        """One for each objective and each constraint that is often broken, and one for the rest."""
        ran = self._training[~self._training.failed]
        x, y, m = self.inputs(ran.x), _outputs(ran), ran.f.shape[1]
        n_broken = (ran.g > 0).sum(axis=0)
        order = np.append(np.arange(m), m + np.argsort(-n_broken, kind="stable"))
        n_own = m + min(self._n_own, np.count_nonzero(n_broken))
        groups = [group for group in np.split(order, np.arange(n_own) + 1) if len(group)]
        growth = self.inputs.growth
        return [(g, likeliest_kernel(x, y[:, g[:_MOST_SHARING]], growth)) for g in groups]

    @cached_property
    def of_equalities(self) -> Kernel:
        ran = self._training[~self._training.failed]
        y = clip_outliers(ran.h[:, :_MOST_SHARING])
        return likeliest_kernel(self.inputs(ran.x), y, self.inputs.growth)

    @cached_property
    def of_failure(self) -> Kernel:
        x, y = self.inputs(self._training.x), _outcomes(self._training)
        return likeliest_kernel(x, y, self.inputs.growth)


@dataclass(frozen=True, eq=False)
class Forecast:
    """What is expected of designs that have not been run.

    Attributes:
        outcomes: By design and objective, the values at `NODES` deviations from the median.
        violation: That of constraints which err a little on the safe side.
        log_chance: The logarithm of the probability that a design runs and is feasible.
    """

    x: Floats
    outcomes: Floats
    violation: Floats
    log_chance: Floats

    def __add__(self, other: "Forecast") -> "Forecast":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Forecast(*map(np.concatenate, pairs))

    def __getitem__(self, rows: Indices | slice) -> "Forecast":
        return Forecast(*(array[rows] for array in vars(self).values()))

    @property
    def designs(self) -> Designs:
        x, none = self.x, self.x[:, :0]
        return Designs(
            np.full(len(x), -1), x, self.outcomes[..., MEDIAN], self.violation, none, none
        )


class Forecaster:
    """Gaussian processes for the objectives, the constraints, and whether the model runs."""

    def __init__(self, kernels: Kernels, training: Designs) -> None:
        ran, self._inputs = training[~training.failed], kernels.inputs
        x, y, m = self._inputs(ran.x), _outputs(ran), ran.f.shape[1]
        processes = [GaussianProcess(kernel, x, y[:, g]) for g, kernel in kernels.of_outputs]
        self._objectives, self._constraints = processes[:m], [(p, 1) for p in processes[m:]]
        if len(ran) < len(training):
            every = self._inputs(training.x), _outcomes(training)
            self._constraints.append((GaussianProcess(kernels.of_failure, *every), _FAILURE_WEIGHT))
        self._training, self._equalities = training, None
        if ran.h.shape[1]:
            self._equalities = GaussianProcess(kernels.of_equalities, x, clip_outliers(ran.h))
        least, second, most = np.sort(y[:, :m, None], axis=0)[[0, 1, -1]]
        span = most - least
        # A best value that is reached twice is most likely the objective's own bound.
        self._range = np.where(second - least > 1e-9 * span, least - span, least), most + span

    def onto_equalities(self, x: Floats, movable: Mask) -> Floats:
        """Positions near `x` at which the equalities are expected to hold."""
        process, ordered = self._equalities, self._inputs.ordered
        if process is None or not movable.any():
            return x
        x, zero = x.copy(), process.warp(np.zeros(1))
        for _ in range(_NEWTON_STEPS):
            mean, slopes = process.slopes(self._inputs(x))
            slopes = slopes[:, : len(ordered)]
            x[:, ordered] = newton_step(x[:, ordered], mean - zero, slopes, movable[ordered])
        return x

    def forecast(self, x: Floats) -> Forecast:
        inputs, outcomes = self._inputs(x), np.empty((len(x), len(self._objectives), len(NODES)))
        for j, process in enumerate(self._objectives):
            mean, left = process.predict(inputs)
            spread = np.sqrt(left)[:, None] * (process.deviation * NODES)
            outcomes[:, j] = process.warp.inverse(mean + spread)
        np.clip(outcomes, *self._range, out=outcomes)
        log_chance, violation = np.zeros(len(x)), np.zeros(len(x))
        for process, weight in self._constraints:
            mean, left = process.predict(inputs)
            deviation = np.sqrt(left + process.kernel.nugget)[:, None] * process.deviation
            margins = (process.warp(np.zeros(1)) - mean) / deviation
            log_chance += weight * log_ndtr(margins).sum(axis=1)
            # An optimum lies on a constraint, so without a margin half the picks would just miss.
            violation += np.maximum(process.warp.inverse(mean + deviation / 4), 0).sum(axis=1)
        if self._training.failed.any():  # Far from all data, a process forgets what failed.
            nearest = cdist(x, self._training.x, "sqeuclidean").argmin(axis=1)
            log_chance += _LOG_CHANCE_NEAR_FAILURE * self._training.failed[nearest]
        if (equalities := self._equalities) is not None:  # A bound may have cut a step short.
            mean, left = equalities.predict(inputs)
            deviation = np.sqrt(left + _NEAR**2)[:, None] * equalities.deviation
            misses = np.square((mean - equalities.warp(np.zeros(1))) / deviation).sum(axis=1)
            log_chance, violation = log_chance - misses / 2, violation + (misses > 1) * misses
        return Forecast(x, outcomes, violation, log_chance)
