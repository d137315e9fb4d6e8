"""The report's section on whether to trust the front."""

import math
from typing import Any

import numpy as np

from ..analysis.comparison import Comparison, compare_fronts, reference_scale
from ..analysis.convergence import Convergence
from ..analysis.failures import Region, causes
from ..arrays import Floats, Indices
from ..data.result import Result
from ..fronts.dominance import nondominated
from ..fronts.hypervolume import needs_estimate
from .candidates import Candidates
from .counts import remarks, tally
from .reference import against_reference, of_solves
from .wording import counted, number, percent, quantity

_MOST_CAUSES, _MOST_REGIONS, _LONGEST_TEXT = 8, 2, 400
#: A front has settled if the last quarter of the runs added less than this to its hypervolume.
_SETTLED = 0.01


def trust(
    candidates: Candidates,
    solved: Result | None,
    reference: Floats | None,
    growth: Convergence,
    regions: list[Region],
) -> dict[str, Any]:
    """`solved` is the reference front as a result, if it came as one."""
    runs, lead = candidates.runs, candidates.lead
    comparisons = _comparisons(candidates, reference)
    verdicts = [] if candidates.imported or lead.solve_records else _settling(candidates, growth)
    if reference is not None:
        verdicts += against_reference(comparisons[candidates.lead_name], lead, reference)
    elif candidates.feasible and not (candidates.imported or lead.solve_records):
        verdicts.append("No reference front was given, so nothing independent confirms this one.")
    return {
        "verdicts": verdicts + of_solves(lead, solved),
        "comparisons": comparisons,
        "estimated": any(comparison.estimated for comparison in comparisons.values()),
        "yardstick": "the front found" if growth.target is None else "the reference front",
        "scale": _scale(candidates, growth),
        "quantity": growth.quantity,
        "is_flat": growth.scale is not None and (growth.scale.ideal == growth.scale.nadir).any(),
        "tallies": {name: _tally(candidates, run) for name, run in runs.items()},
        "remarks": {name: remarks(run) for name, run in runs.items()},
        "failures": {
            name: _failures(run, regions if run is lead else None)
            for name, run in runs.items()
            if run.estimates.failures
        },
        "records": {name: _record(run) for name, run in runs.items()},
    }


def _comparisons(candidates: Candidates, reference: Floats | None) -> dict[str, Comparison]:
    """Against the reference, or, for several runs without one, against their joint front."""
    if reference is None:
        if len(candidates.runs) == 1 or not candidates.feasible:
            return {}
        reference = candidates.f[candidates.front]
    fronts = {name: run.f * run.schema.signs for name, run in candidates.runs.items()}
    largest = max(len(reference), *map(len, fronts.values()))
    estimate = needs_estimate(largest, len(candidates.objectives))
    scale = reference_scale(reference, candidates.runs.values())
    return {
        name: compare_fronts(f[nondominated(f)], reference, candidates.objectives, scale, estimate)
        for name, f in fronts.items()
    }


def _settling(candidates: Candidates, growth: Convergence) -> list[str]:
    spent, values = growth.curves[list(candidates.runs).index(candidates.lead_name)]
    if not candidates.feasible or len(spent) < 4:
        return []
    before, last = _at_three_quarters(spent, values), values[-1]
    if growth.scale is None:
        gain = abs(last - before)
        if math.isnan(gain):
            return ["The first feasible design came late, so more runs may well do better."]
        amount = quantity(gain, candidates.objectives[0], digits=2)
        return [f"The last quarter of the model runs improved the best value by {amount}."]
    if last == 0:
        return ["No design reaches the region in which the hypervolume is measured."]
    gain = max(1 - before / last, 0.0)
    verdict = "The search has settled" if gain < _SETTLED else "The search was still improving"
    advice = "" if gain < _SETTLED else " A larger budget is likely to give a better front."
    share = "under 0.1%" if gain < 0.001 else f"{gain:.1%}"
    return [
        f"{verdict}: the last quarter of the model runs gave {share} of the hypervolume.{advice}"
    ]


def _at_three_quarters(spent: Indices, values: Floats) -> float:
    return float(np.interp(0.75 * spent[-1], spent, values))


def _scale(candidates: Candidates, growth: Convergence) -> list[list[str]]:
    scale, signs = growth.scale, candidates.lead.schema.signs
    if scale is None:
        return []
    points = np.column_stack([scale.ideal, scale.nadir, scale.reference_point]) * signs[:, None]
    return [
        [column.label, *(number(value, span, 5) for value in row)]
        for column, row, span in zip(candidates.objectives, points, scale.span, strict=True)
    ]


def _tally(candidates: Candidates, run: Result) -> dict[str, int]:
    joint = set(map(tuple, candidates.f[candidates.front].tolist()))
    n_joint = sum(tuple(f) in joint for f in (run.f * run.schema.signs).tolist())
    return tally(run) | {"joint": n_joint}


def _failures(run: Result, regions: list[Region] | None) -> dict[str, Any]:
    done, found = run.estimates, causes(run.estimates)
    where = [_describe(run, region) for region in (regions or [])[:_MOST_REGIONS]]
    if regions == [] and len(done.failures) < len(done):
        where = ["No single variable tells the failed runs from the others."]
    return {
        "summary": f"{len(done.failures):,} of {counted(len(done), 'design')} "
        f"({percent(len(done.failures) / len(done))}) failed.",
        "where": where,
        "causes": [(c.count, c.first_id, _shortened(c.message)) for c in found[:_MOST_CAUSES]],
        "n_more": max(len(found) - _MOST_CAUSES, 0),
    }


def _describe(run: Result, region: Region) -> str:
    column = run.schema.variables[region.variable]
    if region.threshold == -math.inf:
        condition = "inactive"
    elif column.kind == "choice":
        cut = int(region.threshold)
        options = column.choices[cut:] if region.is_above else column.choices[: cut + 1]
        condition = " or ".join(map(str, options))
    else:
        value = quantity(region.threshold, column, column.upper - column.lower, 3)
        condition = f"{value} or {'more' if region.is_above else 'less'}"
    if column.conditional and not region.is_above and math.isfinite(region.threshold):
        condition += ", or inactive"
    return (
        f"Where {column.name} is {condition}, {percent(region.inside)} of the runs failed, "
        f"against {percent(region.outside)} elsewhere."
    )


def _record(run: Result) -> dict[str, str]:
    """What it takes to repeat the run."""
    facts: dict[str, Any] = {"seed": run.seed, "status": run.status, **run.settings}
    facts |= {"gradient evaluations": run.n_gradients or None, "versions": run.versions or None}
    return {name: _shortened(_plain(value)) for name, value in facts.items() if value is not None}


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(entry)}" for key, entry in value.items())
    return str(value)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}\u2026"
