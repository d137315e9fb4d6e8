"""How the local search and the swarm share the runs: in turns, by what each has lately gained."""

from collections import deque
from itertools import islice

import numpy as np
from numpy.random import Generator

from ...arrays import Floats, Indices
from ...data.designs import Designs
from ...data.estimates import NONE
from ...surrogate.gaussian_process import one_thread
from ..local.moves import Proposal, is_local, is_measurement
from ..local.search import LocalSearch
from ..protocol import Request, SearchSpace
from .moves import SAMPLED
from .plan import Plan

#: The swarm's turn over the local search's, at most.
_MOST_ODDS = 20.0
#: One poor turn may be bad luck. So the most starts here, and grows by this factor with each turn.
_FIRST_MOST_ODDS, _ESCALATION = 0.5, 3.0
#: The swarm must gain so many times as much for an equal turn. The local search improves on its
#: designs later, so its gains do not last.
_HANDICAP, _HANDICAP_WITH_DERIVATIVES = 2.0, 10.0
#: The swarm's rate of gain is that of its latest runs: at most so many, and no fewer.
_REMEMBERED, _FEWEST = 100, 20
#: The local search's turn has about so many batches of steps, and from so many to so many steps.
_BATCHES, _STEPS = 6, (40, 100)


class LocalTurns:
    """The local search, which proposes designs only while it is its turn."""

    def __init__(self, space: SearchSpace, plan: Plan) -> None:
        self._search = LocalSearch(space, plan.may_difference)
        self._turns = Turns(int(np.clip(_BATCHES * plan.batch_size, *_STEPS)), plan.swarm_odds)
        self._is_checked = self._search.has_derivatives is None

    @property
    def has_derivatives(self) -> bool | None:
        """Whether the model's derivatives have passed their check. None if there was none."""
        return self._search.has_derivatives if self._is_checked else None

    def observe(self, finished: Designs, moves: Indices) -> None:
        are_local, are_measurements = is_local(moves), is_measurement(moves)
        for row, move in enumerate(moves.tolist()):
            if self._search.has_ended:
                return
            one = slice(row, row + 1)
            gain = self._search.observe(finished[one], moves[one], is_given=move == NONE)
            if move not in (NONE, SAMPLED):
                handicap = _HANDICAP_WITH_DERIVATIVES if self._search.has_derivatives else _HANDICAP
                gain /= 1 if are_local[row] else handicap
                self._turns.observe(gain, are_local[row], are_measurements[row])

    def propose(
        self, request: Request, count: int, largest: int, rng: Generator
    ) -> tuple[Floats, Indices]:
        """Up to `count` steps, or up to `largest` runs that measure slopes, with their moves."""
        with one_thread(), np.errstate(all="ignore"):
            found = [] if self._search.has_ended else self._proposals(request, count, largest, rng)
        x = np.reshape([x for x, _ in found], (-1, request.pending.shape[1]))
        return x, np.array([move.code for _, move in found], dtype=np.int64)

    def _proposals(
        self, request: Request, count: int, largest: int, rng: Generator
    ) -> list[Proposal]:
        owed = self._turns.swarm_runs_left() - int((~is_local(request.pending_moves)).sum())
        owed = max(owed, 0)
        may_renew = self._turns.is_round_over and not owed
        if (wanted := self._search.measurements(request, may_renew)) is not None:
            return wanted[:largest]
        if self._search.is_ending(request) and not self._turns.is_swarm_ahead:
            owed = 0  # No runs would be left to improve on what the swarm finds.
        return list(islice(self._search.steps(request, rng), max(count - owed, 0)))


class Turns:
    """The local search takes its slopes and makes `n_steps` steps. Then the swarm has a turn.

    The lengths of the two turns are as the squares of their gains for each run. So the swarm takes
    over where the local models are wrong, and the local search is tried again now and then.
    """

    def __init__(self, n_steps: int, least_odds: float) -> None:
        self._n_steps, self._least_odds = n_steps, least_odds
        self._swarm_gains: deque[float] = deque(maxlen=_REMEMBERED)
        self._local_runs = self._swarm_runs = self._steps_made = 0
        self._local_gain = self._earlier_rate = 0.0
        self._most_odds = _FIRST_MOST_ODDS

    def observe(self, gain: float, is_local: bool, is_measurement: bool) -> None:
        if is_local and self.is_round_over and (is_measurement or not self.swarm_runs_left()):
            self._begin()
        if is_local:
            self._local_runs, self._local_gain = self._local_runs + 1, self._local_gain + gain
        else:
            self._swarm_runs += 1
            self._swarm_gains.append(gain)
        self._steps_made = 0 if is_measurement else self._steps_made + 1

    @property
    def is_round_over(self) -> bool:
        return self._steps_made >= self._n_steps

    @property
    def is_swarm_ahead(self) -> bool:
        return self._odds >= _FIRST_MOST_ODDS

    def swarm_runs_left(self) -> int:
        """How many runs the swarm's turn still has. Zero during the local search's."""
        if not self.is_round_over:
            return 0
        return max(round(self._odds * self._local_runs) - self._swarm_runs, 0)

    @property
    def _odds(self) -> float:
        local = self._local_rate
        swarm = sum(self._swarm_gains) / max(len(self._swarm_gains), _FEWEST)
        odds = ((swarm + 1e-12) / (local + 1e-12)) ** 2
        return max(min(odds, self._most_odds), self._least_odds)

    @property
    def _local_rate(self) -> float:
        """Gains come in lumps, as descents end, so one turn without any is not the end."""
        return max(self._local_gain / max(self._local_runs, 1), self._earlier_rate / 8)

    def _begin(self) -> None:
        self._most_odds = min(max(_ESCALATION * self._odds, _FIRST_MOST_ODDS), _MOST_ODDS)
        self._earlier_rate = self._local_rate
        self._local_runs = self._swarm_runs = self._steps_made = 0
        self._local_gain = 0.0
