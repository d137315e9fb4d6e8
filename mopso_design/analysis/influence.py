"""What shapes a front: the constraints that bind it and the variables that move along it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.estimates import inside_space
from ..data.result import Result
from ..fronts.dominance import nondominated
from ..problem.columns import VariableColumn
from .sampling import evenly

#: A value is at a limit within this fraction of the limit, or of a variable's range.
NEARNESS = 0.01
_MOST_RIVALS, _MOST_INFEASIBLE = 1000, 20_000


@dataclass(frozen=True, eq=False)
class Movement:
    """How each variable behaves over those designs of the front in which it is active."""

    #: The part of its range that it covers, less the outer 5% of designs at either end.
    travel: Floats
    #: The shares of designs that have it at each bound.
    at_lower: Floats
    at_upper: Floats
    #: Spearman's rank correlation with each objective; 0 where either is constant.
    correlation: Floats

    @property
    def interest(self) -> Floats:
        """High for a variable that moves far and in step with an objective."""
        return np.sqrt(self.travel) * (0.01 + np.abs(self.correlation).max(axis=1) ** 2)


def front_variables(result: Result) -> Floats:
    """The front's variables, with choices as their positions."""
    return result.estimates.x[result.estimates.rows(result.front_ids)]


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
    x, f, variables = front_variables(result), result.f, result.schema.variables
    for place, column in enumerate(variables):
        x[:, place] = between_bounds(column, x[:, place])
    moves = _movement(np.nan_to_num(x), f)
    for place in result.schema.conditional:
        if (is_active := ~np.isnan(x[:, place])).any():
            own = _movement(x[is_active][:, [place]], f[is_active])
            for name, values in vars(own).items():
                getattr(moves, name)[place] = values[0]
        else:
            moves.at_lower[place] = 0
    # Any change of an option is a long way.
    unordered = [p for p, c in enumerate(variables) if c.kind == "choice" and not c.ordered]
    moves.travel[unordered] = moves.travel[unordered] > 0
    return moves


def _movement(unit: Floats, f: Floats) -> Movement:
    ends = np.quantile(unit, [0.05, 0.95], axis=0) if unit.size else np.zeros((2, unit.shape[1]))
    return Movement(
        travel=ends[1] - ends[0],
        at_lower=(unit <= NEARNESS).mean(axis=0),
        at_upper=(unit >= 1 - NEARNESS).mean(axis=0),
        correlation=_unit_ranks(unit).T @ _unit_ranks(f),
    )


def active_constraints(result: Result, nearness: float = NEARNESS) -> Mask:
    """For each design of the front, which constraints are at a limit.

    A limit of zero gives no scale, so there the largest margin of any feasible design is used.
    """
    schema, y, g = result.schema, result.estimates.y, result.g
    feasible = schema.constraint_values(y)[schema.feasible(y)]
    largest = np.abs(np.nan_to_num(feasible, posinf=0, neginf=0)).max(axis=0)
    active = np.zeros(g.shape, dtype=bool)
    for place, column in enumerate(schema.constraints):
        for limit in {column.lower, column.upper} - {None}:
            size = abs(limit or largest[place])
            if column.lower is not None and column.upper is not None:
                size = min(size, column.upper - column.lower)
            active[:, place] |= np.abs(g[:, place] - limit) <= nearness * size + column.tolerance
    return active


def ruled_out(result: Result) -> tuple[Indices, Indices]:
    """How many designs each constraint keeps off the front: alone, and only along with others.

    Those are the infeasible designs that no feasible one dominates. They show that a limit shapes
    the front even where no design is at it, as with discrete sizes or few runs.
    """
    schema, done = result.schema, result.estimates
    feasible, f = done.feasible(schema), schema.minimized(done.y)
    is_inside = inside_space(schema, done.x, done.known)
    rows = np.flatnonzero(~feasible & ~np.isnan(f[:, 0]) & is_inside)
    rows, rivals = evenly(rows, _MOST_INFEASIBLE), f[feasible]
    if len(rivals) > _MOST_INFEASIBLE:
        rivals = np.vstack([result.f * schema.signs, evenly(rivals, _MOST_INFEASIBLE)])
    for rival in evenly(rivals[nondominated(rivals)], _MOST_RIVALS) if len(rows) else ():
        rows = rows[(f[rows] < rival).any(axis=1)]
    broken = schema.excess(done.y[rows]) > 0
    alone = broken[broken.sum(axis=1) == 1].sum(axis=0)
    is_explained = broken[:, (alone > 0) | active_constraints(result).any(axis=0)].any(axis=1)
    return alone, broken[~is_explained].sum(axis=0)


def _unit_ranks(values: Floats) -> Floats:
    """Centred ranks of length one, so that a dot product is a rank correlation."""
    from scipy.stats import rankdata

    ranks = rankdata(values, axis=0) - (len(values) + 1) / 2 if values.size else values
    lengths = np.linalg.norm(ranks, axis=0)
    return np.asarray(ranks / np.where(lengths > 0, lengths, 1.0))
