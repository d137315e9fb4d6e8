"""Changes of scale that make an output easier to model."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices

#: How far beyond the data a logarithm may have its pole, in distances from there to the median.
_BELOW, _ABOVE = np.array([[3], [1], [0.3], [0.1], [0.03]]), np.array([[1], [0.1]])
#: For each candidate, the logarithm of the odds against it. A pole that is placed by the data
#: often fits a few designs by chance, and then hides whatever lies beyond the best of them.
PRIOR_COSTS = np.array([[0], *[[8]] * (len(_BELOW) + len(_ABOVE)), [4]])
_CLIFF = 300


@dataclass(frozen=True, eq=False)
class Warp:
    """``asinh((y - center) / scale)``: a straight line near the centre, a logarithm far from it."""

    center: Floats
    scale: Floats

    @classmethod
    def candidates(cls, y: Floats) -> "Warp":
        """Warps for each column of `y`, one to a row, of which the first changes nothing."""
        least, second, median, last_but_one, most = np.sort(y, axis=0)[[0, 1, len(y) // 2, -2, -1]]
        span = np.where(most > least, most - least, 1.0)
        # Values that pile up on a bound would make a pole beside it look likelier than it is.
        floored, capped = second - least <= 1e-6 * (median - least), last_but_one == most
        below = _BELOW * np.where(floored, 30 * span, median - least)
        above = _ABOVE * np.where(capped | (median == most), 30 * span, most - median)
        # About zero: the logarithm that straightens a power law, or else a cap on both tails.
        typical = np.median(np.abs(y), axis=0)
        one_signed = ((least > 0) | (most < 0)) & ~(floored & (least < 1e-3 * typical))
        size = np.where(one_signed, np.maximum(np.abs(y).min(axis=0) / 3, typical / 100), typical)
        size = np.where((size > 1e-6 * span) & (one_signed | ~floored), size, span)
        return cls(
            np.vstack([median, least - below, most + above, 0 * span]),
            np.vstack([1e4 * span, below / 3, above / 3, size]),
        )

    def __call__(self, y: Floats) -> Floats:
        return np.arcsinh((y - self.center) / self.scale)

    def inverse(self, warped: Floats) -> Floats:
        return self.center + self.scale * np.sinh(np.minimum(np.maximum(warped, -100), 100))

    def unwarped(self, mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
        """The median, and the deviation that gives a 95% interval of the right width."""
        low, high = self.inverse(mean - 2 * deviation), self.inverse(mean + 2 * deviation)
        return self.inverse(mean), (high - low) / 4

    def log_slope(self, y: Floats) -> Floats:
        return -np.log(np.hypot(self.scale, y - self.center))

    def chosen(self, rows: Indices) -> "Warp":
        """One of the `candidates` for each column."""
        columns = np.arange(len(rows))
        return Warp(self.center[rows, columns], self.scale[rows, columns])


def clip_outliers(y: Floats) -> Floats:
    """Each column with its wild values, such as a solver's penalties, brought near the rest.

    A value is wild if a gap far wider than all that lies below parts it from the rest. Positive
    values stay positive, so that a constraint that is broken stays broken.
    """
    y = np.clip(y, -1e100, 1e100)
    if len(y) < 6:
        return y
    ordered = np.sort(y, axis=0)
    below, above = ordered[len(y) // 3 : -1], ordered[len(y) // 3 + 1 :]
    spread = below - ordered[0]
    is_cliff = (above - below > _CLIFF * spread) & (spread > 1e-9 * np.abs(below))
    ceiling = np.where(above > 0, np.maximum(below, 0), below) + spread / 2
    return np.minimum(y, np.where(is_cliff, ceiling, np.inf).min(axis=0))
