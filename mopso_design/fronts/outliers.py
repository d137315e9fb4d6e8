"""Telling a front from the far-off points that are only just non-dominated."""

import numpy as np

from ..arrays import Floats, Mask
from .dominance import nondominated

#: A design is an outlier if it gains less than this for each unit that it gives up.
_LEAST_TRADE = 1e-3
#: Values up to this size can be subtracted, scaled and squared without overflow.
HUGE = 1e100


def compress_extremes(values: Floats) -> Floats:
    """The values in the same order, with those beyond `HUGE` drawn in to near it."""
    sizes = np.abs(values)
    if not (sizes > HUGE).any():
        return values
    drawn_in = HUGE * (1 + np.log(np.maximum(sizes, HUGE) / HUGE))
    return np.where(sizes > HUGE, np.copysign(drawn_in, values), values)


def without_outliers(f: Floats) -> Mask:
    """The rows that stay non-dominated when each objective takes on a little of the others.

    The scale comes from the bulk of the rows, which outliers cannot stretch.
    """
    shifted = f - f.min(axis=0)
    bulk = np.quantile(shifted, 0.9, axis=0)
    scaled = shifted / np.where(
        bulk > 0, bulk, np.where(shifted.any(axis=0), shifted.max(axis=0), 1)
    )
    return nondominated(scaled + _LEAST_TRADE * scaled.sum(axis=1, keepdims=True))
