"""The record of each gradient-based solve behind a reference front or a refinement."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from .local_model import LocalModel

if TYPE_CHECKING:
    import pandas as pd

CONVERGED, CUT_SHORT = "converged", "cut short"


class Multipliers(NamedTuple):
    """The Lagrange multipliers at a design, one row for each objective and active limit.

    Attributes:
        columns: The index of each among the objectives, constraints and variables in turn. -1 for
            a boundary that was found by trial.
        factors: From the user's units to the scaled ones. Negative for a lower limit or a
            maximised objective, and NaN where the limit has no price.
        basis: The multipliers are those mixes of its columns that are negative only for
            equalities. It has more than one at a kink of the front.
    """

    columns: Indices
    factors: Floats
    basis: Floats


@dataclass(frozen=True, eq=False)
class Solve:
    """One solve. `start` and `design` are evaluations, and `note` says why a residual is NaN."""

    aim: str
    start: int
    status: str
    iterations: int
    model_runs: int
    design: int | None = None
    kkt_residual: float = math.nan
    note: str = ""
    multipliers: Multipliers | None = None
    local_model: LocalModel | None = None

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "kkt_residual": plain(np.array(self.kkt_residual)),
            "multipliers": self.multipliers and [plain(a) for a in self.multipliers],
            "local_model": self.local_model and self.local_model.to_text(),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Solve:
        residual, multipliers = float(np.array(data["kkt_residual"], float)), data["multipliers"]
        if multipliers is not None:
            multipliers = Multipliers(*map(np.array, multipliers, (int, float, float)))
        text = data.get("local_model")  # Runs of formats 1 and 2 have none.
        local = None if text is None else LocalModel.from_text(text)
        return replace(
            cls(**data), kkt_residual=residual, multipliers=multipliers, local_model=local
        )


def plain(values: Floats) -> Any:
    """Numbers for JSON, with None in place of NaN."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def solves_frame(solves: Sequence[Solve]) -> pd.DataFrame:
    import pandas as pd

    types = {"aim": str, "start": int, "status": str, "iterations": int, "model_runs": int}
    types |= {"design": "Int64", "kkt_residual": float, "note": str}  # type: ignore[dict-item]
    rows = [[getattr(solve, name) for name in types] for solve in solves]
    return pd.DataFrame(rows, columns=list(types)).astype(types).rename_axis("solve")


def failure_tally(solves: Sequence[Solve]) -> str:
    """A sentence on how many failed, and how."""
    ended = [solve.status for solve in solves if solve.status != CUT_SHORT]
    failures = Counter(status for status in ended if status != CONVERGED)
    if not ended:
        return "No solve was finished."
    if not failures:
        return (
            f"None of {len(ended):,} solves failed." if len(ended) > 1 else "Its solve converged."
        )
    causes = ", ".join(f"{count:,} {status}" for status, count in failures.most_common())
    share = f"{failures.total() / len(ended):.0%}"
    return f"{failures.total():,} of {len(ended):,} solves ({share}) failed: {causes}."
