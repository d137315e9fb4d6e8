"""Particles in the unit cube."""

import numpy as np
from numpy.random import Generator

from ...arrays import Floats
from ...compiled import kernel


class Swarm:
    """Positions and velocities, one particle to a row. It starts at rest."""

    def __init__(self, x: Floats) -> None:
        self.x = x
        self.v = np.zeros_like(x)

    def fly(self, velocity: Floats) -> Floats:
        """Move by `velocity`. A particle stops at a bound, and that component turns around."""
        self.x, self.v = _bounced(self.x, velocity)
        return self.x

    def pulled(
        self, inertia: float, c1: float, pbest: Floats, c2: float, gbest: Floats, rng: Generator
    ) -> Floats:
        """The classical velocity (Shi and Eberhart, 1998), with random factors per particle."""
        r1, r2 = rng.random((2, len(self.x), 1))
        return inertia * self.v + c1 * r1 * (pbest - self.x) + c2 * r2 * (gbest - self.x)


@kernel
def _bounced(x: Floats, velocity: Floats) -> tuple[Floats, Floats]:
    moved, turned = np.empty(x.shape), np.empty(x.shape)
    for row in range(len(x)):
        for j in range(x.shape[1]):
            free = x[row, j] + velocity[row, j]
            moved[row, j] = inside = min(max(free, 0.0), 1.0)
            turned[row, j] = velocity[row, j] if inside == free else -velocity[row, j]
    return moved, turned


def between(ends: tuple[float, float], progress: float) -> float:
    """A coefficient that moves linearly from one end to the other over a run."""
    return ends[0] + (ends[1] - ends[0]) * progress
