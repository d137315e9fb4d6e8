"""Finding the runs of a design in a log."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Indices, Mask
from .estimates import State
from .log import RunLog

if TYPE_CHECKING:
    from .id_table import IdTable


class DesignIndex:
    """Follows a log, and knows the first nominal run of each design and its repeats.

    Args:
        rounded: Maps designs that count as one to the same values. By default only equal ones do.
        built_only: Whether a design counts only while a valid run holds it. Otherwise it also
            counts if it was withdrawn, or given out and then built differently.
    """

    def __init__(
        self,
        log: RunLog,
        rounded: Callable[[Floats], Floats] | None = None,
        built_only: bool = False,
    ) -> None:
        self.log, self._rounded, self._built_only = log, rounded, built_only
        self.clear()

    def clear(self) -> None:
        """Forget the log. It is read again when it is next needed."""
        self._first: IdTable | None = None
        #: For each run of a design that has several, the ids of them all.
        self._repeats: dict[int, list[int]] = {}
        self._size, self._version = 0, (self.log.revision, len(self.log.asked))

    def __len__(self) -> int:
        """The number of distinct designs."""
        return self._read_on().size

    def find(self, x: Floats) -> Indices:
        """The id of each design's first run, or -1."""
        return self._read_on().find(self._keys(x))

    def is_new(self, x: Floats) -> Mask:
        """Which designs are neither in the log nor a repeat of an earlier row."""
        keys, rows = self._keys(x), np.arange(len(x))
        return np.asarray(
            (self._read_on().find(keys) < 0) & (_new_table().enter(keys, rows)[0] == rows)
        )

    def assign(self, x: Floats, most: int) -> tuple[Indices, list[int]]:
        """Each design's id, and the rows that got new ones. The caller must log those rows.

        It stops at the first design that would need more than `most` new ids.
        """
        table, size = self._read_on(), self._size
        ids, rows = table.enter(self._keys(x), np.arange(size, size + min(most, len(x))), True)
        self._size += len(rows)
        return ids if len(rows) < most else ids[np.minimum.accumulate(ids) >= 0], rows.tolist()

    def runs_of(self, id_: int) -> list[int]:
        """Every run of the same design, in order."""
        self._read_on()
        return self._repeats.get(id_) or [id_]

    def deciding_runs(self, ids: Indices) -> Indices:
        """For each design, its first run that has not failed, or else its last one."""
        self._read_on()
        if not self._repeats or self._repeats.keys().isdisjoint(ids.tolist()):
            return ids
        log = self.log

        def deciding(runs: list[int]) -> int:
            valid = [run for run in runs if log.state[run] != State.WITHDRAWN] or runs
            return next((run for run in valid if run not in log.failures), valid[-1])

        return np.array([deciding(self._repeats.get(id_, [id_])) for id_ in ids.tolist()])

    def _read_on(self) -> IdTable:
        log = self.log
        if self._version != (log.revision, len(log.asked)):
            self.clear()
        if (table := self._first) is None:
            table = self._first = _new_table()
        if self._size < log.size:
            state = log.state[self._size : log.size]
            is_held = (state != State.ABSENT) & ~(self._built_only & (state == State.WITHDRAWN))
            ids = log.nominal(self._size + np.flatnonzero(is_held))
            firsts = table.enter(self._keys(log.x[ids]), ids)[0]
            for id_, first in np.column_stack([ids, firsts])[firsts != ids].tolist():
                self._repeats[id_] = self._repeats.setdefault(first, [first])
                self._repeats[id_].append(id_)
            if log.asked and not (self._size or self._built_only):
                table.enter(self._keys(np.array([*log.asked.values()])), np.array([*log.asked]))
            self._size = log.size
        return table

    def _keys(self, x: Floats) -> Floats:
        return x if self._rounded is None else self._rounded(x)


def _new_table() -> IdTable:
    from .id_table import IdTable  # Loads the compiler, which reading a stored run does not need.

    return IdTable()
