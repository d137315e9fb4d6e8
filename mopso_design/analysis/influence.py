"""How the variables move along a front."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..data.result import Result
from ..problem.columns import ObjectiveColumn, VariableColumn
from .constraints import NEARNESS

#: A trend needs a rank correlation this strong, and this many standard errors from zero.
_STRONG, _STANDARD_ERRORS = 0.8, 2
#: Below this many designs, not even a perfect correlation is that far from zero.
FEWEST_FOR_A_TREND = _STANDARD_ERRORS**2 + 1


@dataclass(frozen=True, eq=False)
class Movement:
    """How each variable behaves over those designs of the front in which it is active."""

    #: The share of its range that it covers, less the outer 5% of designs at either end.
    travel: Floats
    #: Spearman's rank correlation with each objective; 0 where either is constant.
    correlation: Floats

    @property
    def interest(self) -> Floats:
        """High for a variable that moves far and in step with an objective."""
        return np.sqrt(self.travel) * (0.01 + np.abs(self.correlation).max(axis=1) ** 2)


@dataclass(frozen=True, eq=False)
class VariableOnFront:
    column: VariableColumn
    #: Its values in those designs of the front in which it is active.
    values: Floats
    n_inactive: int
    is_constant: bool
    n_at_lower: int
    n_at_upper: int
    #: The objective that it follows, if there is a clear trend.
    follows: ObjectiveColumn | None
    #: Its rank correlation with the objective that it follows most closely.
    correlation: float


def variables_on_front(result: Result) -> list[VariableOnFront]:
    """The most interesting first, and without those that only label the designs."""
    moves, x, schema = movement(result), _front_variables(result), result.schema
    labels = getattr(result, "labels", ())
    return [
        _on_front(schema.variables[i], x[:, i], moves.correlation[i], schema.objectives)
        for i in np.argsort(-moves.interest, kind="stable")
        if schema.variables[i].name not in labels
    ]


def _on_front(
    column: VariableColumn, x: Floats, correlation: Floats, objectives: tuple[ObjectiveColumn, ...]
) -> VariableOnFront:
    values, closest = x[~np.isnan(x)], int(np.abs(correlation).argmax())
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    width, strength = column.upper - column.lower, abs(correlation[closest])
    # A solver leaves round-off around a bound, and that is no movement.
    size = max(abs(low), abs(high), width if width < np.inf and not column.log else 0)
    is_constant = bool(high - low <= 1e-9 * size)
    is_ordered = column.kind != "choice" or column.ordered
    is_clear = strength >= _STRONG and strength**2 * (len(values) - 1) >= _STANDARD_ERRORS**2 - 1e-9
    has_trend = is_ordered and is_clear and not is_constant
    counts = [0, 0]
    for side, bound in enumerate((column.lower, column.upper)):
        if is_ordered and width > 0 and np.isfinite(bound):
            # Bounds are often far wider than the front, so their width alone is no measure.
            size = min(width, abs(bound) or np.inf, high - low if has_trend else np.inf)
            reach = NEARNESS * size if column.is_continuous and size < np.inf else 0.0
            counts[side] = int((np.abs(values - bound) <= reach + 1e-12 * abs(bound)).sum())
    return VariableOnFront(
        column,
        values,
        len(x) - len(values),
        is_constant,
        counts[0],
        counts[1],
        objectives[closest] if has_trend else None,
        correlation[closest],
    )


def between_bounds(column: VariableColumn, values: Floats) -> Floats:
    """From 0 at the lower bound to 1 at the upper, on the variable's own scale."""
    scaled = np.log if column.log else np.asarray
    lower, upper = scaled([column.lower, column.upper])
    if np.isinf(upper - lower):  # An open end lies a little beyond the values.
        room = 0.1 * (np.ptp(values) or 1.0)
        lower = values.min() - room if np.isinf(lower) else lower
        upper = values.max() + room if np.isinf(upper) else upper
    return np.asarray((scaled(values) - lower) / (upper - lower or 1.0))


def movement(result: Result) -> Movement:
    x, f, variables = _front_variables(result), result.f, result.schema.variables
    for index, column in enumerate(variables):
        x[:, index] = between_bounds(column, x[:, index])
    moves = _movement(np.nan_to_num(x), f)
    for index in result.schema.conditional:
        if (is_active := ~np.isnan(x[:, index])).any():
            own = _movement(x[is_active][:, [index]], f[is_active])
            moves.travel[index], moves.correlation[index] = own.travel[0], own.correlation[0]
    # Any change of an option is a long way.
    unordered = [i for i, c in enumerate(variables) if c.kind == "choice" and not c.ordered]
    moves.travel[unordered] = moves.travel[unordered] > 0
    return moves


def _front_variables(result: Result) -> Floats:
    """The front's variables, with choices as their positions."""
    return result.estimates.x[result.estimates.rows(result.front_ids)]


def _movement(unit: Floats, f: Floats) -> Movement:
    ends = np.quantile(unit, [0.05, 0.95], axis=0) if unit.size else np.zeros((2, unit.shape[1]))
    return Movement(ends[1] - ends[0], _unit_ranks(unit).T @ _unit_ranks(f))


def _unit_ranks(values: Floats) -> Floats:
    """Centred ranks of length one, so that a dot product is a rank correlation."""
    from scipy.stats import rankdata

    ranks = rankdata(values, axis=0) - (len(values) + 1) / 2 if values.size else values
    lengths = np.linalg.norm(ranks, axis=0)
    return np.asarray(ranks / np.where(lengths > 0, lengths, 1.0))
