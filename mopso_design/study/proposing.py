"""The one protocol by which a study asks for designs, and its form for a `Proposer`."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..algorithms.protocol import Proposer, Request, SearchSpace
from ..arrays import Indices
from .ledger import Ledger
from .view import SearchView


class DesignSource(Protocol):
    """An algorithm at work on a ledger. It is made anew when the log's `revision` changes.

    Attributes:
        ending: Why the algorithm has no more designs to give, once that is so.
    """

    ending: str | None

    def ask(self, count: int | None) -> Indices:
        """Claim up to `count` new designs, by default a batch. It gives none if it must wait."""

    def front(self) -> Indices | None:
        """The ids that the algorithm offers as its answer, or None to choose among all."""


class Proposals:
    """Shows a proposer what has finished, and asks it for more.

    Args:
        differentiates: Whether the designs will be differentiated if their moves ask for that.
    """

    def __init__(
        self,
        ledger: Ledger,
        new_proposer: Callable[[SearchSpace, int], Proposer],
        differentiates: bool,
    ) -> None:
        self._ledger, self._new_proposer = ledger, new_proposer
        self._differentiates = differentiates
        self._view, self._n_seen = SearchView(ledger), 0
        self._shown_under: Any = None
        self.ending: str | None = None

    def ask(self, count: int | None) -> Indices:
        ledger, log, region = self._ledger, self._ledger.log, self._ledger.region
        if ledger.ending:
            return np.empty(0, dtype=int)
        self._catch_up()
        verdict = self._proposer.has_derivatives
        if verdict is not None and verdict != ledger.meta.get("derivatives"):
            ledger.note(derivatives=verdict)
        pending = log.nominal(log.pending_ids())
        request = Request(
            count and min(count, ledger.remaining),
            pending,
            region.cube.encode(log.x[pending]),
            log.details["move"][pending],
            lambda unit: ledger.is_new(region.decode(unit)),
        )
        # The same log gives the same designs, in whichever process.
        rng = np.random.default_rng([ledger.meta["seed"], log.size])
        unit, moves = self._proposer.propose(request, rng)
        self.ending = None if len(unit) else "stalled"
        return ledger.claim(region.allowed(unit)[1], moves=moves) if len(unit) else pending[:0]

    def front(self) -> None:
        return None

    def _catch_up(self) -> None:
        """Show the new results, or make the proposer anew if what it was shown no longer holds."""
        log, view = self._ledger.log, self._view
        ids, self._n_seen = log.since(self._n_seen), log.n_done
        view.see(ids)
        # A listed design that was built differently must go back on the list.
        n_unbuilt = 0 if self._ledger.listing is None else len(log.asked)
        premises = view.watch.findings, log.n_free, n_unbuilt
        if premises != self._shown_under or not self._scaling.is_settled:
            ids, self._shown_under = log.done_ids(), premises
            self._start_again(ids)
        designs = view.look_up(ids, self._scaling.frozen())
        self._proposer.observe(designs, log.details["move"][designs.id])

    def _start_again(self, ids: Indices) -> None:
        """The constraints' scales come from the first batches, whatever has finished since."""
        view, batches = self._view, self._ledger.log.details["batch"][ids]
        self._scaling = view.new_scaling()
        for batch in np.unique(batches):
            if self._scaling.is_settled:
                break
            view.look_up(ids[batches == batch], self._scaling)
        space = view.space(derivatives_by=self._scaling.frozen() if self._differentiates else None)
        self._proposer = self._new_proposer(space, self._ledger.meta["seed"])
