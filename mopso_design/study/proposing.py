"""The two shapes of algorithm, behind one way of asking for designs."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.random import Generator

from ..algorithms.archives.archive import Archive
from ..algorithms.papers.published import PublishedAlgorithm
from ..algorithms.protocol import Algorithm, Proposer, Request, Search, SearchSpace
from ..arrays import Floats, Indices
from ..data.designs import Designs
from ..errors import InputError
from ..fronts.watch import Findings
from .trials import RunEnded, Trials

#: A generator that proposes only known designs this many times in a row has nothing left to try.
_IDLE_GENERATIONS = 200


class DesignSource(Protocol):
    def ask(self, count: int | None) -> Indices:
        """Claim up to `count` new designs, by default a batch. Empty if it must wait."""

    def archive(self) -> Archive | None:
        """The designs that the algorithm itself offers as its answer, if it does."""


class Proposals:
    """Shows a proposer what has finished, and asks it for more.

    It is made afresh from the history whenever what it has been shown no longer holds.
    """

    def __init__(
        self,
        trials: Trials,
        new_proposer: Callable[[Designs], Proposer],
        seed: int,
    ) -> None:
        self._trials, self._new_proposer, self._seed = trials, new_proposer, seed
        self._rebuild()

    def ask(self, count: int | None) -> Indices:
        trials = self._trials
        history, region = trials.history, trials.region
        trials.check_limits()
        if self._premises != self._shown_under or not self._scaling.is_settled:
            self._rebuild()
        else:
            unseen = np.concatenate([self._awaited, np.arange(self._size, history.size)])
            self._show(unseen[history.done[unseen]])
        request = Request(
            count and min(count, trials.remaining),
            self._awaited,
            region.cube.encode(history.x[self._awaited]),
            history.details["move"][self._awaited],
            trials.is_new,
        )
        # The same history gives the same designs, in whichever process.
        rng = np.random.default_rng([self._seed, history.size])
        unit, moves = self._proposer.propose(request, rng)
        if not len(unit):
            raise RunEnded("stalled")
        return trials.claim(region.allowed(unit)[1], moves=moves)

    def archive(self) -> None:
        return None

    @property
    def _premises(self) -> tuple[int, Findings]:
        return self._trials.history.revision, self._trials.findings

    def _rebuild(self) -> None:
        """The constraints' scales come from the first batches, whatever has finished since."""
        trials, history = self._trials, self._trials.history
        ids, self._scaling = history.done_ids(), trials.new_scaling()
        batches = history.details["batch"][ids]
        for batch in np.unique(batches):
            if self._scaling.is_settled:
                break
            trials.look_up(ids[batches == batch], self._scaling)
        frozen = self._scaling.frozen()
        self._proposer = self._new_proposer(trials.look_up(ids[:0], frozen))
        self._shown_under = self._premises
        self._show(ids)

    def _show(self, ids: Indices) -> None:
        history = self._trials.history
        designs = self._trials.look_up(ids, self._scaling.frozen())
        self._proposer.observe(designs, history.details["move"][designs.id])
        self._awaited, self._size = history.pending_ids(), history.size


class Generations:
    """Hands out a generator's generation, and sends it back once all of it has finished."""

    def __init__(
        self, trials: Trials, algorithm: Algorithm, space: SearchSpace, rng: Generator
    ) -> None:
        self._trials, self._name = trials, type(algorithm).__name__
        self._archive: Archive | None = None
        if isinstance(algorithm, PublishedAlgorithm):
            self._archive = algorithm.new_archive(space)
            self._search: Search = algorithm.steer(space, self._archive, rng)
        else:
            self._search = algorithm.search(space, rng)
        self._n_idle, self._has_ended = 0, False
        #: The generation's designs, and the ids of those handed out so far.
        self._x, self._ids = space.known.x[:0], space.known.id[:0]
        self._send(None)

    def ask(self, count: int | None) -> Indices:
        trials = self._trials
        while self._advance():
            first = trials.history.size
            claimed = trials.claim(self._x[len(self._ids) :], count)
            self._ids = np.concatenate([self._ids, claimed]) if len(self._ids) else claimed
            if trials.history.size > first:
                self._n_idle = 0
                return np.arange(first, trials.history.size)
            self._n_idle += 1
            if self._n_idle == _IDLE_GENERATIONS:
                raise RunEnded("stalled")
        trials.check_limits()
        if self._has_ended:
            raise RunEnded("completed")
        return self._ids[:0]

    def archive(self) -> Archive | None:
        if self._archive is None:
            return None
        archive = self._archive.copy()
        self._evict_penalties(archive)
        archive.add(self._trials.known(since=self._first_id))  # What it has not been sent.
        return archive

    def _advance(self) -> bool:
        """Move on if the generation has finished. Returns whether there is any to hand out."""
        trials, history = self._trials, self._trials.history
        if not self._has_ended and len(self._ids) == len(self._x):
            ids = history.latest(self._ids)
            if history.n_pending and history.pending[ids].any():
                return False
            if history.asked:  # Some may have been built otherwise than proposed.
                built = np.isin(ids, list(history.asked))
                self._unit[built] = trials.cube.encode(history.x[ids[built]]).clip(0, 1)
            if self._archive is not None:
                self._evict_penalties(self._archive)
            self._send(trials.scaling.designs(ids, self._unit, trials.responses(ids)))
        return not self._has_ended

    def _evict_penalties(self, archive: Archive) -> None:
        """One that joined the archive before it was recognised would set its scale for good."""
        if min(self._trials.findings.thresholds) == np.inf:
            return
        real = ~np.isnan(self._trials.responses(archive.designs.id)[:, 0])
        if not real.all():
            archive.designs = archive.designs[real]
            if not real.any():
                archive.add(self._trials.known().distinct()[-archive.capacity :])

    def _send(self, designs: Designs | None) -> None:
        self._first_id, self._ids = self._trials.history.size, np.empty(0, dtype=int)
        try:
            proposal = next(self._search) if designs is None else self._search.send(designs)
        except StopIteration:
            self._has_ended = True
            return
        self._unit, self._x = self._trials.region.allowed(self._checked(proposal))

    def _checked(self, proposal: Floats) -> Floats:
        unit, width = np.array(proposal, dtype=float), len(self._trials.cube.free)
        if unit.shape[1:] != (width,) or not len(unit) or not (unit.min() >= 0 and unit.max() <= 1):
            raise InputError(
                f"{self._name}.search must yield matrices with {width} columns and values from 0 "
                f"to 1. It yielded {unit!r:.200}."
            )
        return unit
