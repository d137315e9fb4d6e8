"""What a study is to run: algorithms by problems by seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from inspect import signature

from ... import __version__
from ...algorithms.names import ALGORITHMS, describe, resolve
from ...algorithms.papers.published import PublishedAlgorithm
from ...algorithms.protocol import Algorithm
from ...catalog import look_up
from ...errors import InputError, check_name
from ...problem.design_problem import DesignProblem
from .peers import PEERS

#: One of this package's algorithms, or the name of one of pymoo's.
Contender = Algorithm | str


@dataclass(frozen=True)
class Case:
    """A problem, its budget, and how a front is scored on it.

    Attributes:
        problem: A name with sizes, such as ``dtlz2:n_objectives=5``.
        swarm_size: For the papers' algorithms and pymoo's. By default, each has its own.
        reference: The hypervolume is a fraction of the box from the origin to this point. By
            default the box runs from the true front's ideal to 1.1 times its range.
        scaled_igd: Whether IGD is measured in fractions of the true front's range.
    """

    problem: str
    evaluations: int
    swarm_size: int | None = None
    reference: tuple[float, ...] | None = None
    scaled_igd: bool = True

    @property
    def front_size(self) -> int:
        """pymoo's population, and the most designs that ``auto`` returns."""
        return self.swarm_size or 100


@dataclass(frozen=True)
class Run:
    case: Case
    label: str
    contender: Contender
    seed: int

    @property
    def key(self) -> tuple[str, str, int]:
        return self.case.problem, self.label, self.seed

    @property
    def algorithm(self) -> Contender:
        if isinstance(self.contender, PublishedAlgorithm):
            return resolve(self.contender, swarm_size=self.case.swarm_size)
        return self.contender

    def conditions(self) -> dict[str, str]:
        """Everything beside the key that decides the run's scores, as it is saved."""
        case, algorithm = self.case, self.algorithm
        if isinstance(algorithm, str):
            settings = f"pymoo {version('pymoo')} {algorithm}({case.front_size})"
        else:
            settings = describe(algorithm)
        return {
            "evaluations": str(case.evaluations),
            "settings": settings,
            "reference_point": " ".join(f"{value:g}" for value in case.reference or ()),
            "scaled_igd": str(case.scaled_igd),
            "version": __version__,
        }


@dataclass(frozen=True)
class Study:
    """Each contender, by its label, on each case, with the seeds from 1 to `n_seeds`."""

    contenders: Mapping[str, Contender]
    cases: Sequence[Case]
    n_seeds: int

    def runs(self) -> list[Run]:
        """Seed by seed, so that a study that is cut short is still balanced."""
        return [
            Run(case, label, contender, seed)
            for seed in range(1, self.n_seeds + 1)
            for case in self.cases
            for label, contender in self.contenders.items()
        ]

    def check(self) -> None:
        """Refuse now what would otherwise fail hours into the study."""
        peers = [name for name in self.contenders.values() if isinstance(name, str)]
        if peers and find_spec("pymoo") is None:
            raise InputError(f"{peers[0]} needs pymoo: install mopso-design[peers].")
        for case in self.cases:
            schema = problem_of(case.problem).schema
            if "moead" in peers and schema.constraints:
                raise InputError(
                    f"pymoo's moead takes no constraints, but {case.problem} has some. Choose "
                    "another algorithm."
                )
            if peers and case.evaluations < case.front_size:
                raise InputError(
                    f"{peers[0]} needs at least {case.front_size} evaluations for its first "
                    "population. Raise --evaluations."
                )


def contender_named(name: str) -> Contender:
    check_name("algorithm", name, [*ALGORITHMS, *PEERS])
    return name if name in PEERS else resolve(name)


@cache
def problem_of(spec: str) -> DesignProblem:
    entry, sizes = look_up(spec)
    if entry.vectorized is None:
        raise InputError(
            f"{spec} has no vectorised form, which a benchmark needs. Give its CatalogEntry a "
            "vectorized= function."
        )
    try:
        signature(entry.vectorized).bind(**sizes)
    except TypeError:
        raise InputError(f"{spec} does not take these sizes. Leave them out.") from None
    return entry.vectorized(**sizes)
