"""The solver of the convex subproblems: Mehrotra's primal-dual interior-point method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from ...arrays import Floats
from ...pauses import pause
from .approximation import Approximation
from .curvature import Hessian

#: The cost of each unit by which a constraint is missed. The slopes are scaled to about 1.
_PENALTY = 1e3
_MOST_ITERATIONS, _TO_BOUNDARY = 50, 0.995
#: The most that an exponent may change in one iteration, as Newton's method overshoots on it.
_MOST_GROWTH = 2.0


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Svanberg's (1987) form, in a step d and one more variable t:

        minimise    t + weights @ rows(d) + d @ hessian @ d / 2 + penalty * sum(excess)
        subject to  rows(d) <= t + excess   for the first `n_goals` rows, of which there are some
                    rows(d) <= excess       for the others
                    lower <= d <= upper,  excess >= 0

    The excess makes it solvable even if no step meets all constraints.
    """

    rows: Approximation
    n_goals: int
    weights: Floats
    hessian: Hessian
    lower: Floats
    upper: Floats


class Solution(NamedTuple):
    step: Floats
    multipliers: Floats


def solve(problem: Subproblem, tolerance: float) -> Solution:
    """Solve until the duality gap and the residuals are within `tolerance`."""
    rows, hessian, lower, upper = problem.rows, problem.hessian, problem.lower, problem.upper
    m, n = rows.slopes.shape
    in_t = (np.arange(m) < problem.n_goals).astype(float)
    fastest = np.abs(rows.rates).max(axis=0)
    # Four kinds of slack, each with its multiplier: rows, excess, lower and upper bounds.
    parts = [slice(m), slice(m, 2 * m), slice(2 * m, 2 * m + n), slice(2 * m + n, None)]
    step = np.clip(0, 0.8 * lower + 0.2 * upper, 0.2 * lower + 0.8 * upper)
    t, size = rows(step)[: problem.n_goals].max(), (upper - lower).mean()
    values = rows(step) - in_t * t
    barrier = size / n
    slacks = np.concatenate(
        [np.maximum(-values, size), np.full(m, barrier / _PENALTY), step - lower, upper - step]
    )
    duals = barrier / slacks
    duals[: problem.n_goals] = 1 / problem.n_goals

    for _ in range(_MOST_ITERATIONS):
        pause()
        slack, excess, above, below = (slacks[part] for part in parts)
        multipliers, of_excess, of_lower, of_upper = (duals[part] for part in parts)
        grown = np.expm1(rows.rates * step)
        powers = rows.slopes * (grown + 1)
        jacobian = powers + rows.curvature * step
        values = rows.values + (rows.slopes * grown / rows.rates).sum(axis=1)
        values += rows.curvature @ step**2 / 2
        pull = multipliers + problem.weights
        primal = values - in_t * t - excess + slack
        dual = pull @ jacobian + hessian.times(step) - of_lower + of_upper
        dual_t, dual_excess = 1 - multipliers @ in_t, _PENALTY - multipliers - of_excess
        gap = slacks @ duals
        if max(gap, np.abs(primal).max(), np.abs(dual) @ (upper - lower)) < tolerance:
            break

        diagonal = pull @ (powers * rows.rates + rows.curvature) + hessian.diagonal
        diagonal += of_lower / above + of_upper / below
        softness = slack / multipliers + excess / of_excess + 1e-12
        newton = _factorized(diagonal, jacobian, softness, hessian)
        along_t = newton(np.zeros(n), in_t)

        change, dual_change, target = np.zeros_like(slacks), np.zeros_like(duals), 0.0
        for is_predictor in (True, False):
            wanted = target - slacks * duals - change * dual_change
            for_rows, for_excess, for_lower, for_upper = (wanted[part] for part in parts)
            excess_alone = (for_excess - excess * dual_excess) / of_excess
            d_step, d_multipliers = newton(
                for_lower / above - for_upper / below - dual,
                excess_alone - for_rows / multipliers - primal,
            )
            d_t = (dual_t - in_t @ d_multipliers) / (in_t @ along_t[1])
            d_step, d_multipliers = d_step + d_t * along_t[0], d_multipliers + d_t * along_t[1]
            d_slack = (for_rows - slack * d_multipliers) / multipliers
            d_excess = excess_alone + excess / of_excess * d_multipliers
            change = np.concatenate([d_slack, d_excess, d_step, -d_step])
            dual_change = (wanted - duals * change) / slacks
            length = 1 / max(1, (-change / slacks).max(), (-dual_change / duals).max())
            if is_predictor:
                reached = (slacks + length * change) @ (duals + length * dual_change)
                target = max((reached / gap) ** 3 * gap, tolerance / 10) / len(slacks)
                change, dual_change = length * change, length * dual_change
        if not np.isfinite(change @ dual_change):
            break
        length = (
            _TO_BOUNDARY * length / max(1, length * (fastest * abs(d_step)).max() / _MOST_GROWTH)
        )
        step, t = step + length * d_step, t + length * d_t
        slacks, duals = slacks + length * change, duals + length * dual_change
    return Solution(step, duals[:m])


def _factorized(
    diagonal: Floats, jacobian: Floats, softness: Floats, hessian: Hessian
) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """A solver of Newton's equations for the step and the multipliers:

        (diag(diagonal) + hessian's rows) @ step + jacobian.T @ multipliers = first
        jacobian @ step - softness * multipliers = second

    It eliminates whichever of the two is longer.
    """
    rows, m = np.vstack([jacobian, hessian.rows]), len(jacobian)
    softness, padding = np.append(softness, hessian.signs), np.zeros(len(hessian.rows))
    is_wide = len(rows) < len(diagonal)
    if is_wide:
        matrix = rows / diagonal @ rows.T + np.diag(softness)
    else:
        matrix = rows.T / softness @ rows + np.diag(diagonal)
    factorize, substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
    factors = factorize(matrix)[:2]

    def newton(first: Floats, second: Floats) -> tuple[Floats, Floats]:
        second = np.concatenate([second, padding])
        if is_wide:
            multipliers = substitute(*factors, rows @ (first / diagonal) - second)[0]
            return (first - multipliers @ rows) / diagonal, multipliers[:m]
        step = substitute(*factors, first + second / softness @ rows)[0]
        return step, ((rows @ step - second) / softness)[:m]

    return newton
