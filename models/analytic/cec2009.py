"""What the UF and CF problems of the CEC 2009 competition (Zhang et al., 2008) have in common.

Their Pareto sets are curves or surfaces in the first m - 1 variables. Each later variable j
(counted from one) deviates from that set, and its deviation is charged to objective (j - 1) mod m.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import shapes
from .benchmark import Array, Benchmark, box, check_size, columns


def indices(x: Array, n_objectives: int = 2) -> Array:
    """Return j for the variables that set the distance from the front."""
    return np.arange(n_objectives, x.shape[1] + 1.0)


def phase(x: Array) -> Array:
    """Return the angle 6 pi x1 + j pi / n."""
    return 6 * np.pi * x[:, :1] + indices(x) * (np.pi / x.shape[1])


def sine_deviation(x: Array) -> Array:
    """Return each variable's offset from a sine wave in x1."""
    return x[:, 1:] - np.sin(phase(x))


def helix_deviation(x: Array, radius: Array | float) -> Array:
    """Return the offsets from a helix: a sine for even j and a cosine for odd j."""
    return x[:, 1:] - radius * np.sin(phase(x) + np.pi / 2 * (indices(x) % 2))


def power_deviation(x: Array) -> Array:
    """Return each variable's offset from a power of x1."""
    return x[:, 1:] - x[:, :1] ** (0.5 + 1.5 * (indices(x) - 2) / (x.shape[1] - 2))


def surface_deviation(x: Array) -> Array:
    """Return the offsets from the Pareto surface of the three-objective problems."""
    angle = 2 * np.pi * x[:, :1] + indices(x, 3) * (np.pi / x.shape[1])
    return x[:, 2:] - 2 * x[:, 1:2] * np.sin(angle)


def shares(terms: Array, n_objectives: int = 2) -> list[Array]:
    """Split the per-variable terms by the objective that they are charged to."""
    return [terms[:, (i + 1) % n_objectives :: n_objectives] for i in range(n_objectives)]


def mean_penalty(terms: Array, n_objectives: int = 2) -> Array:
    """Return twice the mean of each objective's terms."""
    return columns(*(2 / t.shape[1] * t.sum(axis=1) for t in shares(terms, n_objectives)))


def griewank_penalty(x: Array, deviation: Array) -> Array:
    """Return the multimodal penalty of UF3, UF6 and CF3."""
    cosines = np.cos(deviation * (20 * np.pi / np.sqrt(indices(x))))
    ripples = columns(*(4 / c.shape[1] * (1 - c.prod(axis=1)) for c in shares(cosines)))
    return 4 * mean_penalty(deviation**2) + ripples


def rastrigin(deviation: Array, frequency: int) -> Array:
    """Return a term with many local minima, which is zero only without deviation."""
    return frequency * deviation**2 - np.cos(2 * frequency * np.pi * deviation) + 1


def sphere_objectives(x: Array, terms: Array) -> Array:
    """Return the point of the unit sphere at x1 and x2, moved out by the terms."""
    return shapes.spherical(x[:, :2]) + mean_penalty(terms, 3)


@dataclass(frozen=True)
class CEC2009:
    """One UF or CF problem. Calling it gives the problem at a chosen size."""

    evaluate: Callable[[Array], Array | tuple[Array, Array]]
    front: Callable[[], Array]
    distance_bounds: tuple[float, float]
    n_objectives: int = 2
    n_constraints: int = 0

    def __call__(
        self, *, n_variables: int | None = None, n_objectives: int | None = None
    ) -> Benchmark:
        """Return the problem with `n_variables` variables: 30 for UF and 10 for CF by default."""
        m = self.n_objectives
        check_size("n_objectives", m if n_objectives is None else n_objectives, m, m)
        if n_variables is None:
            n_variables = 10 if self.n_constraints else 30
        # Each objective needs a variable of its own, and constraint i reads variable 2 i.
        check_size("n_variables", n_variables, max(2 * m - 1, 2 * self.n_constraints))
        lower, upper = box(n_variables, m - 1, *self.distance_bounds)
        return Benchmark(self.evaluate, lower, upper, self.front, m, self.n_constraints)
