"""The recommended design: its values, its margins, and how it compares with the initial one."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ..arrays import Floats
from ..data.result import Result
from ..problem.columns import Column, ConstraintColumn, ObjectiveColumn, VariableColumn
from .candidates import Candidates
from .choice import shortfalls
from .constraints import NEARNESS, relative_margins

C = TypeVar("C", bound=Column)


@dataclass(frozen=True)
class Value(Generic[C]):
    """Of the recommended and of the initial design. A choice is its option, and NaN is no value."""

    column: C
    value: Any
    initial: Any


@dataclass(frozen=True)
class ObjectiveValue(Value[ObjectiveColumn]):
    best: float
    worst: float
    #: From 0 at the front's best value to 1 at its worst.
    shortfall: float


@dataclass(frozen=True)
class ConstraintValue(Value[ConstraintColumn]):
    #: As a share of the limit.
    margin: float
    is_at_limit: bool


@dataclass(frozen=True)
class Initial:
    """The design that the model came with."""

    id: int
    failed: bool
    feasible: bool
    broken: list[ConstraintColumn]
    #: The designs of the front that are better in some objective, and worse in none.
    n_better: int


@dataclass(frozen=True)
class Answer:
    run: str
    id: int
    name: str
    #: Whether it is the only design on the front.
    is_only: bool
    objectives: list[ObjectiveValue]
    variables: list[Value[VariableColumn]]
    #: The tightest first, and the equalities last.
    constraints: list[ConstraintValue]
    initial: Initial | None


def answer(candidates: Candidates, row: int) -> Answer:
    """On the row of the `candidates` that is their compromise."""
    result, id_ = candidates.lead, int(candidates.ids[row])
    schema, front = result.schema, candidates.f[candidates.front]
    pairs = list(zip(_values(result, id_), _values(result, result.baseline_id), strict=True))
    x, y = pairs[: len(schema.variables)], pairs[len(schema.variables) :]
    best, worst = front.min(axis=0) * schema.signs, front.max(axis=0) * schema.signs
    shortfall = shortfalls(front)[candidates.front.searchsorted(row)]
    margins = relative_margins(result)[result.front_ids == id_][0]
    constraints = [
        ConstraintValue(column, *y[len(best) + i], margins[i], margins[i] <= NEARNESS)
        for i, column in enumerate(schema.constraints)
    ]
    order = np.lexsort((margins, [column.is_equality for column in schema.constraints]))
    return Answer(
        candidates.lead_name,
        id_,
        candidates.name(row),
        len(front) == 1,
        [
            ObjectiveValue(column, *y[i], best[i], worst[i], shortfall[i])
            for i, column in enumerate(schema.objectives)
        ],
        [Value(column, *pair) for column, pair in zip(schema.variables, x, strict=True)],
        [constraints[i] for i in order],
        None if result.baseline_id is None else _initial(result, result.baseline_id, front),
    )


def with_options(result: Result, x: Floats) -> list[Any]:
    """One design's variables, with the text of a choice's option in place of its position."""
    return [
        str(column.choices[int(value)]) if column.choices and not np.isnan(value) else value
        for column, value in zip(result.schema.variables, x.tolist(), strict=True)
    ]


def _values(result: Result, id_: int | None) -> list[Any]:
    if id_ is None:
        return [np.nan] * len(result.schema.columns)
    row = result.estimates.rows(np.array(id_))
    return [*with_options(result, result.estimates.x[row]), *result.estimates.y[row].tolist()]


def _initial(result: Result, id_: int, front: Floats) -> Initial:
    schema, estimates = result.schema, result.estimates
    rows = estimates.rows(np.array([id_]))
    f, excess = schema.minimized(estimates.y[rows]), schema.excess(estimates.y[rows])[0]
    return Initial(
        id_,
        bool(estimates.failed[rows][0]),
        bool(estimates.feasible(schema, rows)[0]),
        [schema.constraints[i] for i in np.flatnonzero(excess > 0)],
        int(((front <= f).all(axis=1) & (front < f).any(axis=1)).sum()),
    )
