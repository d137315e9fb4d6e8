"""The real-valued problems of Zitzler, Deb and Thiele (2000): f2 = g h(f1, g), with g >= 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import spacing
from .benchmark import Array, Benchmark, box, check_size, columns


def _mean_distance(rest: Array) -> Array:
    return np.asarray(1 + 9 / rest.shape[1] * rest.sum(axis=1))


def _rastrigin_distance(rest: Array) -> Array:
    ripples = rest * rest - 10 * np.cos(4 * np.pi * rest)
    return np.asarray(1 + 10 * rest.shape[1] + ripples.sum(axis=1))


def _root_distance(rest: Array) -> Array:
    return np.asarray(1 + 9 * (rest.sum(axis=1) / rest.shape[1]) ** 0.25)


def _convex(f1: Array, g: Array | float) -> Array:
    return g - np.sqrt(f1 * g)


def _concave(f1: Array, g: Array | float) -> Array:
    return g - f1 * f1 / g


def _disconnected(f1: Array, g: Array | float) -> Array:
    return _convex(f1, g) - f1 * np.sin(10 * np.pi * f1)


def _skewed(x1: Array) -> Array:
    return 1 - np.exp(-4 * x1) * np.sin(6 * np.pi * x1) ** 6


@dataclass(frozen=True)
class ZDT:
    """One ZDT problem. Calling it gives the problem at a chosen size."""

    distance: Callable[[Array], Array]
    second_objective: Callable[[Array, Array | float], Array]
    default_variables: int = 30
    distance_bounds: tuple[float, float] = (0.0, 1.0)
    skewed: bool = False

    def __call__(self, *, n_variables: int | None = None, n_objectives: int = 2) -> Benchmark:
        """Return the problem with `n_variables` variables."""
        n_variables = self.default_variables if n_variables is None else n_variables
        check_size("n_variables", n_variables, 2)
        check_size("n_objectives", n_objectives, 2, 2)
        return Benchmark(self._evaluate, *box(n_variables, 1, *self.distance_bounds), self._front)

    def _evaluate(self, x: Array) -> Array:
        f1 = _skewed(x[:, 0]) if self.skewed else x[:, 0]
        return columns(f1, self.second_objective(f1, self.distance(x[:, 1:])))

    def _front(self) -> Array:
        # The skewed first objective is lowest where tan(6 pi x) = 9 pi.
        start = float(_skewed(np.arctan(9 * np.pi) / (6 * np.pi))) if self.skewed else 0.0
        return spacing.graph_front(lambda f1: self.second_objective(f1, 1.0), start)


zdt1 = ZDT(_mean_distance, _convex)
zdt2 = ZDT(_mean_distance, _concave)
zdt3 = ZDT(_mean_distance, _disconnected)
zdt4 = ZDT(_rastrigin_distance, _convex, default_variables=10, distance_bounds=(-5.0, 5.0))
zdt6 = ZDT(_root_distance, _concave, default_variables=10, skewed=True)
