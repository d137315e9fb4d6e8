"""Which of two runs is better and where, and whether they solved the same problem."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..data.result import Result
from ..problem.columns import ObjectiveColumn, VariableColumn
from .extent import Extent, narrowest_extent
from .imported import Imported
from .reference_gap import clear_margin, clearly_beaten


@dataclass(frozen=True)
class Lead:
    """What one run does better than another.

    Attributes:
        n_beaten: How many of the `n_designs` on the other's front it clearly beats.
        where: Where those lie. Empty if they lie all over the front.
        further: The objectives in which its best value is clearly better than the other's.
    """

    run: str
    other: str
    n_beaten: int
    n_designs: int
    where: list[Extent]
    further: list[ObjectiveColumn]


@dataclass(frozen=True)
class Verdict:
    """On two runs. One is better only if it has a lead and the other has none."""

    runs: tuple[str, str]
    better: str | None
    leads: list[Lead]


@dataclass(frozen=True)
class Difference:
    """A limit or a variable's range in each run, where they differ. None is no limit."""

    name: str
    rules: dict[str, str | None]


def verdict(runs: Mapping[str, Result], first: str, second: str, span: Floats) -> Verdict:
    """`span` is each objective's range on the joint front."""
    f = {name: runs[name].f * runs[name].schema.signs for name in (first, second)}
    pairs, objectives = ((first, second), (second, first)), runs[first].schema.objectives
    beaten = {other: clearly_beaten(f[other], f[run], span) for run, other in pairs}
    leads = []
    for run, other in pairs:
        best, others_best = (f[name].min(axis=0, initial=np.inf) for name in (run, other))
        is_further = best < others_best - clear_margin(best, span)
        further = [objectives[i] for i in np.flatnonzero(is_further)]
        if beaten[other].any() or further:
            where = _stretches(runs[other], beaten[other], runs[run].f[beaten[run], 0])
            leads.append(Lead(run, other, int(beaten[other].sum()), len(f[other]), where, further))
    return Verdict((first, second), leads[0].run if len(leads) == 1 else None, leads)


def _stretches(run: Result, beaten: Mask, crossings: Floats) -> list[Extent]:
    """With two objectives, a stretch ends at a design that the run beats in its turn."""
    objectives, values = run.schema.objectives, run.f[beaten, 0]
    if len(objectives) != 2:
        return list(filter(None, [narrowest_extent(run.f, beaten, objectives)]))
    stretch = np.sort(crossings).searchsorted(values)
    parts = (values[stretch == number] for number in np.unique(stretch))
    return [Extent(objectives[0], part.min(), part.max()) for part in parts]


def differences(runs: Mapping[str, Result]) -> list[Difference]:
    """The constraints that differ, and the ranges that differ among variables that are shared."""
    limits: dict[str, dict[str, str | None]] = {}
    ranges: dict[str, dict[str, str | None]] = {}
    for name, run in runs.items() if len(runs) > 1 else ():
        for constraint in run.schema.constraints:
            limits.setdefault(constraint.name, dict.fromkeys(runs))[name] = constraint.rule
        # The bounds of a table's columns are only the values that it holds.
        for variable in () if isinstance(run, Imported) else run.schema.variables:
            ranges.setdefault(variable.name, {})[name] = _range(variable)
    rules = (*limits.items(), *ranges.items())
    return [Difference(name, each) for name, each in rules if len(set(each.values())) > 1]


def _range(column: VariableColumn) -> str:
    if column.kind == "choice":
        return f"{column.name} is {' or '.join(sorted(map(str, column.choices)))}"
    return f"{column.lower:g} <= {column.name} <= {column.upper:g} {column.units or ''}".rstrip()
