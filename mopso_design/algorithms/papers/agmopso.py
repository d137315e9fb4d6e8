"""AgMOPSO and C-AgMOPSO.

Q. Zhu, Q. Lin, W. Chen and others, "An External Archive-Guided Multiobjective Particle Swarm
Optimization Algorithm", IEEE Transactions on Cybernetics 47(9), 2017.
"""

from dataclasses import dataclass
from typing import Literal

from numpy.random import Generator

from ...arrays import Floats
from ...errors import InputError, check_count, check_flag, check_name, check_number
from ..archives.archive import Archive, Rule
from ..archives.crowding import by_crowding, crowding_distance
from ..archives.niche import by_niche, by_niche_at_once
from ..operators.cloning import proportional_clones
from ..operators.decomposition import Subproblems, random_neighbors
from ..operators.scaling import from_ideal
from ..operators.swarm import Swarm
from ..operators.variation import either_child
from ..protocol import Search, SearchSpace
from .published import PublishedAlgorithm, lattice_size, random_members

INERTIA = (0.1, 0.5)
F2 = 0.5


@dataclass(frozen=True, kw_only=True)
class AgMOPSO(PublishedAlgorithm):
    """The archive-guided swarm of Zhu et al. (2017). With constraints, it is C-AgMOPSO.

    Parameters
    ----------
    swarm_size : int, optional
        The number of particles, and the most designs returned. By default it is the paper's.
    normalize : bool, default True
        Whether to scale the objectives by the archive's range. The paper does not.
    neighbors : int, default 20
        The size T of a subproblem's neighbourhood.
    penalty : float, default 5
        In the penalty-based boundary intersection, the weight on the distance from a subproblem's
        direction.
    density : {"auto", "crowding", "niche"}
        How a full archive chooses the design to drop. ``"auto"`` uses the crowding distance for
        two objectives, and the niche measure for more.
    immune : bool, default True
        Whether to search around clones of the archive. AgMOPSO-I does not.
    flight : bool, default True
        Whether the swarm flies. In AgMOPSO-II it does not.

    Examples
    --------
    >>> from mopso_models import two_bar_truss
    >>> result = md.optimize(two_bar_truss(), md.AgMOPSO(swarm_size=40), max_evaluations=200)
    """

    neighbors: int = 20
    penalty: float = 5.0
    density: Literal["auto", "crowding", "niche"] = "auto"
    immune: bool = True
    flight: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("neighbors", self.neighbors, 1)
        check_number("penalty", self.penalty, 0)
        check_name("density", self.density, ["auto", "crowding", "niche"])
        check_flag("immune", self.immune)
        check_flag("flight", self.flight)
        if not (self.immune or self.flight):
            raise InputError(
                "With immune and flight both False, AgMOPSO cannot search. Set one to True."
            )

    def capacity(self, space: SearchSpace) -> int:
        return self.swarm_size or lattice_size(space.n_objectives)

    def rule(self, space: SearchSpace) -> Rule:
        m = space.n_objectives
        if self.density == "crowding" or (self.density == "auto" and m <= 2):
            return by_crowding
        # Up to three objectives the quicker rule does nearly as well, and seeds keep their fronts.
        return by_niche if m > 3 else by_niche_at_once

    def steer(self, space: SearchSpace, archive: Archive, rng: Generator) -> Search:
        """Alternate immune search on the archive with an archive-guided flight (Algorithm 5)."""
        size = archive.capacity
        subproblems = Subproblems(space.n_objectives, size)
        neighborhoods = subproblems.neighborhoods(self.neighbors)
        first = yield from space.populate(size, rng)
        archive.add(first)
        swarm = Swarm(first.x)
        while True:
            if self.immune:
                archive.add((yield _immune_offspring(archive, size, rng)))
            if self.flight:
                best, d1 = subproblems.best(
                    from_ideal(archive.designs.f, self.normalize), self.penalty
                )
                pbest = archive.designs.x.take(best, axis=0)
                lbest = pbest.take(random_neighbors(neighborhoods, rng), axis=0)
                gbest = random_members(archive, size, rng)
                w = rng.uniform(*INERTIA, (size, 1))
                # Equation 5
                velocity = w * swarm.v + d1[:, None] * (pbest - swarm.x) + F2 * (lbest - gbest)
                archive.add((yield swarm.fly(velocity)))


def _immune_offspring(archive: Archive, count: int, rng: Generator) -> Floats:
    """Clone the least crowded members, and cross and mutate the clones (Algorithm 3)."""
    members = archive.designs
    clones = members.x.take(proportional_clones(crowding_distance(members.f), count), axis=0)
    return either_child(clones, clones.take(rng.integers(count, size=count), axis=0), rng)
