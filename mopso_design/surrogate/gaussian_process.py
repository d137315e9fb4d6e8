"""Gaussian-process regression, after Rasmussen and Williams (2006), whose numbers are cited."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from ..arrays import Floats, Indices
from ..pauses import pause
from .transforms import PRIOR_COSTS, Warp

LENGTHS, _NUGGETS, POWERS = (0.03, 300.0), (1e-10, 0.3), (-1.0, 1.5)
#: The smooth kernel can follow an exact output to more digits.
_SMOOTH_NUGGETS = (1e-13, 0.3)
#: The prior's deviations: for the logarithms of the typical length and the nugget, and the power.
_PRIOR_DEVIATIONS = np.array([1.0, 10.0, 1.0])
#: Each length's logarithm lies about the typical one as Student's t with this scale and freedom.
#: So few designs give like lengths, and clear evidence can still switch an input off.
_LENGTH_SCATTER, _FREEDOM = 0.5, 3
_MOST_STEPS = 25
#: For the derivatives of the inputs' bending, which are taken by differences.
_STEP = 1e-6

_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Linear algebra on one thread. More would change the last digits, and so a seeded search."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


@dataclass(frozen=True, eq=False)
class Kernel:
    """A Matern 5/2 correlation with a length scale for each input.

    Attributes:
        lengths: The distances over which an output changes.
        nugget: The share of the variance that is noise, or too rough to model.
        power: Inputs that are positive by nature are raised to it, as by Box and Cox. Near 0 it
            takes their logarithms, in which the power laws of engineering are straight lines.
        growth: For each such input, its range over its least value; zero for the rest.
        is_smooth: Whether it is the squared exponential instead, which suits a smooth output.
    """

    lengths: Floats
    nugget: float
    power: float
    growth: Floats
    is_smooth: bool = False

    def correlation(self, r: Floats) -> Floats:
        """At stretched distances. Both kinds have the same curvature at zero."""
        return np.exp(np.minimum(r * r, 600) / -6) if self.is_smooth else _matern(r)

    def pulls(self, r: Floats) -> Floats:
        """The correlation's derivative, divided by `-r`."""
        return self.correlation(r) / 3 if self.is_smooth else (1 + r) / (3 * np.exp(r))

    def stretched(self, x: Floats) -> Floats:
        """`x`, from the unit cube, in coordinates where the correlation depends on distance."""
        return (box_cox(x, self.growth, self.power) - 0.5) * (np.sqrt(5) / self.lengths)


def box_cox(x: Floats, growth: Floats, power: float) -> Floats:
    if not growth.any():
        return x
    growth, power = np.maximum(growth, 1e-9), power or 1e-9
    grown = np.maximum(growth * x, -0.99)  # Outside the data, a variable may reach zero.
    return np.expm1(power * np.log1p(grown)) / np.expm1(power * np.log1p(growth))


def _distances(a: Floats, b: Floats) -> Floats:
    """Up to a limit beyond which nothing is correlated, and the exponential would overflow."""
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.sqrt(squares.clip(0, 1e4, out=squares), out=squares)


def _matern(r: Floats) -> Floats:
    """Equation 4.17, with the factor of root five already in `r`."""
    correlation = r / 3
    correlation += 1
    correlation *= r
    correlation += 1
    correlation /= np.exp(r)
    return correlation


class _Outputs:
    """Every candidate warp of some outputs. Arrays run by design, warp and output."""

    def __init__(self, y: Floats) -> None:
        self.warps = Warp.candidates(y)
        warped = self.warps(y[:, None])
        self.offset = warped.mean(axis=0)
        self.values = warped - self.offset
        self.log_slopes = self.warps.log_slope(y[:, None]).sum(axis=0)


class Posterior:
    """What a Gaussian process predicts, once a subclass has solved for its weights.

    All predictions are of warped values, with a column for each output.
    """

    warp: Warp
    mean: Floats
    deviation: Floats
    _weights: Floats

    def __init__(self, kernel: Kernel, x: Floats, nugget: Floats | float) -> None:
        pause()
        self.kernel, self._z = kernel, kernel.stretched(x)
        self._r = _distances(self._z, self._z)
        self._whitener = _inverse_cholesky(kernel.correlation(self._r), nugget)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The means (2.25), and the share of the variance that is left at each row (2.26)."""
        pause()
        correlation = self.kernel.correlation(_distances(self.kernel.stretched(x), self._z))
        means = self.mean + correlation @ self._weights
        white = dtrmm(1.0, self._whitener, correlation.T, lower=True, overwrite_b=True)
        return means, np.maximum(1 - np.einsum("ij,ij->j", white, white), 1e-14)

    def estimate(self, x: Floats) -> tuple[Floats, Floats]:
        """The first output's values and standard errors, in its own units."""
        means, left = self.predict(x)
        return self.warp.unwarped(means[:, 0], np.sqrt(left + self.kernel.nugget) * self.deviation)

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """The means, and their derivatives by row, input and output."""
        z = self.kernel.stretched(x)
        r = _distances(z, self._z)
        pulls = self.kernel.pulls(r)
        towards = pulls @ (self._z[:, :, None] * self._weights[:, None]).reshape(len(self._z), -1)
        by_z = towards.reshape(*z.shape, -1) - z[:, :, None] * (pulls @ self._weights)[:, None]
        rates = (self.kernel.stretched(x + _STEP) - z) / _STEP
        return self.mean + self.kernel.correlation(r) @ self._weights, by_z * rates[:, :, None]

    def left_out_errors(self) -> Floats:
        """By how much each value would be missed if it were left out (5.12)."""
        return self._weights / np.square(self._whitener).sum(axis=0)[:, None]

    def left_out_deviations(self) -> Floats:
        """The standard deviation that is expected of each of those misses (5.12)."""
        return self.deviation / np.linalg.norm(self._whitener, axis=0)[:, None]

    def _kernel_gradient(self, x: Floats, by_entry: Floats) -> Floats:
        """By the logarithms of the lengths and of the nugget, and by the power (5.9).

        `by_entry` is twice the cost's derivative by each entry of the correlation matrix.
        """
        kernel, z = self.kernel, self._z
        pulls = by_entry * kernel.pulls(self._r)
        by_z = pulls @ z - pulls.sum(axis=1)[:, None] * z
        bending = replace(kernel, power=kernel.power + _STEP).stretched(x)
        by_power = (by_z * (bending - z)).sum() / _STEP
        return np.append(-(by_z * z).sum(axis=0), [kernel.nugget * by_entry.trace() / 2, by_power])


