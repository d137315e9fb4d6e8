"""From the estimates to the rows of the Pareto table."""

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.estimates import Estimates
from ..problem.schema import Schema
from .dominance import dominates
from .penalties import penalties
from .round_off import true_front


def front_ids(
    schema: Schema, estimates: Estimates, size: int | None = None, among: Indices | None = None
) -> Indices:
    """The ids of the feasible, non-dominated designs, best first objective first.

    Args:
        size: Keep at most this many, chosen by hypervolume and spread over the whole front.
        among: Consider only these ids.
    """
    if among is None:
        rows = np.flatnonzero(estimates.feasible(schema))
    else:
        rows = np.flatnonzero(np.isin(estimates.ids, among))
        rows = rows[estimates.feasible(schema, rows)]
    if not schema.objectives:  # No design is better than another.
        return estimates.ids[rows]
    f = schema.minimized(estimates.y[rows])
    suspect = np.asarray(
        penalties(estimates.y[:, : f.shape[1]], schema.is_trusted[: f.shape[1]])[rows].any(axis=1)
    )
    if not suspect.any() or suspect.all():
        kept = _best(f, size)
    elif size is None or len(f) <= size:
        real = np.flatnonzero(~suspect)
        kept = np.union1d(true_front(f), real[true_front(f[real])])
    else:
        kept = _real_rows_first(f, suspect, size)
    return estimates.ids[rows[kept[np.lexsort(f[kept].T[::-1])]]]


def _best(f: Floats, size: int | None) -> Indices:
    if size is None or len(f) <= size:
        return true_front(f)
    from .subset import best_subset  # Loads the compiler.

    return best_subset(f, size)


def _real_rows_first(f: Floats, suspect: Mask, size: int) -> Indices:
    """The front of the real rows, and a few rows whose penalty value may yet be real."""
    real, others = np.flatnonzero(~suspect), np.flatnonzero(suspect)
    # Each objective's real best comes first; after that, a tenth of the rows is enough.
    share = min(max(size // 10, 1), size - min(f.shape[1], len(real)))
    others = others[_best(f[others], share)] if share > 0 else others[:0]
    others = others[[not dominates(f[real], f[row]).any() for row in others]]
    return np.concatenate([real[_best(f[real], size - len(others))], others])
