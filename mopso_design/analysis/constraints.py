"""How near designs are to their limits, and which limits shape a front or rule out every design."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..data.estimates import within_bounds
from ..data.result import Result
from ..data.scaling import typical_size
from ..fronts.dominance import nondominated
from ..problem.columns import ConstraintColumn
from .extent import Extent, narrowest_extent
from .sampling import FIRST_DESIGNS, evenly

#: A value is at a limit within this share of the limit.
NEARNESS = 0.01
_MOST_COMPARED = 20_000


@dataclass(frozen=True, eq=False)
class ConstraintOnFront:
    column: ConstraintColumn
    #: The designs of the front that are at its limit, and their first objective from 0 to 1.
    ids: Indices
    positions: Floats
    n_at_limit: int
    #: Where those lie. None if there are none, or if they are spread over the whole front.
    extent: Extent | None
    #: The value of the design that comes nearest to the limit.
    nearest: float
    #: The designs that were run, and would be on the front but for this constraint.
    n_kept_off: int


@dataclass(frozen=True)
class Blocking:
    """A constraint that designs break, and the value that came nearest to meeting it."""

    column: ConstraintColumn
    share_broken: float
    nearest: float


def relative_margins(result: Result) -> Floats:
    """Each front design's distance from each constraint's nearer limit, as a share of that limit.

    A limit of zero has no size, so the typical size of the first designs' values stands for it.
    An equality has no margin. An estimate's margin starts one standard error beyond what the
    confidence needs.
    """
    schema, estimates, g = result.schema, result.estimates, result.g
    typical = typical_size(schema.constraint_values(estimates.y[~estimates.failed][:FIRST_DESIGNS]))
    margins, needed = np.full(g.shape, np.inf), np.zeros(g.shape)
    if estimates.confidence is not None and estimates.std is not None:
        errors = schema.constraint_values(estimates.std[estimates.rows(result.front_ids)])
        needed = (NormalDist().inv_cdf(estimates.confidence) + 1) * errors
    for index, column in enumerate(schema.constraints):
        lower, upper = column.lower, column.upper
        width = np.inf if lower is None or upper is None else upper - lower
        for limit, side in ((lower, 1), (upper, -1)):
            if limit is not None:
                size = min(abs(limit) or typical[index], width) or np.inf
                margin = (side * (g[:, index] - limit) - needed[:, index]) / size
                margins[:, index] = np.minimum(margins[:, index], margin)
    return margins


def constraints_on_front(result: Result) -> list[ConstraintOnFront]:
    """Those that most designs are at come first, then those that the front comes nearest to."""
    margins, g, n_kept_off = relative_margins(result), result.g, _kept_off(result)
    at_limit, f, objectives = margins <= NEARNESS, result.f, result.schema.objectives
    positions = (f[:, 0] - f[:, 0].min()) / (np.ptp(f[:, 0]) or 1.0)
    return [
        ConstraintOnFront(
            result.schema.constraints[index],
            result.front_ids[at_limit[:, index]],
            positions[at_limit[:, index]],
            int(at_limit[:, index].sum()),
            narrowest_extent(f, at_limit[:, index], objectives),
            g[margins[:, index].argmin(), index],
            n_kept_off[index],
        )
        for index in np.lexsort((margins.min(axis=0), -n_kept_off, -at_limit.sum(axis=0)))
    ]


def blocking_constraints(result: Result) -> list[Blocking]:
    """The most often broken first."""
    schema, y = result.schema, result.estimates.y[~result.estimates.failed]
    excess, values = schema.excess(y), schema.constraint_values(y)
    n_broken = (excess > 0).sum(axis=0)
    return [
        Blocking(schema.constraints[i], n_broken[i] / len(y), values[excess[:, i].argmin(), i])
        for i in np.argsort(-n_broken, kind="stable")
        if n_broken[i]
    ]


def _kept_off(result: Result) -> Indices:
    """These show that a limit shapes the front though no design is at it, as with stock sizes."""
    schema, estimates = result.schema, result.estimates
    f, broken = schema.minimized(estimates.y), schema.excess(estimates.y) > 0
    alone: Mask = (broken.sum(axis=1) == 1) & within_bounds(schema, estimates.x)
    counts = np.zeros(len(schema.constraints), dtype=int)
    if alone.any():
        feasible = evenly(f[estimates.feasible(schema)], _MOST_COMPARED)
        rivals = np.vstack([result.f * schema.signs, feasible])
        rivals = rivals[nondominated(rivals)]
        for index in np.flatnonzero(broken[alone].any(axis=0)):
            designs = np.vstack([rivals, evenly(f[alone & broken[:, index]], _MOST_COMPARED)])
            counts[index] = nondominated(designs)[len(rivals) :].sum()
    return counts
