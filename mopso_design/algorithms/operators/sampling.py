"""First designs."""

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices


def latin_hypercube(levels: Indices, count: int, rng: Generator) -> Floats:
    """Positions that spread evenly along every axis, discrete ones at their cells' centres."""
    # Three lines, where importing scipy.stats for its sampler would take half a second.
    strata = rng.permuted(np.tile(np.arange(count)[:, None], len(levels)), axis=0)
    x = (strata + rng.random(strata.shape)) / count
    return np.where(levels, (np.floor(x * levels) + 0.5) / np.maximum(levels, 1), x)
