"""How a coarse model was used, and how well it agreed with the fine one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats


def correlation(a: Floats, b: Floats) -> float:
    """Pearson's, or 0 if there are under three values or one side does not vary."""
    if len(a) < 3 or not all(np.ptp(v) > 1e-12 * np.abs(v).max() for v in (a, b)):
        return 0.0
    return float(np.corrcoef(a, b)[0, 1])


@dataclass(frozen=True, eq=False)
class OutputAgreement:
    """One output of both models, at the same designs.

    Attributes:
        difference: The median of coarse minus fine.
    """

    label: str
    correlation: float
    difference: float
    coarse: Floats
    fine: Floats

    @property
    def positions(self) -> list[list[float]]:
        """Each fine and coarse value, in percent of their joint range."""
        pairs = np.column_stack([self.fine, self.coarse])
        return list(np.round(100 * (pairs - pairs.min()) / (np.ptp(pairs) or 1), 1).tolist())


@dataclass(frozen=True, eq=False)
class Agreement:
    """The coarse model's part in a search.

    Attributes:
        cost: What its `n_runs` have cost, in fine runs. It is 0 if only results were given.
        dropped: Why it was dropped, or an empty text.
    """

    n_runs: int
    cost: float
    dropped: str
    outputs: list[OutputAgreement]

    @classmethod
    def of(cls, note: dict[str, Any]) -> "Agreement":
        """From the note ``coarse`` of a stored run."""
        pairs = {label: np.array(values) for label, values in note["pairs"].items()}
        outputs = [
            OutputAgreement(label, correlation(a, b), float(np.median(a - b)), a, b)
            for label, (a, b) in pairs.items()
            if len(a)
        ]
        return cls(note["n_runs"], note["cost"], note["dropped"], outputs)

    @property
    def remark(self) -> str:
        if not self.n_runs:
            return "The search ended before the coarse model was run."
        used = f"The search was given {self.n_runs:,} results of a coarse model."
        if self.cost:
            used = f"Of those runs, {self.cost:.3g} paid for {self.n_runs:,} of the coarse model."
        return f"{used} It was dropped, because {self.dropped}." if self.dropped else used
