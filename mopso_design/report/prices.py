"""The report's block on what each active limit costs."""

from typing import Any

from ..analysis.candidates import Candidates
from ..analysis.exchange import Sensitivities
from .exchange import effect, solved_design
from .wording import quantity


def prices(candidates: Candidates, found: Sensitivities) -> dict[str, Any] | None:
    if candidates.imported:
        return None
    schema, rows = candidates.lead.schema, []
    for price in found.prices:
        columns = schema.variables if price.kind == "bound" else schema.constraints
        column: Any = next(column for column in columns if column.name == price.name)
        is_equality = price.kind == "constraint" and column.is_equality
        relation = "=" if is_equality else "<=" if price.step > 0 else ">="
        own = price.at_compromise
        rows.append(
            {
                "rule": f"{column.name} {relation} {quantity(price.value, column)}",
                "own": "" if own is None else quantity(own, column),
                "step": "+" * (price.step > 0) + quantity(price.step, column),
                "gain": effect(price.eased, schema.objectives[0], column),
                "loss": effect(price.tightened, schema.objectives[0], column),
            }
        )
    return {
        "rows": rows,
        "solved": solved_design(candidates, found),
        "reason": found.reason,
        "n_more": found.n_more,
        "has_others": len(schema.objectives) > 1,
        "has_discrete": not all(column.is_continuous for column in schema.variables),
    }
