"""The unconstrained problems UF1 to UF10 of the CEC 2009 competition (Zhang et al., 2008)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from . import cec2009 as cec
from . import spacing
from .benchmark import Array, columns


def convex(x1: Array) -> Array:
    """Return the point of the front f2 = 1 - sqrt(f1)."""
    return columns(x1, 1 - np.sqrt(x1))


def concave(x1: Array) -> Array:
    """Return the point of the front f2 = 1 - f1^2."""
    return columns(x1, 1 - x1 * x1)


def linear(x1: Array) -> Array:
    """Return the point of the front f2 = 1 - f1."""
    return columns(x1, 1 - x1)


def _uf1(x: Array) -> Array:
    return convex(x[:, 0]) + cec.mean_penalty(cec.sine_deviation(x) ** 2)


def _uf2(x: Array) -> Array:
    x1 = x[:, :1]
    radius = 0.3 * x1 * x1 * np.cos(4 * cec.phase(x)) + 0.6 * x1
    return convex(x[:, 0]) + cec.mean_penalty(cec.helix_deviation(x, radius) ** 2)


def _uf3(x: Array) -> Array:
    return convex(x[:, 0]) + cec.griewank_penalty(x, cec.power_deviation(x))


def _uf4(x: Array) -> Array:
    size = np.abs(cec.sine_deviation(x))
    return concave(x[:, 0]) + cec.mean_penalty(size / (1 + np.exp(2 * size)))


def _uf5(x: Array) -> Array:
    bumps = 0.15 * np.abs(np.sin(20 * np.pi * x[:, :1]))
    return linear(x[:, 0]) + bumps + cec.mean_penalty(cec.rastrigin(cec.sine_deviation(x), 2))


def _uf6(x: Array) -> Array:
    bumps = np.maximum(0.0, 0.7 * np.sin(4 * np.pi * x[:, :1]))
    return linear(x[:, 0]) + bumps + cec.griewank_penalty(x, cec.sine_deviation(x))


def _uf7(x: Array) -> Array:
    return linear(x[:, 0] ** 0.2) + cec.mean_penalty(cec.sine_deviation(x) ** 2)


def _uf8(x: Array) -> Array:
    return cec.sphere_objectives(x, cec.surface_deviation(x) ** 2)


def _uf9(x: Array) -> Array:
    x1, x2 = x[:, 0], x[:, 1]
    ridge = np.maximum(0.0, 0.55 * (1 - 4 * (2 * x1 - 1) ** 2))
    plane = columns((ridge + x1) * x2, (ridge + 1 - x1) * x2, 1 - x2)
    return plane + cec.mean_penalty(cec.surface_deviation(x) ** 2, 3)


def _uf10(x: Array) -> Array:
    return cec.sphere_objectives(x, cec.rastrigin(cec.surface_deviation(x), 4))


def _front_of(shape: Callable[[Array], Array]) -> Array:
    return spacing.curve_front(shape(np.linspace(0.0, 1.0, spacing.DENSE_SAMPLES)))


def dotted_line_front() -> Array:
    """Return the 21 points that are the whole front of UF5 and of CF1."""
    return linear(np.linspace(0.0, 1.0, 21))


def even_quarters() -> Array:
    """Sample zero and the second and fourth quarters of [0, 1], where sin(4 pi t) <= 0."""
    quarter = np.linspace(0.0, 0.25, spacing.DENSE_SAMPLES // 4)
    return np.concatenate([[0.0], 0.25 + quarter, 0.75 + quarter])


def _uf6_front() -> Array:
    return spacing.curve_front(linear(even_quarters()))


def _uf9_front() -> Array:
    f = spacing.simplex(3, 2 * spacing.SURFACE_POINTS)
    return f[3 * f[:, :2].min(axis=1) <= f[:, :2].max(axis=1) + 1e-12]


uf1 = cec.CEC2009(_uf1, partial(_front_of, convex), (-1, 1))
uf2 = cec.CEC2009(_uf2, partial(_front_of, convex), (-1, 1))
uf3 = cec.CEC2009(_uf3, partial(_front_of, convex), (0, 1))
uf4 = cec.CEC2009(_uf4, partial(_front_of, concave), (-2, 2))
uf5 = cec.CEC2009(_uf5, dotted_line_front, (-1, 1))
uf6 = cec.CEC2009(_uf6, _uf6_front, (-1, 1))
uf7 = cec.CEC2009(_uf7, partial(_front_of, linear), (-1, 1))
uf8 = cec.CEC2009(_uf8, partial(spacing.sphere, 3), (-2, 2), n_objectives=3)
uf9 = cec.CEC2009(_uf9, _uf9_front, (-2, 2), n_objectives=3)
uf10 = cec.CEC2009(_uf10, partial(spacing.sphere, 3), (-2, 2), n_objectives=3)
