"""A user's table of designs with their results, as `known=` and `tell` need it."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import InputError
from ..execution.attempt import non_finite
from ..problem.schema import Schema
from ..tables.omissions import left_out
from ..tables.screening import Screening
from ..tables.table import Table
from ..tables.vocabulary import RowStatus
from .given import NO_SUCH_CHOICE, check_cells, given_table, one_of, variable_values


class Results(NamedTuple):
    """The rows of a table that have an outcome, in the order of a problem's columns."""

    ids: Indices
    #: NaN for a variable that the table leaves out.
    x: Floats
    #: All NaN for a row that has failed. Explicit constraints are not read.
    y: Floats
    #: The cause of each failure, by row.
    failures: dict[int, str]
    #: What the user should know of how the table was read.
    notes: tuple[str, ...] = ()
    #: Whether a spreadsheet may have written the numbers as it showed them.
    is_text: bool = False
    #: Whether rows that hold something were left out, as the last note says.
    has_unread_results: bool = False


def read_known(source: Any, schema: Schema) -> Results:
    """A row that is not a whole design with a clear outcome is left out."""
    screening, y, notes = _screened(source, schema, "known")
    table, x = screening.table, _variables(screening, schema, are_needed=True)
    is_failure = screening.are(RowStatus.FAILED)
    is_missing = ~np.isfinite(x) & [not column.conditional for column in schema.variables]
    is_foreign = (x == NO_SUCH_CHOICE) & [column.kind == "choice" for column in schema.variables]
    is_foreign |= (np.nan_to_num(x) % 1 > 0) & [c.kind == "integer" for c in schema.variables]
    for place, column in enumerate(schema.variables):
        screening.judge(is_missing[:, place], RowStatus.INCOMPLETE, f"without {column.name!r}")
        reason = f"with a {column.name!r} that is not among its choices"
        screening.judge(is_foreign[:, place], RowStatus.INCOMPLETE, reason)
    is_failure &= ~(is_missing | is_foreign).any(axis=1)
    kept = screening.are(RowStatus.FINE) | is_failure
    if omissions := screening.omissions(among=~kept):
        notes.append(left_out(table.origin, omissions))
        if not kept.any():
            raise InputError(f"No row can be used as a known design. {' '.join(notes)}")
    if is_failure.any() and not table.n_written:
        failures = screening.omissions(among=is_failure)[len(table.omissions) :]
        notes.append(f"Taken as failed runs in {table.origin}: {'; '.join(map(str, failures))}.")
    return _results(screening, np.arange(kept.sum()), x, y, kept, notes)


def read_told(source: Any, schema: Schema, role: str) -> Results:
    """Rows need an id but no variables. One without results is passed over; one in doubt is not."""
    screening, y, notes = _screened(source, schema, role, needs_outputs=True)
    table, x = screening.table, _variables(screening, schema, are_needed=False)
    for row in np.flatnonzero(screening.are(RowStatus.UNCLEAR))[:1]:
        raise InputError(
            f"In {table.origin}, row {table.row_numbers[row]} is one {screening.reason(row)}. "
            + " ".join(
                [*(doubt.cause for doubt in screening.diagnostics), "Correct or remove the row."]
            )
        )
    kept = screening.are(RowStatus.FINE, RowStatus.INFEASIBLE, RowStatus.FAILED)
    if omissions := screening.omissions(among=~kept & ~np.isnan(y).all(axis=1)):
        notes.append(left_out(table.origin, omissions))
    for column, values in zip(schema.variables, x.T, strict=True):
        if column.kind == "choice":
            values[values == NO_SUCH_CHOICE] = np.nan  # Only in rows that failed.
    told = _results(screening, _ids(table.take(kept), source), x, y, kept, notes)
    return told._replace(has_unread_results=bool(omissions))


def completed(results: Results, schema: Schema) -> Results:
    """With the responses that are variables, and with unusable numbers as failures."""
    variables = dict(
        zip((c.name for c in schema.variables), schema.filled(results.x).T, strict=True)
    )
    for place, column in enumerate(schema.responses):
        results.y[:, place] = variables.get(column.name, results.y[:, place])
    errors = non_finite(schema, results.y) | results.failures
    results.y[list(errors)] = np.nan
    return results._replace(failures=errors)


