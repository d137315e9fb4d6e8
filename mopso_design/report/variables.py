"""The report's block on how the variables move along the front."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.influence import Movement, between_bounds, front_variables, movement
from ..analysis.sampling import evenly
from ..arrays import Floats
from ..data.result import Result
from ..problem.columns import VariableColumn
from .wording import counted, listed, percent, quantity

_MOST_ROWS = 20
_MOST_TICKS = 150
#: A variable sits at a bound if this share of the front's designs has it there.
_MOSTLY = 0.9
#: A variable is steady if it covers less than this part of its range.
_STEADY = 0.1
#: Weaker rank correlations than this are not put into words.
_CLEAR = 0.6


def variables(result: Result, has_bounds: bool) -> dict[str, Any] | None:
    columns = result.schema.variables
    if not columns:
        return None
    moves, x = movement(result), front_variables(result)
    has_room = np.array([c.upper > c.lower and (c.kind != "choice" or c.ordered) for c in columns])
    pinned = has_bounds & has_room & (np.maximum(moves.at_lower, moves.at_upper) >= _MOSTLY)
    moving = ~pinned & (moves.travel >= _STEADY)
    order, labels = np.argsort(-moves.interest, kind="stable"), getattr(result, "labels", ())
    order = order[[columns[place].name not in labels for place in order]]
    if not len(order):
        return None
    groups = [order[group[order]] for group in (moving, pinned, ~moving & ~pinned)]
    most = _MOST_ROWS if len(columns) <= _MOST_ROWS else _MOST_ROWS // 3
    rows = [
        _variable_row(columns[place], x[~np.isnan(x[:, place]), place])
        | {"behaviour": _behaviour(result, place, moves, moving[place], has_bounds)}
        | {"inactive": _inactivity(np.isnan(x[:, place]).mean(), has_bounds)}
        for group in groups
        for place in group[:most]
    ]
    phrases = ("moving along the front", "at a bound", _steady(result).lower())
    tally = [f"{len(g):,} {phrase}" for g, phrase in zip(groups, phrases, strict=True) if len(g)]
    return {
        "summary": f"{counted(len(order), 'variable' if has_bounds else 'other column')}: "
        f"{listed(tally)}.",
        "rows": rows,
        "n_more": len(order) - len(rows),
        "any_pinned": bool(pinned.any()),
    }


def _steady(result: Result) -> str:
    return "Nearly constant" if len(result.front_ids) > 1 else "Not at a bound"


def _inactivity(share: float, has_bounds: bool) -> str:
    state = "Inactive" if has_bounds else "Empty"
    return f"{state} in {percent(share)} of designs" if share else ""


def _variable_row(column: VariableColumn, values: Floats) -> dict[str, Any]:
    """`values` are those of the designs in which it is active."""
    if not len(values) or (column.kind == "choice" and not column.ordered):
        positions, counts = np.unique(values, return_counts=True)
        used = [
            f"{quantity(positions[i], column)} ({percent(counts[i] / len(values))})"
            for i in np.argsort(-counts, kind="stable")
        ]
        return {"name": column.name, "range": listed(used, 3), "ticks": None}
    low, high, width = values.min(), values.max(), column.upper - column.lower
    ticks = 100 * between_bounds(column, evenly(np.sort(values), _MOST_TICKS))
    bare = replace(column, units=None)
    start = f"{quantity(low, bare, high - low)} to " if high > low else ""
    return {
        "name": column.name + " (log scale)" * column.log,
        "range": start + quantity(high, column, high - low),
        "ticks": np.round(ticks, 1).tolist(),
        "lower": quantity(column.lower, bare, width * (not column.log)),
        "upper": quantity(column.upper, bare, width * (not column.log)),
    }


def _behaviour(result: Result, place: int, moves: Movement, moving: bool, has_bounds: bool) -> str:
    column = result.schema.variables[place]
    if column.kind == "choice" and not column.ordered:
        return "Changes along the front" if moving else _steady(result)
    if column.lower == column.upper:
        return "Fixed"
    shares = {"lower": moves.at_lower[place], "upper": moves.at_upper[place]}
    phrases = [
        f"at its {side} bound" if share == 1 else f"{percent(share)} at the {side} bound"
        for side, share in shares.items()
        if has_bounds and share >= 0.25
    ]
    if moving:
        objective = int(np.abs(moves.correlation[place]).argmax())
        strength, name = (
            moves.correlation[place, objective],
            result.schema.objectives[objective].name,
        )
        trend = f"{'rises' if strength > 0 else 'falls'} as {name} rises"
        phrases.insert(0, trend if abs(strength) >= _CLEAR else "varies with no clear trend")
    text = "; ".join(phrases) or _steady(result)
    return text[0].upper() + text[1:]
