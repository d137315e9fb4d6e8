"""The coordinates in which a quasi-Newton method moves."""

import numpy as np

from ..arrays import Floats
from ..data.designs import Designs
from .model import ScaledModel

#: A size's slope counts as at least this part of the mean slope, as constraints bend it too.
_LEAST_SLOPE = 0.3


class Axes:
    """Maps the method's coordinates z to a move from `start` in the unit cube.

    The method begins with a unit Hessian, and takes about an iteration for each direction in which
    that is wrong. So sizes, which are positive variables with a wide range, move on a logarithmic
    scale, where a power law's curvature is about as large as its slope. That sets their units.

    Args:
        stride: The length of a unit of z. The method's first step is about that long.
        slopes: For each axis, how much the scaled objectives change along it.
    """

    def __init__(
        self, model: ScaledModel, start: Designs, stride: float, slopes: Floats | None = None
    ) -> None:
        self._scales = model.size_scales(start)
        is_size = self._scales < 1
        self._is_log = is_size & [not model.schema.variables[i].log for i in model.variables]
        relative = self._scales * (0 if slopes is None else slopes)
        curvature = np.maximum(relative, _LEAST_SLOPE * relative.mean() + 1e-6)
        self._units = stride * np.where(is_size, self._scales / np.sqrt(curvature), 1)

    def move(self, z: Floats) -> Floats:
        return np.where(self._is_log, self._scales * np.expm1(self._growth(z)), self._units * z)

    def rates(self, z: Floats) -> Floats:
        """The derivative of `move`."""
        return self._units * np.exp(self._growth(z))

    def coordinates(self, move: Floats) -> Floats:
        """The inverse of `move`."""
        growth = np.log1p(np.where(self._is_log, move / self._scales, 0))
        return np.where(self._is_log, self._scales * growth, move) / self._units

    def _growth(self, z: Floats) -> Floats:
        return np.where(self._is_log, np.minimum(self._units * z / self._scales, 100), 0)
