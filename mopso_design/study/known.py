"""Designs whose results a user already has."""

import warnings
from typing import Any

import numpy as np

from ..data.estimates import DETAILS, NONE, Estimates
from ..data.log import RunLog
from ..inputs.given import tidied
from ..inputs.results_table import completed, read_known
from ..problem.design_problem import DesignProblem


def known_designs(source: Any, problem: DesignProblem) -> Estimates | None:
    """The rows of `source` that have an outcome, in the order of the problem's columns."""
    if source is None or (isinstance(source, list | tuple) and not source):
        return None
    schema, known = problem.schema, read_known(source, problem.schema)
    for note in known.notes:
        warnings.warn(note, stacklevel=2)
    x = tidied(known.x, problem, "known")
    known.y[:, schema.explicit] = problem.region.explicit_values(x)
    known = completed(known._replace(x=x), schema)
    return Estimates(known.ids, x, known.y, known.failures)


def add_known(history: RunLog, known: Estimates | None) -> list[int]:
    """Put in those that the history does not hold with the same results. Returns their ids."""
    if known is None:
        return []
    done = history.done_ids()
    held = {row.tobytes() for row in np.hstack([history.x[done], history.y[done]])}
    rows = []
    for row, values in enumerate(np.hstack([known.x + 0.0, known.y])):
        if values.tobytes() not in held:
            held.add(values.tobytes())
            rows.append(row)
    ids = history.size + np.arange(len(rows))
    history.insert(
        ids, known.x[rows] + 0.0, np.array([(NONE, np.nan, NONE, True)] * len(rows), DETAILS)
    )
    causes = zip(ids.tolist(), map(known.failures.get, rows), strict=True)
    history.record(ids, known.y[rows], {id_: cause for id_, cause in causes if cause is not None})
    return list(ids.tolist())
