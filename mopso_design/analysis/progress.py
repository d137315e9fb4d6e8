"""How far a study is, and where its model runs went."""

from dataclasses import dataclass
from typing import Any, Literal

from ..data.estimates import within_bounds
from ..data.result import Result
from .answer import with_options
from .sampling import rows_off_front

_IN_PROGRESS, _CUT_SHORT = ("waiting", "unfinished"), ("interrupted", "stopped", "outage", "error")
_MOST_LISTED = 20


@dataclass(frozen=True)
class Pending:
    id: int
    variables: dict[str, Any]


@dataclass(frozen=True)
class Progress:
    """The designs on the front, and the other feasible, infeasible and failed, are `n_designs`."""

    state: Literal["finished", "in progress", "cut short"]
    budget: int | None
    n_model_runs: int
    n_designs: int
    n_front: int
    n_other_feasible: int
    n_infeasible: int
    n_failed: int
    #: Designs whose results were handed in, and cost no model run.
    n_known: int
    #: Designs that are infeasible because they lie outside the bounds.
    n_outside_bounds: int
    n_withdrawn: int
    n_pending: int
    #: The first of those.
    pending: list[Pending]


def progress(result: Result) -> Progress:
    estimates, others = result.estimates, rows_off_front(result)
    names = [column.name for column in result.schema.variables]
    is_waiting = result.status in _IN_PROGRESS or (
        result.status == "max_evaluations" and result.n_pending > 0
    )
    return Progress(
        "in progress" if is_waiting else "cut short" if result.status in _CUT_SHORT else "finished",
        result.settings.get("max_evaluations"),
        result.n_evaluations,
        len(estimates),
        len(result.front_ids),
        n_other_feasible=len(others["dominated"]),
        n_infeasible=len(others["infeasible"]),
        n_failed=len(others["failed"]),
        n_known=int(estimates.known.sum()),
        n_outside_bounds=int((~within_bounds(result.schema, estimates.x)).sum()),
        n_withdrawn=int(result.runs.withdrawn.sum()),
        n_pending=result.n_pending,
        pending=[
            Pending(int(id_), dict(zip(names, with_options(result, x), strict=True)))
            for id_, x in zip(result.pending_ids, result.pending_x[:_MOST_LISTED], strict=False)
        ],
    )
