"""The scalable problems of Deb, Thiele, Laumanns and Zitzler (2005).

The first m - 1 variables set the position along the front and the other k the distance from it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from . import shapes, spacing
from .benchmark import MAX_OBJECTIVES, Array, Benchmark, box, check_size


def _squares(distance: Array) -> Array:
    return np.asarray(((distance - 0.5) ** 2).sum(axis=1, keepdims=True))


def _rastrigin(distance: Array) -> Array:
    offset = distance - 0.5
    ripples = offset * offset - np.cos(20 * np.pi * offset)
    return np.asarray(100 * (distance.shape[1] + ripples.sum(axis=1, keepdims=True)))


def _collapsed_sphere(position: Array, g: Array) -> Array:
    """Return the sphere of DTLZ5 and DTLZ6, which narrows to an arc as g falls to zero."""
    narrowed = (0.5 + g * position) / (1 + g)
    narrowed[:, 0] = position[:, 0]
    return (1 + g) * shapes.spherical(narrowed)


def _waves(f: Array) -> Array:
    return f * (1 + np.sin(3 * np.pi * f))


def _dtlz1(position: Array, distance: Array) -> Array:
    return 0.5 * (1 + _rastrigin(distance)) * shapes.linear(position)


def _dtlz2(position: Array, distance: Array) -> Array:
    return (1 + _squares(distance)) * shapes.spherical(position)


def _dtlz3(position: Array, distance: Array) -> Array:
    return (1 + _rastrigin(distance)) * shapes.spherical(position)


def _dtlz4(position: Array, distance: Array) -> Array:
    return _dtlz2(position**100, distance)


def _dtlz5(position: Array, distance: Array) -> Array:
    return _collapsed_sphere(position, _squares(distance))


def _dtlz6(position: Array, distance: Array) -> Array:
    return _collapsed_sphere(position, (distance**0.1).sum(axis=1, keepdims=True))


def _dtlz7(position: Array, distance: Array) -> Array:
    g = 1 + 9 / distance.shape[1] * distance.sum(axis=1)
    last = (1 + g) * (position.shape[1] + 1) - _waves(position).sum(axis=1)
    return np.column_stack([position, last])


def _plane_front(n_objectives: int) -> Array:
    return 0.5 * spacing.simplex(n_objectives)


def _arc_front(n_objectives: int) -> Array:
    position = np.zeros((spacing.CURVE_POINTS, n_objectives - 1))
    position[:, 0] = np.linspace(0.0, 1.0, spacing.CURVE_POINTS)
    return _collapsed_sphere(position, np.zeros((len(position), 1)))


def _patches_front(n_objectives: int) -> Array:
    """Return DTLZ7's front, where each position lies on the front of its own wave."""
    ticks = spacing.graph_front(lambda f: -_waves(f))[:, 0]
    if n_objectives == 2:
        position = ticks[:, None]
    else:
        # Draws past either end are clipped onto it, which puts points on the patches' edges.
        shape = (4 * spacing.SURFACE_POINTS, n_objectives - 1)
        draws = np.random.default_rng(0).integers(-20, len(ticks) + 20, shape)
        draws[0], draws[1] = 0, len(ticks)
        position = ticks.take(draws, mode="clip")
    return spacing.farthest_points(_dtlz7(position, np.zeros((len(position), 1))))


@dataclass(frozen=True)
class DTLZ:
    """One DTLZ problem, perhaps with constraints on its objectives.

    Calling it gives the problem at a chosen size.
    """

    objectives: Callable[[Array, Array], Array]
    front: Callable[[int], Array]
    default_distance_variables: int = 10
    constraints: Callable[[Array], Array] | None = None

    def __call__(self, *, n_variables: int | None = None, n_objectives: int = 3) -> Benchmark:
        """Return the problem with `n_objectives` objectives and `n_variables` variables."""
        check_size("n_objectives", n_objectives, 2, MAX_OBJECTIVES)
        if n_variables is None:
            n_variables = n_objectives - 1 + self.default_distance_variables
        check_size("n_variables", n_variables, n_objectives)
        return Benchmark(
            partial(self._evaluate, n_objectives - 1),
            *box(n_variables, 0, 0, 1),
            partial(self.front, n_objectives),
            n_objectives,
            self.constraints(np.ones((1, n_objectives))).shape[1] if self.constraints else 0,
        )

    def _evaluate(self, n_position: int, x: Array) -> Array | tuple[Array, Array]:
        f = self.objectives(x[:, :n_position], x[:, n_position:])
        return (f, self.constraints(f)) if self.constraints else f


dtlz1 = DTLZ(_dtlz1, _plane_front, default_distance_variables=5)
dtlz2 = DTLZ(_dtlz2, spacing.sphere)
dtlz3 = DTLZ(_dtlz3, spacing.sphere)
dtlz4 = DTLZ(_dtlz4, spacing.sphere)
dtlz5 = DTLZ(_dtlz5, _arc_front)
dtlz6 = DTLZ(_dtlz6, _arc_front)
dtlz7 = DTLZ(_dtlz7, _patches_front, default_distance_variables=20)
