"""The choice of new designs, by noisy expected hypervolume improvement.

After Daulton, Balandat and Bakshy (2021): the gain is averaged over possible worlds, each with its
own true values for the designs that ran. So a lucky reading sets no bar that others must clear.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...arrays import Floats, Mask
from ...fronts.dominance import nondominated
from ...pauses import pause
from ..archives.contribution import fittest
from ..auto.breeding import Style
from ..auto.improvement import MEDIAN, NODES, OpenRegion
from ..auto.swarm import Swarm
from .frame import REFERENCE, Frame
from .model import Draws
from .prospects import Prospects

#: In each world, a design counts as feasible if its chance is above this level. So the search also
#: values a safe design behind one that may yet be lost.
LOG_LEVELS = np.log(np.arange(1, 9) / 8.2)
#: The most generations on the surrogate, the most children in each, and how many survive.
_GENERATIONS, _BROOD, _SURVIVORS = 4, 130, 40
#: The most rounds that close in on one pick and on a whole batch, and the leaders of each round.
_ROUNDS, _BATCH_ROUNDS, _LEADERS = 4, 8, 12
#: An extreme is looked for where an objective is lowest after taking off so many errors.
_HOPE = 2.0
_STYLE = Style(shares=(0.3, 0.5, 0.2), mirrored=0, probe=(-2, 0))
#: A candidate this close to another design is not worth a run of its own.
_SAME = 1e-4


class Acquisition:
    """Breeds candidates on the surrogate, and gives the best ones in turn.

    Args:
        ran: The designs that have results.
        predict: Moves positions to where they may lie, and gives their prospects.

    Attributes:
        frame: The scale of the gains.
    """

    def __init__(
        self,
        ran: Prospects,
        swarm: Swarm,
        predict: Callable[[Floats], Prospects],
        draws: Draws,
        rng: Generator,
    ) -> None:
        self._swarm, self._predict, self._draws, self._rng = swarm, predict, draws, rng
        self._ran, self._expected = ran.x, ran.x[:0]
        self._brood = min(20 * ran.x.shape[1] + 20, _BROOD)
        self._candidates = self._evolve(ran)
        self.frame = Frame(ran + self._candidates)
        worlds = draws.outcomes(ran.x, np.zeros(1))[:, :, 0]
        worlds = self.frame(worlds - worlds.mean(axis=0) + ran.f)
        fronts = [f[ran.log_chance > level] for f, level in zip(worlds, LOG_LEVELS, strict=True)]
        self._regions = [OpenRegion(f[nondominated(f)], REFERENCE) for f in fronts]
        self._outcomes = self._outcomes_of(self._candidates)
        #: Each candidate's score, and how many designs were expected when it was given.
        self._scores, self._ages = np.empty((2, 0))
        self._score_the_new()

    def expect(self, designs: Prospects) -> None:
        """Go on as if these designs had run, and had given what each world predicts."""
        medians = self._outcomes_of(designs)[..., MEDIAN]
        for region, f, level in zip(self._regions, medians, LOG_LEVELS, strict=True):
            region.remove(f[designs.log_chance > level])
        self._expected = np.vstack([self._expected, designs.x])

    def best(self, batch_size: int, is_new: Callable[[Floats], Mask]) -> tuple[Prospects, float]:
        """The best candidate that is new, if there is one, and the logarithm of its gain."""
        for _ in range(min(self._ran.shape[1], _ROUNDS, _BATCH_ROUNDS // batch_size)):
            leaders = self._candidates.x[self._leaders(_LEADERS)]
            self._add(self._predict(self._swarm.around(leaders, self._brood, self._rng)))
        while np.isfinite(self._scores[row := self._leaders(1)]):
            if is_new(self._candidates.x[row]):
                return self._candidates[row], float(self._scores[row[0]])
            self._scores[row], self._ages[row] = -np.inf, np.inf
        return self._candidates[row[:0]], -np.inf

    def extreme(self, objective: int) -> Prospects:
        """The design that may be best in one objective, however it does in the others.

        It may lie on a branch of the front that is beyond the frame, where gains do not count.
        """

        def most_hopeful(pool: Prospects) -> Prospects:
            hope = pool.f[:, objective] - _HOPE * pool.error[:, objective]
            return pool[np.lexsort((hope, -np.minimum(pool.log_chance, LOG_LEVELS[0])))[:_LEADERS]]

        corners = self._swarm.around(
            self._swarm.scattered(self._brood, self._rng).round(), self._brood, self._rng
        )
        leaders = most_hopeful(self._candidates + self._predict(corners))
        for _ in range(_ROUNDS):
            x = self._swarm.around(leaders.x, self._brood, self._rng)
            leaders = most_hopeful(leaders + self._predict(x))
        return leaders[np.arange(1)]

    def _evolve(self, ran: Prospects) -> Prospects:
        swarm, rng, count = self._swarm, self._rng, self._brood
        x = swarm.children_of(swarm.elite, count, _STYLE, rng), swarm.scattered(count // 3, rng)
        candidates = self._predict(np.vstack(x))
        population = fittest(ran.designs + candidates.designs, _SURVIVORS)
        for _ in range(min(ran.x.shape[1] // 2, _GENERATIONS)):
            children = self._predict(swarm.children_of(population, count, _STYLE, rng))
            candidates += children
            population = fittest(population + children.designs, _SURVIVORS)
        return candidates

    def _outcomes_of(self, designs: Prospects) -> Floats:
        return self.frame(self._draws.outcomes(designs.x, NODES)).swapaxes(2, 3)

    def _add(self, candidates: Prospects) -> None:
        self._candidates += candidates
        self._outcomes = np.hstack([self._outcomes, self._outcomes_of(candidates)])
        self._score_the_new()

    def _score_the_new(self) -> None:
        rows = np.arange(len(self._scores), len(self._candidates.x))
        self._scores = np.append(self._scores, self._score(rows))
        self._ages = np.append(self._ages, np.full(len(rows), len(self._expected)))

    def _leaders(self, count: int) -> Floats:
        """Scores only fall, so an old one need not be renewed until it leads."""
        while True:
            order = np.argsort(-self._scores, kind="stable")
            is_old = self._ages[order] < len(self._expected)
            if not is_old[:count].any():
                return order[:count]
            rows = order[is_old][:60]
            self._scores[rows], self._ages[rows] = self._score(rows), len(self._expected)

    def _score(self, rows: Floats) -> Floats:
        pause()
        candidates, outcomes = self._candidates[rows], self._outcomes[:, rows]
        from_ran = cdist(candidates.x, self._ran).min(axis=1)
        apart = np.minimum(from_ran, cdist(candidates.x, self._expected).min(axis=1, initial=9e9))
        # A design that is on its way will answer for its surroundings.
        unanswered, medians = apart / np.maximum(from_ran, _SAME), outcomes[..., [MEDIAN]]
        outcomes = medians + unanswered[:, None, None] * (outcomes - medians)
        gains = [
            region.expected_gains(f) for region, f in zip(self._regions, outcomes, strict=True)
        ]
        counts = (candidates.log_chance > LOG_LEVELS[:, None]).astype(float)
        counts[0] = np.exp(np.minimum(candidates.log_chance - LOG_LEVELS[0], 0))
        with np.errstate(divide="ignore"):
            gain = np.log(unanswered * (counts * gains).mean(axis=0))
            # Where no candidate looks like a gain, most is learnt from those that lie far apart.
            scores = np.logaddexp(gain, np.log(1e-12 * apart) + candidates.log_chance)
        return np.where(apart > _SAME, scores, -np.inf)
