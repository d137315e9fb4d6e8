"""A Gaussian process for the true means of one output whose readings scatter.

A design's true mean is a smooth function plus a part of its own, the nugget. Repeats tell that
part from the scatter. Where no smooth function fits, the nugget takes over, and an estimate is the
design's plain mean, shrunk towards the mean of all.

The warp applies to the true mean, as the link of a generalised linear model does, and not to the
readings: the mean of warped readings would be biased. It is linearised about the estimates.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from ..arrays import Floats, Indices, Mask
from .gaussian_process import LENGTHS, POWERS, Kernel, Posterior, prior_cost
from .transforms import Warp

#: The prior's deviations: for the logarithms of the typical length and the nugget, and the power.
_KERNEL_DEVIATIONS = np.array([1.0, 2.0, 1.0])
#: The same for the logarithms of the function's variance and of the scatter's.
_VARIANCE_DEVIATIONS = np.array([2.0, 5.0])
#: The scatter's exponent has Cauchy's prior with this scale: it stays near 0 without evidence.
_EXPONENT_SCALE = 0.1
#: The logarithm of the odds against a warp.
_WARP_COST = 2.0
_MOST_STEPS = 15


class Readings(NamedTuple):
    """The runs of one output, pooled by design.

    Attributes:
        squares: The sum of the squared differences between a design's readings and their mean.
        std: The standard errors of the means, if they are known. No scatter is then fitted.
    """

    mean: Floats
    n_runs: Floats
    squares: Floats
    std: Floats | None = None

    @classmethod
    def pooled(cls, values: Floats, design: Indices) -> "Readings":
        """From each run's value and the row of its design. No row may be without a run."""
        n_runs = np.bincount(design)
        first = np.empty(len(n_runs))
        first[design[::-1]] = values[::-1]  # So that equal readings have exactly their own mean.
        mean = first + np.bincount(design, values - first[design]) / n_runs
        return cls(mean, n_runs, np.bincount(design, np.square(values - mean[design])))

    def of(self, rows: Indices | Mask) -> "Readings":
        std = None if self.std is None else self.std[rows]
        return Readings(self.mean[rows], self.n_runs[rows], self.squares[rows], std)


@dataclass(frozen=True)
class Scatter:
    """The variance of one reading, as a power of the size of its true mean.

    Attributes:
        variance: At the `typical` size.
        exponent: 0 if the scatter is the same everywhere, and 1 if it is a share of the value.
        floor: The size below which the scatter stops shrinking.
    """

    variance: float
    exponent: float
    typical: float
    floor: float

    def log_sizes(self, means: Floats) -> Floats:
        return np.asarray(2 * np.log(np.hypot(means, self.floor) / self.typical))

    def __call__(self, means: Floats) -> Floats:
        return np.asarray(self.variance * np.exp(self.exponent * self.log_sizes(means)))


@dataclass(frozen=True, eq=False)
class NoisyKernel:
    """All that is tuned: the correlation, the warp, the warped values' variance and the scatter."""

    correlation: Kernel
    warp: Warp
    variance: float
    scatter: Scatter


