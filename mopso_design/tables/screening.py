"""Each row's status, from the table's own marks and from the results that the row holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask
from .labels import name_key
from .marks import StatusColumn
from .numerals import is_number
from .omissions import Diagnostic, Omission
from .table import Table
from .vocabulary import BLANK, NOT_FINITE, SHEET_ERROR, RowStatus, is_no_value, status_of

_MARKED = {
    RowStatus.INFEASIBLE: "marked as infeasible",
    RowStatus.UNCLEAR: "with a mark that is not understood",
    RowStatus.PENDING: "marked as not finished",
    RowStatus.FAILED: "marked as failed",
    RowStatus.EXCLUDED: "marked as not to be used",
}
_TEXTS_OF_A_HISTORY = ("message", "note", "corrections", "folder")
#: What scripts write in place of a result.
_PLACEHOLDERS = (0, -1, -99, -999, -9999)


class Screening:
    """The status of every row of a table, with the reasons.

    Attributes:
        statuses: Each row's `RowStatus`.
        diagnostics: What looks like a status or a limit but is not certain.
        status_columns: The columns that say how the runs went.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.statuses = np.zeros(len(table), np.int8)
        settled = {limit.name for limit in table.limits}
        self.diagnostics = [d for d in table.diagnostics if d.rule.split("!=")[0] not in settled]
        self.status_columns: set[int] = set()
        #: Each distinct reason, with the column that gave it, and each row's index among them.
        self._reasons: list[tuple[str, int | None]] = [("", None)]
        self._reason = np.zeros(len(table), np.int32)
        for status, reason, rows in table.verdicts:
            self.judge(np.isin(table.row_numbers, list(rows)), status, reason)
        own = {table.own_column(name) for name in _TEXTS_OF_A_HISTORY if table.n_written}
        for index, name in enumerate(column.name for column in table.columns if len(table)):
            is_stray = table.status_keys is not None and name_key(name) not in table.status_keys
            if is_stray or index in own or name.startswith("params_") or table.is_quantity(index):
                continue
            column = StatusColumn(table, index)
            self.diagnostics += filter(None, [column.diagnostic])
            if column.statuses is not None:
                self.status_columns.add(index)
                for status, reason in _MARKED.items():
                    self.judge(column.statuses == status, status, f"{reason} in {name!r}", index)

    def are(self, *statuses: RowStatus) -> Mask:
        return np.array([status in statuses for status in RowStatus])[self.statuses]

    @property
    def usable(self) -> Mask:
        """The rows whose cells must make sense, as their results may count."""
        return self.statuses < RowStatus.UNCLEAR

    def reason(self, row: int) -> str:
        return self._reasons[self._reason[row]][0]

    def judge(self, rows: Any, status: RowStatus, reason: str, index: int | None = None) -> None:
        """Give the rows in a mask a status, unless they have a worse one."""
        rows = rows & (self.statuses < status)
        if rows.any():
            self.statuses[rows], self._reason[rows] = status, len(self._reasons)
            self._reasons.append((reason, index))

    def accept(self, status: RowStatus, among: Mask | bool = True) -> None:
        rows = self.are(status) & among
        self.statuses[rows] = self._reason[rows] = 0

    def read(self, index: int, allows_text: bool = False) -> tuple[Floats, Mask]:
        """A column's numbers, and which cells are blank.

        A cell such as ``nan`` or ``crashed`` gives NaN and is not blank. Any other text is an
        error, unless its row is already left out.
        """
        table, values = self.table, self.table.values(index)
        gaps, is_empty = np.flatnonzero(np.isnan(values)), np.zeros(len(values), dtype=bool)
        meaning = table.cells.take(gaps).map(index, _status_of_gap, np.int8)
        is_wrong = meaning == RowStatus.UNCLEAR
        if allows_text:
            is_wrong &= ~table.cells.take(gaps).map(index, is_text, bool)
        for row in gaps[is_wrong & self.usable[gaps]][:1]:
            raise table.error(row, index, table.notation.advice(table.cells.at(row, index)))
        is_empty[gaps] = meaning == RowStatus.PENDING
        return values, is_empty

    def results(self, indices: Sequence[int], n_finite: int = 0) -> tuple[Floats, Mask]:
        """The columns that a run must fill, and which cells are blank. An error fails its row.

        Only the first `n_finite` must be finite: an infinite life meets a limit on it.
        """
        y = np.empty((len(self.table), len(indices)))
        blank = np.zeros(y.shape, dtype=bool)
        for column, index in enumerate(indices):
            if self.table.in_memory and not self.table.has_header:
                self.table.numbers(index)  # In a bare matrix, a gap is a mistake.
            y[:, column], is_empty = self.read(index)
            unusable = ~np.isfinite(y[:, column]) if column < n_finite else np.isnan(y[:, column])
            reason = f"with an error in place of {self.table.columns[index].name!r}"
            self.judge(unusable & ~is_empty, RowStatus.FAILED, reason, index)
            blank[:, column] = is_empty
        return y, blank

    def judge_blanks(self, blank: Mask) -> None:
        self.judge(blank.all(axis=1) & (blank.size > 0), RowStatus.PENDING, "without results")
        self.judge(blank.any(axis=1), RowStatus.INCOMPLETE, "with a result missing")

    def question_placeholders(self, f: Floats, name: str) -> None:
        """Point out rows with one placeholder for every objective. `name` is the first."""
        is_fine = self.are(RowStatus.FINE)
        for placeholder in _PLACEHOLDERS if f.shape[1] > 1 else ():
            count = (is_fine & (f == placeholder).all(axis=1)).sum()
            if 0 < count < is_fine.sum():
                cause = f"In {count:,} row(s) every objective is {placeholder}"
                cause += ", as a failed run may leave it."
                self.diagnostics.append(
                    Diagnostic(cause, "They were kept.", f"{name}!={placeholder}")
                )

    def omissions(self, among: Mask | None = None) -> list[Omission]:
        """The lines that are no designs, and then the rows that are not fine, by their reasons."""
        reasons = self._reason if among is None else np.where(among, self._reason, 0)
        found = [
            Omission.of(self._reasons[code][0], self.table.row_numbers[reasons == code])
            for code in np.flatnonzero(np.bincount(reasons))
            if code
        ]
        return [*self.table.omissions, *found]

    def messages(self, rows: Indices) -> list[str]:
        """Why each of the rows, in rising order, is not fine, in the table's own words."""
        table, codes = self.table.take(rows), self._reason[rows]
        messages = np.empty(len(rows), dtype=object)
        for code in np.unique(codes):
            (text, index), own = self._reasons[code], codes == code
            messages[own] = f"A row of {table.origin} {text}"
            if index is not None:
                cells = table.take(own).cells.column(index)
                messages[own] = [f"{table.columns[index].name} is {cell}" for cell in cells]
        index = self.table.own_column("message")
        noted = [None] * len(rows) if index is None else table.cells.column(index)
        recorded = {row: text for verdict in table.verdicts for row, text in verdict.rows.items()}
        return [
            str(recorded.get(number) or note or message)
            for number, note, message in zip(table.row_numbers, noted, messages, strict=True)
        ]


def is_text(cell: Any) -> bool:
    """Whether a cell holds words, as against a number, NaN or a spreadsheet's error."""
    if not isinstance(cell, str) or is_number(cell):
        return False
    return not (NOT_FINITE.fullmatch(cell) or SHEET_ERROR.fullmatch(cell))


def _status_of_gap(cell: Any) -> RowStatus:
    """What a cell that is not a number says of its run. UNCLEAR if it is a mistake."""
    if cell is None or BLANK.fullmatch(str(cell)) or status_of(str(cell)) == RowStatus.PENDING:
        return RowStatus.PENDING
    return RowStatus.FAILED if is_no_value(str(cell)) else RowStatus.UNCLEAR
