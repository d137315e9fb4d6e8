"""The scalable problems of Huband, Hingston, Barone and While (2006).

Each problem transforms its k position and l distance variables into m - 1 positions on a shape
and one distance from it. Objective i is that distance plus 2 i times the shape.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import mopso_design as md

from . import shapes, spacing
from . import wfg_transforms as transforms
from .benchmark import MAX_OBJECTIVES, Array, Benchmark, check_size

DEFAULT_DISTANCE_VARIABLES = 20

Reduced = tuple[Array, Array]


def _reduce(
    position: Array,
    distance: Array,
    m: int,
    reduction: Callable[[Array], Array] = transforms.reduce_mean,
) -> Reduced:
    groups = position.reshape(len(position), m - 1, position.shape[1] // (m - 1))
    return reduction(groups), reduction(distance)[:, None]


def _wfg1(y: Array, k: int, m: int) -> Reduced:
    y[:, k:] = transforms.bias_flat(transforms.shift_linear(y[:, k:]))
    weights = np.arange(1.0, y.shape[1] + 1)
    starts = np.arange(0, k + 1, k // (m - 1))
    means = np.add.reduceat(y**0.02 * weights, starts, axis=1) / np.add.reduceat(weights, starts)
    return means[:, :-1], means[:, -1:]


def _wfg2(y: Array, k: int, m: int) -> Reduced:
    shifted = transforms.shift_linear(y[:, k:])
    first, second = shifted[:, ::2], shifted[:, 1::2]
    # r_nonsep of each pair, which needs no sort.
    return _reduce(y[:, :k], (first + second + 2 * np.abs(first - second)) / 3, m)


def _wfg3(y: Array, k: int, m: int) -> Reduced:
    position, distance = _wfg2(y, k, m)
    position[:, 1:] = distance * (position[:, 1:] - 0.5) + 0.5
    return position, distance


def _wfg4(y: Array, k: int, m: int) -> Reduced:
    y = transforms.shift_multimodal(y, hill_size=10)
    return _reduce(y[:, :k], y[:, k:], m)


def _wfg5(y: Array, k: int, m: int) -> Reduced:
    y = transforms.shift_deceptive(y)
    return _reduce(y[:, :k], y[:, k:], m)


def _wfg6(y: Array, k: int, m: int) -> Reduced:
    return _reduce(y[:, :k], transforms.shift_linear(y[:, k:]), m, transforms.reduce_nonseparable)


def _wfg7(y: Array, k: int, m: int) -> Reduced:
    position = transforms.bias_by(y[:, :k], transforms.mean_of_later(y)[:, :k])
    return _reduce(position, transforms.shift_linear(y[:, k:]), m)


def _wfg8(y: Array, k: int, m: int) -> Reduced:
    distance = transforms.bias_by(y[:, k:], transforms.mean_of_earlier(y)[:, k - 1 :])
    return _reduce(y[:, :k], transforms.shift_linear(distance), m)


def _wfg9(y: Array, k: int, m: int) -> Reduced:
    y[:, :-1] = transforms.bias_by(y[:, :-1], transforms.mean_of_later(y))
    position = transforms.shift_deceptive(y[:, :k])
    distance = transforms.shift_multimodal(y[:, k:], hill_size=95)
    return _reduce(position, distance, m, transforms.reduce_nonseparable)


def _concave(position: Array) -> Array:
    return shapes.spherical(1 - position)


def _mixed(first_position: Array) -> Array:
    return 1 - first_position + np.sin(10 * np.pi * first_position) / (10 * np.pi)


def _disconnected(first_position: Array) -> Array:
    return 1 - first_position * np.cos(5 * np.pi * first_position) ** 2


def _convex(last_objective: Callable[[Array], Array], position: Array) -> Array:
    angle = np.pi / 2 * position
    shape = shapes.nested_products(1 - np.cos(angle), 1 - np.sin(angle))
    shape[:, -1] = last_objective(position[:, 0])
    return shape


def _scales(count: int) -> Array:
    return np.arange(2.0, 2 * count + 1, 2)


def _convex_front(last_objective: Callable[[Array], Array], m: int) -> Array:
    ticks = np.linspace(0.0, 1.0, spacing.DENSE_SAMPLES)
    if m == 2:
        return spacing.curve_front(_convex(last_objective, ticks[:, None]) * _scales(2))
    # A ray meets the plain convex shape at its direction over `divisor`, built one axis at a time.
    directions = spacing.simplex(m, 5 * spacing.SURFACE_POINTS) ** 2
    divisor = directions[:, 0]
    for component in directions.T[1:]:
        divisor = divisor + component + np.sqrt(2 * divisor * component)
    shape = directions / divisor[:, None]
    first_position = np.arcsin(1 - shape[:, -1]) * 2 / np.pi
    shape[:, -1] = last_objective(first_position)
    # The other objectives all grow with the first position, so the last must be at a new low.
    lowest_so_far = np.minimum.accumulate(last_objective(ticks))
    earlier_tick = (first_position * (len(ticks) - 1)).astype(int)
    optimal = shape[:, -1] <= lowest_so_far[earlier_tick]
    return spacing.farthest_points(shape[optimal] * _scales(m))


def _line_front(m: int) -> Array:
    position = np.full((spacing.CURVE_POINTS, m - 1), 0.5)
    position[:, 0] = np.linspace(0.0, 1.0, spacing.CURVE_POINTS)
    return shapes.linear(position) * _scales(m)


def _ellipsoid_front(m: int) -> Array:
    if m == 2:
        return spacing.curve_front(spacing.sphere(2, spacing.DENSE_SAMPLES) * _scales(2))
    return spacing.sphere(m) * _scales(m)


@dataclass(frozen=True)
class WFG:
    """One WFG problem. Calling it gives the problem at a chosen size."""

    transform: Callable[[Array, int, int], Reduced]
    shape: Callable[[Array], Array] = _concave
    front: Callable[[int], Array] = _ellipsoid_front
    pairs_distance_variables: bool = False

    def __call__(
        self,
        *,
        n_variables: int | None = None,
        n_objectives: int = 2,
        n_position: int | None = None,
    ) -> Benchmark:
        """Return the problem with `n_variables` variables, of which `n_position` come first."""
        check_size("n_objectives", n_objectives, 2, MAX_OBJECTIVES)
        k = 2 * (n_objectives - 1) if n_position is None else n_position
        check_size("n_position", k, n_objectives - 1)
        if k % (n_objectives - 1):
            raise md.InputError(
                f"n_position must be a multiple of n_objectives - 1 = {n_objectives - 1}, not {k}"
            )
        n = k + DEFAULT_DISTANCE_VARIABLES if n_variables is None else n_variables
        check_size("n_variables", n, k + 1)
        if self.pairs_distance_variables and (n - k) % 2:
            raise md.InputError(f"n_variables - n_position must be even, not {n} - {k}")
        evaluate = partial(self._evaluate, k, _scales(n), _scales(n_objectives))
        front = partial(self.front, n_objectives)
        return Benchmark(evaluate, np.zeros(n), _scales(n), front, n_objectives)

    def _evaluate(self, k: int, upper: Array, scales: Array, x: Array) -> Array:
        position, distance = self.transform(x / upper, k, len(scales))
        return distance + scales * self.shape(position)


wfg1 = WFG(_wfg1, partial(_convex, _mixed), partial(_convex_front, _mixed))
wfg2 = WFG(
    _wfg2,
    partial(_convex, _disconnected),
    partial(_convex_front, _disconnected),
    pairs_distance_variables=True,
)
wfg3 = WFG(_wfg3, shapes.linear, _line_front, pairs_distance_variables=True)
wfg4 = WFG(_wfg4)
wfg5 = WFG(_wfg5)
wfg6 = WFG(_wfg6)
wfg7 = WFG(_wfg7)
wfg8 = WFG(_wfg8)
wfg9 = WFG(_wfg9)
