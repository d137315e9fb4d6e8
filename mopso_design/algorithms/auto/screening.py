"""Surrogate screening: search on the surrogate, and run only the most promising designs."""

from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ...arrays import Floats, Indices, Mask
from ...data.designs import Designs
from ...fronts.dominance import nondominated
from ...surrogate.gaussian_process import one_thread
from ..archives.contribution import fittest
from ..protocol import SearchSpace
from .acquisition import Acquisition
from .forecast import Forecaster, Kernels
from .moves import BRED, SAMPLED, SCREENED
from .swarm import Swarm

#: These bound the cost of a batch, however long the history grows.
_MOST_TRAINING, _MOST_FRONT = 200, 500
#: The kernels are fitted again when the history has grown by this factor, or on a small budget.
_REFIT, _SCARCE_REFIT = 1.25, 1.08
#: Success is judged over about five times this many designs.
_SPELL = 12
#: Neither screened nor plain designs fall below this share, so that both stay measured. While
#: runs are scarce, a surrogate that does well may have more.
_LEAST_SHARE, _SCARCE_RUNS = 0.15, 200
#: How far from the archive a candidate may lie, as a part of the cube's diagonal: at least, and
#: at first with many and with few variables. It grows while screened designs succeed, and shrinks
#: while they do not.
_LEAST_RADIUS, _FIRST_RADII = 0.03, (0.3, 0.6)


class Screen:
    """Picks designs by a surrogate, for as much of each batch as its recent success earns."""

    def __init__(self, space: SearchSpace, first: Designs, elite: Designs) -> None:
        self._space, width = space, space.n_variables
        self._capacity = int(np.clip(20 * width, 100, max(_MOST_TRAINING, 4 * width)))
        # The first, scattered designs stay in every fit, and hold the overall trend in place.
        self._anchors = first[: min(2 * space.n_variables + 20, self._capacity // 3)]
        self._recent = self._front = first[:0]
        self._n_seen = self._n_fitted = 0
        self._remember(first)
        self.refit_if_due(elite)
        self._continuous = space.levels == 0
        self._radius = np.clip(1.2 / np.sqrt(width), *_FIRST_RADII)
        # How many screened, and how many plain designs were lately run, and how many won.
        self._trials, self._wins = np.array([4.0, 4.0]), np.array([4.0, 0.8])

    @property
    def _n_runs(self) -> int:
        return max(self._n_seen - self._space.n_free, 0)

    @property
    def is_stuck(self) -> bool:
        """Whether the surrogate has had its chance to find a feasible design, and has not."""
        return self._n_runs > _SCARCE_RUNS and not len(self._front)

    def pick(self, swarm: Swarm, batch_size: int, pending: Floats, rng: Generator) -> Floats:
        """Positions for part of a batch."""
        rates = ((self._wins + 0.01) / (self._trials + 0.1)) ** 3
        least_plain = _LEAST_SHARE * min(self._n_runs / _SCARCE_RUNS, 1)
        share = _LEAST_SHARE + (1 - _LEAST_SHARE - least_plain) * rates[0] / rates.sum()
        share = min(share, 2 * _LEAST_SHARE) if self.is_stuck else share
        count, training = rng.binomial(batch_size, share), self._training(swarm.elite)
        if not count or (~training.failed).sum() < 3:
            return pending[:0]
        with one_thread():
            forecaster = Forecaster(self._kernels, training)
            admissible = partial(self._admissible, elite=swarm.elite.x, forecaster=forecaster)
            acquisition = Acquisition(forecaster, swarm, admissible, training.x, rng)
            return acquisition.pick(count, self._front.f, pending)

    def learn(self, ran: Designs, origins: Indices, admitted: Mask, is_repair: Mask) -> None:
        """Take in finished designs. One wins if it joins the archive, and any front there is.

        A repaired design's success counts for the move that began it, and a given one's for none.
        """
        self._remember(ran)
        if len(self._front):
            admitted = admitted & np.isin(ran.id, self._front.id)
        made_by = np.array([origins == SCREENED, np.isin(origins, [SAMPLED, BRED])])
        trials, wins = (made_by & ~is_repair).sum(axis=1), (made_by & admitted).sum(axis=1)
        spell = min(made_by.sum() / _SPELL, 1)
        if trials[0]:
            growth = 4 ** (spell * (min(wins[0] / trials[0], 1) - 0.5))
            self._radius = np.clip(self._radius * growth, _LEAST_RADIUS, 1)
        kept = 0.8**spell
        self._wins, self._trials = kept * self._wins + wins, kept * self._trials + trials

    def refit_if_due(self, elite: Designs) -> None:
        is_scarce = self._space.budget - self._space.n_free < _SCARCE_RUNS
        if self._n_seen >= (_SCARCE_REFIT if is_scarce else _REFIT) * self._n_fitted:
            self._kernels = Kernels(self._space, self._training(elite))
            self._n_fitted = self._n_seen

    def _training(self, elite: Designs) -> Designs:
        pool = self._anchors + elite[: self._capacity // 3] + self._recent[::-1]
        return pool[np.sort(np.unique(pool.id, return_index=True)[1])[: self._capacity]]

    def _remember(self, designs: Designs) -> None:
        self._n_seen += len(designs)
        self._recent = (self._recent + designs)[-self._capacity :]
        front = self._front + designs[designs.feasible]
        self._front = fittest(front[nondominated(front.f)], _MOST_FRONT)

    def _admissible(self, x: Floats, elite: Floats, forecaster: Forecaster) -> Floats:
        """Within the trust region, on the equalities, and as the rules allow."""
        distances = cdist(x, elite) / np.sqrt(x.shape[1])
        nearest = elite[distances.argmin(axis=1)]
        share = self._radius / np.maximum(distances.min(axis=1, keepdims=True), self._radius)
        x = np.where((share < 1) & self._continuous, nearest + share * (x - nearest), x)
        return self._space.allowed(forecaster.onto_equalities(x, self._continuous))
