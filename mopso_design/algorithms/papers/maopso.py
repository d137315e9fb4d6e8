"""MaOPSO.

W. Hu, G. G. Yen and X. Zhang, "Sensitivity analysis of Parallel Cell Coordinate System in
Many-objective Particle Swarm Optimization", IEEE Congress on Evolutionary Computation, 2014.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Floats
from ...data.designs import Designs
from ...errors import MAX_SWARM_SIZE, check_count
from ..archives.archive import Archive, Rule
from ..archives.parallel_cells import by_cell_density, density, potential
from ..operators.scaling import spans
from ..operators.swarm import Swarm, between
from ..operators.variation import elitist_learning
from ..protocol import Search, SearchSpace, Steps
from .published import PublishedAlgorithm, beats, random_members

INERTIA, ACCELERATION, LEARNING_RATE = (0.9, 0.4), 1.429, (1.0, 0.1)
SEEKERS = 20
EPSILON = 1e-6
#: The paper's evaluations for each extreme and for step 3. Other budgets keep the proportion.
PER_EXTREME, FOR_THE_FRONT = 8000, 5000


@dataclass(frozen=True, kw_only=True)
class MaOPSO(PublishedAlgorithm):
    """The many-objective swarm of Hu, Yen and Zhang (2014).

    It first finds the front's extremes, and then grows the front from them.

    Parameters
    ----------
    swarm_size : int, optional
        The number of particles in the paper's step 3. By default it is 50.
    normalize : bool, default True
        Whether to scale the objectives by the archive's range. The paper does not.
    archive_size : int, optional
        The most designs returned. By default it is `swarm_size` if you give that, and else 100.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), md.MaOPSO(archive_size=60), max_evaluations=200)
    """

    archive_size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.archive_size is not None:
            check_count("archive_size", self.archive_size, 2, MAX_SWARM_SIZE)

    def capacity(self, space: SearchSpace) -> int:
        return self.archive_size or super().capacity(space)

    def rule(self, space: SearchSpace) -> Rule:
        return by_cell_density

    def steer(self, space: SearchSpace, archive: Archive, rng: Generator) -> Search:
        m, size = space.n_objectives, self.swarm_size or 50
        handover = PER_EXTREME * m / (PER_EXTREME * m + FOR_THE_FRONT)
        extremes = yield from self._seek_extremes(space, archive, handover, rng)  # Step 1
        archive.add(extremes)
        centers = extremes.x[rng.integers(m, size=size)]
        swarm = Swarm(np.clip(centers + rng.uniform(-0.5, 0.5, centers.shape), 0, 1))  # Step 2
        current = pbest = yield swarm.x
        while True:  # Step 3
            archive.add(current)
            progress = max(space.progress(current) - handover, 0) / (1 - handover)
            members = archive.designs
            sparsest = np.lexsort((potential(members.f), density(members.f)))[:m]
            candidates = np.vstack([extremes.x, members.x[sparsest]])
            gbest = candidates[rng.integers(len(candidates), size=size)]
            elites = random_members(archive, size, rng)
            current = yield _step(swarm, pbest.x, gbest, elites, progress, rng)
            pbest = pbest.replaced(~beats(pbest, current), current)

    def _seek_extremes(
        self, space: SearchSpace, archive: Archive, until: float, rng: Generator
    ) -> Steps[Designs]:
        """One small swarm for each row of the weight matrix, all flying in the same batches."""
        m = space.n_objectives
        current = pbest = yield from space.populate(SEEKERS * m, rng)
        archive.add(current)
        weights = np.where(np.eye(m), EPSILON, (1 - EPSILON) / max(m - 1, 1))
        if self.normalize:
            weights = weights / spans(current.f[~current.failed])
        weights = np.repeat(weights, SEEKERS, axis=0)
        swarm = Swarm(current.x)
        while True:
            cost = (weights * pbest.f).sum(axis=1)
            ranked = np.lexsort((cost.reshape(m, -1), pbest.violation.reshape(m, -1)))
            extremes = pbest[ranked[:, 0] + SEEKERS * np.arange(m)]
            progress = space.progress(current) / until
            if progress >= 1:
                return extremes
            archive.add(extremes)  # So that a run that is cut short has an answer.
            gbest = np.repeat(extremes.x, SEEKERS, axis=0)
            current = yield _step(swarm, pbest.x, gbest, gbest, progress, rng)
            cheaper = (weights * current.f).sum(axis=1) < cost
            tied = current.violation == pbest.violation
            pbest = pbest.replaced(
                (current.violation < pbest.violation) | (tied & cheaper), current
            )


def _step(
    swarm: Swarm, pbest: Floats, gbest: Floats, elites: Floats, progress: float, rng: Generator
) -> Floats:
    """Fly (step 3.3), and put some particles on a perturbed elite instead (step 3.4)."""
    inertia, rate = between(INERTIA, progress), between(LEARNING_RATE, progress)
    swarm.fly(swarm.pulled(inertia, ACCELERATION, pbest, ACCELERATION, gbest, rng))
    learns = rng.random((len(elites), 1)) < rate
    swarm.x = np.where(learns, elitist_learning(elites, rate, rng), swarm.x)
    return swarm.x
