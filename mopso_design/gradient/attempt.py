"""A solve in progress, and the record that is kept of it."""

from dataclasses import dataclass, field

import numpy as np

from ..data.designs import Designs
from ..data.local_model import LocalModel
from ..data.solves import CONVERGED, CUT_SHORT, Solve
from .boundaries import Cut
from .optimality import Optimality
from .subproblem import Goal


@dataclass(eq=False)
class Attempt:
    """`design` is where the solve has got to, which may be infeasible.

    Attributes:
        number: Its index among the recorded solves, once it is one of them.
    """

    goal: Goal
    design: Designs
    status: str = CUT_SHORT
    iterations: int = 0
    cuts: list[Cut] = field(default_factory=list)
    optimality: Optimality | None = None
    local_model: LocalModel | None = field(default=None, init=False)
    model_runs: int = field(default=0, init=False)
    number: int | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.start = self.design

    @property
    def cost(self) -> float:
        return float(self.goal.cost(self.design)[0])

    @property
    def may_be_weak(self) -> bool:
        """Whether one objective might gain at no cost to the others."""
        found = self.optimality
        return self.status == CONVERGED and found is not None and found.free_gain is not None

    def record(self, has_design: bool) -> Solve:
        found = self.optimality if has_design else None
        residual, note = np.nan, ""
        if found is None:
            if has_design and self.status != CUT_SHORT:
                note = "the model has a kink there, or fails"
        elif np.isnan(found.residual):
            note = "no objective has a slope"
        elif found.is_hidden_by_noise:
            note = f"noise hides it: it is {found.residual:.2g}, give or take {2 * found.error:.2g}"
        else:
            residual = found.residual
        return Solve(
            self.goal.aim,
            int(self.start.id[0]),
            self.status,
            self.iterations,
            self.model_runs,
            int(self.design.id[0]) if has_design else None,
            residual,
            note,
            found and found.multipliers,
            self.local_model,
        )
