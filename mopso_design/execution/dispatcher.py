"""Keeping a runner's workers supplied, and passing on only outcomes that can be trusted."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from time import monotonic
from typing import Any

from ..arrays import Floats
from ..data.log import RunLog
from ..pauses import in_pauses
from .attempt import Job, Outcome
from .cases import CaseFolders
from .runner import Runner
from .shared_files import FileConflicts
from .signals import StopSignals
from .warm_starts import WarmStarts

#: A job and its outcome. None stands for a run that was spent in vain: its outcome, if one was
#: passed on before, is void, and its designs wait to be run again.
Event = tuple[Job, Outcome | None]
#: How often to look for free workers during a proposal.
_PAUSE_SECONDS = 0.004


class Dispatcher:
    """Turns waiting designs into jobs, each with its folder and its warm start.

    Attributes:
        after_run: Called with every job that the model has carried out, also in vain or again.
        jacobian_rows: Given a job's ids, the rows to differentiate after their run.
    """

    def __init__(
        self,
        runner: Runner,
        signals: StopSignals,
        cases: CaseFolders | None,
        seeds_from: int,
        nominal_inputs: dict[str, float] | None = None,
    ) -> None:
        """`nominal_inputs` are given to the model in each run whose conditions have no others."""
        self._job_of, self._nominal_inputs = partial(Job, seeds_from=seeds_from), nominal_inputs
        self.runner, self._signals, self.cases = runner, signals, cases
        self.after_run: list[Callable[[Job, Outcome], None]] = []
        self.jacobian_rows: Callable[[list[int]], tuple[int, ...]] = lambda _: ()
        self._cube = runner.problem.region.cube
        self._warm_starts = WarmStarts() if runner.caller.warm_start else None
        self._needs_cold_start: set[int] = set()
        self._conflicts: FileConflicts[Job] = FileConflicts()
        #: By first id: each job under way, and the conflicts' clock at its start.
        self._under_way: dict[int, tuple[Job, int]] = {}
        #: Those of them that ended during a proposal, which must not see the log change.
        self._ended: list[Event] = []
        #: Finished, but not yet known to have had their files to themselves.
        self._held: list[tuple[Job, Outcome]] = []
        self._unreported: set[int] = set()
        #: The folder of the design that the model ran last, and whether to keep it.
        self._last_folder: tuple[Path, bool] | None = None

    @property
    def n_workers(self) -> int:
        return 1 if self._conflicts.shared else self.runner.n_workers

    def run(
        self,
        log: RunLog,
        waiting: deque[int],
        allowance: Callable[[], int],
        refill: Callable[[int], None] | None = None,
        pinned: bool = False,
    ) -> Generator[Event, None, None]:
        """Run the `waiting` designs, and yield each outcome as it comes.

        Args:
            allowance: How many runs may yet be reported. Zero lets those under way finish.
            refill: Asked, when workers are free and nothing waits, for that many more designs.
                Asked for none while they work, it may add some in reserve.
            pinned: Whether derivatives will be asked for, which one copy of the model gives.
        """
        runner = self.runner
        is_plain = self.cases is None and self._warm_starts is None and refill is None
        if is_plain and type(runner) is Runner:
            yield from self._run_in_turn(log, waiting, allowance)
            return
        try:
            while True:
                self._start_jobs(log, waiting, allowance, refill, pinned)
                if not self._under_way:
                    return
                try:
                    if refill is not None and self.n_workers > 1 and allowance():
                        self._top_up(log, waiting, allowance, refill)
                    if not self._ended:
                        self._signals.interruptibly(runner.wait, runner.signals_to_abandon)
                finally:  # What has finished is kept, also if the rest is abandoned.
                    ended, self._ended = self._ended, []
                    for job, outcome in ended or runner.collect():
                        yield from self._finish(job, outcome, waiting, allowance)
                    yield from self._release()
        except BaseException:
            self.close()
            raise

    def run_again(self, id_: int, x: Floats, differentiate: bool = False) -> Outcome:
        """Repeat a design, or differentiate it, apart from its own folder. Raises a bug."""
        job = self._job_of([id_], x[None], pinned=differentiate, differentiate=differentiate)
        job = job._replace(conditions=self._conditions(None, 1))
        if self.cases is not None:
            last = self._last_folder[0] if differentiate and self._last_folder else None
            folder = self.cases.open(f"{id_}-again")
            job = job._replace(folder=folder, template=last or self.cases.template)
        self.runner.start(job)
        while not (finished := self.runner.collect()):
            self._signals.interruptibly(self.runner.wait, self.runner.signals_to_abandon)
        ((_, outcome),) = finished
        assert outcome is not None
        for observe in self.after_run:
            observe(job, outcome)
        if outcome.bug is not None:
            raise outcome.bug
        if self.cases is not None and job.folder is not None:
            self.cases.close(job.folder, bool(outcome.failures) and self.cases.keeps(failed=True))
        return outcome

    def warm_state(self, x: Floats) -> Any:
        """What a design's solvers are to start from, or None for the model's first state."""
        return self._warm_starts and self._warm_starts.start_for(self._cube.encode(x[None])[0])

    def close(self) -> None:
        """Give up whatever is under way. Those designs stay pending."""
        with closing(self.runner):
            self._close_last_folder()
        for job, _ in [*self._under_way.values(), *self._held]:
            if self.cases is not None and job.folder is not None:
                self.cases.abandon(job.folder)
        self._under_way, self._ended, self._held, self._unreported = {}, [], [], set()

    def _run_in_turn(
        self, log: RunLog, waiting: deque[int], allowance: Callable[[], int]
    ) -> Iterator[Event]:
        """`run` where there is nothing to keep apart. The rest takes as long as a small model."""
        attempt, signals = self.runner.caller.attempt, self._signals
        most_rows = len(waiting) if self.runner.problem.model.vectorized else 1
        while waiting and (allowed := allowance()):
            ids = list(islice(waiting, min(most_rows, allowed)))
            x, conditions = (
                log.x.take(ids, axis=0),
                self._conditions(log.conditions_of(ids), len(ids)),
            )
            job = self._job_of(ids, x, conditions=conditions, jacobian_rows=self.jacobian_rows(ids))
            outcome = signals.interruptibly(partial(attempt, job), needed=1)
            for observe in self.after_run:
                observe(job, outcome)
            if not (signals.received and (outcome.failures or outcome.bug)):
                for _ in ids:
                    waiting.popleft()
                yield job, outcome

    def _top_up(
        self,
        log: RunLog,
        waiting: deque[int],
        allowance: Callable[[], int],
        refill: Callable[[int], None],
    ) -> None:
        """Let `refill` add to the reserve, and meanwhile hand that out as workers come free."""
        start_waiting = partial(self._start_jobs, log, waiting, allowance, lambda _: None, False)
        looked = monotonic()

        def supply() -> None:
            nonlocal looked
            if monotonic() > looked + _PAUSE_SECONDS:
                self._ended += self.runner.collect_ready()
                start_waiting()
                looked = monotonic()

        with in_pauses(supply):
            refill(0)
        start_waiting()

    def _start_jobs(
        self,
        log: RunLog,
        waiting: deque[int],
        allowance: Callable[[], int],
        refill: Callable[[int], None] | None,
        pinned: bool,
    ) -> None:
        runner, n_workers = self.runner, 1 if pinned else self.n_workers
        queues = runner.has_queue and refill is None and not (pinned or self._conflicts.shared)
        in_one_call = runner.problem.model.vectorized and self.cases is None
        rows = -(-len(waiting) // n_workers) if in_one_call and refill is None else 1
        while (n_free := n_workers - len(self._under_way) + len(self._ended)) > 0 or queues:
            if (allowed := allowance() - len(self._unreported)) <= 0:
                break
            if not waiting and refill is not None:
                refill(min(n_free, allowed))
            if not waiting:
                break
            ids = [waiting.popleft() for _ in range(min(rows, len(waiting), allowed))]
            job = self._job(ids, log, pinned)
            self._under_way[ids[0]] = job, self._conflicts.clock
            self._unreported.update(ids)
            runner.start(job)
        if runner.has_queue and not allowance():
            runner.cancel_queued()

    def _job(self, ids: list[int], log: RunLog, pinned: bool) -> Job:
        x = log.x.take(ids, axis=0)
        folder = template = state = None
        if self.cases is not None:
            self._close_last_folder()
            folder, template = self.cases.open(ids[0]), self.cases.template
        if self._warm_starts is not None and ids[0] not in self._needs_cold_start:
            state = self.warm_state(x[0])
        job = self._job_of(ids, x, folder, template, state, pinned)
        return job._replace(
            conditions=self._conditions(log.conditions_of(ids), len(ids)),
            jacobian_rows=self.jacobian_rows(ids),
        )

    def _conditions(
        self, own: list[dict[str, Any]] | None, n_rows: int
    ) -> list[dict[str, Any]] | None:
        if not (inputs := self._nominal_inputs):
            return own
        return [each | {"inputs": inputs | each.get("inputs", {})} for each in own or [{}] * n_rows]

    def _finish(
        self, job: Job, outcome: Outcome | None, waiting: deque[int], allowance: Callable[[], int]
    ) -> Iterator[Event]:
        _, started = self._under_way.pop(job.ids[0])
        if outcome is not None:
            for observe in self.after_run:
                observe(job, outcome)
        has_failed = outcome is not None and bool(outcome.failures or outcome.bug)
        void: list[Job] = []
        if outcome is not None and outcome.touched.files:
            void = self._invalidated_runs(job, started, outcome)
        if not void and (outcome is None or (has_failed and self._signals.received)):
            # It never began, or the signal may have failed it by ending a solver's process.
            self._put_back(job, waiting)
            return
        if not void and has_failed and job.warm_state is not None and allowance() > 1:
            self._needs_cold_start.add(job.ids[0])
            void = [job]
        if outcome is not None and not void:
            self._held.append((job, outcome))
        for spent in void:
            self._put_back(spent, waiting)
            yield spent, None

    def _invalidated_runs(self, job: Job, started: int, outcome: Outcome) -> list[Job]:
        conflicts, was_clean = self._conflicts, not self._conflicts.shared
        invalidated = conflicts.invalidated(job, started, outcome.touched)
        conflicts.forget(min((s for _, s in self._under_way.values()), default=conflicts.clock))
        if invalidated and was_clean:
            self.runner.cancel_queued()
            files = ", ".join(sorted(conflicts.shared)[:5])
            warnings.warn(
                f"Parallel runs of the model use the same file: {files}. "
                "Their results were discarded, and the model now runs one design at a time. To "
                "run in parallel, give case_dir, and let the model work in its current directory.",
                stacklevel=2,
            )
        return invalidated

    def _put_back(self, job: Job, waiting: deque[int]) -> None:
        waiting.extendleft(reversed(job.ids))
        self._unreported.difference_update(job.ids)
        self._held = [pair for pair in self._held if pair[0] is not job]
        if self.cases is not None and job.folder is not None:
            self.cases.close(job.folder, keep=False)

    def _release(self) -> Iterator[Event]:
        """Pass on what is held, but for the first runs that wrote files while others still run."""
        must_wait = bool(self._under_way) and self.n_workers > 1 and not self._conflicts.is_cleared
        # A model's exception comes last, so that what finished beside it is kept.
        for job, outcome in sorted(self._held, key=lambda pair: pair[1].bug is not None):
            if must_wait and outcome.touched.files:
                continue
            self._held = [pair for pair in self._held if pair[0] is not job]
            self._unreported.difference_update(job.ids)
            if outcome.converged_state is not None and self._warm_starts is not None:
                position = self._cube.encode(job.x)[0]
                self._warm_starts.add(position, job.warm_state, outcome.converged_state)
            if self.cases is None or job.folder is None:
                yield job, outcome
                continue
            keep = self.cases.keeps(bool(outcome.failures))
            yield job if keep or outcome.bug else job._replace(folder=None), outcome
            self._last_folder = job.folder, keep
            if not job.pinned:  # Or else its files may be needed for the derivatives.
                self._close_last_folder()

    def _close_last_folder(self) -> None:
        if self._last_folder is not None and self.cases is not None:
            self.cases.close(*self._last_folder)
        self._last_folder = None
