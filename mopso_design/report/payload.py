"""The data behind the page's interactive views, cut down to a size that can be mailed."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..analysis.candidates import Candidates
from ..analysis.convergence import Convergence
from ..analysis.failures import Region
from ..analysis.influence import movement
from ..analysis.sampling import evenly, rows_off_front
from ..arrays import Floats, Indices
from ..data.result import Result
from ..fronts.hypervolume import Scale
from ..problem.columns import Column, ObjectiveColumn, VariableColumn
from ..tables.writer import could_be_misread
from .runs import COLORS, RUN_COLORS

#: Candidates keep every digit, for the download: about 2.5 MB at this many cells.
_MOST_CELLS = 120_000
_FEWEST_ROWS, _MOST_ROWS = 200, 2000
#: Of each kind of design off the front, and of the reference.
_MOST_IN_BACKGROUND, _COLUMNS_IN_BACKGROUND = 800, 40
_MOST_OPTIONS = 40


def payload(
    candidates: Candidates, reference: Floats | None, growth: Convergence, regions: list[Region]
) -> dict[str, Any]:
    lead, signs, runs = candidates.lead, candidates.lead.schema.signs, candidates.runs.values()
    leading = _leading_variables(lead)
    columns = _all_columns(candidates)
    most_rows = int(np.clip(_MOST_CELLS // len(columns), _FEWEST_ROWS, _MOST_ROWS))
    pinned = [] if candidates.compromise is None else [candidates.compromise, *candidates.extremes]
    rows = np.union1d(evenly(np.arange(len(candidates.ids)), most_rows), pinned).astype(int)
    kept = _most_important(columns, leading, _MOST_CELLS // max(len(rows), 1))
    front = candidates.f[candidates.front]
    scale = Scale.of(front) if len(front) else None
    drawn = _most_important(kept, leading, len(signs) + _COLUMNS_IN_BACKGROUND)
    important = [lead.schema.variables[region.variable] for region in regions] + leading
    return {
        "colors": COLORS | {"runs": RUN_COLORS},
        "runs": list(candidates.runs),
        "leadRun": list(candidates.runs).index(candidates.lead_name),
        "feasible": candidates.feasible,
        "ids": candidates.ids[rows].tolist(),
        "names": [candidates.own_name(row) for row in rows],
        "run": candidates.run[rows].tolist(),
        "columns": _described(candidates, rows, kept, leading),
        "constraints": [_constraints(run, kept) for run in runs],
        "initial": [_initial(run, kept) for run in runs],
        "omitted": {"rows": len(candidates.ids) - len(rows), "columns": len(columns) - len(kept)},
        "marksDownload": any(could_be_misread(run.table) for run in runs),
        "scale": scale and {"ideal": (scale.ideal * signs).tolist(), "span": scale.span.tolist()},
        "reference": None
        if reference is None
        else list(map(_rounded, (evenly(reference, _MOST_IN_BACKGROUND) * signs).T)),
        "background": _background(lead, drawn) if len(runs) == 1 else {},
        "convergence": {
            "quantity": growth.quantity,
            "target": growth.target,
            "curves": [[spent.tolist(), _rounded(values)] for spent, values in growth.curves],
        },
        "failures": _failure_map(lead, list(dict.fromkeys(important))[:10]),
    }


def _leading_variables(result: Result) -> list[VariableColumn]:
    """The most important first, and without those that only label the designs."""
    variables, labels = result.schema.variables, getattr(result, "labels", ())
    interest = movement(result).interest if result.success else np.zeros(len(variables))
    ordered = (variables[index] for index in np.argsort(-interest, kind="stable"))
    return [column for column in ordered if column.name not in labels]


def _all_columns(candidates: Candidates) -> list[Column]:
    """One for each label, objectives first. Runs may differ in everything but their objectives."""
    columns: dict[str, Column] = {column.label: column for column in candidates.objectives}
    for run in candidates.runs.values():
        for column in (*run.schema.variables, *run.schema.responses[len(candidates.objectives) :]):
            columns.setdefault(column.label, column)
    return list(columns.values())


def _most_important(columns: list[Column], leading: Sequence[Column], most: int) -> list[Column]:
    ranks = {column.label: rank for rank, column in enumerate(leading)}
    # Responses rank as middling variables do, so that neither kind crowds out the other.
    by_rank = sorted(
        columns,
        key=lambda c: -1 if isinstance(c, ObjectiveColumn) else ranks.get(c.label, most / 2),
    )
    kept = {column.label for column in by_rank[:most]}
    return [column for column in columns if column.label in kept]


def _described(
    candidates: Candidates, rows: Indices, columns: list[Column], leading: Sequence[Column]
) -> list[dict[str, Any]]:
    parts = [
        _cells(run, run.estimates.rows(candidates.ids[rows[candidates.run[rows] == n]]), columns)
        for n, run in enumerate(candidates.runs.values())
    ]
    ranks = {column.label: rank for rank, column in enumerate(leading)}
    names = Counter(column.name for column in columns)
    return [
        _heading(column)
        | {
            # What the page's address calls it. Two runs may give one name different units.
            "key": column.name if names[column.name] == 1 else column.label,
            "values": [cell for part in own for cell in part],
            "rank": ranks.get(column.label),
            "errors": _errors(candidates, rows, column),
        }
        for column, *own in zip(columns, *parts, strict=True)
    ]


def _errors(candidates: Candidates, rows: Indices, column: Column) -> list[Any] | None:
    """The standard errors in a column, or None if it has no estimates."""
    errors = np.zeros(len(rows))
    for n, run in enumerate(candidates.runs.values()):
        names, std = [each.name for each in run.schema.responses], run.estimates.std
        if run.estimates.confidence is not None and std is not None and column.name in names:
            own = candidates.run[rows] == n
            ids = candidates.ids[rows[own]]
            errors[own] = std[run.estimates.rows(ids), names.index(column.name)]
    return list(map(_plain, errors.tolist())) if errors.any() else None


def _heading(column: Column) -> dict[str, Any]:
    heading: dict[str, Any] = {"name": column.name, "units": column.units, "label": column.label}
    if isinstance(column, ObjectiveColumn):
        return heading | {"role": "objective", "maximize": column.maximize}
    if not isinstance(column, VariableColumn):
        return heading | {"role": "response"}
    if column.kind == "choice":  # The page adds whatever else it finds among the values.
        heading["options"] = [*map(str, column.choices[: _MOST_OPTIONS + 1])]
        heading["options"] *= len(column.choices) <= _MOST_OPTIONS
        heading["ordered"] = column.ordered
    return heading | {
        "role": "variable",
        "log": column.log,
        "whole": column.kind == "integer",
        "optional": column.conditional,
    }


def _cells(run: Result, rows: Indices, columns: Sequence[Column], exact: bool = True) -> list[Any]:
    """A list for each of the columns, with None where the run has no value."""
    schema, estimates = run.schema, run.estimates
    values = np.hstack([estimates.x[rows], estimates.y[rows]])
    indices = {column.label: index for index, column in enumerate(schema.columns)}
    # Only one of the runs may state an objective's unit.
    goals = {c.name: len(schema.variables) + n for n, c in enumerate(schema.objectives)}
    own, cells = schema.columns, []
    for column in columns:
        index = (
            goals[column.name] if isinstance(column, ObjectiveColumn) else indices.get(column.label)
        )
        held = np.full(len(rows), np.nan) if index is None else values[:, index]
        if choices := () if index is None else getattr(own[index], "choices", ()):
            cells.append([None if math.isnan(v) else str(choices[int(v)]) for v in held])
        else:
            cells.append(list(map(_plain, held.tolist())) if exact else _rounded(held))
    return cells


def _plain(value: float) -> Any:
    """JSON has no infinity, but JavaScript reads one from text."""
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return None if math.isnan(value) else value


def _rounded(values: Floats) -> list[Any]:
    """Enough digits to draw with, also where the values differ only in their last ones."""
    finite = values[np.isfinite(values)]
    is_narrow = len(finite) and finite.max() / 2 - finite.min() / 2 < 1e-3 * np.abs(finite).max()
    digits = 15 if is_narrow else 7
    return [float(f"{v:.{digits}g}") if abs(v) < 1e308 else None for v in values.tolist()]


def _constraints(run: Result, columns: list[Column]) -> list[dict[str, Any]]:
    indices = {column.label: index for index, column in enumerate(columns)}
    return [
        {"column": indices[c.label], "lower": c.lower, "upper": c.upper, "tolerance": c.tolerance}
        for c in run.schema.constraints
        if c.label in indices
    ]


def _initial(run: Result, columns: list[Column]) -> list[Any] | None:
    """The initial design's value in each column."""
    if run.baseline_id is None:
        return None
    return [
        cell for (cell,) in _cells(run, run.estimates.rows(np.array([run.baseline_id])), columns)
    ]


