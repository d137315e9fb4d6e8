"""A table's cells, held in about the space that they take in the file."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Indices
from .files import check_rows
from .numerals import SEPARATOR, is_plain
from .text import unguard_formula

#: Some consecutive cells of one column: texts joined into one, or else an array. A Python string
#: for each cell would take ten times the room.
Chunk = str | NDArray[Any]
Piece = list[str] | NDArray[Any]
_CHUNK_CELLS, _CHUNK_ROWS = 20_000, 200


def cleaned(cell: Any) -> Any:
    """Without the white space around a text, and None if it is empty."""
    if not isinstance(cell, str):
        return cell
    return cell.strip().strip("\ufeff\u200b\x1a") or None


@dataclass(frozen=True, eq=False)
class Cells:
    """Columns of equal length, of which `rows` are in view. An empty cell is None."""

    columns: Sequence[Sequence[Chunk]]
    n_stored: int
    #: In rising order; None for all.
    rows: Indices | None = None

    @classmethod
    def of(cls, columns: Sequence[NDArray[Any]], n_rows: int) -> Cells:
        return cls([[column] for column in columns], n_rows)

    def __len__(self) -> int:
        return self.n_stored if self.rows is None else len(self.rows)

    def column(self, index: int, most: int | None = None) -> list[Any]:
        """The cells of a column, or its first ones."""
        shown = self if most is None else self.take(np.arange(min(most, len(self))))
        return list(shown.map(index, lambda cell: cell, object))

    def at(self, row: int, index: int) -> Any:
        return self.take(np.array([row])).column(index)[0]

    def beside(self, column: NDArray[Any]) -> Cells:
        return replace(self, columns=[*self.columns, [column]])

    def take(self, rows: Indices) -> Cells:
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def pieces(self, index: int) -> Iterator[Piece]:
        """A column bit by bit. Texts in a list are as the file has them, spaces included."""
        start = 0
        for chunk in self.columns[index]:
            if self.rows is not None and (not len(self.rows) or start > self.rows[-1]):
                return
            size = chunk.count(SEPARATOR) + 1 if isinstance(chunk, str) else len(chunk)
            first, start = start, start + size
            wanted = np.arange(size)
            if self.rows is not None:
                wanted = self.rows[slice(*np.searchsorted(self.rows, [first, start]))] - first
            if len(wanted) and isinstance(chunk, str):
                texts = chunk.split(SEPARATOR)
                yield texts if len(wanted) == size else [texts[row] for row in wanted.tolist()]
            elif not isinstance(chunk, str):
                yield chunk[wanted]

    def map(self, index: int, function: Callable[[Any], Any], dtype: Any) -> NDArray[Any]:
        """A function of each cell of a column. It is called once for texts that repeat."""
        mapped, start = np.empty(len(self), dtype), 0
        for piece in self.pieces(index):
            if isinstance(piece, list):
                texts = dict.fromkeys(piece)
                known = {t: function(unguard_formula(cleaned(t) or "") or None) for t in texts}
                values: Iterator[Any] = map(known.__getitem__, piece)
            else:
                values = map(function, piece.tolist())
            mapped[start : start + len(piece)] = np.fromiter(values, dtype, len(piece))
            start += len(piece)
        return mapped

    def has_words(self, index: int) -> bool:
        """Whether a column may hold anything but numbers and empty cells."""
        return any(
            not is_plain(chunk)
            if isinstance(chunk, str)
            else chunk.dtype.kind not in "iufb" and any(isinstance(cell, str) for cell in chunk)
            for chunk in self.columns[index]
        )


class ColumnBuilder:
    """Turns rows, as they are read, into `Cells` of the columns at `indices` in them."""

    def __init__(self, origin: str, indices: list[int], is_text: bool) -> None:
        self._origin, self._indices, self._is_text = origin, indices, is_text
        self._chunk_rows = max(_CHUNK_CELLS // (indices[-1] + 1), _CHUNK_ROWS)
        self._columns: list[list[Chunk]] = [[] for _ in indices]
        self._rows: list[Sequence[Any]] = []
        self._numbers = array("q")

    def __len__(self) -> int:
        return len(self._numbers)

    def append(self, number: int, cells: Sequence[Any]) -> None:
        self._rows.append(cells)
        self._numbers.append(number)
        if len(self._rows) == self._chunk_rows:
            self._pack()

    def finish(self) -> tuple[Cells, Indices]:
        """With the rows' numbers."""
        if self._rows:
            self._pack()
        return Cells(self._columns, len(self)), np.array(self._numbers, dtype=int)

    def _pack(self) -> None:
        check_rows(self._origin, len(self))
        columns = list(zip(*self._rows, strict=False))
        for index, chunks in zip(self._indices, self._columns, strict=True):
            cells = columns[index]
            if not self._is_text:
                chunks.append(np.array(cells, dtype=object))
            else:
                chunks.append(SEPARATOR.join([c or "" for c in cells] if None in cells else cells))
        self._rows = []
