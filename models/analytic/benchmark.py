"""A test problem at one size, and the checks on that size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

import mopso_design as md

Array = NDArray[np.float64]

MAX_VARIABLES = 10_000
MAX_OBJECTIVES = 30


@dataclass(frozen=True)
class Benchmark:
    """A test problem whose objectives are all minimised.

    `evaluate` maps one design per row to F, or to (F, G) if there are constraints, where G <= 0
    is feasible. `true_front` generates points of the Pareto front, one per row.
    """

    evaluate: Callable[[Array], Array | tuple[Array, Array]]
    lower: Array
    upper: Array
    true_front: Callable[[], Array]
    n_objectives: int = 2
    n_constraints: int = 0

    def vectorized(self) -> md.DesignProblem:
        """Return the problem in the form that `optimize` takes."""
        return md.DesignProblem.from_arrays(
            self.evaluate,
            self.lower,
            self.upper,
            n_objectives=self.n_objectives,
            n_constraints=self.n_constraints,
            vectorized=True,
        )


def check_size(keyword: str, value: int, minimum: int, maximum: int = MAX_VARIABLES) -> None:
    """Raise an InputError unless `value` is an integer from `minimum` to `maximum`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and minimum <= value <= maximum:
        return
    allowed = minimum if minimum == maximum else f"an integer from {minimum} to {maximum}"
    raise md.InputError(f"{keyword} must be {allowed}, not {value!r}")


def box(n_variables: int, n_unit: int, low: float, high: float) -> tuple[Array, Array]:
    """Return bounds of [0, 1] on the first `n_unit` variables and [low, high] on the rest."""
    lower, upper = np.full(n_variables, float(low)), np.full(n_variables, float(high))
    lower[:n_unit], upper[:n_unit] = 0.0, 1.0
    return lower, upper


def columns(*values: Array) -> Array:
    """Stack vectors as columns, with less overhead than `np.column_stack`."""
    stacked = np.empty((len(values[0]), len(values)))
    for i, value in enumerate(values):
        stacked[:, i] = value
    return stacked
