"""The objective values of a front, whether it comes as a result, a table or a matrix."""

import warnings
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from ..errors import InputError, check_name
from ..fronts.dominance import nondominated
from ..fronts.penalties import penalties
from ..problem.columns import ObjectiveColumn
from ..tables.fronts import judge_rows
from ..tables.identity import identify
from ..tables.labels import check_units
from ..tables.omissions import left_out
from ..tables.sources import as_table
from ..tables.table import Table
from .penalties import without_penalties

Source = Result | Table
Objectives = Sequence[ObjectiveColumn]


def as_source(front: object, role: str, beside: object = None) -> Source:
    """`role` is the argument's name, for messages. A Result `beside` it explains its columns."""
    if isinstance(front, Result | Table):
        return front
    schema = beside.schema if isinstance(beside, Result) else None
    return as_table(front, role, schema.columns if schema else ())


def signs_of(objectives: Objectives) -> Floats:
    return np.array([-1.0 if column.maximize else 1.0 for column in objectives])


def shared_objectives(
    sources: Sequence[Source], minimize: Sequence[str] = (), maximize: Sequence[str] = ()
) -> Objectives:
    """The objectives that the user names, or else those that one of the sources declares."""
    results = [source for source in sources if isinstance(source, Result)]
    tables = [source for source in sources if isinstance(source, Table)]
    if results:
        if len(minimize) or len(maximize):
            raise InputError(
                "A Result already names its objectives. Leave out minimize and maximize."
            )
        return results[0].schema.objectives
    table = max(tables, key=lambda table: (bool(table.objectives), table.has_header))
    if len(minimize) or len(maximize) or table.objectives or table.has_header:
        return table.choose_objectives(minimize, maximize)
    return table.choose_objectives([column.name for column in table.columns], ())


def minimized_rows(source: Source, objectives: Objectives) -> tuple[Indices, Floats]:
    """The ids of the source's feasible rows, and their objectives turned so that less is better."""
    if isinstance(source, Result):
        result = without_penalties(source)
        ids, f = result.front_ids, result.f[:, _indices_in(source, objectives)]
    else:
        ids, f = _table_rows(source, objectives)
        is_penalty = penalties(f).any(axis=1)
        ids, f = (values[~is_penalty | is_penalty.all()] for values in (ids, f))
    return ids, f * signs_of(objectives)


def minimized_front(source: Source, objectives: Objectives) -> Floats:
    """The non-dominated ones of `minimized_rows`."""
    f = minimized_rows(source, objectives)[1]
    return f[nondominated(f)]


def reference_values(reference: object, result: Result) -> Floats:
    """A reference front's values of the result's objectives, turned so that less is better."""
    source, objectives = as_source(reference, "reference", result), result.schema.objectives
    front = minimized_front(source, objectives)
    if isinstance(source, Table) and not source.has_header and len(front) and result.success:
        opposed = (front > 0).all(axis=0) & (result.f > 0).all(axis=0) & (result.schema.signs < 0)
        for index in np.flatnonzero(opposed):
            warnings.warn(
                f"Column {index + 1} of {source.origin} is negative where "
                f"{objectives[index].name!r} is positive. If it was negated for a minimiser, "
                "give it its true sign.",
                stacklevel=3,
            )
    return front


def check_same_objectives(result: Result, objectives: Objectives) -> None:
    if _indices_in(result, objectives) != list(range(len(objectives))):
        raise InputError("The runs list their objectives in different orders. Use one order.")


def _indices_in(result: Result, objectives: Objectives) -> list[int]:
    own = {column.name: column for column in result.schema.objectives}
    if set(own) != {column.name for column in objectives}:
        raise InputError(
            f"The fronts have different objectives: {', '.join(c.name for c in objectives)} "
            f"against {', '.join(own)}. Compare fronts of one problem, or pass the array "
            "`.f` to match them by position."
        )
    for column in objectives:
        check_units(own[column.name].units, column, "the other front")
        _check_sense(own[column.name].maximize, column)
    return [list(own).index(column.name) for column in objectives]


def _check_sense(maximize: bool, column: ObjectiveColumn) -> None:
    if maximize != column.maximize:
        raise InputError(
            f"{column.name!r} is maximised in one front and minimised in the other. "
            "Compare fronts of one problem."
        )


def _table_rows(table: Table, objectives: Objectives) -> tuple[Indices, Floats]:
    for column in objectives:
        _check_sense(table.objectives.get(column.name, column.maximize), column)
    judged = judge_rows(table, objectives)
    omissions = judged.screening.omissions(among=~judged.beyond_limits)
    if omissions and not table.n_written:  # That a history holds other designs is no news.
        warnings.warn(left_out(table.origin, omissions), stacklevel=4)
    for diagnostic in judged.screening.diagnostics:
        warnings.warn(f"In {table.origin}: {diagnostic}", stacklevel=4)
    return identify(table).ids[judged.fine], judged.y[judged.fine, : len(objectives)]


def objective_places(result: Result, names: Sequence[str] | None) -> list[int]:
    """Where the named objectives stand among the result's; all of them by default."""
    known = [column.name for column in result.schema.objectives]
    wanted = known if names is None else [names] if isinstance(names, str) else list(names)
    for name in wanted:
        check_name("objective", name, known)
    if not wanted:
        raise InputError(f"Name at least one objective of: {', '.join(known)}.")
    return [known.index(name) for name in wanted]
