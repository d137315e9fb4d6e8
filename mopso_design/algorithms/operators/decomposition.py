"""One subproblem per particle, by penalty-based boundary intersection (PBI)."""

from itertools import combinations
from math import comb

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices
from ...compiled import kernel


def simplex_lattice(n_objectives: int, divisions: int) -> Floats:
    """Every weight vector whose entries are multiples of ``1 / divisions``."""
    slots = divisions + n_objectives - 1
    bars = np.array(list(combinations(range(slots), n_objectives - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions


def spread_weights(n_objectives: int, count: int) -> Floats:
    """`count` weight vectors: the finest lattice that fits, then points in its widest gaps."""
    if n_objectives == 1:
        return np.ones((count, 1))
    divisions = 1
    while comb(divisions + n_objectives, n_objectives - 1) <= count:
        divisions += 1
    weights = simplex_lattice(n_objectives, divisions)[:count]
    if len(weights) == count:
        return weights
    # A fixed seed: the subproblems are part of the algorithm, not of a run's luck.
    pool = np.random.default_rng(0).dirichlet(np.ones(n_objectives), 4 * count)
    gap, chosen = np.full(len(pool), np.inf), list(weights)
    for i in range(count):
        if i == len(chosen):
            chosen.append(pool[gap.argmax()])
        gap = np.minimum(gap, np.square(pool - chosen[i]).sum(axis=1))
    return np.array(chosen)


class Subproblems:
    """Directions from the ideal point. Objectives passed in are measured from that point."""

    def __init__(self, n_objectives: int, count: int) -> None:
        self.weights = spread_weights(n_objectives, count)
        self.directions = self.weights / np.linalg.norm(self.weights, axis=1, keepdims=True)

    def neighborhoods(self, size: int) -> Indices:
        """For each subproblem, the `size` with the closest weights, itself first."""
        return np.array(
            [
                np.square(self.weights - weight).sum(axis=1).argsort(kind="stable")[:size]
                for weight in self.weights
            ]
        )

    def best(self, f: Floats, penalty: float) -> tuple[Indices, Floats]:
        """Each subproblem's best row of `f`, and its d1 (MMOPSO, equations 6 to 8)."""
        return _least_pbi(np.ascontiguousarray(self.directions.T), f, float(penalty))

    def nearest(self, f: Floats) -> Indices:
        """The subproblem whose direction passes closest to each row."""
        return np.asarray((f @ self.directions.T).argmax(axis=1))


@kernel
def _least_pbi(directions: Floats, f: Floats, penalty: float) -> tuple[Indices, Floats]:
    """`directions` has a row per objective, so that the inner loops run over the subproblems."""
    count = directions.shape[1]
    best, best_d1 = np.zeros(count, dtype=np.int64), np.zeros(count)
    least, d1, pbi = np.full(count, np.inf), np.empty(count), np.empty(count)
    for row in range(len(f)):
        d1[:], squared = 0.0, 0.0
        for j in range(len(directions)):
            value = f[row, j]
            squared += value**2
            for i in range(count):
                d1[i] += value * directions[j, i]
        for i in range(count):  # On its own, so that it compiles to vector instructions.
            pbi[i] = d1[i] + penalty * np.sqrt(max(squared - d1[i] ** 2, 0.0))
        for i in range(count):
            if pbi[i] < least[i]:
                least[i], best[i], best_d1[i] = pbi[i], row, d1[i]
    return best, best_d1


def random_neighbors(neighborhoods: Indices, rng: Generator) -> Indices:
    """One entry from each row."""
    count, size = neighborhoods.shape
    return neighborhoods[np.arange(count), rng.integers(size, size=count)]
