"""Finding the runs that repeat a design, and giving each design one row."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices
from ..data.estimates import Estimates

#: Repeats that differ by less than this share of their size show only a solver's last digits.
_LAST_DIGITS = 1e-4


class Groups(NamedTuple):
    """Runs by design. A run that failed is a group of its own.

    Attributes:
        first: The row of each group's first run, in rising order.
        of_run: Each run's group.
    """

    first: Indices
    of_run: Indices

    @classmethod
    def of(cls, runs: Estimates) -> "Groups":
        return cls(*np.unique(runs.first_rows(), return_inverse=True))

    def first_runs(self, runs: Estimates) -> Estimates:
        """Each design's first run, with its number of runs."""
        ids, x, y, details = (a[self.first] for a in (runs.ids, runs.x, runs.y, runs.details))
        n_runs = np.bincount(self.of_run)
        return Estimates(ids, x, y, runs.failures, details, runs.folders, runs.texts, n_runs=n_runs)


def may_repeat(x: Floats) -> bool:
    """A quick test, which is false for nearly all sets of distinct designs."""
    sums = np.nansum(x * np.sqrt(np.arange(x.shape[1]) + np.pi), axis=1)
    return not np.diff(np.sort(sums)).all()


def pooled(runs: Estimates, groups: Groups) -> Estimates:
    """Plain means, with the standard errors that each design's own repeats give."""
    designs = groups.first_runs(runs)
    assert designs.n_runs is not None
    y, scatter = designs.y.copy(), np.zeros_like(designs.y)
    by_design = np.split(np.argsort(groups.of_run, kind="stable"), np.cumsum(designs.n_runs)[:-1])
    for row in np.flatnonzero(designs.n_runs > 1):
        for column, values in enumerate(runs.y[by_design[row]].T):
            if len(values := values[~np.isnan(values)]):
                y[row, column] = values[0] if (values == values[0]).all() else values.mean()
                scatter[row, column] = values.std(ddof=1) if _differ(values) else 0
    return replace(designs, y=y, scatter=scatter, std=scatter / np.sqrt(designs.n_runs)[:, None])


def _differ(values: Floats) -> bool:
    """Whether by more than last digits, and more than one of them having been rounded."""
    if not np.isfinite(values).all() or np.ptp(values) <= _LAST_DIGITS * np.abs(values).max():
        return False
    return not any(len({f"{v:.{n}g}" for v in values}) == 1 and _has(values, n) for n in (3, 4))


def _has(values: Floats, n_digits: int) -> bool:
    return any(float(f"{value:.{n_digits}g}") == value for value in values)
