"""Evaluation on a `concurrent.futures` executor or a dask client that the user owns."""

import os
import pickle
import shutil
import socket
import threading
import time
from collections import deque
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import suppress
from importlib import import_module
from typing import Any
from uuid import uuid4

import cloudpickle

from ..errors import warn
from .attempt import Job, ModelCaller, Outcome, portable
from .runner import ProblemFactory, Runner
from .shipping import WorkerPayload

_POLL_SECONDS = 0.2
#: How often a cluster is asked for its size, which may change.
_RECOUNT_SECONDS = 5.0
_LOST = "The worker process died, and again when this design ran alone."
#: On a worker: the copy of the model that each thread holds.
_held = threading.local()
#: In a worker's process, by the key of each job that it has heard of.
_has_begun: dict[str, bool] = {}


class ExecutorRunner(Runner):
    """Sends a job without the model, and again with it if the worker answers that it has none.

    When a dask worker dies, any of its jobs may be the cause. So each is repeated while nothing
    else runs, and fails only if it is lost again.
    """

    has_queue = True
    signals_to_abandon = 2  # The jobs would go on regardless, so their results are waited for.

    def __init__(
        self,
        caller: ModelCaller,
        factory: ProblemFactory | None,
        executor: Any,
        assumed_workers: int | None,
    ) -> None:
        super().__init__(caller)
        self._payload, self._run_key = WorkerPayload(caller, factory), uuid4().hex
        self._payload.check_model()
        self._client: Any = executor if hasattr(executor, "get_executor") else None
        self._executor = executor.get_executor() if self._client else executor
        self.n_workers = getattr(executor, "_max_workers", assumed_workers or os.cpu_count() or 1)
        self._futures: dict[Future[Any], tuple[Job, str]] = {}
        #: The jobs that wait here while lost ones are repeated, and the first ids of the lost.
        self._unsent: deque[Job] = deque()
        self._lost: set[int] = set()
        self._counted, self._cancelled, self._n_sent = -_RECOUNT_SECONDS, False, 0
        self._count_workers()

    def start(self, job: Job) -> None:
        if job.pinned:  # No executor promises the same worker twice.
            super().start(job)
        else:
            self._unsent.append(job)
            self._send_unsent()

    def wait(self) -> None:
        super().wait()
        if not self._finished:
            wait(self._futures, _POLL_SECONDS, FIRST_COMPLETED)

    def collect(self) -> list[tuple[Job, Outcome | None]]:
        finished = super().collect()
        for future in [future for future in self._futures if future.done()]:
            job, _ = self._futures.pop(future)
            answer = None if future.cancelled() else _answer(future)
            if answer == "no model":
                self._submit(job, self._payload)
            elif answer == "lost" and job.ids[0] not in self._lost:
                self._lost.add(job.ids[0])
                self._unsent.appendleft(job)
            else:
                self._lost.discard(job.ids[0])
                finished.append(
                    (job, self.caller.failure(job, _LOST) if answer == "lost" else answer)
                )
        self._send_unsent()
        self._count_workers()
        return finished

    def cancel_queued(self) -> None:
        self._finished += [(job, None) for job in self._unsent]
        self._lost -= {job.ids[0] for job in self._unsent}
        self._unsent.clear()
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
        with suppress(Exception):  # There may be no client, or it may be closed.
            self._client.set_metadata([self._run_key], None)
        if lost:
            warn(
                f"{lost} evaluation(s) on the executor were given up unfinished. With run_dir, a "
                "resume runs them."
            )

    def _send_unsent(self) -> None:
        while self._unsent and not (self._lost and self._futures):
            # The first jobs bring the model, as no worker has it yet.
            is_first = self._n_sent < self.n_workers
            self._submit(self._unsent.popleft(), self._payload if is_first else None)
            self._n_sent += 1

    def _submit(self, job: Job, payload: WorkerPayload | None) -> None:
        key = f"mopso-design-{uuid4().hex}"  # Dask would answer a repeated call from its cache.
        named = {"key": key} if self._client else {}
        # Pickled, or dask would take it apart, as it does any tuple.
        packed = cloudpickle.dumps((job, bool(self._client), job.ids[0] in self._lost))
        future = self._executor.submit(_work, self._run_key, payload, packed, key, **named)
        self._futures[future], self._cancelled = (job, key), False

    def _count_workers(self) -> None:
        if self._client and time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self.n_workers = sum(self._client.nthreads().values()) or self.n_workers
            self._counted = time.monotonic()


def _withdraw(keys: list[str]) -> list[str]:
    """On a worker, keep these jobs from beginning. Returns those for which it is too late."""
    return [key for key in keys if _has_begun.setdefault(key, False)]


def _answer(future: Future[Any]) -> Any:
    """An `Outcome`, or "no model", or "lost"."""
    try:
        answer = future.result()
    except (BrokenExecutor, CancelledError, TypeError, ValueError, pickle.PickleError) as error:
        return Outcome(None, {}, 0.0, error)
    except BaseException:  # Such as dask's KilledWorker.
        return "lost"
    return pickle.loads(answer) if isinstance(answer, bytes) else answer


def _work(run_key: str, payload: WorkerPayload | None, packed: bytes, key: str) -> bytes | str:
    """The model's own exceptions are returned, which tells them apart from the executor's."""
    job, is_dask, is_repeat = pickle.loads(packed)
    # Dask repeats a dead worker's tasks unasked. So its scheduler keeps a list of those begun.
    client = import_module("distributed").get_client() if is_dask else None
    if client and client.get_metadata([run_key, key], False):
        return "lost"
    has_model = getattr(_held, "run_key", None) == run_key
    if not _has_begun.setdefault(key, True) or not (has_model or payload):
        return "no model"
    if client:
        client.set_metadata([run_key, key], True)
    if is_repeat and job.folder is not None:
        shutil.rmtree(job.folder, ignore_errors=True)
    worker = f"{socket.gethostname()}, process {os.getpid()}, thread {threading.get_ident()}"
    if payload and not has_model:
        try:
            _held.caller, _held.run_key = payload.open(), run_key
        except Exception as error:
            return bytes(cloudpickle.dumps(Outcome(None, {}, 0.0, portable(error, worker))))
    return bytes(cloudpickle.dumps(_held.caller.attempt_as(worker, job)))
