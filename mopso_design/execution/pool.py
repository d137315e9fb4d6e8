"""Evaluation in local worker processes."""

import ctypes
import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from time import monotonic, sleep
from typing import Any

import cloudpickle
import psutil

from ..errors import InputError
from . import guardian
from .attempt import Job, ModelCaller, Outcome, portable
from .forking import fork_barrier, has_other_threads, is_deadlocked
from .output import escape_unprintable
from .runner import ProblemFactory, Runner
from .shipping import GIVE_A_FACTORY, WorkerPayload

_POLL_SECONDS = 1.0
#: How long an idle worker has to close its files and leave.
_EXIT_SECONDS = 5.0
#: Windows cannot wait for more than 63 pipes in one call.
_MOST_PIPES = 60 if sys.platform == "win32" else sys.maxsize


@dataclass(eq=False)
class _Worker:
    process: Any
    pipe: Any
    is_forked: bool
    job: Job | None = None
    #: When it began its job. None until it has built the model, so that no timeout counts that.
    since: float | None = None


class PoolRunner(Runner):
    """Each worker has a pipe of its own, so that losing one costs only its design.

    Workers are forked where that is safe, as they then inherit the model as it stands.
    """

    def __init__(
        self,
        caller: ModelCaller,
        factory: ProblemFactory | None,
        n_workers: int,
        timeout: float | None,
    ) -> None:
        super().__init__(caller)
        self.n_workers, self._timeout = n_workers, timeout or math.inf
        self._payload = WorkerPayload(caller, factory)
        self._forks = self._should_fork(is_inherited=factory is None)
        self._workers: list[_Worker | None] = [None] * n_workers
        self._guardian: Any = None
        self._ready: list[Any] = []

    def start(self, job: Job) -> None:
        idle = (slot for slot, worker in enumerate(self._workers) if not (worker and worker.job))
        slot = 0 if job.pinned else next(idle)
        worker = self._workers[slot]
        if worker is None or not worker.process.is_alive():  # Dying idle is no design's fault.
            self._end(worker)
            worker = self._workers[slot] = self._launch()
        worker.job = job
        if worker.since is not None:
            self._send(worker)

    def wait(self) -> None:
        busy = [worker for worker in self._workers if worker and worker.job]
        begun = min((worker.since or math.inf for worker in busy), default=math.inf)
        seconds = min(begun + self._timeout - monotonic(), _POLL_SECONDS)
        self._ready = _readable([worker.pipe for worker in busy], max(seconds, 0))

    def collect(self) -> list[tuple[Job, Outcome | None]]:
        finished: list[tuple[Job, Outcome | None]] = []
        ready, self._ready = self._ready, []
        for worker in self._workers:
            # After a quiet wait, or one that was interrupted, each worker is looked at.
            if worker and (job := worker.job) and (outcome := self._outcome(worker, job, ready)):
                worker.job = None
                finished.append((job, outcome))
        return finished

    def collect_ready(self) -> list[tuple[Job, Outcome | None]]:
        self._ready = _readable([w.pipe for w in self._workers if w and w.job], 0)
        return self.collect() if self._ready else []

    def close(self) -> None:
        workers = [worker for worker in self._workers if worker]
        for worker in workers:
            if worker.job is None:
                with suppress(OSError):
                    worker.pipe.send_bytes(pickle.dumps(None))
        deadline = monotonic() + _EXIT_SECONDS
        for worker in workers:
            if worker.job is None:
                worker.process.join(max(deadline - monotonic(), 0))
            self._end(worker)
        if self._guardian is not None:
            self._guardian.kill()
            self._guardian.communicate()
            self._guardian = None

    def _should_fork(self, is_inherited: bool) -> bool:
        """Also for a factory that cannot be sent, as when it refers to a Problem."""
        barrier = fork_barrier()
        if is_inherited and barrier is None and not has_other_threads():
            return True
        try:
            self._payload.pack()
        except InputError as refusal:
            if barrier is None:
                return True  # A notebook always has threads. A lock of theirs shows as a deadlock.
            raise InputError(f"Workers cannot inherit the model: {barrier}. {refusal}") from None
        return False

    def _launch(self) -> _Worker:
        if self._guardian is None:
            command = [sys.executable, "-P", guardian.__file__]
            self._guardian = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0)
        given: tuple[WorkerPayload | bytes, Any]
        if self._forks:
            fork_barrier()  # Ends the OpenMP threads that have started since the last fork.
            _flush_output()
            context, given = (
                multiprocessing.get_context("fork"),
                (self._payload, self._guardian.stdin),
            )
        else:
            from loky.backend import get_context

            # Unlike multiprocessing's own, these processes do not run the user's script again.
            context, given = get_context("loky"), (self._payload.pack(), None)
        pipe, far_end = context.Pipe()
        process = context.Process(target=_serve, args=(far_end, *given))
        process.start()
        far_end.close()
        with suppress(OSError):
            self._guardian.stdin.write(f"{process.pid}\n".encode())
        return _Worker(process, pipe, self._forks)

    def _send(self, worker: _Worker) -> None:
        worker.since = monotonic()
        with suppress(OSError):  # Its death shows when it is next heard from.
            worker.pipe.send_bytes(cloudpickle.dumps(worker.job))

    def _outcome(self, worker: _Worker, job: Job, ready: list[Any]) -> Outcome | None:
        seconds = 0.0 if worker.since is None else monotonic() - worker.since
        is_due = not ready or seconds >= self._timeout
        try:
            if worker.pipe in ready or (is_due and worker.pipe.poll()):
                outcome: Outcome | None = pickle.loads(worker.pipe.recv_bytes())
                if outcome is None:  # It has built the model.
                    self._send(worker)
                return outcome
            if is_due and not worker.process.is_alive():  # A child of its holds the pipe open.
                raise EOFError
        except (EOFError, OSError):
            self._end(worker)
            if worker.since is None:
                return _refusal(f"A worker died while it built the model. {GIVE_A_FACTORY}")
            return self.caller.failure(job, "The worker process died", seconds)
        if is_due and worker.is_forked and is_deadlocked(worker.process.pid):
            self._end(worker)
            return _refusal(
                "A worker waits for a lock that another thread held when it was forked. "
                + GIVE_A_FACTORY
            )
        if seconds < self._timeout:
            return None
        self._end(worker)
        return self.caller.failure(job, f"Timeout: no answer within {self._timeout:g} s", seconds)

    def _end(self, worker: _Worker | None) -> None:
        if worker is not None:
            if worker.process.is_alive():
                with suppress(psutil.Error):
                    guardian.kill_tree(psutil.Process(worker.process.pid))
            worker.process.join()
            worker.pipe.close()
            self._workers[self._workers.index(worker)] = None


