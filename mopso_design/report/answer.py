"""The report's first section: what was found, and which design to take."""

from typing import Any

import numpy as np

from ..analysis.choice import shortfalls
from ..analysis.imported import Imported
from ..analysis.influence import active_constraints, movement
from ..data.result import Result
from .candidates import Candidates
from .wording import change, counted, listed, margin, number, percent, quantity

_MOST_VARIABLES = 16
_MOST_CONSTRAINTS = 20


def answer(candidates: Candidates) -> dict[str, Any]:
    if candidates.compromise is None:
        return {"summary": _messages(candidates), "blocking": _blocking(candidates.lead)}
    lead, row = candidates.lead, candidates.compromise
    baseline = _baseline(lead)
    return {
        "summary": _summary(candidates),
        "compromise": candidates.name(row),
        "is_only": len(candidates.front) == 1,
        "largest_shortfall": percent(shortfalls(candidates.f[candidates.front]).max(axis=1).min()),
        "objectives": _objectives(candidates, row, baseline),
        "baseline": _describe_baseline(lead, baseline),
        "variables": _variables(lead, int(candidates.ids[row]), baseline),
        "constraints": _constraints(lead, int(candidates.ids[row]), baseline),
        "extremes": _extremes(candidates, row),
    }


def _messages(candidates: Candidates) -> str:
    if len(candidates.runs) == 1:
        return candidates.lead.message
    return " ".join(f"{name}: {run.message}" for name, run in candidates.runs.items())


def _summary(candidates: Candidates) -> str:
    lead, count = candidates.lead, len(candidates.front)
    if len(candidates.runs) > 1:
        found = counted(count, "feasible design")
        text = f"Together, the {len(candidates.runs)} runs give {found} that no other one beats."
    elif candidates.imported:
        rows = counted(lead.n_evaluations, "design")
        among = (
            f"the {rows} that remain" if getattr(lead, "omissions", ()) else f"the table's {rows}"
        )
        text = f"Of {among}, {count:,} {'is' if count == 1 else 'are'} non-dominated."
    else:
        text = lead.message
    if count > 1 and len(candidates.objectives) > 1:
        text += " Among them, a gain in one objective has to be paid for in another."
    return text


def _baseline(result: Result) -> int | None:
    """The initial design's row in the history."""
    if result.baseline_id is None:
        return None
    return int(result.estimates.rows(np.array([result.baseline_id]))[0])


def _describe_baseline(result: Result, row: int | None) -> str:
    if row is None:
        return ""
    y, name = result.estimates.y[[row]], f"The initial design (id {result.baseline_id})"
    if np.isnan(y[0, 0]):
        return f"{name} failed to run, so there is nothing to compare with."
    broken = [result.schema.constraints[i].rule for i in np.flatnonzero(result.schema.excess(y))]
    if broken:
        return f"{name} is not feasible: it breaks {listed(broken, 3)}."
    f, start = result.f * result.schema.signs, result.schema.minimized(y)
    n_better = int(((f <= start).all(axis=1) & (f < start).any(axis=1)).sum())
    if not n_better:
        return f"{name} is feasible, and no design on the front beats it without a sacrifice."
    return (
        f"{name} is feasible, but is beaten without any sacrifice by {counted(n_better, 'design')}."
    )


def _objectives(candidates: Candidates, row: int, baseline: int | None) -> list[dict[str, Any]]:
    front, signs = candidates.f[candidates.front], candidates.lead.schema.signs
    shortfall = shortfalls(front)[np.searchsorted(candidates.front, row)]
    entries = []
    for place, column in enumerate(candidates.objectives):
        values, sign = front[:, place], signs[place]
        span, value = np.ptp(values), candidates.f[row, place] * sign
        start = np.nan if baseline is None else candidates.lead.estimates.y[baseline, place]
        entries.append(
            {
                "column": column,
                "value": quantity(value, column, span),
                "best": number(values.min() * sign, span),
                "worst": number(values.max() * sign, span),
                "shortfall": round(100 * shortfall[place], 1),
                "initial": None if np.isnan(start) else quantity(start, column, span),
                "change": None if np.isnan(start) else change(start, value, column),
            }
        )
    return entries


def _variables(result: Result, id_: int, baseline: int | None) -> dict[str, Any]:
    x, variables = result.estimates.x, result.schema.variables
    row = result.estimates.rows(np.array([id_]))[0]
    labels = getattr(result, "labels", ())
    order = np.argsort(-movement(result).interest, kind="stable")
    order = order[[variables[place].name not in labels for place in order]]
    if isinstance(result, Imported):  # An empty cell says nothing.
        order = order[~np.isnan(x[row, order])]
    shown = np.sort(order[:_MOST_VARIABLES])
    entries = [
        {
            "name": variables[place].name,
            "value": quantity(x[row, place], variables[place]),
            "initial": None if baseline is None else quantity(x[baseline, place], variables[place]),
        }
        for place in shown
    ]
    return {"shown": entries, "n_more": len(order) - len(shown)}


def _constraints(result: Result, id_: int, baseline: int | None) -> dict[str, Any]:
    """Of many, those at their limits."""
    columns, row = result.schema.constraints, int(np.argmax(result.front_ids == id_))
    values, active = result.g[row], active_constraints(result)[row]
    starts = result.schema.constraint_values(result.estimates.y[[baseline or 0]])[0]
    entries = [
        {
            "rule": columns[place].rule,
            "value": quantity(values[place], columns[place]),
            "margin": margin(values[place], columns[place]),
            "is_active": active[place],
            "initial": quantity(starts[place], columns[place]),
        }
        for place in np.sort(np.argsort(~active, kind="stable")[:_MOST_CONSTRAINTS])
    ]
    return {"shown": entries, "n_more": len(columns) - len(entries)}


def _extremes(candidates: Candidates, compromise: int) -> list[dict[str, Any]]:
    spans, signs = np.ptp(candidates.f[candidates.front], axis=0), candidates.lead.schema.signs
    names = [f"Best {column.name}" for column in candidates.objectives]
    return [
        {
            "title": title,
            "name": candidates.name(row),
            "cells": list(map(number, candidates.f[row] * signs, spans)),
        }
        for title, row in zip(
            [*names, "Compromise"], [*candidates.extremes, compromise], strict=True
        )
    ]


def _blocking(result: Result) -> list[dict[str, str]]:
    """The constraints that were broken most often, and how near any run came to each."""
    schema, y = result.schema, result.estimates.y
    y = y[~np.isnan(y[:, 0])]
    if not len(y):
        return []
    excess, values = schema.excess(y), schema.constraint_values(y)
    broken = (excess > 0).mean(axis=0)
    entries = []
    for place in np.argsort(-broken, kind="stable")[: min(_MOST_CONSTRAINTS, (broken > 0).sum())]:
        column, nearest = schema.constraints[place], excess[:, place].argmin()
        closest = quantity(values[nearest, place], column, excess[nearest, place])
        verdict = f"Never met; the closest was {closest}" if broken[place] == 1 else "Can be met"
        entries.append({"rule": column.rule, "broken": percent(broken[place]), "verdict": verdict})
    return entries
