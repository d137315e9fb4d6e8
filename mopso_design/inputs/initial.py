"""The designs that a user wants a run to start from."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from ..fronts.dominance import pareto_ranks
from ..problem.columns import VariableColumn
from ..problem.encoding import on_steps
from ..problem.region import Region
from ..problem.schema import Schema
from ..tables.fronts import judge_rows
from ..tables.omissions import left_out
from ..tables.screening import Screening
from ..tables.table import Table
from ..tables.vocabulary import RowStatus
from .given import NO_SUCH_CHOICE, check_cells, given_table, one_of, variable_values


def initial_designs(initial: object, schema: Schema) -> Floats:
    """One row of variables for each design in `initial`, checked against `schema`."""
    if initial is None or (isinstance(initial, list | tuple) and not initial):
        return np.empty((0, len(schema.variables)))
    table = given_table(initial, schema, "initial", _best_designs)
    screening, order = _screened(table)
    columns = [c for c in schema.variables if not (c.conditional and _lacks(table, c))]
    places = dict(zip(columns, table.locate(columns, "variable"), strict=True))
    x = np.full((len(table), len(schema.variables)), np.nan)
    for target, column in enumerate(schema.variables):
        if column in places:
            x[:, target] = _checked(screening, places[column], column)
    for target in np.flatnonzero((is_off := ~on_steps(schema, x)[1]).any(axis=0)).tolist():
        column = schema.variables[target]
        steps = f"be {column.lower:.15g} plus whole steps of {column.step:.15g}"
        check_cells(screening, places[column], is_off[:, target], column.name, steps)
    if omissions := screening.omissions():
        warnings.warn(left_out(table.origin, omissions), stacklevel=2)
    return x[order[screening.are(RowStatus.FINE)[order]]]


def _best_designs(result: Result) -> Any:
    return result.table if result.success else result.least_violating


def _lacks(table: Table, column: VariableColumn) -> bool:
    return table.has_header and table.find(column.name, column.units) is None


def _screened(table: Table) -> tuple[Screening, Indices]:
    """With the order to run the rows in. Where nothing is feasible, the misses are a start."""
    screening, order = Screening(table), np.arange(len(table))
    if table.is_recording and table.objectives:  # A search's whole history: its best come first.
        objectives = table.choose_objectives((), ())
        judged = judge_rows(table, objectives)
        f = judged.y[:, : len(objectives)] * [-1 if c.maximize else 1 for c in objectives]
        ranks = np.full(len(table), len(table))
        ranks[judged.fine] = pareto_ranks(f[judged.fine])
        screening, order = judged.screening, np.argsort(ranks, kind="stable")
    screening.accept(RowStatus.PENDING)
    if not screening.are(RowStatus.FINE).any():
        screening.accept(RowStatus.INFEASIBLE)
    return screening, order


def _checked(screening: Screening, place: int, column: VariableColumn) -> Floats:
    values = variable_values(screening, place, column)
    is_missing = np.isnan(values) & (not column.conditional)
    check = partial(check_cells, screening, place, name=column.name)
    if column.kind == "choice":
        check(is_missing | (values == NO_SUCH_CHOICE), demand=one_of(column))
    else:
        check(is_missing | np.isinf(values), demand="be a finite number")
        bounds = f"lie within its bounds, {column.lower:.15g} to {column.upper:.15g}"
        check((values < column.lower) | (values > column.upper), demand=bounds)
    return values


def warn_of_broken_rules(initial: Floats, region: Region) -> None:
    if len(broken := np.argwhere(~region.rules.met(region.values(initial)))):
        (row, place), n_others = broken[0], len(np.unique(broken[:, 0])) - 1
        others = f", as are {n_others:,} more that break a rule" if n_others else ""
        warnings.warn(
            f"In initial, design {row + 1} breaks {region.rules.columns[place].rule}. It is moved "
            f"to an allowed design nearby{others}.",
            stacklevel=2,
        )
