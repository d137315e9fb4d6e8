"""The default algorithm: C-AgMOPSO with what proved to help. docs/auto.md describes it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...data.design_index import DesignIndex
from ...data.estimates import NONE
from ...data.log import RunLog
from ...errors import MAX_SWARM_SIZE, check_count, check_flag
from ..protocol import Proposer, Request, Search, SearchSpace
from .plan import Plan
from .proposer import AutoProposer

#: Beyond these, the model is taken to be cheaper than a surrogate, or too wide for one.
_SCREENED_BUDGET, _SCREENED_VARIABLES = 5000, 100
#: With more objectives nearly every candidate leads in some, and screening measured worse.
_SCREENED_OBJECTIVES = 6
#: Up to this budget, designs are chosen one at a time.
FEW_RUNS = 100
#: From this many variables, slopes pay. Up to the second number, finite differences do so only
#: from a user's start, and on a middling budget.
MANY_VARIABLES, _SWARM_VARIABLES = 20, 30
#: With a larger Jacobian, one local step would take many seconds.
_MOST_SLOPES = 2**21
#: Finite differences need so many runs, and a local search a first sample of no more than so many.
_RUNS_FOR_DIFFERENCES, _LOCAL_SAMPLE = 50, 12
#: The swarm has at least so many runs for each of the local search's, so that it stays measured.
_LEAST_SWARM_ODDS = 0.05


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
        plan, may_difference = self._swarm_plan(space, n_runs), self._differences(space, n_runs)
        n_slopes = space.n_variables * (space.n_objectives + space.n_constraints + space.n_rules)
        if not (may_difference or space.jacobian) or n_slopes > _MOST_SLOPES:
            return plan
        # A descent needs many rounds, and learns nothing from a large sample.
        batch_size = self.batch_size or min(plan.batch_size, 4 * -(-n_runs // 1000))
        first_sample = min(plan.first_sample, _LOCAL_SAMPLE, max(n_runs // 8, 2))
        first_sample += -first_sample % batch_size if batch_size <= n_runs // 8 else 0
        # With few variables the surrogate is a match for slopes, and keeps half of the runs.
        is_match = plan.screens and space.n_variables < MANY_VARIABLES
        return plan._replace(
            first_sample=first_sample,
            batch_size=batch_size,
            is_local=True,
            may_difference=may_difference,
            largest_batch=self.batch_size or MAX_SWARM_SIZE,
            swarm_odds=1.0 if is_match else _LEAST_SWARM_ODDS,
        )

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

    def _swarm_plan(self, space: SearchSpace, n_runs: int) -> Plan:
        size = self._size(space, n_runs)
        if not self._screens(space, n_runs):
            return Plan(size, size, self.batch_size or size, screens=False)
        batch_size = self.batch_size or _screened_batch_size(n_runs)
        least = min(space.n_variables + 3, max(n_runs // 3, 4))
        first_sample = max(least, min(max(size, 2 * space.n_variables + 2), n_runs // 12))
        if batch_size <= n_runs // 2:  # Whole batches keep the workers busy.
            first_sample += -first_sample % batch_size
        return Plan(size, first_sample, batch_size, screens=True)

    def _size(self, space: SearchSpace, n_runs: int) -> int:
        wanted = np.sqrt(n_runs) * (space.n_objectives + 2) / 8
        return self.swarm_size or int(np.clip(wanted, 20, 300))

    def _differences(self, space: SearchSpace, n_runs: int) -> bool:
        """Whether to learn slopes from runs, where the model gives none."""
        n = int((~space.categorical).sum())
        if n_runs < _RUNS_FOR_DIFFERENCES or space.is_noisy:
            return False
        if space.jacobian and n < MANY_VARIABLES:  # Only a user asks for slopes with so few.
            return True
        is_screened_well = n_runs <= FEW_RUNS or not space.has_start
        if n <= _SWARM_VARIABLES and (is_screened_well or n_runs > _SCREENED_BUDGET):
            return False
        return n >= MANY_VARIABLES and self.surrogate is not False

    def _screens(self, space: SearchSpace, n_runs: int) -> bool:
        if self.surrogate is not None:
            return self.surrogate
        width = space.n_variables + int((space.levels[space.categorical] - 2).sum())
        fits = width <= min(_SCREENED_VARIABLES, space.budget)
        few = space.n_objectives <= _SCREENED_OBJECTIVES
        return fits and few and n_runs <= _SCREENED_BUDGET
