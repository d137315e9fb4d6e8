"""The report's section on what drives the trade-off. Each block has a module and a template."""

from typing import Any

from ..analysis.candidates import Candidates
from ..analysis.exchange import Sensitivities
from .exchange import exchange
from .prices import prices


def tradeoff(candidates: Candidates, found: Sensitivities | None) -> dict[str, Any] | None:
    if found is None:
        return None
    return {"exchange": exchange(candidates, found), "prices": prices(candidates, found)}
