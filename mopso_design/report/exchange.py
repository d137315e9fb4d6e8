"""The report's block on what one objective costs in another."""

from typing import Any

import numpy as np

from ..analysis.candidates import Candidates
from ..analysis.exchange import Change, Sensitivities
from ..fronts.hypervolume import Scale
from ..problem.columns import Column, ObjectiveColumn
from .wording import in_prose, listed, number, quantity


def exchange(candidates: Candidates, found: Sensitivities) -> dict[str, Any] | None:
    first, *others = candidates.objectives
    if not others or not (len(candidates.front) > 1 or found.exchange_rates):
        return None
    columns = {column.name: column for column in others}
    rows = [
        {
            "buys": effect(rate.eased, columns[rate.objective], first),
            "costs": effect(rate.tightened, columns[rate.objective], first),
        }
        for rate in found.exchange_rates
    ]
    step, compromise = found.exchange_rates[0].step if rows else 0, candidates.compromise or 0
    return {
        "given_up": _amount(step, first),
        "gained": _amount(-step, first),
        "rows": rows,
        "solved": solved_design(candidates, found),
        "moves": [_move(candidates, compromise, index) for index in range(len(others) + 1)],
    }


def solved_design(candidates: Candidates, found: Sensitivities) -> str:
    """The design that the figures hold at. Empty if they do not come from a solve."""
    if found.design is None:
        return ""
    if found.source == "result" and found.design == candidates.ids[candidates.compromise or 0]:
        return "the compromise" if len(candidates.front) > 1 else "this design"
    values = [f"{c.name} {quantity(found.objectives[c.name], c)}" for c in candidates.objectives]
    return (
        f"the optimal design next to the compromise ({listed(values)}), which has the id "
        f"{found.design} among the runs of the {found.source}"
    )


def effect(change: Change | None, objective: ObjectiveColumn, moved: Column) -> dict[str, str]:
    """What a step in `moved` does to an objective, and a note on any kink within the step."""
    if change is None:
        return {"text": f"no clear change in {in_prose(objective)}", "kink": ""}
    if change.low is None or change.high is None:
        return {"text": "no feasible design nearby", "kink": ""}
    text = _amount(change.low, objective, change.high)
    if change.kink_step is None:
        return {"text": text, "kink": ""}
    cause = f"{change.kink_limit} reaches its limit" if change.kink_limit else "the model fails"
    step = quantity(change.kink_step, moved, digits=2)
    return {"text": text, "kink": f"The rate changes after {step}, where {cause}."}


def _move(candidates: Candidates, compromise: int, objective: int) -> dict[str, str]:
    """From the compromise to the best design in one objective."""
    objectives, best = candidates.objectives, candidates.extremes[objective]
    loss = candidates.f[best] - candidates.f[compromise]
    dearest = np.argsort(-loss / Scale.of(candidates.f[candidates.front]).span, kind="stable")
    amounts = list(map(_amount, loss * candidates.lead.schema.signs, objectives))
    return {
        "gain": amounts[objective] if loss[objective] else "",
        "cost": listed([amounts[i] for i in dearest if loss[i] > 0], 2),
    }


def _amount(change: float, column: ObjectiveColumn, up_to: float | None = None) -> str:
    """As in "5.3 kg less mass". The ends of a range have the same sign."""
    if not change:
        return f"no change in {in_prose(column)}"
    least, most = sorted([abs(change), abs(change if up_to is None else up_to)])
    start = number(least, digits=2)
    start = "" if start == number(most, digits=2) else f"{start} to "
    way = "more" if change > 0 else "less"
    return f"{start}{quantity(most, column, digits=2)} {way} {in_prose(column)}"
