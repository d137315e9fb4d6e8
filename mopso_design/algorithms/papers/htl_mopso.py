"""HTL-MOPSO.

T. Cheng, M. Chen, P. J. Fleming, Z. Yang and S. Gan, "A novel hybrid teaching learning based
multi-objective particle swarm optimization", Neurocomputing 222, 2017.
"""

from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Literal

import numpy as np
from numpy.random import Generator

from ...arrays import Floats
from ...data.designs import Designs
from ...errors import check_count, check_flag, check_name, check_number
from ..archives.archive import Archive, Rule
from ..archives.circular import by_circular_crowding
from ..archives.crowding import by_crowding_at_once
from ..operators.scaling import from_ideal
from ..operators.swarm import Swarm, between
from ..operators.variation import mutate
from ..protocol import Search, SearchSpace
from .published import PublishedAlgorithm, beats

INERTIA, C1, C2 = (0.7, 0.4), (2.5, 0.5), (0.5, 2.5)
D1, D2 = 1.75, 1.0


@dataclass(frozen=True, kw_only=True)
class HTLMOPSO(PublishedAlgorithm):
    """The hybrid teaching-learning swarm of Cheng et al. (2017).

    Parameters
    ----------
    swarm_size : int, optional
        The number of particles, and the most designs returned. By default it is the paper's.
    normalize : bool, default True
        Whether to scale the objectives by the archive's range. The paper does not.
        With True, the search usually ends on a local front of ZDT4.
    interval : int, default 7
        A teaching phase replaces the flight once in this many iterations.
    teaching : bool, default True
        Whether there are teacher and learner phases at all.
    sorting : {"circular", "crowded"}
        How a full archive is cut. HTL-MOPSO-CS uses NSGA-II's ``"crowded"`` sorting.
    v_limit : float, default 0.001
        A particle is mutated when it is this slow along every variable, as a fraction of the
        variable's range.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), md.HTLMOPSO(interval=5), max_evaluations=200)
    """

    interval: int = 7
    teaching: bool = True
    sorting: Literal["circular", "crowded"] = "circular"
    v_limit: float = 1e-3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("interval", self.interval, 1)
        check_flag("teaching", self.teaching)
        check_name("sorting", self.sorting, ["circular", "crowded"])
        check_number("v_limit", self.v_limit, 0)

    def rule(self, space: SearchSpace) -> Rule:
        if self.sorting == "crowded":
            return by_crowding_at_once
        return partial(by_circular_crowding, normalize=self.normalize)

    def steer(self, space: SearchSpace, archive: Archive, rng: Generator) -> Search:
        """Fly with time-varying coefficients, and teach at intervals (Algorithm 2)."""
        current = pbest = yield from space.populate(archive.capacity, rng)
        archive.add(current)
        swarm = Swarm(current.x)
        for iteration in count(1):
            progress = space.progress(current)
            leaders = self._leaders(archive, rng)
            if not self.teaching or iteration % self.interval:
                w, c1, c2 = (between(ends, progress) for ends in (INERTIA, C1, C2))
                swarm.fly(swarm.pulled(w, c1, pbest.x, c2, leaders, rng))  # Equations 1 and 2
            elif progress <= 0.5:
                step = _teacher_step(swarm.x - space.origin, leaders - space.origin, rng)
                swarm.fly(D1 * step)  # Equation 6
            else:
                swarm.fly(D2 * _learner_step(current, rng))
            slow = (np.abs(swarm.v) <= self.v_limit).all(axis=1, keepdims=True)
            swarm.x = np.where(slow, mutate(swarm.x, rng), swarm.x)
            current = yield swarm.x
            coin = rng.random(len(current)) < 0.5
            pbest = pbest.replaced(beats(current, pbest) | (coin & ~beats(pbest, current)), current)
            archive.add(current)

    def _leaders(self, archive: Archive, rng: Generator) -> Floats:
        """For each particle, the best member under fresh random weights (section 3.1)."""
        f = from_ideal(archive.designs.f, self.normalize)
        weights = rng.random((archive.capacity, f.shape[1]))
        return archive.designs.x[(weights @ f.T).argmin(axis=1)]


def _teacher_step(x: Floats, teachers: Floats, rng: Generator) -> Floats:
    """Equation 7. A factor of two pulls towards the origin, from which positions are measured."""
    teaching_factor = rng.integers(1, 3, (len(x), 1))
    return rng.random((len(x), 1)) * (teachers - teaching_factor * x.mean(axis=0))


def _learner_step(learners: Designs, rng: Generator) -> Floats:
    """Equation 8: away from a random classmate that the learner beats, else towards it."""
    size = len(learners)
    classmates = learners[(np.arange(size) + rng.integers(1, size, size)) % size]
    away = np.where(beats(learners, classmates), 1.0, -1.0)[:, None]
    return rng.random((size, 1)) * away * (learners.x - classmates.x)
