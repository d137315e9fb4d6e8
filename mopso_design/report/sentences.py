"""The findings in words, for the page and for the terminal."""

import math

import numpy as np

from ..analysis.answer import Initial
from ..analysis.convergence import LastQuarter
from ..analysis.extent import Extent
from ..analysis.failures import Failures, Region
from ..analysis.findings import Findings, Gap
from ..analysis.influence import VariableOnFront
from ..analysis.progress import Progress
from ..analysis.scatter import INTERVAL
from ..analysis.verdict import Difference, Lead, Verdict
from ..data.solves import failure_tally
from ..fronts.coverage import stretches
from ..problem.columns import Column
from .wording import counted, in_prose, listed, number, percent, quantity, value_range

#: Above this gain in the last quarter of its runs, a search was still improving.
_IMPROVING = 0.01
#: A gap is one figure if the least that it may be is this share of the most.
_NARROW = 0.8
#: A variable is said to be at a bound, or to matter, from these shares on.
_OFTEN, _NOTABLE = 0.25, 0.03
#: With fewer failures than this, finding no pattern in them means nothing.
_MANY_FAILURES = 10
_LONG_STREAK = 5


def unfinished(progress: Progress) -> str:
    """How far a study is. Empty if it is finished."""
    if progress.state == "finished" and not progress.n_pending:
        return ""
    budget = f" of {progress.budget:,}" if progress.budget else ""
    state = {"in progress": "is in progress", "cut short": "was cut short", "finished": "has ended"}
    return (
        f"This study {state[progress.state]}, so its results may change. Model runs so far: "
        f"{progress.n_model_runs:,}{budget}. Failed designs: {progress.n_failed:,}. "
        f"Pending designs: {progress.n_pending:,}."
    )


def summary(findings: Findings) -> str:
    if len(findings.runs) == 1:
        return findings.lead.message
    if not findings.lead.success:
        return " ".join(f"{name}: {run.message}" for name, run in findings.runs.items())
    found = counted(len(findings.candidates.front), "feasible design")
    return f"Together, the {len(findings.runs)} runs give {found} that no other one beats."


def interval(findings: Findings, column: Column) -> str:
    """Such as " ± 0.12" for an output of the recommended design, or nothing if it is exact."""
    outputs = findings.scatter.outputs if findings.scatter else []
    error = next((each.error for each in outputs if each.column.name == column.name), 0.0)
    return f" \u00b1\u00a0{number(INTERVAL * error, digits=2)}" if error else ""


def on_a_limit(findings: Findings) -> str:
    """The warning that a design which sits on a limit needs, unless tolerances were given."""
    constraints = findings.answer.constraints if findings.answer else []
    counted_limits = [c for c in constraints if not (c.column.explicit or c.column.is_equality)]
    is_own = findings.lead.reliability is None and findings.lead.status != "imported"
    if not (is_own and any(each.is_at_limit for each in counted_limits)):
        return ""
    return (
        "This design sits on a limit, so about half of the parts built to it may break that "
        "limit. md.reliability estimates the share. To find designs that hold, search with "
        "uncertain= and reliability=."
    )


def initial_design(initial: Initial) -> str:
    name = f"The initial design (id {initial.id})"
    if initial.failed:
        return f"{name} failed to run, so there is nothing to compare with."
    if not initial.feasible:
        rules = [column.rule for column in initial.broken] or ["its bounds"]
        return f"{name} is not feasible: it breaks {listed(rules, 3)}."
    if not initial.n_better:
        return f"{name} is feasible, and no design on the front beats it without a sacrifice."
    better = counted(initial.n_better, "design")
    return f"{name} is feasible, but is beaten without any sacrifice by {better}."


def difference(found: Difference) -> str:
    rules = (
        f"{run} has {rule or f'no limit on {found.name}'}" for run, rule in found.rules.items()
    )
    return f"The limits differ: {'; '.join(rules)}."


def verdict(found: Verdict, findings: Findings) -> str:
    first, second = found.runs
    if not findings.runs[second].success:
        return f"{first} is better than {second}, which has no feasible design."
    if found.better:
        text = f"{found.better} is better than {found.leads[0].other}."
    elif found.leads:
        text = f"Neither {first} nor {second} is better everywhere."
    else:
        text = f"No design of {first} or {second} beats one of the other by more than 1%."
    text += "".join(f" {_lead(lead)}" for lead in found.leads)
    ratios = [findings.comparisons[name]["hypervolume_ratio"] for name in found.runs]
    if not math.isnan(ratios[0]):
        whole = "joint front" if findings.reference is None else "reference front"
        about = "about " * findings.comparisons[first].estimated
        text += (
            f" Overall, {first} has {about}{ratios[0]:.1%} of the {whole}'s hypervolume, and "
            f"{second} has {ratios[1]:.1%}."
        )
    spent = [findings.runs[name].n_evaluations for name in found.runs]
    if spent[0] != spent[1] and all(findings.runs[n].status != "imported" for n in found.runs):
        text += f" They took {spent[0]:,} and {counted(spent[1], 'model run')}."
    if any(len({each.rules.get(n) for n in found.runs}) > 1 for each in findings.differences):
        text += " Their limits differ, so this is not like for like."
    return text


