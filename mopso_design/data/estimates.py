"""What is known of each design: the table that algorithms, fronts and reports read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.encoding import on_steps

if TYPE_CHECKING:
    from ..problem.schema import Schema

#: What is kept of a design besides its values: the batch that it was given out in, how long it
#: took, the proposer's own note on how it was made, and whether its result was known beforehand.
DETAILS = np.dtype([("batch", "i4"), ("seconds", "f8"), ("move", "i4"), ("known", "?")])
#: A batch or a move that is not on record.
NONE = -1
_BLANK = np.array((NONE, np.nan, NONE, False), dtype=DETAILS)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Finished evaluations in order of id. Ids have gaps where designs are still pending.

    `errors` gives the cause of each failure, and `folders` each case's folder, by id.
    """

    ids: Indices
    x: Floats
    y: Floats
    failures: dict[int, str] = field(default_factory=dict)
    #: Rows of `DETAILS`. Blank for designs that no run of ours made.
    details: np.ndarray = field(default_factory=lambda: _BLANK)
    folders: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.details.ndim:
            object.__setattr__(self, "details", np.broadcast_to(self.details, len(self.ids)))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def failed(self) -> Mask:
        return np.isnan(self.y[:, 0])

    @property
    def known(self) -> Mask:
        """Which results were handed in, and cost no run of the budget."""
        return self.details["known"]

    def rows(self, ids: Indices) -> Indices:
        """Where the given ids stand in the arrays."""
        return np.searchsorted(self.ids, ids)

    def feasible(self, schema: Schema, rows: Indices | slice = slice(None)) -> Mask:
        """Which designs meet the constraints, and the bounds, as a known or told one may not."""
        inside = inside_space(schema, self.x[rows], self.details["known"][rows])
        return schema.feasible(self.y[rows]) & inside

    def id_of(self, x: Floats | None) -> int | None:
        """The latest evaluation of a design, if there is one."""
        if x is None:
            return None
        rows = np.flatnonzero((self.x[:, 0] == x[0]) | np.isnan(x[0]))
        ids = self.ids[
            rows[((self.x[rows] == x) | np.isnan(self.x[rows]) & np.isnan(x)).all(axis=1)]
        ]
        return int(ids[-1]) if len(ids) else None


def inside_space(schema: Schema, x: Floats, known: Mask) -> Mask:
    """Which designs lie within the bounds and, unless measured as built, on the steps."""
    lower = np.array([column.lower for column in schema.variables])
    upper = np.array([column.upper for column in schema.variables])
    inside = np.asarray(~((x < lower) | (x > upper)).any(axis=1))
    inside[known] &= on_steps(schema, x[known])[1].all(axis=1)
    return inside
