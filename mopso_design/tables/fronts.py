"""A table read as a front: its objectives, and which rows may stand on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ..arrays import Floats, Mask
from ..errors import MAX_OBJECTIVES, InputError
from ..problem.columns import Column, ConstraintColumn, ObjectiveColumn
from .files import MAX_TABLE_VALUES
from .screening import Screening
from .table import Table
from .vocabulary import RowStatus


@dataclass(frozen=True, eq=False)
class Judged:
    """Every row of a table, with its objectives and then its limited quantities in `y`."""

    screening: Screening
    constraints: tuple[ConstraintColumn, ...]
    #: The place in the table of each column of `y`.
    places: list[int]
    y: Floats
    fine: Mask
    #: The rows that would be fine but for `constraints`.
    beyond_limits: Mask


def judge_rows(table: Table, objectives: Sequence[ObjectiveColumn]) -> Judged:
    """A limit on a column takes the place of whatever that column would mean by itself."""
    if len(objectives) > MAX_OBJECTIVES:
        raise InputError(
            f"{table.origin} has {len(objectives):,} objectives; the limit is {MAX_OBJECTIVES}. "
            "Give one design to a row."
        )
    table = table if table.wanted else replace(table, wanted=tuple(objectives))
    places = table.locate(objectives, "objective")
    constraints = {table.require(c.name, "constraint").column: c for c in table.constraints}
    limited = [table.require(limit.name, "limit", limit.units) for limit in table.limits]
    for limit, (_, place, units) in zip(table.limits, limited, strict=True):
        if limit.options is None:
            column = table.distinct_column(place)
            column = Column(column.name, units if column is table.columns[place] else None)
            constraints[place] = limit.constraint(column, constraints.get(place))
    if len(table) * (len(places) + len(constraints)) > MAX_TABLE_VALUES:
        raise InputError(
            f"{table.origin} has over {MAX_TABLE_VALUES:,} values of objectives and limited "
            "quantities, which is the limit. Keep only the rows that you need."
        )
    named = {table.columns[i].name for i in (*places, *(match.column for match in limited))}
    screening = Screening(replace(table, quantities=table.quantities | named))
    for limit, (_, place, _) in zip(table.limits, limited, strict=True):
        if limit.options is not None:
            admitted = table.cells.map(place, partial(limit.admits, table.notation), bool)
            screening.judge(~admitted, RowStatus.EXCLUDED, f"outside the limit {limit.rule}")
    y, blank = screening.results([*places, *constraints], n_finite=len(places))
    screening.judge_blanks(blank)
    if table.has_header:
        screening.question_fillers(y[:, : len(places)], objectives[0].name)
    was_fine = screening.are(RowStatus.FINE)
    for values, column in zip(y[:, len(places) :].T, constraints.values(), strict=True):
        broken = column.lower is not None and values < column.lower - column.tolerance
        broken |= column.upper is not None and values > column.upper + column.tolerance
        screening.judge(broken, RowStatus.INFEASIBLE, f"outside the limit {column.rule}")
    fine, columns = screening.are(RowStatus.FINE), tuple(constraints.values())
    return Judged(screening, columns, [*places, *constraints], y, fine, was_fine & ~fine)
