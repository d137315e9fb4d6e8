"""A table read as a front: its objectives, and which rows may be on it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..errors import MAX_OBJECTIVES, InputError
from ..problem.columns import Column, ConstraintColumn, ObjectiveColumn
from .files import MAX_TABLE_VALUES
from .identity import identify
from .screening import Screening
from .table import Table
from .vocabulary import RowStatus


class JudgedRows(NamedTuple):
    """Every row of a table, with its objectives and then its limited quantities in `y`."""

    screening: Screening
    constraints: tuple[ConstraintColumn, ...]
    #: The table's column for each column of `y`.
    indices: list[int]
    y: Floats
    fine: Mask
    #: The rows that would be fine but for `constraints`.
    beyond_limits: Mask


def judge_rows(table: Table, objectives: Sequence[ObjectiveColumn]) -> JudgedRows:
    """A limit on a column takes the place of whatever that column would mean by itself."""
    if len(objectives) > MAX_OBJECTIVES:
        raise InputError(
            f"{table.origin} has {len(objectives):,} objectives; the limit is {MAX_OBJECTIVES}. "
            "Give one design to a row."
        )
    table = table if table.wanted else replace(table, wanted=tuple(objectives))
    indices = table.locate(objectives, "objective")
    constraints = {table.require(c.name, "constraint").column: c for c in table.constraints}
    on_ids = [limit for limit in table.limits if limit.name == "id" and not table.find("id")]
    limits = [limit for limit in table.limits if limit not in on_ids]
    limited = [table.require(limit.name, "limit", limit.units) for limit in limits]
    for limit, (_, index, units) in zip(limits, limited, strict=True):
        if limit.options is None:
            column = table.distinct_column(index)
            column = Column(column.name, units if column is table.columns[index] else None)
            constraints[index] = limit.constraint(column, constraints.get(index))
    if len(table) * (len(indices) + len(constraints)) > MAX_TABLE_VALUES:
        raise InputError(
            f"{table.origin} has over {MAX_TABLE_VALUES:,} values of objectives and limited "
            "quantities, which is the limit. Keep only the rows that you need."
        )
    named = {table.columns[i].name for i in (*indices, *(match.column for match in limited))}
    screening = Screening(replace(table, quantities=table.quantities | named))
    for limit in on_ids:  # As the report shows them, wherever they come from
        admitted = np.array(
            [limit.admits(table.notation, id_) for id_ in identify(table).ids], bool
        )
        screening.judge(~admitted, RowStatus.EXCLUDED, f"outside the limit {limit.rule}")
    for limit, (_, index, _) in zip(limits, limited, strict=True):
        if limit.options is not None:
            admitted = table.cells.map(index, partial(limit.admits, table.notation), bool)
            screening.judge(~admitted, RowStatus.EXCLUDED, f"outside the limit {limit.rule}")
    y, blank = screening.results([*indices, *constraints], n_finite=len(indices))
    screening.judge_blanks(blank)
    if table.has_header:
        screening.question_placeholders(y[:, : len(indices)], objectives[0].name)
    was_fine = screening.are(RowStatus.FINE)
    for values, column in zip(y[:, len(indices) :].T, constraints.values(), strict=True):
        broken = column.lower is not None and values < column.lower - column.tolerance
        broken |= column.upper is not None and values > column.upper + column.tolerance
        screening.judge(broken, RowStatus.INFEASIBLE, f"outside the limit {column.rule}")
    fine, columns = screening.are(RowStatus.FINE), tuple(constraints.values())
    return JudgedRows(screening, columns, [*indices, *constraints], y, fine, was_fine & ~fine)
