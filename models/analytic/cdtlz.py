"""The constrained DTLZ problems of Jain and Deb (2014)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import spacing
from .benchmark import Array
from .dtlz import dtlz1, dtlz2, dtlz4


def _near_the_plane(f: Array) -> Array:
    return np.asarray(f[:, -1:] / 0.6 + f[:, :-1].sum(axis=1, keepdims=True) / 0.5 - 1)


def _inside_a_ball(f: Array) -> Array:
    """Require a point to be near a corner of the unit sphere, or near its middle."""
    n_objectives = f.shape[1]
    radius = {2: 0.2, 3: 0.4}.get(n_objectives, 0.5)
    # All the centres are unit vectors, so the nearest has the largest dot product with f.
    overlap = np.maximum(f.max(axis=1), f.sum(axis=1) / np.sqrt(n_objectives))
    return np.asarray((f * f).sum(axis=1) - 2 * overlap + 1 - radius**2)[:, None]


def _beyond_the_planes(f: Array) -> Array:
    return np.asarray(1 - f - f.sum(axis=1, keepdims=True))


def _beyond_the_ellipsoids(f: Array) -> Array:
    squares = f * f
    return np.asarray(1 + 0.75 * squares - squares.sum(axis=1, keepdims=True))


def _caps_front(n_objectives: int) -> Array:
    size = spacing.front_size(n_objectives)

    def feasible(n_candidates: int) -> Array:
        points = spacing.sphere(n_objectives, n_candidates)
        return points[_inside_a_ball(points)[:, 0] <= 0]

    # The caps' share of the sphere depends on the number of objectives, so measure it first.
    share = max(len(feasible(size)) / size, 0.02)
    return feasible(round(size / share))


def _planes_front(n_objectives: int) -> Array:
    directions = spacing.simplex(n_objectives)
    return np.asarray(directions / (1 + directions.min(axis=1, keepdims=True)))


def _ellipsoids_front(n_objectives: int) -> Array:
    directions = spacing.simplex(n_objectives)
    squared_norm = 1 - _beyond_the_ellipsoids(directions).max(axis=1, keepdims=True)
    return np.asarray(directions / np.sqrt(squared_norm))


c1_dtlz1 = replace(dtlz1, constraints=_near_the_plane)
c2_dtlz2 = replace(dtlz2, constraints=_inside_a_ball, front=_caps_front)
c3_dtlz1 = replace(dtlz1, constraints=_beyond_the_planes, front=_planes_front)
c3_dtlz4 = replace(
    dtlz4, constraints=_beyond_the_ellipsoids, front=_ellipsoids_front, default_distance_variables=5
)
