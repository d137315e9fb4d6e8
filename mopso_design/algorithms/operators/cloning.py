"""Proportional cloning (AgMOPSO, Algorithm 2)."""

import numpy as np

from ...arrays import Floats, Indices


def proportional_clones(crowding: Floats, n_clones: int) -> Indices:
    """The archive member that each clone copies; the least crowded get the most (equation 4)."""
    cloned = (-crowding).argsort(kind="stable")[: max(n_clones // 5, 1)]
    degree = crowding[cloned]
    boundary = np.isinf(degree)
    degree[boundary] = 2 * degree[~boundary].max(initial=0) or 1.0
    copies = np.ceil(n_clones * degree / degree.sum()).astype(int)
    return cloned.repeat(copies)[:n_clones]
