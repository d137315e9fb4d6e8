"""What a separable approximation misses: a quasi-Newton estimate of the Lagrangian's Hessian."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats


class Hessian(NamedTuple):
    """The matrix ``diag(diagonal) + rows.T @ diag(signs) @ rows``, which is positive definite."""

    diagonal: Floats
    rows: Floats
    signs: Floats

    @classmethod
    def of_diagonal(cls, diagonal: Floats) -> "Hessian":
        return cls(diagonal, np.empty((0, len(diagonal))), np.empty(0))

    def times(self, step: Floats) -> Floats:
        return np.asarray(self.diagonal * step + (self.signs * (self.rows @ step)) @ self.rows)

    def updated(self, step: Floats, change: Floats) -> "Hessian":
        """After a damped BFGS update (Nocedal and Wright, 2006, procedure 18.2)."""
        expected = self.times(step)
        before, measured = step @ expected, step @ change
        if not before > 0:
            return self
        if measured < 0.2 * before:
            share = 0.8 * before / (before - measured)
            change, measured = share * change + (1 - share) * expected, 0.2 * before
        rows = np.vstack([self.rows, change / np.sqrt(measured), expected / np.sqrt(before)])
        return Hessian(self.diagonal, rows, np.append(self.signs, [1.0, -1.0]))


def quasi_newton(diagonal: Floats, positions: Floats, gradients: Floats) -> Hessian:
    """From gradients at several positions, the center's first and then by distance from it.

    Each position is paired with the nearest of those before it. The pairs near the center come
    last, so that they count most.
    """
    hessian = Hessian.of_diagonal(diagonal)
    for far in range(len(positions) - 1, 0, -1):
        near = np.square(positions[:far] - positions[far]).sum(axis=1).argmin()
        step = positions[far] - positions[near]
        if np.abs(step).max() > 1e-5:
            hessian = hessian.updated(step, gradients[far] - gradients[near])
    return hessian
