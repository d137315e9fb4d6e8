"""From the rows of a file to a table: each is matched to the header, set aside, or refused."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ...problem.columns import Column
from ..cells import Cells, ColumnBuilder
from ..labels import name_key, numbered_columns, split_label
from ..marks import is_status_name
from ..numerals import Notation, is_number
from ..omissions import COMMENTED, SUMMARY, TEXT, Omission
from ..table import REMARKS, UNNAMED_FIRST, Table, Verdict
from ..text import unguard_formula
from ..vocabulary import RowStatus, is_remark, is_summary, means_failure
from .captions import Header
from .header import find_header, names_in
from .rows import COMMENT_MARKS, Body, Grid, Row, is_value, is_word, split_at_minus

_ROWS_SAMPLED, _CELLS_SAMPLED, _LONGEST_PREAMBLE = 100, 50_000, 10_000
_BEGINS_NUMBER = re.compile(r"\s*[-+]?[.,]?\d").match
#: These begin a comment only where a number should stand.
_RARE_MARK = re.compile(r"([;*$']+|--|/\*|REM )\s*[-+.]?\d")

NumberedRows = Iterator[tuple[int, Sequence[Any]]]


def table_of_grid(grid: Grid) -> Table:
    numbered = enumerate(grid.rows, start=1)
    sample = _sample(grid, numbered)
    if not sample:
        raise InputError(f"{grid.origin} is empty. Give a table with one design to a row.")
    # Where every design begins with a mark, as in "#3", the mark is part of its name.
    designs = [row for row in sample if row.n_values]
    is_literal = len(designs) > 1 and all(row.is_comment for row in designs)
    if is_literal:
        sample = [Row(row.number, row.cells, is_literal=row.n_values > 0) for row in sample]
    header, body = find_header(grid, sample)
    collector = _RowCollector(grid, header, body, () if is_literal else COMMENT_MARKS)
    for row in sample:
        if header is None or (row.number > header.row.number and row not in header.captions):
            collector.examine(row)
    collector.read(numbered)
    return collector.table()


def _sample(grid: Grid, numbered: NumberedRows) -> list[Row]:
    sample, n_rows, n_cells = [], 0, 0
    for number, cells in numbered:
        if not (row := _row(grid, number, cells)).is_empty:
            sample.append(row)
            n_rows += not row.is_comment
            n_cells += len(row.cells)
        is_enough = n_rows >= (10 if n_cells > _CELLS_SAMPLED else _ROWS_SAMPLED)
        if is_enough or len(sample) >= _LONGEST_PREAMBLE:
            break
    return sample


def _row(grid: Grid, number: int, cells: Sequence[Any], is_literal: bool = False) -> Row:
    return Row.of(number, split_at_minus(cells) if grid.delimiter == " " else cells, is_literal)


class _RowCollector:
    """Gathers the rows below the header into columns, and keeps account of the others."""

    def __init__(self, grid: Grid, header: Header | None, body: Body, marks: tuple[str, ...]):
        self._grid, self._header, self._body, self._marks = grid, header, body, marks
        if header is None:  # A column with gaps is still a column, and keeps its number.
            used = {p for row in body.rows for p in row.value_indices if p < body.length}
        else:
            used = {index for index, label in enumerate(header.labels) if label}
        self._indices = sorted(used | body.filled)
        self._width = self._indices[-1] + 1
        is_text = grid.delimiter is not None
        picked = self._indices if is_text else list(range(len(self._indices)))
        self._kept = ColumnBuilder(grid.origin, picked, is_text)
        self._own_names = self._names(header.row) if header else []
        self._short: list[int] = []
        self._remarks: dict[int, str] = {}
        self._omitted: dict[str, list[int]] = defaultdict(list)
        #: After a second header with the same names in another order: where each column now is.
        self._order: list[int] = []
        #: A second header with other names. It is harmless unless designs follow it.
        self._other_header: Row | None = None

    def read(self, numbered: NumberedRows) -> None:
        """Most rows are like the first ones, and need no closer look."""
        width, marks, keep = self._width, self._marks, self._kept.append
        key, length = min(self._body.numeric, default=0), max(self._body.length, width)
        is_text, name = self._grid.delimiter, self._header and self._header.labels[key : key + 1]
        for number, cells in numbered:
            if (
                is_text
                and len(cells) == length
                and _BEGINS_NUMBER(cells[key])
                and not (self._order or self._other_header or cells[0].startswith(marks))
                and not ([cells[key]] == name or any(cells[width:]))
            ):
                keep(number, cells)
            elif cells:
                self.examine(_row(self._grid, number, cells, not marks))

    def examine(self, row: Row) -> None:
        if row.is_empty or self._is_header(row):
            return
        if row.is_comment:
            if 2 * row.uncommented(self._grid.is_spaced).n_values > len(self._body.numeric) > 0:
                self._omitted[COMMENTED].append(row.number)
            return
        row = self._in_order(row)
        if not (reason := self._why_no_design(row)):
            self._kept.append(row.number, self._aligned(row))
        elif self._header is not None or len(self._kept) or row.n_values:
            self._omitted[reason].append(row.number)

    def _is_header(self, row: Row) -> bool:
        """Follow a header that is repeated, as where the output of a second run was appended."""
        if self._header is None:
            return False
        own, shift = self._own_names, int(self._header.lacks_row_names)
        if row.n_values > self._header.row.n_values:
            if is_joined := self._runs_into_header(row):
                self._omitted["cut short by a restart"].append(row.number)
            return is_joined
        names = self._names(row)
        is_orderly = len(set(own)) == len(own) == self._width - shift
        if names == own or (is_orderly and sorted(names) == sorted(own)):
            order = [] if names == own else [names.index(name) + shift for name in own]
            self._order, self._other_header = order and [0] * shift + order, None
            return True
        if row.n_values or not self._body.numeric:
            return False
        if self._names(self._in_order(row)) in map(self._names, self._header.captions):
            return True
        if len(self._kept) and self._begins_another_table(row, self._header):
            self._other_header = row
        return self._other_header is row

    def _runs_into_header(self, row: Row) -> bool:
        """A run that was killed left half a line, and the next began to write there."""
        own, last = self._own_names, row.labels[row.extent - 1]
        if len(own) < 3 or name_key(last) != own[-1]:
            return False
        return self._names(row)[1 - len(own) :] == own[1:]

    def _begins_another_table(self, row: Row, header: Header) -> bool:
        bare, numeric = row.uncommented(self._grid.is_spaced), self._body.numeric
        ours, theirs = (
            {name.split("[")[0] for name in self._names(each)} - {""} for each in (header.row, row)
        )
        names = self._names(row)
        # After the first word, these are as likely to name a column as to tell of a failure.
        text = " ".join([*names[:1], *(n for n in names[1:] if n not in ("error", "failed"))])
        n_shared, is_as_long = len(ours & theirs), len(ours) == len(theirs)
        is_similar = 2 * n_shared >= max(len(ours), len(theirs)) or (n_shared > 1 and is_as_long)
        if row.is_comment or self._grid.is_spaced:
            n_with_units = sum(name.endswith(("]", ")")) for name in names)
            fits = len(names) in (len(self._own_names), self._width) or n_with_units > 1
            is_named = fits and 2 * sum(map(is_word, theirs)) > len(theirs) > 1
            is_named &= not (
                bare.holds_units or (is_remark(text) if row.is_comment else "=" in text)
            )
        else:
            is_named = 2 * sum(is_word(row.filled.get(p)) for p in numeric) > len(numeric) > 1
        has_other_units = bare.holds_units and any(each.holds_units for each in header.captions)
        return is_similar or has_other_units or (is_named and not means_failure(text))

    def _names(self, row: Row) -> list[str]:
        return names_in(self._grid, row)

    def _in_order(self, row: Row) -> Row:
        if not self._order:
            return row
        cells = [row.filled.get(index) for index in self._order] + row.cells[len(self._order) :]
        if self._grid.is_spaced and len(row.cells) < len(self._order):
            self._short.append(row.number)
        return Row(row.number, cells, row.is_literal)

    def _why_no_design(self, row: Row) -> str | None:
        if not (numeric := self._body.numeric):
            return None
        first = str(next(iter(row.filled.values())))
        is_long = self._grid.is_spaced and len(row.cells) > self._width
        if 0 in numeric and _RARE_MARK.match(row.text if is_long else row.labels[0]):
            return COMMENTED
        is_ragged = self._grid.delimiter and not row.extent <= self._width <= len(row.cells)
        n_words = sum(is_word(row.filled.get(index)) for index in numeric)
        n_values = len(numeric.intersection(row.value_indices))
        is_text = n_words and n_values <= min(n_words, (len(numeric) - 1) // 2)
        is_text = is_text and min(numeric) not in row.value_indices
        if is_summary(first) and (is_ragged or is_text or self._other_header):
            return SUMMARY
        # A name alone, such as "DP 7", is a design that was never run.
        if is_text or (len(row.filled) == 1 and not row.n_values and not first[-1].isdigit()):
            return TEXT
        if self._other_header:
            raise InputError(
                f"In {self._grid.origin}, row {self._other_header.number} begins a second table, "
                "with other columns or units than the first. Give each table a file of its own, "
                "or remove that row if it is only a remark."
            )
        return None

    def _aligned(self, row: Row) -> list[Any]:
        """One cell for each column."""
        cells, beside, width = row.cells, [], self._width
        if self._grid.delimiter is None:  # Only those in use, however far apart they are.
            beside = [row.labels[index] for index in row.filled.keys() - set(self._indices)]
            cells, width = list(map(row.filled.get, self._indices)), len(self._indices)
        elif row.extent > width or len(cells) > max(width, self._body.length):
            cells, beside = self._without_surplus(row)
        elif len(cells) < width:
            # An empty note at the end may be left out. A gap elsewhere would shift the rest.
            usual = self._body.filled if self._grid.is_spaced else self._body.numeric
            if len(cells) <= max(usual, default=-1):
                self._short.append(row.number)
        if beside:
            self._remarks[row.number] = " ".join(beside)
        return cells[:width] + [None] * (width - len(cells))

    def _without_surplus(self, row: Row) -> tuple[list[Any], list[str]]:
        """A remark may follow a row. But a delimiter inside a value shifts the cells after it."""
        width, numeric = self._width, self._body.numeric
        cells, surplus = row.cells[:width], row.labels[width:]
        first_word = min((p for p in numeric if cells[p] and not is_value(cells[p])), default=width)
        rest = " ".join(filter(None, row.labels[first_word:]))
        if self._grid.is_spaced and first_word < width and means_failure(rest):
            return [*cells[:first_word], *[rest] * (width - first_word)], []
        ends_in_text = width - 1 not in numeric
        if (
            any(is_word(cells[index]) for index in numeric)
            or is_number(surplus[0])
            or (ends_in_text and is_number(cells[-1]))
            or (ends_in_text and surplus[0] and width - 2 not in numeric)
        ):
            raise InputError(
                f"In {self._grid.origin}, row {row.number} goes on past column {width}, the "
                "table's last. Name every column, write decimals with a point, and quote text "
                "that holds the delimiter."
            )
        if ends_in_text and surplus[0] and cells[-1]:
            return [*cells[:-1], " ".join(filter(None, [cells[-1], *surplus]))], []
        return cells, list(filter(None, surplus))

    def _check_last_column(self, columns: Sequence[Column], cells: Cells) -> None:
        """Warn of an empty last column: it can hide a header that has one name too many."""
        grid, body, last = self._grid, self._body, len(columns) - 1
        if not (grid.delimiter and last and body.length == self._width == body.extent + 1):
            return
        name, is_explained = columns[last].name, is_status_name(columns[last].name)
        # Words under a name such as "status" show that the names before it are in place.
        is_explained |= is_status_name(columns[last - 1].name) and cells.has_words(last - 1)
        if is_explained or name_key(name) in grid.expected:
            return
        if not cells.map(last, bool, bool).any():
            warn(
                f"In {grid.origin}, the last column, {name!r}, is empty. Check whether the header "
                "has one name too many, because values would then stand under the wrong names."
            )

    def table(self) -> Table:
        header = self._header
        cells, numbers = self._kept.finish()
        texts = (chain.from_iterable(cells.pieces(index)) for index in range(len(self._indices)))
        notation = Notation.detect(texts, self._grid.delimiter)
        columns, aliases = numbered_columns(len(self._indices)), {}
        if header is not None:
            labels = dict(
                enumerate(map(unguard_formula if self._grid.delimiter else str, header.labels))
            )
            labels[self._indices[0]] = labels.get(self._indices[0]) or UNNAMED_FIRST
            columns = tuple(split_label(labels.get(p) or f"column {p + 1}") for p in self._indices)
            self._check_last_column(columns, cells)
            aliases = {new: header.aliases.get(old, []) for new, old in enumerate(self._indices)}
            if header.is_plain_comment:
                aliases = {index: [str(index + 1)] for index in aliases}
            if self._remarks:
                remarks = np.full(len(numbers), None)
                remarks[np.searchsorted(numbers, list(self._remarks))] = [*self._remarks.values()]
                columns, cells = (*columns, Column(REMARKS, None)), cells.beside(remarks)
        short = "with fewer cells than the table has columns"
        return Table(
            self._grid.origin,
            columns,
            cells,
            numbers,
            has_header=header is not None and not header.is_plain_comment,
            may_go_by_position=header is not None and header.may_be_title,
            notation=notation,
            aliases=aliases,
            verdicts=(Verdict(RowStatus.UNCLEAR, short, dict.fromkeys(self._short, "")),),
            omissions=tuple(Omission.of(why, rows) for why, rows in self._omitted.items()),
        )
