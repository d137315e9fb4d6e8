"""Newton steps onto equality constraints, with slopes estimated from earlier designs."""

import numpy as np

from ...arrays import Floats, Mask
from ...data.designs import Designs

_MOST_NEIGHBORS, _FEWEST = 48, 12
_RIDGE = 1e-4
#: A residual of more than so many times the usual size would make every slope far too steep.
_OUTLIER = 20


class Repair:
    """Remembers the latest designs' equality residuals, and moves positions to where they vanish.

    Each step's outcome joins the memory, so repeating it works like Broyden's method.
    """

    def __init__(self, first: Designs, movable: Mask) -> None:
        self._movable = movable
        self._capacity = max(400, 3 * len(movable))
        self._x, self._h = first.x[:0], first.h[:0]
        self._trend = np.zeros((len(movable), first.h.shape[1]))
        self._first_size = np.median(np.abs(first.h[~first.failed]), axis=0)
        self.learn(first)

    def learn(self, designs: Designs) -> None:
        ran = ~designs.failed
        x, h = np.vstack([self._x, designs.x[ran]]), np.vstack([self._h, designs.h[ran]])
        # The first designs may all have been on the equalities, and set no size.
        recent = np.abs(h[-max(len(designs), _FEWEST) :])
        excess = np.abs(h) / (np.maximum(self._first_size, np.median(recent, axis=0)) + 1e-300)
        is_usual = excess.max(axis=1) <= max(_OUTLIER, excess.max(axis=1).min())
        self._x, self._h = x[is_usual][-self._capacity :], h[is_usual][-self._capacity :]
        # One linear fit to all, for the directions that a design's neighbours do not span.
        x, h = self._x - self._x.mean(axis=0), self._h - self._h.mean(axis=0)
        self._trend = self._trend + _ridge(x, h - x @ self._trend)

    def project(self, x: Floats) -> Floats:
        count = min(2 * x.shape[1] + 4, _MOST_NEIGHBORS, len(self._x))
        distances = np.square(self._x).sum(axis=1) - 2 * x @ self._x.T
        near = np.argpartition(distances, count - 1, axis=1)[:, :count]
        exact = np.square(self._x[near] - x[:, None]).sum(axis=2)  # Close pairs need the digits.
        base = near[np.arange(len(x)), exact.argmin(axis=1)]
        slopes = self._slopes(base, near)
        residual = self._h[base] + ((x - self._x[base])[:, None] @ slopes)[:, 0]
        return newton_step(x, residual, slopes, self._movable)

    def _slopes(self, base: Floats, near: Floats) -> Floats:
        """For each base design, the slopes that best fit the secants to its neighbours."""
        dx, dh = self._x[near] - self._x[base][:, None], self._h[near] - self._h[base][:, None]
        length = np.linalg.norm(dx, axis=2, keepdims=True)
        length[length == 0] = np.inf
        shortest = np.minimum(length.min(axis=1, keepdims=True), 1)
        weight = np.maximum(np.sqrt(shortest / length), 0.03) / length  # Short secants are truest.
        return self._trend + _ridge(dx * weight, (dh - dx @ self._trend) * weight)


def newton_step(x: Floats, residual: Floats, slopes: Floats, movable: Mask) -> Floats:
    """For each row, the nearest position in the cube at which a linear residual vanishes."""
    start, free = x, np.tile(movable, (len(x), 1))
    for _ in range(3):  # A variable that reaches a bound leaves the rest to the others.
        left = residual[:, None] + (x - start)[:, None] @ slopes
        target = x - (left @ np.linalg.pinv(slopes * free[:, :, None], rcond=1e-9))[:, 0] * free
        x = np.clip(target, 0, 1)
        if (x == target).all():
            break
        free &= x == target
    return x


def _ridge(a: Floats, b: Floats) -> Floats:
    """Least squares for a matrix or a stack of them, with zero where the data say nothing."""
    at = a.swapaxes(-1, -2)
    if a.shape[-2] < a.shape[-1]:
        return at @ np.linalg.solve(a @ at + _RIDGE**2 * np.eye(a.shape[-2]), b)
    return np.linalg.solve(at @ a + _RIDGE**2 * np.eye(a.shape[-1]), at @ b)
