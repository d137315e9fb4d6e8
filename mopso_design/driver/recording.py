"""One recorded case for each evaluation, under its id, wherever the model ran."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from openmdao.core.driver import RecordingDebugging

from ..arrays import Floats
from ..execution.attempt import Job, Outcome, describe, is_failure, non_finite
from ..execution.cases import running
from ..problem.model import LinearConstraint, Model
from ..problem.schema import Schema
from ..study.evaluator import Evaluator
from .case_values import CaseValues
from .model import OpenMDAOModel


class RecordedModel(Model):
    """A model whose runs are the iterations of a driver.

    Args:
        recorded_ids: The evaluations that already have a case. It is added to.

    Attributes:
        failure: Why the case being recorded failed, or an empty text.
        values: What that case holds, or None if it is what the model holds.
        broken_off: Whether a bug or Ctrl-C ended the run, which is then no case to record.
    """

    picklable = False

    def __init__(
        self, model: OpenMDAOModel, schema: Schema, driver: Any, recorded_ids: set[int]
    ) -> None:
        self.model, self._schema, self._driver = model, schema, driver
        self._fail_on, self._recorded_ids = driver._settled.fail_on, recorded_ids
        self._is_watched = model.has_recorders or driver.options["debug_print"]
        self.failure, self.broken_off = "", False
        self.values: CaseValues | None = None
        if driver._rec_mgr._recorders:
            model.to_record = {
                kind: list(names) if driver.recording_options[f"record_{kind}s"] else []
                for kind, names in driver._filtered_vars_to_record.items()
            }

    @property
    def runs_per_jacobian(self) -> int:  # type: ignore[override]
        return self.model.runs_per_jacobian

    @property
    def has_declared_steps(self) -> bool:  # type: ignore[override]
        return self.model.has_declared_steps

    def run(self, x: Floats) -> Floats:
        model = self.model
        if not self._is_watched:  # An iteration's bookkeeping is a tenth of a small model's time.
            self._driver.iter_count += 1
            return model.run(x)
        assert running.id is not None
        model.place(x[0])
        with self._iteration(running.id):
            try:
                y = model.solve(x[0])
            except BaseException as error:
                self.failure = describe(error)
                self.broken_off = not is_failure(error, self._fail_on)
                if model.problem.model.comm.size == 1:  # Or the other ranks may not have failed.
                    self.values = model.values_of_failure(x[0])
                raise
            self.failure = non_finite(self._schema.of_model, y).get(0, "")
        return y

    def jacobian(self, x: Floats) -> Floats | None:
        return self.model.jacobian(x)

    def linear_constraints(self) -> list[LinearConstraint]:
        return self.model.linear_constraints()

    def converged_state(self) -> Any:
        return self.model.converged_state()

    def start_from(self, converged_state: Any) -> None:
        self.model.start_from(converged_state)

    def restore(self) -> None:
        self.model.restore()

    def record_remote(
        self, id_: int, x: Floats, y: Floats, failure: str, values: CaseValues | None
    ) -> None:
        """Record an evaluation that another process made. A run that raised has no `values`."""
        if not self._is_watched:
            self._driver.iter_count += 1
            return
        x, y = self._schema.filled(x), np.delete(y, self._schema.explicit)
        with self.model.showing(x, y), self._iteration(id_):  # debug_print reads the model.
            self.failure, self.values = failure, values or self.model.values_of_failure(x)

    @contextmanager
    def _iteration(self, id_: int) -> Iterator[None]:
        """A design's first case is ``MOPSO|id``. A reader needs another name for each repeat."""
        driver = self._driver
        repeat = f"_run{driver.iter_count}" if id_ in self._recorded_ids else ""
        self._recorded_ids.add(id_)
        driver.iter_count += 1
        try:
            with RecordingDebugging(driver._get_name() + repeat, id_, driver):
                yield
        finally:
            self.failure, self.values, self.broken_off = "", None, False


class RemoteCases:
    """Records what workers evaluate, in order of id.

    OpenMDAO's reader would take an earlier ``MOPSO|10`` for a part of ``MOPSO|1``.
    """

    def __init__(self, model: RecordedModel, evaluator: Evaluator) -> None:
        self._recorded, self._evaluator = model, evaluator
        self._values: dict[int, CaseValues | None] = {}
        self._due: set[int] = set()
        evaluator.dispatcher.after_run.append(self._keep)
        evaluator.after_outcome.append(self._due.update)
        evaluator.after_batch.append(self._record_up_to_a_pending_design)

    def record(self, before: float = math.inf) -> None:
        log = self._evaluator.log
        for id_ in sorted(id_ for id_ in self._due if id_ < before and log.is_done(id_)):
            self._due.remove(id_)
            failure, values = log.failures.get(id_, ""), self._values.pop(id_)
            self._recorded.record_remote(id_, log.x[id_], log.y[id_], failure, values)

    def _keep(self, job: Job, outcome: Outcome) -> None:
        if not job.differentiate:
            self._values[job.ids[0]] = outcome.recorded_values

    def _record_up_to_a_pending_design(self) -> None:
        self.record(before=min(self._evaluator.log.pending_ids(), default=math.inf))
