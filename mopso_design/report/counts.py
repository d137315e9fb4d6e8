"""Why a run's model runs and designs differ in number, and what a table left out."""

import math

from ..analysis.imported import Imported
from ..analysis.progress import progress
from ..data.result import Result
from .wording import counted, listed


def remarks(run: Result) -> list[str]:
    if isinstance(run, Imported):
        return [
            *(f"Left out: {each}." for each in run.omissions),
            *map(str, run.diagnostics),
            *run.remarks,
        ]
    found, causes, said = progress(run), [], []
    n_other = found.n_model_runs - (found.n_designs - found.n_known) - run.n_closing_runs
    if found.n_known:
        causes.append(f"{counted(found.n_known, 'known design')} cost no run")
    if run.n_closing_runs:
        causes.append("the last run only left the model at the compromise")
    if run.perturbed_runs is not None:
        causes.append(
            f"{counted(n_builds := len(run.perturbed_runs.x), 'run')} tried a perturbed build"
        )
        n_other -= n_builds
    if run.coarse and (n_paid := math.ceil(run.coarse.cost)):
        causes.append(f"{counted(n_paid, 'run')} paid for the coarse model")
        n_other -= n_paid
    if found.n_withdrawn:
        causes.append(f"the user withdrew {counted(found.n_withdrawn, 'result')}")
    if (n_other := n_other - int((run.runs.withdrawn & ~run.runs.known).sum())) > 0:
        causes.append(f"{counted(n_other, 'run')} went into derivatives, repeats or checks")
    if causes:
        runs, designs = counted(found.n_model_runs, "model run"), counted(found.n_designs, "design")
        said.append(f"There are {runs} and {designs}: {listed(causes)}.")
    if found.n_outside_bounds:
        outside = counted(found.n_outside_bounds, "design")
        said.append(f"Infeasible as outside today's bounds: {outside}.")
    return said
