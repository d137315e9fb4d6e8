"""The search on the surrogate: the swarm breeds candidates, and the most promising are picked."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...arrays import Floats
from ...data.designs import Designs
from ...fronts.dominance import nondominated
from ...fronts.outliers import without_outliers
from ...pauses import pause
from ..archives.contribution import fittest
from ..operators.scaling import spans
from .breeding import Style
from .forecast import Forecast, Forecaster
from .improvement import MEDIAN, OpenRegion
from .swarm import Swarm

#: The most generations on the surrogate, the most children in each, and how many survive.
_GENERATIONS, _BROOD, _SURVIVORS = 4, 130, 40
#: The most rounds that close in on one pick and on a whole batch, and the leaders of each round.
_ROUNDS, _BATCH_ROUNDS, _LEADERS = 6, 8, 12
#: The hypervolume is measured this far beyond the front's worst values, which are scaled to 1.
_MARGIN = 0.25
#: A surrogate is smooth, which suits the flight, and it can judge a design on a bound for free.
_STYLE = Style(shares=(0.3, 0.5, 0.2), mirrored=0, probe=(-2, 0))
#: A candidate this close to a design that was run is not worth a run.
_SAME = 1e-4


class Acquisition:
    """Picks by expected hypervolume improvement, times the probability of feasibility.

    Args:
        admissible: Moves candidates to where they may lie.
        seen: The positions of designs that were run.
    """

    def __init__(
        self,
        forecaster: Forecaster,
        swarm: Swarm,
        admissible: Callable[[Floats], Floats],
        seen: Floats,
        rng: Generator,
    ) -> None:
        self._forecaster, self._swarm, self._admissible = forecaster, swarm, admissible
        self._seen, self._rng = seen, rng

    def pick(self, count: int, front: Floats, pending: Floats) -> Floats:
        """Up to `count` positions, each chosen as if those before it had gone as predicted."""
        elite, width = self._swarm.elite, pending.shape[1]
        brood = min(20 * width + 20, _BROOD)
        candidates, predicted = self._evolve(max(brood, 2 * count), min(width // 2, _GENERATIONS))
        shortlist = _Shortlist(candidates, _Frame(front, predicted, elite.f), front, self._seen)
        if len(pending):
            shortlist.expect(self._forecaster.forecast(pending))
        picks = []
        for _ in range(count):
            for _ in range(min(width, _ROUNDS, _BATCH_ROUNDS // count)):
                leaders = shortlist.best(_LEADERS)
                if len(leaders.x):
                    shortlist.add(self._forecast(self._swarm.around(leaders.x, brood, self._rng)))
            picks.append(shortlist.best(1))
            if len(picks) < count:
                shortlist.expect(picks[-1])
        return np.vstack([pick.x for pick in picks])

    def _evolve(self, count: int, n_generations: int) -> tuple[Forecast, Designs]:
        """Every candidate of a few generations on the surrogate, and the last one's survivors."""
        swarm, rng, elite = self._swarm, self._rng, self._swarm.elite
        x = swarm.children_of(elite, count, _STYLE, rng), swarm.scattered(count // 3, rng)
        candidates = self._forecast(np.vstack([elite.x, *x]))
        size = max(_SURVIVORS, len(elite))
        population = fittest(candidates.designs, size)
        for _ in range(n_generations):
            children = self._forecast(swarm.children_of(population, count, _STYLE, rng))
            candidates += children
            population = fittest(population + children.designs, size)
        return candidates, population

    def _forecast(self, x: Floats) -> Forecast:
        return self._forecaster.forecast(self._admissible(x))


class _Frame:
    """Scales the objectives so that the front, as found and as predicted, fills the unit cube.

    All that lies beyond is squeezed into the margin, so a far branch is still worth something.
    """

    def __init__(self, front: Floats, predicted: Designs, elite: Floats) -> None:
        fronts = [f for f in (front, predicted.f[predicted.feasible]) if len(f)] or [predicted.f]
        bulk = np.vstack([_bulk(f) for f in fronts])
        self._ideal = bulk.min(axis=0)[:, None]
        # A few designs close together may be a corner of the front, so the archive sets a floor.
        floor = spans(_quartiles(elite)) * max(2 / max(len(front), 1) ** 1.5, 0.01)
        self._span = np.maximum(np.ptp(bulk, axis=0), floor)[:, None]

    def __call__(self, outcomes: Floats) -> Floats:
        scaled = (outcomes - self._ideal) / self._span
        beyond = np.maximum(scaled - 1, 0)
        return np.minimum(scaled, 1) + _MARGIN * beyond / (_MARGIN + beyond)


class _Shortlist:
    """Candidates and their scores, given the designs that are expected to join the front."""

    def __init__(self, first: Forecast, frame: _Frame, front: Floats, seen: Floats) -> None:
        self._frame, self._has_front = frame, bool(len(front))
        self._open = OpenRegion(frame(front[..., None])[..., 0], 1 + _MARGIN)
        self._seen, self._expected, self._all = seen, seen[:0], first[:0]
        #: For each candidate: its score, and how many designs were expected when it was given.
        self._scores, self._ages = np.empty((2, 0))
        self.add(first)

    def add(self, candidates: Forecast) -> None:
        self._all += candidates
        self._scores = np.append(self._scores, self._score(candidates))
        self._ages = np.append(self._ages, np.full(len(candidates.x), len(self._expected)))

    def expect(self, designs: Forecast) -> None:
        pause()
        joining = (designs.violation == 0) | (not self._has_front)
        self._open.remove(self._frame(designs.outcomes[joining])[..., MEDIAN])
        self._expected = np.vstack([self._expected, designs.x])

    def best(self, count: int) -> Forecast:
        """Scores only fall, so an old one need not be renewed until it leads."""
        while True:
            order = np.argsort(-self._scores)
            is_old = self._ages[order] < len(self._expected)
            if not is_old[:count].any():
                return self._all[order[:count][np.isfinite(self._scores[order[:count]])]]
            rows = order[is_old][:100]
            self._scores[rows], self._ages[rows] = self._score(self._all[rows]), len(self._expected)

    def _score(self, candidates: Forecast) -> Floats:
        pause()
        outcomes = self._frame(candidates.outcomes)
        apart, unanswered = cdist(candidates.x, self._seen).min(axis=1), np.ones(len(outcomes))
        if len(self._expected):  # A design that is on its way will answer for its surroundings.
            nearest = np.minimum(cdist(candidates.x, self._expected).min(axis=1), apart)
            apart, unanswered = nearest, nearest / np.maximum(apart, _SAME)
            median = outcomes[..., [MEDIAN]]
            outcomes = median + unanswered[:, None, None] * (outcomes - median)
        # Where no candidate looks like a gain, most is learnt from those that lie far apart.
        worth = (self._open.expected_gains(outcomes) + 1e-12 * apart) * unanswered
        scores = np.log(np.maximum(worth, 1e-300)) + candidates.log_chance
        return np.where(apart > _SAME, scores, -np.inf)


def _bulk(f: Floats) -> Floats:
    f = f[nondominated(f)]
    return f[without_outliers(f)] if len(f) > 2 else f


def _quartiles(f: Floats) -> Floats:
    return np.sort(f, axis=0)[[len(f) // 4, 3 * len(f) // 4]]
