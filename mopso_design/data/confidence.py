"""The chance that a design's true means meet its limits, given estimates and their errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats

if TYPE_CHECKING:
    from ..problem.schema import Schema

#: An equality holds within its tolerance plus so many standard errors.
EQUALITY_ERRORS = 1.96
#: Repeats that agree to this share of their size count as exact. Threads and batches change sums.
ROUND_OFF = 1e-9


def chances(schema: Schema, y: Floats, std: Floats) -> Floats:
    """By design and constraint. An equality, and a constraint without scatter, have 1 or 0."""
    values, errors = schema.constraint_values(y), schema.constraint_values(std)
    between, excess = chance_between(values, errors, *schema.limits), schema.excess(y)
    is_equality = np.array([column.is_equality for column in schema.constraints], dtype=bool)
    is_settled = is_equality | ~(errors > 0)
    return np.where(is_settled, excess <= EQUALITY_ERRORS * errors, between)


def chance_between(
    values: Floats, errors: Floats, lower: Floats | float, upper: Floats | float
) -> Floats:
    """The probability that true means lie in a range, for estimates with errors above zero."""
    from scipy.special import ndtr

    with np.errstate(divide="ignore", invalid="ignore"):
        between = ndtr((upper - values) / errors) - ndtr((lower - values) / errors)
    return np.asarray(np.nan_to_num(between))


def student_factor(freedom: Floats | int) -> Floats:
    """Widens an error that rests on few repeats, so that 1.96 of it is Student's 95% interval."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.maximum(freedom, 1), 0.975) / 1.96)
