"""The constrained problems CF1 to CF10 of the CEC 2009 competition (Zhang et al., 2008).

The report states each constraint as c >= 0. Here c is called the margin, and G is its negative.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from . import cec2009 as cec
from . import shapes, spacing, uf
from .benchmark import Array, columns

Outputs = tuple[Array, Array]


def _wavy_margin(along: Array, f2: Array) -> Array:
    return f2 + along - np.sin(2 * np.pi * (along - f2 + 1)) - 1


def _squashed(margin: Array) -> Array:
    """Return t / (1 + exp(4 |t|)), written so that it cannot overflow."""
    decay = np.exp(-4 * np.abs(margin))
    return margin * decay / (1 + decay)


def _signed_root(value: Array) -> Array:
    return np.copysign(np.sqrt(np.abs(value)), value)


def _sum_penalty(terms: Array) -> Array:
    return columns(*(share.sum(axis=1) for share in cec.shares(terms)))


def _kinked(x1: Array, deviation: Array, terms: Array) -> tuple[Array, Array]:
    """Return the objectives and margin of CF4 and CF5, whose second variable bends the front."""
    y2 = deviation[:, 0]
    terms[:, 0] = np.where(y2 < 1.5 - 0.75 * np.sqrt(2), np.abs(y2), 0.125 + (y2 - 1) ** 2)
    return uf.linear(x1) + _sum_penalty(terms), y2 - 0.5 * x1 + 0.25


def _twice_bent(x1: Array, deviation: Array, terms: Array) -> Outputs:
    """Return CF6 or CF7, whose second and fourth variables each bend the front."""
    rest = 1 - x1
    # abs() keeps a finite-difference step past x1 = 1 defined.
    floors = columns((x1 - 0.5) * rest, 0.25 * np.sqrt(np.abs(rest)) - 0.5 * rest)
    return columns(x1, rest * rest) + _sum_penalty(terms), _signed_root(floors) - deviation[:, :3:2]


def _sectors(f: Array) -> tuple[Array, Array]:
    """Return how far f is outside the unit sphere, and a wave in its longitude."""
    squares = f * f
    ring = 1 - squares[:, 2]
    ring[ring == 0] = np.finfo(float).eps
    wave = np.sin(2 * np.pi * ((squares[:, 0] - squares[:, 1]) / ring + 1))
    return (squares[:, 0] + squares[:, 1]) / ring - 1, wave


def _cf1(x: Array) -> Outputs:
    f = uf.linear(x[:, 0]) + cec.mean_penalty(cec.power_deviation(x) ** 2)
    f1, f2 = f.T
    return f, columns(1 + np.abs(np.sin(10 * np.pi * (f1 - f2 + 1))) - f1 - f2)


def _cf2(x: Array) -> Outputs:
    # Unlike the other helices, this one has its cosine on the even variables.
    wave = np.cos(cec.phase(x) - np.pi / 2 * (cec.indices(x) % 2))
    f = uf.convex(x[:, 0]) + cec.mean_penalty((x[:, 1:] - wave) ** 2)
    return f, columns(-_squashed(_wavy_margin(np.sqrt(f[:, 0]), f[:, 1])))


def _cf3(x: Array) -> Outputs:
    f = uf.concave(x[:, 0]) + cec.griewank_penalty(x, cec.sine_deviation(x))
    return f, columns(-_wavy_margin(f[:, 0] ** 2, f[:, 1]))


def _cf4(x: Array) -> Outputs:
    deviation = cec.sine_deviation(x)
    f, margin = _kinked(x[:, 0], deviation, deviation**2)
    return f, columns(-_squashed(margin))


def _cf5(x: Array) -> Outputs:
    deviation = cec.helix_deviation(x, 0.8 * x[:, :1])
    f, margin = _kinked(x[:, 0], deviation, cec.rastrigin(deviation, 2))
    return f, columns(-margin)


def _cf6(x: Array) -> Outputs:
    deviation = cec.helix_deviation(x, 0.8 * x[:, :1])
    return _twice_bent(x[:, 0], deviation, deviation**2)


def _cf7(x: Array) -> Outputs:
    deviation = cec.helix_deviation(x, 1.0)
    terms = cec.rastrigin(deviation, 2)
    terms[:, :3:2] = deviation[:, :3:2] ** 2
    return _twice_bent(x[:, 0], deviation, terms)


def _cf8(x: Array) -> Outputs:
    f = cec.sphere_objectives(x, cec.surface_deviation(x) ** 2)
    excess, wave = _sectors(f)
    return f, columns(4 * np.abs(wave) - excess)


def _cf9(x: Array) -> Outputs:
    f = cec.sphere_objectives(x, cec.surface_deviation(x) ** 2)
    excess, wave = _sectors(f)
    return f, columns(3 * wave - excess)


def _cf10(x: Array) -> Outputs:
    f = cec.sphere_objectives(x, cec.rastrigin(cec.surface_deviation(x), 4))
    excess, wave = _sectors(f)
    return f, columns(wave - excess)


def _cf2_front() -> Array:
    return spacing.curve_front(uf.convex(uf.even_quarters() ** 2))


def _cf3_front() -> Array:
    return spacing.curve_front(uf.concave(np.sqrt(uf.even_quarters())))


def _kinked_front(f1: Array) -> Array:
    return np.interp(f1, (0.0, 0.5, 0.75, 1.0), (1.0, 0.5, 0.375, 0.125))


def _twice_bent_front(f1: Array) -> Array:
    rest = 1 - f1
    return np.select([f1 <= 0.5, f1 <= 0.75], [rest * rest, 0.5 * rest], 0.25 * np.sqrt(rest))


def _meridian(share: float, size: int) -> Array:
    """Return the sphere's arc on which f1^2 is `share` of f1^2 + f2^2, without the pole."""
    latitude = np.linspace(0.0, 1.0, size, endpoint=False)
    longitude = np.full(size, np.arccos(np.sqrt(share)) * 2 / np.pi)
    return shapes.spherical(columns(latitude, longitude))


def _meridians_front() -> Array:
    return np.vstack([_meridian(i / 4, spacing.SURFACE_POINTS // 5) for i in range(5)])


def _sectors_front() -> Array:
    f = spacing.sphere(3, 2 * spacing.SURFACE_POINTS)
    f = f[f[:, 2] < 1]
    # The tolerance keeps the edges f1 = 0 and f2 = 0, where the wave is zero but for rounding.
    return f[_sectors(f)[1] <= 1e-9]


_constrained = partial(cec.CEC2009, n_constraints=1)
_kinked_line = partial(spacing.graph_front, _kinked_front)
_twice_bent_curve = partial(spacing.graph_front, _twice_bent_front)

cf1 = _constrained(_cf1, uf.dotted_line_front, (0, 1))
cf2 = _constrained(_cf2, _cf2_front, (-1, 1))
cf3 = _constrained(_cf3, _cf3_front, (-2, 2))
cf4 = _constrained(_cf4, _kinked_line, (-2, 2))
cf5 = _constrained(_cf5, _kinked_line, (-2, 2))
cf6 = _constrained(_cf6, _twice_bent_curve, (-2, 2), n_constraints=2)
cf7 = _constrained(_cf7, _twice_bent_curve, (-2, 2), n_constraints=2)
cf8 = _constrained(_cf8, _meridians_front, (-4, 4), n_objectives=3)
cf9 = _constrained(_cf9, _sectors_front, (-2, 2), n_objectives=3)
cf10 = _constrained(_cf10, _sectors_front, (-2, 2), n_objectives=3)
