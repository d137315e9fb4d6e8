"""The designs that a user wants a run to start from."""

from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from ..errors import warn
from ..fronts.dominance import pareto_ranks
from ..problem.columns import VariableColumn
from ..problem.encoding import Grid, UnitCube
from ..problem.region import Region
from ..problem.schema import Schema
from ..tables.fronts import judge_rows
from ..tables.omissions import left_out
from ..tables.screening import Screening
from ..tables.table import Table
from ..tables.vocabulary import RowStatus
from .given import NO_SUCH_CHOICE, check_cells, given_table, loaded, one_of, variable_values


def initial_designs(initial: object, schema: Schema) -> Floats:
    """One row of variables for each design in `initial`, on the steps and within the bounds.

    Designs from an earlier run are fitted to today's problem. In designs that were only typed, a
    value out of bounds is more likely a mistake, and is refused.
    """
    if initial is None or (isinstance(initial, list | tuple) and not initial):
        return np.empty((0, len(schema.variables)))
    table = given_table(source := loaded(initial), schema, "initial", _best_designs)
    screening, order = _screened(table)
    was_run = bool(table.objectives) or all(table.find(c.name) for c in schema.objectives)
    absent = {c for c in schema.variables if table.has_header and not table.find(c.name)}
    is_run = isinstance(source, Result) and len(absent) < len(schema.variables)
    present = [c for c in schema.variables if not (c in absent and (c.conditional or is_run))]
    columns = dict(zip(present, table.locate(present, "variable"), strict=True))
    x = np.full((len(table), len(schema.variables)), np.nan)
    for index, variable in enumerate(schema.variables):
        if variable in columns:
            x[:, index] = _checked(screening, columns[variable], variable, was_run)
        elif is_run:
            cube = UnitCube(schema)
            x[:, index] = cube.decode(np.full((1, len(cube.free)), 0.5))[0, index]
            warn(
                f"The run in initial has no {variable.name!r}, so its designs start in the middle "
                "of that range. To choose the value, pass its table with that column added."
            )
    if omissions := screening.omissions():
        warn(left_out(table.origin, omissions))
    return _moved_to_allowed_values(x[order[screening.are(RowStatus.FINE)[order]]], schema)


def warn_of_broken_rules(initial: Floats, region: Region) -> None:
    if len(broken := np.argwhere(~region.rules.met(region.values(initial)))):
        (row, rule), n_others = broken[0], len(np.unique(broken[:, 0])) - 1
        others = f", as are {n_others:,} more that break a rule" if n_others else ""
        warn(
            f"In initial, design {row + 1} breaks {region.rules.columns[rule].rule}. It is moved "
            f"to an allowed design nearby{others}."
        )


def _best_designs(result: Result) -> Any:
    return result.table if result.success else result.least_violating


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


def _checked(screening: Screening, column: int, variable: VariableColumn, was_run: bool) -> Floats:
    values = variable_values(screening, column, variable)
    is_missing = np.isnan(values) & (not variable.conditional)
    check = partial(check_cells, screening, column, name=variable.name)
    if variable.kind == "choice":
        is_other = values == NO_SUCH_CHOICE
        if was_run and not is_other.all():  # That choice has been dropped since.
            reason = f"with a {variable.name!r} that is not among its choices"
            screening.judge(is_other, RowStatus.INCOMPLETE, reason)
        check(is_missing | is_other, demand=one_of(variable))
        return values
    check(is_missing | np.isinf(values), demand="be a finite number")
    if not was_run:
        bounds = f"lie within its bounds, {variable.lower:.15g} to {variable.upper:.15g}"
        check((values < variable.lower) | (values > variable.upper), demand=bounds)
    return values


def _moved_to_allowed_values(x: Floats, schema: Schema) -> Floats:
    """Each value that is out of bounds or between steps goes to the nearest allowed one."""
    moved = np.clip(x, [c.lower for c in schema.variables], [c.upper for c in schema.variables])
    steps = np.array([column.step or 0.0 for column in schema.variables])
    grid = Grid([column for column in schema.variables if column.step])
    moved[:, steps > 0] = grid.value(grid.index(moved[:, steps > 0]))
    if not len(changes := np.argwhere(np.abs(moved - x) > 1e-6 * steps)):
        return moved
    row, index = changes[0]
    warn(
        f"In initial, {len(np.unique(changes[:, 0])):,} design(s) lie out of bounds or between "
        f"steps, and are moved to the nearest allowed values: in design {row + 1}, "
        f"{schema.variables[index].name!r} goes from {x[row, index]:g} to {moved[row, index]:g}."
    )
    return np.array(list({design.tobytes(): design for design in moved}.values()))
