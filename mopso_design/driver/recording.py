"""One recorded case for each evaluation, under its id, wherever the model ran."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

import numpy as np
from openmdao.core.driver import RecordingDebugging
from openmdao.recorders.sqlite_recorder import SqliteRecorder

from ..arrays import Floats
from ..execution.attempt import Job, Outcome, describe, is_failure, non_finite
from ..execution.cases import running
from ..problem.schema import Schema
from ..study.running.evaluator import Evaluator
from ..tables.recorder.declarations import description
from .case_values import CaseValues
from .model import OpenMDAOModel


class Iterations:
    """Makes a model's runs the iterations of a driver.

    Args:
        recorded_ids: The evaluations that already have a case. It is added to.

    Attributes:
        failure: Why the case being recorded failed, or an empty text.
        values: What that case holds, or None if it is what the model holds.
        broken_off: Whether a bug or Ctrl-C ended the run, which is then no case to record.
    """

    def __init__(
        self, model: OpenMDAOModel, schema: Schema, driver: Any, recorded_ids: set[int]
    ) -> None:
        self.model, self._schema, self._driver = model, schema, driver
        self._fail_on, self._recorded_ids = driver._settled.fail_on, recorded_ids
        self._is_watched = model.has_recorders or driver.options["debug_print"]
        self.failure, self.broken_off = "", False
        self.values: CaseValues | None = None
        if driver._rec_mgr._recorders:
            # OpenMDAO knows nothing of what the driver's options add, so its files would not.
            added = {p.source for p in model.ports if p.declaration or p.role == "output"}
            wanted = driver._filtered_vars_to_record
            wanted["output"] = sorted(added.union(wanted["output"]))
            is_kept = {kind: driver.recording_options[f"record_{kind}s"] for kind in wanted}
            model.to_record = {kind: list(wanted[kind]) * is_kept[kind] for kind in wanted}
        for recorder in (each for each in driver._rec_mgr if isinstance(each, SqliteRecorder)):
            recorder.record_viewer_data(description(model.ports, schema), key=uuid4().hex)

    def solve(self, x: Floats) -> Floats:
        model = self.model
        # A perturbed run is no case, as a reader would take it for a design's own result. And an
        # iteration's bookkeeping is a tenth of a small model's time.
        if running.has_conditions or not self._is_watched:
            self._driver.iter_count += 1
            return model.solve(x)
        assert running.id is not None
        with self._iteration(running.id):
            try:
                y = model.solve(x)
            except BaseException as error:
                self.failure = describe(error)
                self.broken_off = not is_failure(error, self._fail_on)
                if model.problem.model.comm.size == 1:  # Or the other ranks may not have failed.
                    self.values = model.values_of_failure(x)
                raise
            self.failure = non_finite(self._schema.of_model, y).get(0, "")
        return y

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

    def __init__(self, iterations: Iterations, evaluator: Evaluator) -> None:
        self._iterations, self._evaluator = iterations, evaluator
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
            if id_ not in log.conditions:
                self._iterations.record_remote(id_, log.x[id_], log.y[id_], failure, values)

    def _keep(self, job: Job, outcome: Outcome) -> None:
        if not job.differentiate:
            self._values[job.ids[0]] = outcome.recorded_values

    def _record_up_to_a_pending_design(self) -> None:
        self.record(before=min(self._evaluator.log.pending_ids(), default=math.inf))
