"""A user's table of designs with their results, as `known=` and `tell` need it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import InputError
from ..execution.attempt import non_finite
from ..problem.schema import Schema
from ..tables.labels import name_key
from ..tables.omissions import left_out
from ..tables.screening import Screening, is_text
from ..tables.table import Table
from ..tables.vocabulary import RowStatus
from .given import NO_SUCH_CHOICE, check_cells, given_table, one_of, variable_values

_COMMENT_NAMES = ("note", "notes", "comment", "comments")


class Results(NamedTuple):
    """The rows of a table, in the order of a problem's columns."""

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
    #: Where `y` is NaN because no value was given; None if nothing is blank. A failed row, an
    #: explicit constraint and a response that is also a variable are never blank.
    blank: Mask | None = None
    #: The text of the table's ``note`` or ``comment`` columns, by row.
    comments: dict[int, str] = {}  # noqa: RUF012
    #: The values of plain outputs that are text, by row and name. `y` is NaN there.
    texts: dict[int, dict[str, str]] = {}  # noqa: RUF012


def read_known(source: Any, schema: Schema) -> Results:
    """A row that is not a whole design with a clear outcome is left out."""
    table = given_table(source, schema, "known", lambda result: result.history)
    screening, found = _read(table, schema, partial=False)
    screening.judge_blanks(_blank_results(found, schema))
    notes, x = list(found.notes), _variables(screening, schema, are_needed=True)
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
    known = _kept_rows(screening, found._replace(x=x, notes=tuple(notes)), kept)
    return known._replace(ids=np.arange(kept.sum()))


def read_told(source: Any, schema: Schema, role: str, partial: bool | None = None) -> Results:
    """Every row that holds a result, a failure, a variable or a comment. Each needs an id.

    Args:
        partial: Whether the column or key of an objective or a constraint may be missing. With
            None, only rows that have an outcome are returned.
    """
    table = given_table(source, schema, role, lambda result: result.history, ("failed",))
    table = replace(table, keeps_notes=True)
    screening, found = _read(table, schema, bool(partial))
    assert found.blank is not None
    blank = _blank_results(found, schema)
    has_results = ~np.isnan(found.y).all(axis=1)
    if hasattr(source, "columns") and not partial:
        _fail_rows_with_nan(screening, source, schema, blank & ~blank.all(axis=1, keepdims=True))
    screening.judge(
        screening.are(RowStatus.UNCLEAR) & ~has_results, RowStatus.PENDING, "without results"
    )
    screening.judge(
        screening.are(RowStatus.INFEASIBLE) & ~has_results, RowStatus.PENDING, "without results"
    )
    x = _variables(screening, schema, are_needed=False)
    for row in np.flatnonzero(screening.are(RowStatus.UNCLEAR))[:1]:
        raise InputError(
            f"In {table.origin}, row {table.row_numbers[row]} is one {screening.reason(row)}. "
            + " ".join(
                [*(doubt.cause for doubt in screening.diagnostics), "Correct or remove the row."]
            )
        )
    is_waiting = screening.are(RowStatus.PENDING)  # Marked as not finished: no result counts yet.
    is_read = screening.are(RowStatus.FINE, RowStatus.INFEASIBLE, RowStatus.FAILED)
    notes = list(found.notes)
    if omissions := screening.omissions(among=~is_read & has_results):
        notes.append(left_out(table.origin, omissions))
    found.y[is_waiting], found.blank[is_waiting] = np.nan, _is_told(schema)
    x[(x == NO_SUCH_CHOICE) & [column.kind == "choice" for column in schema.variables]] = np.nan
    holds = ~np.isnan(np.hstack([x, found.y])).all(axis=1) | screening.are(RowStatus.FAILED)
    holds[[*found.comments, *found.texts]] = True
    kept = holds & (is_read | is_waiting)
    if partial is None:
        is_open = ~screening.are(RowStatus.FAILED) & _blank_results(found, schema).any(axis=1)
        for row in np.flatnonzero(is_open & is_read & has_results)[:1]:
            name = schema.responses[found.blank[row].argmax()].name
            raise InputError(f"Row {table.row_numbers[row]} lacks {name!r}. Give every output.")
        kept &= ~is_open
    told = _kept_rows(screening, found._replace(x=x, notes=tuple(notes)), kept)
    return told._replace(ids=_ids(table.take(kept), source), has_unread_results=bool(omissions))


def completed(results: Results, schema: Schema) -> Results:
    """With the responses that are variables, and with unusable numbers as failures."""
    variables = dict(
        zip((c.name for c in schema.variables), schema.filled(results.x).T, strict=True)
    )
    for index, column in enumerate(schema.responses):
        results.y[:, index] = variables.get(column.name, results.y[:, index])
    blank = np.zeros(results.y.shape, dtype=bool) if results.blank is None else results.blank.copy()
    failures = non_finite(schema, np.where(blank, 0.0, results.y)) | results.failures
    results.y[list(failures)], blank[list(failures)] = np.nan, False
    return results._replace(failures=failures, blank=blank if blank.any() else None)


def _is_told(schema: Schema) -> Mask:
    """Which responses come from the user: not rules, nor those that are also variables."""
    names = {c.name for c in schema.of_model.responses} - {c.name for c in schema.variables}
    return np.array([column.name in names for column in schema.responses])


def _blank_results(found: Results, schema: Schema) -> Mask:
    """The columns of `blank` for the objectives and constraints that the user gives."""
    assert found.blank is not None
    return found.blank[:, np.flatnonzero(_is_told(schema)[: schema.n_judged])]


