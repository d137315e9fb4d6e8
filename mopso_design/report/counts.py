"""How a run's model runs, rows and pending designs add up, and what a table left out."""

from typing import Any

from ..analysis.imported import Imported
from ..analysis.sampling import rows_off_front
from ..data.estimates import inside_space
from ..data.result import Result
from .wording import counted, listed


def tally(run: Result) -> dict[str, Any]:
    """The rows of the history by kind, which add up to the `total`."""
    kinds = {kind: len(rows) for kind, rows in rows_off_front(run).items()}
    totals = {"runs": run.n_evaluations, "total": len(run.estimates)}
    return kinds | totals | {"front": len(run.front_ids)}


def remarks(run: Result) -> list[str]:
    """Why the counts differ, if they do."""
    if isinstance(run, Imported):
        return [*(f"Left out: {each}." for each in run.omissions), *map(str, run.diagnostics)]
    done, found = run.estimates, []
    n_known = int(done.known.sum())
    n_extra = run.n_evaluations - (len(done) - n_known) - run.n_closing_runs
    causes = []
    if n_known:
        causes.append(f"{counted(n_known, 'known design')} cost no run")
    if run.n_closing_runs:
        causes.append("the last run only left the model at the compromise")
    if n_extra > 0:
        runs = counted(n_extra, "run")
        causes.append(f"{runs} went into derivatives, retries or checks of earlier designs")
    if causes:
        totals = f"{counted(run.n_evaluations, 'model run')} and {counted(len(done), 'design')}"
        found.append(f"There are {totals}: {listed(causes)}.")
    if n_outside := int((~inside_space(run.schema, done.x, done.known)).sum()):
        found.append(
            f"Infeasible as outside today's bounds or steps: {counted(n_outside, 'design')}."
        )
    if run.n_pending:
        found.append(f"Still pending, and not counted: {counted(run.n_pending, 'design')}.")
    return found
