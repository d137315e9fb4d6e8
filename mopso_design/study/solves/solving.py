"""What a reference front and a refinement share: their solver, and the record of its solves."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np

from ...arrays import Floats
from ...data.result import Result
from ...data.solves import CONVERGED, Solve, failure_tally
from ...errors import InputError, check_name, check_number
from ...gradient.attempt import Attempt
from ...gradient.derivatives import Derivatives
from ...gradient.methods import choose_method
from ...gradient.model import ScaledModel, moving_axes
from ...gradient.solver import Solver
from ...problem.design_problem import DesignProblem
from ..ledger import Ledger
from ..options import Options, Scope
from ..problems import runner_for
from ..running.evaluator import Evaluator
from ..running.session import carry_out
from ..settings import settled
from .solver_runs import RunEnded, SolverRuns

#: The solver's tolerance, on scaled objectives, for a model without noise.
ACCURACY = 1e-7
_STEPS = 1e-12, 0.25


class SolvingRun:
    """Work that consists of gradient-based solves. A subclass opens `ledger`, and does the work."""

    ledger: Ledger
    runs: SolverRuns
    #: Whether a solve that fails still ends at a design.
    keeps_every_design = False

    def __init__(self, problem: DesignProblem, options: Options) -> None:
        self.problem, self.moving = problem, moving_axes(problem.region)
        self._steps = self._unit_steps(options.step)
        self.method = choose_method(options.solver, len(self.moving))
        self._derivatives: Derivatives | None = None
        self.solves: list[Solve] = []

    @classmethod
    def carry_out(cls, problem: Any, given: dict[str, Any], scope: Scope, *inputs: Any) -> Result:
        options = settled(given, scope)
        with runner_for(problem, options) as runner:
            solving = cls(runner.problem, options, *inputs)
            with closing(ledger := solving.ledger):
                ledger.note(n_solves=ledger.meta.get("n_solves", 0))
                evaluator = Evaluator(ledger, runner)
                return carry_out(evaluator, lambda: solving._status_after(evaluator), solving.notes)

    def work(self, evaluator: Evaluator) -> str:
        """Solve, and return the status. A resumed run starts this again from its beginning."""
        raise NotImplementedError

    def answer(self, status: str) -> dict[str, Any]:
        """The notes on the result: its ``front``, and any ``remarks`` and ``annotations``."""
        raise NotImplementedError

    def new_solver(self) -> Solver:
        """A solver whose scales are those of the designs that have been run."""
        rng = np.random.default_rng([self.ledger.meta["seed"], 1])
        self._derivatives = Derivatives(ScaledModel(self.runs), rng, ACCURACY, self._steps)
        return Solver(self._derivatives, type(self.method)(), ACCURACY, self._record)

    def _record(self, attempt: Attempt) -> None:
        """Add a solve, or bring its record up to date."""
        index = attempt.number = len(self.solves) if attempt.number is None else attempt.number
        solve = attempt.record(self.keeps_every_design or attempt.status == CONVERGED)
        self.solves[index : index + 1] = [solve]
        self.ledger.note(**{f"solve {index}": solve.to_json()}, n_solves=len(self.solves))

    def notes(self, status: str) -> dict[str, Any]:
        settings, answer = dict(self.ledger.meta["settings"]), self.answer(status)
        if (derivatives := self._derivatives) is not None:
            settings["derivatives"] = "model" if derivatives.trusted else "finite differences"
            if derivatives.differences.is_noisy:
                settings["noise"] = float(f"{derivatives.differences.level:.1e}")
        remarks = [failure_tally(self.solves), *answer.get("remarks", ())]
        return answer | {"settings": settings, "remarks": remarks, "n_solves": len(self.solves)}

    def _status_after(self, evaluator: Evaluator) -> str:
        try:
            return self.work(evaluator)
        except RunEnded as ending:
            return str(ending)

    def _unit_steps(self, step: Any) -> Floats:
        """The user's step along each moving axis, or NaN."""
        if not isinstance(step, Mapping):
            if step is not None:
                check_number("step, as a fraction of each variable's range,", step, *_STEPS)
            return np.full(len(self.moving), np.nan if step is None else float(step))
        cube, variables = self.problem.region.cube, self.problem.schema.variables
        columns = [variables[index] for index in cube.free[self.moving]]
        names = np.array([(column.name, column.name.rpartition("[")[0]) for column in columns])
        steps = np.full(len(columns), np.nan)
        for name, length in step.items():
            check_name(
                "continuous variable in step", name, dict.fromkeys(names[names != ""].tolist())
            )
            for axis in np.flatnonzero((names == name).any(axis=1)):
                if columns[axis].log:
                    raise InputError(
                        f"{name!r} is logarithmic, so a single step size does not suit it. Leave "
                        "it out of step."
                    )
                span = cube.span[self.moving[axis]]
                check_number(f"The step of {name!r}", length, *(span * each for each in _STEPS))
                steps[axis] = length / span
        return steps
