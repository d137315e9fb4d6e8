"""Recognising the huge value that some models return where they have no result."""

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.schema import Schema
from .outliers import HUGE

#: Nobody marks a failure with a smaller number.
SMALLEST = 999
#: How many times the real values a penalty value is at least, given many of those or only a few.
_RATIO_TO_MANY, _RATIO_TO_FEW, _MANY = 100, 1e4, 10
#: A model may have a second penalty value, for another way to fail, at most a tenth of the first.
_RATIO_OF_A_SECOND, _BETWEEN_TWO = 1e6, 10
#: Only this many of a column's largest distinct sizes have a say.
N_DECISIVE = _MANY + 2


def penalties(values: Floats, is_trusted: Mask | bool = False) -> Mask:
    """Which entries of a matrix, with one design to a row, look like penalty values.

    Such a value recurs exactly or is a round number, and lies far beyond the rest of its column.
    The top of a quantity that climbs through many decades, even in steps, is not one.
    """
    if not (np.abs(values) >= SMALLEST).any():
        return np.zeros(values.shape, dtype=bool)
    sizes = magnitudes(values)
    return np.asarray(sizes >= np.where(is_trusted, np.inf, thresholds(sizes)))


def without_a_penalty(schema: Schema, y: Floats) -> Mask:
    """Which rows have neither failed nor hold a penalty value that counts as a failure."""
    marked = penalties(y[:, : schema.n_judged], schema.is_trusted)
    return ~np.isnan(as_failures(schema, y, marked)[:, 0])


def as_failures(schema: Schema, y: Floats, marked: Mask) -> Floats:
    """The responses as if the model had failed where `marked` shows a penalty value.

    On the side where a constraint has no limit, it stands for infinity, as for an endless life.
    """
    y, first = y.copy(), len(schema.objectives)
    values, (lower, upper) = schema.constraint_values(y), schema.limits
    fails = marked[:, :first].any(axis=1) | (marked[:, first:] & (schema.excess(y) > 0)).any(axis=1)
    endless = np.copysign(np.inf, values)
    np.copyto(values, endless, where=marked[:, first:] & (endless >= lower) & (endless <= upper))
    y[fails] = np.nan
    return y


def magnitudes(values: Floats) -> Floats:
    """The magnitudes, and -1 for what is not a finite number."""
    return np.where(np.isfinite(values), np.abs(values), -1.0)


def thresholds(sizes: Floats) -> Floats:
    """For each column, the size at which its penalty values begin; infinite if it has none."""
    top, found = sizes.max(axis=0, initial=0), np.full(sizes.shape[1], np.inf)
    if top.max(initial=0) >= SMALLEST:
        is_crowded = ((sizes > top / _BETWEEN_TWO) & (sizes < top)).any(axis=0)
        for place in np.flatnonzero((top >= SMALLEST) & ~is_crowded):
            column = sizes[:, place]
            found[place] = _threshold(*np.unique(column[column >= 0], return_counts=True))
    return found


def _threshold(distinct: Floats, counts: Indices) -> float:
    n_real = len(distinct) - 1
    if not _looks_typed(distinct[-1], counts[-1], n_real):
        return np.inf
    if (
        n_real > 1
        and _looks_typed(distinct[-2], counts[-2], n_real - 1)
        and _stands_apart(distinct[-2], distinct[:-2], _RATIO_OF_A_SECOND)
    ):
        return float(distinct[-2])
    ratio = _RATIO_TO_MANY if n_real >= _MANY else _RATIO_TO_FEW
    return float(distinct[-1]) if _stands_apart(distinct[-1], distinct[:-1], ratio) else np.inf


def _looks_typed(size: float, count: int, n_real: int) -> bool:
    is_round = n_real >= _MANY and size == float(f"{size:.0e}")
    return size >= SMALLEST and (count > 1 or size >= HUGE or is_round)


def _stands_apart(size: float, real: Floats, ratio: float) -> bool:
    """Whether the leap to `size` is `ratio` or more, and dwarfs the steps between real sizes."""
    if len(real) < 2:
        return size >= HUGE and len(real) > 0
    upper = real[-_MANY:]  # Near zero, neighbours are decades apart in any column.
    decades = np.diff(np.log10(np.append(upper[upper > 0], size)))
    return bool(decades[-1] >= np.log10(ratio) and decades[-1] > 2 * decades[:-1].max(initial=0))
