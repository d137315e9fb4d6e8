"""The scale on which fronts are measured, and their hypervolume on it."""

from dataclasses import dataclass

import moocore
import numpy as np

from ..arrays import Floats
from .outliers import compress_extremes
from .round_off import without_round_off

#: The reference point in every objective, where the ideal is 0 and the nadir 1.
REFERENCE_POINT = 1.1
#: By number of objectives, the most designs whose exact hypervolume takes under a second.
_EXACT_UP_TO = {4: 20_000, 5: 2_000, 6: 400, 7: 120, 8: 50}
#: A range below this fraction of the values is rounding noise.
_FLAT = 1e-9
_ZERO = 1e-6


@dataclass(frozen=True, eq=False)
class Scale:
    """Maps objectives to minimise so that a front runs from 0 to 1 in each."""

    ideal: Floats
    nadir: Floats
    #: How far designs in general lie from the ideal. Beside that, a tiny value is zero.
    typical: Floats | float = 0.0

    @classmethod
    def of(cls, front: Floats) -> "Scale":
        front = compress_extremes(without_round_off(front))
        return cls(front.min(axis=0), front.max(axis=0))

    @property
    def span(self) -> Floats:
        """Each objective's range, or, where it has none, its magnitude."""
        span, size = self.nadir - self.ideal, np.abs(self.ideal)
        size = np.where(size < _ZERO * self.typical, self.typical, size)
        return np.where(span > _FLAT * size, span, np.where(size > 0, size, 1.0))

    @property
    def reference_point(self) -> Floats:
        return self.ideal + REFERENCE_POINT * self.span

    def __call__(self, f: Floats) -> Floats:
        return (compress_extremes(f) - self.ideal) / self.span


def needs_estimate(n_designs: int, n_objectives: int) -> bool:
    """Whether the exact hypervolume would take too long."""
    return n_objectives > 3 and n_designs > _EXACT_UP_TO.get(n_objectives, 12)


def hypervolume(scaled: Floats, estimate: bool, samples: int = 2**16) -> float:
    """The volume that scaled designs dominate. An estimate is the same on every call."""
    inside = scaled[(scaled < REFERENCE_POINT).all(axis=1)]
    if not len(inside):
        return 0.0
    if inside.shape[1] == 1:
        return float(REFERENCE_POINT - inside.min())
    corner = np.full(inside.shape[1], REFERENCE_POINT)
    if estimate:
        return float(moocore.hv_approx(inside, ref=corner, nsamples=samples, seed=0))
    return float(moocore.hypervolume(inside, ref=corner))
