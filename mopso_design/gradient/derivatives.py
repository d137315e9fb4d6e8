"""Jacobians for a solver: the model's own if they can be trusted, or else finite differences."""

import numpy as np
from numpy.random import Generator

from ..arrays import Floats
from ..data.designs import Designs
from ..errors import warn
from .differences import Differences, Jacobian
from .model import Frame, ScaledModel, stacked

#: The check of a model without noise steps further than its differences would.
_CHECK_STEP = 1e-4
_CHECK_DIRECTIONS, _SPOT_CHECK_DIRECTIONS = 10, 2
#: The disagreement allowed, as parts of a response's slope and of its size: for derivatives that
#: are meant to be exact, and for differences with a step of the user's own.
_EXACT, _DECLARED = (0.05, 1e-5), (0.2, 0.1)
_MOST_MEASURED = 100
_ENTRIES_KEPT = 2**22


class Derivatives:
    """Differentiates designs.

    Many models declare no partials, or only some, and then return zeros without an error. So
    their derivatives are compared with finite differences before they are used.

    Args:
        steps: The user's step for each axis, or NaN. Any step puts the model's derivatives aside.

    Attributes:
        may_difference: Whether finite differences are worth their model runs.
        trusted: Whether the model's own derivatives are in use. None until that is known.
    """

    def __init__(self, model: ScaledModel, rng: Generator, accuracy: float, steps: Floats) -> None:
        self.model, self._rng, self._has_declared_steps = model, rng, model.runs.has_declared_steps
        self.differences = Differences(model, rng, accuracy, steps)
        self.may_difference = True
        self.trusted: bool | None = None if np.isnan(steps).all() else False
        self._kept: dict[int, Jacobian | None] = {}
        self._has_warned = False

    @property
    def is_rough(self) -> bool:
        """Whether values and derivatives may disagree by more than a solver's tolerance."""
        return self.differences.is_central or bool(self.trusted and self._has_declared_steps)

    @property
    def is_unavailable(self) -> bool:
        return self.trusted is False and not self.may_difference

    def prepare(self, design: Designs, frame: Frame, afresh: bool = False) -> None:
        """Before a solve from `design`, learn the noise there and which derivatives to use."""
        id_, was_noisy = int(design.id[0]), self.differences.is_noisy
        # This comes first, while the model may still hold the design's solution.
        own = None if id_ in self._kept else self._own(design)
        if self.is_unavailable:
            return
        self.differences.calibrate(design, frame, afresh)
        if own is not None and self.trusted is None:
            self.trusted = self._agrees(design, own, frame, _CHECK_DIRECTIONS)
            if not self.trusted:
                self._warn("are missing or disagree with finite differences. Try check_totals")
        if self.differences.is_noisy and not (was_noisy or self.trusted):
            self._kept.clear()
        if own is not None and self.trusted:
            self._keep(id_, own)

    def jacobian(self, design: Designs) -> Jacobian | None:
        """None if neither the model nor differences give one."""
        id_ = int(design.id[0])
        if id_ not in self._kept:
            own = self._own(design) if self.trusted else None
            use_own = own is not None or not self.may_difference
            self._keep(id_, own if use_own else self.differences.jacobian(design))
        return self._kept[id_]

    def measured(self, design: Designs, frame: Frame) -> Jacobian | None:
        """A Jacobian whose error is known, which that of a model's own differences is not."""
        if self.trusted and self._has_declared_steps and len(self.model.moving) <= _MOST_MEASURED:
            return self._unless_kinked(design, self.differences.jacobian(design), frame)
        return self._unless_kinked(design, self.jacobian(design), frame)

    def confirmed(self, design: Designs, frame: Frame) -> Jacobian | None:
        """As `measured`, but with the noise and the derivatives checked at this very design."""
        own = self.jacobian(design) if self.trusted and not self._has_declared_steps else None
        if own is not None and self._agrees(design, own, frame, _SPOT_CHECK_DIRECTIONS):
            return own
        was_noisy = self.differences.is_noisy
        self.differences.calibrate(design, frame, afresh=True)
        if self.trusted or was_noisy or self.differences.is_noisy:
            return self._unless_kinked(design, self.differences.jacobian(design), frame)
        return self.measured(design, frame)

    def _unless_kinked(
        self, design: Designs, jacobian: Jacobian | None, frame: Frame
    ) -> Jacobian | None:
        """At a kink, as of the larger of two stresses, forward differences can all be zero."""
        differences = self.differences
        if jacobian is None or not jacobian.is_differenced or differences.is_central:
            return jacobian
        steps = differences.steps * self._rng.uniform(0.5, 1, (1, len(self.model.moving)))
        (move,), (change,), _, _ = differences.slopes(design, steps, central=False)
        allowed = 0.02 * np.abs(jacobian.matrix) @ np.abs(move) + 10 * len(move) * differences.noise
        allowed += 2e-3 * np.linalg.norm(move) * self.model.sizes(frame)
        is_off = np.abs(change - jacobian.matrix @ move) > allowed
        return None if (is_off & differences.relevant(design)).any() else jacobian

    def _keep(self, id_: int, jacobian: Jacobian | None) -> None:
        self._kept[id_] = jacobian
        size = len(self.model.is_rule) * len(self.model.moving)
        if len(self._kept) > max(_ENTRIES_KEPT // size, 2):
            del self._kept[next(iter(self._kept))]

    def _own(self, design: Designs) -> Jacobian | None:
        if self.trusted is False:
            return None
        matrix = self.model.own_jacobian(design)
        if matrix is None:
            self.trusted = self.trusted or False
            if error := self.model.runs.jacobian_error.removeprefix("EvaluationError: "):
                self._warn(f"raised {error}")
            return None
        if not np.isfinite(matrix).all():
            return None
        return Jacobian(matrix, np.zeros(len(matrix)), np.zeros(matrix.shape[1]))

    def _warn(self, problem: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                f"The model's total derivatives {problem}. The solver uses finite differences "
                "in their place."
            )

    def _agrees(self, design: Designs, own: Jacobian, frame: Frame, n_directions: int) -> bool:
        differences, n = self.differences, len(self.model.moving)
        directions = np.eye(n) if n <= n_directions else self._rng.random((n_directions, n))
        steps = _CHECK_STEP * directions
        if differences.is_noisy:
            steps = differences.steps * directions / np.linalg.norm(directions, axis=1)[:, None]
        steps = steps * self.model.size_scales(design)
        by_slope, by_size = _DECLARED if self._has_declared_steps else _EXACT
        sizes = self.model.sizes(frame)
        # Where a true slope is zero, a forward difference is all curvature. So central ones follow.
        for central in [True] if differences.is_noisy else [False, True]:
            found = differences.slopes(design, steps, central)
            moves, changes, gain, bends = (a[np.isfinite(found.changes).all(axis=1)] for a in found)
            allowed = by_slope * np.abs(changes).max(axis=0, initial=0) + bends
            allowed += by_size * np.linalg.norm(moves, axis=1)[:, None] * sizes
            allowed += 5 * gain[:, None] * differences.noise + 1e-14 * np.abs(stacked(design))
            if (np.abs(changes - moves @ own.matrix.T) <= allowed)[:, ~self.model.is_rule].all():
                return True
        return False
