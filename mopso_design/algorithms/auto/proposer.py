"""``auto`` as a proposer: a first sample, and then the swarm's children or local steps."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices
from ...data.designs import Designs
from ...pauses import pause
from ..local.moves import is_measurement
from ..operators.sampling import latin_hypercube
from ..protocol import Request, SearchSpace
from .moves import BRED, SAMPLED, SCREENED, Lineage
from .plan import Plan
from .swarm import Swarm

if TYPE_CHECKING:
    from .screening import Screen
    from .turns import LocalTurns

#: How often to breed again for children that were repeats, and then to draw at random.
_BREEDING_TRIES, _RANDOM_TRIES = 3, 12
#: The most steps onto the equalities from one design, and the shortest that is worth a run.
_REPAIR_STEPS, _LEAST_REPAIR = 5, 1e-9


class _Knowledge:
    """What a sequence of finished designs has taught."""

    def __init__(self, space: SearchSpace, plan: Plan, first: Designs, moves: Indices) -> None:
        self.swarm = Swarm(space, first, plan.swarm_size)
        self.lineage = Lineage(first, moves, 2 * max(plan.batch_size, 12))
        self.screen: Screen | None = None
        if plan.screens:
            from .screening import Screen  # Loads SciPy's optimisers.

            self.screen = Screen(space, first, self.swarm.elite)

    def after(self, block: Designs, moves: Indices) -> _Knowledge:
        """A copy that has learnt more. Shallow ones do, as learning replaces what it changes."""
        pause()
        later = copy(self)
        later.swarm, later.screen = self.swarm.copy(), copy(self.screen)
        if (skipped := is_measurement(moves)).any():
            later.swarm.pass_over(int(skipped.sum()))
            if skipped.all():
                return later
            block, moves = block[~skipped], moves[~skipped]
        later.lineage = self.lineage.after(block, moves)
        admitted = later.swarm.admit(block)
        if later.screen is not None:
            origins = later.lineage.origins[-len(block) :]
            later.screen.learn(block, origins, admitted, is_repair=moves >= 0)
        return later


class AutoProposer:
    """Learns from the finished designs in blocks of one batch, however they come in.

    Those that do not fill a block yet are learnt from on a copy, for one request at a time.
    """

    def __init__(self, space: SearchSpace, plan: Plan, seed: int) -> None:
        self._space, self._plan, self._seed = space, plan, seed
        self._knowledge: _Knowledge | None = None
        self._rest, self._rest_moves = space.known[:0], np.empty(0, dtype=int)
        rng = np.random.default_rng(seed)  # Shuffled, in case the run is cut short.
        self._unlisted = None if space.listed is None else rng.permutation(space.listed)
        self._local: LocalTurns | None = None
        if plan.is_local and space.listed is None:
            from .turns import LocalTurns  # Loads SciPy's linear algebra.

            self._local = LocalTurns(space, plan)

    @property
    def has_derivatives(self) -> bool | None:
        return None if self._local is None else self._local.has_derivatives

    def observe(self, finished: Designs, moves: Indices) -> None:
        if self._unlisted is not None:
            return
        if self._local is not None:
            self._local.observe(finished, moves)
        if len(self._rest):
            finished, moves = self._rest + finished, np.concatenate([self._rest_moves, moves])
        start, size = 0, self._plan.batch_size
        if self._knowledge is None and not finished.failed.all():
            wanted = max(self._plan.first_sample, int(finished.failed.argmin()) + 1)
            if self._plan.screens:  # Small batches would take long over many known designs.
                wanted = max(wanted, self._space.n_free)
            if len(finished) >= wanted:
                start = wanted
                self._knowledge = _Knowledge(
                    self._space, self._plan, finished[:start], moves[:start]
                )
        while self._knowledge is not None and start + size <= len(finished):
            block = slice(start, start := start + size)
            self._knowledge = known = self._knowledge.after(finished[block], moves[block])
            if known.screen is not None:
                known.screen.refit_if_due(known.swarm.elite)
        self._rest, self._rest_moves = finished[start:], moves[start:]

    def propose(self, request: Request, rng: Generator) -> tuple[Floats, Indices]:
        batch = _Batch(self._space, request, request.count or self._plan.batch_size)
        if self._unlisted is not None:
            self._list_on(batch)
            return batch.x, batch.moves
        if self._knowledge is None:
            self._sample(batch, request)
        if batch.missing and self._local is not None and self._has_sampled:
            largest = batch.missing if request.count or len(batch.x) else self._plan.largest_batch
            x, moves = self._local.propose(request, batch.missing, largest, rng)
            batch.size = max(batch.size, len(x))
            batch.add(x, moves)
        if batch.missing and (knowledge := self._latest_knowledge()) is not None:
            self._search(batch, knowledge, request, rng)
        for tried in range(_RANDOM_TRIES):
            if not batch.missing:
                break
            # Little is left to try near the front, as happens with discrete variables.
            batch.add(latin_hypercube(self._space.levels, batch.missing + 2**tried - 1, rng), BRED)
        return batch.x, batch.moves

    def _list_on(self, batch: _Batch) -> None:
        while batch.missing and self._unlisted is not None and len(self._unlisted):
            ahead, self._unlisted = np.split(self._unlisted, [batch.missing])
            batch.add(ahead, SAMPLED)

    def _sample(self, batch: _Batch, request: Request) -> None:
        """What is left of one Latin hypercube, which the given designs make smaller."""
        moves = np.concatenate([self._rest_moves, request.pending_moves])
        left = self._plan.first_sample - len(moves)
        if left > 0:
            batch.size = request.count or left
            size = left + int((moves == SAMPLED).sum())
            rng = np.random.default_rng(self._seed)
            sample = self._space.spread(latin_hypercube(self._space.levels, size, rng), rng)
            batch.add(sample[size - left :], SAMPLED)

    @property
    def _has_sampled(self) -> bool:
        """Whether enough of the first sample has finished to go on from."""
        is_enough = 2 * len(self._rest) >= self._plan.first_sample and not self._rest.failed.all()
        return is_enough or self._knowledge is not None

    def _latest_knowledge(self) -> _Knowledge | None:
        rest, moves = self._rest, self._rest_moves
        if self._knowledge is not None:
            return self._knowledge.after(rest, moves) if len(rest) else self._knowledge
        return _Knowledge(self._space, self._plan, rest, moves) if self._has_sampled else None

    def _search(
        self, batch: _Batch, knowledge: _Knowledge, request: Request, rng: Generator
    ) -> None:
        swarm, screen = knowledge.swarm, knowledge.screen
        if swarm.repair is not None:
            misses = knowledge.lineage.unrepaired(request.pending_moves, _REPAIR_STEPS)
            misses = misses[swarm.is_worth_repairing(misses)]
            if screen is not None:  # Too few runs to spend on what an inequality would rule out.
                misses = misses[np.maximum(misses.g, 0).sum(axis=1) <= np.abs(misses.h).sum(axis=1)]
            if len(misses):
                x = swarm.repair.project(misses.x)
                has_moved = np.abs(x - misses.x).max(axis=1) > _LEAST_REPAIR
                batch.add(x[has_moved], misses.id[has_moved])
        if screen is not None and batch.missing:
            batch.add(screen.pick(swarm, batch.missing, request.pending, rng), SCREENED)
        is_stuck = screen is not None and screen.is_stuck
        for tried in range(_BREEDING_TRIES):
            if batch.missing:
                batch.add(swarm.children(batch.missing * 2**tried, rng, is_stuck), BRED)


class _Batch:
    """The new designs found so far for one request."""

    def __init__(self, space: SearchSpace, request: Request, size: int) -> None:
        self.size, self._allowed, self._is_new = size, space.allowed, request.is_new
        self.x, self.moves = request.pending[:0], request.pending_moves[:0]

    @property
    def missing(self) -> int:
        return self.size - len(self.x)

    def add(self, candidates: Floats, moves: Indices | int) -> None:
        x = np.vstack([self.x, self._allowed(candidates)])
        every = np.concatenate([self.moves, np.broadcast_to(moves, len(candidates))])
        kept = np.flatnonzero(self._is_new(x))[: self.size]
        self.x, self.moves = x[kept], every[kept]
