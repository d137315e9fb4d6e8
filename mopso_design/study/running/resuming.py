"""Before the model adds to earlier runs: is it the same model, and what did the last stop leave?"""

from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...data.estimates import Source
from ...errors import StorageError
from .evaluator import Evaluator

#: This is loose enough for a solver's last digits to differ between machines.
_SAME_WITHIN = 1e-6
#: A model that scatters is run this often, and has changed if it is this many ranges off.
_RUNS_IF_NOISY, _RANGES = 4, 10


def check_model_unchanged(evaluator: Evaluator, since: str, cost: int = 0) -> None:
    """Run one logged design again, and refuse to go on if the model now gives other outputs.

    Args:
        since: Ends the phrase "The model has changed since".
        cost: What each of these runs counts against the budget.
    """
    ledger, log = evaluator.ledger, evaluator.log
    ids = np.setdiff1d(log.done_ids(), list(log.failures))
    # Of a run with warm starts, only the first design is sure to have started as this one will.
    n_early = 1 if ledger.meta["settings"].get("warm_start") else 100
    ids = ids[log.source[ids] == Source.MODEL][:n_early]
    if not len(ids) or ledger.options.resume == "unchecked":
        return
    _check_fingerprint(ledger.meta.get("fingerprint"), evaluator.model.fingerprint(), since)
    # Take the design furthest inside the box: at a bound, a changed term may be multiplied by zero.
    lower, upper = np.array([(column.lower, column.upper) for column in ledger.schema.variables]).T
    x = log.x[ids]
    id_ = int(ids[((x > lower) & (x < upper) & (x != 0)).sum(axis=1).argmax()])
    typical = np.median(np.abs(np.nan_to_num(log.y[ids], posinf=0, neginf=0)), axis=0)

    def run_again() -> Floats:
        for _ in range(ledger.options.retries + 1):
            outcome = evaluator.dispatcher.run_again(id_, log.x[id_])
            log.spend("check", id_, cost)
            if not outcome.failures:
                return outcome.y[0]
        raise StorageError(
            f"The model has changed since {since}, or has stopped working: design {id_} worked "
            f"and now fails ({outcome.failures[0]}). Fix the model, then resume. Or start a new "
            "run, and pass the earlier one as initial=."
        )

    def differs(a: Floats, b: Floats, scatter: Floats | float = 0.0) -> Floats:
        # NumPy 1 takes no array as atol beside a value that is not finite.
        with np.errstate(invalid="ignore"):
            allowed = _SAME_WITHIN * (np.abs(b) + 1e-3 * typical) + scatter
            is_near = np.isfinite(b) & (np.abs(a - b) <= allowed)
        return ~(is_near | np.isclose(a, b, 0, 0, equal_nan=True))

    then, now = log.y[id_], [run_again()]
    if not differs(now[0], then).any():
        return
    now.append(run_again())
    while not np.array_equal(now[0], now[1], equal_nan=True) and len(now) < _RUNS_IF_NOISY:
        now.append(run_again())
    scatter = np.ptp(np.nan_to_num(now, posinf=0, neginf=0), axis=0)
    if ledger.options.noisy and (known := ledger.estimates().scatter) is not None:
        scatter = np.maximum(scatter, np.median(known, axis=0))  # A few runs may agree by chance.
    for column in np.flatnonzero(differs(now[0], then, _RANGES * scatter))[:1]:
        raise StorageError(
            f"The model has changed since {since}: design {id_} gave "
            f"{ledger.schema.responses[column].name} = {then[column]:.9g} and now gives "
            f"{now[0][column]:.9g}. Start a new run, and pass the earlier one as initial=. If the "
            "difference does not matter, pass resume='unchecked' (--unchecked)."
        )


def _check_fingerprint(then: dict[str, str] | None, now: dict[str, str], since: str) -> None:
    """One run cannot show that a change to a deck leaves every design's results as they were."""
    if then and (changed := [part for part in then | now if then.get(part) != now.get(part)]):
        raise StorageError(
            f"The model has changed since {since}, in {' and '.join(changed[:5])}. Undo that, or "
            "start a new run. If the change cannot alter a result, pass resume='unchecked' "
            "(--unchecked)."
        )


def settle_last_stop(evaluator: Evaluator) -> None:
    """Put right what the last stop left behind, so that the run goes on as if it had not stopped.

    Failures during an outage say nothing of their designs, so those designs are pending again, at
    no cost. A failure that made an MPI job abort could not be logged then, and is logged now.
    """
    ledger, log, cases = evaluator.ledger, evaluator.log, evaluator.dispatcher.cases
    own = [id_ for id_ in log.failures if log.source[id_] == Source.MODEL]
    made = log.done_ids()[log.source[log.done_ids()] == Source.MODEL]
    has_never_worked = bool(np.isin(made, own).all())
    if (since := 0 if has_never_worked else ledger.meta.get("outage_from")) is not None:
        suspect = [i for i in own if i >= since and ledger.index.runs_of(i)[-1] == i]
        log.take_back(suspect, "outage")
        for id_ in log.folders.keys() & suspect if cases is not None else ():
            cases.reclaim(Path(log.folders[id_]))  # type: ignore[union-attr]
    pending = log.pending_ids()  # The model's results replace those that were told in part.
    log.take_back(pending[log.source[pending] == Source.TOLD].tolist(), "corrected")
    if ledger.meta.get("outage_from") is not None:
        log.spend("outage check", cost=-1)
    if n_closing := log.cost_of("closing"):
        log.spend("closing", cost=-n_closing)
    id_, cause = ledger.meta.get("aborted_on") or (log.size, "")
    if id_ < log.size and log.is_pending(id_):
        log.finish([id_], np.full_like(log.y[id_], np.nan), {0: cause})
    ledger.note(outage_from=None, aborted_on=None)
    evaluator.streak.read_past(log)
