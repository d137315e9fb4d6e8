"""Which variables matter for each objective and constraint, as far as the runs can tell."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Indices
from ..data.result import Result
from ..problem.columns import Column
from .imported import Imported
from .responses import central_design
from .training_data import of_result

if TYPE_CHECKING:
    from .response_surface import ResponseSurface

#: A report's surrogate has at most so many designs, and needs at least so many, and so many for
#: each variable.
_MOST_DESIGNS, _FEWEST_DESIGNS, _DESIGNS_PER_VARIABLE = 100, 15, 2
_MOST_CONSTRAINTS, _MOST_OUTPUTS, _SOBOL_SAMPLES = 4, 8, 256


@dataclass(frozen=True, eq=False)
class Importance:
    """For one output.

    Attributes:
        fit: The share of the variance of left-out designs that the surrogate explains.
        shares: Each variable's total Sobol index, by name. None if the fit is too poor.
    """

    column: Column
    fit: float
    shares: dict[str, float] | None


@dataclass(frozen=True, eq=False)
class Effects:
    """A report's surrogate, its total `indices`, and the `design` that its curves go through."""

    surface: ResponseSurface
    indices: Floats
    design: Floats
    #: The columns of a table that follow from others, and so are not taken for its inputs.
    left_out: list[str]

    @property
    def importances(self) -> list[Importance]:
        names = [column.name for column in self.surface.schema.variables]
        return [
            Importance(
                model.column,
                max(model.explained, 0.0),
                dict(zip(names, own.tolist(), strict=True)) if own.sum() > 0 else None,
            )
            for model, own in zip(self.surface.models, self.indices.T, strict=True)
        ]


def effects(result: Result, design_id: int | None) -> Effects | None:
    """None if the runs tell nothing of any output. Without an id, the design is a central one."""
    schema, estimates, indices = of_result(result)
    n_designs = len(estimates) - int(estimates.failed.sum())
    if n_designs < _FEWEST_DESIGNS:
        return None
    from .response_surface import ResponseSurface  # Loads SciPy's optimisers.

    inputs, left_out = np.arange(len(schema.variables)), list[str]()
    if isinstance(result, Imported):
        if n_designs < 2 * len(result.front_ids):  # Along a front, all columns move together.
            return None
        inputs, left_out = _inputs_of_table(result)
    fewest = max(_FEWEST_DESIGNS, _DESIGNS_PER_VARIABLE * len(inputs))
    if not len(inputs) or fewest > min(n_designs, _MOST_DESIGNS):
        return None
    schema = replace(schema, variables=tuple(schema.variables[i] for i in inputs))
    estimates = replace(estimates, x=estimates.x[:, inputs])
    surface = ResponseSurface(schema, estimates, _shown(result, indices), _MOST_DESIGNS, quick=True)
    if len(surface.x) < fewest or not np.nansum(total := surface.total_indices(_SOBOL_SAMPLES)):
        return None
    if design_id is None:
        return Effects(surface, total, central_design(surface), left_out)
    design = result.estimates.x[result.estimates.rows(np.array(design_id)), inputs]
    return Effects(surface, total, design, left_out)


def _shown(result: Result, indices: list[int]) -> list[int]:
    """The objectives, and the constraints on outputs that were broken most often."""
    schema = result.schema
    if not (m := len(schema.objectives)):
        return indices[:_MOST_OUTPUTS]
    n_broken = (schema.excess(result.estimates.y) > 0).sum(axis=0)
    order = (m + np.argsort(-n_broken, kind="stable")).tolist()
    constraints = [i for i in order if i in indices and i not in schema.explicit]
    return [i for i in indices if i < m] + sorted(constraints[:_MOST_CONSTRAINTS])


def _inputs_of_table(table: Imported) -> tuple[Indices, list[str]]:
    """A table does not say which of its other columns are inputs, and which are results."""
    from .response_surface import dependent_columns

    columns, x = table.schema.variables, table.estimates.x
    usable = [
        index
        for index, column in enumerate(columns)
        if column.name not in {*table.labels, table.name_column}
        and column.lower < column.upper
        and len(column.choices) <= len(x) // 5
        and not column.conditional
    ][:_MOST_DESIGNS]
    dependent = [usable[i] for i in dependent_columns(x[:, usable])]
    return np.setdiff1d(usable, dependent).astype(int), [columns[i].name for i in dependent]
