"""One run or several, as the figures and the report take them."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..analysis.candidates import Candidates
from ..analysis.findings import Findings
from ..analysis.limited import under_limits
from ..analysis.loading import as_source, check_same_objectives, reference_values
from ..analysis.penalties import without_penalties
from ..data.result import Result
from ..errors import InputError
from ..tables.limits import Limits

Runs = Result | Sequence[Result] | Mapping[str, Result]

#: Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
RUN_COLORS = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#7a5c00", "#332288")
COLORS = {
    "dominated": "#b4bcc6",
    "infeasible": "#e69f00",
    "failed": "#882255",
    "reference": "#1b2430",
    "compromise": "#d55e00",
}


def findings_of(result: Runs, reference: Any, limits: Limits) -> Findings:
    """On the runs and the reference, both under the limits."""
    runs = _by_name(result)
    first = next(iter(runs.values()))
    if not first.schema.objectives:
        raise InputError(
            "The problem has no objectives, so there is no front to draw, limit or compare. Name "
            "objectives in its history: `mopso-design report history.csv --minimize NAME`."
        )
    given = [] if reference is None else [as_source(reference, "reference", first)]
    shown = map(without_penalties, runs.values())
    sources: list[Any] = under_limits([*shown, *given], limits, first.schema.objectives)
    candidates = Candidates.of(dict(zip(runs, sources, strict=False)))
    if reference is None:
        return Findings(runs, candidates)
    solved = sources[-1] if isinstance(sources[-1], Result) else None
    return Findings(runs, candidates, reference_values(sources[-1], first), solved)


def _by_name(runs: Runs) -> dict[str, Result]:
    """The runs by name, checked to have the same objectives."""
    if isinstance(runs, Result):
        return {"Pareto front": runs}
    if isinstance(runs, Mapping):
        named = {str(name): run for name, run in runs.items()}
    elif isinstance(runs, list | tuple):
        named = {f"Run {number}": run for number, run in enumerate(runs, start=1)}
    else:
        named = {}
    if not named or not all(isinstance(run, Result) for run in named.values()):
        raise InputError(
            f"Give a Result, or a list or dict of Results, not {type(runs).__name__} "
            f"{runs!r:.60}. mopso_design.load gives the Result of a stored run."
        )
    first, *others = named.values()
    for run in others:
        check_same_objectives(run, first.schema.objectives)
    return named