def _points(result: Result, rows: Indices, columns: Sequence[Column]) -> dict[str, Any]:
    shown = evenly(rows, _MOST_IN_BACKGROUND)
    cells = _cells(result, shown, columns, exact=False)
    return {
        "count": len(rows),
        "ids": result.estimates.ids[shown].tolist(),
        "values": [[column.label, own] for column, own in zip(columns, cells, strict=True)],
    }


def _background(result: Result, columns: list[Column]) -> dict[str, Any]:
    rows = rows_off_front(result)
    del rows["failed"]  # They have no objectives; the failure map shows them.
    if result.baseline_id is not None and result.baseline_id not in result.estimates.failures:
        rows["initial"] = result.estimates.rows(np.array([result.baseline_id]))
    return {kind: _points(result, own, columns) for kind, own in rows.items() if len(own)}


def _failure_map(result: Result, inputs: list[VariableColumn]) -> dict[str, Any] | None:
    """Every kind of design, over the variables that best tell the failed ones apart."""
    if not (result.estimates.failures and inputs):
        return None
    rows = rows_off_front(result) | {"front": result.estimates.rows(result.front_ids)}
    return {
        "inputs": list(map(_heading, inputs)),
        "groups": {kind: _points(result, own, inputs) for kind, own in rows.items() if len(own)},
    }
