"""The report's block on which variables matter for each objective."""

from typing import Any

import numpy as np

from ..analysis.importance import importances
from ..arrays import Floats
from ..data.result import Result
from .wording import counted, listed, percent

#: A variable with a smaller share is not named.
_NOTABLE = 0.03


def importance(result: Result) -> dict[str, Any] | None:
    found = importances(result) or []
    rows = [
        {
            "name": objective.name,
            "variables": None if each.shares is None else _leading(result, each.shares),
            "fit": percent(min(each.fit, 0.99)),
        }
        for objective, each in zip(result.schema.objectives, found, strict=False)
    ]
    if len(result.schema.variables) < 2 or not any(row["variables"] for row in rows):
        return None
    return {"rows": rows}


def _leading(result: Result, shares: Floats) -> str:
    order = [i for i in np.argsort(-shares, kind="stable")[:6] if shares[i] >= _NOTABLE]
    words = [f"{result.schema.variables[i].name} ({percent(shares[i])})" for i in order]
    if (rest := 1 - shares[order].sum()) >= _NOTABLE:
        words.append(f"{counted(len(shares) - len(order), 'other')} ({percent(rest)} in all)")
    return listed(words, len(words))
