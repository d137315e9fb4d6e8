"""The WFG toolkit's shifts, biases and reductions, each from [0, 1] to [0, 1].

The constants are the ones that the nine standard problems use.
"""

from __future__ import annotations

import numpy as np

from .benchmark import Array

OPTIMUM = 0.35


def shift_linear(y: Array) -> Array:
    """Move the zero to the optimum (s_linear)."""
    return np.maximum((OPTIMUM - y) / OPTIMUM, (y - OPTIMUM) / (1 - OPTIMUM))


def shift_deceptive(y: Array) -> Array:
    """Hide the zero in a narrow well, with false minima at both ends (s_decept)."""
    knots = (0.0, OPTIMUM - 0.001, OPTIMUM, OPTIMUM + 0.001, 1.0)
    return np.interp(y, knots, (0.05, 1.0, 0.0, 1.0, 0.05))


def shift_multimodal(y: Array, hill_size: float) -> Array:
    """Surround the zero with 30 local minima on each side (s_multi)."""
    offset = shift_linear(y)
    return (1 - np.cos(61 * np.pi * offset) + hill_size * offset * offset) / (hill_size + 2)


def bias_flat(y: Array) -> Array:
    """Map the whole of [0.75, 0.85] to one value (b_flat)."""
    return np.interp(y, (0.0, 0.75, 0.85, 1.0), (0.0, 0.8, 0.8, 1.0))


def bias_by(y: Array, others: Array) -> Array:
    """Raise y to a power that depends on the mean of other variables (b_param)."""
    return np.asarray(y ** np.interp(others, (0.0, 0.5, 1.0), (0.02, 1.0, 50.0)))


def mean_of_earlier(y: Array) -> Array:
    """Return, for each variable but the first, the mean of those before it."""
    return np.cumsum(y[:, :-1], axis=1) / np.arange(1, y.shape[1])


def mean_of_later(y: Array) -> Array:
    """Return, for each variable but the last, the mean of those after it."""
    return mean_of_earlier(y[:, ::-1])[:, ::-1]


def reduce_mean(y: Array) -> Array:
    """Average the last axis (r_sum with equal weights)."""
    return np.asarray(y.sum(axis=-1) / y.shape[-1])


def reduce_nonseparable(y: Array) -> Array:
    """Reduce the last axis so that all its entries interact (r_nonsep of full degree)."""
    size = y.shape[-1]
    half = (size + 1) // 2
    # Once sorted, the sum of the values and of all their pairwise distances is a weighted sum.
    weights = (4 * np.arange(size) - 2 * size + 3) / (half * (1 + 2 * size - 2 * half))
    return np.asarray(np.einsum("...i,i->...", np.sort(y, axis=-1), weights))
