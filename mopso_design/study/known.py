"""Designs that come with their results: those of ``known=``, and those that a user adds."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.estimates import Source
from ..data.log import RunLog
from ..errors import warn
from ..inputs.given import tidied
from ..inputs.results_table import Results, completed, read_known
from ..problem.design_problem import DesignProblem
from ..problem.encoding import on_steps
from .ledger import Ledger
from .telling import listed, pending_twins


def known_designs(source: Any, problem: DesignProblem) -> Results | None:
    """The rows of `source` that have an outcome, in the order of the problem's columns."""
    if source is None or (isinstance(source, list | tuple) and not source):
        return None
    schema = problem.schema
    known = source if isinstance(source, Results) else read_known(source, schema)
    for note in known.notes:
        warn(note)
    x = tidied(known.x, problem, "known")
    if is_off := [
        c.name
        for c, on in zip(schema.variables, on_steps(schema, x)[1].T, strict=True)
        if not on.all()
    ]:
        warn(
            f"Some known designs have a {is_off[0]!r} between its steps. They are kept with those "
            "values, and may be in the table. To move them to the nearest step and run them, "
            "give initial=."
        )
    known.y[:, schema.explicit] = problem.region.explicit_values(x)
    return completed(known._replace(x=x + 0.0), schema)


def add_known(ledger: Ledger, known: Results, source: Source) -> list[int]:
    """Log the rows that the log does not hold with the same results. Returns their ids.

    A row finishes the pending design that it matches. With ``known=``, a row also replaces the
    earlier known result of its design, if the table no longer has that result.
    """
    log, counted = ledger.log, ledger.options.noisy  # Equal readings are then separate repeats.
    keys = _keys(known.x, known.y, counted)
    logged = np.flatnonzero(~np.isin(np.arange(log.size), log.pending_ids()))
    held = dict(zip(_keys(log.x[logged], log.y[logged], counted), logged.tolist(), strict=True))
    for purpose, id_, _, old in log.journal:  # The table may predate a correction by hand.
        if old is not None and id_ is not None and purpose in ("corrected", "withdrawn"):
            held.setdefault(_keys(np.array([old["x"]]), np.array([old["y"]]))[0], id_)
    rows = [row for key, row in _first_rows(keys).items() if key not in held]
    confirmed = {held[key] for key in keys if key in held}
    earlier = log.done_ids()[
        (log.source[log.done_ids()] == Source.KNOWN) & (source == Source.KNOWN)
    ]
    dropped = {log.x[id_].tobytes(): id_ for id_ in earlier.tolist() if id_ not in confirmed}

    ids, replaced = pending_twins(ledger, known.x[rows], known.is_text), []
    ids[np.setdiff1d(np.arange(len(ids)), np.unique(ids, return_index=True)[1])] = -1
    for index, row in enumerate(rows):
        if ids[index] < 0 and (id_ := dropped.pop(known.x[row].tobytes(), None)) is not None:
            ids[index] = id_
            replaced.append(id_)
    log.take_back(replaced, "replaced")
    for id_ in ids[ids >= 0].tolist():
        log.fill(id_, log.x[id_], log.y[id_])
    if (is_new := ids < 0).any():
        ids[is_new] = log.add(known.x[rows][is_new], source=source)
        ledger.note(search_start=log.size)  # A generator begins again, from these too.
    _finish(log, ids.tolist(), known, rows)
    if replaced:
        warn(f"known= has new results for design {listed(replaced)}. They replace the stored ones.")
    if dropped and (confirmed or replaced):
        warn(
            f"known= no longer has design {listed(list(dropped.values()))}, which stays in the "
            "study. If it was wrong, take it out with Study.withdraw or `mopso-design withdraw`."
        )
    return list(ids.tolist())


def _finish(log: RunLog, ids: list[int], known: Results, rows: list[int]) -> None:
    failures = {i: known.failures[row] for i, row in enumerate(rows) if row in known.failures}
    log.finish(ids, known.y[rows], failures)
    for id_, row in zip(ids, rows, strict=True):
        if row in known.comments or row in known.texts:
            log.annotate(id_, known.comments.get(row, ""), texts=known.texts.get(row))


def _keys(x: Floats, y: Floats, counted: bool = False) -> list[bytes]:
    """Equal rows have equal keys, unless they are `counted`."""
    values = np.hstack([x, y]) + 0.0
    keys = [row.tobytes() for row in np.where(np.isnan(values), np.nan, values)]  # One kind of NaN.
    numbers: dict[bytes, Iterator[int]] = defaultdict(count)
    return [key + b"+" * next(numbers[key]) for key in keys] if counted else keys


def _first_rows(keys: list[bytes]) -> dict[bytes, int]:
    rows: dict[bytes, int] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, row)
    return rows
