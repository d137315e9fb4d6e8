"""What the papers' algorithms have in common: an archive that is also their answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from numpy.random import Generator

from ...arrays import Floats, Mask
from ...data.designs import Designs
from ...errors import MAX_SWARM_SIZE, check_count, check_flag
from ...fronts.dominance import dominates
from ..archives.archive import Archive, ConstrainedArchive, Rule
from ..protocol import Search, SearchSpace


@dataclass(frozen=True, kw_only=True)
class PublishedAlgorithm(ABC):
    """An algorithm as published. With constraints, Algorithm 6 wraps its archive rule.

    Attributes:
        swarm_size: The size of the swarm and of the archive. The default is the paper's.
        normalize: Whether to scale the objectives. The papers do not; real units need it.
    """

    swarm_size: int | None = None
    normalize: bool = True

    def __post_init__(self) -> None:
        if self.swarm_size is not None:
            check_count("swarm_size", self.swarm_size, 2, MAX_SWARM_SIZE)
        check_flag("normalize", self.normalize)

    @abstractmethod
    def rule(self, space: SearchSpace) -> Rule:
        """How the archive is cut to size."""

    @abstractmethod
    def steer(self, space: SearchSpace, archive: Archive, rng: Generator) -> Search:
        """The search, which keeps its best designs in `archive`."""

    def capacity(self, space: SearchSpace) -> int:
        return self.swarm_size or 100

    def new_archive(self, space: SearchSpace) -> Archive:
        rule, capacity = self.rule(space), self.capacity(space)
        if space.n_constraints:
            return ConstrainedArchive(rule, capacity, space.known, self.normalize)
        return Archive(rule, capacity, space.known)

    def search(self, space: SearchSpace, rng: Generator) -> Search:
        return self.steer(space, self.new_archive(space), rng)


def lattice_size(n_objectives: int) -> int:
    """The swarm sizes of the AgMOPSO paper, which fill a simplex lattice exactly."""
    return {3: 105, 4: 120, 5: 210}.get(n_objectives, 100 if n_objectives < 3 else 220)


def beats(a: Designs, b: Designs) -> Mask:
    """Whether each design of `a` violates less than that of `b`, or as much and dominates it."""
    return (a.violation < b.violation) | ((a.violation == b.violation) & dominates(a.f, b.f))


def random_members(archive: Archive, count: int, rng: Generator) -> Floats:
    """The positions of `count` members, drawn with replacement."""
    return archive.designs.x.take(rng.integers(len(archive), size=count), axis=0)