def _screened(
    source: Any, schema: Schema, role: str, needs_outputs: bool = False
) -> tuple[Screening, Floats, list[str]]:
    """Each row's standing, its responses but for those that are variables, and any doubts."""
    table = given_table(source, schema, role, lambda result: result.history)
    if not table.has_header and table.columns[0].name.isdigit():
        raise InputError(f"{table.origin} has no header. Name its columns.")
    variables = {column.name for column in schema.variables}
    told = {c.name: c for c in schema.of_model.responses if c.name not in variables}
    places = dict(zip(told, table.locate(list(told.values()), "output"), strict=True))
    screening = Screening(table)
    marked = screening.are(RowStatus.INFEASIBLE)
    # Today's limits judge a design. But without any, the mark is all that is known of them.
    if schema.of_model.constraints or table.n_written:
        screening.accept(RowStatus.INFEASIBLE)
    judged = {column.name for column in schema.responses[: schema.n_judged]}
    needed = [place for name, place in places.items() if name in judged]
    read = dict(zip(needed, screening.results(needed).T, strict=True))
    read |= {place: screening.read(place)[0] for place in places.values() if place not in read}
    y = np.full((len(table), len(schema.responses)), np.nan)
    for target, column in enumerate(schema.responses):
        y[:, target] = read.get(places.get(column.name, -1), np.nan)
    if needs_outputs:
        _check_complete(screening, list(places.values()))
    if not (table.in_memory or table.n_written):
        screening.question_fillers(y[:, : len(schema.objectives)], schema.objectives[0].name)
    notes = [f"In {table.origin}: {doubt.cause} {doubt.effect}" for doubt in screening.diagnostics]
    passed = marked & screening.are(RowStatus.FINE) & ~(schema.excess(y) > 0).any(axis=1)
    if passed.any() and not table.n_written:
        notes.append(
            f"{passed.sum():,} row(s) that {table.origin} marks as infeasible meet today's limits, "
            "and count as feasible."
        )
    return screening, y, notes


def _check_complete(screening: Screening, places: list[int]) -> None:
    in_question = screening.usable | screening.are(RowStatus.INCOMPLETE)
    for place in places:
        for row in np.flatnonzero(screening.read(place)[1] & in_question)[:1]:
            raise screening.table.error(row, place, "Give every output, or none.")


def _variables(screening: Screening, schema: Schema, are_needed: bool) -> Floats:
    table = screening.table
    x = np.full((len(table), len(schema.variables)), np.nan)
    for target, column in enumerate(schema.variables):
        if table.find(column.name, column.units) or (are_needed and not column.conditional):
            (place,) = table.locate([column], "variable")
            x[:, target] = values = variable_values(screening, place, column)
            is_foreign = values == NO_SUCH_CHOICE
            # A choice may have been dropped since a known design was run, but hardly all of them.
            if column.kind == "choice" and (not are_needed or is_foreign.all()):
                check_cells(screening, place, is_foreign, column.name, one_of(column))
    return x


def _results(
    screening: Screening, ids: Indices, x: Floats, y: Floats, kept: Mask, notes: list[str]
) -> Results:
    failed = ~screening.are(RowStatus.FINE)
    y[failed] = np.nan
    messages = screening.messages(np.flatnonzero(failed & kept))
    errors = dict(zip(np.flatnonzero(failed[kept]).tolist(), messages, strict=True))
    return Results(ids, x[kept], y[kept], errors, tuple(notes), not screening.table.in_memory)


def _ids(table: Table, source: Any) -> Indices:
    found = table.find("id (row)") or table.find("id")
    index: Any = getattr(source, "index", None)
    if hasattr(index, "dtype") and (found is None or table.is_quantity(found[0])):
        is_counted = type(index).__name__ == "RangeIndex" and index.name != "id"
        numbers = table.notation.read_column(table.row_numbers)
        if is_counted or (numbers % 1 != 0).any():
            raise InputError(
                "The frame has no ids. Keep the index that ask gave it, or add an id column."
            )
        return numbers.astype(int)
    place = (found or table.require("id", "design's"))[0]
    ids = table.numbers(place)
    for row in np.flatnonzero((ids != np.round(ids)) | (np.abs(ids) > 2**52))[:1]:
        raise table.error(row, place, "An id is a whole number.")
    return ids.astype(int)
