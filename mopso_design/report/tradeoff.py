"""The report's section on what drives the trade-off. Each block has a module and a template."""

from typing import Any

from ..analysis.exchange import all_solved, solved_near
from ..data.result import Result
from .candidates import Candidates
from .exchange import exchange
from .prices import prices


def tradeoff(candidates: Candidates, reference: Result | None) -> dict[str, Any] | None:
    if candidates.compromise is None:
        return None
    lead, front = candidates.lead, candidates.front
    is_alike = reference is not None and reference.schema == lead.schema
    solved = all_solved([lead, reference] if reference and is_alike else [lead])
    near = solved_near(candidates.f[front], int(front.searchsorted(candidates.compromise)), solved)
    return {
        "exchange": exchange(candidates, near, solved),
        "prices": prices(near),
    }
