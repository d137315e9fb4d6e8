"""What a surrogate learns from: a result, a stored run, or any table of designs and outputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..data.estimates import Estimates
from ..data.result import Result
from ..errors import InputError, check_name, warn
from ..inputs.given import loaded
from ..problem.columns import Column
from ..problem.schema import Schema
from ..sampling.pooling import Groups, pooled
from ..tables.identity import id_columns, identify
from ..tables.labels import listed
from ..tables.omissions import left_out
from ..tables.screening import Screening
from ..tables.sources import as_table
from ..tables.table import Table
from ..tables.vocabulary import RowStatus
from .imported import variable_of
from .penalties import without_penalties

Names = Sequence[str] | str | None


class TrainingData(NamedTuple):
    """With the `indices` of the responses to model."""

    schema: Schema
    estimates: Estimates
    indices: list[int]


def training_data(source: Any, variables: Names, outputs: Names) -> TrainingData:
    variables, outputs = ([n] if isinstance(n, str) else n for n in (variables, outputs))
    if not isinstance(source := loaded(source), Result):
        return _of_table(as_table(source, "the table"), variables, outputs)
    if variables is not None:
        raise InputError("A Result knows its variables. Leave out variables=, or give its history.")
    data = of_result(without_penalties(source))
    if outputs is None:
        return data
    names = {index: data.schema.responses[index].name for index in data.indices}
    arrays = {index: name.partition("[")[0] for index, name in names.items()}
    for name in outputs:
        check_name("output", name, dict.fromkeys([*arrays.values(), *names.values()]))
    chosen = [i for name in outputs for i in names if name in (names[i], arrays[i])]
    return data._replace(indices=list(dict.fromkeys(chosen)))


def of_result(result: Result) -> TrainingData:
    """Each response that is a number and no variable, once."""
    schema, estimates = result.schema, result.estimates
    if estimates.confidence is not None:  # They came from a surrogate, and would flatter one.
        estimates = pooled(runs := result.runs.valid(), Groups.of(runs))
    taken = {column.name for column in schema.variables}
    taken |= {name for texts in estimates.texts.values() for name in texts}
    first = {c.name: index for index, c in reversed(list(enumerate(schema.responses)))}
    return TrainingData(schema, estimates, sorted(first[name] for name in first.keys() - taken))


def _of_table(table: Table, variables: Names, outputs: Names) -> TrainingData:
    """Infeasible rows count, because they teach as much as any."""
    given = [
        None if names is None else [table.require(name, kind).column for name in names]
        for names, kind in ((variables, "variable"), (outputs, "output"))
    ]
    named = {table.columns[index].name for indices in given for index in indices or ()}
    screening = Screening(table := replace(table, quantities=table.quantities | named))
    screening.accept(RowStatus.INFEASIBLE)
    inputs, results = _roles(screening, *given)
    y = np.column_stack([screening.read(index)[0] for index in results])
    screening.judge(np.isnan(y).all(axis=1), RowStatus.FAILED, "without results")
    if (omissions := screening.omissions()) and not table.n_written:
        warn(left_out(table.origin, omissions))
    y[~screening.are(RowStatus.FINE)] = np.nan
    kept = screening.are(RowStatus.FINE, RowStatus.FAILED)
    columns, x = zip(*(variable_of(table.take(kept), index) for index in inputs), strict=True)
    # Whole numbers in a table need not mean that nothing lies between them.
    columns = tuple(replace(c, kind="real") if c.kind == "integer" else c for c in columns)
    responses = tuple(Column(c.name, c.units) for c in map(table.distinct_column, results))
    runs = Estimates(np.arange(kept.sum()), np.column_stack(x), y[kept])
    schema = Schema(columns, (), (), responses)
    return TrainingData(schema, pooled(runs, Groups.of(runs)), list(range(len(results))))


def _roles(
    screening: Screening, inputs: list[int] | None, results: list[int] | None
) -> tuple[list[int], list[int]]:
    """The columns of the variables and of the outputs, from whichever of the two is known."""
    table = screening.table
    marks = {*screening.status_columns, *id_columns(table), identify(table).name_index}
    end = table.n_written - 3 if table.n_written else len(table.columns)  # As a history ends.
    others = [i for i in range(end) if i not in {*marks, *(inputs or ()), *(results or ())}]
    objectives = [match.column for name in table.objectives if (match := table.find(name))]
    if inputs is None and objectives:
        inputs = [index for index in others if index < min(objectives)]
    elif inputs is None and results is not None and not table.n_written:
        inputs = others
    if inputs is not None and results is None:
        results = [i for i in others if i not in inputs and np.isfinite(table.values(i)).any()]
    if not inputs or not results:
        raise InputError(
            f"{table.origin} does not say which columns are variables and which are outputs. "
            f"Name them with variables= (--variables) and outputs=, from: {listed(table.columns)}."
        )
    for index in {*inputs} & {*results}:
        raise InputError(f"{table.columns[index].name!r} cannot be a variable and an output too.")
    return list(dict.fromkeys(inputs)), list(dict.fromkeys(results))