class GaussianProcess(Posterior):
    """The posterior of the columns of `y`, which share a kernel.

    Each column has the warp, the constant mean and the variance that make its values likeliest.
    """

    def __init__(self, kernel: Kernel, x: Floats, y: Floats | _Outputs) -> None:
        super().__init__(kernel, x, kernel.nugget)
        outputs = y if isinstance(y, _Outputs) else _Outputs(y)
        n, _, n_outputs = outputs.values.shape
        white, ones = self._whitener @ outputs.values.reshape(n, -1), self._whitener.sum(axis=1)
        means = ones @ white / (ones @ ones)
        white = (white - np.outer(ones, means)).reshape(outputs.values.shape)
        variances = np.square(white).mean(axis=0) + 1e-30
        # Equation 5.8 at the best mean and variance, as a density of the unwarped values.
        costs = n / 2 * np.log(variances) - outputs.log_slopes + PRIOR_COSTS
        best: tuple[Indices, Indices] = costs.argmin(axis=0), np.arange(n_outputs)
        self.cost = costs[best].sum() - n_outputs * np.log(self._whitener.diagonal()).sum()
        self.warp = outputs.warps.chosen(best[0])
        self.mean = (outputs.offset + means.reshape(costs.shape))[best]
        self.deviation = np.sqrt(variances[best])
        self._weights = self._whitener.T @ white[:, *best]

    def cost_gradient(self, x: Floats) -> Floats:
        """By the logarithms of the lengths and of the nugget, and by the power."""
        weights = self._weights / self.deviation
        by_entry = len(self.mean) * self._whitener.T @ self._whitener - weights @ weights.T
        return self._kernel_gradient(x, by_entry)


def _inverse_cholesky(correlation: Floats, nugget: Floats | float) -> Floats:
    while True:
        factor, failed = dpotrf(correlation + nugget * np.eye(len(correlation)), lower=True)
        if not failed:
            return np.asarray(dtrtri(factor, lower=True, overwrite_c=True)[0])
        nugget = 10 * nugget  # Rounding made it indefinite.


def prior_cost(offsets: Floats, deviations: Floats = _PRIOR_DEVIATIONS) -> tuple[float, Floats]:
    """The prior's negative logarithm and its gradient, at these offsets from its centre."""
    typical = offsets[:-2].mean()
    own, shared = offsets[:-2] - typical, np.append(typical, offsets[-2:])
    widths = _FREEDOM * _LENGTH_SCATTER**2 + own**2
    by_own, by_shared = (_FREEDOM + 1) * own / widths, shared / deviations**2
    cost = ((_FREEDOM + 1) * np.log(widths).sum() + by_shared @ shared) / 2
    return cost, np.append(by_own - by_own.mean() + by_shared[0] / len(own), by_shared[1:])


def likeliest_kernel(x: Floats, y: Floats, growth: Floats, is_smooth: bool = False) -> Kernel:
    """The most probable kernel for the columns of `y`. It depends on the arguments alone."""
    width, y = x.shape[1], y[:, (y != y[:1]).any(axis=0)]
    # Longer with more inputs, as Hvarfner, Hellsten and Nardi (2024) advise.
    center = np.append(np.full(width, np.log(np.sqrt(width))), [np.log(1e-5), 0.5])
    start = center + np.append(np.full(width, -0.7), [2, 0])

    def kernel(parameters: Floats) -> Kernel:
        lengths, nugget = np.exp(parameters[:-2]), np.exp(parameters[-2])
        return Kernel(lengths, nugget, parameters[-1], growth, is_smooth)

    def cost(parameters: Floats) -> tuple[float, Floats]:
        process = GaussianProcess(kernel(parameters), x, outputs)
        prior, by_prior = prior_cost(parameters - center)
        return (process.cost + prior) / len(x), (process.cost_gradient(x) + by_prior) / len(x)

    if not y.size:
        return kernel(start)
    nuggets = _SMOOTH_NUGGETS if is_smooth else _NUGGETS
    outputs, bounds = _Outputs(y), [np.log(LENGTHS)] * width + [np.log(nuggets), POWERS]
    options = {"maxfun": _MOST_STEPS * (1 + is_smooth), "gtol": 3e-3, "ftol": 0}
    return kernel(minimize(cost, start, jac=True, bounds=bounds, options=options).x)
