"""Evaluation under MPI. Rank 0 runs the search, and sends each job to the ranks of one model."""

import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..storage.store import leave_note
from .attempt import Job, ModelCaller, Outcome, describe, is_failure, portable
from .runner import Runner
from .shared_files import FilesTouched

#: A rank on which the model has raised waits for the model's other ranks this long, and at least
#: this many times as long as any run has taken.
_GRACE_SECONDS, _GRACE_RUNS = 10.0, 5
#: In a parallel group the others may just be slow. Until a run has ended, one is taken to last so.
_ASSUMED_SECONDS = 120.0
_LONGEST_NAP = 0.01


class MPIRunner(Runner):
    """Hands a job to whichever model is free.

    Args:
        comm: All the ranks. Rank r belongs to model ``r % n_models``.
        model_comm: The ranks that share this rank's model.
        asynchronous: Leaves rank 0's model out, as rank 0 cannot answer the others while it runs.
        run_dir: Where to note a design whose failure makes the model hang.
    """

    signals_to_abandon = float("inf")  # A rank that left would leave the others waiting.

    def __init__(
        self, caller: ModelCaller, comm: Any, model_comm: Any, asynchronous: bool, run_dir: Any
    ) -> None:
        super().__init__(caller)
        # Copies, so that these messages can never be mistaken for the model's own.
        self._comm, self._model_comm = comm.Dup(), model_comm.Dup()
        self._n_models = comm.size // model_comm.size
        # Rank 0's own model comes last, so that the others are at work while it runs.
        self._models = [*range(1, self._n_models), 0]
        if asynchronous and self._n_models > 1:
            self._models.pop()
        self.n_workers, self._run_dir = len(self._models), run_dir
        self._jobs: dict[int, Job] = {}
        self._longest = 0.0

    def start(self, job: Job) -> None:
        model = next(model for model in self._models if model not in self._jobs)
        self._jobs[model] = job
        if model != 0:
            self._send(model)

    def wait(self) -> None:
        if 0 in self._jobs:
            self._send(0)
            outcome = self._carry_out(self._jobs[0], self._longest)
            self._finished.append((self._jobs.pop(0), outcome))
        else:
            _nap_until(self._comm.Iprobe)

    def collect(self) -> list[tuple[Job, Outcome | None]]:
        while self._comm.Iprobe():
            model, outcome = self._comm.recv()
            self._finished.append((self._jobs.pop(model), outcome))
        finished = super().collect()
        self._longest = max([self._longest, *(o.seconds for _, o in finished if o)])
        return finished

    def close(self) -> None:
        self._jobs.pop(0, None)
        while self._jobs:  # A rank reads nothing until it has sent its outcome.
            self.wait()
            self.collect()

    def lead(self, search: Callable[[], Any]) -> Any:
        """On rank 0, do `search`; on the others, serve it. All return or raise the same."""
        if self._comm.rank == 0:
            found: Any = None
            try:
                found = search()
                return found
            except BaseException as error:
                found = portable(error, "MPI rank 0")
                raise
            finally:
                for rank in range(1, self._comm.size):
                    self._comm.send((None, found), rank)
        while True:
            _nap_until(self._comm.Iprobe)
            # With a job comes the longest run so far, and with None the search's result or error.
            job, message = self._comm.recv(source=0)
            if job is None and isinstance(message, BaseException):
                raise message
            if job is None:
                return message
            if (outcome := self._carry_out(job, message)) is not None:
                self._comm.send((self._comm.rank, outcome), 0)

    def _send(self, model: int) -> None:
        for rank in range(model or self._n_models, self._comm.size, self._n_models):
            self._comm.send((self._jobs[model], self._longest), rank)

    def _carry_out(self, job: Job, longest: float) -> Outcome | None:
        """Run this rank's part. The model's first rank gets the outcome of the whole."""
        part, first = job, self._model_comm.rank == 0
        if job.warm_state is not None:
            part = part._replace(warm_state=job.warm_state[self._model_comm.rank])
        if job.template is not None:  # One rank copies it, and the others wait for that.
            copied = self.caller.prepare(job) if first else None
            if (problem := self._model_comm.bcast(copied)) is not None:
                return problem if first else None
            part = part._replace(template=None)
        with self._watching_parallel_groups(job, longest or _ASSUMED_SECONDS):
            outcome = self.caller.attempt_as(f"MPI rank {self._comm.rank}", part)
        self._meet_model_ranks(job, outcome, max(longest, outcome.seconds))
        shares: list[Outcome] | None = self._model_comm.gather(outcome)
        if shares is None:
            return None
        worst = max(shares, key=lambda share: (share.bug is not None, bool(share.failures)))
        files = frozenset().union(*(share.touched.files for share in shares))
        states = [share.converged_state for share in shares]
        return worst._replace(
            converged_state=None if any(state is None for state in states) else states,
            touched=FilesTouched(outcome.touched.worker, files),
        )

    @contextmanager
    def _watching_parallel_groups(self, job: Job, longest: float) -> Iterator[None]:
        """Abort if OpenMDAO holds this rank to share an error that the others never come for."""
        runner, has_ended = threading.get_ident(), threading.Event()

        def watch() -> None:
            seen = None
            while not has_ended.wait(max(_GRACE_SECONDS, _GRACE_RUNS * longest)):
                error = _error_being_shared(runner)
                if error is not None and error is seen:
                    failed = self.caller.failure(job, describe(error))
                    is_bug = not is_failure(error, self.caller.fail_on)
                    self._abort(job, failed._replace(bug=error) if is_bug else failed)
                seen = error

        if self._model_comm.size > 1:
            threading.Thread(target=watch, name=__package__, daemon=True).start()
        try:
            yield
        finally:
            has_ended.set()

    def _meet_model_ranks(self, job: Job, outcome: Outcome, longest: float) -> None:
        """Abort if this rank has left the model while others wait for it inside."""
        meeting = self._model_comm.Ibarrier()
        if outcome.bug is not None or outcome.failures:
            deadline = time.monotonic() + max(_GRACE_SECONDS, _GRACE_RUNS * longest)
            _nap_until(lambda: meeting.Test() or time.monotonic() > deadline)
            if not meeting.Test():
                self._abort(job, outcome)
        meeting.Wait()

    def _abort(self, job: Job, outcome: Outcome) -> None:
        if outcome.bug is not None:
            traceback.print_exception(outcome.bug)
        else:
            if self._run_dir is not None:
                leave_note(self._run_dir, aborted_on=[job.ids[0], outcome.failures[0]])
            print(
                f"Design {job.ids[0]} failed on MPI rank {self._comm.rank} "
                f"({outcome.failures[0]}), and the model's other ranks still wait for that rank. "
                "Raise the error on all of them. With run_dir, a resume counts the design as "
                "failed and goes on.",
                file=sys.stderr,
            )
        sys.stderr.flush()
        self._comm.Abort(1)


def _error_being_shared(thread: int) -> BaseException | None:
    """The exception with which a thread waits in one of OpenMDAO's ``multi_proc_*`` checks."""
    if not sys._current_frames()[thread].f_code.co_name.startswith("multi_proc_"):
        return None
    handled: Any = sys._current_exceptions()[thread]
    return handled[1] if isinstance(handled, tuple) else handled  # A tuple before Python 3.12.


def _nap_until(is_ready: Callable[[], object]) -> None:
    """MPI's own waiting keeps a core busy, which an external solver may need."""
    nap = 1e-5
    while not is_ready():
        time.sleep(nap)
        nap = min(1.2 * nap, _LONGEST_NAP)
