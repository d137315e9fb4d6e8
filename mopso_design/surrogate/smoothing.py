"""From the readings of one output to an estimate of each design's true mean."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.confidence import ROUND_OFF, student_factor
from ..problem.schema import Schema
from .noisy_process import NoisyKernel, NoisyProcess, Readings, likeliest_noisy_kernel
from .transforms import clip_outliers

#: A kernel is tuned on at most so many designs, and one process holds at most so many.
_MOST_TUNED, _MOST_DESIGNS = 150, 400
#: A reading is wild if all the others miss it by so many deviations.
_WILD = 6.0
#: If more than this share of the readings, and more than two, look wild, the scatter has a long
#: tail. Such readings are part of the true mean, and stay.
_MOST_WILD = 0.02
_PASSES = 3
#: Fewer designs than this cannot show a trend, and keep their plain means.
_FEWEST_DESIGNS = 5


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The estimates of one output. All arrays but `wild` have a row for each design.

    Attributes:
        std: The standard error. It is zero for an output without scatter.
        scatter: The deviation of one reading.
        wild: Which runs were left out as wild readings.
        apart: Which designs have only wild or infinite readings, and so keep their plain means.
        readings: The pooled readings of the other designs.
        kernel: None if the output has no scatter, or too few designs.
    """

    mean: Floats
    std: Floats
    scatter: Floats
    wild: Mask
    apart: Mask
    readings: Readings
    kernel: NoisyKernel | None = None

    def readings_of(self, rows: Indices) -> Readings:
        """Of designs that are not `apart`."""
        return self.readings.of(np.cumsum(~self.apart)[rows] - 1)

    @property
    def own_std(self) -> Floats:
        """The part of each standard error that only a design's own repeats can reduce."""
        own, rows = self.std.copy(), ~self.apart
        if (kernel := self.kernel) is not None:
            slopes = np.exp(kernel.warp.log_slope(self.mean[rows]))
            nugget = kernel.correlation.nugget * kernel.variance / slopes**2
            precision = 1 / nugget + self.readings.n_runs / self.scatter[rows] ** 2
            own[rows] = np.minimum(precision**-0.5, own[rows])
        return own


def smooth_outputs(
    schema: Schema,
    x: Floats,
    growth: Floats,
    design: Indices,
    y: Floats,
    kernels: list[NoisyKernel | None] | None = None,
) -> list[Smoothed]:
    """`smooth` for each column of `y`, which has the first responses of `schema`."""
    by_name: dict[str, Smoothed] = {}
    names = [column.name for column in schema.responses[: y.shape[1]]]
    for j, name in enumerate(names):
        if name not in by_name:
            kernel = kernels[j] if kernels else None
            by_name[name] = smooth(x, growth, design, y[:, j], kernel, j in schema.explicit)
    return [by_name[name] for name in names]


def smooth(
    x: Floats,
    growth: Floats,
    design: Indices,
    values: Floats,
    kernel: NoisyKernel | None = None,
    is_exact: bool = False,
) -> Smoothed:
    """Estimate one output at the kernel inputs `x`, from each run's row in `x` and its value.

    The errors are those of a Bayesian posterior, so they stay valid for designs that are then
    selected for their estimates. A `kernel` from an earlier call saves tuning one.
    """
    finite = np.isfinite(values)
    wild = np.zeros(len(values), dtype=bool)
    wild[finite] = _beyond_a_cliff(values[finite])
    with np.errstate(invalid="ignore", over="ignore"):
        plain = Readings.pooled(np.where(finite, values, 0), design)
        n_read = np.bincount(design, ~np.isnan(values))
        totals = np.bincount(design, np.where(np.isnan(values), 0, values))
        mean = np.where(np.bincount(design, ~finite), totals / n_read, plain.mean)
    std, scatter, tuned = np.zeros(len(x)), np.zeros(len(x)), kernel
    n_allowed = max(2, int(_MOST_WILD * len(values)))
    for passes_left in range(_PASSES)[::-1]:
        runs = np.flatnonzero(finite & ~wild)
        rows, row_of_run = np.unique(design[runs], return_inverse=True)
        readings = Readings.pooled(values[runs], row_of_run)
        is_exact = is_exact or not len(rows) or _is_exact(readings)
        if is_exact or len(rows) < _FEWEST_DESIGNS:
            mean[rows], tuned = readings.mean, None
            scatter[:] = 0 if is_exact else _pooled_deviation(readings)
            widening = student_factor((readings.n_runs - 1).sum() or len(rows) - 1)
            std[rows] = widening * scatter[rows] / np.sqrt(readings.n_runs)
            break
        tuned = kernel or _tune(x[rows], readings, growth)
        own, others = _posterior(tuned, x[rows], readings)
        mean[rows], std[rows] = tuned.warp.unwarped(*own)
        scatter = np.sqrt(tuned.scatter(np.where(np.isfinite(mean), mean, 0)))
        found = _wild(values[runs], row_of_run, readings, others, scatter[rows], tuned)
        n_allowed -= len(found)
        if not len(found) or n_allowed < 0 or not passes_left:
            break
        wild[runs[found]] = True
    apart = ~np.isin(np.arange(len(x)), rows)
    if (alone := apart & np.isfinite(mean)).any():
        mean[alone], n_runs = plain.mean[alone], plain.n_runs[alone]
        own_variance = plain.squares[alone] / np.maximum(n_runs - 1, 1)
        std[alone] = np.sqrt(np.maximum(own_variance, np.median(scatter) ** 2) / n_runs)
    return Smoothed(mean, std, scatter, wild & ~apart[design], apart, readings, tuned)


