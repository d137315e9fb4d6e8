"""What a reference front and a refinement share: their solver, and the record of its solves."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.result import Result
from ..data.solves import Solve, failure_tally, plain
from ..errors import InputError, check_name, check_number
from ..execution.runner import Runner
from ..gradient.derivatives import Derivatives
from ..gradient.methods import choose_method
from ..gradient.model import ScaledModel, moving_axes
from ..gradient.solver import Solver
from .base import Run
from .options import Options

#: The solver's tolerance, on scaled objectives, for a model without noise.
ACCURACY = 1e-7
_STEPS = 1e-12, 0.25


class SolvingRun(Run):
    """A run that consists of gradient-based solves. It is resumed by replay."""

    def __init__(self, runner: Runner, options: Options, step: Any, solver: str) -> None:
        super().__init__(runner, options)
        self.moving = moving_axes(self.problem.region)
        self._steps = self._unit_steps(step)
        self.method = choose_method(solver, len(self.moving))
        self._derivatives: Derivatives | None = None
        self.solves: list[Solve] = []

    def open(self, wait: float = 0.0) -> None:
        super().open(wait)
        self.note(n_solves=self.meta.get("n_solves", 0))

    def new_solver(self) -> Solver:
        """On the scales of the designs that have been run. The record of solves begins anew."""
        self.solves, rng = [], np.random.default_rng([self.seed, 1])
        self._derivatives = Derivatives(ScaledModel(self.evaluator), rng, ACCURACY, self._steps)
        return Solver(self._derivatives, type(self.method)(), ACCURACY, self.add_solve)

    def add_solve(self, solve: Solve) -> None:
        self.solves.append(solve)
        if (store := self.evaluator.store) is not None:
            count = len(self.solves)
            store.queue_note(**{f"solve {count - 1}": solve.to_json()}, n_solves=count)

    def result(self, status: str) -> Result:
        if (derivatives := self._derivatives) is not None:
            self.settings["derivatives"] = "model" if derivatives.trusted else "finite differences"
            if derivatives.differences.is_noisy:
                self.settings["noise"] = float(f"{derivatives.differences.level:.1e}")
        tally = (failure_tally(self.solves),)
        return replace(super().result(status), solve_records=tuple(self.solves), remarks=tally)

    def further_meta(self, result: Result) -> dict[str, Any]:
        annotations = {name: plain(values) for name, values in result.annotations.items()}
        return {"remarks": result.remarks, "annotations": annotations, "n_solves": len(self.solves)}

    def _unit_steps(self, step: Any) -> Floats:
        """The user's step along each moving axis, or NaN."""
        if not isinstance(step, Mapping):
            if step is not None:
                check_number("step, as a fraction of each variable's range,", step, *_STEPS)
            return np.full(len(self.moving), np.nan if step is None else float(step))
        cube, variables = self.evaluator.cube, self.problem.schema.variables
        columns = [variables[place] for place in cube.free[self.moving]]
        names = np.array([(column.name, column.name.rpartition("[")[0]) for column in columns])
        steps = np.full(len(columns), np.nan)
        for name, length in step.items():
            check_name(
                "continuous variable in step", name, dict.fromkeys(names[names != ""].tolist())
            )
            for axis in np.flatnonzero((names == name).any(axis=1)):
                if columns[axis].log:
                    raise InputError(
                        f"{name!r} is logarithmic, so no one step suits it. Leave it out of step."
                    )
                span = cube.span[self.moving[axis]]
                check_number(f"The step of {name!r}", length, *(span * each for each in _STEPS))
                steps[axis] = length / span
        return steps
