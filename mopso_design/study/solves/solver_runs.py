"""Model runs on demand, for code that calls the model itself, as SciPy's solvers do.

Such work is resumed by replay. It starts again, and each design that is in the log is looked up.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Indices
from ...data.estimates import Source
from ...problem.model import Model
from ...storage.rows import unpacked
from ..running.evaluator import Evaluator
from ..view import SearchView


class RunEnded(Exception):
    """Raised through a solver when it may run no more designs. The argument is the status."""


class SolverRuns(SearchView):
    """Runs designs for a solver, and shows it only the runs that it has come to so far.

    Args:
        start: The solver knows the runs below this id from the beginning.

    Attributes:
        n_runs: What the runs and derivatives that it has come to have cost.
        jacobian_error: Why the model gave no derivatives when last asked, if it raised an error.
    """

    def __init__(self, evaluator: Evaluator, start: int = 0) -> None:
        super().__init__(ledger := evaluator.ledger)
        self.schema, self.region, self._evaluator = ledger.schema, ledger.region, evaluator
        self.n_runs, self.jacobian_error = 0, ""
        self._seen: dict[int, None] = {}
        self._differentiated: set[int] = set()
        #: The run at whose design the model that gives the derivatives was last run.
        self._model_at: int | None = None
        self._come_to(ledger.log.done_ids(before=start).tolist())

    @property
    def log(self) -> SolverRuns:
        return self

    @property
    def x(self) -> Floats:
        return self.ledger.log.x

    @property
    def y(self) -> Floats:
        return self.ledger.log.y

    @property
    def size(self) -> int:
        return len(self._seen)

    @property
    def none_succeeded(self) -> bool:
        return self._seen.keys() <= self.ledger.log.failures.keys()

    @property
    def has_declared_steps(self) -> bool:
        return self._evaluator.model.has_declared_steps

    def done_ids(self, since: int = 0) -> Indices:
        """The runs that it has come to since its `size` was `since`."""
        return np.fromiter(self._seen, int, len(self._seen))[since:]

    def evaluate(self, x: Floats, for_gradient: bool = False) -> Indices:
        """The id of each design's run, after running the new ones."""
        ledger, size = self.ledger, self.size
        if self._evaluator.stop_reason and ledger.is_new(x).any():
            raise RunEnded(self._evaluator.stop_reason)
        ids = self._run(ledger.claim(x), len(x), for_gradient)
        if self.size > size:
            self._model_at = int(ids[0]) if for_gradient else None
        return ids

    def jacobian(self, id_: int) -> Floats | None:
        """What `differentiate` gives, after running the design again if the model has moved on."""
        ledger = self.ledger
        if type(self._evaluator.model).jacobian is Model.jacobian:
            return None
        runs = [run for run in ledger.index.runs_of(id_) if run >= id_]
        if stored := [run for run in runs if run in ledger.log.jacobians]:
            id_ = stored[0]
        elif id_ != self._model_at:
            unseen = [run for run in runs if run not in self._seen]
            again = np.array(unseen[:1]) if unseen else ledger.repeat([id_])
            self._run(again, 1, True)
            id_ = int(again[0])
        if id_ not in self._seen:
            self._come_to([id_])
            self._model_at = id_
        return self.differentiate(id_)

    def differentiate(self, id_: int) -> Floats | None:
        """The model's derivatives of its objectives and constraints, in the user's units."""
        evaluator, log = self._evaluator, self.ledger.log
        if id_ not in log.jacobians:
            if evaluator.stop_reason or self.ledger.remaining < max(
                evaluator.model.runs_per_jacobian, 1
            ):
                raise RunEnded(evaluator.stop_reason or "max_evaluations")
            self.jacobian_error = evaluator.differentiate(id_)
        if id_ not in self._differentiated:
            self._differentiated.add(id_)
            self.n_runs += evaluator.model.runs_per_jacobian
        values = log.jacobians[id_]
        return None if values is None else unpacked(values, self.schema)

    def _run(self, ids: Indices, n_wanted: int, pinned: bool) -> Indices:
        index, log = self.ledger.index, self.ledger.log
        pending = [run for id_ in ids.tolist() for run in index.runs_of(id_) if log.n_pending]
        self._evaluator.run(np.unique(pending or ids), pinned)
        ids = index.deciding_runs(ids)
        tries = [run for id_ in ids.tolist() for run in index.runs_of(id_) if run <= id_]
        self._come_to(sorted(run for run in set(tries) if log.is_done(run)))
        if len(ids) < n_wanted or log.is_pending(ids).any():
            raise RunEnded(self._evaluator.stop_reason or "max_evaluations")
        return ids

    def _come_to(self, ids: list[int]) -> None:
        new = np.array([id_ for id_ in ids if id_ not in self._seen], dtype=int)
        self._seen.update(dict.fromkeys(new.tolist()))
        self.n_runs += int((self.ledger.log.source[new] < Source.KNOWN).sum())
        self.see(new)
