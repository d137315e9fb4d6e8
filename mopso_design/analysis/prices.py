"""Shadow prices and exchange rates, from the Lagrange multipliers of a solved design."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..data.result import Result
from ..data.solves import Multipliers
from ..errors import InputError
from ..problem.columns import Column
from ..problem.schema import Schema
from .choice import compromise_id
from .loading import objective_places

if TYPE_CHECKING:
    import pandas as pd

#: Scaled multipliers below this part of the objectives' are zero but for the solver's tolerance.
_ZERO = 1e-7


class Price(NamedTuple):
    """What an objective gains for each unit that a limit is eased, and loses if it is tightened.

    The two differ at a kink of the front. Another objective counts as a limit at its own value,
    and an equality as an upper limit.

    Attributes:
        place: The limit's, among the objectives, constraints and variables in turn.
        side: 1 if a higher value eases it, and -1 if a lower one does.
    """

    place: int
    side: int
    gain: float
    loss: float


def prices(result: Result, design: Any = None, objective: str | None = None) -> pd.DataFrame:
    """What one objective would gain or lose if an active limit, or another objective, moved.

    Args:
        result: A result of `refine` or `reference_front`.
        design: An id from its table, or a row from `pick`. By default, the compromise.
        objective: The objective that prices are in, by default the first.

    Returns:
        A row for each other objective, active constraint and active bound, with its ``kind`` and
        ``value``. ``raised`` and ``lowered`` are the change in `objective`, in ``units``, for
        each unit that this value goes up or down while the other rows stay as they are. Their
        sizes differ at a kink of the front. Infinity means that no design can go that way.

    Example:
        ``prices(refine(problem, result, rows=[pick(result)])).loc["stress", "raised"]``
    """
    import pandas as pd

    if not isinstance(result, Result):
        raise InputError(f"prices needs a Result, not {type(result).__name__}.")
    if not isinstance(objective, str | None):
        raise InputError(f"objective must be the name of one, not {objective!r}.")
    schema, paid_in = result.schema, objective_places(result, objective)[0]
    id_ = compromise_id(result) if design is None else getattr(design, "name", design)
    found = prices_at(schema, _multipliers_of(result, id_), paid_in)
    (row,), m = result.estimates.rows(np.array([id_])), len(schema.objectives)
    sign, rows = schema.signs[paid_in], []
    for place, side, gain, loss in found:
        column, eased, tightened = limited_column(schema, place), -sign * gain, sign * loss
        kind = "objective" if place < m else "constraint" if place < schema.n_judged else "bound"
        value = result.estimates.y[row, place] if place < m else limit_of(schema, place, side)
        changes = np.array([eased, tightened][::side]) + 0.0
        rows.append((column.name, kind, value, *changes, _per(schema.objectives[paid_in], column)))
    columns = ["name", "kind", "value", "raised", "lowered", "units"]
    frame = pd.DataFrame(rows, columns=columns).set_index("name")
    frame.attrs.update(objective=schema.objectives[paid_in].name, design=int(id_))
    return frame


def solved_designs(result: Result) -> dict[int, Multipliers]:
    """The multipliers of the table's rows that have them, by id."""
    latest = {solve.design: solve.multipliers for solve in result.solve_records}
    return {id_: found for id_ in result.front_ids.tolist() if (found := latest.get(id_))}


def prices_at(
    schema: Schema, multipliers: Multipliers, objective: int, of: Iterable[int] | None = None
) -> list[Price]:
    """The price of each limit, or of those at the places `of`, in the user's units."""
    places, factors, basis = multipliers
    own = np.flatnonzero(places == objective)
    if not len(own):  # No continuous variable changes this objective.
        return []
    equalities = [
        len(schema.objectives) + i for i, c in enumerate(schema.constraints) if c.is_equality
    ]
    is_signed = ~np.isin(places, equalities)
    wanted = (places >= 0) & (places != objective) & ~np.isnan(factors)
    found = []
    for row in np.flatnonzero(wanted & np.isin(places, places if of is None else list(of))):
        ratios = _ratios(basis, is_signed, int(row), int(own[0])) * abs(
            factors[row] / factors[own[0]]
        )
        found.append(Price(int(places[row]), int(np.sign(factors[row])), *ratios.tolist()))
    return sorted(found)


def limited_column(schema: Schema, place: int) -> Column:
    return (*schema.objectives, *schema.constraints, *schema.variables)[place]


def limit_of(schema: Schema, place: int, side: int) -> float:
    """The limit of a constraint, or the bound of a variable, on one side."""
    column: Any = limited_column(schema, place)
    return float(column.upper if side > 0 else column.lower)


def _ratios(basis: Floats, is_signed: Mask, row: int, per: int) -> Floats:
    """The least and greatest that one multiplier can be for each unit of another."""
    if basis.shape[1] == 1:
        weight, multiplier = basis[[per, row], 0]
        if weight > _ZERO:
            return np.full(2, multiplier / weight)
        # The objective has no say here. Any gain that it makes is of a higher order.
        return np.full(2, np.copysign(np.inf, multiplier) if abs(multiplier) > _ZERO else 0.0)
    from scipy.optimize import linprog

    ends = []
    for sense in (1, -1):
        found = linprog(
            sense * basis[row],
            -basis[is_signed],
            np.zeros(is_signed.sum()),
            basis[[per]],
            [1.0],
            bounds=(None, None),
        )
        ends.append({0: sense * (found.fun or 0), 3: -sense * np.inf}.get(found.status, np.nan))
    return np.where(np.abs(ends) < _ZERO, 0.0, ends)


def _multipliers_of(result: Result, id_: Any) -> Multipliers:
    if not isinstance(id_, int | np.integer) or id_ not in result.front_ids:
        raise InputError(f"No row has the id {id_!r}. Take one from result.table.index.")
    if (found := solved_designs(result).get(int(id_))) is not None:
        return found
    solves = [solve for solve in result.solve_records if solve.design == id_]
    if not solves:
        raise InputError(
            f"Prices come from a gradient-based solve, and design {id_} has had none. Pass "
            f"refine(problem, result, rows=[{id_}]) in place of the result."
        )
    residual = solves[-1].kkt_residual
    cause = f"is {residual:.2g}" if residual == residual else f"is unknown, as {solves[-1].note}"
    raise InputError(f"Only an optimal design has prices, and the KKT residual of {id_} {cause}.")


def _per(paid: Column, moved: Column) -> str:
    if not moved.units:
        return paid.units or ""
    return f"{paid.units or 1} per {moved.units}"
