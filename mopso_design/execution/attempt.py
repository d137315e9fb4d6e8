"""One call of the model."""

import math
import pickle
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import EvaluationError, StorageError
from ..problem.design_problem import DesignProblem
from ..problem.model import text_outputs
from ..problem.schema import Schema, is_failed
from . import programs
from .cases import call_in, fill, running
from .output import printed_by
from .shared_files import FilesTouched, watching_files

_LONGEST_MESSAGE = 1000


class Job(NamedTuple):
    """Designs to run in one call, or one design to differentiate."""

    ids: list[int]
    x: Floats
    #: The empty folder to work in, and what to copy into it first.
    folder: Path | None = None
    template: Path | None = None
    #: The converged state of a neighbour, to start the solvers from.
    warm_state: Any = None
    #: Whether it must go to the one copy of the model that gives derivatives.
    pinned: bool = False
    differentiate: bool = False
    #: Where the study's seeds start, as `first_seed_count` gives it.
    seeds_from: int = 0
    #: How each row differs from a nominal run, if any does.
    conditions: list[dict[str, Any]] | None = None
    #: The rows to differentiate right after their run, while the model still holds its solution.
    jacobian_rows: tuple[int, ...] = ()


class Outcome(NamedTuple):
    """The responses to a job's rows, with the cause of each failure by row; or its Jacobian."""

    y: Any
    failures: dict[int, str]
    seconds: float
    #: An exception that is no design's failure, and ends the run.
    bug: BaseException | None = None
    converged_state: Any = None
    recorded_values: Any = None
    touched: FilesTouched = FilesTouched()
    #: The outputs that are text, by row and name.
    texts: dict[int, dict[str, str]] = {}  # noqa: RUF012
    started_programs: bool = False
    #: For each of the job's `jacobian_rows` that ran, the outcome of differentiating it.
    jacobians: dict[int, "Outcome"] = {}  # noqa: RUF012


@dataclass(frozen=True, eq=False)
class ModelCaller:
    """How jobs are carried out, in whichever process.

    Attributes:
        fail_on: Further exceptions that fail a design, not the run.
        warm_start: Whether an outcome carries the solvers' converged state.
    """

    problem: DesignProblem
    fail_on: tuple[type[BaseException], ...] = ()
    warm_start: bool = False

    def attempt(self, job: Job) -> Outcome:
        """Carry out a job. Nothing but Ctrl-C is raised."""
        if job.folder is None:
            return self._call_model(job)
        return self._in_folder(job, lambda: self._call_model(job))

    def attempt_as(self, worker: str, job: Job) -> Outcome:
        """The same beside other workers, for an outcome that must travel."""

        def watched() -> Outcome:
            programs.count_programs()
            with watching_files() as use:
                outcome = self._call_model(job)
            return outcome._replace(touched=FilesTouched(worker, use.outside(job.folder)))

        outcome = watched() if job.folder is None else self._in_folder(job, watched)
        return outcome._replace(bug=outcome.bug and portable(outcome.bug, worker))

    def failure(self, job: Job, cause: str, seconds: float = np.nan) -> Outcome:
        if job.differentiate:
            return Outcome(None, {0: cause}, seconds)
        y = np.full((len(job.ids), len(self.problem.schema.responses)), np.nan)
        return Outcome(y, dict.fromkeys(range(len(job.ids)), cause), seconds)

    def prepare(self, job: Job) -> Outcome | None:
        """Fill the job's folder. If that cannot be done, returns the outcome that says so."""
        assert job.folder is not None
        try:
            fill(job.folder, job.template)
        except StorageError as error:
            return Outcome(None, {}, 0.0, error)
        return None

    def _in_folder(self, job: Job, call: Callable[[], Outcome]) -> Outcome:
        assert job.folder is not None
        return self.prepare(job) or call_in(job.folder, call)

    def _call_model(self, job: Job) -> Outcome:
        model, started, n_programs = self.problem.model, perf_counter(), programs.n_started
        outer = running.id, running.folder, running.seed_count, running.has_conditions
        running.has_conditions = job.conditions is not None
        running.seed_count = job.seeds_from + (job.ids[0] or 0)
        running.id, running.folder = job.ids[0] if len(job.ids) == 1 else None, job.folder
        texts = text_outputs.by_row = {}
        try:
            if job.differentiate:
                x = self.problem.schema.filled(job.x[0])
                return Outcome(model.jacobian(x), {}, perf_counter() - started)
            if job.warm_state is not None:
                model.start_from(job.warm_state)
            y = self.problem._run(job.x, job.conditions)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            if is_failure(error, self.fail_on):
                failure = self.failure(job, describe(error), perf_counter() - started)
                return failure._replace(started_programs=programs.n_started > n_programs)
            if printed := printed_by(error):
                error.add_note(printed)
            return Outcome(None, {}, perf_counter() - started, error)
        finally:
            running.id, running.folder, running.seed_count, running.has_conditions = outer
        if errors := non_finite(self.problem.schema, y):
            y[list(errors)] = np.nan
        state = model.converged_state() if self.warm_start and not errors else None
        seconds, values = perf_counter() - started, model.recorded_values()
        any_programs = programs.n_started > n_programs
        outcome = Outcome(
            y, errors, seconds, None, state, values, texts=texts, started_programs=any_programs
        )
        if not job.jacobian_rows:
            return outcome
        one = job._replace(differentiate=True)
        jacobians = {
            row: self._call_model(one._replace(ids=[job.ids[row]], x=job.x[[row]]))._replace(
                bug=None
            )
            for row in job.jacobian_rows
            if row not in errors
        }
        return outcome._replace(jacobians=jacobians)


def non_finite(schema: Schema, y: Floats) -> dict[int, str]:
    """The rows with an objective or constraint that is no usable number, and which.

    Infinity will do on the side where a constraint has no limit, as for a part that never wears.
    """
    if len(y) == 1 and math.isfinite(sum(y[0].tolist())):  # For one row, quicker than NumPy.
        return {}
    if not schema.n_judged:
        return dict.fromkeys(np.flatnonzero(is_failed(y)).tolist(), "No output is a number")
    judged = y[:, : schema.n_judged]
    usable = np.isfinite(judged)
    if np.count_nonzero(usable) == usable.size:
        return {}
    values, (lower, upper) = schema.constraint_values(y), schema.limits
    usable[:, len(schema.objectives) :] |= (values >= lower) & (values <= upper)
    rows = np.flatnonzero(~usable.all(axis=1))
    return {
        row: f"{schema.responses[column].name} is {judged[row, column]}"
        for row, column in zip(rows.tolist(), usable[rows].argmin(axis=1), strict=True)
    }


def is_failure(error: BaseException, fail_on: tuple[type[BaseException], ...] = ()) -> bool:
    # A model that raises OpenMDAO's AnalysisError has already imported it.
    openmdao = sys.modules.get("openmdao.core.analysis_error")
    analysis_error = getattr(openmdao, "AnalysisError", EvaluationError)
    return isinstance(error, (EvaluationError, analysis_error, *fail_on))


def describe(error: BaseException) -> str:
    text = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]
    if printed := printed_by(error):
        text += f" {printed}"
    return text.encode(errors="backslashreplace").decode()


def portable(error: BaseException, worker: str) -> BaseException:
    """The exception with its traceback as a note, or a substitute if pickling would lose it."""
    import cloudpickle

    where = f"On {worker}:\n{''.join(traceback.format_exception(error))}"
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(describe(error))
    error.add_note(where)
    return error
