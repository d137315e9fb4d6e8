"""A solve as it goes, and the record that is kept of it."""

from dataclasses import dataclass, field

import numpy as np

from ..data.designs import Designs
from ..data.solves import CONVERGED, CUT_SHORT, Solve
from .boundaries import Cut
from .optimality import Optimality
from .subproblem import Goal


@dataclass(eq=False)
class Attempt:
    """`design` is where it has got to, which may be infeasible."""

    goal: Goal
    design: Designs
    status: str = CUT_SHORT
    iterations: int = 0
    cuts: list[Cut] = field(default_factory=list)
    optimality: Optimality | None = None

    @property
    def cost(self) -> float:
        return float(self.goal.cost(self.design)[0])

    @property
    def may_be_weak(self) -> bool:
        found = self.optimality
        return self.status == CONVERGED and found is not None and found.free_gain is not None

    def record(self, start: Designs, model_runs: int, design: Designs | None) -> Solve:
        found = self.optimality if design is not None else None
        residual, note = np.nan, ""
        if found is None:
            if design is not None and self.status != CUT_SHORT:
                note = "the model has a kink there, or fails"
        elif np.isnan(found.residual):
            note = "no objective has a slope"
        elif found.is_hidden:
            note = f"noise hides it: it is {found.residual:.2g}, give or take {2 * found.error:.2g}"
        else:
            residual = found.residual
        return Solve(
            self.goal.aim,
            int(start.id[0]),
            self.status,
            self.iterations,
            model_runs,
            None if design is None else int(design.id[0]),
            residual,
            note,
            found and found.multipliers,
        )