def _readable(pipes: list[Any], seconds: float) -> list[Any]:
    """The pipes that have something to read, as soon as one has or the time is up."""
    if len(pipes) <= _MOST_PIPES:
        return wait(pipes, seconds)
    groups = [pipes[start : start + _MOST_PIPES] for start in range(0, len(pipes), _MOST_PIPES)]
    deadline = monotonic() + seconds
    while True:
        ready = [pipe for group in groups for pipe in wait(group, 0)]
        if ready or monotonic() >= deadline:
            return ready
        sleep(0.01)


def _refusal(message: str) -> Outcome:
    return Outcome(None, {}, 0.0, InputError(message))


def _serve(pipe: Any, payload: WorkerPayload | bytes, guardians_input: Any) -> None:
    """A worker's life. It says None once it has built the model, and leaves when sent None."""
    name, signals = f"worker {os.getpid()}", []
    # Ctrl-C and batch queues signal every process. The parent decides what happens.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    if guardians_input is not None:
        guardians_input.close()  # It must close when the parent alone dies.
    escape_unprintable()
    with suppress(AttributeError, ValueError):
        sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        if isinstance(payload, bytes):
            payload = WorkerPayload.unpack(payload)
        caller = payload.open()
    except Exception as error:
        pipe.send_bytes(cloudpickle.dumps(Outcome(None, {}, 0.0, portable(error, name))))
        return
    with suppress(EOFError, OSError):
        pipe.send_bytes(pickle.dumps(None))
        while (job := pickle.loads(pipe.recv_bytes())) is not None:
            signals.clear()
            outcome = caller.attempt_as(name, job)
            if signal.SIGTERM in signals:  # Some libraries end so, and run on wrongly if ignored.
                outcome = caller.failure(job, "The worker was told to end", outcome.seconds)
            _flush_output()
            pipe.send_bytes(cloudpickle.dumps(outcome))


def _flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    if sys.platform != "win32":
        ctypes.pythonapi.fflush(None)  # What compiled code has printed.
