"""A bounded set of the best designs so far."""

from collections.abc import Callable
from copy import copy

import numpy as np

from ...arrays import Floats, Indices
from ...data.designs import Designs
from ..operators.decomposition import Subproblems
from ..operators.scaling import from_ideal

#: Given objectives, members first and newcomers after, the rows to keep: at most `capacity`.
Rule = Callable[[Floats, int], Indices]


class Archive:
    """Keeps what `rule` selects from its members and each new batch. Failed runs never enter."""

    def __init__(self, rule: Rule, capacity: int, first: Designs) -> None:
        self.rule, self.capacity = rule, capacity
        self.designs = first[:0]
        self.add(first)

    def __len__(self) -> int:
        return len(self.designs)

    def copy(self) -> "Archive":
        return copy(self)  # Shallow is enough, as `add` replaces the designs.

    def add(self, newcomers: Designs) -> None:
        pool = self.designs + newcomers
        if np.count_nonzero(newcomers.failed):
            pool = pool[~pool.failed]
        self.designs = pool[self.rule(pool.f, self.capacity)] if len(pool) else pool


class ConstrainedArchive(Archive):
    """C-AgMOPSO's update (Algorithm 6) around any rule.

    It may hold dominated and infeasible designs, which lead the swarm into a narrow region.
    """

    def __init__(self, rule: Rule, capacity: int, first: Designs, normalize: bool = True) -> None:
        self._subproblems = Subproblems(first.f.shape[1], capacity)
        self._normalize = normalize
        super().__init__(rule, capacity, first)

    def add(self, newcomers: Designs) -> None:
        pool = (self.designs + newcomers).distinct()
        feasible = np.flatnonzero(pool.feasible)
        if len(feasible) > self.capacity:
            self.designs = pool[feasible[self.rule(pool.f[feasible], self.capacity)]]
        elif len(pool):
            infeasible = np.flatnonzero(~pool.feasible)
            nearest = self._subproblems.nearest(from_ideal(pool.f, self._normalize)[infeasible])
            fill = infeasible[marking_order(pool.violation[infeasible], nearest)]
            self.designs = pool[np.concatenate([feasible, fill])[: self.capacity]]


def marking_order(violation: Floats, subproblem: Indices) -> Indices:
    """The order in which lines 16 to 25 of Algorithm 6 admit infeasible designs.

    A pass takes the least violating design left to each subproblem, so a design enters in the
    pass that equals its rank within its subproblem.
    """
    grouped = np.lexsort((violation, subproblem))
    passes = np.empty(len(grouped), dtype=int)
    group_start = np.searchsorted(subproblem[grouped], subproblem[grouped])
    passes[grouped] = np.arange(len(grouped)) - group_start
    return np.lexsort((violation, passes))
