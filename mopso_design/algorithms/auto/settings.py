"""The default algorithm: C-AgMOPSO with what proved to help. docs/auto.md gives the evidence."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...data.design_index import DesignIndex
from ...data.estimates import NONE
from ...data.log import RunLog
from ...errors import MAX_SWARM_SIZE, check_count, check_flag
from ..protocol import Proposer, Request, Search, SearchSpace
from .proposer import AutoProposer, Plan

#: Beyond these, the model is taken to be cheaper than a surrogate, or too wide for one.
_SCREENED_BUDGET, _SCREENED_VARIABLES = 5000, 100
#: With more objectives nearly every candidate leads in some, and screening measured worse.
_SCREENED_OBJECTIVES = 6
#: Up to this budget, designs are chosen one at a time.
FEW_RUNS = 100


def _screened_batch_size(n_runs: int) -> int:
    """Multiples of four suit the usual numbers of workers."""
    return 1 if n_runs <= FEW_RUNS else 4 * min(max(min(n_runs // 100, 3), n_runs // 400), 25)


@dataclass(frozen=True, kw_only=True)
class Auto:
    """The default algorithm. A setting that you leave out follows from the budget and the problem.

    Parameters
    ----------
    swarm_size : int, optional
        The full size of the archive that guides the search.
    surrogate : bool, optional
        Whether a surrogate chooses which designs to run.
    batch_size : int, optional
        How many designs are run between two updates of the archive and the surrogate.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), md.Auto(surrogate=False), max_evaluations=200)
    """

    swarm_size: int | None = None
    surrogate: bool | None = None
    batch_size: int | None = None

    def __post_init__(self) -> None:
        if self.swarm_size is not None:
            check_count("swarm_size", self.swarm_size, 2, MAX_SWARM_SIZE)
        if self.batch_size is not None:
            check_count("batch_size", self.batch_size, 1, MAX_SWARM_SIZE)
        check_flag("surrogate", self.surrogate or False)

    def plan(self, space: SearchSpace) -> Plan:
        n_runs = space.budget - space.n_free
        size = self._size(space, n_runs)
        if not self._screens(space, n_runs):
            return Plan(size, size, self.batch_size or size, screens=False)
        batch_size = self.batch_size or _screened_batch_size(n_runs)
        least = min(space.n_variables + 3, max(n_runs // 3, 4))
        first_sample = max(least, min(max(size, 2 * space.n_variables + 2), n_runs // 12))
        if batch_size <= n_runs // 2:  # Whole batches keep the workers busy.
            first_sample += -first_sample % batch_size
        return Plan(size, first_sample, batch_size, screens=True)

    def proposer(self, space: SearchSpace, seed: int) -> Proposer:
        """`space.known` is not read: every finished design is shown through `observe`."""
        return AutoProposer(space, self.plan(space), seed)

    def search(self, space: SearchSpace, rng: Generator) -> Search:
        """The same as a generator, for algorithms that build on this one."""
        proposer = self.proposer(space, int(rng.integers(2**32)))
        seen = DesignIndex(RunLog(space.n_variables, 0))
        finished, moves, none = space.known, np.full(len(space.known), NONE), space.known[:0]
        while len(moves) or not seen.log.size:
            seen.log.add(finished.x)
            proposer.observe(finished, moves)
            x, moves = proposer.propose(Request(None, none.id, none.x, none.id, seen.is_new), rng)
            finished = (yield x) if len(x) else none

    def _size(self, space: SearchSpace, n_runs: int) -> int:
        wanted = np.sqrt(n_runs) * (space.n_objectives + 2) / 8
        return self.swarm_size or int(np.clip(wanted, 20, 300))

    def _screens(self, space: SearchSpace, n_runs: int) -> bool:
        if self.surrogate is not None:
            return self.surrogate
        width = space.n_variables + int((space.levels[space.categorical] - 2).sum())
        fits = width <= min(_SCREENED_VARIABLES, space.budget)
        few = space.n_objectives <= _SCREENED_OBJECTIVES
        return fits and few and n_runs <= _SCREENED_BUDGET
