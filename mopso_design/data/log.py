"""Every evaluation of a run: the only lasting state."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Indices, Mask
from .estimates import DETAILS, NONE, Estimates

if TYPE_CHECKING:
    from .design_index import DesignIndex

_CELLS_AHEAD = 2**24


class RunLog:
    """A growing table of designs, indexed by id, that recognises a design it already holds.

    A design is `pending` from when it is given out until its outcome is recorded.

    Attributes:
        asked: The design that was given out, where another was built or measured.
        extra_runs: Model runs that left no row, such as those inside finite differences.
        revision: Goes up when an outcome is taken back, which outdates whatever was derived.
    """

    def __init__(self, n_variables: int, n_responses: int) -> None:
        self.x, self.y = np.empty((0, n_variables)), np.empty((0, n_responses))
        self.details = np.empty(0, dtype=DETAILS)
        self.done, self.pending = np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)
        self.failures: dict[int, str] = {}
        self.folders: dict[int, str] = {}
        self.asked: dict[int, Floats] = {}
        self.size = self.n_done = self.n_pending = self.n_known = self.n_batches = 0
        self.extra_runs = self.revision = 0

    @classmethod
    def of(cls, done: Estimates) -> RunLog:
        history = cls(done.x.shape[1], done.y.shape[1])
        history.insert(done.ids, done.x, done.details)
        history.record(done.ids, done.y, done.failures)
        history.folders.update(done.folders)
        return history

    @property
    def n_runs(self) -> int:
        """The model runs spent."""
        return self.n_done - self.n_known + self.extra_runs

    @property
    def none_succeeded(self) -> bool:
        return len(self.failures) == self.n_done

    @property
    def n_distinct(self) -> int:
        return len(self._index)

    @property
    def repeated_as(self) -> dict[int, int]:
        """For a design that was given out again, the later id."""
        return self._index.repeated_as

    def done_ids(self, since: int = 0) -> Indices:
        return since + np.flatnonzero(self.done[since : self.size])

    def pending_ids(self) -> Indices:
        return np.flatnonzero(self.pending[: self.size if self.n_pending else 0])

    def latest(self, ids: Indices) -> Indices:
        """For each id, that of the last try of the same design."""
        later = self.repeated_as
        while later and not later.keys().isdisjoint(ids.tolist()):
            ids = np.array([later.get(id_, id_) for id_ in ids.tolist()])
        return ids

    def is_new(self, x: Floats) -> Mask:
        """Which rows are neither held already nor a repeat of an earlier row."""
        return self._index.is_new(x)

    def claim(self, x: Floats, most: int, again: bool = False) -> Indices:
        """The id of each row of `x`. Those not held before are now pending, as one batch.

        Stops at the row that would need more than `most` new ids. With `again`, designs that are
        held get a new id too.
        """
        first = self.size
        spare_ids = np.arange(first, first + min(len(x), most))
        self._reserve(first + len(spare_ids), likely=first + most)
        ids, rows = self._index.enter(x, spare_ids, again)
        if len(rows):
            self.size += len(rows)
            new = slice(first, self.size)
            np.add(x.take(rows, axis=0), 0.0, out=self.x[new])  # No -0.0.
            self.details[new] = (self.n_batches, np.nan, NONE, False)
            self.y[new], self.pending[new] = np.nan, True
            self.n_pending += len(rows)
            self.n_batches += 1
        return ids

    def insert(self, ids: Indices, x: Floats, details: np.ndarray) -> None:
        """Hold designs, as pending, under rising ids that were given to them elsewhere."""
        if not len(ids):
            return
        self._reserve(int(ids[-1]) + 1)
        self.size = max(self.size, int(ids[-1]) + 1)
        self.x[ids], self.details[ids], self.pending[ids] = x, details, True
        self.n_pending += len(ids)
        self.n_known += int(details["known"].sum())
        self.n_batches = max(self.n_batches, int(details["batch"].max()) + 1)
        vars(self).pop("_index", None)

    def record(
        self,
        ids: Indices | range | int,
        y: Floats,
        errors: dict[int, str],
        seconds: float | None = None,
    ) -> None:
        """Give pending designs their outcomes. One id, or a range, is quicker than an array."""
        rows = slice(ids.start, ids.stop) if isinstance(ids, range) else ids
        self.y[rows], self.done[rows], self.pending[rows] = y, True, False
        if seconds is not None:
            self.details["seconds"][rows] = seconds
        self.failures.update(errors)
        count = 1 if isinstance(ids, int) else len(ids)
        self.n_done += count
        self.n_pending -= count

    def replace_design(self, id_: int, x: Floats) -> None:
        """Hold the design as it was really built. The one asked for is not asked for again."""
        self.asked.setdefault(id_, self.x[id_].copy())
        self.x[id_] = x

    def reopen(self, ids: Indices) -> None:
        """Take back outcomes that cannot be trusted. The designs are pending again."""
        self.done[ids], self.pending[ids] = False, True
        for id_ in ids.tolist():
            self.failures.pop(id_, None)
            self.folders.pop(id_, None)
        self.n_done -= len(ids)
        self.n_pending += len(ids)
        self.revision += 1

    def before(self, stop: int) -> RunLog:
        """A copy of the rows whose ids are below `stop`."""
        head = RunLog(self.x.shape[1], self.y.shape[1])
        ids = np.flatnonzero((self.done | self.pending)[:stop])
        head.insert(ids, self.as_asked(ids), self.details[ids])
        head.copy_outcomes(self, ids)
        head.size, head.extra_runs = stop, self.extra_runs
        return head

    def as_asked(self, ids: Indices) -> Floats:
        x = self.x[ids]
        for row in np.flatnonzero(np.isin(ids, list(self.asked))) if self.asked else ():
            x[row] = self.asked[int(ids[row])]
        return x

    def copy_outcomes(self, source: RunLog, ids: Indices) -> None:
        """Take what `source` knows of designs that are pending here under the same ids."""
        self.details[ids], self.y[ids] = source.details[ids], source.y[ids]
        self.n_batches = max(self.n_batches, int(self.details["batch"][ids].max(initial=NONE)) + 1)
        ids = ids[source.done[ids]]
        listed = ids.tolist()
        self.record(
            ids, source.y[ids], {i: source.failures[i] for i in listed if i in source.failures}
        )
        self.folders.update({i: source.folders[i] for i in listed if i in source.folders})
        for id_ in source.asked.keys() & listed:
            self.replace_design(id_, source.x[id_])

    def finished(self) -> Estimates:
        ids = self.done_ids()
        rows = slice(len(ids)) if len(ids) == self.size else ids  # A slice shares the memory.
        return Estimates(
            ids,
            self.x[rows],
            self.y[rows],
            dict(self.failures),
            self.details[rows],
            {**self.folders},
        )

    @cached_property
    def _index(self) -> DesignIndex:
        from .design_index import DesignIndex  # Loads the compiler, which a reader does not need.

        index, ids = DesignIndex(), np.flatnonzero((self.done | self.pending)[: self.size])
        index.enter(self.as_asked(ids), ids, again=True)
        return index

    def _reserve(self, rows: int, likely: int = 0) -> None:
        if rows > len(self.done):
            # Rows cost no memory until they are written, and a long stride saves copying them.
            ahead = min(likely, _CELLS_AHEAD // (self.x.shape[1] + self.y.shape[1]))
            capacity = max(rows, 2 * len(self.done), ahead, 1024)
            self.x, self.y, self.details, self.done, self.pending = (
                _grown(array, capacity)
                for array in (self.x, self.y, self.details, self.done, self.pending)
            )


def _grown(array: Floats, rows: int) -> Floats:
    grown = np.zeros((rows, *array.shape[1:]), dtype=array.dtype)
    grown[: len(array)] = array
    return grown
