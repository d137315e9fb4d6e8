"""The designs that a report offers: the fronts of all its runs, side by side."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from ..fronts.dominance import nondominated
from ..problem.columns import ObjectiveColumn
from .choice import nearest_to_ideal
from .imported import Imported


@dataclass(frozen=True, eq=False)
class Candidates:
    """One row for each design. If no run has a feasible one, these are the nearest misses."""

    runs: dict[str, Result]
    #: Each row's run, by position, and its evaluation there.
    run: Indices
    ids: Indices
    #: The objectives, turned so that less is better.
    f: Floats
    feasible: bool

    @classmethod
    def of(cls, runs: dict[str, Result]) -> "Candidates":
        results = list(runs.values())
        feasible = any(result.success for result in results)
        ids = [r.front_ids if feasible else r.least_violating.index.to_numpy() for r in results]
        f = [
            result.schema.minimized(result.estimates.y[result.estimates.rows(own)])
            for result, own in zip(results, ids, strict=True)
        ]
        run = np.repeat(np.arange(len(results)), [len(own) for own in ids])
        return cls(runs, run, np.concatenate(ids).astype(int), np.vstack(f), feasible)

    @cached_property
    def front(self) -> Indices:
        """The rows that no other run's designs dominate."""
        if len(self.runs) == 1 or not self.feasible:
            return np.arange(len(self.ids))
        return np.flatnonzero(nondominated(self.f))

    @cached_property
    def compromise(self) -> int | None:
        return int(self.front[nearest_to_ideal(self.f[self.front])]) if self.feasible else None

    @cached_property
    def extremes(self) -> list[int]:
        """The best row in each objective; of equals, the one that is best overall."""
        if not self.feasible:
            return []
        f = self.f[self.front]
        ties = [np.flatnonzero(values == values.min()) for values in f.T]
        return [int(self.front[rows[nearest_to_ideal(f[rows])]]) for rows in ties]

    @cached_property
    def lead_name(self) -> str:
        """The run that the compromise comes from, which the report examines in detail."""
        return list(self.runs)[self.run[self.compromise or 0] if len(self.run) else 0]

    @property
    def lead(self) -> Result:
        return self.runs[self.lead_name]

    @property
    def objectives(self) -> tuple[ObjectiveColumn, ...]:
        return self.lead.schema.objectives

    @property
    def imported(self) -> bool:
        return isinstance(self.lead, Imported)

    def name(self, row: int) -> str:
        run = f" of {list(self.runs)[self.run[row]]}" if len(self.runs) > 1 else ""
        own, numbered = self.own_name(row), f"design {self.ids[row]}{run}"
        return f"{own} ({numbered})" if own else numbered

    def own_name(self, row: int) -> str | None:
        """What the design was called in the table that it came from."""
        run = list(self.runs.values())[self.run[row]]
        if not isinstance(run, Imported) or run.name_column is None:
            return None
        name = run.table.at[self.ids[row], run.name_column]
        return name if isinstance(name, str) else None
