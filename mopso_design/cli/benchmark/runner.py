"""Carrying out the runs of a study that are not saved yet."""

import signal
from collections.abc import Generator, Sequence
from concurrent.futures import as_completed
from contextlib import ExitStack, closing
from time import process_time

from threadpoolctl import threadpool_limits

from ...api import optimize
from ...study.running.progress import progress_bar
from .log import RunLog
from .peers import run_peer
from .plan import Run, problem_of
from .scoring import score

Outcome = dict[str, object]
Finished = Generator[tuple[Run, Outcome], None, None]
#: A worker whose parent was killed leaves after waiting this long for a run.
_IDLE_SECONDS = 30


def carry_out(runs: Sequence[Run], log: RunLog, workers: int = 1) -> None:
    """Save each run in `log` as it finishes."""
    with ExitStack() as stack:
        finished = _in_parallel(runs, workers) if workers > 1 else _in_turn(runs)
        stack.callback(finished.close)
        if (bar := progress_bar(None, len(runs))) is not None:
            stack.enter_context(closing(bar))
        for run, outcome in finished:
            log.add(run, outcome)
            if bar is not None:
                bar.update()


def perform(run: Run) -> Outcome:
    case, algorithm = run.case, run.algorithm
    problem, started = problem_of(case.problem), process_time()
    if isinstance(algorithm, str):
        f = next(run_peer(algorithm, problem, [case.evaluations], case.front_size, run.seed)).front
    else:
        result = optimize(
            problem,
            algorithm,
            case.evaluations,
            run.seed,
            front_size=case.front_size,
            progress=False,
        )
        if result.status == "interrupted":  # Half a run must not be saved as a whole one.
            raise KeyboardInterrupt
        f = problem.schema.minimized(result.f)
    seconds = round(process_time() - started, 2)
    return score(f, case) | {"n_designs": len(f), "cpu_seconds": seconds}


def _in_turn(runs: Sequence[Run]) -> Finished:
    with threadpool_limits(1):
        for run in runs:
            yield run, perform(run)


def _in_parallel(runs: Sequence[Run], workers: int) -> Finished:
    import loky

    count = max(min(workers, len(runs)), 1)
    pool = loky.ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, initializer=_prepare_worker)
    try:
        futures = {pool.submit(perform, run): run for run in runs}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _prepare_worker() -> None:
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
