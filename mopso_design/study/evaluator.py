"""The one way to a model: it runs the designs that are claimed, and differentiates them."""

from collections import deque
from collections.abc import Callable
from contextlib import closing

import numpy as np

from ..arrays import Floats, Indices
from ..data.designs import Designs
from ..data.log import RunLog
from ..errors import InputError, StorageError
from ..execution.attempt import Job, Outcome
from ..execution.dispatcher import Dispatcher
from ..execution.runner import Runner
from ..problem.model import Model
from ..storage.run_file import packed, unpacked
from .outages import FailureStreak
from .trials import RunEnded, Trials

#: A model call that takes this long is worth a write of its own.
_COSTLY_SECONDS = 0.005


class Evaluator(Trials):
    """Runs designs, and tries failed ones again. One that was run before is looked up, for free.

    Attributes:
        after_outcome: Called with the ids of each evaluation that the model has just made.
        after_batch: Called when a batch, or an asynchronous run, is over. It may raise `RunEnded`.
        jacobian_error: Why the model gave no derivatives when last asked, if it raised an error.
    """

    def __init__(
        self, runner: Runner, budget: int, retries: int = 0, max_time: float | None = None
    ) -> None:
        super().__init__(runner.problem, budget, max_time)
        self.runner, self.dispatcher = runner, Dispatcher(runner, self.signals)
        self.after_outcome: list[Callable[[list[int]], None]] = []
        self.after_batch: list[Callable[[], None]] = []
        self._retries, self._streak = retries, FailureStreak(retries + 1)
        self.jacobians: dict[int, Floats | None] = {}
        self.jacobian_error = ""
        self._jacobian_cost = runner.problem.model.runs_per_jacobian
        #: Stored Jacobians that the replay has yet to come to. Their cost counts when it does.
        self._jacobians_ahead: set[int] = set()
        #: The evaluation at which the model that gives the derivatives stands.
        self._standing: int | None = None

    @property
    def has_declared_steps(self) -> bool:
        return self.runner.problem.model.has_declared_steps

    def designs(self, unit: Floats, for_gradient: bool = False) -> Designs:
        """Evaluate positions in the unit cube, or the allowed ones nearest to them."""
        unit, x = self.region.allowed(unit)
        ids = self.evaluate(x, for_gradient)
        return self.scaling.designs(ids, unit, self.responses(ids))

    def evaluate(self, x: Floats, for_gradient: bool = False, again: bool = False) -> Indices:
        """The id of each design's latest evaluation, after running the new ones."""
        first = self.history.size
        ids = self.claim(x, again=again)
        self.finish(ids, for_gradient)
        if len(ids) < len(x):
            raise RunEnded("max_evaluations")
        ids = self.history.latest(ids)
        if self.history.size > first:
            self._standing = int(ids[0]) if for_gradient else None
        return ids

    def finish(self, ids: Indices, pinned: bool = False) -> None:
        """Run those of these designs that are pending, and try the failed ones again."""
        history, before = self.history, self.history.n_done
        ids = ids if self._retries else ids[history.pending[ids]]
        while len(ids):
            self._dispatch(deque(sorted(set(ids[history.pending[ids]].tolist()))), None, pinned)
            if history.n_pending and history.pending[ids].any():
                self._check_stop()
                raise RunEnded("max_evaluations")
            ids = self._claim_retries(ids)
        if history.n_done > before:
            self._notify()

    def stream(self, ask: Callable[[int, int], Indices]) -> None:
        """Run what is pending, and `ask` for more, given how many workers and designs wait."""
        waiting = deque(self.history.pending_ids().tolist())
        endings: list[RunEnded] = []

        def refill(count: int) -> None:
            try:
                waiting.extend([] if endings else ask(count, len(waiting)).tolist())
            except RunEnded as ending:  # The runs under way are worth waiting for.
                endings.append(ending)

        def after_outcome(ids: list[int]) -> None:
            try:
                waiting.extendleft(self._claim_retries(np.array(ids)).tolist())
                self._notify()
            except RunEnded as ending:
                waiting.clear()
                endings.append(ending)

        self._dispatch(waiting, refill, after_outcome=after_outcome)
        if endings:
            raise endings[0]

    def jacobian(self, id_: int) -> Floats | None:
        """What `differentiate` gives once the model stands at the design, which may cost a run."""
        if type(self.runner.problem.model).jacobian is Model.jacobian:
            return None
        if id_ != self._standing:
            id_ = int(self.evaluate(self.history.x[[id_]], for_gradient=True, again=True)[0])
        return self.differentiate(id_)

    def differentiate(self, id_: int) -> Floats | None:
        """The model's derivatives of its objectives and constraints, in the user's units."""
        if id_ not in self.jacobians:
            self._check_stop()
            if self.remaining < max(self._jacobian_cost, 1):
                raise RunEnded("max_evaluations")
            outcome = self.dispatcher.run_again(id_, self.history.x[id_], True)
            self.jacobians[id_] = None if outcome.y is None else packed(outcome.y)
            self.jacobian_error = outcome.failures.get(0, "")
            self._charge(self._jacobian_cost)
            if self.store is not None:
                self.store.queue_jacobian(id_, self.jacobians[id_])
                self.save([], now=not outcome.seconds < _COSTLY_SECONDS)
        elif id_ in self._jacobians_ahead:
            self._jacobians_ahead.remove(id_)
            self.history.extra_runs += self._jacobian_cost
        values = self.jacobians[id_]
        return None if values is None else unpacked(values, self.schema)

    def resume_from(self, history: RunLog, jacobians: dict[int, Floats | None]) -> None:
        """Go on from a stored run."""
        self.history, self.jacobians = history, jacobians
        self._streak.read(history)
        while self._streak.is_suspect:  # The run went on, so the model was found to work.
            self._streak.clear_suspicion()
            self._streak.read(history)

    def replay(self, since: int) -> None:
        goes_back, self._standing = since < self.history.size, None
        super().replay(since)
        if goes_back:
            self._jacobians_ahead = {id_ for id_ in self.jacobians if id_ >= since}
            self.history.extra_runs -= self._jacobian_cost * len(self._jacobians_ahead)

    def end_replay(self) -> None:
        super().end_replay()
        self.history.extra_runs += self._jacobian_cost * len(self._jacobians_ahead)
        self._jacobians_ahead = set()

    def _claim_retries(self, ids: Indices) -> Indices:
        history, due = self.history, []
        if self._retries and history.failures:
            earlier = {later: first for first, later in history.repeated_as.items()}
            for id_ in sorted(history.failures.keys() & history.latest(ids).tolist()):
                tries, previous = 1, id_
                while (previous := earlier.get(previous, -1)) in history.failures:
                    tries += 1
                if tries <= self._retries and not history.details["known"][id_]:
                    due.append(id_)
        return self._claim(history.x[due], self.remaining, True) if due else ids[:0]

    def _dispatch(
        self,
        waiting: deque[int],
        refill: Callable[[int], None] | None,
        pinned: bool = False,
        after_outcome: Callable[[list[int]], None] | None = None,
    ) -> None:
        while True:
            events = self.dispatcher.run(self.history, waiting, self._allowance, refill, pinned)
            with closing(events):
                for job, outcome in events:
                    self._record(job, outcome)
                    if after_outcome is None:
                        self._streak.read(self.history)
                    elif outcome is not None:
                        self._streak.see(job.ids[0], bool(outcome.failures))
                        after_outcome(job.ids)
            if not self._streak.is_suspect:
                return
            self._check_for_outage()

    def _record(self, job: Job, outcome: Outcome | None) -> None:
        history, ids = self.history, job.ids
        if outcome is None:
            history.reopen(np.array([id_ for id_ in ids if history.done[id_]], dtype=int))
            self._charge(len(ids))
            self.save(ids)
            return
        if outcome.bug is not None:
            raise self._explained(outcome.bug, job)
        errors = {ids[row]: error for row, error in outcome.failures.items()}
        if len(ids) == 1:
            history.record(ids[0], outcome.y[0], errors, outcome.seconds)
        else:
            in_a_row = range(ids[0], ids[0] + len(ids))
            rows = in_a_row if ids == list(in_a_row) else np.array(ids)
            history.record(rows, outcome.y, errors, outcome.seconds / len(ids))
        if job.folder is not None:
            history.folders[ids[0]] = str(job.folder)
        self.save(ids, now=job.folder is not None or not outcome.seconds < _COSTLY_SECONDS)
        for observe in self.after_outcome:
            observe(ids)

    def _explained(self, bug: BaseException, job: Job) -> BaseException:
        if not isinstance(bug, InputError | StorageError):
            which = (
                f"design {job.ids[0]}: {self.schema.describe(job.x[0])}"
                if len(job.ids) == 1
                else f"designs {job.ids[0]} to {job.ids[-1]}, in one call"
            )
            bug.add_note(
                f"The model raised this on {which}{f', in {job.folder}' if job.folder else ''}. "
                f"If that should only fail the design, pass fail_on=({type(bug).__name__},). "
                "With run_dir, a resume goes on from here."
            )
        return bug

    def _check_for_outage(self) -> None:
        history = self.history
        succeeded = np.setdiff1d(history.done_ids(), list(history.failures))
        if len(succeeded) and self.budget > history.n_runs and self._may_start():
            id_ = int(succeeded[history.details["known"][succeeded].argmin()])
            outcome = self.dispatcher.run_again(id_, history.x[id_])
            self._charge(1)
            self._standing = None
            if outcome.failures and not self.signals.received:
                if self.store is not None:
                    self.store.note(outage_from=min(self._streak.ids))
                raise RunEnded("outage")
        self._streak.clear_suspicion()

    def _charge(self, runs: int) -> None:
        self.history.extra_runs += runs
        if self.store is not None and runs:
            ahead = self._jacobian_cost * len(self._jacobians_ahead)
            self.store.queue_note(extra_runs=self.history.extra_runs + ahead)

    def _notify(self) -> None:
        for observe in self.after_batch if self._replay is None else ():
            observe()

    def _allowance(self) -> int:
        if self._streak.is_suspect or not self._may_start():
            return 0
        return max(self.budget - self.history.n_runs, 0)
