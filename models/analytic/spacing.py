"""Evenly spaced points on curves, simplices and spheres, from which true fronts are made."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, count
from math import comb

import numpy as np
from numpy.typing import NDArray

from .benchmark import Array, columns

CURVE_POINTS = 1000
SURFACE_POINTS = 5000
DENSE_SAMPLES = 100_001

# A step longer than this share of a front's diagonal is a gap between two of its pieces.
_GAP = 0.005


def front_size(n_objectives: int) -> int:
    """Return about how many points a true front has."""
    return CURVE_POINTS if n_objectives == 2 else SURFACE_POINTS


def record_lows(values: Array) -> NDArray[np.bool_]:
    """Mark the values that are lower than all before them."""
    return np.concatenate([[True], values[1:] < np.minimum.accumulate(values)[:-1]])


def non_dominated_order(points: Array) -> NDArray[np.intp]:
    """Return the indices of the non-dominated two-objective points, by rising first objective."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    return order[record_lows(points[order, 1])]


def along_curve(points: Array, size: int = CURVE_POINTS) -> NDArray[np.intp]:
    """Return indices at equal arc lengths along ordered points, with each piece's two ends."""
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    gaps = np.flatnonzero(steps > _GAP * np.linalg.norm(np.ptp(points, axis=0)))
    steps[gaps] = 0.0
    arc = np.concatenate([[0.0], np.cumsum(steps)])
    chosen = []
    for first, last in zip([0, *(gaps + 1)], [*gaps, len(points) - 1], strict=True):
        share = max(2, round(size * (arc[last] - arc[first]) / arc[-1]))
        targets = np.linspace(arc[first], arc[last], share)
        piece = np.arange(first, last + 1)
        chosen.append(np.interp(targets, arc[piece], piece).round().astype(np.intp))
    return np.unique(np.concatenate(chosen))


def curve_front(points: Array) -> Array:
    """Reduce a dense two-objective sample to an even spread of its non-dominated points."""
    front = points[non_dominated_order(points)]
    return front[along_curve(front)]


def graph_front(second_objective: Callable[[Array], Array], start: float = 0.0) -> Array:
    """Return the front of the graph of a function of the first objective, which ends at one."""
    first = np.linspace(start, 1.0, DENSE_SAMPLES)
    return curve_front(columns(first, second_objective(first)))


def _lattice(n_objectives: int, divisions: int) -> Array:
    slots = divisions + n_objectives - 1
    bars = np.array(list(combinations(range(slots), n_objectives - 1)))
    return np.asarray((np.diff(bars, axis=1, prepend=-1, append=slots) - 1) / divisions)


def _divisions(n_objectives: int, size: float) -> int:
    """Return the number of divisions whose lattice is nearest to `size` points."""

    def points(divisions: int) -> int:
        return comb(divisions + n_objectives - 1, divisions)

    return next(h for h in count(1) if points(h) + points(h + 1) >= 2 * size)


def simplex(n_objectives: int, size: int | None = None) -> Array:
    """Return about `size` points of the Das-Dennis lattice on the unit simplex."""
    size = size or front_size(n_objectives)
    divisions = _divisions(n_objectives, size)
    if divisions >= n_objectives:
        return _lattice(n_objectives, divisions)
    # So coarse a lattice has no interior point: add a half-size copy of it about the centre.
    outer = _lattice(n_objectives, _divisions(n_objectives, size / 2))
    return np.vstack([outer, (outer + 1 / n_objectives) / 2])


def sphere(n_objectives: int, size: int | None = None) -> Array:
    """Return about `size` points on the unit sphere's positive part."""
    # Projecting the lattice directly would crowd the corners. The sine makes the edges' arcs equal.
    points = np.sin(np.pi / 2 * simplex(n_objectives, size))
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def farthest_points(candidates: Array, size: int = SURFACE_POINTS) -> Array:
    """Choose up to `size` candidates, each in turn the farthest from those already chosen."""
    if len(candidates) <= size:
        return candidates
    coordinates = np.ascontiguousarray(candidates.T)
    half_norms = (coordinates**2).sum(axis=0) / 2
    nearest = np.full(len(candidates), np.inf)
    chosen = list(np.unique(candidates.argmax(axis=0)))
    for i in range(size):
        if i == len(chosen):
            chosen.append(nearest.argmax())
        # einsum stays on one thread, where a BLAS product would fight parallel benchmark runs.
        overlap = np.einsum("i,ij->j", candidates[chosen[i]], coordinates)
        np.minimum(nearest, half_norms - overlap + half_norms[chosen[i]], out=nearest)
    return candidates[np.sort(chosen)]
