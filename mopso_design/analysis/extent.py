"""Where on a front some of its designs lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..problem.columns import ObjectiveColumn

#: Designs that cover more than this share of every objective's range lie all over the front.
_ALL_OVER = 0.8


@dataclass(frozen=True)
class Extent:
    """A range of one objective, with the user's sign."""

    column: ObjectiveColumn
    low: float
    high: float


def narrowest_extent(
    f: Floats, chosen: Mask, objectives: Sequence[ObjectiveColumn]
) -> Extent | None:
    """The range of the chosen designs, in the objective in which they lie closest together."""
    if not chosen.any():
        return None
    spans = np.ptp(f, axis=0)
    covered = np.divide(np.ptp(f[chosen], axis=0), spans, out=np.ones(len(spans)), where=spans > 0)
    index = int(covered.argmin())
    values = f[chosen, index]
    is_narrow = covered[index] <= _ALL_OVER
    return Extent(objectives[index], values.min(), values.max()) if is_narrow else None
