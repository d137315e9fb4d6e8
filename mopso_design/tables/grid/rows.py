"""The rows of a file, before it is known which are titles, header, comments or designs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import mode
from typing import Any

from ..cells import cleaned
from ..numerals import is_number
from ..vocabulary import NOT_FINITE, SHEET_ERROR, is_no_value, is_unit, word

COMMENT_MARKS = ("#", "%", "!", "//")
#: The delimiter of a table whose cells hold single spaces, and are set apart by more.
ALIGNED = "  "
_MARK = re.compile(r"(#+|%+|!+|//+)\s*")
_RULE = re.compile(r"[-=_+:|~` ]+")
#: A word, with the unit in brackets that may follow it.
_WORD = re.compile(r'"([^"]*)"|((?:\[[^\]]*\]|\S)+)')
#: In a fixed-width format, a minus sign can take the place of the space between two numbers.
_BEFORE_MINUS = re.compile(r"(?<=\d)(?=-\d*\.\d)")


@dataclass(frozen=True)
class Grid:
    """A text file or a sheet. Row 1 comes first, and empty rows are included."""

    origin: str
    rows: Iterator[Sequence[Any]]
    #: None for a sheet.
    delimiter: str | None = None
    #: The first lines of a text file, as they stand there.
    head: Sequence[str] = ()
    #: Names that the caller looks for, by which a header is told from a title of its length.
    expected: frozenset[str] = frozenset()

    @property
    def is_spaced(self) -> bool:
        """Whether white space separates the cells, so that an empty one leaves no trace."""
        return self.delimiter in (" ", ALIGNED)

    def line(self, row: Row) -> str:
        return self.head[row.number - 1] if row.number <= len(self.head) else ""


def split_words(line: str) -> list[str]:
    if '"' in line or "[" in line:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return line.split()


def split_at_minus(cells: Sequence[Any]) -> list[Any]:
    return [part for cell in cells for part in _BEFORE_MINUS.split(cell or "")]


def is_value(cell: Any) -> bool:
    return is_number(cell) or (isinstance(cell, str) and bool(NOT_FINITE.fullmatch(cell)))


def is_word(cell: Any) -> bool:
    """Whether a cell holds text that is neither a number nor a word such as NaN or crashed."""
    return isinstance(cell, str) and not is_number(cell) and not is_no_value(cell)


@dataclass(frozen=True, eq=False)
class Row:
    """Its number as the user sees it, and its cells, with None for an empty one."""

    number: int
    cells: list[Any]
    #: Whether a comment mark at its start is only part of a name.
    is_literal: bool = False

    @classmethod
    def of(cls, number: int, cells: Sequence[Any], is_literal: bool = False) -> Row:
        return cls(number, list(map(cleaned, cells)), is_literal)

    @cached_property
    def filled(self) -> dict[int, Any]:
        return {index: cell for index, cell in enumerate(self.cells) if cell is not None}

    @cached_property
    def labels(self) -> list[str]:
        return ["" if cell is None else str(cell) for cell in self.cells]

    @cached_property
    def extent(self) -> int:
        """The number of cells up to the last filled one."""
        return max(self.filled, default=-1) + 1

    @cached_property
    def value_indices(self) -> list[int]:
        return [index for index, cell in self.filled.items() if is_value(cell)]

    @property
    def n_values(self) -> int:
        return len(self.value_indices)

    @property
    def text(self) -> str:
        return " ".join(map(str, self.filled.values()))

    @property
    def is_empty(self) -> bool:
        """Also a line that is only drawn, as under a header."""
        return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in self.filled.values())

    @property
    def is_comment(self) -> bool:
        first = self.cells[0] if self.cells and not self.is_literal else None
        return isinstance(first, str) and bool(_MARK.match(first)) and not SHEET_ERROR.match(first)

    def uncommented(self, is_spaced: bool) -> Row:
        if not self.is_comment:
            return self
        first = _MARK.sub("", self.cells[0], count=1).strip('"') or None
        return Row(self.number, [first, *self.cells[1:]][is_spaced and first is None :])

    @property
    def holds_units(self) -> bool:
        cells = [str(cell) for cell in self.filled.values()]
        if cells and word(cells[0]) in ("unit", "units", "einheit"):
            return True
        if any(word(cell) in ("input", "output", "max", "objective") for cell in cells):
            return False  # The columns' roles, where "min" is no minute
        units = [cell for cell in cells if is_unit(cell) and cell != "1"]
        # Single letters, such as t and h, are as likely to be names.
        is_decisive = any(len(unit) > 1 or not unit.isalpha() for unit in units)
        is_decisive |= len(set(units)) < len(units) or len(units) == len(cells)
        has_numbers = any(is_number(cell) and cell != "1" for cell in cells)
        return is_decisive and not has_numbers and 2 * len(units) >= len(cells)


@dataclass(frozen=True)
class Body:
    """Those of the first rows that are clearly designs, and what they have in common."""

    rows: list[Row]

    @classmethod
    def among(cls, rows: Sequence[Row]) -> Body:
        live = [row for row in rows if not row.is_comment]
        # Weighted, so that a long preamble of single settings does not outvote the table.
        weights = Counter[int]()
        for row in live:
            weights[row.n_values] += row.n_values**2
        typical = max(weights, key=lambda count: (weights[count], count), default=0)
        return cls([row for row in live if row.n_values > typical / 2])

    @cached_property
    def length(self) -> int:
        """The usual number of cells, empty ones included."""
        return mode([len(row.cells) for row in reversed(self.rows)] or [0])

    @cached_property
    def filled(self) -> set[int]:
        return self._usual(index for row in self.rows for index in row.filled)

    @cached_property
    def numeric(self) -> set[int]:
        return self._usual(index for row in self.rows for index in row.value_indices)

    @cached_property
    def extent(self) -> int:
        return max(self.filled, default=-1) + 1

    def _usual(self, indices: Iterable[int]) -> set[int]:
        return {index for index, count in Counter(indices).items() if 2 * count > len(self.rows)}
