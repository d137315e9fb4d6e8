"""The front of a table of designs that was made elsewhere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..data.estimates import Estimates
from ..data.result import Result
from ..errors import InputError
from ..fronts.dominance import nondominated
from ..problem.columns import INFINITE, VariableColumn
from ..problem.schema import Schema
from ..tables.fronts import judge_rows
from ..tables.identity import identify
from ..tables.numerals import is_number
from ..tables.omissions import Diagnostic, Omission, left_out
from ..tables.table import REMARKS, Table
from ..tables.vocabulary import NOTE_NAMES, word
from .loading import shared_objectives, signs_of
from .repeated_rows import with_repeats_pooled
from .sampling import evenly

#: A part number, say, which would lose digits as a number.
_CODE = re.compile(r"0\d+|\d{16,}")
#: Headers that say no more than ``id`` does, so that their column is not repeated.
_PLAIN_ID_NAMES = ("id", "id (row)", "column 1")
#: Designs off the front are only drawn, so a sample of this many cells will do.
_MOST_CELLS_OFF_FRONT = 400_000
_MOST_CELLS_ON_FRONT = 10_000_000
_LONGEST_NAME, _BIDDERS = 60, ("supplier", "vendor", "bidder", "manufacturer", "company")


@dataclass(frozen=True, eq=False, repr=False)
class Imported(Result):
    """A table as a result. Its variables' bounds are only the ranges found in the table.

    `n_evaluations` counts the rows that were not left out. Of a long table, `evaluations` holds
    the front and a sample of the rest.
    """

    omissions: tuple[Omission, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    #: The variable that holds the designs' names, if there is one.
    name_column: str | None = None
    #: The variables that only number, name or mark the designs.
    labels: frozenset[str] = frozenset()

    @cached_property
    def message(self) -> str:
        count, rows = len(self.front_ids), f"{self.n_evaluations:,} design"
        rows += "s" * (self.n_evaluations != 1)
        among = f"the {rows} that remain" if self.omissions else f"the table's {rows}"
        return f"Of {among}, {count:,} {'is' if count == 1 else 'are'} non-dominated."


def result_of_table(table: Table, minimize: Sequence[str], maximize: Sequence[str]) -> Imported:
    """Every column that is neither an objective nor limited is carried along as a variable."""
    objectives = tuple(shared_objectives([table], minimize, maximize))
    judged = judge_rows(table, objectives)
    screening, table = judged.screening, judged.screening.table
    judged, remarks = with_repeats_pooled(judged, objectives)
    omissions, fine = screening.omissions(), np.flatnonzero(judged.fine)
    if not len(fine):
        why = [left_out(table.origin, omissions), *map(str, screening.diagnostics)] * bool(
            omissions
        )
        kind = "feasible designs" if len(table) else "designs below its header"
        raise InputError(" ".join([f"{table.origin} has no {kind}.", *why, *remarks]))
    front = fine[_best(judged.y[fine, : len(objectives)] * signs_of(objectives))]
    if len(front) * len(table.columns) > _MOST_CELLS_ON_FRONT:
        raise InputError(
            f"The front of {table.origin} has {len(front):,} designs, and with all their columns "
            f"the limit is {_MOST_CELLS_ON_FRONT // len(table.columns):,}. Narrow it with --limit."
        )
    shown = np.flatnonzero(judged.fine | judged.beyond_limits)
    rows = np.union1d(front, evenly(shown, _MOST_CELLS_OFF_FRONT // len(table.columns)))
    identity, kept = identify(table), table.take(rows)
    names = [table.distinct_column(index).name for index in range(len(table.columns))]
    others = [index for index in range(len(names)) if index not in judged.indices]
    if identity.id_index in others and names[identity.id_index].lower() in _PLAIN_ID_NAMES:
        others.remove(identity.id_index)
    x, variables = np.empty((len(rows), len(others))), []
    for target, index in enumerate(others):
        table.find(names[index])  # Refuses a repeated name.
        column, x[:, target] = variable_of(kept, index)
        variables.append(column)
    schema = Schema(tuple(variables), objectives, judged.constraints)
    order = np.argsort(identity.ids[rows])
    done = Estimates(identity.ids[rows][order], x[order], judged.y[rows][order])
    marks = {*screening.status_columns, identity.id_index, identity.name_index}
    labels = frozenset(names[index] for index in marks if index is not None)
    name = None if identity.name_index is None else names[identity.name_index]
    return Imported(
        schema,
        done,
        _distinct(schema, done, identity.ids[front]),
        "imported",
        len(fine),
        settings={"table": table.origin, "ids": identity.source},
        omissions=tuple(omissions),
        diagnostics=tuple(screening.diagnostics),
        name_column=name or _naming_column(variables, len(x), labels),
        labels=labels,
        remarks=remarks,
    )


def _naming_column(
    columns: list[VariableColumn], n_rows: int, labels: frozenset[str]
) -> str | None:
    """The first column of short texts that tell most rows apart, or that say who made a bid."""
    for column in columns:
        is_text = all(isinstance(c, str) and len(c) <= _LONGEST_NAME for c in column.choices)
        is_text &= 2 * sum(map(is_number, column.choices)) < len(column.choices)
        is_note = word(column.name) in NOTE_NAMES or column.name in {*labels, REMARKS}
        is_telling = 2 * len(column.choices) > n_rows > 1 or word(column.name) in _BIDDERS
        if column.choices and is_text and is_telling and not is_note:
            return column.name
    return None


def variable_of(table: Table, index: int) -> tuple[VariableColumn, Floats]:
    """A column as a variable, with its values. Text becomes a choice."""
    column, values = table.distinct_column(index), table.values(index)
    variable = VariableColumn(column.name, column.units, 0, 0)
    known = values[~np.isnan(values)]
    to_check = table.take(np.isnan(values) | (np.round(values) == values)).cells.column(index)
    if len(known) and (np.abs(known) < INFINITE).all() and all(map(_is_number_or_gap, to_check)):
        lower, upper, has_gaps = float(known.min()), float(known.max()), len(known) < len(values)
        kind: Any = "real" if (known % 1).any() or max(-lower, upper) >= 2**52 else "integer"
        return replace(variable, lower=lower, upper=upper, kind=kind, conditional=has_gaps), values
    positions: dict[Any, int] = {}

    def position(cell: Any) -> float:
        if cell is None or cell != cell:
            return np.nan
        option = str(cell) if isinstance(cell, list | dict) else cell
        return positions.setdefault(option, len(positions))

    values = table.cells.map(index, position, float)
    choices = tuple(positions) or (None,)
    variable = replace(variable, upper=len(choices) - 1, kind="choice", choices=choices)
    return replace(variable, conditional=bool(np.isnan(values).any())), values


def _is_number_or_gap(cell: Any) -> bool:
    """Whether nothing is lost if a cell is held as a number."""
    if not isinstance(cell, str):
        return not isinstance(cell, bool | list | dict)
    return cell.lower() in ("nan", "na", "n/a", "-") or (
        is_number(cell) and not _CODE.fullmatch(cell)
    )


def _best(f: Floats) -> Indices:
    """Different designs with equal objectives all stay: the choice among them is the user's."""
    rows = np.flatnonzero(np.isin(f[:, 0], f[nondominated(f), 0]))
    points, point_of_row = np.unique(f[rows], axis=0, return_inverse=True)
    return rows[nondominated(points)[point_of_row.ravel()]]


def _distinct(schema: Schema, done: Estimates, ids: Indices) -> Indices:
    """In order of the objectives, and without rows that are the same in everything."""
    rows = np.sort(done.rows(ids))
    x = np.nan_to_num(done.x[rows], nan=np.inf)
    designs = np.column_stack([schema.minimized(done.y[rows]), x])
    return done.ids[rows[np.unique(designs, axis=0, return_index=True)[1]]]
