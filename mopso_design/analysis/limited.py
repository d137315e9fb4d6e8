"""Fronts under the further limits that a user gives when reading them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.result import Result
from ..errors import InputError
from ..fronts.table import front_ids
from ..problem.columns import Column, VariableColumn
from ..tables.labels import listed, name_key
from ..tables.limits import Limit, Limits, parse_limits
from ..tables.numerals import Notation
from .loading import Objectives, Source


def under_limits(sources: Sequence[Source], limits: Limits, goals: Objectives) -> list[Source]:
    """Each limit applies to every source that has its column. At least one must have it."""
    parsed = parse_limits(limits, goals)
    own = [[limit for limit in parsed if _has(source, limit.name)] for source in sources]
    for limit in parsed:
        if not any(limit in each for each in own):
            columns = {column.name: column for source in sources for column in _columns(source)}
            raise InputError(
                f"There is no column {limit.name!r} to put a limit on. The columns are: "
                f"{listed(list(columns.values()))}."
            )
        for source in (s for s, each in zip(sources, own, strict=True) if limit not in each):
            if not isinstance(source, Result) and len(source.columns) > len(goals) + 1:
                warnings.warn(
                    f"{source.origin} has no column {limit.name!r}, so that limit does not apply "
                    "to it.",
                    stacklevel=3,
                )
    return [
        _limited(source, each)
        if isinstance(source, Result)
        else replace(source, limits=(*source.limits, *each))
        for source, each in zip(sources, own, strict=True)
    ]


def _columns(source: Source) -> Sequence[Column]:
    if isinstance(source, Result):
        return source.schema.columns
    return source.columns


def _index_of(result: Result, name: str) -> int | None:
    names = [column.name for column in _columns(result)]
    alike = (index for index, other in enumerate(names) if name_key(other) == name_key(name))
    return names.index(name) if name in names else next(alike, None)


def _has(source: Source, name: str) -> bool:
    found = _index_of(source, name) if isinstance(source, Result) else source.find(name)
    return found is not None or name == "id"


def _limited(result: Result, limits: list[Limit]) -> Result:
    """The limits as constraints, in place of the run's own on the same side, and a new front."""
    if not limits:
        return result
    schema, estimates = result.schema, result.estimates
    values = np.hstack([schema.filled(estimates.x), estimates.y])
    constraints = {column.name: column for column in schema.constraints}
    held = dict(zip(constraints, schema.constraint_values(estimates.y).T, strict=True))
    admitted = np.ones(len(estimates), dtype=bool)
    for limit in limits:
        if (index := _index_of(result, limit.name)) is None:  # A limit on the ids
            admitted &= np.array(
                [limit.admits(Notation(), id_) for id_ in estimates.ids], dtype=bool
            )
            continue
        column, cells = _columns(result)[index], values[:, index]
        if isinstance(column, VariableColumn) and column.kind == "choice":
            cells = np.array(column.choices, dtype=object)[cells.astype(int)]
        if limit.options is not None:
            admitted &= np.array([limit.admits(Notation(), cell) for cell in cells], dtype=bool)
        else:
            constraints[column.name] = limit.constraint(column, constraints.get(column.name))
            numbers = Notation().read_column(cells)
            held[column.name] = np.where(estimates.failed, np.nan, numbers)
    parts = (
        estimates.y[:, : len(schema.objectives)],
        *held.values(),
        estimates.y[:, schema.n_judged :],
    )
    schema = replace(schema, constraints=tuple(constraints.values()))
    estimates = replace(estimates, y=np.column_stack(parts))
    if estimates.std is not None and estimates.scatter is not None:
        old = {column.name: index for index, column in enumerate(result.schema.responses)}
        sources = [old.get(column.name, -1) for column in schema.responses]
        std, scatter = (  # A limit on a variable takes the column of zeros.
            np.pad(each, ((0, 0), (0, 1)))[:, sources]
            for each in (estimates.std, estimates.scatter)
        )
        estimates = replace(estimates, std=std, scatter=scatter)
    size = max(result.settings.get("front_size") or 100, len(result.front_ids))
    front = front_ids(schema, estimates, size, estimates.ids[admitted])
    rules = [limit.rule for limit in limits if limit.options is not None or limit.name == "id"]
    remarks = tuple(f"Only designs with {rule} were considered." for rule in rules)
    limited = replace(result, schema=schema, estimates=estimates, front_ids=front)
    return replace(limited, annotations={}, solve_records=(), remarks=remarks)
