"""A table as a user supplied it: finding its columns and reading its cells as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import InputError, warn
from ..problem.columns import Column, ConstraintColumn, ObjectiveColumn
from .cells import Cells
from .labels import HeaderIndex, Match, check_units, listed, name_key
from .limits import Limit
from .numerals import Notation
from .omissions import Diagnostic, Omission
from .vocabulary import RowStatus

#: The column that gathers what is written beside a table.
REMARKS = "beside the table"
#: A first column that has no header.
UNNAMED_FIRST = "column 1"


class Verdict(NamedTuple):
    """What a source says of some rows, other than in their cells."""

    status: RowStatus
    reason: str
    #: By row number, with the source's own message if it has one.
    rows: dict[int, str]


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as they were found: text, numbers, or None where empty."""

    #: What to call it in messages.
    origin: str
    columns: tuple[Column, ...]
    cells: Cells
    #: The number of each row as the user sees it; of a DataFrame, its index.
    row_numbers: Indices
    has_header: bool = True
    #: Whether columns may count by position, if none has a name that is asked for.
    may_go_by_position: bool = False
    notation: Notation = field(default_factory=Notation)
    #: Further names that a column answers to, by its index.
    aliases: dict[int, list[str]] = field(default_factory=dict)
    #: What the source says of its problem: whether each objective is maximised, the limits, and
    #: which columns are quantities of the model, whatever their names suggest.
    objectives: dict[str, bool] = field(default_factory=dict)
    constraints: tuple[ConstraintColumn, ...] = ()
    quantities: frozenset[str] = frozenset()
    verdicts: tuple[Verdict, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    #: What the user requires of a design.
    limits: tuple[Limit, ...] = ()
    #: The rows of the source that are not here, as they are no designs.
    omissions: tuple[Omission, ...] = ()
    #: Whether it is a DataFrame or a matrix, and so was not typed or saved by anyone.
    in_memory: bool = False
    #: Whether it holds the cases that an OpenMDAO driver recorded.
    is_recording: bool = False
    #: The problem's columns, if they are known. No column of the table serves two of them.
    wanted: tuple[Column, ...] = ()
    #: In a program's own dicts, only these keys say how a run went. None allows any column.
    status_keys: tuple[str, ...] | None = None
    #: Whether its notes are stored with the results, so that a sentence there is no status.
    keeps_notes: bool = False

    def __len__(self) -> int:
        return len(self.cells)

    def find(self, name: str, units: str | None = None) -> Match | None:
        """The column for a name. Spaces, letter case and units count only to tell two apart."""
        return self._header.find(Column(name, units), self.origin)

    def index_of(self, name: str) -> int | None:
        """The column that has exactly this name."""
        return next(iter(self._header.named(name)), None)

    def distinct_column(self, index: int) -> Column:
        """Columns that share a name, as ``mass [kg]`` and ``mass [lb]`` do, go by their headers."""
        column = self.columns[index]
        return Column(column.label, None) if len(self._header.named(column.name)) > 1 else column

    def own_column(self, name: str) -> int | None:
        """A column such as ``note`` that a history adds, unless the problem uses that name."""
        found = (self.index_of(each) for each in (f"{name} (run)", name))
        return next((i for i in found if i is not None and not self.is_quantity(i)), None)

    @cached_property
    def n_written(self) -> int:
        """How many of the first columns this package wrote, as shown by ``on_front`` after them."""
        return self.index_of("on_front (run)") or self.index_of("on_front") or 0

    def is_quantity(self, index: int) -> bool:
        """Whether a column belongs to the problem, and so says nothing of how a run went."""
        name = self.columns[index].name
        # A history ends its quantities with feasible, failed and message.
        is_outcome = self.n_written - 3 <= index and self.index_of("message") == self.n_written - 1
        is_written = 0 < index < self.n_written and not is_outcome and self.status_keys is None
        is_declared = index in self._header.served or name in self.quantities
        is_matrix = self.in_memory and not self.has_header
        return is_written or is_declared or is_matrix or name.endswith(" (model)")

    def require(self, name: str, kind: str, units: str | None = None) -> Match:
        if found := self.find(name, units):
            return found
        names = {name_key(column.name): column.name for column in self.columns}
        nearest = get_close_matches(name_key(name), names, n=1, cutoff=0.8)
        hint = f" Is it {names[nearest[0]]!r}?" if nearest else ""
        raise InputError(
            f"{self.origin} has no column for the {kind} {name!r}.{hint} Add or rename one; "
            f"its columns are: {listed(self.columns)}."
        )

    def locate(self, wanted: Sequence[Column], kind: str) -> list[int]:
        """Where each wanted column is: by name and unit, or, without a header, by position."""
        if (by_position := self._by_position(wanted, kind)) is not None:
            return by_position
        matches = [self.require(column.name, kind, column.units) for column in wanted]
        for column, match in zip(wanted, matches, strict=True):
            check_units(match.units, column, self.origin)
        return [match.column for match in matches]

    def _by_position(self, wanted: Sequence[Column], kind: str) -> list[int] | None:
        if self.has_header and not self.may_go_by_position:
            return None
        is_named = [self.find(column.name, column.units) is not None for column in wanted]
        words = name_key(" ".join(c.name for c in self.columns if not c.name.isdigit()))
        is_mentioned = any(len(c.name) > 2 and name_key(c.name) in words for c in wanted)
        if all(is_named) or (words and (any(is_named) or is_mentioned)):
            return None
        indices = [p for p, column in enumerate(self.columns) if column.name != UNNAMED_FIRST]
        if len(indices) != len(wanted) and not self.has_header:
            raise InputError(
                f"{self.origin} has no header and {len(indices)} columns, but needs "
                f"{len(wanted)}, one for each {kind}: {listed(wanted)}. Give one design to "
                "a row, in that order, or add a header."
            )
        if len(indices) != len(wanted):
            return None
        if self.has_header and not all(self.columns[index].name.isdigit() for index in indices):
            warn(
                f"{self.origin} does not name its columns as expected, but as: "
                f"{listed(self.columns)}. They are taken to be, in order: {listed(wanted)}."
            )
        return indices

    def choose_objectives(
        self, minimize: Sequence[str], maximize: Sequence[str]
    ) -> tuple[ObjectiveColumn, ...]:
        """The named columns as objectives, or, if none is named, those that the table declares."""
        goals = [
            (str(name), sense)
            for names, sense in ((minimize, False), (maximize, True))
            for name in ([names] if isinstance(names, str) else names)
        ] or list(self.objectives.items())
        if not goals:
            raise InputError(
                f"{self.origin} does not say which columns are objectives. Name those to "
                f"minimize or maximize, from: {listed(self.columns)}."
            )
        chosen: dict[int, ObjectiveColumn] = {}
        for name, sense in goals:
            index = self.require(name, "objective").column
            if index in chosen:
                raise InputError(f"{name!r} is named as an objective twice. Name it once.")
            column = self.distinct_column(index)
            chosen[index] = ObjectiveColumn(column.name, column.units, sense)
        return tuple(chosen.values())

    def values(self, index: int) -> Floats:
        """A column as numbers, with NaN for any cell that is not one."""
        values, start = np.empty(len(self)), 0
        for piece in self.cells.pieces(index):
            values[start : start + len(piece)] = self.notation.read_column(piece)
            start += len(piece)
        return values

    def numbers(self, index: int) -> Floats:
        """A column that must hold a finite number in every row."""
        values = self.values(index)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise self.error(row, index, self.notation.advice(self.cells.at(row, index)))
        return values

    def take(self, rows: Mask | Indices) -> "Table":
        """Some of the rows, in their order."""
        kept = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(kept) == len(self):  # A long table is spared an index.
            return self
        return replace(self, cells=self.cells.take(kept), row_numbers=self.row_numbers[kept])

    def error(self, row: int, index: int, advice: str) -> InputError:
        cell, name = self.cells.at(row, index), self.columns[index].name
        held = "is empty" if cell is None else f"holds {cell!r:.60}"
        column = repr(name) if self.has_header else name
        return InputError(
            f"In {self.origin}, row {self.row_numbers[row]}, column {column} {held}. {advice}"
        )

    @cached_property
    def _header(self) -> HeaderIndex:
        return HeaderIndex(self.columns, self.aliases, self.wanted)
