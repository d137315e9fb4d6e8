"""The scale on which gains are measured when the objectives are only estimates."""

import numpy as np

from ...arrays import Floats
from ...fronts.dominance import nondominated
from .prospects import Prospects

#: Hypervolume is measured up to here, where the front's worst values are 1.
REFERENCE = 1.2
#: Designs with this chance of being feasible, as a logarithm, show where the front ends.
_PLAUSIBLE = -2.0
#: A front is taken to be at least so many deviations of a reading wide. A frame that followed the
#: standard errors would shrink around its own designs.
_LEAST_SPAN = 3.0


class Frame:
    """Scales the objectives so that the front of `candidates` fills the unit cube.

    Values within a standard error of an objective's best count as a tie. Otherwise scatter would
    stretch the front far along any edge on which that objective is in truth constant.
    """

    def __init__(self, candidates: Prospects) -> None:
        best = candidates[candidates.log_chance >= min(_PLAUSIBLE, candidates.log_chance.max())]
        best = best[nondominated(best.f)]
        tied = np.maximum(best.f, (best.f + best.error).min(axis=0))
        self._ideal = best.f.min(axis=0)
        span = tied[nondominated(tied)].max(axis=0) - self._ideal
        span = np.maximum(span, _LEAST_SPAN * np.median(best.scatter, axis=0))
        self._span = np.maximum(span, 0.01 * np.median(np.abs(candidates.f - self._ideal), axis=0))
        self._span[self._span == 0] = 1

    def __call__(self, f: Floats) -> Floats:
        """The objectives are the last axis of `f`."""
        return np.asarray(np.clip((f - self._ideal) / self._span, -10, 10))
