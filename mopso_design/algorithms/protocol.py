"""What an algorithm is given, and what it must do."""

from collections.abc import Callable
from collections.abc import Generator as Coroutine
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.random import Generator

from ..arrays import Floats, Indices, Mask
from ..data.designs import Designs
from ..fronts.dominance import pareto_ranks

Outcome = TypeVar("Outcome")
#: Part of a search: yields positions, is sent their `Designs`, and returns an outcome.
Steps = Coroutine[Floats, Designs, Outcome]
Search = Steps[None]


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The space in which an algorithm searches: the unit cube, with each variable from 0 to 1.

    Attributes
    ----------
    n_variables, n_objectives, n_constraints
        The size of the problem.
    levels
        For each variable, the number of equal cells on its axis; zero if continuous.
    categorical
        Which variables have cells in no meaningful order.
    budget
        The evaluations that the whole run may make, `known` ones included.
    front_size
        How many designs the user wants.
    known
        Designs evaluated before this search began, such as the initial ones.
    allowed
        Moves positions to the nearest ones that the problem's rules allow. The run does
        that to every proposal, so it is needed only to judge candidates beforehand.
    spread
        Turns a sample of the whole cube into one of the allowed region.
    listed
        Every allowed position, if the budget would do for them all.
    origin
        The position where every variable is zero, or as near to it as its bounds allow.
        A choice counts from its first option.
    growth
        For each positive variable on a linear axis, its range over its least value.

    Examples
    --------
    >>> def search(space: md.SearchSpace, rng):
    ...     swarm = yield from space.populate(40, rng)
    ...     while True:
    ...         step = 0.2 * (1.05 - space.progress(swarm))  # It shrinks as the budget is spent.
    ...         swarm = yield (swarm.x + rng.normal(0, step, swarm.x.shape)).clip(0, 1)
    """

    levels: Indices
    categorical: Mask
    budget: int
    front_size: int
    known: Designs
    #: How many of the budget's evaluations were handed in with their results, and cost no run.
    n_free: int = 0
    allowed: Callable[[Floats], Floats] = lambda unit: unit
    spread: Callable[[Floats, Generator], Floats] = lambda sample, _: sample
    listed: Floats | None = None
    origin: Floats | float = 0.0
    growth: Floats | None = None
    # The rest serves the local search of ``auto``, and is not public.
    #: For each variable on a logarithmic axis, the logarithm of upper over lower.
    log_ranges: Floats | float = 0.0
    #: Moves each discrete variable to its nearest value, and so many values further.
    shifted: Callable[[Floats, int], Floats] = lambda unit, _: unit
    #: The rules at any positions: inequalities and equalities like `g` and `h`, but not scaled.
    rule_margins: Callable[[Floats], tuple[Floats, Floats]] = lambda x: (x[:, :0], x[:, :0])
    n_rules: int = 0
    #: If derivatives may be used: those of f, g and h along each axis, for the id of a design
    #: whose move asked for them. It gives None if the model had none there.
    jacobian: Callable[[int], Floats | None] | None = None
    #: Whether the user or the model has given a design to start from.
    has_start: bool = False
    #: Whether results scatter, so that runs close together give no slope.
    is_noisy: bool = False

    @property
    def n_variables(self) -> int:
        return len(self.levels)

    @property
    def n_objectives(self) -> int:
        return int(self.known.f.shape[1])

    @property
    def n_constraints(self) -> int:
        return int(self.known.g.shape[1] + self.known.h.shape[1])

    def sample(self, count: int, rng: Generator) -> Floats:
        """Random positions, all over the allowed region."""
        return self.spread(rng.random((count, self.n_variables)), rng)

    def populate(self, count: int, rng: Generator) -> Steps[Designs]:
        """A first swarm: the best known designs, and random ones. Not all of it has failed."""
        known = self.known.distinct()
        swarm = known[np.lexsort((pareto_ranks(known.f), known.violation))[:count]]
        if len(swarm) < count:
            swarm += yield self.sample(count - len(swarm), rng)
        while swarm.failed.all():
            swarm = yield self.sample(count, rng)
        return swarm

    def progress(self, latest: Designs) -> float:
        """The fraction of the budget spent when `latest` was evaluated."""
        return min((int(latest.id.max()) + 1) / self.budget, 1.0)


@runtime_checkable
class Algorithm(Protocol):
    """What an algorithm of your own must have: a generator method named `search`.

    Pass such an object as ``algorithm=``. It need not inherit from this class.

    Examples
    --------
    >>> class RandomSearch:
    ...     def search(self, space, rng):
    ...         while True:
    ...             designs = yield rng.random((20, space.n_variables))
    >>> from mopso_models import two_bar_truss
    >>> md.optimize(two_bar_truss(), RandomSearch(), max_evaluations=100).n_evaluations
    100
    """

    def search(self, space: SearchSpace, rng: Generator) -> Search:
        """Yield matrices of positions in the unit cube, and receive their `Designs`.

        The run ends the search when the budget is spent. Draw random numbers from `rng` alone,
        so that a seed fixes the result and a stored run can be replayed.
        """


class Request(NamedTuple):
    """What a `Proposer` is asked.

    Attributes:
        count: How many designs are wanted. None leaves that to the proposer.
        pending_ids, pending, pending_moves: The designs that await their outcomes.
        is_new: Which allowed positions are neither finished, nor pending, nor repeats.
    """

    count: int | None  # type: ignore[assignment]
    pending_ids: Indices
    pending: Floats
    pending_moves: Indices
    is_new: Callable[[Floats], Mask]


class Proposer(Protocol):
    """From the finished and the pending designs, gives more.

    Its state must follow from the sequence of finished designs alone, however that was divided
    among calls and whatever was proposed in between. Then a new one, shown the history, goes on
    exactly as the old one would have.

    A move is the proposer's own note on how it made a design. It is stored with the design.
    """

    @property
    def has_derivatives(self) -> bool | None:
        """Whether the model's derivatives have passed its check. None if it has made none."""

    def observe(self, finished: Designs, moves: Indices) -> None:
        """Take in designs that have finished since the last call."""

    def propose(self, request: Request, rng: Generator) -> tuple[Floats, Indices]:
        """New positions and their moves: fewer than asked for only if no more can be found."""
