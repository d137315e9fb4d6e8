"""How fast the slopes change around a solution. It says for how long a step its prices hold."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..data.designs import Designs
from ..data.local_model import LocalModel
from .derivatives import Derivatives
from .optimality import Optimality

#: The probe moves each variable by up to this part of its range, or of its value if that is less.
_PROBE = 0.02
#: A measurement serves for another design whose slopes are all within this part of its own.
_ALIKE = 0.25
_MOST_KEPT = 30


class _Measurement(NamedTuple):
    design: Designs
    slopes: Floats
    curvature: Floats


class Curvature:
    """Measured by two more Jacobians, each with every variable moved a little at once.

    The two moves differ in their signs, as the effects of coupled variables can cancel in one.
    """

    def __init__(self, derivatives: Derivatives) -> None:
        self._derivatives, self._model = derivatives, derivatives.model
        self._directions = np.random.default_rng(0).uniform(0.5, 1, (2, len(self._model.moving)))
        self._directions[1, ::2] *= -1
        self._kept: deque[_Measurement] = deque(maxlen=_MOST_KEPT)

    def local_model(self, design: Designs, found: Optimality) -> LocalModel | None:
        """The linear model with its curvature. None if the model fails beside the design."""
        model, linear = self._model, found.linear_model
        if linear is None or found.multipliers is None or found.jacobian is None:
            return None
        columns, factors = model.scaling.rows
        is_active = np.isin(columns, found.multipliers.columns)
        if (measured := self._near(design, found.jacobian.matrix, is_active)) is None:
            return None
        # In the user's units. The last row stays zero, for the boundaries found by trial.
        n_judged = model.schema.n_judged
        by_column = np.zeros((n_judged + len(model.schema.variables) + 1, len(model.moving)))
        by_column[columns] = measured / np.abs(factors[:, None])
        for axis, variable in enumerate(model.variables):
            if (column := model.schema.variables[variable]).log:
                rate = model.rates(design)[axis]
                by_column[n_judged + variable, axis] = rate * np.log(column.upper / column.lower)
        curvature = by_column[linear.columns] * np.abs(np.nan_to_num(linear.factors))[:, None]
        return linear._replace(curvature=curvature.astype(np.float32))

    def _near(self, design: Designs, slopes: Floats, is_active: Mask) -> Floats | None:
        """For each response and variable. An earlier one serves if the active slopes are alike."""
        here, moving = np.abs(slopes[is_active]), self._model.moving
        allowed = _ALIKE * (here + 0.02 * here.max(axis=1, keepdims=True))
        for kept in self._kept:
            is_alike = (np.abs(kept.slopes - slopes)[is_active] <= allowed).all()
            if is_alike and np.delete(kept.design.x == design.x, moving).all():
                return kept.curvature
        if (curvature := self._measure(design, slopes)) is not None:
            self._kept.appendleft(_Measurement(design, slopes, curvature))
        return curvature

    def _measure(self, design: Designs, slopes: Floats) -> Floats | None:
        model, position = self._model, self._model.position(design)
        found = []
        for move in _PROBE * self._directions * model.variable_scales(design):
            is_inside = (model.lower < position + move) & (position + move < model.upper)
            move = np.where(is_inside, move, -move)
            probe = model.run(design, move[None], for_gradient=True)
            done = np.linalg.norm(model.position(probe) - position)  # Rules may cut it short.
            if done and not probe.failed[0] and (there := self._derivatives.jacobian(probe)):
                found.append(np.abs((there.matrix - slopes) / move) * np.linalg.norm(move) / done)
        return np.max(found, axis=0) if found else None
