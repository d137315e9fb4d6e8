"""Keeping penalty values and round-off from a search, whose scales they would spoil."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..problem.schema import Schema
from .outliers import HUGE, compress_extremes
from .penalties import N_DECISIVE, SMALLEST, as_failures, magnitudes, thresholds
from .round_off import is_constant


class Findings(NamedTuple):
    #: For each objective and constraint, the size from which on a value is a penalty value.
    thresholds: list[float]
    #: By column, the value of each objective that varies by round-off alone.
    levels: dict[int, float]


class ResponseWatch:
    """Follows the runs as they finish. What it finds does not depend on their order."""

    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self.findings = Findings([np.inf] * schema.n_judged, {})
        #: The runs whose sizes need no ranking yet, because none is as large as a penalty value.
        self._unranked: list[Indices] | None = []
        #: Each column's largest sizes, rising, and each at most twice.
        self._largest = np.full((2 * N_DECISIVE, schema.n_judged), -1.0)
        self._has_huge = False
        #: The values of each objective that has not varied yet, and the first run to give any.
        self._flat = {column: np.empty(0) for column in range(len(schema.objectives))}
        self._first_id = np.iinfo(int).max

    def see(self, ids: Indices, y: Floats) -> None:
        """Take in finished runs. `y` has the responses of all runs, by id."""
        if len(ids):
            self.findings = Findings(self._thresholds_after(ids, y), self._levels_after(ids, y))

    def corrected(self, y: Floats) -> Floats:
        """The responses with penalty values as failures, and with no value that could overflow."""
        least, levels = self.findings
        for column, level in levels.items():
            y[~np.isnan(y[:, column]), column] = level
        if min(least) < np.inf:
            y = as_failures(self._schema, y, magnitudes(y[:, : len(least)]) >= least)
        return compress_extremes(y) if self._has_huge else y

    def _thresholds_after(self, ids: Indices, y: Floats) -> list[float]:
        values = y.take(ids, axis=0)[:, : self._schema.n_judged]
        if self._unranked is not None:
            self._unranked.append(ids)
            if not np.count_nonzero(np.abs(values) >= SMALLEST):
                return self.findings.thresholds
            values, self._unranked = y[np.concatenate(self._unranked), : values.shape[1]], None
        if not np.count_nonzero(np.abs(values) > self._largest[0]):
            return self.findings.thresholds
        pool = np.sort(np.vstack([self._largest, magnitudes(values)]), axis=0)
        pool[2:][pool[2:] == pool[:-2]] = -1
        self._largest = np.sort(pool, axis=0)[-len(self._largest) :]
        self._has_huge = bool(self._largest[-1].max() > HUGE)
        return list(np.where(self._schema.is_trusted, np.inf, thresholds(self._largest)).tolist())

    def _levels_after(self, ids: Indices, y: Floats) -> dict[int, float]:
        if self._flat and len(ids := ids[~np.isnan(y[ids, 0])]):
            self._first_id = min(self._first_id, int(ids.min()))
            seen = {column: np.union1d(old, y[ids, column]) for column, old in self._flat.items()}
            self._flat = {column: values for column, values in seen.items() if is_constant(values)}
        noisy = [column for column, values in self._flat.items() if len(values) > 1]
        return {column: float(y[self._first_id, column]) for column in noisy}
