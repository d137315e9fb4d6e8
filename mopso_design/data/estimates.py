"""What is known of each design: the table that algorithms, fronts and reports read."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..problem.schema import Schema, is_failed
from .confidence import chances


class State(IntEnum):
    """How far a run has come. A run that failed is `DONE`, and its outputs are NaN."""

    ABSENT = 0  # A gap in the ids.
    PENDING = 1
    DONE = 2
    WITHDRAWN = 3


class Source(IntEnum):
    """Where a result came from. `KNOWN` and `ADDED` results cost no run of the budget."""

    MODEL = 0
    TOLD = 1
    KNOWN = 2
    ADDED = 3


#: What is kept of a run besides its values. `move` is the proposer's note on the design's origin.
DETAILS = np.dtype(
    [("state", "i1"), ("source", "i1"), ("batch", "i4"), ("move", "i8"), ("seconds", "f8")]
)
#: A batch or a move that is not on record.
NONE = -1
_NO_DETAILS = np.array((State.DONE, Source.MODEL, NONE, NONE, np.nan), dtype=DETAILS)


@dataclass(frozen=True, eq=False)
class Estimates:
    """A row for each design, in order of id. The ids have gaps where designs are pending.

    Attributes:
        x, y: The variables and the responses, in the user's units. `y` is NaN for a failure.
        failures: The cause of each failure, by id.
        details: A row of `DETAILS` for each design.
        folders: Each case's folder, by id.
        texts: The outputs that are text and not numbers, by id and name.
        n_runs: How many runs each design had. None if each had one.
        std, scatter: For each value of `y`, its standard error and the deviation of one reading.
            They are None if the results are exact. An error is infinite if it is unknown.
        confidence: For results that scatter, the chance that a feasible design must have.
        wild_runs: The ids of the runs with a reading that was left out as wild.
        unreliable: In a search for reliable designs, the ids that were not shown to be so.
    """

    ids: Indices
    x: Floats
    y: Floats
    failures: dict[int, str] = field(default_factory=dict)
    details: np.ndarray = field(default_factory=lambda: _NO_DETAILS)
    folders: dict[int, str] = field(default_factory=dict)
    texts: dict[int, dict[str, str]] = field(default_factory=dict)
    _: KW_ONLY
    n_runs: Indices | None = None
    std: Floats | None = None
    scatter: Floats | None = None
    confidence: float | None = None
    wild_runs: Indices = field(default_factory=lambda: np.empty(0, dtype=int))
    unreliable: Indices | None = None

    def __post_init__(self) -> None:
        if not self.details.ndim:
            object.__setattr__(self, "details", np.broadcast_to(self.details, len(self.ids)))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def failed(self) -> Mask:
        return is_failed(self.y) & ~self.withdrawn

    @property
    def withdrawn(self) -> Mask:
        """Which results were taken back. Only a study's raw runs include any."""
        return self.details["state"] == State.WITHDRAWN

    @property
    def known(self) -> Mask:
        """Which results were handed in, and cost no run of the budget."""
        return self.details["source"] >= Source.KNOWN

    def rows(self, ids: Indices) -> Indices:
        """The row of each of these ids."""
        return np.searchsorted(self.ids, ids)

    def feasible(self, schema: Schema, rows: Indices | slice = slice(None)) -> Mask:
        """Which designs meet the constraints and the bounds. A told design may be out of bounds."""
        inside = within_bounds(schema, self.x[rows])
        if self.unreliable is not None:
            inside = inside & ~np.isin(self.ids[rows], self.unreliable)
        if self.confidence is None:
            return schema.feasible(self.y[rows]) & inside
        assert self.std is not None
        is_known = np.isfinite(self.std[rows, : schema.n_judged]).all(axis=1)
        return np.asarray((self.chance(schema, rows) >= self.confidence) & is_known & inside)

    def chance(self, schema: Schema, rows: Indices | slice = slice(None)) -> Floats:
        """The probability that each design's true means meet all constraints together."""
        y = self.y[rows]
        std = np.zeros_like(y) if self.std is None else self.std[rows]
        return np.asarray(chances(schema, y, std).prod(axis=1) * ~np.isnan(y[:, 0]))

    def first_rows(self) -> Indices:
        """For each row with a result, the first such row of the same design. Otherwise its own."""
        values = np.ascontiguousarray(np.where(np.isnan(self.x), np.inf, self.x + 0.0))
        rows, ran = np.arange(len(self)), np.flatnonzero(~np.isnan(self.y[:, 0]))
        keys = values.view(f"V{8 * values.shape[1]}").ravel()[ran]
        _, first, design = np.unique(keys, return_index=True, return_inverse=True)
        rows[ran] = ran[first][design]
        return rows

    def id_of(self, x: Floats | None) -> int | None:
        """The latest id of a design, if it is here."""
        if x is None:
            return None
        rows = np.flatnonzero((self.x[:, 0] == x[0]) | np.isnan(x[0]))
        is_same = (self.x[rows] == x) | np.isnan(self.x[rows]) & np.isnan(x)
        ids = self.ids[rows[is_same.all(axis=1)]]
        return int(ids[-1]) if len(ids) else None


@dataclass(frozen=True, eq=False)
class Runs(Estimates):
    """A row for each run that has ended. One exact run of a design is its own estimate.

    Attributes:
        notes: What the user wrote about a run, by id.
        corrections: By id, what a run held before it was corrected or withdrawn, in words.
    """

    notes: dict[int, str] = field(default_factory=dict)
    corrections: dict[int, str] = field(default_factory=dict)

    def valid(self) -> Runs:
        """These runs without the withdrawn ones."""
        if not self.withdrawn.any():
            return self
        kept = ~self.withdrawn
        arrays = {name: getattr(self, name)[kept] for name in ("ids", "x", "y", "details")}
        return Runs(**vars(self) | arrays)


def within_bounds(schema: Schema, x: Floats) -> Mask:
    lower = np.array([column.lower for column in schema.variables])
    upper = np.array([column.upper for column in schema.variables])
    return np.asarray(~((x < lower) | (x > upper)).any(axis=1))
