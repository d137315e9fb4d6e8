"""Translation of the user's responses into what the algorithms see."""

from copy import copy

import numpy as np

from ..arrays import Floats, Indices
from ..problem.schema import Schema
from .designs import Designs

_ROWS_FOR_A_SCALE = 10
#: What the algorithms are told of a constraint that is met by an infinite margin.
_UNLIMITED_MARGIN = 10.0


class ResponseScaling:
    """Turns responses into objectives to minimise and scale-free constraints.

    Each constraint is divided by its median distance from its limit over the first designs
    seen, so that a stress in Pa does not drown a deflection in m. The scales then stay fixed,
    which keeps violations comparable over a run.

    The constraints at the places `ruled` are met before a design is run, so they are left out of
    g and h. They count only in the violation of a design that came from elsewhere.
    """

    def __init__(self, schema: Schema, ruled: Indices) -> None:
        self._schema, self._ruled = schema, ruled
        lower, upper = schema.limits
        is_open = ~np.isin(np.arange(len(lower)), ruled)
        equality = np.array([column.is_equality for column in schema.constraints], dtype=bool)
        below = np.flatnonzero(np.isfinite(upper) & ~equality & is_open)
        above = np.flatnonzero(np.isfinite(lower) & ~equality & is_open)
        equal = np.flatnonzero(equality & is_open)
        targets = np.array([schema.constraints[i].lower for i in equal], dtype=float)
        self.n_inequalities = len(below) + len(above)
        self._columns = np.concatenate([below, above, equal])
        self._limits = np.concatenate([upper[below], lower[above], targets])
        self._signs = np.repeat([1.0, -1.0, 1.0], [len(below), len(above), len(equal)])
        self._tolerances = np.array([schema.constraints[i].tolerance for i in equal])
        self._scales = np.ones(len(self._columns))
        self._sample = np.empty((0, len(self._columns)))
        #: Whether the scales will stay as they are.
        self.is_settled = not len(self._columns)

    def designs(self, ids: Indices, unit: Floats, y: Floats) -> Designs:
        failed = np.isnan(y[:, 0])
        f = self._schema.minimized(y)
        violation = np.zeros(len(y))
        margins = np.empty((len(y), 0))
        if len(self._columns):
            margins = self._schema.constraint_values(y)[:, self._columns] - self._limits
            self._learn_scales(margins[~failed])
            margins *= self._signs / self._scales
            margins[np.isneginf(margins)] = -_UNLIMITED_MARGIN
            # From the user's own limits, so that zero means exactly what the table calls feasible.
            excess = self._schema.excess(y)[:, self._columns]
            on_this_side = margins > 0
            on_this_side[:, self.n_inequalities :] = True
            violation = (excess * on_this_side / self._scales).sum(axis=1)
        if len(self._ruled):
            violation += (self._schema.excess(y)[:, self._ruled] > 0).sum(axis=1)
        if np.count_nonzero(failed):
            f[failed] = violation[failed] = np.inf
        g, h = margins[:, : self.n_inequalities], margins[:, self.n_inequalities :]
        return Designs(ids, unit, f, violation, g, h)

    def frozen(self) -> "ResponseScaling":
        """A copy whose scales stay as they are now."""
        twin = copy(self)
        twin.is_settled = True
        return twin

    @property
    def tolerances(self) -> Floats:
        """How far each scaled equality may lie from zero."""
        return self._tolerances / self._scales[self.n_inequalities :]

    @property
    def rows(self) -> tuple[Indices, Floats]:
        """For each of f, g and h in turn, its place among the responses and the factor on it."""
        signs = self._schema.signs
        places = np.concatenate([np.arange(len(signs)), len(signs) + self._columns])
        return places, np.concatenate([signs, self._signs / self._scales])

    def _learn_scales(self, margins: Floats) -> None:
        if not self.is_settled and len(margins):
            self._sample = np.vstack([self._sample, margins])
            self._scales = typical_size(self._sample)
            self.is_settled = len(self._sample) >= _ROWS_FOR_A_SCALE


def typical_size(values: Floats) -> Floats:
    """The median magnitude of each column's finite, non-zero entries, or 1 if it has none."""
    sizes = np.where(np.isinf(values), 0, np.abs(values)).T
    return np.array([np.median(size[size > 0]) if size.any() else 1.0 for size in sizes])
