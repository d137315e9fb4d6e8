"""Evaluation on a `concurrent.futures` executor or a dask client that the user owns."""

import os
import pickle
import socket
import threading
import time
import warnings
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from typing import Any
from uuid import uuid4

import cloudpickle

from .attempt import Job, ModelCaller, Outcome, describe, portable
from .runner import ProblemFactory, Runner
from .shipping import WorkerPayload

_POLL_SECONDS = 0.2
#: How often a cluster is asked for its size, which may change.
_RECOUNT_SECONDS = 5.0
_held = threading.local()
#: In a worker's process, by the key of each job that it has heard of.
_has_begun: dict[str, bool] = {}


class ExecutorRunner(Runner):
    """Sends jobs alone, and the model only to a worker that answers that it has none."""

    has_queue = True
    signals_to_abandon = 2  # The jobs would go on regardless, so their results are waited for.

    def __init__(
        self,
        caller: ModelCaller,
        recipe: ProblemFactory | None,
        executor: Any,
        assumed_workers: int | None,
    ) -> None:
        super().__init__(caller)
        self._payload, self._run_key = WorkerPayload(caller, recipe), uuid4().hex
        self._payload.check_model()
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor = executor.get_executor() if self._client else executor
        self.n_workers = getattr(executor, "_max_workers", assumed_workers or os.cpu_count() or 1)
        self._futures: dict[Future[Any], tuple[Job, str]] = {}
        self._counted, self._cancelled, self._n_sent = -_RECOUNT_SECONDS, False, 0
        self._count_workers()

    def start(self, job: Job) -> None:
        if job.pinned:  # No executor promises the same worker twice.
            super().start(job)
        else:  # The first jobs bring the model, as no worker has it yet.
            self._submit(job, self._payload if self._n_sent < self.n_workers else None)
            self._n_sent += 1

    def wait(self) -> None:
        super().wait()
        if not self._finished:
            wait(self._futures, _POLL_SECONDS, FIRST_COMPLETED)

    def collect(self) -> list[tuple[Job, Outcome | None]]:
        finished = super().collect()
        for future in [future for future in self._futures if future.done()]:
            job, _ = self._futures.pop(future)
            if future.cancelled():
                finished.append((job, None))
            elif (outcome := self._outcome(future, job)) is not None:
                finished.append((job, outcome))
            else:
                self._submit(job, self._payload)
        self._count_workers()
        return finished

    def cancel_queued(self) -> None:
        if self._cancelled:
            return
        self._cancelled, begun = True, set[str]()
        if self._client:  # Dask would cancel a running task too, and drop its result.
            keys = [key for _, key in self._futures.values()]
            begun.update(*self._client.run(_withdraw, keys, on_error="ignore").values())
        for future, (job, key) in list(self._futures.items()):
            if key not in begun and (future.cancel() or self._client):
                del self._futures[future]
                self._finished.append((job, None))

    def close(self) -> None:
        lost = sum(not future.done() for future in self._futures)
        for future in self._futures:
            future.cancel()
        self._futures.clear()
        if lost:
            warnings.warn(
                f"{lost} evaluation(s) on the executor were given up unfinished. With run_dir, a "
                "resume runs them.",
                stacklevel=2,
            )

    def _submit(self, job: Job, payload: WorkerPayload | None) -> None:
        key = f"mopso-design-{uuid4().hex}"  # Dask would answer a repeated call from its cache.
        named = {"key": key} if self._client else {}
        packed = cloudpickle.dumps(job)  # Or dask would take it apart, as it does any tuple.
        future = self._executor.submit(_work, self._run_key, payload, packed, key, **named)
        self._futures[future], self._cancelled = (job, key), False

    def _outcome(self, future: Future[Any], job: Job) -> Outcome | None:
        try:
            packed = future.result()
        except (BrokenExecutor, CancelledError, TypeError, ValueError, pickle.PickleError) as error:
            return Outcome(None, {}, 0.0, error)
        except BaseException as lost:  # Such as dask's KilledWorker.
            return self.caller.failure(job, describe(lost))
        return None if packed is None else pickle.loads(packed)

    def _count_workers(self) -> None:
        if self._client and time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self.n_workers = sum(self._client.nthreads().values()) or self.n_workers
            self._counted = time.monotonic()


def _withdraw(keys: list[str]) -> list[str]:
    """On a worker, keep these jobs from beginning. Returns those for which it is too late."""
    return [key for key in keys if _has_begun.setdefault(key, False)]


def _work(run_key: str, payload: WorkerPayload | None, packed: bytes, key: str) -> bytes | None:
    """The model's own exceptions are returned, which tells them apart from the executor's."""
    if not _has_begun.setdefault(key, True):
        return None
    worker = f"{socket.gethostname()}, process {os.getpid()}, thread {threading.get_ident()}"
    if getattr(_held, "run_key", None) != run_key:
        if payload is None:
            return None
        try:
            _held.caller, _held.run_key = payload.open(), run_key
        except Exception as error:
            return bytes(cloudpickle.dumps(Outcome(None, {}, 0.0, portable(error, worker))))
    return bytes(cloudpickle.dumps(_held.caller.attempt_as(worker, pickle.loads(packed))))
