"""The report's block on the constraints that shape the front."""

from typing import Any

import numpy as np

from ..analysis.influence import active_constraints, ruled_out
from ..analysis.sampling import evenly
from ..arrays import Mask
from ..data.result import Result
from .wording import counted, listed, margin, number, percent, quantity

_MOST_ROWS = 20
_MOST_TICKS = 150
#: A constraint is active almost everywhere if this share of the front's designs is at its limit.
_MOSTLY = 0.9
#: A limit that the front comes this near to may yet turn out to bind.
_NEAR = 0.1


def constraints(result: Result) -> dict[str, Any] | None:
    columns = result.schema.constraints
    if not columns:
        return None
    active, first = active_constraints(result), result.f[:, 0]
    shares = active.mean(axis=0)
    along = (
        100 * (first - first.min()) / np.ptp(first) if np.ptp(first) else np.full(len(first), 50)
    )
    binding = [place for place in np.argsort(-shares, kind="stable") if shares[place]]
    rows = [
        {
            "rule": columns[place].rule,
            "share": percent(shares[place]),
            "where": _where(result, active[:, place]),
            "ticks": np.round(evenly(along[active[:, place]], _MOST_TICKS), 1).tolist(),
            "ids": result.front_ids[active[:, place]].tolist() if len(first) <= 2000 else None,
        }
        for place in binding[:_MOST_ROWS]
    ]
    (alone, with_others), is_near = ruled_out(result), active_constraints(result, _NEAR).any(axis=0)
    idle = np.flatnonzero(shares == 0).tolist()
    # No design that breaks a rule of the variables is ever run, so none can show what it costs.
    is_unsure = (with_others > 0) | is_near | [column.explicit for column in columns]
    shaping = [place for place in idle if alone[place]]
    return {
        "rows": rows,
        "shaping": [
            {
                "rule": columns[place].rule,
                "margin": _least_margin(result, place),
                "ruled_out": counted(int(alone[place]), "design"),
            }
            for place in shaping[:_MOST_ROWS]
        ],
        "n_more": len(binding) - len(rows) + len(shaping[_MOST_ROWS:]),
        "unsure": listed([columns[p].name for p in idle if is_unsure[p] and not alone[p]], 12),
        "slack": listed([columns[p].name for p in idle if not (is_unsure[p] or alone[p])], 12),
        "axis": result.schema.objectives[0].name,
    }


def _least_margin(result: Result, place: int) -> str:
    values, (lower, upper) = result.g[:, place], result.schema.limits
    with np.errstate(invalid="ignore"):
        nearest = np.fmin(values - lower[place], upper[place] - values).argmin()
    return margin(values[nearest], result.schema.constraints[place])


def _where(result: Result, active: Mask) -> str:
    """In terms of the objective in which those designs are most concentrated."""
    if active.mean() >= _MOSTLY:
        return "everywhere" if active.all() else "almost everywhere"
    f, spans = result.f[active], np.ptp(result.f, axis=0)
    extent = np.divide(np.ptp(f, axis=0), spans, out=np.ones(len(spans)), where=spans > 0)
    place = int(extent.argmin())
    column, span = result.schema.objectives[place], spans[place]
    low, high = number(f[:, place].min(), span), quantity(f[:, place].max(), column, span)
    if extent[place] > 0.8:
        return "here and there"
    return f"{column.name} {f'from {low} to' if extent[place] > 0.001 else 'at'} {high}"
