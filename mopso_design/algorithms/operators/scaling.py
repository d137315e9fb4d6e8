"""Putting objectives of different size on one footing."""

import numpy as np

from ...arrays import Floats
from ...compiled import kernel


def spans(f: Floats) -> Floats:
    """The range of each column, or 1 where it has none."""
    span = f.max(axis=0) - f.min(axis=0)
    return np.where(span > 0, span, 1.0)


def from_ideal(f: Floats, normalize: bool = True) -> Floats:
    """Objectives measured from each column's best value; if `normalize`, scaled to [0, 1]."""
    return _from_ideal(np.ascontiguousarray(f, dtype=float), normalize)


@kernel
def _from_ideal(f: Floats, normalize: bool) -> Floats:
    """Compiled, because NumPy is slow to reduce a matrix of two or three columns."""
    shifted = np.empty(f.shape)
    for j in range(f.shape[1]):
        least, most = np.inf, -np.inf
        for row in range(len(f)):
            least, most = min(least, f[row, j]), max(most, f[row, j])
        span = most - least if normalize and most > least else 1.0
        for row in range(len(f)):
            shifted[row, j] = (f[row, j] - least) / span
    return shifted