def _beyond_a_cliff(values: Floats) -> Mask:
    """Penalty values and the like, which would wreck the very fit that should find them."""
    both = np.column_stack([values, -values])
    return np.asarray((clip_outliers(both) != both).any(axis=1))


def _is_exact(readings: Readings) -> bool:
    """Whether the repeats agree but for round-off, or all readings are the same."""
    has_evidence = readings.n_runs.max() > 1 or not np.ptp(readings.mean)
    sizes = np.maximum(np.abs(readings.mean), np.median(np.abs(readings.mean)))
    return bool(has_evidence and (np.sqrt(readings.squares) <= ROUND_OFF * sizes).all())


def _pooled_deviation(readings: Readings) -> float:
    """From the repeats. Without any, all the difference between the designs may be scatter."""
    if (freedom := (readings.n_runs - 1).sum()) > 0:
        return float(np.sqrt(readings.squares.sum() / freedom))
    return float(readings.mean.std(ddof=1)) if len(readings.mean) > 1 else np.inf


def _tune(x: Floats, readings: Readings, growth: Floats) -> NoisyKernel:
    """On designs from all over the history. Some have the most repeats, which show the scatter."""
    if len(x) > _MOST_TUNED:
        repeated = np.argsort(-readings.n_runs, kind="stable")[: _MOST_TUNED // 5]
        spread = np.linspace(0, len(x) - 1, _MOST_TUNED - len(repeated)).astype(int)
        rows = np.union1d(repeated, spread)
        x, readings = x[rows], readings.of(rows)
    return likeliest_noisy_kernel(x, readings, growth)


def _posterior(kernel: NoisyKernel, x: Floats, readings: Readings) -> tuple[Floats, Floats]:
    """Each design's warped mean and deviation: from all readings, and from other designs' alone."""
    own, others = np.empty((2, 2, len(x)))
    for rows in _neighborhoods(kernel.correlation.stretched(x), np.arange(len(x))):
        process = NoisyProcess.settled(kernel, x[rows], readings.of(rows))
        own[:, rows], others[:, rows] = process.at_designs(), process.from_others()
    return own, others


def _neighborhoods(z: Floats, rows: Indices) -> list[Indices]:
    """Groups that one process can hold. They go by position alone, so luck plays no part."""
    if len(rows) <= _MOST_DESIGNS:
        return [rows]
    order = rows[np.argsort(z[rows, z[rows].std(axis=0).argmax()], kind="stable")]
    return [group for half in np.array_split(order, 2) for group in _neighborhoods(z, half)]


def _wild(
    values: Floats,
    row: Indices,
    readings: Readings,
    others: Floats,
    scatter: Floats,
    kernel: NoisyKernel,
) -> Indices:
    """The readings that their neighbours and their own repeats miss by far: one for a design."""
    expected, std = kernel.warp.unwarped(*others)
    variance, n_more = scatter[row] ** 2, readings.n_runs[row] - 1
    weight = variance / np.maximum(std[row] ** 2, 1e-12 * variance)  # In readings.
    more = (readings.mean[row] - expected[row]) * (n_more + 1) - (values - expected[row])
    misses = np.abs(values - expected[row] - more / (weight + n_more))
    misses /= np.sqrt(variance * (1 + 1 / (weight + n_more)))
    # A wild reading inflates the fitted scatter, but not the median miss.
    misses /= np.clip(np.median(misses) / 0.6745, 0.02, 1)
    found = np.flatnonzero(misses > _WILD)
    found = found[np.argsort(-misses[found])]
    return found[np.unique(row[found], return_index=True)[1]]
