"""An approximation's shape and slopes, fitted to the runs near its center."""

import numpy as np

from ...arrays import Floats, Mask
from .approximation import FLAT, Approximation
from .coordinates import Coordinates, Linearization, Point

#: The exponents that a response may have. The first stands for the logarithm.
_EXPONENTS = np.array([0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0])
#: A fit within this part of a response's changes is good enough, so the plainer shape wins:
#: exponents near 1, and curvature along fewer axes. The factors say by how much.
_GOOD_ENOUGH, _EXPONENT_HANDICAP, _CURVATURE_HANDICAPS = 0.02, 0.02, (1.0, 4.0, 5.0)
#: The variance, over the squared curvature, of one variable's own curvature and of other terms.
_UNEVENNESS, _ROUGHNESS = 4.0, 0.05
#: A constraint depends on the variables whose slope is at least this part of its greatest.
_NEGLIGIBLE = 1e-3
_TINY = 1e-9


def approximate(
    coordinates: Coordinates, center: Point, known: Linearization, nearby: list[Point]
) -> Approximation:
    """The approximation at `center`, from slopes that are `known` there or elsewhere.

    The runs `nearby` choose each response's exponents and curvature. Slopes from elsewhere are
    carried to the center along that shape, and then corrected by the same runs.
    """
    u, y = np.array([p.u for p in nearby]), np.array([p.y for p in nearby])
    shape = _Shape(coordinates, known, u, y)
    if center is known.point:
        return shape.around(center, known.slopes)
    carried = center.u - known.point.u
    model = shape.around(center, shape.around(*known).gradients(carried))
    steps = u - center.u
    errors = y - np.array([model(step) for step in steps])
    correction = _secant_correction(model.slopes, shape.is_curved, steps, errors, carried)
    return shape.around(center, model.slopes + correction)


class _Shape:
    """For each response: an exponent for rising terms, one for falling terms, and a curvature.

    They are those that best predict the runs `u`, `y` from a linearization, by generalised least
    squares. Before any run, the curvature equals the steepest slope. An equality stays linear,
    so that the subproblem is convex.

    Attributes:
        is_curved: By response and variable, where the curvature applies: to those that the
            response depends on and that are no sizes, to all that it depends on, or to all.
    """

    def __init__(
        self, coordinates: Coordinates, known: Linearization, u: Floats, y: Floats
    ) -> None:
        self._log_ranges, (origin, slopes) = coordinates.log_ranges, known
        sizes, steps = np.abs(slopes), u - origin.u
        depends = sizes >= _NEGLIGIBLE * sizes.max(axis=1, keepdims=True)
        depends[: coordinates.n_objectives] = True
        masks = np.array([depends & (self._log_ranges == 0), depends, np.ones_like(depends)])

        whiten = _whitening(steps)
        rates = np.maximum(_EXPONENTS[:, None, None] * self._log_ranges, FLAT)
        rises = whiten @ (np.expm1(rates * steps) / rates) @ np.maximum(slopes, 0).T
        falls = whiten @ (np.expm1(-rates * steps) / -rates) @ np.minimum(slopes, 0).T
        changes = whiten @ (y - origin.y)
        errors = changes - rises[:, None] - falls  # By rising and falling exponent, run, response.
        floor = np.square(_GOOD_ENOUGH * changes).sum(axis=0) + _TINY**4
        unusual = np.square(_EXPONENTS - 1)
        handicaps = (1 + _EXPONENT_HANDICAP * (unusual[:, None] + unusual))[..., None]
        costs, curvatures = [], []
        for mask, handicap in zip(masks, _CURVATURE_HANDICAPS, strict=True):
            bowl, prior = whiten @ np.square(steps) @ mask.T / 2, (sizes * mask).max(axis=1)
            found = ((errors * bowl).sum(axis=2) + prior) / (np.square(bowl).sum(axis=0) + 1)
            found = np.maximum(found, 0)
            misfit = np.square(errors - found[:, :, None] * bowl).sum(axis=2) + (found - prior) ** 2
            curvatures.append(found)
            costs.append((misfit + floor) * handicaps * handicap)
        best = np.reshape(costs, (-1, len(slopes))).argmin(axis=0)
        kind, rising, falling = np.unravel_index(best, np.shape(costs)[:-1])

        each, may_bend = np.arange(len(slopes)), ~coordinates.is_equality[:, None]
        self._rising = _EXPONENTS[rising, None] * may_bend
        self._falling = _EXPONENTS[falling, None] * may_bend
        self._curvature = np.array(curvatures)[kind, rising, falling, each, None] * may_bend
        self.is_curved = masks[kind, each]

    def around(self, point: Point, slopes: Floats) -> Approximation:
        rates = np.where(slopes > 0, self._rising, -self._falling) * self._log_ranges
        rates[rates == 0] = FLAT
        return Approximation(point.y, slopes, rates, self._curvature * self.is_curved)


def _whitening(steps: Floats) -> Floats:
    """The matrix that makes the runs' errors independent and of one size.

    A step along one variable tells little of the others' curvature, and one along all tells much.
    """
    squares = np.square(steps)
    lengths = squares.sum(axis=1)
    covariance = _UNEVENNESS * squares @ squares.T
    covariance += np.diag(_ROUGHNESS * (lengths + np.median(lengths) / 2 + _TINY) ** 2)
    return 2 * np.linalg.inv(np.linalg.cholesky(covariance))


def _secant_correction(
    slopes: Floats, is_curved: Mask, steps: Floats, errors: Floats, carried: Floats
) -> Floats:
    """The least change of the slopes that explains the `errors` at the end of each step.

    This is Broyden's update for several secants, as a ridge regression. Large slopes take most
    of the change, and so do curved ones that were `carried` far. A secant counts for less the
    longer it is beside that way, since both err by the unknown curvature times their length.
    """
    sizes, way = np.abs(slopes), carried @ carried + _TINY
    variances = np.where(is_curved, (sizes + sizes.mean(axis=1, keepdims=True)) / 2, sizes)
    variances /= variances.sum(axis=1, keepdims=True) + _TINY**2
    variances += is_curved * carried**2 / way
    count, (m, n) = len(steps), slopes.shape
    kernels = (variances @ (steps[:, None] * steps).reshape(-1, n).T).reshape(m, count, count)
    each = np.arange(count)
    kernels[:, each, each] *= 1.0001 + np.square(steps).sum(axis=1) / (4 * way)
    kernels[:, each, each] += _TINY**2
    return np.asarray(variances * (np.linalg.solve(kernels, errors.T[..., None])[..., 0] @ steps))
