"""Keeping stand-ins and round-off from a search, whose scales they would spoil."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..data.log import RunLog
from ..problem.schema import Schema
from .outliers import HUGE, compress_extremes
from .penalties import N_DECISIVE, SMALLEST, as_failures, magnitudes, thresholds
from .round_off import is_constant


class Findings(NamedTuple):
    #: For each objective and constraint, the size from which on a value is a stand-in.
    thresholds: list[float]
    #: By its place, the value of each objective that varies by round-off alone.
    levels: dict[int, float]


class ResponseWatch:
    """Follows a growing history. What it finds depends on the designs, not on when it looked."""

    #: What has been read: the ids below `_size` but for `_awaited`, which are `_n_done` in all.
    _awaited: Indices
    _size: int
    _n_done: int

    def __init__(self, schema: Schema, history: RunLog) -> None:
        self._schema = schema
        self._start_on(history)

    def findings(self, history: RunLog) -> Findings:
        if history is not self._history or history.revision != self._revision:
            self._start_on(history)
        if history.n_done != self._n_done:
            unread = np.concatenate([self._awaited, np.arange(self._size, history.size)])
            done = history.done[unread]
            self._awaited, self._size, self._n_done = unread[~done], history.size, history.n_done
            ids = unread[done]
            self._findings = Findings(self._thresholds_after(ids), self._levels_after(ids))
        return self._findings

    def responses(self, history: RunLog, ids: Indices) -> Floats:
        """Those of finished designs, with stand-ins as failures, and none that could overflow."""
        y, (least, levels) = history.y.take(ids, axis=0), self.findings(history)
        for place, level in levels.items():
            y[~np.isnan(y[:, place]), place] = level
        if min(least) < np.inf:
            y = as_failures(self._schema, y, magnitudes(y[:, : len(least)]) >= least)
        return compress_extremes(y) if self._has_huge else y

    def _start_on(self, history: RunLog) -> None:
        n_judged = self._schema.n_judged
        self._history, self._revision = history, history.revision
        self._awaited, self._size, self._n_done = np.empty(0, dtype=int), 0, 0
        self._findings = Findings([np.inf] * n_judged, {})
        self._has_large = self._has_huge = False
        #: Each column's largest sizes, rising and each at most twice.
        self._largest = np.full((2 * N_DECISIVE, n_judged), -1.0)
        #: The values of each objective that has not varied yet, and the first design to give any.
        self._flat = {place: np.empty(0) for place in range(len(self._schema.objectives))}
        self._first_id = np.iinfo(int).max

    def _thresholds_after(self, ids: Indices) -> list[float]:
        values = self._history.y.take(ids, axis=0)[:, : self._schema.n_judged]
        if not self._has_large:  # Until there may be a stand-in, the sizes need not be ranked.
            if not np.count_nonzero(np.abs(values) >= SMALLEST):
                return self._findings.thresholds
            self._has_large = True
            values = self._history.y[self._history.done_ids(), : self._schema.n_judged]
        if not np.count_nonzero(np.abs(values) > self._largest[0]):
            return self._findings.thresholds
        pool = np.sort(np.vstack([self._largest, magnitudes(values)]), axis=0)
        pool[2:][pool[2:] == pool[:-2]] = -1
        self._largest = np.sort(pool, axis=0)[-len(self._largest) :]
        self._has_huge = bool(self._largest[-1].max() > HUGE)
        return list(thresholds(self._largest).tolist())

    def _levels_after(self, ids: Indices) -> dict[int, float]:
        y = self._history.y
        if self._flat and len(ids := ids[~np.isnan(y[ids, 0])]):
            self._first_id = min(self._first_id, int(ids.min()))
            seen = {place: np.union1d(old, y[ids, place]) for place, old in self._flat.items()}
            self._flat = {place: values for place, values in seen.items() if is_constant(values)}
        noisy = [place for place, values in self._flat.items() if len(values) > 1]
        return {place: float(y[self._first_id, place]) for place in noisy}