def _read(table: Table, schema: Schema, partial: bool) -> tuple[Screening, Results]:
    """Each row's status, and the responses, comments and texts of all rows."""
    if not table.has_header and table.columns[0].name.isdigit():
        raise InputError(f"{table.origin} has no header. Name its columns.")
    is_told, judged = _is_told(schema), {c.name for c in schema.responses[: schema.n_judged]}
    told = {c.name: c for c, wanted in zip(schema.responses, is_told, strict=True) if wanted}
    for name, column in list(told.items()):
        if (partial or name not in judged) and not table.find(name, column.units):
            del told[name]
    columns = dict(zip(told, table.locate(list(told.values()), "output"), strict=True))
    screening = Screening(table)
    marked = screening.are(RowStatus.INFEASIBLE)
    # Today's limits judge a design. But without any, the mark is all that is known of them.
    if schema.of_model.constraints or table.n_written:
        screening.accept(RowStatus.INFEASIBLE)
    needed = [name for name in columns if name in judged]
    values, gaps = screening.results([columns[name] for name in needed])
    read = {name: (values[:, i], gaps[:, i]) for i, name in enumerate(needed)}
    texts: dict[int, dict[str, str]] = {}
    for name in (name for name in columns if name not in judged):
        read[name] = numbers, is_blank = screening.read(columns[name], allows_text=True)
        rows = np.flatnonzero(np.isnan(numbers))
        for row, cell in zip(
            rows.tolist(), table.take(rows).cells.column(columns[name]), strict=True
        ):
            if is_text(cell) and (not is_blank[row] or (cell.isalpha() and cell != "NA")):
                texts.setdefault(row, {})[name], is_blank[row] = cell, False
    y = np.full((len(table), len(schema.responses)), np.nan)
    blank = np.tile(is_told, (len(table), 1))
    for index, column in enumerate(schema.responses):
        if column.name in read:
            y[:, index], blank[:, index] = read[column.name]
    if not (table.in_memory or table.n_written):
        screening.question_fillers(y[:, : len(schema.objectives)], schema.objectives[0].name)
    notes = [f"In {table.origin}: {each.cause} {each.effect}" for each in screening.diagnostics]
    passed = marked & screening.are(RowStatus.FINE) & ~(schema.excess(y) > 0).any(axis=1)
    if passed.any() and not table.n_written:
        notes.append(
            f"{passed.sum():,} row(s) that {table.origin} marks as infeasible meet today's limits, "
            "and count as feasible."
        )
    found = Results(np.arange(len(y)), y[:, :0], y, {}, tuple(notes), not table.in_memory)
    return screening, found._replace(blank=blank, comments=_comments(table), texts=texts)


def _fail_rows_with_nan(screening: Screening, frame: Any, schema: Schema, gaps: Mask) -> None:
    """In a DataFrame, NaN beside other results fails a design. None is a blank."""
    judged = np.flatnonzero(_is_told(schema)[: schema.n_judged])
    for index, rows in zip(judged, gaps.T, strict=True):
        if rows.any():
            column = schema.responses[index]
            (found,) = screening.table.locate([column], "output")
            if frame.dtypes.iloc[found] in (np.float64, np.float32):
                rows = rows & screening.usable
                screening.judge(rows, RowStatus.FAILED, f"with NaN for {column.name!r}")


def _comments(table: Table) -> dict[int, str]:
    comments: dict[int, str] = {}
    for index, column in enumerate(table.columns):
        is_comment = name_key(column.name.removesuffix(" (run)")) in _COMMENT_NAMES
        if table.status_keys == ("failed",):
            is_comment = column.name == "note"
        if is_comment and not table.is_quantity(index):
            for row, cell in enumerate(table.cells.column(index)):
                if text := "" if cell is None or cell != cell else str(cell).strip():
                    comments[row] = f"{comments[row]}; {text}" if row in comments else text
    return comments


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


def _kept_rows(screening: Screening, found: Results, kept: Mask) -> Results:
    """The rows in `kept`, numbered anew, with the cause of each failure."""
    assert found.blank is not None
    failed = screening.are(RowStatus.INFEASIBLE, RowStatus.FAILED) & kept
    found.y[failed], found.blank[failed] = np.nan, False
    new_row = (np.cumsum(kept) - 1).tolist()
    rows = np.flatnonzero(failed)
    return found._replace(
        x=found.x[kept],
        y=found.y[kept],
        failures=dict(zip((new_row[row] for row in rows), screening.messages(rows), strict=True)),
        blank=found.blank[kept] if found.blank[kept].any() else None,
        comments={new_row[row]: text for row, text in found.comments.items() if kept[row]},
        texts={new_row[row]: texts for row, texts in found.texts.items() if kept[row]},
    )


def _ids(table: Table, source: Any) -> Indices:
    found = table.find("id (row)") or table.find("id")
    found = None if found and table.is_quantity(found.column) else found
    index: Any = getattr(source, "index", None)
    if hasattr(index, "dtype") and found is None:
        is_counted = type(index).__name__ == "RangeIndex" and index.name != "id"
        numbers = table.notation.read_column(table.row_numbers)
        if is_counted or (numbers % 1 != 0).any():
            raise InputError(
                "The frame has no ids. Keep the index that ask gave it, or add an id column."
            )
        return numbers.astype(int)
    is_taken = table.find("id") is not None  # By a quantity, such as an inner diameter
    place = (found or table.require("id (row)" if is_taken else "id", "design's")).column
    ids = table.numbers(place)
    for row in np.flatnonzero((ids != np.round(ids)) | (np.abs(ids) > 2**52))[:1]:
        raise table.error(row, place, "An id is a whole number.")
    return ids.astype(int)
