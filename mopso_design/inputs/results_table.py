"""A user's table of designs with their results, as `known=` and `tell` need it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.result import Result
from ..errors import InputError, warn
from ..execution.attempt import non_finite
from ..problem.schema import Schema
from ..tables.labels import name_key
from ..tables.omissions import left_out
from ..tables.screening import Screening, is_text
from ..tables.table import Table
from ..tables.vocabulary import RowStatus, truth
from .derived import derive, needed_responses
from .given import NO_SUCH_CHOICE, check_cells, given_table, loaded, one_of, variable_values

_COMMENT_NAMES = ("note", "notes", "comment", "comments")
#: The only extra key that says how the run of a told dict went.
_TOLD_STATUS_KEYS = ("failed",)
#: A design that breaks an inequality by less than this share of its limit may be mismeasured.
_NEAR_MISS = 0.01
#: How many designs of an earlier run are run again, if its results cannot be used.
_MOST_STARTS = 5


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
    #: Where `y` is NaN because no value was given; None if nothing is blank. A failed row, an
    #: explicit constraint and a response that is also a variable are never blank.
    blank: Mask | None = None
    #: The text of the table's ``note`` or ``comment`` columns, by row.
    comments: dict[int, str] = {}  # noqa: RUF012
    #: The values of plain outputs that are text, by row and name. `y` is NaN there.
    texts: dict[int, dict[str, str]] = {}  # noqa: RUF012
    #: From `read_told`: the comment of each row that is marked as withdrawn, by id.
    withdrawn: dict[int, str] = {}  # noqa: RUF012
    #: From `read_told`: the whole designs, with their results, that have no id.
    unasked: "Results | None" = None
    #: From `read_known`, if a run's results cannot be used: some of its best designs.
    starts: Result | None = None


def read_known(source: Any, schema: Schema) -> Results:
    """A row that is not a whole design with a clear outcome is left out."""
    source = loaded(source)
    table = given_table(source, schema, "known", lambda result: result.history)
    variables = [column for column in schema.variables if not column.conditional]
    judged = schema.of_model.responses[: schema.of_model.n_judged]
    # A table can be given the column that it lacks, but a finished run cannot.
    if isinstance(source, Result) and all(table.find(c.name) for c in schema.objectives):
        for column in (c for c in (*variables, *judged) if not table.find(c.name)):
            return _only_starts(source, schema, column.name)
    rows = _Rows(table, schema, partial=False)
    screening = rows.screening
    screening.judge_blanks(rows.blank[:, rows.required])
    table.locate(variables, "variable")
    x, is_failure = rows.variables(allows_other_choices=True), screening.are(RowStatus.FAILED)
    for column, values in zip(schema.variables, x.T, strict=True):
        is_missing = ~np.isfinite(values) & (not column.conditional)
        is_invalid = (values == NO_SUCH_CHOICE) & (column.kind == "choice")
        is_invalid |= (np.nan_to_num(values) % 1 > 0) & (column.kind == "integer")
        screening.judge(is_missing, RowStatus.INCOMPLETE, f"without {column.name!r}")
        reason = f"with a {column.name!r} that is not among its choices"
        screening.judge(is_invalid, RowStatus.INCOMPLETE, reason)
        is_failure &= ~(is_missing | is_invalid)
    kept = screening.are(RowStatus.FINE) | is_failure
    if omissions := screening.omissions(among=~kept):
        rows.notes.append(left_out(table.origin, omissions))
        if not kept.any():
            raise InputError(f"No row can be used as a known design. {' '.join(rows.notes)}")
    if is_failure.any() and not table.n_written:
        failures = "; ".join(map(str, screening.omissions(is_failure)[len(table.omissions) :]))
        rows.notes.append(f"Taken as failed runs in {table.origin}: {failures}.")
    return rows.results(kept, np.arange(kept.sum()), x)


def _only_starts(run: Result, schema: Schema, name: str) -> Results:
    note = (
        f"The earlier run has no {name!r}, so its results are not used. To use them, add that "
        "column to the run's history, or to a file of it, and pass that table instead."
    )
    x, y = np.empty((0, len(schema.variables))), np.empty((0, len(schema.responses)))
    starts = replace(run, front_ids=run.front_ids[:: len(run.front_ids) // _MOST_STARTS + 1])
    return Results(np.arange(0), x, y, {}, (note,), starts=starts if run.success else None)


def read_told(source: Any, schema: Schema, role: str, partial: bool = False) -> Results:
    """Every row with an id that holds a result, a failure, a variable or a comment.

    Args:
        partial: Whether the column or key of an objective or a constraint may be missing.
    """
    table = given_table(source, schema, role, lambda result: result.history, _TOLD_STATUS_KEYS)
    rows = _Rows(table := replace(table, keeps_notes=True), schema, partial)
    screening, has_results = rows.screening, ~np.isnan(rows.y).all(axis=1)
    if hasattr(source, "columns") and not partial:
        rows.fail_on_nan(source.dtypes.tolist())
    is_early = screening.are(RowStatus.UNCLEAR, RowStatus.INFEASIBLE) & ~has_results
    screening.judge(is_early, RowStatus.PENDING, "without results")
    x = rows.variables(allows_other_choices=False)
    x[(x == NO_SUCH_CHOICE) & [column.kind == "choice" for column in schema.variables]] = np.nan
    for row in np.flatnonzero(screening.are(RowStatus.UNCLEAR))[:1]:
        causes = "".join(f"{diagnostic.cause} " for diagnostic in screening.diagnostics)
        raise InputError(
            f"In {table.origin}, row {table.row_numbers[row]} is one {screening.reason(row)}. "
            f"{causes}Correct or remove the row."
        )
    is_failed, is_read = screening.are(RowStatus.FAILED), ~screening.are(RowStatus.EXCLUDED)
    is_waiting = screening.are(RowStatus.PENDING)  # Marked as not finished, so no result counts.
    rows.y[is_waiting], rows.blank[is_waiting] = np.nan, rows.is_given
    is_design = (np.isfinite(x) | [column.conditional for column in schema.variables]).all(axis=1)
    ids = _ids(table, (has_results | is_failed) & is_read & ~is_waiting, is_design, source)
    has_id, is_withdrawn = ~np.isnan(ids), _withdrawn(table)
    is_whole = is_failed | ~rows.blank[:, rows.required].any(axis=1)
    screening.judge(~has_id & ~is_whole, RowStatus.INCOMPLETE, "with no id and a result missing")
    is_left = is_waiting | ~is_read | screening.are(RowStatus.INCOMPLETE)
    if omissions := screening.omissions(among=is_left & has_results & ~(is_withdrawn & has_id)):
        rows.notes.append(left_out(table.origin, omissions))
    kept = ~np.isnan(np.hstack([x, rows.y])).all(axis=1) | is_failed
    kept[[*rows.comments, *rows.texts]] = True
    kept &= is_read & has_id
    withdrawn = np.flatnonzero(is_withdrawn & has_id).tolist()
    told = rows.results(kept, ids[kept].astype(int), x)
    told = told._replace(withdrawn={int(ids[row]): rows.comments.get(row, "") for row in withdrawn})
    if not (is_new := ~has_id & ~is_left).any():
        return told
    return told._replace(
        unasked=rows.results(is_new, np.arange(is_new.sum()), x)._replace(notes=())
    )


def completed(results: Results, schema: Schema) -> Results:
    """With the responses that are variables or formulas, and with unusable numbers as failures.

    `results.y` must already hold the values of the rules. A near miss of one draws a warning.
    """
    y, names = results.y, [column.name for column in schema.variables]
    variables = dict(zip(names, schema.filled(results.x).T, strict=True))
    for index, column in enumerate(schema.responses):
        y[:, index] = variables.get(column.name, y[:, index])
    blank = np.zeros(y.shape, dtype=bool) if results.blank is None else results.blank.copy()
    derive(schema, results.x, y, blank)
    failures = non_finite(schema, np.where(blank, 0.0, y)) | results.failures
    y[list(failures)], blank[list(failures)] = np.nan, False
    _warn_of_near_misses(y, schema)
    return results._replace(failures=failures, blank=blank if blank.any() else None)


def _warn_of_near_misses(y: Floats, schema: Schema) -> None:
    """Measured values seldom meet a rule exactly, as when the parts of a blend must sum to 100."""
    for rule, excess in zip(schema.constraints, schema.excess(y).T, strict=True):
        limit = max(abs(rule.lower or 0), abs(rule.upper or 0))
        misses = excess[(excess > 0) & (rule.is_equality | (excess <= _NEAR_MISS * limit))]
        if rule.explicit and len(misses):
            warn(
                f"{len(misses):,} of the {len(y):,} given design(s) break the rule {rule.rule} by "
                f"up to {misses.max() + rule.tolerance:.3g}, and count as infeasible. If that is "
                "only the scatter of measurement, give that Constraint a larger tolerance=."
            )


class _Rows:
    """The responses, comments and status of every row of a table.

    Attributes:
        is_given: Which responses come from the user: not rules, nor those that are variables.
        required: The columns of `y` for the objectives and constraints among those.
    """

    def __init__(self, table: Table, schema: Schema, partial: bool) -> None:
        if not table.has_header and table.columns[0].name.isdigit():
            raise InputError(f"{table.origin} has no header. Name its columns.")
        self._table, self._schema, responses = table, schema, schema.responses
        names = {c.name for c in schema.of_model.responses} - {c.name for c in schema.variables}
        self.is_given = np.array([column.name in names for column in responses])
        judged = np.flatnonzero(self.is_given[: schema.n_judged]).tolist()
        self.required = needed_responses(schema, judged, table.find)
        needed = [i for i in self.required if not partial or table.find(responses[i].name)]
        self._columns = table.locate([responses[i] for i in needed], "output")
        self.screening = screening = Screening(table)
        marked = screening.are(RowStatus.INFEASIBLE)
        # Today's limits judge a design. But without any, the mark is all that is known of them.
        if schema.of_model.constraints or table.n_written:
            screening.accept(RowStatus.INFEASIBLE)
        self.y = y = np.full((len(table), len(responses)), np.nan)
        self.blank = np.tile(self.is_given, (len(table), 1))
        y[:, needed], self.blank[:, needed] = screening.results(self._columns)
        self.comments, self.texts = _comments(table), dict[int, dict[str, str]]()
        for index in range(schema.n_judged, len(responses)):
            if self.is_given[index] and table.find(responses[index].name):
                self._read_plain_output(index)
        if not (table.in_memory or table.n_written):
            screening.question_placeholders(y[:, : len(schema.objectives)], responses[0].name)
        self.notes = [f"In {table.origin}: {d.cause} {d.effect}" for d in screening.diagnostics]
        passed = marked & screening.are(RowStatus.FINE) & ~(schema.excess(y) > 0).any(axis=1)
        if passed.any() and not table.n_written:
            self.notes.append(
                f"{passed.sum():,} row(s) that {table.origin} marks as infeasible meet today's "
                "limits, and count as feasible."
            )

    def _read_plain_output(self, index: int) -> None:
        output = self._schema.responses[index]
        (column,) = self._table.locate([output], "output")
        self.y[:, index], self.blank[:, index] = self.screening.read(column, allows_text=True)
        rows = np.flatnonzero(np.isnan(self.y[:, index]))
        cells = self._table.cells.take(rows).column(column)
        for row, cell in zip(rows.tolist(), cells, strict=True):
            # A word such as "none" is a value here, but "-" and R's "NA" are still blanks.
            if is_text(cell) and (not self.blank[row, index] or (cell.isalpha() and cell != "NA")):
                self.texts.setdefault(row, {})[output.name], self.blank[row, index] = cell, False

    def fail_on_nan(self, dtypes: list[Any]) -> None:
        """In a DataFrame, NaN beside other results fails a design. None is a blank."""
        has_others = ~self.blank[:, self.required].all(axis=1)
        for index, column in zip(self.required, self._columns, strict=True):
            if dtypes[column] in (np.float64, np.float32):
                rows = self.blank[:, index] & has_others & self.screening.usable
                reason = f"with NaN for {self._schema.responses[index].name!r}"
                self.screening.judge(rows, RowStatus.FAILED, reason)

    def variables(self, allows_other_choices: bool) -> Floats:
        """NaN for those that have no column."""
        x = np.full((len(self._table), len(self._schema.variables)), np.nan)
        for index, variable in enumerate(self._schema.variables):
            if self._table.find(variable.name):
                (column,) = self._table.locate([variable], "variable")
                x[:, index] = values = variable_values(self.screening, column, variable)
                is_other = values == NO_SUCH_CHOICE
                # A choice may have been dropped since a design was run, but hardly all of them.
                if variable.kind == "choice" and (is_other.all() or not allows_other_choices):
                    check_cells(self.screening, column, is_other, variable.name, one_of(variable))
        return x

    def results(self, kept: Mask, ids: Indices, x: Floats) -> Results:
        """The rows in `kept`, numbered anew, with the cause of each failure."""
        failed = np.flatnonzero(self.screening.are(RowStatus.INFEASIBLE, RowStatus.FAILED) & kept)
        self.y[failed], self.blank[failed] = np.nan, False
        new_row, messages = (np.cumsum(kept) - 1).tolist(), self.screening.messages(failed)
        return Results(
            ids,
            x[kept],
            self.y[kept],
            {new_row[row]: message for row, message in zip(failed, messages, strict=True)},
            tuple(self.notes),
            is_text=not self._table.in_memory,
            blank=self.blank[kept] if self.blank[kept].any() else None,
            comments={new_row[row]: text for row, text in self.comments.items() if kept[row]},
            texts={new_row[row]: texts for row, texts in self.texts.items() if kept[row]},
        )


def _comments(table: Table) -> dict[int, str]:
    comments: dict[int, str] = {}
    for index, column in enumerate(table.columns):
        is_comment = name_key(column.name.removesuffix(" (run)")) in _COMMENT_NAMES
        if table.status_keys == _TOLD_STATUS_KEYS:
            is_comment = column.name == "note"
        if is_comment and not table.is_quantity(index):
            for row, cell in enumerate(table.cells.column(index)):
                if text := str(cell).strip() if _is_filled(cell) else "":
                    comments[row] = f"{comments[row]}; {text}" if row in comments else text
    return comments


def _is_filled(cell: Any) -> bool:
    return cell is not None and cell == cell


def _withdrawn(table: Table) -> Mask:
    found = table.find("withdrawn (run)") or table.find("withdrawn")
    if found is None or table.is_quantity(found.column) or table.status_keys == _TOLD_STATUS_KEYS:
        return np.zeros(len(table), dtype=bool)
    return table.cells.map(found.column, truth, bool)


def _ids(table: Table, has_outcome: Mask, is_design: Any, source: Any) -> Floats:
    """NaN where there is none. A row with an outcome needs an id, or else all its variables."""
    found = table.find("id (row)") or table.find("id")
    is_taken = found is not None and table.is_quantity(found.column)  # As by an inner diameter
    index: Any = getattr(source, "index", None)
    if hasattr(index, "dtype") and (is_taken or not found):
        is_default = type(index).__name__ == "RangeIndex" and index.name != "id"
        ids = table.notation.read_column(table.row_numbers)
        if is_default or (ids[has_outcome] % 1 != 0).any():
            raise InputError(
                "The frame has no ids. Keep the index that ask gave it, or add an id column."
            )
        return np.where(ids % 1 == 0, ids, np.nan)
    if is_taken or not found:
        found = table.require("id (row)" if is_taken else "id", "design's")
    ids, is_given = table.values(found.column), table.cells.map(found.column, _is_filled, bool)
    is_wrong = (ids != np.round(ids)) | (np.abs(ids) > 2**52)
    for row in np.flatnonzero(is_wrong & has_outcome & (is_given | ~is_design))[:1]:
        advice = "Give the design's id, or for a new design no id and all its variables."
        raise table.error(row, found.column, advice)
    return np.where(is_wrong, np.nan, ids)
