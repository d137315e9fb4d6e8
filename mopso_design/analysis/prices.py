"""Shadow prices: what the limits of a solved design cost, from its Lagrange multipliers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.result import Result
from ..data.solves import Solve
from ..errors import InputError
from ..problem.columns import Column
from ..problem.schema import Schema
from .choice import compromise_id
from .loading import objective_places
from .parametric import Optimum

if TYPE_CHECKING:
    import pandas as pd

#: Prices are promised to within 20%. The rest is a margin, as the error is itself an estimate.
_TOLERANCE = 0.1


def prices(result: Result, design: Any = None, objective: str | None = None) -> pd.DataFrame:
    """What one objective would gain or lose if an active limit, or another objective, moved.

    Parameters
    ----------
    result : Result
        A result of `refine` or `reference_front`.
    design : int or pandas.Series, optional
        An id from its table, or a row from `pick`. By default, the compromise.
    objective : str, optional
        The objective that the prices are in. By default, the first.

    Returns
    -------
    pandas.DataFrame
        A row for each other objective, active constraint and active bound, with its ``kind`` and
        ``value``. ``raised`` and ``lowered`` are the change in `objective`, in ``units``, for
        each unit that this value goes up or down while the other rows stay as they are. Their
        sizes differ at a kink of the front. Infinity means that no design can go that way.
        ``raised_step`` and ``lowered_step`` say how far the value can move, in its own units,
        before that figure may be more than 20% off. They are NaN where that is unknown.

    Examples
    --------
    >>> problem = md.DesignProblem(
    ...     lambda design: {"mass": 8 * design["t"], "sag": 1 / design["t"]},
    ...     [md.Real("t", 1, 4)],
    ...     [md.Minimize("mass", units="kg"), md.Minimize("sag", units="mm")],
    ... )
    >>> result = md.optimize(problem, max_evaluations=20, seed=1)
    >>> sag = md.prices(md.refine(problem, result, rows=[md.pick(result)])).loc["sag"]
    >>> sag["units"], bool(sag["raised"] < 0)  # Allowing more sag saves mass.
    ('kg per mm', True)
    """
    import pandas as pd

    if not isinstance(result, Result):
        raise InputError(f"prices needs a Result, not {type(result).__name__}.")
    if not isinstance(objective, str | None):
        raise InputError(f"objective must be the name of one, not {objective!r}.")
    schema, paid_in = result.schema, objective_places(result, objective)[0]
    id_ = compromise_id(result) if design is None else getattr(design, "name", design)
    solve = _priced_solve(result, id_)
    assert solve.multipliers is not None
    optimum = Optimum(schema, solve.multipliers, solve.local_model, paid_in)
    columns, sides = solve.multipliers.columns, np.sign(solve.multipliers.factors)
    y, rows = result.estimates.y[result.estimates.rows(np.array([id_]))[0]], []
    for row in sorted(optimum.rows, key=lambda row: columns[row]):
        column, kind, limit = limit_at(schema, columns[row], sides[row])
        ways = (1, -1) if sides[row] > 0 else (-1, 1)
        rates = [schema.signs[paid_in] * optimum.rate(row, way) + 0.0 for way in ways]
        curves = [optimum.curve(row, way) for way in ways]
        steps = [curve.longest_step(_TOLERANCE) if curve else np.nan for curve in curves]
        value = y[columns[row]] if kind == "objective" else limit
        units = _per(schema.objectives[paid_in], column)
        rows.append((column.name, kind, value, *rates, units, *steps))
    names = ["name", "kind", "value", "raised", "lowered", "units", "raised_step", "lowered_step"]
    frame = pd.DataFrame(rows, columns=names).set_index("name")
    frame.attrs.update(objective=schema.objectives[paid_in].name, design=int(id_))
    return frame


def column_at(schema: Schema, index: int) -> Any:
    """The column that an entry of `Multipliers.columns` stands for."""
    return (*schema.objectives, *schema.constraints, *schema.variables)[index]


def limit_at(schema: Schema, index: int, side: float) -> tuple[Any, str, float]:
    """That column, its kind, and its limit on one side."""
    column = column_at(schema, index)
    if index < len(schema.objectives):
        return column, "objective", np.nan
    kind = "constraint" if index < schema.n_judged else "bound"
    return column, kind, float(column.upper if side > 0 else column.lower)


def _priced_solve(result: Result, id_: Any) -> Solve:
    if not isinstance(id_, int | np.integer) or id_ not in result.front_ids:
        raise InputError(f"No row has the id {id_!r}. Take one from result.table.index.")
    solves = [solve for solve in result.solve_records if solve.design == id_]
    if not solves:
        raise InputError(
            f"Prices come from a gradient-based solve, and design {id_} has had none. Pass "
            f"refine(problem, result, rows=[{id_}]) in place of the result."
        )
    solve = max(solves[::-1], key=lambda s: (s.local_model is not None, s.multipliers is not None))
    if solve.multipliers is None:
        raise InputError(f"Only an optimal design has prices, and {why_not_optimal(solve)}.")
    return solve


def why_not_optimal(solve: Solve) -> str:
    residual = solve.kkt_residual
    cause = f"is unknown, as {solve.note or 'the run ended first'}"
    cause = cause if np.isnan(residual) else f"is {residual:.2g}"
    return f"the KKT residual of design {solve.design} {cause}"


def _per(paid: Column, moved: Column) -> str:
    if not moved.units:
        return paid.units or ""
    return f"{paid.units or 1} per {moved.units}"
