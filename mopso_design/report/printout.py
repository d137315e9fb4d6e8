"""The outcome of a run in a few lines, for a terminal."""

from ..analysis.findings import Findings
from ..data.result import Result
from . import sentences
from .counts import remarks
from .runs import findings_of
from .wording import listed, quantity

_MOST_VARIABLES = 12
#: Not every terminal has the typographic signs.
_ASCII = str.maketrans(
    {"\u2212": "-", "\u00b1": "+-", "\u00a0": " ", "\u221e": "inf", "\u2026": "..."}
)


def outcome(result: Result) -> str:
    """The compromise, beside each objective's range on the front."""
    findings, lines = findings_of(result, None, None), [result.message, *remarks(result)]
    if (answer := findings.answer) is None:
        return "\n".join(lines)
    rows = []
    for each in answer.objectives:
        column, span = each.column, abs(each.worst - each.best)
        low, high = (quantity(end, column, span) for end in sorted([each.best, each.worst]))
        sense = "maximised" if column.maximize else "minimised"
        extent = sense if answer.is_only else f"{sense}; the front runs from {low} to {high}"
        rows.append(
            (
                column.name,
                quantity(each.value, column, span) + sentences.interval(findings, column),
                extent,
            )
        )
    shown = {variable.column for variable in findings.variables[:_MOST_VARIABLES]}
    for variable in (each for each in answer.variables if each.column in shown):
        width = variable.column.upper - variable.column.lower
        rows.append((variable.column.name, quantity(variable.value, variable.column, width), ""))
    widths = [max(len(cells[side]) for cells in rows) for side in (0, 1)]
    lines += [
        "",
        f"The {'best design found' if answer.is_only else 'compromise'} is {answer.name}:",
    ]
    lines += [f"  {a:<{widths[0]}}  {b:<{widths[1]}}  {c}".rstrip() for a, b, c in rows]
    if (n_more := len(answer.variables) - len(shown)) > 0:
        lines.append(f"  and {n_more:,} more variable(s), which are in pareto.csv")
    if rules := [each.column.rule for each in answer.constraints if each.is_at_limit]:
        lines.append(f"It is at the limit of {listed(rules, 4)}.")
    return "\n".join([*lines, ""]).translate(_ASCII)


def assessment(findings: Findings) -> str:
    """What is unfinished or unlike, which run is better, and whether to trust the front."""
    lines = [
        f"{name}: {text}" if len(findings.runs) > 1 else text
        for name, progress in findings.progress.items()
        if (text := sentences.unfinished(progress))
    ]
    lines += map(sentences.difference, findings.differences)
    lines += [sentences.verdict(verdict, findings) for verdict in findings.verdicts]
    evidence = sentences.evidence(findings)
    if findings.verdicts and evidence:
        lines.append(f"On {findings.candidates.lead_name}, which holds the compromise:")
    return "\n".join([*lines, *evidence]).translate(_ASCII)