def _lead(lead: Lead) -> str:
    phrases = []
    if lead.n_beaten:
        where = listed(list(map(extent, lead.where)), 3)
        phrases.append(
            f"beats {lead.n_beaten:,} of the {counted(lead.n_designs, 'design')} of {lead.other}"
            + (f", with {where}" if where else ", all over its front")
        )
    if lead.further:
        phrases.append(f"reaches a better {listed([in_prose(c) for c in lead.further], 3)}")
    return f"{lead.run} {', and '.join(phrases)}."


def extent(found: Extent) -> str:
    values = value_range(found.low, found.high, found.column)
    return f"{in_prose(found.column)} {'from' if ' to ' in values else 'at'} {values}"


def evidence(findings: Findings) -> list[str]:
    """Whether the front can be trusted, with the strongest evidence first."""
    lead, reference, said = findings.lead, findings.reference_run, []
    comparison = findings.comparisons.get(findings.candidates.lead_name)
    if findings.against_reference and findings.answer and comparison:
        found, ratio = findings.against_reference, comparison["hypervolume_ratio"]
        volume = f"{'an estimated ' * comparison.estimated}{ratio:.1%}"
        said += [
            _gaps(findings.answer.name, found.gaps),
            comparison.note or f"The front has {volume} of the reference front's hypervolume.",
            f"Of the front's {counted(len(lead.front_ids), 'design')}, the reference beats "
            f"{found.n_beaten or 'none'} by more than 1% of an objective's value or range.",
        ]
        if found.n_uncovered:
            where = stretches(lead.f * lead.schema.signs, found.uncovered, lead.schema.objectives)
            missed = counted(found.n_uncovered, "design")
            said.append(f"The reference does not cover {missed}, so it confirms none: {where}.")
    elif findings.reference is not None and comparison:
        said.append(comparison.note)
    elif lead.status == "exhausted":
        said.append("Every possible design was run, so more runs would find nothing new.")
    elif lead.success and not findings.candidates.imported and "n_points" not in lead.settings:
        said.append("There is no reference front, so nothing shows how near the best this one is.")
    if reference and reference.solve_records:
        is_whole = reference.status == "completed"
        ending = "" if is_whole else " It is incomplete, so the true gap may be larger."
        tally, cost = failure_tally(reference.solve_records), reference.n_evaluations
        said.append(
            f"In making the reference: {tally} It took {counted(cost, 'model run')}.{ending}"
        )
    if lead.solve_records:
        said.append(f"In making this front: {failure_tally(lead.solve_records)}")
    if findings.last_quarter:
        said.append(_last_quarter(findings.last_quarter, findings))
    return said


def _gaps(name: str, gaps: list[Gap]) -> str:
    start = f"Against the reference front, {name} gives away"
    behind = [gap for gap in gaps if gap.low > 0 or gap.proven > 0]
    if shown := (behind or [gap for gap in gaps if gap.high > 0])[:4]:
        others = "objective" if len(gaps) == 2 else "objectives"
        held = f", with the other {others} no worse" * (len(gaps) > 1)
        how = " This is interpolated between reference designs."
        is_interpolated = any(gap.high > 0 and gap.high != gap.proven for gap in shown)
        return f"{start} {' or '.join(map(_gap, shown))}{held}.{how * is_interpolated}"
    if any(gap.high == 0 for gap in gaps):
        return f"{start} nothing that can be measured."
    if any(gap.high < 0 for gap in gaps):
        return f"The reference front is worse than {name}, so it cannot confirm that design."
    return f"No reference design beats {name}, but too few lie near it to tell what it gives away."


def _gap(gap: Gap) -> str:
    if math.isnan(gap.estimate):
        word, ends = "at least ", [gap.proven]
    elif gap.low <= 0:
        word, ends = "up to about ", [gap.high]
    elif gap.low >= _NARROW * gap.high:
        word, ends = "about " * bool(gap.high != gap.proven), [gap.estimate]
    else:
        word, ends = "about ", [gap.low, gap.high]
    text = value_range(ends[0], ends[-1], gap.column, digits=2)
    best = gap.value + np.array(ends) * (1 if gap.column.maximize else -1)
    if (best * gap.value > 0).all():
        shares = (f"{number(100 * share, digits=2)}%" for share in ends / np.abs(best))
        text += f" ({' to '.join(shares)})"
    return f"{word}{text} in {in_prose(gap.column)}"


