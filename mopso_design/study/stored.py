"""A stored run as a result, and as evidence of what the model used to return."""

import os
from pathlib import Path

import numpy as np

from ..data.result import Result
from ..data.solves import Solve
from ..errors import StorageError
from ..execution.dispatcher import Dispatcher
from ..fronts.table import front_ids
from ..problem.region import Region
from ..storage.run_file import StoredRun, read_run

#: Loose enough for a solver's last digits to differ between machines.
_SAME_WITHIN = 1e-6
_MOST_REJUDGED = 2000


def load_result(run_dir: str | os.PathLike[str]) -> Result:
    stored = read_run(run_dir)
    if stored is None:
        raise StorageError(f"{run_dir} holds no stored run. Give the run_dir of one.")
    meta, done = stored.meta, stored.history.finished()
    front, baseline = meta["front"], meta["baseline"]
    solves = [Solve.from_json(meta[f"solve {i}"]) for i in range(meta.get("n_solves", 0))]
    ending = {} if front is None else meta
    if front is None and "n_solves" in meta:  # Of all that a solver ran, only solutions count.
        solved = np.array([solve.design for solve in solves if solve.design is not None], int)
        front = front_ids(stored.schema, done, meta["settings"].get("n_points"), among=solved)
    elif front is None:
        front = front_ids(stored.schema, done, meta["settings"]["front_size"])
    return Result(
        schema=stored.schema,
        estimates=done,
        front_ids=np.array(front, dtype=int),
        status=meta["status"],
        n_evaluations=stored.history.n_runs + meta["closing_runs"],
        n_pending=stored.history.n_pending,
        n_closing_runs=meta["closing_runs"],
        n_gradients=sum(matrix is not None for matrix in stored.jacobians.values())
        + meta.get("earlier_gradients", 0),
        seed=meta["seed"],
        settings=meta["settings"],
        versions=meta["versions"],
        baseline_id=done.id_of(None if baseline is None else np.array(baseline, float)),
        annotations={
            name: np.array(values, dtype=float if None in values else None)
            for name, values in ending.get("annotations", {}).items()
        },
        solve_records=tuple(solves),
        remarks=tuple(ending.get("remarks", ())),
    )


def settle_failures(stored: StoredRun) -> list[int]:
    """Put right what the run's ending left wrong. Returns the ids whose rows have changed.

    Failures during an outage say nothing of their designs, so those are pending again, at no
    cost. A design whose failure made an MPI job abort could not be recorded, and now is.
    """
    history, meta = stored.history, stored.meta
    own = [id_ for id_ in history.failures if not history.details["known"][id_]]
    since = 0 if len(own) == history.n_done - history.n_known else meta.get("outage_from")
    suspect = (
        [] if since is None else [i for i in own if i >= since and i not in history.repeated_as]
    )
    history.reopen(np.array(suspect, dtype=int))
    history.extra_runs -= meta.get("outage_from") is not None  # The run that showed the outage.
    id_, cause = meta.get("aborted_on") or (history.size, "")
    if id_ < history.size and history.pending[id_]:
        history.record(np.array([id_]), np.full(history.y.shape[1], np.nan), {id_: cause})
        return [*suspect, id_]
    return suspect


def check_rules_unchanged(stored: StoredRun, region: Region, path: Path) -> None:
    """Refuse to go on if the user's functions now say otherwise of the stored designs."""
    schema, history = stored.schema, stored.history
    if region.is_whole:
        return
    ids = np.flatnonzero(history.done | history.pending)[:_MOST_REJUDGED]
    x, then = history.x[ids], history.y[ids][:, schema.explicit]
    is_same = np.isclose(region.explicit_values(x), then, rtol=_SAME_WITHIN, atol=1e-12)
    changed = np.hstack([np.isnan(region.deactivated(x)) != np.isnan(x), ~is_same & (then == then)])
    for row, place in np.argwhere(changed)[:1]:
        titles = [f"active_if of {column.name!r}" for column in schema.variables]
        titles += [f"function of {schema.responses[i].name!r}" for i in schema.explicit]
        raise StorageError(
            f"The {titles[place]} has changed since {path} was written, as design {ids[row]} "
            "shows. Start a new run with the stored one as known=."
        )


def check_unchanged(run: StoredRun, dispatcher: Dispatcher, path: Path) -> None:
    """Run one stored design again, and refuse to go on if the answer differs."""
    stored = run.history.finished()
    schema = dispatcher.runner.problem.schema
    # A result that was known, or told, may have come from another source than this model.
    was_run = ~stored.known & ((stored.details["batch"] < 0) | (stored.details["seconds"] >= 0))
    succeeded = np.flatnonzero(~np.isnan(stored.y[:, 0]) & was_run)
    if not len(succeeded):
        return
    # The design furthest inside the box: at a bound, a changed term may be multiplied by zero.
    # Of a run with warm starts, only the first is sure to have started as this one will.
    early = succeeded[: 1 if run.meta["settings"].get("warm_start") else 100]
    lower, upper = np.array([(column.lower, column.upper) for column in schema.variables]).T
    x = stored.x[early]
    row = early[((x > lower) & (x < upper) & (x != 0)).sum(axis=1).argmax()]
    outcome = dispatcher.run_again(int(stored.ids[row]), stored.x[row])
    if outcome.failures:
        raise StorageError(
            f"The model has changed since {path} was written, or is out of order: design "
            f"{stored.ids[row]} worked and now fails ({outcome.failures[0]}). Fix it and resume, "
            "or start a new run with the stored one as initial=."
        )
    then, now = stored.y[row], outcome.y[0]
    floor = 1e-3 * np.median(np.abs(np.nan_to_num(stored.y[early], posinf=0, neginf=0)), axis=0)
    same = np.isclose(now, then, rtol=_SAME_WITHIN, atol=_SAME_WITHIN * floor, equal_nan=True)
    if not same.all():
        column = int(same.argmin())
        raise StorageError(
            f"The model has changed since {path} was written: design {stored.ids[row]} gave "
            f"{schema.responses[column].name} = {then[column]:.9g} and now gives "
            f"{now[column]:.9g}. Start a new run with the stored one as initial=, or, if the "
            "model is merely noisy, pass resume='unchecked'."
        )
