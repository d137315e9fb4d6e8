"""Letting an algorithm for exact results work on the means of repeats."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...data.confidence import ROUND_OFF
from ...data.estimates import Source, State
from ...data.log import RunLog
from ..ledger import Ledger
from ..proposing import DesignSource


def repeated_ids(ledger: Ledger, ids: Indices) -> Indices:
    """For each of these runs, the first run of its design. It may be the run itself.

    The design counts as it was asked for, so a repeat stays one if it is then built differently.
    """
    log, x = ledger.log, ledger.log.x[ids]
    for row in np.flatnonzero(np.isin(ids, list(log.asked))):
        x[row] = log.asked[ids[row]]
    found = ledger.index.find(x)
    return np.where(found < 0, ids, np.minimum(found, ids))


class Repeats:
    """A ledger's runs, counted by design.

    Attributes:
        first: Each design's first run. The other arrays follow its order.
        design: For each run, the index of its design.
        n_given, n_pending, n_results: Each design's runs: all, the pending, and the successful.
        succeeded: The indices of the designs that have a result.
        differ: Whether the results of any design differ.
        n_agreeing: How many designs have several results.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._log = ledger, ledger.log
        self._first_of_run = np.empty(0, dtype=int)
        self.differ = False

    def update(self) -> None:
        log, new = self._log, np.arange(len(self._first_of_run), self._log.size)
        first = np.append(self._first_of_run, repeated_ids(self._ledger, new))
        while (first != first[first]).any():  # A repeat of a retry
            first = first[first]
        self._first_of_run, is_first = first, first == np.arange(log.size)
        self.first, self.design = np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first]
        state = log.state[: log.size]
        self._results = np.flatnonzero((state == State.DONE) & ~np.isnan(log.y[: log.size, 0]))
        self.n_given = self._count(state != State.WITHDRAWN)
        self.n_pending, self.n_results = (
            self._count(state == State.PENDING),
            self._count(self._results),
        )
        self.succeeded = np.flatnonzero(self.n_results)
        self.n_agreeing = int((self.n_results > 1).sum())
        is_free = log.source[: log.size] >= Source.KNOWN
        self.is_free, self.n_spent_before = is_free[self.first], np.cumsum(~is_free)[self.first]
        if not self.differ:
            runs = self._results[self.n_results[self.design[self._results]] > 1]
            runs = runs[np.argsort(self.design[runs], kind="stable")]
            y = log.y[runs, : self._ledger.schema.n_judged]
            agrees = np.isclose(y[1:], y[:-1], rtol=ROUND_OFF, atol=0)
            self.differ = not agrees[np.diff(self.design[runs]) == 0].all()

    def owed(self, wanted: Indices) -> Indices:
        """An id for each run that a design with a result lacks, to have as many as `wanted`."""
        lacking = np.maximum(wanted - self.n_given, 0) * (self.n_results > 0)
        return np.repeat(self.first, lacking)

    def means(self, designs: Indices, wanted: Indices) -> Floats:
        """Of each design's first results, so that later repeats change nothing, or NaN."""
        runs = self._results[np.isin(self.design[self._results], designs)]
        runs = runs[np.argsort(self.design[runs], kind="stable")]
        owner = self.design[runs]
        runs = runs[np.arange(len(runs)) - np.searchsorted(owner, owner) < wanted[owner]]
        rows, totals = (
            np.searchsorted(designs, self.design[runs]),
            np.zeros_like(self._log.y[designs]),
        )
        np.add.at(totals, rows, self._log.y[runs])
        counts = np.bincount(rows, minlength=len(designs))
        return np.asarray(totals / np.where(counts, counts, np.nan)[:, None])

    def _count(self, runs: Mask | Indices) -> Indices:
        return np.bincount(self.design[runs], minlength=len(self.first))


class Averaged:
    """An algorithm at work on a ledger of its own, which has one exact run for each design.

    That ledger is never stored, because it follows from the study's.
    """

    def __init__(
        self,
        ledger: Ledger,
        repeats: Repeats,
        budget: int,
        new_source: Callable[[Ledger], DesignSource],
    ) -> None:
        self._log, self._repeats, self._new_source = ledger.log, repeats, new_source
        start = int(np.searchsorted(repeats.first, ledger.meta["search_start"]))
        self._own = Ledger(
            ledger.schema,
            ledger.region,
            replace(ledger.options, max_evaluations=budget, noisy=False, given={}),
            RunLog(ledger.log.x.shape[1], ledger.log.y.shape[1]),
            ledger.meta | {"options": {}, "search_start": start},
        )
        self._source: DesignSource | None = None

    @property
    def ending(self) -> str | None:
        return self._own.ending or (None if self._source is None else self._source.ending)

    def ask(self, wanted: Indices, is_final: bool, count: int | None) -> tuple[Floats, Indices]:
        """New designs and their moves, which the caller must give out.

        Args:
            wanted: How many runs make each design's mean.
            is_final: Whether that is known yet.
        """
        self._catch_up(wanted, is_final)
        self._source = self._source or self._new_source(self._own)
        ids = self._source.ask(count)
        return self._own.log.x[ids], self._own.log.details["move"][ids]

    def _catch_up(self, wanted: Indices, is_final: bool) -> None:
        log, own, repeats = self._log, self._own.log, self._repeats
        new = repeats.first[own.size :]
        for ids in np.split(new, 1 + np.flatnonzero(np.diff(log.details["batch"][new]))):
            if len(ids):
                source = Source.KNOWN if log.source[ids[0]] >= Source.KNOWN else Source.MODEL
                own.add(log.x[ids], moves=log.details["move"][ids], source=source)
        rows = own.pending_ids()
        rows = rows[rows < len(wanted)]
        has_failed = repeats.n_results[rows] == 0
        is_complete = is_final & (repeats.n_given[rows] >= wanted[rows])
        is_over = (repeats.n_pending[rows] == 0) & (has_failed | is_complete)
        if len(rows := rows[is_over]):
            y, first = repeats.means(rows, wanted), repeats.first[rows]
            for row, id_ in zip(
                rows[built := np.isin(first, list(log.asked))], first[built], strict=True
            ):
                own.fill(row, log.x[id_], own.y[row])
            own.finish(rows.tolist(), y, dict.fromkeys(np.flatnonzero(np.isnan(y[:, 0])), ""))
        own.unsaved.clear()
