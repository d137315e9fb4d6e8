"""What a result says of its estimates' errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Indices
from ..problem.schema import Schema
from .estimates import Estimates, within_bounds

if TYPE_CHECKING:
    import pandas as pd

#: With a smaller chance of meeting its limits, a design is not worth more runs.
_LEAST_CHANCE = 0.2
_MOST_NEAR_MISSES = 100


def errors_frame(schema: Schema, estimates: Estimates, rows: Indices) -> pd.DataFrame:
    """The standard error of each response in these rows, and their numbers of runs."""
    import pandas as pd

    std = np.zeros_like(estimates.y[rows]) if estimates.std is None else estimates.std[rows]
    std = np.where(np.isnan(estimates.y[rows]), np.nan, std)
    columns = {column.name: errors for column, errors in zip(schema.responses, std.T, strict=True)}
    n_runs = np.ones(len(rows), int) if estimates.n_runs is None else estimates.n_runs[rows]
    columns["runs (count)" if "runs" in columns else "runs"] = n_runs
    frame = pd.DataFrame(columns, index=pd.Index(estimates.ids[rows], dtype="int64", name="id"))
    frame.attrs["units"] = dict(schema.units)
    return frame


def near_miss_rows(schema: Schema, estimates: Estimates, front: Indices) -> Indices:
    """The designs that would add to the rows `front` if confirmed, the likeliest first."""
    if estimates.confidence is None:
        return front[:0]
    chance, f = estimates.chance(schema), schema.minimized(estimates.y)
    is_open = (chance >= _LEAST_CHANCE) & ~estimates.feasible(schema)
    rows = np.flatnonzero(is_open & within_bounds(schema, estimates.x))
    for row in front:
        rows = rows[(f[rows] < f[row]).any(axis=1)]
    return rows[np.argsort(-chance[rows], kind="stable")][:_MOST_NEAR_MISSES]


def on_scatter(schema: Schema, estimates: Estimates, front: Indices) -> list[str]:
    """The sentences that a result's message needs if its results scatter."""
    said = []
    if estimates.confidence is not None and len(front):
        chance = f"{100 * estimates.confidence:g}%"
        limits = f", and each row meets its limits with a chance of {chance} or more"
        said.append(f"The values are estimates{limits if schema.constraints else ''}.")
    if count := len(near_miss_rows(schema, estimates, front)):
        said.append(f"More runs could settle {count:,} near miss{'es' * (count > 1)}.")
    if len(wild := estimates.wild_runs):
        ids = ", ".join(map(str, wild[:5])) + (" and more" if len(wild) > 5 else "")
        said.append(f"A wild reading was left out in run {ids}.")
    return said