def _last_quarter(found: LastQuarter, findings: Findings) -> str:
    if found.gain is None:
        if findings.progress[findings.candidates.lead_name].state != "finished":
            return "It is too early to say what more runs will add: the study is not finished."
        return "There are too few runs to tell whether the search was still improving."
    failed = f", of which {found.n_failed:,} failed" if found.n_failed else ""
    runs = f"last quarter of the search ({counted(found.n_designs, 'design')}{failed})"
    if math.isinf(found.gain):
        return f"The first feasible design came in the {runs}."
    if len(objectives := findings.lead.schema.objectives) == 1:
        gain = quantity(found.gain, objectives[0], digits=2)
        return f"The {runs} improved the best value by {gain}."
    share = "under 0.1%" if found.gain < 0.001 else f"{found.gain:.1%}"
    text = f"The {runs} gave {share} of the hypervolume"
    if found.gain >= _IMPROVING:
        return f"{text}, so it was still improving."
    return f"{text}. That proves little: a search can slow down far from the best front."


def failed_runs(found: Failures, progress: Progress) -> str:
    n_failed, n_designs = progress.n_failed, progress.n_designs
    said = [
        f"{n_failed:,} of {counted(n_designs, 'design')} ({percent(n_failed / n_designs)}) failed."
    ]
    if _LONG_STREAK <= found.n_last < n_designs:
        said.append(f"The last {found.n_last:,} failed in a row: check that the model still works.")
    said += [_region(region, index == 0) for index, region in enumerate(found.regions)]
    if not found.regions and 0 < min(n_failed, n_designs - n_failed) < _MANY_FAILURES:
        said.append("There are too few runs to tell where the model fails.")
    return " ".join(said)


def _region(region: Region, is_first: bool) -> str:
    column, low, high = region.column, region.low, region.high
    if not (math.isfinite(low) or math.isfinite(high)):
        condition = "inactive" if math.isnan(low) else "active"
    elif column.kind == "choice":
        options = (option for index, option in enumerate(column.choices) if low <= index <= high)
        condition = " or ".join(map(str, options))
    elif math.isfinite(low) and math.isfinite(high):
        condition = value_range(low, high, column)
    else:
        end, side = (low, "more") if math.isfinite(low) else (high, "less")
        condition = f"{quantity(end, column, column.upper - column.lower, 3)} or {side}"
    return (
        f"{'Where' if is_first else 'Among the rest, where'} {column.name} is {condition}, "
        f"{region.n_failed_inside:,} of {counted(region.n_inside, 'design')} failed, against "
        f"{region.n_failed_outside:,} of {region.n_outside:,} elsewhere."
    )


def behaviour(variable: VariableOnFront, findings: Findings) -> str:
    """What a variable does along the front."""
    n_active, phrases = len(variable.values), []
    is_table = findings.candidates.imported
    if variable.follows:
        way = "rises" if variable.correlation > 0 else "falls"
        phrases.append(f"{way} as {in_prose(variable.follows)} rises")
    for side, count in (("lower", variable.n_at_lower), ("upper", variable.n_at_upper)):
        if count and count >= _OFTEN * n_active and not is_table:
            share = "" if count == n_active else f" in {percent(count / n_active)} of designs"
            phrases.append(f"at its {side} bound{share}")
    if variable.is_constant and n_active > 1 and not phrases:
        phrases.append("constant")
    others = (each for each in findings.variables if each is not variable)
    if not (variable.is_constant or is_table) and all(
        each.is_constant and not (each.n_inactive and len(each.values)) for each in others
    ):
        phrases.append("it alone makes the front")
    if variable.n_inactive:
        share = percent(variable.n_inactive / (variable.n_inactive + n_active))
        phrases.append(f"{'empty' if is_table else 'inactive'} in {share} of designs")
    text = "; ".join(phrases)
    return text[:1].upper() + text[1:]


def options_used(variable: VariableOnFront) -> str:
    positions, counts = np.unique(variable.values, return_counts=True)
    used = [
        f"{quantity(positions[i], variable.column)} ({percent(counts[i] / counts.sum())})"
        for i in np.argsort(-counts, kind="stable")
    ]
    return listed(used, 3)


def leading_variables(shares: dict[str, float]) -> str:
    order = sorted(shares, key=lambda name: -shares[name])
    named = [name for name in order[:6] if shares[name] >= _NOTABLE]
    words = [f"{name} ({percent(shares[name])})" for name in named]
    if (rest := sum(shares[name] for name in order[len(named) :])) >= _NOTABLE:
        words.append(f"{counted(len(shares) - len(named), 'other')} ({percent(rest)} in all)")
    return listed(words, len(words))