class NoisyProcess(Posterior):
    """The posterior of the true means.

    Args:
        near: Estimates of the true means, at which the warp and the scatter are taken.
    """

    def __init__(self, kernel: NoisyKernel, x: Floats, readings: Readings, near: Floats) -> None:
        self.warp, self.scatter, self._readings = kernel.warp, kernel.scatter, readings
        self._near, self._variances = near, kernel.scatter(near)
        slopes = np.exp(self.warp.log_slope(near))
        self._values = self.warp(near) + slopes * (readings.mean - near)
        noise = self._variances / readings.n_runs if readings.std is None else readings.std**2
        self._noise = noise * slopes**2 / kernel.variance
        super().__init__(kernel.correlation, x, kernel.correlation.nugget + self._noise)
        # The constant mean is integrated out, as in restricted maximum likelihood.
        white, ones = self._whitener @ self._values, self._whitener.sum(axis=1)
        self.mean = np.array([ones @ white / (ones @ ones)])
        white -= self.mean * ones
        self.deviation = np.sqrt([kernel.variance])
        self._weights = (self._whitener.T @ white)[:, None]
        self._towards_mean = self._whitener.T @ ones / np.sqrt(ones @ ones)
        self._precisions = np.square(self._whitener).sum(axis=0) - self._towards_mean**2
        self._misfit = white @ white / kernel.variance
        volume = (len(x) - 1) * np.log(kernel.variance) + np.log(ones @ ones)
        within = (readings.n_runs - 1) * np.log(
            self._variances
        ) + readings.squares / self._variances
        # Equation 5.8, as a density of the unwarped readings. One slope goes with the mean.
        self.cost = (self._misfit + volume + within.sum()) / 2
        self.cost -= np.log(self._whitener.diagonal() * slopes).sum() - np.log(slopes).mean()

    @classmethod
    def settled(cls, kernel: NoisyKernel, x: Floats, readings: Readings) -> "NoisyProcess":
        """The process that is linearised about estimates, and not about the plain means."""
        return cls(kernel, x, readings, cls(kernel, x, readings, readings.mean).better_near())

    def better_near(self) -> Floats:
        """The estimates, kept within reach of the plain means so that a step cannot overshoot."""
        reach, mean = 3 * np.sqrt(self._variances / self._readings.n_runs), self._readings.mean
        return np.clip(self.warp.inverse(self.at_designs()[0]), mean - reach, mean + reach)

    def at_designs(self) -> tuple[Floats, Floats]:
        """The mean and the deviation of each design's warped true value."""
        left = np.maximum(self._noise - self._noise**2 * self._precisions, 0)
        return self._values - self._noise * self._weights[:, 0], self.deviation * np.sqrt(left)

    def from_others(self) -> tuple[Floats, Floats]:
        """The same without the design's own readings (5.12)."""
        left = np.maximum(1 / self._precisions - self._noise, self.kernel.nugget)
        return self._values - self.left_out_errors()[:, 0], self.deviation * np.sqrt(left)

    def drawn(self, x: Floats, count: int, size: float, rng: Generator) -> Posterior:
        """What would be predicted if the true means at the designs `x` were known exactly.

        It has a column for each of `count` draws of them, by Matheron's rule. A `size` below 1
        draws nearer to the estimates.
        """
        exact = Posterior(self.kernel, x, self.kernel.nugget + 1e-8)
        white, noise = rng.standard_normal((2, len(x), count // 2))
        prior = solve_triangular(exact._whitener, white, lower=True)
        noise *= np.sqrt(self._noise)[:, None]
        weights = self._whitener.T @ (self._whitener @ (prior + noise))
        errors = size * self.deviation * (self._noise[:, None] * weights - noise)
        values = self.at_designs()[0][:, None] + np.hstack([errors, -errors])
        exact.warp, exact.mean, exact.deviation = self.warp, self.mean, self.deviation
        exact._weights = exact._whitener.T @ (exact._whitener @ (values - self.mean))
        return exact

    def left_out_errors(self) -> Floats:
        return self._weights / self._precisions[:, None]

    def cost_gradient(self, x: Floats) -> Floats:
        """By the kernel's parameters, the logarithms of the two variances, and the exponent."""
        weights, readings = self._weights / self.deviation, self._readings
        by_entry = self._whitener.T @ self._whitener - weights @ weights.T
        by_entry -= np.outer(self._towards_mean, self._towards_mean)
        by_noise = by_entry.diagonal() * self._noise / 2
        by_variance = (len(x) - 1 - self._misfit) / 2 - by_noise.sum()
        by_scatter = by_noise + (readings.n_runs - 1 - readings.squares / self._variances) / 2
        by_scatter *= readings.std is None
        others = [by_variance, by_scatter.sum(), by_scatter @ self.scatter.log_sizes(self._near)]
        return np.append(self._kernel_gradient(x, by_entry), others)


def likeliest_noisy_kernel(x: Floats, readings: Readings, growth: Floats) -> NoisyKernel:
    """The most probable kernel, of those that each warp gives."""
    fits = [_tuned(warp, x, readings, growth) for warp in _warps(readings.mean)]
    costs = [cost + _WARP_COST * (index > 0) for index, (cost, _) in enumerate(fits)]
    return fits[int(np.argmin(costs))][1]


def _warps(means: Floats) -> list[Warp]:
    """A straight line, and the logarithms that values with a long tail may need."""
    low, median, high = np.quantile(means, [0.25, 0.5, 0.75])
    span, small = np.ptp(means) or abs(median) or 1.0, np.quantile(np.abs(means), 0.25)
    pairs = [(median, 1e4 * span)]
    if 0 < 4 * small < np.abs(means).max():
        pairs.append((0.0, small))
    elif 0 < 8 * (high - low) < span:
        pairs.append((median, high - low))
    return [Warp(np.array([center]), np.array([scale])) for center, scale in pairs]


def _tuned(warp: Warp, x: Floats, readings: Readings, growth: Floats) -> tuple[float, NoisyKernel]:
    """The most probable kernel with this warp, and its cost."""
    width, sizes = x.shape[1], np.abs(readings.mean)
    n_repeats, middle = (readings.n_runs - 1).sum(), np.median(readings.mean)
    spread = np.median(np.square(readings.mean - middle)) or readings.mean.var()
    guess = readings.squares.sum() / max(n_repeats, 1) or spread / 10 or 1.0
    # Values of both signs say that zero is no special place, where the scatter would vanish.
    across_zero = min(-readings.mean.min(), readings.mean.max())
    floor = max(np.quantile(sizes, 0.1), across_zero) or np.sqrt(guess)
    scatter = Scatter(guess, 0.0, np.hypot(np.median(sizes), floor), floor)
    slope = np.exp(warp.log_slope(middle))[0]
    variance = warp(readings.mean).var() + guess * slope**2 / 100
    lengths = np.full(width, np.log(np.sqrt(max(width, 1))))
    center = np.append(lengths, [np.log(0.02), 0.5, np.log(2 * variance), np.log(guess), 0])
    bounds = [np.log(LENGTHS)] * width + [(-10, 25), POWERS]
    bounds += [(center[-3] - 12, center[-3] + 10), (center[-2] - 25, center[-2] + 15), (-0.3, 1.5)]

    def kernel(parameters: Floats) -> NoisyKernel:
        over_scatter, variance, noise = np.exp(parameters[[-5, -3, -2]])
        nugget = over_scatter * noise * slope**2 / variance
        correlation = Kernel(np.exp(parameters[:width]), nugget, parameters[-4], growth)
        own = replace(scatter, variance=noise, exponent=parameters[-1])
        return NoisyKernel(correlation, warp, variance, own)

    def cost(parameters: Floats, near: Floats) -> tuple[float, Floats]:
        process, offsets = NoisyProcess(kernel(parameters), x, readings, near), parameters - center
        prior, by_kernel = prior_cost(offsets[:-3], _KERNEL_DEVIATIONS)
        by_variances = offsets[-3:-1] / _VARIANCE_DEVIATIONS**2
        width_squared = _EXPONENT_SCALE**2 + offsets[-1] ** 2
        prior += by_variances @ offsets[-3:-1] / 2 + np.log(width_squared)
        by_prior = np.concatenate([by_kernel, by_variances, [2 * offsets[-1] / width_squared]])
        gradient = process.cost_gradient(x)
        gradient[-3:-1] += gradient[-5] * np.array([-1, 1])  # Both variances enter the nugget.
        return (process.cost + prior) / 10, (gradient + by_prior) / 10

    best, near = center + np.append(np.full(width, -0.5), [0, 0, 0, 0, 0.1]), readings.mean
    options = {"maxfun": _MOST_STEPS, "gtol": 0.02, "ftol": 0}
    for _ in range(2):
        best = minimize(cost, best, (near,), jac=True, bounds=bounds, options=options).x
        near = NoisyProcess(kernel(best), x, readings, near).better_near()
    return 10 * cost(best, near)[0], kernel(best)
