"""The outcome of a run in a few lines, for a terminal."""

import math

import numpy as np

from ..analysis.choice import compromise_id
from ..analysis.comparison import Comparison
from ..analysis.influence import active_constraints, movement
from ..analysis.penalties import without_penalties
from ..data.result import Result
from ..problem.columns import Column
from .counts import remarks
from .wording import listed, quantity

_MOST_VARIABLES = 12


def outcome(result: Result) -> str:
    """The compromise, beside each objective's range on the front."""
    lines = [result.message, *remarks(result)]
    if not result.success:
        return "\n".join(lines)
    result = without_penalties(result)
    id_, schema = compromise_id(result), result.schema
    row, is_only = int(np.argmax(result.front_ids == id_)), len(result.front_ids) == 1
    rows = []
    for column, values in zip(schema.objectives, result.f.T, strict=True):
        low, high = (_plain(end, column, np.ptp(values)) for end in (values.min(), values.max()))
        sense = "maximised" if column.maximize else "minimised"
        span = sense if is_only else f"{sense}; the front runs from {low} to {high}"
        rows.append((column.name, _plain(values[row], column, np.ptp(values)), span))
    x = result.estimates.x[result.estimates.rows(np.array(id_))]
    for place in np.sort(np.argsort(-movement(result).interest, kind="stable")[:_MOST_VARIABLES]):
        variable = schema.variables[place]
        rows.append(
            (variable.name, _plain(x[place], variable, variable.upper - variable.lower), "")
        )
    widths = [max(len(cells[side]) for cells in rows) for side in (0, 1)]
    lines += ["", f"{'The best design' if is_only else 'The compromise'} is design {id_}:"]
    lines += [f"  {a:<{widths[0]}}  {b:<{widths[1]}}  {c}".rstrip() for a, b, c in rows]
    if (n_more := len(schema.variables) - _MOST_VARIABLES) > 0:
        lines.append(f"  and {n_more:,} more variable(s), which are in pareto.csv")
    if rules := [
        schema.constraints[p].rule for p in np.flatnonzero(active_constraints(result)[row])
    ]:
        lines.append(f"It is at the limit of {listed(rules, 4)}.")
    return "\n".join([*lines, ""])


def nearness(comparison: Comparison) -> str:
    """One sentence on how near a front is to the reference."""
    ratio, lag = comparison["hypervolume_ratio"], comparison["igd_plus"]
    if math.isnan(ratio):
        return comparison.note
    distance = "under 0.1%" if lag < 0.001 else f"{lag:.1%}"
    return (
        f"The front trails the reference front by {distance} of an objective's range on average, "
        f"and has {'about ' * comparison.estimated}{ratio:.1%} of its hypervolume."
    )


def _plain(value: float, column: Column, span: float) -> str:
    """Without the typographic signs, which not every terminal has."""
    text = quantity(value, column, span)
    return text.replace("\u2212", "-").replace("\u00a0", " ")
