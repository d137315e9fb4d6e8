"""One sitting with the model, from its checks to its stored result, however it ends."""

from collections.abc import Callable
from contextlib import closing, suppress
from time import time
from typing import Any

from ...data.result import Result
from ...errors import warn
from ...fronts.diagnostics import warn_of_diagnostics
from .evaluator import Evaluator
from .monitor import Monitor
from .resuming import check_model_unchanged, settle_last_stop


def calls_for_a_closing_run(result: Result) -> bool:
    has_a_design = result.success or len(result._nearest_misses[0]) > 0
    return has_a_design and result.status not in ("interrupted", "error", "outage", "stopped")


def carry_out(
    evaluator: Evaluator, work: Callable[[], str], answer: Callable[[str], dict[str, Any]]
) -> Result:
    """Do `work`, and store its result. An exception carries the result so far as ``result``.

    Args:
        work: Runs designs until something ends it, and returns that reason as a status.
        answer: Given a status, returns the notes that make the result, such as its ``front``.
    """
    ledger, store = evaluator.ledger, evaluator.ledger.store
    with evaluator.signals, closing(evaluator.dispatcher):
        if store is not None and store.stored is not None:
            check_model_unchanged(evaluator, f"{store.path} was written")
            settle_last_stop(evaluator)
        ledger.note(status="unfinished", front=None, fingerprint=evaluator.model.fingerprint())
        ledger.note(began={"time": time(), "n_runs": (n_before := ledger.log.n_runs)})
        ledger.save()
        ledger.log.reserve(ledger.remaining)
        if store is not None:
            store.flush_regularly()
        try:
            status = _status_after(work, evaluator, answer)
        except Exception as error:
            with suppress(Exception):  # The first error is the one to report.
                ledger.note(status="error", **answer("error"))
                error.result = ledger.result()  # type: ignore[attr-defined]
                ledger.save()
            raise
        ledger.index.clear()  # Choosing the front of a long run needs the memory.
        if evaluator.n_with_programs > (ledger.log.n_runs - n_before) / 2:  # Not just an import.
            ledger.note(starts_programs=True)
        ledger.note(status=status, **answer(status))
        result = ledger.result()
        if ledger.reserved and calls_for_a_closing_run(result):
            ledger.log.spend("closing", cost=ledger.reserved)
            result = ledger.result()
        ledger.save()
    if status == "outage":
        warn(result.message)
    warn_of_diagnostics(result.schema, result.estimates, set())
    return result


def _status_after(
    work: Callable[[], str], evaluator: Evaluator, answer: Callable[[str], dict[str, Any]]
) -> str:
    def so_far() -> Result:
        return evaluator.ledger.result(**answer("unfinished"))

    try:
        with closing(Monitor(evaluator, so_far)) as monitor, closing(evaluator.dispatcher):
            status = work()
    except KeyboardInterrupt:
        return "interrupted"
    monitor.check_outputs()
    return status
