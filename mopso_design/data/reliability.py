"""How often the builds of some designs meet their limits."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.schema import Schema

if TYPE_CHECKING:
    import pandas as pd

_BY_DESIGN = ("ids", "value", "lower", "upper", "breaks", "shares", "mean", "std")


class PerturbedRuns(NamedTuple):
    """The runs of builds: their nominal designs, how they differed from those, and the outcomes."""

    x: Floats
    conditions: list[dict[str, Any]]
    y: Floats


@dataclass(frozen=True, eq=False)
class Reliability:
    """The arrays have a row for each design.

    Attributes:
        names: The uncertain inputs.
        value, lower, upper: The chance that all limits hold, and its interval.
        breaks: The chance of breaking each constraint, and last that the model's run fails.
        shares: How much of the failures each uncertain input causes.
        mean, std: Of each objective, over the builds.
        n_builds, n_failed: The perturbed runs that were made, and those of them that failed.
        target: The reliability that a search asked for.
        nominal_front: The objectives that the surrogate predicts for a search with no tolerances.
    """

    names: list[str]
    ids: Indices
    value: Floats
    lower: Floats
    upper: Floats
    breaks: Floats
    shares: Floats
    mean: Floats
    std: Floats
    n_builds: int = 0
    n_failed: int = 0
    target: float | None = None
    nominal_front: list[list[float]] | None = None

    @classmethod
    def gathered(cls, names: list[str], ids: Indices, rows: list[tuple[Any, ...]]) -> Reliability:
        """From a tuple for each design, with its entries of `value` to `std` in order."""
        arrays: dict[str, Any] = {
            name: np.array([row[i] for row in rows], float) for i, name in enumerate(_BY_DESIGN[1:])
        }
        return cls(names, ids, **arrays)

    def of(self, ids: Indices) -> Reliability:
        """The same for some of the designs, in this order."""
        order = np.argsort(self.ids)
        rows = order[np.searchsorted(self.ids[order], ids)]
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_DESIGN})

    @property
    def reliable_ids(self) -> Indices:
        return self.ids[self.value >= (self.target or 0)]

    def sentence(self) -> str:
        """What a result's message says of it."""
        failed = f" {self.n_failed:,} of those failed to run, and count as failures." * bool(
            self.n_failed
        )
        runs = f"from a surrogate of {self.n_builds:,} perturbed runs and the nominal ones.{failed}"
        if len(self.reliable_ids):
            target = f"{100 * (self.target or 0):g}%"
            return f"Each row has a reliability of {target} or more, as estimated {runs}"
        if len(self.ids):
            best = as_percent(self.value.max())
            return f"The highest reliability is {best}, as estimated {runs} See least_violating."
        return "No reliability is known yet."

    def frame(self, schema: Schema) -> pd.DataFrame:
        import pandas as pd

        causes = np.array(self.names, dtype=object)[self.shares.argmax(axis=1)]
        columns = {"reliability": self.value, "lower": self.lower, "upper": self.upper}
        columns["main cause"] = np.where(self.shares.any(axis=1), causes, "")
        for i, column in enumerate(schema.constraints):
            if not (column.explicit or column.is_equality):
                columns[f"{column.name} (broken)"] = self.breaks[:, i]
        columns["run fails"] = self.breaks[:, -1]
        units: dict[str, str] = {}
        for i, objective in enumerate(schema.objectives):
            for kind, values in (("mean", self.mean), ("std", self.std)):
                columns[f"{objective.name} ({kind})"] = values[:, i]
                units |= {f"{objective.name} ({kind})": objective.units} if objective.units else {}
        columns |= {f"{name} (share)": self.shares[:, i] for i, name in enumerate(self.names)}
        frame = pd.DataFrame(columns, index=pd.Index(self.ids, dtype="int64", name="id"))
        frame.attrs.update(units=units, n_builds=self.n_builds, n_failed=self.n_failed)
        return frame

    def to_json(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {name: values[name].tolist() for name in _BY_DESIGN}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Reliability:
        arrays: dict[str, Any] = {
            name: np.array(data[name], int if name == "ids" else float) for name in _BY_DESIGN
        }
        return cls(**data | arrays)


def as_percent(chance: float) -> str:
    """Rounded down, so that it never gains a nine: 0.99996 is 99.996%, and 0.9896 is 98.9%."""
    digits = int(np.clip(np.ceil(-np.log10(max(1 - chance, 1e-9)) - 1e-6) - 1, 1, 4))
    return f"{np.floor(chance * 10 ** (digits + 2) + 1e-6) / 10**digits:g}%"
