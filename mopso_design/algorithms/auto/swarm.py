"""The designs that guide ``auto``, and how a new batch is made from them and joins them."""

from copy import copy
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices, Mask
from ...data.designs import Designs
from ...fronts.dominance import dominates, pareto_ranks
from ..archives.archive import ConstrainedArchive
from ..archives.contribution import by_contribution, fittest
from ..protocol import SearchSpace
from .breeding import Style, breed, close_in, on_levels
from .repair import Repair

#: The archive starts at this share of its size, which converges faster, and is full by `_GROWN`.
_FIRST_SHARE, _GROWN, _SMALLEST = 0.2, 0.8, 20
#: The scouts' share of each batch. They ignore the constraints up to the first fraction of the
#: budget, feel them more and more up to the second, and then retire.
_SCOUT_SHARE, _SCOUTING = 0.3, (0.3, 0.7)
#: Probes are long up to this part of the budget, and short after it.
_POLISHING_FROM = 0.7
_STYLE = Style(shares=(0.55, 0.22, 0.23), mirrored=0.75, probe=(-1.5, 0))
#: A search that cannot get feasible is on a plateau or in a local hollow, which long probes leave.
_STUCK_STYLE = Style(shares=(0.35, 0.1, 0.55), mirrored=0.4, probe=(-1.5, 0))
_OF_EACH_KIND = 3
_REMEMBERED_BATCHES = 30


class Swarm:
    """C-AgMOPSO's archive, with scouts that cross infeasible regions for it."""

    def __init__(self, space: SearchSpace, first: Designs, size: int) -> None:
        self._space, self._size = space, size
        self._archive = ConstrainedArchive(by_contribution, size, first)
        self._n_seen = len(first)
        self._scouts = self.elite if space.n_constraints else first[:0]
        self._past = [self.elite.x]
        self._widest_slack: float | None = None
        movable = space.levels == 0
        self.repair = Repair(first, movable) if first.h.shape[1] and movable.any() else None

    def copy(self) -> "Swarm":
        twin = copy(self)
        twin._archive, twin.repair = copy(self._archive), copy(self.repair)
        return twin

    @property
    def elite(self) -> Designs:
        return self._archive.designs

    @property
    def _progress(self) -> float:
        """The share of the model runs that is spent."""
        free = self._space.n_free
        return max(self._n_seen - free, 0) / (self._space.budget - free)

    def children(self, count: int, rng: Generator, is_stuck: bool = False) -> Floats:
        n_scouted = rng.binomial(count, _SCOUT_SHARE) if len(self._scouts) else 0
        style = _STYLE if self._progress < _POLISHING_FROM else replace(_STYLE, probe=(-4, -1))
        style = _STUCK_STYLE if is_stuck else style
        own = self.children_of(self.elite, count - n_scouted, style, rng)
        x = np.vstack([own, self.children_of(self._scouts, n_scouted, style, rng)])
        return x if self.repair is None else self.repair.project(x)

    def children_of(self, members: Designs, count: int, style: Style, rng: Generator) -> Floats:
        if not count:
            return members.x[:0]
        past = self._past[rng.integers(len(self._past))]
        return self._on_levels(*breed(members, past, count, style, rng), rng)

    def around(self, leaders: Floats, count: int, rng: Generator) -> Floats:
        return self._on_levels(*close_in(leaders, count, rng), rng)

    def scattered(self, count: int, rng: Generator) -> Floats:
        x = rng.random((count, self._space.n_variables))
        return self._on_levels(x, x, rng)

    def _on_levels(self, x: Floats, parents: Floats, rng: Generator) -> Floats:
        return on_levels(x, parents, self._space.levels, self._space.categorical, rng)

    def is_worth_repairing(self, designs: Designs) -> Mask:
        """Which designs miss an equality, and are not behind the front already."""
        front = self.elite.f[self.elite.feasible]
        misses = designs.violation > np.maximum(designs.g, 0).sum(axis=1) * (1 + 1e-9)
        return np.asarray(misses & ~np.any(dominates(front, designs.f[:, None]), axis=1))

    def pass_over(self, count: int) -> None:
        """Count runs that it is not shown."""
        self._n_seen += count

    def admit(self, batch: Designs) -> Mask:
        """Update the archive and the scouts. Returns which designs have joined the archive."""
        if self.repair is not None:
            self.repair.learn(batch)
        progress = self._progress
        share = _FIRST_SHARE + (1 - _FIRST_SHARE) * min(progress / _GROWN, 1) ** 2
        self._archive.capacity = max(round(share * self._size), min(_SMALLEST, self._size))
        self._past = [*self._past[1 - _REMEMBERED_BATCHES :], self.elite.x]
        if self._space.levels.any():
            pool, self._archive.designs = (self.elite + batch).distinct(), batch[:0]
            self._archive.add(_few_of_each_kind(pool, self._space.levels, self._archive.capacity))
        else:
            self._archive.add(batch)
        if len(self._scouts):
            self._update_scouts(batch, progress)
        self._n_seen += len(batch)
        return np.asarray((batch.id[:, None] == self.elite.id).any(axis=1))

    def _update_scouts(self, batch: Designs, progress: float) -> None:
        pool = (self._scouts + batch).distinct()
        violation = np.maximum(pool.g, 0).sum(axis=1) + np.abs(pool.h).sum(axis=1)
        start, end = _SCOUTING
        slack = np.inf
        if progress > start:
            if self._widest_slack is None:
                self._widest_slack = violation[: len(self._scouts)].max()
            slack = self._widest_slack * ((end - progress) / (end - start)) ** 3
        relaxed = replace(pool, violation=np.maximum(violation - slack, 0))
        self._scouts = fittest(relaxed, self._archive.capacity) if progress < end else pool[:0]


def _few_of_each_kind(pool: Designs, levels: Indices, capacity: int) -> Designs:
    """Limit the dominated designs that share their discrete values.

    Near-copies of one good combination would otherwise crowd out another before its continuous
    variables were tuned.
    """
    cells = np.floor(pool.x * levels)[:, levels > 0]
    kinds = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    ranks = np.full(len(pool), len(pool))
    ranks[pool.feasible] = pareto_ranks(pool.f[pool.feasible])
    order = np.lexsort((pool.violation, ranks, kinds))
    place = np.arange(len(pool)) - np.searchsorted(kinds[order], kinds[order])
    allowed = max(capacity // (kinds.max() + 1), _OF_EACH_KIND)
    return pool[np.sort(order[(place < allowed) | (ranks[order] == 0)])]
