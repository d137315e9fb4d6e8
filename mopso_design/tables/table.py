"""A table as a user supplied it: finding its columns and reading its cells as numbers."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import InputError
from ..problem.columns import Column, ConstraintColumn, ObjectiveColumn
from .cells import Cells
from .labels import IN_PARENTHESES, check_units, listed, loose_key, name_key
from .limits import Limit
from .numerals import Notation
from .omissions import Diagnostic, Omission
from .vocabulary import RowStatus

#: The column that gathers what is written beside a table.
REMARKS = "beside the table"
#: A first column that has no header.
UNNAMED_FIRST = "column 1"
#: What tools put before their users' names: Optuna's prefixes, or the column's number.
PREFIX = re.compile(r"^((params|values|user_attrs|system_attrs)[_ ]|\d+[:.] ?(?=\D))")

#: A column's place, and its unit.
Match = tuple[int, str | None]


class Verdict(NamedTuple):
    """What a source says of some rows, other than in their cells."""

    standing: RowStatus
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
    #: Further names that a column answers to, by its place.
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

    def __len__(self) -> int:
        return len(self.cells)

    def find(self, name: str, units: str | None = None) -> Match | None:
        """A column's place and unit. Spaces and letter case count only to tell two apart."""
        matches = self._matches(name, units)
        if len(matches) > 1:
            raise InputError(
                f"{self.origin} has {name!r} twice, as columns {matches[0][0] + 1} and "
                f"{matches[1][0] + 1}. Rename or remove one."
            )
        return matches[0] if matches else None

    def _matches(self, name: str, units: str | None) -> list[Match]:
        # A history calls a quantity so if one of its own columns has the name.
        if (place := self.place_of(f"{name} (model)")) is not None:
            return [(place, self.columns[place].units)]
        exact, loose = self._indexes
        matches = exact.get(name_key(name)) or loose.get(loose_key(name))
        matches = matches or loose.get(loose_key(f"{name} {units}"), [])
        return [match for match in matches if self.columns[match[0]].name == name] or matches

    def place_of(self, name: str) -> int | None:
        """The column that has exactly this name."""
        matches = self._indexes[0].get(name_key(name), [])
        return next((place for place, _ in matches if self.columns[place].name == name), None)

    def with_quantities(self, columns: Sequence[Column]) -> "Table":
        """Knowing that these are a problem's columns, and so say nothing of how a run went."""
        places = (self._matches(column.name, column.units) for column in columns)
        names = {self.columns[place].name for matches in places for place, _ in matches}
        return replace(self, quantities=self.quantities | names)

    @cached_property
    def n_written(self) -> int:
        """How many of the first columns this package wrote, as shown by ``on_front`` after them."""
        return self.place_of("on_front (run)") or self.place_of("on_front") or 0

    def is_quantity(self, place: int) -> bool:
        name = self.columns[place].name
        # A history ends its quantities with feasible, failed and message.
        is_outcome = self.n_written - 3 <= place and self.place_of("message") == self.n_written - 1
        is_written = 0 < place < self.n_written and not is_outcome
        return is_written or name in self.quantities or name.endswith(" (model)")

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
        places: dict[int, str] = {}
        for column in wanted:
            place, units = self.require(column.name, kind, column.units)
            check_units(units, column, self.origin)
            if places.setdefault(place, column.name) != column.name:
                raise InputError(
                    f"{self.origin} has one column for both {places[place]!r} and "
                    f"{column.name!r}. Give each its own."
                )
        return list(places)

    def _by_position(self, wanted: Sequence[Column], kind: str) -> list[int] | None:
        if self.has_header and not self.may_go_by_position:
            return None
        is_named = [self.find(column.name) is not None for column in wanted]
        words = name_key(" ".join(c.name for c in self.columns if not c.name.isdigit()))
        is_mentioned = any(len(c.name) > 2 and name_key(c.name) in words for c in wanted)
        if all(is_named) or (words and (any(is_named) or is_mentioned)):
            return None
        places = [p for p, column in enumerate(self.columns) if column.name != UNNAMED_FIRST]
        if len(places) != len(wanted) and not self.has_header:
            raise InputError(
                f"{self.origin} has no header and {len(places)} columns, but needs "
                f"{len(wanted)}, one for each {kind}: {listed(wanted)}. Give one design to "
                "a row, in that order, or add a header."
            )
        if len(places) != len(wanted):
            return None
        if self.has_header and not all(self.columns[place].name.isdigit() for place in places):
            warnings.warn(
                f"{self.origin} does not name its columns as expected, but as: "
                f"{listed(self.columns)}. They are taken to be, in order: {listed(wanted)}.",
                stacklevel=4,
            )
        return places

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
            place = self.require(name, "objective")[0]
            if place in chosen:
                raise InputError(f"{name!r} is named as an objective twice. Name it once.")
            column = self.columns[place]
            chosen[place] = ObjectiveColumn(column.name, column.units, sense)
        return tuple(chosen.values())

    def values(self, place: int) -> Floats:
        """A column as numbers, with NaN for any cell that is not one."""
        values, start = np.empty(len(self)), 0
        for piece in self.cells.pieces(place):
            values[start : start + len(piece)] = self.notation.read_column(piece)
            start += len(piece)
        return values

    def numbers(self, place: int) -> Floats:
        """A column that must hold a finite number in every row."""
        values = self.values(place)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise self.error(row, place, self.notation.complaint(self.cells.at(row, place)))
        return values

    def take(self, rows: Mask | Indices) -> "Table":
        """Some of the rows, in their order."""
        kept = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(kept) == len(self):  # A long table is spared an index.
            return self
        return replace(self, cells=self.cells.take(kept), row_numbers=self.row_numbers[kept])

    def error(self, row: int, place: int, complaint: str) -> InputError:
        cell, name = self.cells.at(row, place), self.columns[place].name
        held = "is empty" if cell is None else f"holds {cell!r:.60}"
        column = repr(name) if self.has_header else name
        return InputError(
            f"In {self.origin}, row {self.row_numbers[row]}, column {column} {held}. {complaint}"
        )

    @cached_property
    def _indexes(self) -> tuple[dict[str, list[Match]], dict[str, list[Match]]]:
        """The columns by their own names, and by what else they might be called."""
        named: dict[str, list[Match]] = {}
        labelled: dict[str, list[Match]] = {}
        loose: dict[str, list[Match]] = {}
        for place, column in enumerate(self.columns):
            match = place, column.units
            named.setdefault(name_key(column.name), []).append(match)
            others = [column.name, PREFIX.sub("", column.name), *self.aliases.get(place, [])]
            if column.units:
                labelled.setdefault(name_key(column.label), []).append((place, None))
            elif parts := IN_PARENTHESES.fullmatch(column.name):
                labelled.setdefault(name_key(parts["name"]), []).append((place, parts["units"]))
            for key in set(map(loose_key, others)):
                loose.setdefault(key, []).append(match)
        return labelled | named, loose
