"""Finding the runs of a design in a log."""

from collections.abc import Callable
from itertools import count

import numpy as np

from ..arrays import Floats, Indices, Mask
from .estimates import State
from .log import RunLog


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
        self._first: dict[int, int] = {}
        #: For each run of a design that has several, the ids of them all.
        self._repeats: dict[int, list[int]] = {}
        self._size, self._version = 0, (self.log.revision, len(self.log.asked))

    def __len__(self) -> int:
        """The number of distinct designs."""
        return len(self._read_on())

    def find(self, x: Floats) -> Indices:
        """The id of each design's first run, or -1."""
        first = self._read_on()
        return np.array([first.get(key, -1) for key in self._keys(x)], dtype=int)

    def is_new(self, x: Floats) -> Mask:
        """Which designs are neither in the log nor a repeat of an earlier row."""
        first, rows = self._read_on(), dict[int, int]()
        keys = enumerate(self._keys(x))
        return np.array(
            [k not in first and rows.setdefault(k, row) == row for row, k in keys], bool
        )

    def assign(self, x: Floats, most: int) -> tuple[Indices, list[int]]:
        """Each design's id, and the rows that got new ones. The caller must log those rows.

        It stops at the first design that would need more than `most` new ids.
        """
        # These loops run inside the interpreter's C code, as they cost more than a cheap model.
        first, keys, size = self._read_on(), self._keys(x), self._size
        ids = np.fromiter(map(first.setdefault, keys, count(size)), int, len(keys))
        is_new = ids == np.arange(size, size + len(keys))
        new_rows, stop = is_new.nonzero()[0], None
        if len(new_rows) < len(keys):  # Close the gaps that the repeats left in the ids.
            is_here = ids >= size
            ids[is_here] = size - 1 + is_new.cumsum()[ids[is_here] - size]
            gap = int(is_new.argmin())
            first.update(zip(keys[gap:], ids[gap:].tolist(), strict=True))
        if len(new_rows) > most:
            for row in new_rows[most:]:
                del first[keys[row]]
            new_rows, stop = new_rows[:most], new_rows[most]
        self._size += len(new_rows)
        return ids[:stop], new_rows.tolist()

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

    def _read_on(self) -> dict[int, int]:
        log = self.log
        if self._version != (log.revision, len(log.asked)):
            self.clear()
        if self._size < log.size:
            state = log.state[self._size : log.size]
            is_held = (state != State.ABSENT) & ~(self._built_only & (state == State.WITHDRAWN))
            ids = log.nominal(self._size + np.flatnonzero(is_held)).tolist()
            for id_, key in zip(ids, self._keys(log.x[ids]), strict=True):
                if (first := self._first.setdefault(key, id_)) != id_:
                    self._repeats[id_] = self._repeats.setdefault(first, [first])
                    self._repeats[id_].append(id_)
            if log.asked and not (self._size or self._built_only):
                asked = self._keys(np.array(list(log.asked.values())))
                self._first = dict(zip(asked, log.asked, strict=True)) | self._first
            self._size = log.size
        return self._first

    def _keys(self, x: Floats) -> list[int]:
        """A 64-bit hash of each design, which takes far less memory than its values."""
        values = np.add(x if self._rounded is None else self._rounded(x), 0.0, order="C")
        return list(map(hash, values.view(f"V{8 * x.shape[1]}").ravel().tolist()))
