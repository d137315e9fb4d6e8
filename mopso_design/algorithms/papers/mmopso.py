"""MMOPSO.

Q. Lin, J. Li, Z. Du, J. Chen and Z. Ming, "A novel multi-objective particle swarm optimization
with multiple search strategies", European Journal of Operational Research 247(3), 2015.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Floats
from ...errors import check_flag, check_number
from ..archives.archive import Archive, Rule
from ..archives.crowding import by_crowding, crowding_distance
from ..operators.decomposition import Subproblems
from ..operators.scaling import from_ideal
from ..operators.swarm import Swarm
from ..operators.variation import either_child
from ..protocol import Search, SearchSpace
from .published import PublishedAlgorithm, lattice_size, random_members

INERTIA = (0.1, 0.5)
ACCELERATION = (1.5, 2.0)


@dataclass(frozen=True, kw_only=True)
class MMOPSO(PublishedAlgorithm):
    """The swarm with multiple search strategies, of Lin et al. (2015).

    Parameters
    ----------
    swarm_size : int, optional
        The number of particles, and the most designs returned. By default it is the paper's.
    normalize : bool, default True
        Whether to scale the objectives by the archive's range. The paper does not.
    threshold : float, default 0.9
        The chance that a particle follows its own subproblem's best design, and not a random
        member of the archive.
    penalty : float, default 5
        In the penalty-based boundary intersection, the weight on the distance from a subproblem's
        direction.
    two_strategies : bool, default True
        Whether a particle follows one leader at a time. In MMOPSO-I it follows both at once.
    evolve_archive : bool, default True
        Whether to cross and mutate the archive. MMOPSO-II does not.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), md.MMOPSO(swarm_size=40), max_evaluations=200)
    """

    threshold: float = 0.9
    penalty: float = 5.0
    two_strategies: bool = True
    evolve_archive: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("threshold", self.threshold, 0, 1)
        check_number("penalty", self.penalty, 0)
        check_flag("two_strategies", self.two_strategies)
        check_flag("evolve_archive", self.evolve_archive)

    def capacity(self, space: SearchSpace) -> int:
        return self.swarm_size or lattice_size(space.n_objectives)

    def rule(self, space: SearchSpace) -> Rule:
        return by_crowding

    def steer(self, space: SearchSpace, archive: Archive, rng: Generator) -> Search:
        """Alternate a flight with evolutionary search on the archive."""
        subproblems = Subproblems(space.n_objectives, archive.capacity)
        first = yield from space.populate(archive.capacity, rng)
        archive.add(first)
        swarm = Swarm(first.x)
        while True:
            best, _ = subproblems.best(from_ideal(archive.designs.f, self.normalize), self.penalty)
            gbest = random_members(archive, archive.capacity, rng)
            velocity = self._velocity(swarm, archive.designs.x[best], gbest, rng)
            archive.add((yield swarm.fly(velocity)))
            if self.evolve_archive:
                archive.add((yield _archive_offspring(archive, rng)))

    def _velocity(self, swarm: Swarm, pbest: Floats, gbest: Floats, rng: Generator) -> Floats:
        column = (len(pbest), 1)
        coasting = rng.uniform(*INERTIA, column) * swarm.v
        own = rng.uniform(*ACCELERATION, column) * rng.random(column) * (pbest - swarm.x)
        social = rng.uniform(*ACCELERATION, column) * rng.random(column) * (gbest - swarm.x)
        if not self.two_strategies:
            return coasting + own + social  # Equation 9
        return coasting + np.where(rng.random(column) < self.threshold, own, social)  # Equation 13


def _archive_offspring(archive: Archive, rng: Generator) -> Floats:
    """Cross each member with one from the less crowded half."""
    members = archive.designs
    elite = np.argsort(-crowding_distance(members.f), kind="stable")[: (len(members) + 1) // 2]
    return either_child(members.x, members.x[rng.choice(elite, len(members))], rng)
