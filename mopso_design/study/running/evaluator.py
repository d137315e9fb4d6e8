"""The one way to a model: it runs a ledger's pending designs, and logs their outcomes."""

import os
from collections import deque
from collections.abc import Callable
from contextlib import closing
from time import monotonic

import numpy as np

from ...arrays import Indices
from ...data.estimates import Source
from ...errors import InputError, StorageError
from ...execution.attempt import Job, Outcome
from ...execution.cases import first_seed_count
from ...execution.dispatcher import Dispatcher
from ...execution.runner import Runner
from ...execution.signals import StopSignals
from ...storage.lock import stop_request
from ...storage.rows import packed
from ..ledger import Ledger
from .outages import FailureStreak
from .runners import case_folders

#: A model run that takes this long is stored before the next one starts.
_COSTLY_SECONDS = 0.005
#: How often to look whether `mopso-design stop` was given.
_LOOK_SECONDS = 0.05


class Evaluator:
    """Runs pending designs until they are done, or until there is a `stop_reason`.

    Attributes:
        after_outcome: Called with the ids of the runs that the model has just made.
        after_batch: Called when a batch, or one asynchronous run, is over.
        n_with_programs: How many runs were seen to start another program.
    """

    def __init__(self, ledger: Ledger, runner: Runner, signals: StopSignals | None = None) -> None:
        self.ledger, self.log, self.model = ledger, ledger.log, runner.problem.model
        self.signals, self.started = signals or StopSignals(), monotonic()
        cases = case_folders(ledger.options, ledger.meta["key"])
        seeds_from = first_seed_count(ledger.meta["seed"], ledger.meta["kind"] == "confirmation")
        # A model that lacks defaults for its uncertain inputs is given their nominal values.
        inputs = ledger.meta.get("nominal_inputs") if self.model.takes_any_input else None
        self.dispatcher = Dispatcher(runner, self.signals, cases, seeds_from, inputs)
        self.after_outcome: list[Callable[[list[int]], None]] = []
        self.after_batch: list[Callable[[], None]] = []
        self.streak = FailureStreak(ledger.options.retries + 1)
        self._deadline = self.started + (ledger.options.max_time or np.inf)
        self._stopped_by: str | None = None
        self._next_look = 0.0
        self.n_with_programs = 0

    @property
    def stop_reason(self) -> str | None:
        """The status to end with, once no further run may start."""
        if self._stopped_by or self.signals.received:
            return self._stopped_by or "interrupted"
        if (now := monotonic()) >= self._next_look and self.ledger.store is not None:
            self._next_look = now + _LOOK_SECONDS
            if os.path.exists(stop_request(self.ledger.store.path)):
                self._stopped_by = "stopped"
        return self._stopped_by or ("max_time" if now >= self._deadline else None)

    def stop(self, reason: str) -> None:
        """Start no further run. Those under way finish."""
        self._stopped_by = self._stopped_by or reason

    def run(self, ids: Indices, pinned: bool = False) -> None:
        """Run those of these designs that are pending, and then their follow-ups, such as retries.

        Args:
            ids: Distinct ids, in rising order.
            pinned: Whether derivatives will be asked for, which only one copy of the model gives.
        """
        log, before = self.log, self.log.n_done
        while len(ids):
            self._dispatch(deque(ids[log.is_pending(ids)].tolist()), None, pinned)
            if log.n_pending and log.is_pending(ids).any():
                self.stop(self.stop_reason or "max_evaluations")
                return
            ids = self.ledger.follow_up(ids)
        if log.n_done > before:
            self._end_batch()

    def stream(self, ask: Callable[[int, int], Indices]) -> None:
        """Run what is pending, and `ask` for more, given how many workers and designs wait."""
        waiting = deque(self.log.pending_ids().tolist())

        def after_outcome(ids: list[int]) -> None:
            waiting.extendleft(self.ledger.follow_up(np.array(ids)).tolist())
            self.ledger.save(now=False)
            self._end_batch()

        def refill(n_free: int) -> None:
            waiting.extend(ask(n_free, len(waiting)).tolist())
            self.ledger.save(now=False)

        self._dispatch(waiting, refill, after_outcome=after_outcome)

    def differentiate(self, id_: int) -> str:
        """Log the model's derivatives at a run. Returns the error, if the model raised one."""
        outcome = self.dispatcher.run_again(id_, self.log.x[id_], differentiate=True)
        self.log.keep_jacobian(id_, None if outcome.y is None else packed(outcome.y))
        if cost := self.model.runs_per_jacobian:
            self.log.spend("derivatives", id_, cost)
        self.ledger.save(now=not outcome.seconds < _COSTLY_SECONDS)
        return outcome.failures.get(0, "")

    def _dispatch(
        self,
        waiting: deque[int],
        refill: Callable[[int], None] | None,
        pinned: bool = False,
        after_outcome: Callable[[list[int]], None] | None = None,
    ) -> None:
        self.ledger.save(now=False)
        while True:
            events = self.dispatcher.run(self.log, waiting, self._allowance, refill, pinned)
            with closing(events):
                for job, outcome in events:
                    self._record(job, outcome)
                    if after_outcome is None:
                        self.streak.read(self.log)
                    elif outcome is not None:
                        self.streak.see(job.ids[0], bool(outcome.failures))
                        after_outcome(job.ids)
            if not self.streak.is_suspect:
                return
            self._check_for_outage()

    def _record(self, job: Job, outcome: Outcome | None) -> None:
        log, ids = self.log, job.ids
        if outcome is None:
            log.take_back([id_ for id_ in ids if log.is_done(id_)], "void")
            log.spend("void", ids[0], len(ids))
            self.ledger.save()
            return
        if outcome.bug is not None:
            raise self._explained(outcome.bug, job)
        log.finish(ids, outcome.y, outcome.failures, outcome.seconds / len(ids))
        self.n_with_programs += outcome.started_programs * len(ids)
        if job.folder is not None:
            log.annotate(ids[0], folder=job.folder)
        for row, texts in outcome.texts.items():
            log.annotate(ids[row], texts=texts)
        for row, found in outcome.jacobians.items():
            log.keep_jacobian(ids[row], None if found.y is None else packed(found.y))
        self.ledger.save(now=job.folder is not None or not outcome.seconds < _COSTLY_SECONDS)
        for observe in self.after_outcome:
            observe(ids)

    def _explained(self, bug: BaseException, job: Job) -> BaseException:
        if not isinstance(bug, InputError | StorageError):
            which = (
                f"design {job.ids[0]}: {self.ledger.schema.describe(job.x[0])}"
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
        """After many failures in a row, see whether a design that once worked still does."""
        log = self.log
        succeeded = np.setdiff1d(log.done_ids(), list(log.failures))
        if len(succeeded) and self.ledger.budget > log.n_runs and not self.stop_reason:
            id_ = int(succeeded[(log.source[succeeded] != Source.MODEL).argmin()])
            outcome = self.dispatcher.run_again(id_, log.x[id_])
            log.spend("outage check", id_)
            if outcome.failures and not self.signals.received:
                self.ledger.note(outage_from=min(self.streak.ids))
                self.stop("outage")
            self.ledger.save()
        self.streak.clear_suspicion()

    def _end_batch(self) -> None:
        for observe in self.after_batch:
            observe()

    def _allowance(self) -> int:
        if self.streak.is_suspect or self.stop_reason:
            return 0
        return self.ledger.allowance
